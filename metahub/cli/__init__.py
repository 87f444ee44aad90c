"""The command line."""

from metahub.cli.app import main

__all__ = ["main"]
