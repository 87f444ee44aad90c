"""A progress bar on standard error."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from metahub.base.text import number, printable
from metahub.core.runs.run import Run
from metahub.jit.clock import compiler


@contextmanager
def showing_steps(total: int, visible: bool) -> Iterator[Callable[[str], None]]:
    """Yield the function that announces the start of each step."""
    if not visible:
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    parts = BarColumn(30), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*parts, console=Console(file=sys.stderr), transient=True) as bar:
        task = bar.add_task("", total=total, completed=-1)
        yield lambda text: bar.update(task, advance=1, description=printable(text), refresh=True)


@contextmanager
def showing(run: Run, visible: bool) -> Iterator[None]:
    """Show the run's state. Rich's own thread reads it, so the search does no work for it."""
    if not visible:
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    def view() -> Any:
        parts = [run, *run.branches]
        evaluations, seconds = sum(part.evaluations for part in parts), run.seconds()
        violation, value = min(part.incumbent[0] for part in parts)
        state = "no feasible design yet"
        if violation == 0 and len(run.signs) > 1:
            state = f"{len(run.archive.values)} designs on the front"
        elif violation == 0:
            state = f"best {number(value * run.signs[0])}"
        if math.isfinite(run.dual_bound.value):
            state += f", bound {number(run.dual_bound.value * run.signs[0])}"
        state += ", compiling" if compiler.busy else ""
        share = max(seconds / (run.limits.time_limit or math.inf), evaluations / run.budget)
        endless = run.limits.time_limit is None and run.limits.max_evaluations is None
        line = Table.grid(padding=(0, 2))
        line.add_row(
            ProgressBar(None if endless else 1, share, 30), Text(f"{seconds:.1f} s, {state}")
        )
        return line

    with Live(console=Console(file=sys.stderr), get_renderable=view, transient=True):
        yield
