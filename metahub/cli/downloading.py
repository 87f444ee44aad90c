"""`download`."""

from metahub.base.fields import Settings, as_settings
from metahub.base.text import unknown
from metahub.cli.flags import Command
from metahub.cli.output import say
from metahub.experiments.suites.suite import SUITES, rows_of
from metahub.networks.standard import completed, standard_networks
from metahub.reading.sources.downloads import downloaded


@as_settings
class DownloadFlags(Settings):
    pass


def _networks_of(word: str) -> list[str]:
    """The networks that a name stands for."""
    if word in SUITES:
        return [row.network for row in rows_of(word)]
    if word != "cab25" and word not in standard_networks():
        known = [*standard_networks(), *SUITES] if completed(word) == word else [completed(word)]
        raise unknown("standard network or suite", word, known)
    return [word]


def _download(words: list[str], _: DownloadFlags) -> int:
    """Fetch standard networks now, so that later runs need no connection.

    This is optional: otherwise each network is downloaded when it is first used. The name of a
    suite stands for all its networks. Without names, all are fetched, which takes 11 MB. `metahub
    list networks` shows them.

    Examples
    --------
        metahub download ap100ll ap200ll
    """
    names = dict.fromkeys(name for word in words for name in _networks_of(word.lower()))
    for name in names or standard_networks():
        say(f"{name}: {downloaded(name) if name in standard_networks() else 'it is bundled'}")
    return 0


DOWNLOAD = Command(_download, "[NETWORK or SUITE...]", DownloadFlags)
