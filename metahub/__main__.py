"""`python -m metahub`."""

from metahub.cli import main

raise SystemExit(main())
