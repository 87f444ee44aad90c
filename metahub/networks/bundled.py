"""The networks that come with metahub."""

from pathlib import Path

_DATA = Path(__file__).with_name("data")

#: By name: the file with flows and distances, and the node table.
BUNDLED = {"cab25": (_DATA / "cab25.txt", _DATA / "cab25-cities.csv")}
