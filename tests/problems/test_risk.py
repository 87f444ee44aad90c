"""Demand scenarios, hub failures and risk measures, against formulas or enumeration."""

import pickle
from collections import Counter, namedtuple

import numpy as np
import pytest
import risk_truth
import route_truth
import truth
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from route_models import BACKBONES, SETTINGS, needed_flags, register_own_terms
from support import LEGS, scattered, tiny

import metahub
from metahub_problems import General, Median
from metahub_problems.engine.evaluation.evaluation import apply_reallocation, evaluate_reallocation

MEASURES = ("mean", "worst", "cvar", "quantile")
SHAPES = ("complete", "complete-free", "graph", "any-graph", "directed", "tree", "tiers")
Model = namedtuple("Model", "problem settings scenarios failure level")
seeds = st.integers(0, 100_000)
few = settings(max_examples=settings().max_examples // 2, phases=[Phase.generate])
fewer = settings(max_examples=settings().max_examples // 8, phases=[Phase.generate])


@pytest.fixture(autouse=True)
def own_terms():
    register_own_terms()


def uncertain(network, rng, needs_scenarios):
    """The network with scenarios, of which two may tie; and those as plain data."""
    n, count, form = network.n, rng.integers(1, 5), rng.integers(2 if needs_scenarios else 3)
    if form == 2:
        return network, [(None, 1.0, network.flows)]
    chances = rng.multinomial(10, [1 / count] * count) / 10
    growth = rng.choice([0, 0.5, 1, 1.3, 2, 2.7], (count, n), p=[0.05, *[0.19] * 5])
    growth[-1] = growth[rng.integers(count)]
    matrices = [network.flows * np.sqrt(np.outer(it, it)) for it in growth]
    given = {"growth": dict(enumerate(growth))}
    if form == 1:
        matrices[0] = tiny(rng.integers(1000), n).flows
        given = {"scenarios": dict(enumerate(matrices))}
    plain = [(str(at), chances[at], flows) for at, flows in enumerate(matrices)]
    return network.replace(**given, probabilities=chances), plain


def mix(backbone, seed, n, allocations=(1, 1, 2, "multiple"), objectives=1, terms=None):
    """A model with random measures, sums and limits."""
    rng, network = np.random.default_rng(seed), tiny(3 * seed + 2 - (seed % 5 == 0), n)
    network = network.replace(columns={"handling_cost": rng.uniform(1, 9, n)})
    network = network.replace(capacities=1.8 * network.capacities)
    shape = BACKBONES[backbone] | {"allocation": allocations[rng.integers(len(allocations))]}
    failure = np.zeros(n)
    if backbone not in ("tree", "tiers") and rng.random() < 0.7:
        shape["failures"] = failure = rng.choice([0, 0.02, 0.05, 0.1], n)
    network, scenarios = uncertain(network, rng, "failures" not in shape)
    every = SETTINGS | {"today": dict(enumerate([0, 1, *rng.integers(2, size=n - 2).tolist()]))}
    every["revenue"], level = rng.uniform(40, 160, (n, n)), rng.choice([0, 0.5, 0.7, 0.9, 1])

    def made(texts, limits=(), **more):
        flags = needed_flags([*texts, *(limit.partition("=")[0] for limit in limits)], shape, rng)
        given = {name: every[name] for name in flags & every.keys()}
        return General(network, objective=texts, limit=limits, **shape, **given, **more)

    sample = made(["profit - routing - direct-shipping"])
    design = route_truth.plain(sample, sample.encoding.random(rng))
    values = route_truth.terms(sample, design, every)[0]
    if terms is None and rng.random() < 0.25:  # these are evaluated in simpler forms
        names, measures = ["routing", "fixed", "links"], MEASURES[: rng.integers(1, 3)]
    else:
        names, measures = terms or sorted(values), MEASURES

    def joined(parts):
        first = risk_truth.is_maximised(parts[0])
        signs = ["+" if risk_truth.is_maximised(it) == first else " - " for it in parts]
        return "".join(map(str.__add__, signs, parts))[1:]

    def term():
        name = names[rng.integers(len(names))]
        return f"{rng.uniform(1, 3) / (abs(values[name]) or 1):.12f}*{name}"

    def part():
        inner = joined([term() for _ in range(rng.integers(1, 3))])
        return (
            term()
            if rng.random() < 0.3
            else f"{rng.integers(1, 3)}*{rng.choice(measures)}({inner})"
        )

    def drawn():
        return joined([part() for _ in range(1 + (rng.random() < 0.3))])

    texts, bounded = [drawn() for _ in range(objectives)], [drawn() for _ in range(rng.integers(3))]
    found = risk_truth.situations(made([*texts, *bounded]), design, every, scenarios, failure)
    totals = [risk_truth.value(it, found, level, bare="worst") for it in bounded]
    limits = [
        f"{it}={total * rng.uniform(0.9, 1.2)}" for it, total in zip(bounded, totals, strict=True)
    ]
    more = {"allowed": {n - 1: [1, 2, n - 1], n - 2: [1, n - 2]}} if rng.random() < 0.25 else {}
    problem = made(texts, limits, capacitated=rng.random() < 0.2, risk_level=level, **more)
    return Model(problem, every, scenarios, failure, level)


def judged(model, design, bests=None):
    """The objectives of a plain design, whether it is feasible, and its situations."""
    problem = model.problem
    found = risk_truth.situations(problem, design, *model[1:4])
    values = [risk_truth.value(it, found, model.level, bests) for it in problem.objective]
    return values, risk_truth.is_feasible(problem, design, found, model.level), found


def all_designs(model):
    designs = route_truth.designs(model.problem)
    fewest = 2 if model.problem.failures is not None else 1
    return [it for it in designs if len({own[0] for own in it[0]}) >= fewest]


def enumerated(model):
    outcomes = (judged(model, design) for design in all_designs(model))
    return [(values * model.problem.signs).tolist() for values, feasible, _ in outcomes if feasible]


@pytest.mark.slow
@pytest.mark.parametrize("backbone", SHAPES)
@few
@given(seed=seeds, n=st.integers(5, 7))
def test_the_evaluator_is_the_formula(backbone, seed, n):
    model, rng = mix(backbone, seed, n), np.random.default_rng(seed)
    problem = model.problem
    for design in (scattered(problem, rng), problem.encoding.random(rng)):
        (value,), feasible, found = judged(model, route_truth.plain(problem, design))
        assert (problem.violation(design) == 0) == feasible
        if not feasible:
            assert problem.explain(design)
        if not all(it.feasible for it in found):  # a node without a hub has no value
            continue
        if feasible or problem.allowed is None:
            assert problem.evaluate(design) == pytest.approx(value, rel=1e-9, abs=1e-9)
        if feasible:
            check_solution(problem, design, found)


def check_solution(problem, design, found):
    solution = metahub.solving.outcome.solutions_of(problem, design[None])[0]
    listed = solution.situations
    assert [(it["scenario"], it["down"]) for it in listed] == [it[:2] for it in found]
    assert [it["probability"] for it in listed] == pytest.approx([it.probability for it in found])
    for name, mean in solution.terms.items():
        values = [it.values[name] for it in found]
        assert [it["terms"][name] for it in listed] == pytest.approx(values, abs=1e-9)
        assert mean == pytest.approx(np.dot(values, [it.probability for it in found]), abs=1e-9)
    loads = [sum(it.probability * it.loads.get(hub, 0) for it in found) for hub in solution.hubs]
    assert solution.loads == pytest.approx(loads, abs=1e-9)


@metahub.kernel
def wander(search, evaluation, moves):
    """Move nodes with only the running totals. Every other move is evaluated, and not made."""
    evaluation.load(search.incumbent)
    evaluation.update()
    clusters = evaluation.state.clusters
    for step, (i, b) in enumerate(moves):
        if clusters.hubs[clusters.slot[i]] != i and clusters.slot[i] != b % clusters.size:
            evaluate_reallocation(evaluation, i, b % clusters.size)
            if step % 2:
                apply_reallocation(evaluation, i, b % clusters.size)
    evaluation.store(search.incumbent)


@pytest.mark.slow
@pytest.mark.parametrize("backbone", ["complete", "complete-free", "tiers"])
@few
@given(seed=seeds, n=st.integers(6, 12))
def test_running_totals_stay_true_and_values_do_not_depend_on_the_past(backbone, seed, n):
    terms = ["routing", "trucks", "vans", "load", "late", "longest-trip", "handling", "fixed"]
    problem, rng = mix(backbone, seed, n, (1,), terms=terms).problem, np.random.default_rng(seed)
    assume(not problem._hub_model.choice)
    search = problem._engine.descent(rng, 1.0).search
    evaluation, design = search.descent.evaluator, search.incumbent
    for _ in range(2):
        design[:] = scattered(problem, rng)
        wander(search, evaluation, rng.integers(n, size=(300, 2)))
    first = problem._engine.values(design)[0][0]
    assert evaluation.state.now.value == pytest.approx(first, rel=1e-9, abs=1e-7)
    problem._engine.values(np.array([scattered(problem, rng) for _ in range(5)]))
    assert problem._engine.values(design)[0][0].tolist() == first.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("backbone", SHAPES)
@few
@given(seed=seeds, n=st.integers(6, 10), limit=st.sampled_from([1, 7, 200, 10**9]))
def test_the_descent_reports_the_true_value_and_never_worsens(backbone, seed, n, limit):
    problem, rng = mix(backbone, seed, n).problem, np.random.default_rng(seed)
    search, sign = problem.descent(rng), problem.signs[0]
    for _ in range(3):
        design = scattered(problem, rng)
        before = problem.violation(design), sign * problem.evaluate(design)
        value, violation, used, _ = search(design, limit)
        assert value == pytest.approx(problem.evaluate(design), rel=1e-9, abs=1e-9)
        assert violation == pytest.approx(problem.violation(design), rel=1e-9, abs=1e-12)
        assert 1 <= used <= limit and violation <= before[0] + 1e-9
        assert violation < before[0] or sign * value <= before[1] + 1e-9 * max(abs(value), 1)


#: For each backbone, the nodes and the allocations with which the designs can be enumerated.
ENUMERABLE = {
    "complete": (5, (1, 1, "multiple")),
    "complete-free": (3, (1, 2, "multiple")),
    "any-graph": (4, (1, "multiple")),
    "tree": (4, (1,)),
}


@pytest.mark.slow
@pytest.mark.parametrize("backbone", ENUMERABLE)
@fewer
@given(seed=seeds, algorithm=st.sampled_from(["vns", "vns", "ga"]))
def test_the_search_finds_the_optimum(backbone, seed, algorithm):
    model = mix(backbone, seed, *ENUMERABLE[backbone])
    best = min(enumerated(model), default=None)
    target = best and model.problem.signs[0] * (best[0] + 1e-10 * max(abs(best[0]), 1))
    budget = 200_000 if best else 5000
    result = metahub.solve(model.problem, algorithm, max_evaluations=budget, target=target)
    assert (result.front * model.problem.signs).tolist() == [pytest.approx(best)] * bool(best)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["mopsa", "epsilon", "nsga2", "mopso"])
@pytest.mark.parametrize("allocation", [1, "multiple"])
def test_the_front_of_mean_against_worst(algorithm, allocation):
    network = tiny(23, 5).replace(
        growth={"a": [1, 2, 0.5, 1, 3], "b": [4, 1, 1, 0.3, 1]}, probabilities=[0.8, 0.2]
    )
    scenarios = [
        (it, *pair)
        for it, *pair in zip("ab", network.probabilities, network.scenarios.values(), strict=True)
    ]
    network = network.replace(columns={"handling_cost": np.ones(5)})
    objective = ["mean(routing)", "worst(routing)"]
    problem = General(
        network, p=3, allocation=allocation, failures=0.02, objective=objective, **LEGS
    )
    every = SETTINGS | {"today": dict.fromkeys(range(5), 0), "revenue": np.zeros((5, 5))}
    expected = truth.front(enumerated(Model(problem, every, scenarios, [0.02] * 5, 0.9)))
    result = metahub.solve(
        problem, algorithm, max_evaluations=20_000 if algorithm in ("mopsa", "epsilon") else 1500
    )
    assert len(expected) > 1
    np.testing.assert_allclose(sorted(result.front.tolist()), expected, rtol=1e-9)
    assert all(len(it.situations) == 8 for it in result.solutions)


@pytest.mark.slow
@pytest.mark.parametrize("text", ["routing", "profit - 0.1*fixed"])
@pytest.mark.parametrize("failures", [None, 0.1])
def test_regret_is_against_each_scenarios_optimum(text, failures):
    rng, network = np.random.default_rng(3), tiny(8, 5)
    growth = dict(zip("abc", rng.uniform(0.1, 3, (3, 5)) ** 3, strict=True))
    network = network.replace(growth=growth, columns={"handling_cost": np.ones(5)})
    every = SETTINGS | {"today": dict.fromkeys(range(5), 0), "revenue": np.full((5, 5), 150.0)}
    more = {"revenue": 150} if "profit" in text else {}
    problem = General(network, p=2, failures=failures, objective=f"regret({text})", **LEGS, **more)
    scenarios = [(name, 1 / 3, flows) for name, flows in network.scenarios.items()]
    model = Model(problem, every, scenarios, [failures or 0] * 5, 0.9)
    outcomes = [risk_truth.situations(problem, it, *model[1:4]) for it in all_designs(model)]
    best = max if more else min
    bests = {
        text: {
            it: best(risk_truth.scenario_mean(text, found, it) for found in outcomes)
            for it in "abc"
        }
    }
    result = metahub.solve(problem, max_evaluations=20_000)
    assert result.risk["scenario_bests"][text] == pytest.approx(bests[text])
    least = min(risk_truth.value(problem.objective[0], found, 0.9, bests) for found in outcomes)
    assert result.objective == pytest.approx(least) and least > 0 and result.maximise == [False]


@pytest.mark.parametrize("name", [*MEASURES, "regret"])
def test_one_scenario_gives_the_value_without_risk(name, cab):
    certain = General(cab, p=3, alpha=0.4)
    problem = General(
        cab.replace(scenarios={"only": cab.flows}), p=3, alpha=0.4, objective=f"{name}(routing)"
    )
    design, optimum = (
        certain.encoding.build(np.array([0, 1, 2])),
        metahub.solve(certain, max_evaluations=50_000),
    )
    loss = certain.evaluate(design) - optimum.objective * (name == "regret")
    assert problem.evaluate(design) == pytest.approx(loss, rel=1e-12)
    if name == "regret":
        assert metahub.evaluate(problem, optimum).objective == 0


def test_of_equally_near_hubs_the_lowest_takes_over():
    places = [[0, 0], [0, 4], [3, 0], [-3, 0], [0, 1]]
    problem = General(
        metahub.Network(np.ones((5, 5)), coordinates=places), p=3, alpha=0.5, failures=0.1
    )
    assert metahub.evaluate(problem, hubs=[1, 3, 2], allocation=[1, 1, 2, 3, 1]).best.backups == [
        2,
        2,
        1,
        1,
        2,
    ]


@pytest.mark.parametrize("allocation", [1, 2])
def test_lanes_are_expected_values(allocation):
    """Their cost is the expected cost, and all flow leaves its origin."""
    network = tiny(3, 7).replace(growth={"a": [1, 2, 3, 1, 1, 1, 1], "b": np.ones(7)})
    problem = General(network, p=3, alpha=1, failures=0.1, allocation=allocation)
    result = metahub.solve(problem, max_evaluations=2000)
    lanes, sent = metahub.results.lanes.lanes_of(result, result.best), Counter()
    assert sum(it.flow * it.distance for it in lanes) == pytest.approx(result.objective)
    for lane in lanes:
        sent[lane.start] += lane.flow
    others = sorted(set(range(7)) - set(result.best.hubs))
    assert [sent[i] for i in others] == pytest.approx(network.outflow[others])


def test_the_design_that_ignores_the_risk_is_the_optimum_of_the_expected_flow(cab):
    problem = General(cab, p=4, alpha=0.4, failures=0.05, objective="worst(routing)")
    result, plain = (
        metahub.solve(it, max_evaluations=200_000) for it in (problem, Median(cab, p=4, alpha=0.4))
    )
    ignored = result.risk["ignored"]
    assert ignored["allocation"] == plain.best.allocation
    assert ignored["objectives"] == pytest.approx([metahub.evaluate(problem, plain).objective])
    assert "planning for risk gains" in str(result) and "worst situation" in str(result)


def test_a_failure_may_not_need_a_missing_link():
    distances = tiny(3, 4).distances.copy()
    distances[3, 1] = distances[1, 3] = np.inf
    problem = General(metahub.Network(np.ones((4, 4)), distances), p=2, alpha=0.5, failures=0.1)
    result = metahub.evaluate(problem, hubs=[0, 1], allocation=[0, 1, 0, 0])
    assert "a link that the network lacks in the situation '1 down'" in result.message
    assert metahub.solve(problem, max_evaluations=3000).objective < 1e6


@pytest.mark.slow
def test_a_seed_repeats_and_a_problem_can_be_pickled():
    network = metahub.generate(32, seed=2).replace(
        growth={"a": np.linspace(0.5, 2, 32), "b": np.ones(32)}
    )
    problem = General(network, p=4, allocation=2, failures=0.05, objective="cvar(routing)")
    first = metahub.solve(problem, seed=3, max_evaluations=20_000)
    again = metahub.solve(pickle.loads(pickle.dumps(problem)), seed=3, max_evaluations=20_000)
    assert first.solutions == again.solutions and "disagree" not in first.message
