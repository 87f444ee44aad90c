"""The page for a decision: the answer in a sentence, a map, and tables."""

import dataclasses
import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from metahub.base.text import printable
from metahub.networks.geometry import NO_LINK
from metahub.results import tables, what_if
from metahub.results.changes import changes_of
from metahub.results.findings import Findings
from metahub.results.lanes import directions, lanes_of, trunk_lines
from metahub.results.legs import pairs_used
from metahub.results.pages import sentences
from metahub.results.pages.data import PageData, short
from metahub.results.risk import worth_rows
from metahub.results.rows import Rows, cell_text, is_numeric, titles_of
from metahub.results.scene import Chart, Series
from metahub.results.solution import Solution, hubs_after_the_first, runners_up, solution_from
from metahub.results.summary import fleet_rows, setting_text
from metahub.results.units import amount_of, labelled, with_units

_TEMPLATE = Path(__file__).with_name("assets") / "decision.html"
_HINT = "Click two places for their route, or a hub for the best design without it."
#: The most rows of a table, points of a front, and situations that the page has.
_MOST_ROWS, _MOST_POINTS, _MOST_SITUATIONS = 500, 200, 500
#: Further designs are left out once all designs and their legs take so many bytes.
_MOST_BYTES, _BYTES_A_LEG = 3e6, 30


def _table(result: Findings, title: str, rows: Rows) -> dict[str, Any]:
    cut = f"These are the first {_MOST_ROWS} of {len(rows):,} rows; a workbook has them all."
    note, rows = cut if len(rows) > _MOST_ROWS else "", with_units(result, rows[:_MOST_ROWS])
    titles = titles_of(rows)
    columns = [{"title": it, "is_numeric": is_numeric(rows, it)} for it in titles]
    cells = [[(cell_text(row.get(it)), row.get(it)) for it in titles] for row in rows]
    return {"title": title, "columns": columns, "rows": cells, "note": note}


def _moves(result: Findings, solution: Solution) -> Rows:
    changes, names = changes_of(result, solution), result.nodes
    return [
        {
            "node": names[node],
            "today's hub": names[old],
            "new hub": names[solution.allocation[node]],
        }
        | ({"outflow": result.volumes[0][node]} if result.volumes else {})
        for node, old in (changes.moved.items() if changes else ())
    ]


def _tables(result: Findings, solution: Solution) -> list[dict[str, Any]]:
    left_out = ("flow × distance", "share of flow × distance", "outflow", "inflow")
    hubs = [
        {title: cell for title, cell in row.items() if title not in left_out}
        for row in tables.hub_rows(result, solution)
    ]
    made = {"Hubs": hubs} | what_if.tables(result, solution)
    made |= {
        "Nodes that change their hub": _moves(result, solution),
        "Links and connections that change": tables.link_change_rows(result, solution),
        "Lanes": tables.lane_rows(result, solution),
        "Situations": tables.situation_rows(result, solution),
    }
    return [_table(result, title, rows) for title, rows in made.items() if rows]


def _routing(solution: Solution) -> dict[str, Any]:
    """What routes.js needs of a design. Without `links`, each pair of hubs has its own."""
    links = sorted({way for line in trunk_lines(solution) for way in directions(*line)})
    is_complete = len(links) == len(solution.hubs) * (len(solution.hubs) - 1)
    is_direct = is_complete and not solution.directed
    bypassing = (solution.bypassing or {}).items()
    return {
        "links": None if is_direct else links,
        "byHops": bool(solution.parents and not solution.ring),
        "further": hubs_after_the_first(solution),
        "backups": solution.backups,
        "pairs": {
            way: [[*it[:2], short(it[3])] for it in pairs["largest"]] for way, pairs in bypassing
        },
        "hasUnlistedPairs": any(len(it["largest"]) < it["count"] for _, it in bypassing)
        or bool(not bypassing and (solution.direct or solution.unserved)),
    }


class _Designs:
    """The designs that the page can show, as many as it has room for."""

    def __init__(self, result: Findings, main: Solution) -> None:
        self.data, self._result, self._main = PageData(), result, main
        self._pairs: set[tuple[int, int]] = set()
        self._bytes = 0

    def add(self, solution: Solution, caption: str, shown_as: Findings | None = None) -> int | None:
        """Its number; None if there is no room. Changes are marked against `shown_as.today`."""
        if self._bytes + _BYTES_A_LEG * len(self._pairs) > _MOST_BYTES:
            return None
        number = self.data.design(shown_as or self._result, solution)
        if number is not None and "caption" not in (design := self.data.designs[number]):
            design |= {"caption": printable(caption), "routing": _routing(solution)}
            self._bytes += len(json.dumps(design))
            self._pairs.update(map(tuple, pairs_used([solution], len(self._result.nodes)).tolist()))
        return number

    def legs(self) -> list[list[Any]]:
        """Rows of from, to, distance and any time. Older results have only those of their lanes."""
        if not (legs := self._result.legs):
            lanes = lanes_of(self._result, self._main) or ()
            return [[start, end, far] for start, end, _, far in lanes if far not in (None, NO_LINK)]
        rows = zip(
            *(legs[key] for key in ("from", "to", "distance", "time") if key in legs), strict=True
        )
        return [
            [start, end, *(float(f"{it:.6g}") if it < NO_LINK else None for it in values)]
            for start, end, *values in rows
            if (min(start, end), max(start, end)) in self._pairs
        ]

    def choices(self) -> list[tuple[str, int | None]]:
        """For the buttons above the map."""
        result, main = self._result, self._main
        is_front = len(result.objective_names) > 1
        found = [
            ("This design", self.add(main, sentences.caption(result, main) if is_front else _HINT))
        ]
        if result.today:
            today, alone = solution_from(result.today), dataclasses.replace(result, today=None)
            found.append(("Today", self.add(today, sentences.caption(result, today), alone)))
        for place, other in enumerate(result.alternatives, 1):
            caption = sentences.caption(result, other, main)
            found.append((f"Alternative {place}", self.add(other, caption, self._against_main())))
        return [choice for choice in found if choice[1] is not None]

    def runners_up(self) -> dict[int, dict[str, Any]]:
        others, against, found = runners_up(self._main), self._against_main(), {}
        for entry in self._main.explanation or ():
            caption = printable(sentences.hub_caption(self._result, self._main, entry))
            other = others.get(entry["hub"])
            found[entry["hub"]] = {
                "caption": caption,
                "design": other and self.add(other, "", against),
            }
        return found

    def front_charts(self) -> list[dict[str, Any]]:
        """One for each pair of objectives."""
        result = self._result
        if len(result.objective_names) < 2 or result.coordinates is None:
            return []
        wanted = [self._main, result.best, *_spread(result.solutions)]
        shown = {id(it) for it in wanted if self.add(it, sentences.caption(result, it)) is not None}
        designs = [it for it in result.solutions if id(it) in shown or it is result.best]
        count = len(result.solutions)
        label = (
            f"{count:,} designs"
            if len(designs) == count
            else f"{len(designs)} of {count:,} designs"
        )
        pairs, names, charts = [(result, it) for it in designs], result.objective_names, []
        for x, y in itertools.combinations(range(len(names)), 2):
            series = Series(
                label, [[it.objectives[x], it.objectives[y]] for it in designs], "dots", pairs
            )
            title = f"The front: {names[y]} against {names[x]}"
            charts.append(
                Chart(title, labelled(result, names[x]), labelled(result, names[y]), [series])
            )
        return list(map(self.data.chart, charts))

    def _against_main(self) -> Findings:
        return dataclasses.replace(self._result, today=self._main._stored() | {"fault": ""})


def _spread(solutions: list[Solution]) -> Iterator[Solution]:
    """The two ends first, and then ever closer together, so that the first few span a front."""
    for count in (2, 9, 33, 65, _MOST_POINTS):
        yield from (solutions[at] for at in np.linspace(0, len(solutions) - 1, count).astype(int))


def _facts(result: Findings, solution: Solution) -> list[tuple[str, str]]:
    values = [
        *zip(result.objective_names, solution.objectives, strict=True),
        *solution.facts.items(),
    ]
    facts = [
        (name, it if isinstance(it, str) else amount_of(result, name, it)) for name, it in values
    ]
    rows = [*facts, *fleet_rows(result, solution), *worth_rows(result, solution)]
    return [(label.strip(), text) for label, text in rows]


def decision_page(result: Findings, solution: Solution) -> str:
    designs, settings = _Designs(result, solution), result.parameters
    situations = sorted(solution.situations or (), key=lambda it: -it["probability"])
    data = {
        "choices": designs.choices(),
        "runnersUp": designs.runners_up(),
        "front": designs.front_charts() or None,
        "situations": [
            [printable(it["name"]), it["down"], printable(sentences.situation_caption(result, it))]
            for it in situations[:_MOST_SITUATIONS]
        ],
        "legs": designs.legs(),
        "hubTime": (result.legs or {}).get("hub_time", 0),
        "factors": {
            name: value if isinstance(value := settings.get(name), int | float) else 1
            for name in ("collection", "alpha", "distribution", "time_alpha")
        },
    }
    return designs.data.rendered(
        _TEMPLATE,
        data,
        title=f"{result.problem} on {result.network}",
        answer=sentences.answer(result, solution),
        comparison=sentences.comparison(result, solution),
        proof=sentences.proof(result, solution),
        is_proved=result.status == "optimal",
        has_map=result.coordinates is not None,
        tables=_tables(result, solution),
        facts=_facts(result, solution),
        settings=setting_text(settings),
        result=result,
    )
