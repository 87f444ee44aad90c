"""Searches, exact models and bounds against the enumeration of tiny cases."""

import dataclasses
import functools

import numpy as np
import pytest
import truth
from support import SINGLE, TIERS, make, optimum, scattered, target_at, tiny

import metahub
from metahub.core.runs.limits import Limits
from metahub.core.runs.run import Run
from metahub_problems import Hierarchy, Median, Ring

COLD = {"start": False, "reduce": False}


@functools.cache
def solved(kind, seed):
    return make(kind, seed), optimum(kind, seed)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["vns", "ga"])
@pytest.mark.parametrize("kind", SINGLE)
def test_search_finds_the_optimum(kind, algorithm):
    for seed in range(3):
        problem, best = solved(kind, seed)
        target = target_at(problem, best) if seed else None  # one run uses its whole budget
        result = metahub.solve(problem, algorithm, seed=seed, max_evaluations=40_000, target=target)
        if best is None:
            assert (result.solutions, result.bound) == ([], None)
        else:
            assert (result.status, result.objective) == ("feasible", pytest.approx(best))


@pytest.mark.slow
@pytest.mark.parametrize("kind", SINGLE)
def test_every_exact_model_proves_the_optimum_on_its_own(kind):
    for seed in range(3):
        problem, best = solved(kind, seed)
        for name in (name for name in problem.formulations if name != "auto" and "-" not in name):
            result = metahub.solve(problem, "milp", settings=COLD | {"formulation": name})
            if best is None:
                assert (result.status, result.solutions) == ("infeasible", [])
            else:
                assert result.status == "optimal"
                assert result.objective == result.bound == pytest.approx(best)


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["median-all", "multi-median", "center", "cover-step", "hierarchy", "ring"]
)
def test_milp_from_the_design_of_the_vns(kind):
    problem, best = solved(kind, 2)
    result = metahub.solve(problem, "milp", settings={"lp": "ipm"})
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))


def prove_from_a_poor_design(problem, best, seed):
    run, rng, bounds = Run(problem, Limits(time_limit=60)), np.random.default_rng(seed), []
    while run.best is None:
        run.evaluate(scattered(problem, rng))
    prove = run.prove
    run.prove = lambda bound: (bounds.append(bound), prove(bound))
    assert problem.bound(run)
    assert max(problem.signs[0] * np.array(bounds)) <= problem.signs[0] * best + 1e-9 * best
    assert run.status() == "optimal"
    assert problem.evaluate(run.best) == pytest.approx(best)


@pytest.mark.slow
@pytest.mark.parametrize("kind", SINGLE)
@pytest.mark.parametrize("seed", range(9))
def test_no_bound_passes_the_optimum_even_from_a_poor_design(kind, seed):
    problem, best = solved(kind, seed)
    if best is None:
        assert metahub.solve(problem, "milp").status == "infeasible"
    else:
        prove_from_a_poor_design(problem, best, seed)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["center", "multi-median", "multi-median-free", "hierarchy-sites"])
@pytest.mark.parametrize("seed", range(3))
def test_bounds_agree_with_the_exact_model_on_more_nodes(kind, seed):
    problem = make(kind, seed, 11)
    exact = metahub.solve(problem, "milp", settings=COLD)
    assert exact.status == "optimal"
    prove_from_a_poor_design(problem, exact.objective, seed)


def bound_by_groups(problem, groups, seed, monkeypatch):
    """Without the stage in which each pair has its own multipliers."""
    monkeypatch.setattr("metahub_problems.median.bound._GROUPS", groups)
    monkeypatch.setattr("metahub_problems.median.bound.has_room", lambda *_: False)
    run, bounds = Run(problem, Limits(time_limit=60)), []
    run.descend(scattered(problem, np.random.default_rng(seed)))
    run.prove = bounds.append
    problem.bound(run)
    return max(bounds)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["median", "median-free"])
@pytest.mark.parametrize("huge", [None, 1e9, 1e18])
@pytest.mark.parametrize("seed", range(3))
def test_groups_of_nodes_give_true_bounds(kind, huge, seed, monkeypatch):
    problem = make(kind, seed, 20)
    if huge:
        d = problem.network.distances.copy()
        d[[0, 3, 9], [9, 7, 0]] = huge
        problem = dataclasses.replace(problem, network=problem.network.replace(distances=d))
    best = metahub.solve(problem).objective
    assert bound_by_groups(problem, (6,), seed, monkeypatch) <= best * (1 + 1e-9)


@pytest.mark.slow
def test_groups_of_nodes_narrow_the_gap(monkeypatch):
    problem = Median(metahub.generate(80, seed=1), p=5)
    best = metahub.solve(problem).objective
    without, by_groups = (bound_by_groups(problem, it, 0, monkeypatch) for it in ((), (24,)))
    assert 0 <= best * (1 + 1e-9) - by_groups < (best - without) / 2


@pytest.mark.parametrize("site", range(6))
def test_a_lone_hub_that_may_not_be_central_is_no_better_design(site):
    problem = Hierarchy(tiny(0), p=1, central=1, central_candidates=[site], **TIERS)
    result = metahub.solve(problem, bound=True)
    assert (result.status, result.best.hubs) == ("optimal", [site])


def test_bound_falls_back_on_the_exact_model(monkeypatch):
    problem, best = solved("hierarchy", 1)
    monkeypatch.setattr("metahub_problems.hierarchy.bound._SETS", 1)
    result = metahub.solve(problem, "ga", bound=True, max_evaluations=5000)
    assert "model" in result.details
    assert (result.status, result.bound) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("formulation", ["flow", "path"])
def test_a_ring_is_one_cycle_even_if_two_would_be_cheaper(formulation):
    side = np.arange(6) // 3
    near = np.equal.outer(side, side) * (1 - np.eye(6))
    network = metahub.Network(near, np.where(near, 1, 50) * (1 - np.eye(6)))
    problem = Ring(network, p=6, central=6, **TIERS)
    result = metahub.solve(problem, "milp", settings=COLD | {"formulation": formulation})
    assert (result.status, result.objective) == ("optimal", pytest.approx(truth.optimum(problem)))
    assert sorted(result.best.ring) == list(range(6))


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["median", "multi-median", "center", "cover-binary", "hierarchy", "ring"]
)
def test_every_formulation_proves_ten_nodes(kind, cab):
    cls, settings = SINGLE[kind]
    changes = {
        "cover-binary": {"radius": 1000},
        "ring": {"p": 3, "central": 3},
        "hierarchy": {"p": 3},
    }
    problem = cls(cab.first(10), **settings | changes.get(kind, {}))
    best = metahub.solve(problem).objective
    for name in (name for name in problem.formulations if "-" not in name):
        result = metahub.solve(problem, "milp", settings={"formulation": name, "reduce": False})
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))


def test_reduced_candidates_prove_nothing():
    result = metahub.solve(make("cover-binary", 0), "milp", settings={"formulation": "p2-reduced"})
    assert (result.status, result.bound) == ("feasible", None)
    assert "proves nothing" in result.message


def test_a_model_too_large_is_refused_with_its_size():
    problem = Median(metahub.generate(600), p=5)
    with pytest.raises(metahub.InputError, match=r"nonzeros and need .* GB.*use --algorithm vns"):
        metahub.solve(problem, "milp", settings=COLD | {"formulation": "path"})


@pytest.mark.slow
def test_a_time_limit_leaves_the_design_and_a_true_bound(cab):
    problem = Ring(cab, p=6, central=4, **TIERS)
    result = metahub.solve(problem, "milp", time_limit=2)
    assert (result.status, result.stopped) == ("feasible", "time limit")
    assert result.bound is None or result.bound < result.objective


def test_a_time_limit_holds_before_there_is_any_design(cab):
    result = metahub.solve(
        Ring(cab, p=6, central=4, **TIERS), "milp", settings=COLD, time_limit=0.2
    )
    assert (result.stopped, result.evaluations, result.status) == ("time limit", 0, "unknown")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_mopsa_finds_the_whole_front(seed):
    problem = make("queue", seed, 7)
    result = metahub.solve(problem, seed=seed, max_evaluations=300_000)
    expected = truth.front(truth.feasible_values(problem))
    assert len(expected) > 1
    assert result.front == pytest.approx(np.array(expected))


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["median", "multi-median", "center", "cover-binary", "ring", "queue"]
)
@pytest.mark.parametrize("algorithm", ["default", "ga"])
def test_edge_cases_solve(kind, algorithm):
    cls, settings = (SINGLE | {"queue": (type(make("queue", 0)), {"alpha": 1})})[kind]
    settings = {key: value for key, value in settings.items() if key not in ("require", "forbid")}
    name = "ga" if algorithm == "ga" and kind != "queue" else None
    every = settings | {"p": 4} | ({"central": 4} if kind == "ring" else {})
    result = metahub.solve(cls(tiny(0, 4), **every), name, max_evaluations=2000)
    assert result.best.hubs == [0, 1, 2, 3]
    idle = metahub.Network(np.zeros((6, 6)), np.zeros((6, 6)))
    assert metahub.solve(cls(idle, **every), name, max_evaluations=2000).objective == 0
    if kind != "ring":
        alone = metahub.Network([[1]], [[0]])
        assert metahub.solve(
            cls(alone, **settings | {"p": 1}), name, max_evaluations=99
        ).best.hubs == [0]
