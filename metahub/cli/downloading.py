"""`download`."""

from metahub.base.fields import Settings, as_settings
from metahub.base.text import unknown
from metahub.cli.flags import Command
from metahub.cli.output import say
from metahub.networks.standard import standard_networks
from metahub.reading.sources.downloads import downloaded


@as_settings
class DownloadFlags(Settings):
    pass


def _download(words: list[str], _: DownloadFlags) -> int:
    """Fetch standard networks now, so that later runs need no connection.

    This is optional: otherwise each network is downloaded when it is first used. Without names, all
    are fetched, which takes 11 MB. `metahub list networks` shows them.

    Examples
    --------
        metahub download ap100ll ap200ll
    """
    names = [word.lower() for word in words]
    if strays := [name for name in names if name not in standard_networks()]:
        raise unknown("standard network", strays[0], standard_networks())
    for name in names or standard_networks():
        say(f"{name}: {downloaded(name)}")
    return 0


DOWNLOAD = Command(_download, "[NETWORK...]", DownloadFlags)
