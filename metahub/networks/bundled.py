"""The networks that come with metahub."""

from pathlib import Path

from metahub.networks.standard import standard_networks

_DATA = Path(__file__).with_name("data")

#: By name: the file with flows and distances, and the node table.
BUNDLED = {"cab25": (_DATA / "cab25.txt", _DATA / "cab25-cities.csv")}


def is_network_name(text: str, home: Path) -> bool:
    """Whether it names a bundled or a standard network, and nothing in the folder `home`."""
    is_known = text.lower() in BUNDLED or text.lower() in standard_networks()
    return is_known and not (home / text).exists()
