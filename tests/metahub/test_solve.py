import dataclasses
import json
import random
import subprocess

import numpy as np
import pytest
from support import COMMAND, ROOT, TIERS, make
from threadpoolctl import ThreadpoolController

import metahub
from metahub.jit.clock import compiler
from metahub_problems import Median, Queue, Ring

BEST = 6725383065  # O'Kelly's 787.52 for each of the 8,540,006 passengers


@pytest.fixture
def median(cab):
    return Median(cab, p=4, alpha=0.4)


def test_the_classic_case(median):
    result = metahub.solve(median, seed=1)
    assert result.objective / 8_540_006 == pytest.approx(787.52, abs=0.01)
    assert [result.nodes[hub] for hub in result.best.hubs] == [
        "Atlanta",
        "Chicago",
        "Los Angeles",
        "New York",
    ]
    assert (result.status, result.stopped) == ("feasible", "stall")
    assert "New York" in str(result) and "6,725,383,065" in str(result)


@pytest.mark.parametrize("preset", [None, "paper"])
@pytest.mark.parametrize("algorithm", ["vns", "ga", "mopsa", "nsga2", "mopso"])
@pytest.mark.parametrize("budget", [1, 37, 1500])
def test_runs_repeat_keep_their_budget_and_leave_global_random_state_alone(
    algorithm, preset, budget
):
    problem = make("ring" if algorithm in ("vns", "ga") else "queue", 0, 14)
    random.seed(5)
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    first, second = (
        metahub.solve(problem, algorithm, preset=preset, seed=3, max_evaluations=budget)
        for _ in range(2)
    )
    assert first.solutions == second.solutions
    assert first.evaluations == second.evaluations == budget
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


@pytest.mark.parametrize("kind", ["queue", "ring-limits", "center", "median-all", "multi-median"])
def test_runs_do_not_depend_on_what_memory_held(kind, monkeypatch):
    def solved(junk):
        def empty(shape, dtype=float, **options):
            return np.full(shape, junk if np.dtype(dtype).kind == "f" else 0, dtype, **options)

        with monkeypatch.context() as patch:
            patch.setattr(np, "empty", empty)
            return metahub.solve(make(kind, 0, 14), seed=3, max_evaluations=20_000).solutions

    first = metahub.solve(make(kind, 0, 14), seed=3, max_evaluations=20_000).solutions
    assert first and first == solved(0.0) == solved(np.nan) == solved(-1e30)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["vns", "ga"])
def test_a_new_process_gives_the_same_design(algorithm, cab):
    flags = (
        f"solve median cab25 --p 9 --alpha 0.9 --seed 7 --max-evaluations 90000 "
        f"--json --algorithm {algorithm}"
    )
    stored = json.loads(subprocess.check_output([*COMMAND, *flags.split()]))
    here = metahub.solve(Median(cab, p=9, alpha=0.9), algorithm, seed=7, max_evaluations=90_000)
    assert stored["solutions"] == here.to_dict()["solutions"]
    assert stored["operators"] == here.operators and here.message == ""


def test_seeds_differ(median):
    assert (
        len({metahub.solve(median, seed=seed, max_evaluations=1).objective for seed in range(5)})
        > 2
    )


@pytest.mark.parametrize("algorithm", ["vns", "ga"])
def test_threads_share_the_budget_and_repeat(algorithm, median):
    first, second = (
        metahub.solve(median, algorithm, threads=3, max_evaluations=50_000) for _ in range(2)
    )
    assert first.solutions == second.solutions
    assert (first.evaluations, round(first.objective)) == (50_000, BEST)


def test_a_result_is_built_without_waking_blas_threads(cab):
    blas, seen = ThreadpoolController().select(user_api="blas"), []
    if not blas.info():
        pytest.skip("NumPy has no BLAS whose threads can be set")

    def threads():
        return min(library["num_threads"] for library in blas.info())

    class Watched(Median):
        def describe(self, design):
            seen.append(threads())
            return super().describe(design)

    with blas.limit(limits=2):
        metahub.solve(Watched(cab, p=4, alpha=0.4), max_evaluations=10)
        assert (seen, threads()) == ([1], 2)


def test_a_run_builds_one_descent_and_does_so_before_its_clock_starts(cab, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(compiler, "clock", lambda: now[0])

    class SlowToBuild(Median):
        def descent(self, rng):
            now[0] += 60
            return super().descent(rng)

    result = metahub.solve(SlowToBuild(cab, p=3, alpha=0.4), max_evaluations=999)
    assert result.incremental and (now, result.search_seconds) == ([60], 0)


def test_target_and_time_limit(median):
    result = metahub.solve(median, target=7.5e9, time_limit=100)
    assert result.stopped == "target" and result.objective <= 7.5e9
    assert metahub.solve(median, time_limit=1e-9).stopped == "time limit"


@pytest.mark.parametrize("algorithm", ["vns", "ga", "nsga2"])
def test_a_warm_start_is_matched_by_name(algorithm, cab, tmp_path):
    settings = {"p": 6, "central": 4, **TIERS}
    earlier = metahub.solve(Ring(cab, **settings), max_evaluations=50_000)
    earlier.save(tmp_path / "earlier.json")
    turned = metahub.Network(
        cab.flows[::-1, ::-1], cab.distances[::-1, ::-1], names=cab.names[::-1]
    )
    result = metahub.solve(
        Ring(turned, **settings), algorithm, start=tmp_path / "earlier.json", max_evaluations=1
    )
    assert result.objective == pytest.approx(earlier.objective)
    with pytest.raises(metahub.InputError, match="6 hubs, not 4"):
        metahub.solve(Median(cab, p=4, alpha=0.4), start=earlier)


def test_the_ga_keeps_a_logbook_and_the_papers_generations(median):
    result = metahub.solve(median, "ga", preset="paper")
    log = result.details["logbook"]
    assert [row["generation"] for row in log] == list(range(101))
    assert log[-1]["best"] == pytest.approx(result.objective) and log[-1]["mean"] < log[0]["mean"]
    assert 0 < result.operators["hub-swap"]["improvements"] < result.operators["hub-swap"]["calls"]


def test_the_papers_vns_uses_its_three_neighbourhoods():
    result = metahub.solve(make("hierarchy", 0, 9), preset="paper", max_evaluations=5000)
    used = {name for name, counts in result.operators.items() if counts["calls"]}
    assert used == {"reallocate", "exchange-roles", "exchange-tiers"}


def test_too_little_capacity_is_proved(cab):
    result = metahub.solve(
        Median(cab.replace(capacities=[2e6] * 25), p=4, alpha=1, capacitated=True)
    )
    assert result.status == "infeasible" and "540,006 below the demand" in result.message


def test_evaluate_prices_what_it_is_given(cab, median):
    hubs = ["atlanta", "Chicago", 11, "New York"]
    nearest = metahub.evaluate(median, hubs=hubs)
    assert nearest.best.allocation == [
        (0, 3, 11, 16)[at] for at in cab.distances[:, [0, 3, 11, 16]].argmin(1)
    ]
    moved = metahub.evaluate(median, hubs=hubs, allocation={"Miami": "Chicago"})
    assert moved.best.allocation[13] == 3 and moved.objective > nearest.objective
    assert metahub.evaluate(median, moved).solutions == moved.solutions
    with pytest.raises(metahub.InputError, match="Atlanta is a hub, but"):
        metahub.evaluate(median, hubs=hubs, allocation={"Atlanta": "Chicago"})
    tight = metahub.evaluate(Queue(cab, p=4, alpha=1, radius=500), hubs=hubs)
    assert not tight.solutions and "Seattle to Los Angeles" in tight.message


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["vns", "ga"])
def test_the_congestion_example(algorithm, cli):
    plugin = ROOT / "problems" / "examples" / "congestion.py"
    flags = (
        f"solve congestion cab25 --p 4 --alpha 0.4 --algorithm {algorithm} "
        f"--max-evaluations 20000 --json --plugin"
    )
    free, busy = (
        json.loads(cli(flags, plugin, f"--toll {toll}")[1])["solutions"][0] for toll in (0, 9000)
    )
    assert round(free["objectives"][0]) == BEST
    assert max(busy["loads"]) < max(free["loads"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flows": [[0, -1], [1, 0]]}, "from 1 to 2 is -1"),
        ({"flows": [[0, 1], [np.nan, 0]]}, "from 2 to 1 is nan"),
        ({"flows": [[0, 1]]}, "square"),
        ({"distances": [[1, 1], [1, 0]]}, "to itself must be 0"),
        ({"names": ["a", "a"]}, "two nodes are called"),
        ({"capacities": [1]}, "shape"),
        ({"coordinates": [[0, 91], [0, 0]], "geographic": True}, "latitude of 1"),
    ],
)
def test_a_network_is_validated(changes, message):
    with pytest.raises(metahub.InputError, match=message):
        metahub.Network(**{"flows": [[0, 1], [1, 0]], "distances": [[0, 1], [1, 0]]} | changes)


def test_a_network_cannot_change():
    flows = np.ones((2, 2))
    network = metahub.Network(flows, 1 - np.eye(2))
    flows[0, 0] = 5
    assert network.flows[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        network.flows[0, 0] = 2
    with pytest.raises(AttributeError):
        network.name = "other"


def test_cab_has_its_total_and_coordinates_that_fit_its_distances(cab):
    assert cab.flows.sum() == 8_540_006
    miles = (
        metahub.Network(cab.flows, coordinates=cab.coordinates, geographic=True).distances
        / 1.609344
    )
    assert np.abs(miles - cab.distances).max() < 45


def test_the_generator_is_seeded():
    assert (
        metahub.generate(30, seed=1).digest
        == metahub.generate(30, seed=1).digest
        != metahub.generate(30).digest
    )


@pytest.mark.parametrize(
    ("ratio", "words"), [(0.8, "at most 25"), (1, "at most 0 %"), (0, "says nothing")]
)
def test_the_gap_is_a_share_of_the_optimum(ratio, words, median):
    result = metahub.solve(median, max_evaluations=10)
    assert words in str(dataclasses.replace(result, bound=ratio * result.objective))
