"""Fronts of any objectives, by any of the algorithms and operators."""

import itertools
import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pymoo.util
import pytest
import term_truth
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.algorithms.moo.unsga3 import UNSGA3
from support import LEGS, ROOT, make, tiny

import metahub
from metahub.core import registry
from metahub.core.runs.budget import Budget
from metahub.pareto.gaps import non_convexity
from metahub.pareto.seeding import seeded_pymoo
from metahub_problems import Center, General, Median, Queue
from metahub_problems.engine.engine import Engine

pytestmark = pytest.mark.filterwarnings("ignore::metahub.Notice")
PYMOO = ["nsga2", "nsga3", "moead", "sms-emoa"]


def enumerated(problem):
    n, points = problem.network.n, []
    for hubs in itertools.combinations(range(n), problem.p):
        choices = [[node] if node in hubs else hubs for node in range(n)]
        values, violations = problem.evaluate_batch(np.array(list(itertools.product(*choices))))
        points.append(values[violations == 0] * problem.signs)
    return distinct(metahub.metrics.nondominated(np.vstack(points)))


def distinct(points):
    """Without differences in the last digits, and the points that owe their place to those."""
    return metahub.metrics.nondominated(
        np.vectorize(lambda it: float(f"{it:.11g}"))(points)
    ).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["mopsa", "epsilon"])
@pytest.mark.parametrize(
    "settings",
    [
        {"objective": ["routing", "longest-trip"], "limit": "load=260"},
        {"objective": ["routing", "load"]},
        {"objective": ["covered", "routing"], "radius": 80},
    ],
)
def test_the_whole_front_of_a_tiny_case(settings, algorithm):
    problem = General(tiny(2, 7), p=3, **LEGS, **settings)
    result = metahub.solve(problem, algorithm, max_evaluations=1_000_000)
    assert distinct(result.front * problem.signs) == enumerated(problem)


def front_of_all_backbones(problem):
    """Cost and longest trip where all nodes are hubs, by Floyd's shortest paths."""
    network, points = problem.network, []
    for _, links, _ in term_truth.designs(problem):
        ways = np.where(np.eye(network.n), 0.0, np.inf)
        for a, b in links:
            ways[a, b], ways[b, a] = network.distances[a, b], network.distances[b, a]
        for via in range(network.n):
            ways = np.minimum(ways, ways[:, [via]] + ways[via])
        points.append((0.5 * (network.flows * ways).sum(), 0.5 * ways.max()))
    return distinct(np.array(points))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "backbone"),
    [
        (metahub.generate(6, seed=4), {"backbone": "tree"}),
        (metahub.generate(6, seed=6), {"backbone": "tree"}),
        (tiny(4), {"backbone": "tree"}),
        (tiny(6), {"backbone": "graph", "links": 6}),
    ],
)
def test_the_whole_front_where_only_the_links_can_change(network, backbone):
    legs = {"alpha": 0.5, "objective": ["routing", "longest-trip"]}
    problem = General(network, p=6, **legs, **backbone)
    result, whole = metahub.solve(problem, seed=1), front_of_all_backbones(problem)
    assert len(whole) > 2 and np.array(distinct(result.front)) == pytest.approx(np.array(whole))
    assert result.evaluations < 200_000


@pytest.mark.slow
def test_three_objectives_are_found_drawn_and_reported(tmp_path):
    problem = General(tiny(2, 7), p=3, objective=["routing", "longest-trip", "load"], **LEGS)
    for seed in range(3):
        result = metahub.solve(problem, max_evaluations=2_000_000, seed=seed)
        assert distinct(result.front) == enumerated(problem)
    assert "load" in [axes.get_ylabel() for axes in result.plot(tmp_path / "front.png").axes]
    assert metahub.Report.load(result).html().count('"title":"The front: ') == 3


@pytest.mark.slow
@pytest.mark.parametrize("other", ["longest-trip", "load", "covered"])
@pytest.mark.parametrize("p", [2, 3, 4])
def test_the_fronts_of_ap10(p, other, data):
    network = metahub.load(data / "ap" / "ap10ll.txt")
    problem = General(network, p=p, objective=["routing", other])
    result = metahub.solve(problem, max_evaluations=2_000_000)
    assert distinct(result.front * problem.signs) == enumerated(problem)


@pytest.mark.slow
def test_the_ends_are_those_of_single_objective_searches(cab):
    metahub.load_plugin(ROOT / "problems" / "examples" / "cost_and_trip.py")
    ends = [metahub.solve(cls(cab, p=3, alpha=0.4)).objective for cls in (Median, Center)]
    compiled = General(cab, p=3, alpha=0.4, objective=["routing", "longest-trip"])
    plain = registry.problems.get("cost-and-trip")(cab, p=3, alpha=0.4)
    for problem, budget in ((compiled, 1_000_000), (plain, 20_000)):
        result = metahub.solve(problem, max_evaluations=budget)
        assert result.front.min(axis=0) == pytest.approx(ends) and result.evaluations == budget


def test_the_front_of_terms_is_the_same_on_any_number_of_threads():
    problem = General(metahub.generate(40), p=4, objective=["routing", "longest-trip"])
    one, two = (metahub.solve(problem, threads=count, max_evaluations=900_000) for count in (1, 3))
    assert one.solutions == two.solutions and len(one.solutions) > 3


@pytest.mark.slow
@pytest.mark.parametrize("limit", [600, 1200, 2000])
def test_pricing_a_chains_finds_keeps_the_time_limit(limit, monkeypatch):
    """On a clock by which each design takes a second to price, as on a huge network."""
    priced, price = [], Engine.evaluate

    def slow(engine, designs):
        priced.append(len(designs))
        return price(engine, designs)

    monkeypatch.setattr(Engine, "evaluate", slow)
    monkeypatch.setattr(Budget, "seconds", lambda self: float(sum(priced)))
    monkeypatch.setattr("metahub.pareto.archive_buffer._BATCH", 1)
    problem = Queue(metahub.generate(100), p=5)
    result = metahub.solve(
        problem, time_limit=limit, max_evaluations=3_000_000, settings={"chains": 2}
    )
    assert limit <= result.search_seconds <= limit + 10  # each chain ends its step


def test_walks_share_their_largest_table_and_do_not_disturb_each_other():
    def walked(disturbed):
        problem = General(metahub.generate(40), p=4, objective=["routing", "load"])
        ours, other = (problem.walk(np.random.default_rng(seed)) for seed in (1, 2))
        rng, front, ends = np.random.default_rng(0), np.empty((0, 2)), []
        for turn in range(5):
            design = problem.encoding.random(rng)
            if disturbed:
                other(design.copy(), np.array([0.0, 1.0 + turn]), 0.0, 10**5, front)
            used = ours(design, np.array([1.0, 0.0]), 0.0, 10**5, front)[1]
            ends.append((design.tolist(), used))
        assert ours._fit.surrogate.costs.access is other._fit.surrogate.costs.access
        return ends

    assert walked(disturbed=True) == walked(disturbed=False)


@pytest.mark.parametrize(("other", "bounds"), [("longest-spoke", (900, 300)), ("load", (9e3, 3e3))])
def test_a_descent_within_bounds_owes_nothing_to_earlier_bounds(other, bounds):
    def estimates(*earlier):
        problem = General(metahub.generate(20), p=4, objective=["routing", other])
        for bound in (*earlier, bounds[1]):
            search = problem._descent_within(np.random.default_rng(0), 0, np.array([np.inf, bound]))
        return search.fit.surrogate.costs.access.exact.tolist()

    assert estimates(bounds[0]) == estimates()


@pytest.mark.parametrize("algorithm", [*PYMOO, "spea2", "unsga3", "epsilon"])
@pytest.mark.parametrize("budget", [1, 37, 700])
def test_they_keep_the_budget_and_the_limits_and_repeat(algorithm, budget):
    metahub.register_pymoo("spea2", SPEA2, pop_size=20)
    metahub.register_pymoo("unsga3", UNSGA3, pop_size=20)
    problem = General(
        tiny(1, 14), p=3, objective=["routing", "load"], limit="longest-spoke=60", **LEGS
    )
    settings = {"population": 20, "encoding": "keys"} if algorithm in PYMOO else {}
    first, second = (
        metahub.solve(problem, algorithm, settings=settings, max_evaluations=budget)
        for _ in range(2)
    )
    assert first.solutions == second.solutions and first.operators == second.operators
    assert budget - 4 * (algorithm == "epsilon") <= first.evaluations <= budget
    assert all(found.terms["longest-spoke"] <= 60 for found in first.solutions)
    assert first.solutions or budget < 700


def test_ties_among_infeasible_designs_follow_the_seed():
    seen = []

    class Never(metahub.Problem):
        objectives = ("a", "b")

        def evaluate(self, design):
            seen.append(design.tolist())
            return design.sum(), design.max()

        def violation(self, design):
            return 1.0

    for _ in range(2):
        metahub.solve(
            Never(tiny(0, 12), p=3), "nsga3", settings={"population": 10}, max_evaluations=80
        )
    assert seen[: len(seen) // 2] == seen[len(seen) // 2 :]


@pymoo.util.default_random_state
def pymoos_generator(random_state):
    return random_state


def test_pymoo_is_left_as_it_was_even_by_a_run_that_fails():
    class Failing(metahub.Problem):
        def evaluate(self, design):
            raise ValueError("no value")

    metahub.solve(make("queue", 0), "nsga3", max_evaluations=20)
    assert pymoo.util.np is np
    with pytest.raises(metahub.PluginError, match="no value"):
        metahub.solve(Failing(tiny(0), p=2), "nsga3", max_evaluations=20)
    assert pymoo.util.np is np


def test_runs_that_overlap_seed_pymoo_each_on_its_own_thread():
    first, second, inner = (np.random.default_rng(seed) for seed in range(3))
    begun, ended = threading.Event(), threading.Event()

    def outlast():
        with seeded_pymoo(second):
            begun.set()
            ended.wait()
            return pymoos_generator()

    with ThreadPoolExecutor(2) as pool:
        try:
            with seeded_pymoo(first):
                later = pool.submit(outlast)
                begun.wait()
                with seeded_pymoo(inner):
                    assert pymoos_generator() is inner
                assert pymoos_generator() is first
                assert pool.submit(pymoos_generator).result() not in (first, second, inner)
                assert pymoos_generator(seed=7).random() == np.random.default_rng(7).random()
                assert pymoo.util.np.random.Generator is np.random.Generator
        finally:
            ended.set()
        assert later.result() is second
    assert pymoo.util.np is np


@pytest.mark.parametrize("descent", [False, True])
@pytest.mark.parametrize("algorithm", PYMOO)
def test_they_breed_designs_with_a_users_crossover(algorithm, descent):
    @metahub.crossover("mine")
    def mine(first, second, problem, rng):
        return second, first

    settings = {"population": 12, "descent": descent}
    ways = {
        "operators": ["mine"],
        "settings": settings,
        "max_evaluations": 6000 if descent else 400,
    }
    result = metahub.solve(make("queue", 0, 12), algorithm, **ways)
    assert result.settings["encoding"] == "designs" and result.solutions
    assert result.operators["mine"]["calls"] > 0 and result.evaluations == ways["max_evaluations"]
    with pytest.raises(metahub.InputError, match="no use for 'uniform'"):
        metahub.solve(make("queue", 0), algorithm, operators=["mine", "uniform"])


def test_operators_get_their_share_of_mopsas_moves(cab):
    metahub.load_plugin(ROOT / "problems" / "examples" / "cost_and_trip.py")
    problem = registry.problems.get("cost-and-trip")(cab, p=3, alpha=0.4)
    settings = {"operator_share": 0.5, "ends": 0}
    result = metahub.solve(
        problem, operators=["move-hub"], settings=settings, max_evaluations=10_000
    )
    assert 4000 < result.operators["move-hub"]["calls"] < 5500


SCRIPT = """
import metahub
from pymoo.algorithms.moo.spea2 import SPEA2
metahub.register_pymoo("spea2", SPEA2, pop_size=10)
case = dict(problem="queue", network="cab25", p=3, alpha=0.4)
algorithms = [dict(name="spea2", settings=dict(pop_size=[8, 12]))]
study = dict(cases=[case], algorithms=algorithms, seeds=1, max_evaluations=50)
print([run.result.settings["pop_size"] for run in metahub.compare(study, "{out}", workers=2).runs])
"""


@pytest.mark.slow
def test_a_registered_pymoo_algorithm_runs_in_a_study(tmp_path):
    code = SCRIPT.format(out=tmp_path.as_posix())
    assert json.loads(subprocess.check_output([sys.executable, "-c", code])) == [8, 12]


def test_non_convexity_is_the_area_above_the_hull():
    assert non_convexity(np.array([[0, 4], [1, 1], [4, 0.0]])) == 0
    assert non_convexity(np.array([[0, 8], [3, 6], [4, 0.0]])) == pytest.approx(0.25)


@pytest.mark.slow
def test_an_evaluator_alone_reaches_the_short_end_of_ap50(data):
    metahub.load_plugin(ROOT / "problems" / "examples" / "cost_and_trip.py")
    problem = registry.problems.get("cost-and-trip")(metahub.load(data / "ap/ap50ll.txt"), p=5)
    result = metahub.solve(problem, settings={"ends": 1}, max_evaluations=20_000)
    assert result.front[:, 1].min() == pytest.approx(0.75 * problem.network.distances.max())
