"""The benchmark suites, and the command that runs them."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import metahub
from metahub.experiments.planning.cases import read_cases
from metahub.experiments.planning.study import read_study
from metahub.experiments.suites import suite
from metahub.results.solution import solution_from
from metahub.solving.given import given_designs


@pytest.mark.slow
@pytest.mark.parametrize("name", suite.SUITES)
@pytest.mark.parametrize("is_bundled", [True, False], ids=["bundled", "others"])
def test_each_design_has_the_value_of_its_row(name, is_bundled, request):
    rows = [row for row in suite.rows_of(name) if (row.network == "cab25") == is_bundled]
    if not rows:
        pytest.skip("the suite has no such rows")
    if not is_bundled:
        request.getfixturevalue("data")
    networks = {}
    for row in rows:
        problem = read_cases(row.case(), Path(), networks)[0].problem
        assert row.source and bool(row.solutions) == (row.status != "infeasible")
        for stored in row.solutions:
            values, violations = problem.evaluate_batch(
                given_designs(problem, solution_from(stored))[0]
            )
            assert violations[0] == 0 and values[0] == pytest.approx(stored["objectives"], rel=1e-9)
            assert row.value is None or abs(values[0, 0] - row.value) <= row.tolerance, row.label


def test_a_study_names_a_suite(cli):
    study = read_study({"cases": ["center", {"suite": "hierarchy"}], "seeds": 1})
    assert len(study.cases) == 12 + 34 and all(case.reference for case in study.cases)
    with pytest.raises(metahub.InputError, match="takes no other key"):
        read_study({"cases": [{"suite": "center", "alpha": 0.3}]})
    assert "queue-fronts" in cli("list suites")[1]
    code, _, error = cli("benchmark centre")
    assert code == 2 and "did you mean 'center'" in error


@pytest.fixture
def short(monkeypatch, tmp_path):
    """Cut a suite to its first two rows, with some changes to the first."""

    def cut(name, **changes):
        first, second, *_ = (row._asdict() for row in suite.rows_of(name))
        (tmp_path / f"{name}.jsonl").write_text(
            f"{json.dumps(first | changes)}\n{json.dumps(second)}"
        )
        monkeypatch.setattr(suite, "FOLDER", tmp_path)
        monkeypatch.chdir(tmp_path)

    return cut


def scores(folder):
    with Path(folder, "scores.csv").open() as file:
        return list(csv.DictReader(file))


def test_an_operator_gets_a_verdict(short, cli):
    short("median-cab")
    Path("idle.py").write_text(
        "import metahub\nmetahub.mutation('idle')(lambda design, *_: design)"
    )
    code, out, _ = cli(
        "benchmark median-cab --plugin idle.py --operator idle --seeds 2 --workers 1"
    )
    rows = scores("benchmark-median-cab")
    assert code == 0 and [row["algorithm"] for row in rows] == ["vns", "vns + idle"] * 2
    assert all((float(row["gap %"]), float(row["hits %"])) == (0, 100) for row in rows)
    assert "Ranking" in out and not Path("benchmark-median-cab/records").exists()


def test_runs_that_never_call_the_operator_tie(cli, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    @metahub.mutation("idle")
    def idle(design, problem, rng, *, size: int = 1):
        return design

    out = cli("benchmark median-cab --operator idle --set idle.size=3 --seeds 1 --workers 1")[1]
    report = metahub.Report.load("benchmark-median-cab")
    with_it = [run.result for run in report.runs if "idle" in run.algorithm]
    unused = sum(not it.operators.get("idle", {}).get("calls") for it in with_it)
    assert all(it.settings["idle.size"] == 3 for it in with_it)
    assert 0 < unused < 15 and f"{unused} of 15  'vns' never called" in out
    wins = report.tables["ranks"].header.index("wins")
    assert sum(row[wins] for row in report.tables["ranks"].rows) == 15 + unused


def test_a_better_design_is_announced_and_saved(short, cli):
    optimum = suite.rows_of("median-cab")[0].value
    short("median-cab", value=1.25 * optimum, status="best known")
    out = cli("benchmark median-cab --seeds 1 --workers 1 --out b")[1]
    (record,) = Path("b/records").iterdir()
    assert metahub.Result.load(record).objective == pytest.approx(optimum)
    assert "20 % better than the best known" in out
    assert float(scores("b")[0]["gap %"]) == pytest.approx(-20)


def test_a_front_is_scored_by_its_hypervolume(short, cli):
    short("queue-fronts")
    assert (
        cli(
            "benchmark queue-fronts --algorithm mopso --seeds 1 --time-limit 0.05 --workers 1",
            "--out b",
        )[0]
        == 0
    )
    reference = np.array([it["objectives"] for it in suite.rows_of("queue-fronts")[0].solutions])
    low, size = reference.min(axis=0), np.ptp(reference, axis=0)

    def area(front):
        x, y = np.minimum((front[np.argsort(front[:, 0])] - low) / size, 1.1).T
        return np.diff(x, append=1.1) @ (1.1 - y)

    front = metahub.Report.load("b").runs[0].result.front
    wanted = 100 * (1 - area(front) / area(reference))
    assert float(scores("b")[0]["gap %"]) == pytest.approx(wanted, abs=1e-6)
