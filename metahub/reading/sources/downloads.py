"""Finding a standard network by its name: nearby, in METAHUB_DATA, in the cache, or online."""

import os
import sys
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from metahub.base.errors import InputError
from metahub.base.files import os_errors, replacing
from metahub.networks.standard import SHEETS, Part, standard_networks


def cache_folder() -> Path:
    import pooch

    return Path(pooch.os_cache("metahub"), "networks")


def is_standard(source: Any) -> bool:
    """Whether it is the name of a standard network, and not that of a file or a folder."""
    is_name = isinstance(source, str) and source.lower() in standard_networks()
    return is_name and not os.path.exists(source)


def located(name: str) -> tuple[Path | None, dict[str, str]]:
    """What to read for a standard network: its one file, or else a workbook's sheets by role."""
    if own := own_copy(name):
        return own, {}
    path = downloaded(name)
    if name in SHEETS:
        return None, {role: f"{path}:{sheet}" for role, sheet in SHEETS[name].items()}
    return path, {}


def own_copy(name: str) -> Path | None:
    """NAME.txt in the working folder; else that, or NAME, in METAHUB_DATA or one level below."""
    places = [Path(f"{name}.txt")]
    if folder := os.environ.get("METAHUB_DATA"):
        patterns = (f"{name}.txt", name, f"*/{name}.txt", f"*/{name}")
        places += [path for pattern in patterns for path in sorted(Path(folder).glob(pattern))]
    return next((path for path in places if path.exists()), None)


def downloaded(name: str) -> Path:
    """The network's file in the cache. Only parts that are missing or damaged are fetched."""
    parts = [_fetched(name, part) for part in standard_networks()[name]]
    if name in SHEETS:
        return parts[0]
    whole = cache_folder() / f"{name}.txt"
    with os_errors("read", whole.parent):
        text = b"\n".join(part.read_bytes() for part in parts)
        is_current = whole.is_file() and whole.read_bytes() == text
    if not is_current:
        with replacing(whole) as draft:
            draft.write_bytes(text)
    return whole


def _fetched(name: str, part: Part) -> Path:
    import pooch
    import requests

    mirror = os.environ.get("METAHUB_MIRROR")
    address = mirror.rstrip("/") + urlsplit(part.address).path if mirror else part.address
    target = cache_folder() / unquote(part.address.rpartition("/")[2])
    downloader = pooch.HTTPDownloader(progressbar=sys.stderr.isatty())
    try:
        with os_errors("write to", target.parent):
            target.parent.mkdir(parents=True, exist_ok=True)
        pooch.retrieve(address, part.sha256, target.name, target.parent, downloader=downloader)
        return target
    except (requests.exceptions.MissingSchema, requests.exceptions.InvalidSchema):
        cause = "METAHUB_MIRROR must start with http:// or https://"
    except requests.HTTPError as error:
        cause = f"the server answered with the status {getattr(error.response, 'status_code', '?')}"
    except requests.RequestException:
        cause = "there is no connection, or it broke"
    except ValueError:
        cause = "what arrived is not the published file, as its SHA-256 hash differs"
    except OSError as error:
        cause = f"cannot write to {target.parent}: {error.strerror or error}"
    source = f" from the mirror {address}" if mirror else ""
    raise InputError(
        f"cannot download {name}{source}: {cause}. Get {part.address} and save it as {target}"
    )
