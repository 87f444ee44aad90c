"""What tuning gains on cases that it has not seen."""

import tomllib
from typing import Any

import metahub
from common import HERE, OUT, main, reference_cases


def cover(options: Any) -> None:
    """The manual's example, on the rows with published values."""
    study = tomllib.loads((HERE.parent / "docs" / "examples" / "tuning.toml").read_text())
    study["cases"] = reference_cases(lambda row: row["problem"] == "cover")
    ways = {"trials": options.trials, "workers": options.workers, "progress": True}
    tables = metahub.tune(study, OUT / "tuning", **ways).tables
    print(tables["ranks"], tables["settings"], sep="\n\n")


if __name__ == "__main__":
    main(__doc__, [cover], trials=20, workers=1)
