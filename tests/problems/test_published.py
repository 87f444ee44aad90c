"""Published values, and the papers' own definitions."""

import functools
import itertools

import numpy as np
import pytest
from support import TIERS, scattered, tiny

import metahub
from metahub.core import registry
from metahub.experiments.suites.suite import SUITES, rows_of
from metahub_problems import Cover, Hierarchy, Queue
from metahub_problems.hierarchy import fuzzy

#: The cases with risk take too long to search here; benchmarks/risk.py does.
ROWS = [row for name in SUITES if name != "risk" and "fronts" not in name for row in rows_of(name)]


def as_general(name, settings):
    """The settings with which `general` states a named problem; None if it cannot."""
    if name in ("hierarchy", "ring"):
        stated = "central_radius" not in settings and "deadline" not in settings
        return settings | {"backbone": name.replace("hierarchy", "tiers")} if stated else None
    if name == "multi-median":
        name, settings = "median", settings | {"allocation": "multiple"}
    objective = {"median": "routing", "center": "longest-trip", "cover": "covered"}.get(name)
    fixed = "+fixed" * settings.pop("fixed_costs", 0)
    return objective and settings | {"objective": objective + fixed}


GROUPS = sorted({(row.problem, row.network, row.problem) for row in ROWS})
GROUPS += [(name, data, "general") for name, data, _ in GROUPS if name != "general"]


@pytest.mark.slow
@pytest.mark.parametrize("group", GROUPS, ids="-".join)
def test_reference_values_are_reached_and_never_passed(group, request):
    if (source := group[1]) != "cab25":
        request.getfixturevalue("data")
    load = functools.cache(metahub.load)
    for row in (row for row in ROWS if (row.problem, row.network) == group[:2]):
        own = ("problem", "network", "label", "reference", "tolerance")
        settings = {name: value for name, value in row.case().items() if name not in own}
        reading = {
            name: settings.pop(name)
            for name in ("first", "distance_scale", "total_flow")
            if name in settings
        }
        if group[2] != group[0] and not (settings := as_general(group[0], settings)):
            continue
        problem = registry.problems.get(group[2])(load(source, **reading), **settings)
        if row.status == "infeasible":
            result = metahub.solve(problem)
            assert not result.solutions
            assert "is exceeded by" in result.message
            continue
        value, tolerance = row.value, row.tolerance
        target = value + problem.signs[0] * tolerance
        result = metahub.solve(problem, seed=1, target=target, max_evaluations=3 * 10**9)
        assert result.stopped == "target", row
        if row.status == "optimal":
            assert result.objective == pytest.approx(value, abs=tolerance), row


def test_auto_radii(cab):
    problem = Hierarchy(cab, p=5, central=2, hub_radius="auto", central_radius="auto", **TIERS)
    assert (problem.hub_radius, problem.central_radius) == pytest.approx(
        (694.94, 1506.45), abs=0.01
    )


@pytest.mark.slow
def test_default_radius_is_the_center_value(cab):
    parameters = metahub.solve(Cover(cab, p=2, alpha=0.2), max_evaluations=100).parameters
    assert parameters["outer_radius"] == pytest.approx(2131.2, abs=0.01)
    assert parameters["radius"] == pytest.approx(0.75 * 2131.2, abs=0.01)


def test_candidate_reduction_drops_the_printed_nodes(cab):
    problem = Cover(cab, p=2, alpha=0.2, coverage="linear", outer_radius=2136)
    assert (np.flatnonzero(~problem.reduced_candidates()) + 1).tolist() == [8, 14, 19, 22, 23]


@pytest.mark.slow
def test_relative_radii_on_ap40(data):
    network = metahub.load(data / "ap" / "ap40.txt", no_self_flows=True)
    for alpha, radius, value in (
        (0.2, 1.0, 2204),
        (0.4, 1.1, 2351),
        (0.6, 1.2, 2381),
        (0.8, 1.3, 2420),
    ):
        problem = Cover(network, p=3, alpha=alpha, radius=radius, relative=True)
        assert metahub.solve(problem).objective == pytest.approx(value, abs=0.6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("p", "radius"), [(2, None), (2, 22), (3, None), (3, 18), (4, None), (4, 15)]
)
def test_the_front_of_ap10(p, radius, data):
    problem, points = Queue(metahub.load(data / "ap" / "ap10ll.txt"), p=p, radius=radius), []
    for hubs in itertools.combinations(range(10), p):
        choices = [[node] if node in hubs else hubs for node in range(10)]
        values, violations = problem.evaluate_batch(np.array(list(itertools.product(*choices))))
        points.append(values[violations == 0])
    expected = metahub.metrics.nondominated(np.vstack(points))
    assert metahub.solve(problem, max_evaluations=1_000_000).front.tolist() == expected.tolist()


def spread_problems(seed, **settings):
    network, rng = tiny(seed, 8), np.random.default_rng(seed)
    low, high = (network.flows * rng.uniform(*ends, (8, 8)) for ends in ((0, 1), (1, 4)))
    crisp = [
        Hierarchy(network.replace(flows=w), p=4, central=2, **TIERS)
        for w in (low, network.flows, high)
    ]
    problem = Hierarchy(
        network, p=4, central=2, fuzzy_low=low, fuzzy_high=high, **TIERS, **settings
    )
    design = scattered(problem, rng)
    return problem, design, [corner.evaluate(design) for corner in crisp]


@pytest.mark.parametrize("seed", range(3))
def test_expected_cost_exact_and_simulated(seed):
    problem, design, (low, likely, high) = spread_problems(seed)
    assert problem.evaluate(design) == pytest.approx((low + 2 * likely + high) / 4)
    simulated = spread_problems(seed, fuzzy_method="simulation")[0].evaluate(design)
    assert simulated == pytest.approx(problem.evaluate(design), rel=0.005)


def test_the_simulation_is_lius_integral_over_its_samples():
    problem, design, (low, likely, high) = spread_problems(
        1, fuzzy_method="simulation", fuzzy_samples=20
    )
    samples = [
        (end + t * (likely - end), t) for t in fuzzy.sample_levels(20) for end in (low, high)
    ]
    expected = low
    for left, right in itertools.pairwise(sorted(cost for cost, _ in samples)):
        middle = (left + right) / 2
        above = max((t for cost, t in samples if cost >= middle), default=0)
        below = max((t for cost, t in samples if cost < middle), default=0)
        expected += (right - left) * (above + 1 - below) / 2
    assert problem.evaluate(design) == pytest.approx(expected)
    assert abs(expected / ((low + 2 * likely + high) / 4) - 1) > 0.005  # so few samples do differ


@pytest.mark.parametrize(
    ("budget", "expected"),
    [(5, (0, 0, 0)), (15, (0.5, 0, 0.25)), (30, (1, 0.25, 0.625)), (60, (1, 1, 1))],
)
def test_budget_measures(budget, expected):
    assert tuple(fuzzy.budget_measures(10, 20, 60, budget).values()) == expected
