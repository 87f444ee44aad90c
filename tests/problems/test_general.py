"""Random mixes of terms, limits and backbones against plain formulas and enumeration."""

import numpy as np
import pytest
import term_truth
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support import TERM_SETTINGS as SETTINGS
from support import scattered, tiny

import metahub
from metahub.core import registry
from metahub_problems import General
from metahub_problems.engine.evaluation.evaluation import apply_reallocation, evaluate_reallocation

BACKBONES = {
    "complete": {"p": 3},
    "complete-free": {},
    "complete-one": {"p": 1},
    "tree": {"backbone": "tree", "p": 4},
    "tree-free": {"backbone": "tree"},
    "graph": {"backbone": "graph", "p": 4, "links": 4},
    "graph-free": {"backbone": "graph", "links": 3},
    "tiers": {"backbone": "tiers", "p": 4, "central": 2, "central_candidates": [1, 2, 3]},
    "ring": {"backbone": "ring", "p": 5, "central": 4},
}
seeds = st.integers(0, 100_000)


def in_use(first, second, flow):
    return 10.0 * (first + 2 * second) if flow > 0 else 0.0


def detour(origin, destination, flow, length, direct):
    return (length - direct) * (flow > 0) + origin - destination / 2


OWN_TERMS = [
    ("in-use", "links", "sum", in_use),
    ("busiest-link", "links", "max", lambda flow: flow),
    ("detour", "trips", "max", detour),
    ("late", "trips", "sum", lambda flow, time: flow * max(time - 90, 0)),
    ("desks", "hubs", "sum", lambda nodes, handling_cost: nodes**2 * handling_cost),
]


@pytest.fixture(autouse=True)
def own_terms():
    for name, over, combine, function in OWN_TERMS:
        metahub.term(name, over=over, combine=combine)(function)


def mix(backbone, seed, n):
    """A problem with a random objective and random limits, and all settings for its formulas."""
    rng, network = np.random.default_rng(seed), tiny(3 * seed + 2 - (seed % 5 == 0), n)
    network = network.replace(columns={"handling_cost": rng.uniform(1, 9, n)})
    shape = BACKBONES[backbone] | ({"require": [1], "forbid": [0]} if seed % 4 == 0 else {})
    every = SETTINGS | {"today": dict(enumerate([0, 1, *rng.integers(2, size=n - 2).tolist()]))}
    every["coverage"] = ("binary", "step", "linear")[seed % 3]
    sample = General(network, objective="hubs", **shape)
    design = term_truth.plain(sample, sample.encoding.random(rng))
    values = term_truth.terms(sample, design, every)[0]
    names = sorted(values.keys() - {"covered"})

    def drawn(most):
        chosen = rng.choice(names, rng.integers(1, most + 1), replace=False)
        parts = [f"{rng.uniform(1, 3) / (abs(values[it]) or 1):.12f}*{it}" for it in chosen]
        return "covered" if rng.random() < 0.1 else "+".join(parts)

    texts = [drawn(3), *(drawn(2) for _ in range(rng.integers(3)))]
    limits = [f"{it}={term_truth.total(it, values) * rng.uniform(0.9, 1.2)}" for it in texts[1:]]
    used = {part.rpartition("*")[2] for text in texts for part in text.split("+")}
    used = [
        registry.terms.get(name)
        for name in used - {"routing"} | ({"access", "transfer"} if "routing" in used else set())
    ]
    flags = {name for term in used for name in term.settings}
    flags |= {"alpha" for term in used if "length" in term.quantities}
    flags |= {"time_alpha" for term in used if "time" in term.quantities}
    if "central" in shape and "alpha" in flags:
        flags = flags - {"alpha"} | {"alpha_hub", "alpha_central"}
    shape |= {name: every[name] for name in flags & every.keys()}
    if rng.random() < 0.2:
        shape["allowed"] = {4: [1, 2, 4], 3: [1, 3]}
    capacitated = rng.random() < 0.2
    return General(
        network, objective=texts[0], limit=limits, capacitated=capacitated, **shape
    ), every


@pytest.mark.slow
@pytest.mark.parametrize("backbone", BACKBONES)
@given(seed=seeds, n=st.integers(6, 10))
def test_the_evaluator_is_the_formula(backbone, seed, n):
    (problem, every), rng = mix(backbone, seed, n), np.random.default_rng(seed)
    for design in (scattered(problem, rng), problem.encoding.random(rng)):
        h, links, parents = term_truth.plain(problem, design)
        (value,), feasible, values = term_truth.price(problem, (h, links, parents), every)
        assert problem.evaluate(design) == pytest.approx(value, rel=1e-11)
        assert (problem.violation(design) == 0) == feasible
        about = problem.describe(design)
        assert about.terms == pytest.approx({name: values[name] for name in about.terms})
        assert about.backbone == sorted(tuple(sorted(link)) for link in links)
        assert feasible or problem.explain(design)


@metahub.kernel
def wander(search, evaluation, moves):
    """Move nodes at random, with only the running totals; every third move is not applied."""
    clusters = evaluation.state.clusters
    evaluation.load(search.incumbent)
    evaluation.update()
    for step, (i, draw) in enumerate(moves):
        a, b = clusters.slot[i], draw % clusters.size
        if a != b and clusters.hubs[a] != i:
            evaluate_reallocation(evaluation, i, b)
            if step % 3:
                apply_reallocation(evaluation, i, b)
    evaluation.store(search.incumbent)


@pytest.mark.slow
@pytest.mark.parametrize("backbone", BACKBONES)
@given(seed=seeds, n=st.integers(6, 16))
def test_running_totals_stay_true(backbone, seed, n):
    (problem, _), rng = mix(backbone, seed, n), np.random.default_rng(seed)
    engine = problem._engine
    search = problem.descent(rng).search
    now = search.descent.evaluator.state.now
    for count in (4, 3000, 9):  # on one workspace, which must follow from design to design
        search.incumbent[:] = scattered(problem, rng)
        wander(search, search.descent.evaluator, rng.integers(n, size=(count, 2)))
        assert now.value == pytest.approx(engine.values(search.incumbent)[0][0], rel=1e-9, abs=1e-7)
        assert now.excess == pytest.approx(engine._evaluation.state.now.excess, rel=1e-9, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("backbone", BACKBONES)
@given(seed=seeds, n=st.integers(6, 16), limit=st.sampled_from([1, 7, 200, 10**9]))
def test_the_descent_reports_the_true_value_and_never_worsens(backbone, seed, n, limit):
    (problem, _), rng = mix(backbone, seed, n), np.random.default_rng(seed)
    search, sign = problem.descent(rng), problem.signs[0]
    for _ in range(4):
        design = scattered(problem, rng)
        before = problem.violation(design), sign * problem.evaluate(design)
        value, violation, used, _ = search(design, limit)
        assert value == pytest.approx(problem.evaluate(design), rel=1e-10)
        assert violation == pytest.approx(problem.violation(design), rel=1e-9, abs=1e-12)
        assert 1 <= used <= limit and violation <= before[0] + 1e-9
        assert violation < before[0] or sign * value <= before[1] + 1e-9 * abs(value)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::metahub.Notice")
@pytest.mark.parametrize("backbone", BACKBONES)
@settings(max_examples=settings().max_examples // 5, phases=[Phase.generate])
@given(seed=seeds)
def test_the_searches_find_the_optimum(backbone, seed):
    problem, every = mix(
        backbone, seed, 6 if backbone.startswith("complete") else 5 + (seed % 4 == 0)
    )
    priced = (term_truth.price(problem, design, every) for design in term_truth.designs(problem))
    best = min((problem.signs[0] * it[0][0] for it in priced if it[1]), default=None)
    for algorithm in ("vns", "ga"):
        result = metahub.solve(problem, algorithm, seed=seed, max_evaluations=100_000)
        found = [problem.signs[0] * solution.objectives[0] for solution in result.solutions]
        assert found == ([] if best is None else [pytest.approx(best, rel=1e-9)])


@pytest.mark.slow
@pytest.mark.parametrize(
    "algorithm",
    ["vns", pytest.param("ga", marks=pytest.mark.xfail(strict=True, reason="it ends 1.5 % above"))],
)
def test_the_busiest_link_under_a_limit_on_trips(algorithm):
    problem, every = mix("complete", 23606, 6)
    priced = (term_truth.price(problem, design, every) for design in term_truth.designs(problem))
    best = min(values[0] for values, feasible, _ in priced if feasible)
    result = metahub.solve(problem, algorithm, max_evaluations=100_000)
    assert result.objective == pytest.approx(best)


@pytest.mark.parametrize("backbone", BACKBONES)
@given(seed=seeds, n=st.integers(6, 10))
def test_operators_and_keys_keep_designs_valid(backbone, seed, n):
    problem = General(tiny(seed, n), objective="hubs", **BACKBONES[backbone])
    rng, encoding = np.random.default_rng(seed), problem.encoding
    design, keys = scattered(problem, rng), metahub.Keys(encoding)
    made = [keys.decode(rng.random((1, keys.size)))[0], *next(encoding.neighbours(design), [])]
    for operator in registry.operators.all().values():
        if operator.parents and operator.supports(problem) and not operator.on_keys:
            mates = [scattered(problem, rng)] * (operator.parents - 1)
            made.append(design := np.atleast_2d(operator(design.copy(), *mates, problem, rng))[0])
    for design in made:
        h, links, _ = term_truth.plain(problem, design)
        joined = {h[0]}
        for _ in links:
            joined |= {hub for link in links if joined & set(link) for hub in link}
        assert joined == set(h) and all(h[hub] == hub for hub in h)
        assert len(set(map(frozenset, links))) == len(links) and encoding.fault(design) is None
        if problem.backbone in ("tree", "graph"):
            assert len(links) == (problem.links or len(joined) - 1)
            again = term_truth.plain(problem, keys.decode(keys.encode(design[None]))[0])
            assert (again[0], set(map(frozenset, again[1]))) == (h, set(map(frozenset, links)))


def test_a_long_descent_pauses_and_goes_on():
    network = metahub.generate(500, seed=1)
    problem = General(network, p=6, objective="covered", radius=300, backbone="tree")
    rng, finished, values = np.random.default_rng(0), False, []
    search, design = problem.descent(rng), problem.encoding.random(rng)
    while not finished:
        value, _, _, finished = search(design, 10**9)
        values.append(value)
        assert value == pytest.approx(problem.evaluate(design), rel=1e-12) and len(values) < 5000
    assert len(values) > 5 and values == sorted(values) and values[0] < values[-1]


@pytest.mark.parametrize("seed", range(8))
def test_a_descent_ejects_three_small_nodes_for_a_large_one(seed):
    places, flows = np.array([0, 100, 10, 46, 47, 48]), np.diag([0, 0, 6, 2, 2, 2])
    network = metahub.Network(flows, abs(places[:, None] - places))
    problem = General(network, p=2, alpha=1, require=[0, 1], limit="load=6")
    design = np.array([0, 1, 1, 0, 0, 0])  # both hubs are full
    problem.descent(np.random.default_rng(seed))(design, 10**6)
    assert design.tolist() == [0, 1, 0, 1, 1, 1]


@pytest.mark.parametrize("name", ["allowed", "today"])
def test_an_empty_array_of_pairs_is_refused(name, cab):
    with pytest.raises(metahub.InputError, match=f"{name} lists no node"):
        General(cab, p=3, alpha=0.4, **{name: np.empty((0, 2), int)})


def test_some_trees_are_reached_only_by_rewiring():
    problem, _ = mix("tree-free", 65536, 6)
    usual = metahub.solve(problem, max_evaluations=100_000)
    others = [name for name in usual.operators if name != "rewire"]
    assert (
        usual.objective
        < 0.95 * metahub.solve(problem, operators=others, max_evaluations=100_000).objective
    )
