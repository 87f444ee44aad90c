"""A term means what its Python function means, on the user's own numbers."""

import itertools
import math
import warnings

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support import scattered

import metahub
from metahub_problems import General

EXPONENT = 0
PAIRS = 1 - np.eye(6)
EVEN = metahub.Network(1.2 * PAIRS, 10 * PAIRS, columns={"alpha": [0.9] * 6})


def value_of(function, over, network=EVEN, **settings):
    metahub.term("mine", over=over)(function)
    problem = General(network, p=3, objective="mine", **settings)
    return metahub.evaluate(problem, allocation=[0, 0, 2, 2, 4, 4]).objective


@pytest.mark.slow
@pytest.mark.filterwarnings("error::metahub.Notice")
@pytest.mark.parametrize(
    ("function", "over", "value"),
    [
        (lambda flow: math.ceil(flow / 1.2), "trips", 30),
        (lambda flow: 1.0 if flow > 1.2 else 0.0, "trips", 0),
        (lambda flow: math.ceil(flow / 1.2), "links", 24),
        (lambda load: 1.0 if load > 12 else 0.0, "hubs", 0),
        (lambda alpha, load: alpha * load, "hubs", 32.4),
    ],
)
def test_a_term_sees_the_numbers_as_they_were_given(function, over, value):
    assert value_of(function, over) == pytest.approx(value, rel=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "value"),
    [
        (lambda load, nodes: load * 2 ** (1 - nodes), 18),
        (lambda nodes: nodes**-1, 1.5),
        (lambda load: math.ceil(100 * load) ** 9, 3 * 1200**9),
        (lambda nodes: math.log(nodes**-1), -3 * math.log(2)),
    ],
)
def test_where_compiled_arithmetic_differs_python_takes_over(function, value):
    with pytest.warns(metahub.Notice, match="'mine' runs slowly, as it gives .* in Python, but"):
        assert value_of(function, "hubs") == pytest.approx(value)


def unset(flow):
    if flow > 10:
        cost = 5.0
    return cost


@pytest.mark.parametrize(
    ("function", "error"),
    [(unset, "UnboundLocalError"), (lambda flow: max(0.0, math.sqrt(flow - 99)), "ValueError")],
)
def test_pythons_error_is_raised_where_compiled_code_would_go_on(function, error):
    with pytest.raises(metahub.PluginError, match=f"the term 'mine' raised {error}"):
        value_of(function, "links")


def test_a_difference_that_only_the_final_design_shows_repeats_the_search(cab):
    @metahub.term("mine", over="hubs")
    def mine(hub, nodes):  # compiled, Chicago seems to be free
        return 50 * (nodes + 1) ** -1 if hub == 3 else 1.0 + hub

    problem = General(cab.first(9), p=1, objective="mine", forbid=[0])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert problem.evaluate([3] * 9) == 0
    with pytest.warns(metahub.Notice, match="it gives 5 in Python, but 0 when compiled"):
        result = metahub.solve(problem)
    assert (result.best.hubs, result.objective) == ([1], 2)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["setting", "global"])
def test_one_bad_value_does_not_slow_the_term_down_for_others(source, monkeypatch):
    def power(nodes, *, exponent: int = 0):
        return nodes ** (exponent + EXPONENT)

    def value(exponent):
        if source == "setting":
            return value_of(power, "hubs", exponent=exponent)
        monkeypatch.setitem(globals(), "EXPONENT", exponent)
        return value_of(power, "hubs")

    with pytest.warns(metahub.Notice, match="runs slowly"):
        assert value(-1) == 1.5
    with warnings.catch_warnings(action="error", category=metahub.Notice):
        assert value(2) == 12


def test_a_text_setting_does_not_drop_the_bounds_check(cab, capfd):
    @metahub.term("mine", over="spokes", prepare=lambda _, given: given | {"rate": np.ones(24)})
    def mine(node, distance, *, rate=None, mode: str = "road"):
        return rate[node] * distance * (1.0 if mode == "road" else 2.0)

    with pytest.raises(metahub.PluginError, match=r"raised IndexError.* for node=24"):
        metahub.solve(General(cab, p=3, objective="mine"))
    assert capfd.readouterr().err == ""


@pytest.mark.slow
def test_a_setting_that_a_flag_of_the_problem_replaces_gets_a_note():
    def power(load, *, p=2.0):
        return load**p

    def scaled(load, *, alpha=2.0):
        return load * alpha

    with pytest.warns(metahub.Notice, match="--p are one setting, so the term gets 3"):
        assert value_of(power, "hubs") == 3 * 12**3
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert value_of(scaled, "hubs", alpha=0.5) == 18  # no other term could be meant
    with pytest.warns(metahub.Notice, match="--alpha are one setting"):
        General(EVEN, p=3, objective="routing+mine", alpha=0.5)


def test_a_column_that_has_a_quantitys_name_gets_a_note():
    with pytest.warns(metahub.Notice, match="hub's own load, and not the column load"):
        assert value_of(lambda load: load, "hubs", EVEN.replace(columns={"load": [1] * 6})) == 36


def items(problem, design, over):
    """The quantities of each item, with each sum of flows rounded once."""
    network, h = problem.network, design.tolist()
    w, nodes = network.flows.tolist(), range(network.n)
    members = {k: [i for i in nodes if h[i] == k] for k in set(h)}
    if over == "spokes":
        return [(float(network.outflow[i]), i) for i in nodes]
    if over == "hubs":
        return [(math.fsum(network.outflow[own]), len(own)) for own in members.values()]
    if over == "links":
        return [
            (math.fsum(w[i][j] for i in members[k] for j in members[m]), k)
            for k, m in itertools.permutations(members, 2)
        ]
    return [(w[i][j], i) for i in nodes for j in nodes]


#: For each kind of item, a sum of flows and a whole number.
ARGUMENTS = {
    "spokes": ("outflow", "node"),
    "hubs": ("load", "nodes"),
    "links": ("flow", "first"),
    "trips": ("flow", "origin"),
}
PARTS = [
    "math.ceil({x} / size)",
    "{x} // size",
    "(7.0 if {x} > size * power else 1.0)",
    "(3.0 if {x} >= size else {x})",
    "{x} ** power",
    "({x} + 1) ** -power",
    "({k} + 1) ** -power",
    "2 ** (1 - {k})",
    "math.ceil({x} + 200) ** 9 / 1e20",
    "({x} % size if {k} % 2 else min({x}, size))",
]


@pytest.mark.slow
@pytest.mark.parametrize("over", ARGUMENTS)
@settings(max_examples=settings().max_examples // 4, phases=[Phase.generate])
@given(seed=st.integers(0, 10_000))
def test_drawn_terms_have_the_values_of_their_plain_functions(over, seed):
    rng = np.random.default_rng(seed)
    formula = " + ".join(rng.choice(PARTS, 2, replace=False)).format(
        **dict(zip("xk", ARGUMENTS[over], strict=True))
    )
    function = eval(f"lambda {', '.join(ARGUMENTS[over])}, *, size=1.0, power=1: {formula}")
    function.__annotations__ = {"size": float, "power": int}
    metahub.term("mine", over=over)(function)
    unit = rng.choice([0.1, 0.7, 1.2, 1 / 3])
    flows = unit * rng.integers(0, 3, (6, 6))
    own = {"size": float(unit * rng.integers(1, 4)), "power": int(rng.integers(1, 4))}
    problem = General(metahub.Network(flows, 10 * PAIRS), p=3, objective="mine", **own)

    def plain(design):
        return pytest.approx(
            sum(function(*item, **own) for item in items(problem, np.array(design), over)),
            rel=1e-10,
        )

    design = scattered(problem, rng)
    assert metahub.evaluate(problem, design).objective == plain(design)
    result = metahub.solve(problem, seed=seed, max_evaluations=600)
    assert result.objective == plain(result.best.allocation)
    assert result.trace[-1][2] == plain(result.best.allocation)  # what the search took it for


@pytest.mark.slow
@pytest.mark.parametrize("backbone", ["complete", "tree"])
@given(seed=st.integers(0, 10_000))
def test_the_search_counts_the_same_pallets_as_a_fresh_evaluation(backbone, seed):
    metahub.term("pallets", over="links")(pallets)
    metahub.term("docks", over="hubs")(docks)
    rng = np.random.default_rng(seed)
    network = metahub.generate(9, seed=seed).replace(flows=1.2 * rng.integers(0, 3, (9, 9)))
    problem = General(network, p=4, objective="pallets+docks", backbone=backbone)
    descent = problem.descent(rng)
    for _ in range(5):
        design = scattered(problem, rng)
        assert descent(design, 10**6)[0] == problem.evaluate(design)


def pallets(flow):
    return math.ceil(flow / 1.2)


def docks(throughput, load_in):
    return math.ceil(throughput / 2.4) + math.ceil(load_in / 3.6)
