"""What all Matplotlib figures share: their style, their legend, and saving."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager

from metahub.base.files import PathLike, replacing
from metahub.base.text import printable
from metahub.results.scene import figure_format

INK, ALERT = "#1f2933", "#e11d48"
#: Fonts for the scripts that Matplotlib's own lacks, used where they are installed.
_FALLBACKS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Arial Unicode MS",
    "Nirmala UI",
)


@contextlib.contextmanager
def styled() -> Iterator[None]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _FALLBACKS if name in installed)]
    # A name is text, even if it has dollar signs.
    plain: Any = {
        "text.parse_math": False,
        "text.usetex": False,
        "font.family": fonts,
        "font.size": 9,
    }
    with mpl.rc_context(plain), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(Glyph|Matplotlib currently does not support)")
        yield


def save(figure: Any, path: PathLike) -> None:
    with replacing(path) as draft:
        figure.savefig(Path(draft), format=figure_format(path), dpi=150)


def legend(axes: Any, entries: list[tuple[Any, str]], **place: Any) -> None:
    handles, labels = zip(*entries, strict=True)
    drawn = axes.legend(handles, ["-"] * len(labels), frameon=False, **place)
    for text, label in zip(drawn.get_texts(), labels, strict=True):
        text.set_text(printable(label))  # given directly, a leading underscore would hide it
