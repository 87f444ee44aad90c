"""The report on a study, or on a single result."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from metahub.base.files import PathLike, attempts, os_errors, write_text
from metahub.base.text import unknown
from metahub.experiments.analysis import tables
from metahub.experiments.analysis.differences import Differences
from metahub.experiments.analysis.measures import best_design, measure
from metahub.experiments.analysis.pairwise import Pairwise
from metahub.experiments.analysis.ranking import Ranking
from metahub.experiments.analysis.sweeps import persistence_table, sweep_table, sweeps_of
from metahub.experiments.reporting import charts, page
from metahub.experiments.store import Folder, StudyRun
from metahub.experiments.table import Table
from metahub.results.exports import WRITERS
from metahub.results.pages.decision import decision_page
from metahub.results.result import Result
from metahub.results.scene import FORMATS
from metahub.results.summary import setting_text

#: The page draws this many cases; its tables hold all.
_DRAWN = 60
_SWEEP = "Sweep"
_FORMS = {"csv": Table.csv, "md": Table.markdown, "tex": Table.latex}


class Report:
    """The runs of a study, and the tables that compare its algorithms.

    You get one from `compare`, `tune` or `Report.load`.

    Parameters
    ----------
    cases
        The study's cases, as study.json stores them.
    runs
        The study's runs.

    Attributes
    ----------
    runs
        Each has a `case`, an `algorithm`, a `seed`, and either a `result` or an `error`. A run with
        neither is still to do.
    tables
        The tables by name: ranks, friedman, differences, designs, sweep, persistence, fronts,
        posthoc, tests, operators, notices and failures, and after tuning also settings and trials.
        Those without rows are left out. Print a table, or call its `to_frame()`.
    """

    def __init__(self, cases: list[dict[str, Any]], runs: list[StudyRun]) -> None:
        self.runs, self._cases = runs, cases
        self._single: Result | None = None  # if the report is on one result, and not on a study
        by_case = defaultdict(list)
        for run in runs:
            by_case[run.case].append(run)
        self._measured = [
            found for case in cases if (found := measure(case, by_case[case["label"]]))
        ]
        self._sweeps = sweeps_of(self._measured)
        self._ranking = Ranking(self._measured, len(cases))
        pairwise, differences = Pairwise(self._measured), Differences(runs)
        verdict = self._ranking.tables(pairwise.verdict(), differences.remark())
        made = {
            "ranks": verdict["ranks"],
            "friedman": verdict["friedman"],
            "differences": differences.table(),
            "designs": tables.designs_table([case for case in self._measured if not case.is_front]),
            "sweep": sweep_table(self._sweeps),
            "persistence": persistence_table(self._sweeps),
            "fronts": tables.fronts_table([case for case in self._measured if case.is_front]),
            "posthoc": verdict["posthoc"],
            "tests": pairwise.table(),
            "operators": tables.operators_table(runs),
            "notices": tables.notices_table(runs),
            "failures": tables.failures_table(runs),
        }
        self._names = [*made, "settings", "trials"]
        self.tables: dict[str, Table] = {name: table for name, table in made.items() if table.rows}

    @classmethod
    def of_study(cls, manifest: Mapping[str, Any], outcomes: Mapping[str, Any]) -> "Report":
        cases = manifest["cases"]
        runs = [
            StudyRun(cases[case]["label"], label, seed, outcomes[key][0], outcomes[key][1], key)
            for case, label, seed, key in manifest["runs"]
        ]
        report = cls(cases, runs)
        first = {name: table for name, table in report.tables.items() if name == "ranks"}
        stored = {name: Table(**table) for name, table in manifest.get("tables", {}).items()}
        report.tables = first | stored | report.tables
        return report

    @classmethod
    def load(cls, source: Result | PathLike) -> "Report":
        """Make the report on a stored study, or on a single result.

        Parameters
        ----------
        source
            The folder of a study, which need not be finished; or a `Result` or its file.
        """
        if not isinstance(source, Result) and Path(source).is_dir():
            folder = Folder(source)
            manifest = folder.manifest()
            return cls.of_study(
                manifest, {key: folder.outcome(key) for *_, key in manifest["runs"]}
            )
        result = source if isinstance(source, Result) else Result.load(source)
        label = f"{result.problem} {result.network} {setting_text(result.parameters)}"
        case = {
            "label": label,
            "problem": result.problem,
            "network": result.network,
            "parameters": {},
        }
        report = cls([case], [StudyRun(label, result.algorithm, result.seed, result)])
        report._single = result
        return report

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.tables.values()))

    def _repr_html_(self) -> str:
        """The page in a frame of its own, where its styles and script disturb nothing."""
        look = 'sandbox="allow-scripts" style="width: 100%; height: 720px; border: 0"'
        return f'<iframe {look} srcdoc="{escape(self.html())}"></iframe>'

    def _runs_table(self) -> Table:
        return tables.runs_table(self._cases, self.runs, self._measured)

    def to_frame(self) -> Any:
        """Return a pandas frame with one row for each run, as in runs.csv."""
        return self._runs_table().to_frame()

    def _verdict(self) -> list[page.Section]:
        if not self._ranking:
            return []
        drawn: list[Any] = [self._ranking.diagram(), *charts.targets(self._ranking.cases)]
        return [page.Section("ranking", drawn, None)]

    def _sections(self, most: int | None) -> list[page.Section]:
        sections = [
            page.Section(_SWEEP, [chart], chart.series[0].designs[0])
            for chart in map(charts.sweep, self._sweeps[:most])
        ]
        for case in self._measured[:most]:
            of_fronts = [*charts.fronts(case), *charts.attainment(case)] if case.is_front else []
            drawn = [*of_fronts, charts.convergence(case)]
            shown = [
                chart for chart in drawn if chart and any(line.points for line in chart.series)
            ]
            sections.append(page.Section(case.case["label"], shown, best_design(case)))
        return sections

    def html(self) -> str:
        """Return the report as one HTML page, which works offline.

        For a single result, it is the page for a decision.
        """
        if self._single and self._single.solutions:
            return decision_page(self._single, self._single.best)
        count = len(self._measured)
        remark = (
            f"Charts are shown for the first {_DRAWN} of {count} cases." if count > _DRAWN else ""
        )
        title = (
            f"{len(self.runs):,} runs on {len(self._cases):,} case{'s' * (len(self._cases) > 1)}"
        )
        title = self.runs[0].case if len(self.runs) == 1 else title
        return page.html(title, self.tables, self._verdict(), self._sections(_DRAWN), remark)

    def write(
        self, folder: PathLike, figures: Sequence[str] = (), designs: Sequence[str] = ()
    ) -> None:
        """Write report.html, runs.csv and tables/.

        Parameters
        ----------
        folder
            Where to write them.
        figures
            Formats in which to also save the charts and maps in figures/: "png", "svg" or "pdf".
        designs
            Formats in which to also save each case's best design in designs/: "xlsx", "csv",
            "geojson" or "html".
        """
        folder = Path(folder)
        for kind, given, known in (
            ("figure", figures, FORMATS),
            ("design", designs, [ending[1:] for ending in WRITERS]),
        ):
            if strays := set(given) - set(known):
                raise unknown(f"{kind} format", min(strays), known)
        with os_errors("write to", folder):
            for name, wanted in (("tables", True), ("figures", figures), ("designs", designs)):
                if wanted:
                    (folder / name).mkdir(parents=True, exist_ok=True)
        with attempts() as attempt:
            attempt(write_text, folder / "runs.csv", self._runs_table().csv())
            for name, (ending, form) in itertools.product(
                dict.fromkeys([*self._names, *self.tables]), _FORMS.items()
            ):
                path = folder / "tables" / f"{name}.{ending}"
                if name in self.tables:
                    attempt(write_text, path, form(self.tables[name]))
                else:  # of an earlier state of the study
                    attempt(_remove, path)
            attempt(write_text, folder / "report.html", self.html())
            verdict = self._verdict() if figures else []
            sections = [*verdict, *self._sections(None)] if figures or designs else []
            for number, section in enumerate(sections, 1 - len(verdict)):
                stem = f"{number:02}-" + re.sub(r"[^\w.=]+", "-", section.title).strip("-")[:60]
                for export in _exports(section, folder, stem, figures, designs):
                    attempt(*export)


def _remove(path: Path) -> None:
    with os_errors("remove", path):
        path.unlink(missing_ok=True)


def _exports(
    section: page.Section, folder: Path, stem: str, figures: Sequence[str], designs: Sequence[str]
) -> Iterator[tuple[Any, ...]]:
    """For each file of a section, the function that writes it and its arguments."""
    for ending in figures:
        from metahub.results.plots import save_chart

        for place, chart in enumerate(section.charts, 1):
            yield save_chart, chart, folder / "figures" / f"{stem}-chart{place}.{ending}"
    if section.design and section.title != _SWEEP:
        result, solution = section.design
        for ending in figures:
            yield result.plot, folder / "figures" / f"{stem}-map.{ending}", solution
        for ending in designs:
            yield result.save, folder / "designs" / f"{stem}.{ending}", solution
