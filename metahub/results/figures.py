"""A result in Matplotlib: its map, beside its front if it has one."""

import functools
import io
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from metahub.base.files import PathLike
from metahub.results.canvas import save, styled
from metahub.results.findings import Findings
from metahub.results.maps import Map
from metahub.results.plots import draw_front
from metahub.results.solution import Solution
from metahub.results.view import View


def _shown_figure(size: tuple[float, float]) -> Any:
    from matplotlib import pyplot

    figure: Any = pyplot.figure(figsize=size, layout="constrained")
    if "inline" in pyplot.get_backend():
        figure._ipython_display_ = functools.partial(_show_once, figure)
    return figure


def _show_once(figure: Any) -> None:
    """A notebook shows a cell's value, and then all open figures; so close it on showing."""
    from IPython.display import display
    from matplotlib import pyplot

    del figure._ipython_display_
    pyplot.close(figure)
    display(figure)


def draw_result(result: Findings, solution: Solution, path: PathLike | None) -> Any:
    figure = _drawn(result, solution, shown=path is None)
    if path is not None:
        with styled():
            save(figure, path)
    return figure


def png_of(result: Findings, solution: Solution) -> bytes:
    with styled():
        _drawn(result, solution, shown=False).savefig(picture := io.BytesIO(), format="png", dpi=80)
    return picture.getvalue()


def _drawn(result: Findings, solution: Solution, shown: bool) -> Any:
    view, front = View(result, solution), len(result.objective_names) > 1
    room = np.array([7.4, 4.6] if front else [8.3, 7.0])  # for the map, in inches
    inches = view.size * (room / view.size).min()
    size = (
        (13, 5.8) if front else (max(inches[0] + 0.2 + bool(solution.shares), 7), inches[1] + 1.1)
    )
    # Not within the style: it would undo, on leaving, what pyplot sets up with its first figure.
    figure = _shown_figure(size) if shown else Figure(figsize=size, layout="constrained")
    with styled():
        widths = [2, 3] if front else [1]
        axes: Any = figure.subplots(1, len(widths), squeeze=False, width_ratios=widths)[0]
        if front:
            draw_front(axes[0], result, solution)
        Map(axes[-1], result, solution, view).draw(inches[0])
    return figure
