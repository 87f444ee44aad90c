"""Evaluators against plain formulas, and incremental costs against evaluators."""

import numpy as np
import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st
from support import ALL, LEGS, SINGLE, make, scattered, tiny

import metahub
from metahub_problems import Cover, Median, Queue
from metahub_problems.engine.clusters import adopt, node_price, price_all_nodes
from metahub_problems.linear.costs import link_hubs
from metahub_problems.queue import walk

seeds = st.integers(0, 10_000)


@pytest.mark.parametrize("kind", ALL)
@given(seed=seeds, n=st.integers(6, 13))
def test_evaluator_is_the_formula(kind, seed, n):
    problem, rng = make(kind, seed, n), np.random.default_rng(seed)
    designs = np.array([scattered(problem, rng) for _ in range(3)])
    for design, values, violation in zip(designs, *problem.evaluate_batch(designs), strict=True):
        expected, feasible = truth.price(problem, truth.plain(problem, design))
        assert values == pytest.approx(expected, rel=1e-11)
        assert np.ravel(problem.evaluate(design)) == pytest.approx(expected, rel=1e-11)
        assert (violation == 0) == (problem.violation(design) == 0) == feasible


@pytest.mark.parametrize("kind", SINGLE)
@given(seed=seeds, n=st.integers(6, 20), limit=st.sampled_from([1, 7, 60, 10**9]))
def test_descent_reports_the_true_value_and_never_worsens(kind, seed, n, limit):
    problem, rng = make(kind, seed, n), np.random.default_rng(seed)
    descent, sign = problem.descent(rng), problem.signs[0]
    for _ in range(4):  # on one workspace, which must follow from design to design
        design = scattered(problem, rng)
        before = problem.violation(design), sign * problem.evaluate(design)
        value, violation, used, _ = descent(design, limit)
        assert value == pytest.approx(problem.evaluate(design), rel=1e-10)
        assert violation == pytest.approx(problem.violation(design), rel=1e-9, abs=1e-9)
        assert 1 <= used <= limit
        assert violation <= before[0] + 1e-9
        assert violation < before[0] or sign * value <= before[1] + 1e-9 * abs(value)


@pytest.mark.parametrize(
    "kind", ["median", "center", "cover-step", "cover-linear", "hierarchy", "ring"]
)
@given(seed=seeds)
def test_descent_leaves_no_better_reallocation(kind, seed):
    problem, rng = make(kind, seed, 12), np.random.default_rng(seed)
    design, sign = scattered(problem, rng), problem.signs[0]
    value, *_, finished = problem.descent(rng)(design, 10**9)
    assert finished
    for node in problem.encoding.spokes(design):
        for hub in problem.encoding.hubs(design):
            neighbour = design.copy()
            neighbour[node] = hub
            assert sign * problem.evaluate(neighbour) >= sign * value - 1e-8 * value


@metahub.kernel
def start_from(work, designs):
    for design in designs:
        adopt(work.tables, work.clusters, design)
    link_hubs(work.tables, work.sites, work.clusters)
    price_all_nodes(work.clusters)


@metahub.kernel
def prices(work, kind, i, other):
    change = walk.price_move(work.tables, work.sites, work.clusters, kind, i, other)
    return change, node_price(work.clusters, i, other if kind == walk.SHIFT else 0)


@given(seed=seeds)
def test_each_incremental_move_matches_a_full_evaluation(seed):
    problem, rng = Queue(tiny(seed, 9), p=5, **LEGS), np.random.default_rng(seed)
    work, design = problem.walk(rng)._descent.work, scattered(problem, rng)
    start_from(work, np.array([scattered(problem, rng), design]))
    before, spokes = np.array(problem.evaluate(design)), problem.encoding.spokes(design)
    for i in spokes:
        moves = {(walk.RELOCATE, 0): np.where(design == design[i], i, design)}
        for s, hub in enumerate(work.clusters.hubs):
            assert work.clusters.table[s, i] == pytest.approx(prices(work, walk.SHIFT, i, s)[1])
            if hub != design[i]:
                moves[walk.SHIFT, s] = np.where(np.arange(9) == i, hub, design)
        for j in spokes[design[spokes] != design[i]]:
            moves[walk.EXCHANGE, j] = swapped = design.copy()
            swapped[[i, j]] = design[[j, i]]
        for (kind, other), neighbour in moves.items():
            change = prices(work, kind, i, other)[0]
            assert before + change == pytest.approx(problem.evaluate(neighbour), rel=1e-10)


@pytest.mark.parametrize("kind", [k for k in ALL if not k.startswith(("cover", "center"))])
def test_the_parts_add_up_to_the_cost(kind):
    problem = make(kind, 2, 8)
    design = scattered(problem, np.random.default_rng(0))
    parts = ("collection", "transfer", "distribution", "fixed", "to and from", "between")
    facts = problem.describe(design).facts
    total = sum(value for name, value in facts.items() if name.startswith(parts))
    assert total == pytest.approx(np.ravel(problem.evaluate(design))[0])


@pytest.mark.parametrize(
    "design", [[0] * 5, [9] * 6, [1, 2, 0, 3, 3, 3], [-1] * 6, [0.0] * 6, [0] * 6]
)
def test_a_broken_design_never_reaches_compiled_code(design):
    with pytest.raises(metahub.InputError, match="not a valid design"):
        make("median", 0).evaluate(np.array(design))


def test_cover_takes_matrices_and_any_falling_function():
    network = tiny(2)
    problem = Cover(network, p=2, alpha=0.6, radius=60, coverage=lambda t: (1 - t) ** 2)
    for algorithm in ("vns", "milp"):
        result = metahub.solve(problem, algorithm, bound=True, time_limit=60)
        assert result.objective == pytest.approx(truth.optimum(problem))
        assert result.bound >= result.objective
    by_matrix = Cover(network, p=2, alpha=0.6, radius=1.1 * network.distances, coverage="linear")
    assert metahub.solve(by_matrix).objective == pytest.approx(
        truth.optimum(make("cover-linear", 2))
    )
    with pytest.raises(metahub.InputError, match="must fall"):
        Cover(network, p=2, alpha=0.6, radius=60, coverage=lambda t: t)


@pytest.mark.parametrize(
    ("trip", "share"), [(30, 1), (32, 0.75), (34, 0.5), (36, 0.25), (36.01, 0)]
)
def test_each_step_includes_its_bound(trip, share):
    network = metahub.Network([[0, 8], [0, 0]], [[0, trip * 10], [trip * 10, 0]])
    problem = Cover(network, p=2, alpha=0.1, radius=30, coverage="step")
    assert problem.evaluate(np.array([0, 1])) == 8 * share


def test_a_subclass_with_its_own_formula_loses_its_parents_shortcuts():
    @metahub.register_problem("dearest")
    class Dearest(Median):
        def evaluate(self, design):
            return -super().evaluate(design)

    worst = max(values[0] for values in truth.feasible_values(Median(tiny(1), p=2, **LEGS)))
    assert metahub.solve(Dearest(tiny(1), p=2, **LEGS)).objective == pytest.approx(-worst)
