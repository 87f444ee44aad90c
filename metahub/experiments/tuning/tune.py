"""`tune`: search an algorithm's settings on some cases, and test the best on the others."""

import dataclasses
import importlib.util
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from metahub.base.errors import InputError
from metahub.base.fields import plain
from metahub.base.files import PathLike, write_text
from metahub.experiments.compare import check_workers, run_study, run_tasks
from metahub.experiments.planning.study import (
    Study,
    opened,
    read_cases_and_budget,
    read_variants,
    settings_of,
    within,
)
from metahub.experiments.reporting.report import Report
from metahub.experiments.store import Folder
from metahub.experiments.tuning.space import open_settings, read_space


def tune(
    study: Mapping[str, Any] | PathLike,
    out: PathLike,
    *,
    trials: int = 30,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Report:
    """Search for good settings of an algorithm, with Optuna.

    The settings are tuned on half of the study's cases. They are then compared with the default
    settings on the other half, with fresh seeds.

    Parameters
    ----------
    study
        As for `compare`, with a budget and at least two cases. In one algorithm, give each setting
        to be tuned as a list of choices, or as a range such as `{"low": 0.01, "high": 1.0}`.
    out
        The folder for the runs and the report. Its tuned.toml is the study of the final comparison,
        with the tuned settings.
    trials
        How many combinations of settings to try.
    workers, scheduler, progress
        As for `compare`.

    Returns
    -------
    Report
        The final comparison, with the further tables "settings" and "trials".
    """
    check_workers(workers)
    if not isinstance(trials, int) or trials < 1:
        raise InputError(f"trials must be a whole number of at least 1, not {trials!r}")
    with opened(study) as (data, home):
        whole, entries = read_cases_and_budget(data, home)
        entry = _entry_to_tune(whole, entries)
        space = read_space(entry, whole.cases[0].problem)
        rivals = [other for other in entries if other is not entry]
        fixed = {name: value for name, value in settings_of(entry).items() if name not in space}

        stem = entry.get("label") or f"{entry['name']} {entry.get('preset') or ''}".strip()

        def entry_with(settings: dict[str, Any], label: str = "default") -> dict[str, Any]:
            return entry | {"settings": fixed | settings, "label": f"{stem} {label}"}

        whole.with_variants(read_variants([entry_with({}), *rivals]))
    if not importlib.util.find_spec("optuna"):
        raise InputError('tuning needs Optuna; install metahub with its extra: ".[tune]"')
    from metahub.experiments.tuning.trials import Trials

    seen, unseen = _split(whole)
    folder, scratch = Folder(out), Folder(Path(out, "tuning"))
    with folder.locked(), scratch.locked():
        search = Trials(
            space,
            plan=lambda settings: seen.with_variants(
                read_variants([entry_with(settings, "trial")])
            ),
            run=lambda plan: run_tasks(plan, scratch, workers, scheduler, False),
        )
        for number in range(1, trials + 1):
            row = search.step()
            if progress:
                print(
                    f"Trial {number} of {trials}: "
                    + "loss {loss:.4g} in {runs} runs, {state}".format(**row),
                    file=sys.stderr,
                )
        final = [entry_with(search.best(), "tuned"), entry_with({}), *rivals]
        plugins = [home / str(plugin) for plugin in np.atleast_1d(data.get("plugins", []))]
        _write_study(Path(out, "tuned.toml"), unseen, final, plugins)
        unseen.tables = search.tables()
        plan = unseen.with_variants(read_variants(final))
        report = run_study(plan, folder, workers, scheduler, progress)
        report.write(out)
    return report


def _entry_to_tune(study: Study, entries: list[dict[str, Any]]) -> dict[str, Any]:
    tunable = []
    for number, entry in enumerate(entries, 1):
        with within(f"algorithm {number}"):
            tunable += [entry] * bool(open_settings(entry))
    if len(tunable) != 1:
        raise InputError(
            f"one algorithm must have settings to tune, and {len(tunable)} have; write them as in "
            "settings = { mutation = { low = 0.01, high = 1.0 }, population = [10, 50] }"
        )
    if len(study.cases) < 2:
        raise InputError("tuning needs at least two cases: some to tune on, and others to test on")
    if not (study.budget["time_limit"] or study.budget["max_evaluations"]):
        raise InputError(
            "tuning needs a time_limit or max_evaluations; otherwise the settings that search "
            "longest would win"
        )
    return tunable[0]


def _split(study: Study) -> tuple[Study, Study]:
    """Shuffled, as every second case of a grid has the same value of its last key."""
    order = np.random.default_rng(0).permutation(len(study.cases))
    seen, unseen = ([study.cases[at] for at in half] for half in (order[::2], sorted(order[1::2])))
    fresh = [max(study.seeds) + 1 + at for at in range(max(len(study.seeds), 5))]
    test = dataclasses.replace(study, cases=unseen, seeds=fresh)
    return dataclasses.replace(study, cases=seen), test


def _write_study(
    path: Path, study: Study, entries: list[dict[str, Any]], plugins: list[Path]
) -> None:
    import tomli_w

    def stored(value: Any) -> Any:
        if isinstance(value, os.PathLike):
            return Path(os.path.relpath(Path(value).resolve(), path.parent.resolve())).as_posix()
        if isinstance(value, Mapping):
            return {name: stored(item) for name, item in value.items() if item is not None}
        return [stored(item) for item in value] if isinstance(value, list | tuple) else value

    algorithms = [
        entry
        | {"operators": [getattr(it, "name", it) for it in entry.get("operators", ())] or None}
        for entry in entries
    ]
    keys = {"seeds": study.seeds, **study.budget, "stop_at_reference": study.stop_at_reference}
    keys = stored(keys | {"plugins": plugins or None, "algorithms": algorithms})
    try:
        text = tomli_w.dumps(keys | {"cases": stored([case.entry for case in study.cases])})
    except TypeError:
        text = f"# Add the cases: they were Python objects.\n{tomli_w.dumps(plain(keys))}"
    write_text(path, text)
