"""Cases that differ in a number, such as p or alpha: their hubs, and each further hub's gain."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from metahub.experiments.analysis.measures import Measured, best_design
from metahub.experiments.table import Table
from metahub.results.result import Result
from metahub.results.solution import Solution
from metahub.results.summary import setting_text


class Point(NamedTuple):
    setting: float
    result: Result
    solution: Solution

    @property
    def hubs(self) -> list[str]:
        return [self.result.nodes[hub] for hub in self.solution.hubs]


class Sweep(NamedTuple):
    """The cases of one problem and network. Each line has one value of the other settings."""

    name: str
    objective: str
    axis: str  # p if that varies, and else the first number that does
    lines: dict[str, list[Point]]


def sweeps_of(cases: Sequence[Measured]) -> list[Sweep]:
    families: dict[str, list[Measured]] = defaultdict(list)
    for case in cases:
        if not case.is_front:
            families[f"{case.case['problem']} on {case.case['network']}"].append(case)
    return [it for name, family in families.items() if (it := _sweep(name, family))]


def _sweep(name: str, family: list[Measured]) -> Sweep | None:
    given = [case.case["parameters"] for case in family]
    names = dict.fromkeys(key for settings in given for key in settings)
    varied = [key for key in names if any(it.get(key) != given[0].get(key) for it in given)]
    numeric = [key for key in varied if all(type(it.get(key)) in (int, float) for it in given)]
    if not numeric:
        return None
    axis, lines = "p" if "p" in numeric else numeric[0], defaultdict(list)
    for case in sorted(family, key=lambda case: case.case["parameters"][axis]):
        settings = case.case["parameters"]
        if best := best_design(case):
            rest = {key: value for key, value in settings.items() if key != axis and key in varied}
            lines[setting_text(rest)].append(Point(settings[axis], *best))
    return Sweep(name, family[0].names[0], axis, dict(lines)) if lines else None


def _gain_a_hub(before: Point | None, after: Point) -> list[float]:
    """As an amount, and in per cent."""
    if not before or (more := len(after.hubs) - len(before.hubs)) <= 0:
        return [math.nan] * 2
    old, new = before.solution.objectives[0], after.solution.objectives[0]
    gain = (new - old if after.result.maximise[0] else old - new) / more
    return [gain, 100 * gain / abs(old) if old else math.nan]


def sweep_table(sweeps: Sequence[Sweep]) -> Table:
    rows: list[list[Any]] = []
    has_p = any(it.axis == "p" for it in sweeps)
    for sweep in sweeps:
        for label, points in sweep.lines.items():
            for before, point in zip([None, *points], points, strict=False):
                case = ", ".join(filter(None, [label, setting_text({sweep.axis: point.setting})]))
                gains = _gain_a_hub(before if sweep.axis == "p" else None, point) * has_p
                value, hubs = point.solution.objectives[0], ", ".join(point.hubs)
                rows.append([f"{sweep.name}, {case}", value, *gains, hubs])
    header = ["case", "best", *["gain a hub", "gain %"] * has_p, "hubs"]
    note = "The gain is that of each further hub, against the case with the next smaller p." * has_p
    return Table("The hubs of each case", header, rows, note)


def persistence_table(sweeps: Sequence[Sweep]) -> Table:
    rows = []
    for sweep in sweeps:
        points = [point for line in sweep.lines.values() for point in line]
        for hub, count in Counter(hub for it in points for hub in it.hubs).most_common():
            settings = sorted({it.setting for it in points if hub in it.hubs})
            where = f"{sweep.axis} = {', '.join(f'{it:g}' for it in settings)}"
            rows.append([sweep.name, hub, count, 100 * count / len(points), where])
    note = "A site that is a hub in most cases is a safe choice: it hardly depends on the setting."
    return Table("Hubs that persist", ["sweep", "hub", "cases", "% of cases", "at"], rows, note)
