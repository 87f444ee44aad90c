"""Explanations, steps and alternatives, against the enumeration of tiny cases."""

import functools
import itertools
import json
import signal

import numpy as np
import openpyxl
import pytest

import metahub
from metahub.solving.questions import pool
from metahub_problems import General, Hierarchy, Median, MultiMedian, Queue

N, ALPHA, TOLL = 7, 0.5, 0.05


def network_of(seed):
    rng = np.random.default_rng(seed)
    places, costs = rng.uniform(0, 100, (N, 2)), rng.uniform(2000, 5000, N)
    return metahub.Network(rng.integers(0, 20, (N, N)), coordinates=places, fixed_costs=costs)


def cost(network, kind, hub_of, hubs):
    d, hub_of = network.distances, np.array(hub_of)
    trips = d[range(N), hub_of][:, None] + ALPHA * d[np.ix_(hub_of, hub_of)] + d[hub_of, range(N)]
    fixed = sum(network.fixed_costs[hub] for hub in hubs) * (kind != "median")
    congestion = TOLL * (np.bincount(hub_of, network.outflow) ** 2).sum() * (kind == "general")
    return (network.flows * trips).sum() + fixed + congestion


@functools.cache
def best_of_each_hub_set(kind, seed):
    network, best = network_of(seed), {}
    for p in range(1, N + 1):
        for hubs in itertools.combinations(range(N), p):
            choices = [[node] if node in hubs else hubs for node in range(N)]
            costs = (cost(network, kind, it, hubs) for it in itertools.product(*choices))
            best[frozenset(hubs)] = min(costs)
    return best


def case(kind, seed, **more):
    """The problem, and the best value of each set of hubs that it allows."""
    network = network_of(seed)
    problem = {
        "median": lambda: Median(network, p=3, alpha=ALPHA, **more),
        "any p": lambda: Median(network, alpha=ALPHA, fixed_costs=True, **more),
        "general": lambda: General(
            network,
            p=3,
            alpha=ALPHA,
            objective="routing+fixed+congestion",
            toll=TOLL,
            power=2,
            **more,
        ),
    }[kind]()
    values = best_of_each_hub_set(kind, seed).items()
    return problem, {hubs: it for hubs, it in values if problem.p in (None, len(hubs))}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["median", "any p", "general"])
def test_the_explanation_and_the_alternatives_agree_with_enumeration(kind, seed):
    problem, values = case(kind, seed)
    result = metahub.solve(problem, explain=True, alternatives=3)
    best, d = result.best, problem.network.distances
    assert [entry["hub"] for entry in best.explanation] == best.hubs
    for entry in best.explanation:
        hub = entry["hub"]
        assert entry["without"] == pytest.approx(
            min(v for it, v in values.items() if hub not in it)
        )
        assert values[frozenset(entry["runner_up"]["hubs"])] == pytest.approx(entry["without"])
        others = [it for it in best.hubs if it != hub]
        hub_of = [
            min(others, key=d[node].item) if own == hub else own
            for node, own in enumerate(best.allocation)
        ]
        assert entry["down"] == pytest.approx(cost(problem.network, kind, hub_of, best.hubs))
    earlier = [frozenset(best.hubs)]
    for _ in range(3):
        different = (it for it in values if all(max(len(it - e), len(e - it)) > 1 for e in earlier))
        earlier.append(min(different, key=values.get))
    assert [frozenset(it.hubs) for it in result.alternatives] == earlier[1:]
    found = [it.objectives[0] for it in result.alternatives]
    assert found == pytest.approx([values[hubs] for hubs in earlier[1:]])


def test_a_required_hub_has_a_runner_up_and_stays_in_the_alternatives():
    problem, values = case("median", 0, require=[2])
    with pytest.warns(metahub.Notice, match="Only 2 of 9 alternatives"):
        result = metahub.solve(problem, explain=True, alternatives=9)
    (entry,) = (it for it in result.best.explanation if it["hub"] == 2)
    assert entry["without"] == pytest.approx(min(v for it, v in values.items() if 2 not in it))
    assert all(2 in it.hubs for it in result.alternatives)


@pytest.mark.parametrize("count", [2, 3, 4])
def test_each_step_is_the_most_valuable_change(count):
    problem, _ = case("median", 1)
    values, goal = best_of_each_hub_set("median", 1), frozenset(metahub.solve(problem).best.hubs)
    hubs = frozenset(sorted(set(range(N)) - goal)[:count])
    distances = problem.network.distances
    today = {it: it if it in hubs else max(hubs, key=distances[it].item) for it in range(N)}
    first, *steps = metahub.solve(problem, today=today, explain=True).best.steps
    assert (first["close"], first["open"]) == ([], [])
    assert first["objective"] == pytest.approx(values[hubs])
    for step in steps:
        sizes = {len(hubs), len(hubs) + np.sign(len(goal) - len(hubs))}
        reachable = [
            it
            for it in values
            if hubs & goal <= it <= hubs | goal and len(it) in sizes and it != hubs
            if len(it - hubs) <= 1 and len(hubs - it) <= 1
        ]
        hubs = hubs - set(step["close"]) | set(step["open"])
        assert hubs == min(reachable, key=values.get)
        assert step["objective"] == pytest.approx(values[hubs])
    assert hubs == goal


def test_a_hub_that_is_down_with_multiple_allocation_and_with_tiers():
    network = network_of(0)
    result = metahub.solve(MultiMedian(network, p=3, alpha=ALPHA), explain=True)
    d = network.distances
    for entry in result.best.explanation:
        hubs = [hub for hub in result.best.hubs if hub != entry["hub"]]
        routes = [d[:, [k]] + ALPHA * d[k, m] + d[m] for k in hubs for m in hubs]
        assert entry["down"] == pytest.approx((network.flows * np.min(routes, axis=0)).sum())
    tiers = Hierarchy(network, p=3, central=2, alpha_hub=0.9, alpha_central=0.6)
    result = metahub.solve(
        tiers, explain=True, today=metahub.evaluate(tiers, hubs=[2], central=[0, 1])
    )
    assert all(it["down"] is None and it["without"] for it in result.best.explanation)


def test_a_given_design_can_have_better_alternatives():
    problem, values = case("median", 2)
    worst = max(values, key=values.get)
    result = metahub.evaluate(problem, hubs=sorted(worst), alternatives=1)
    wanted = min(value for hubs, value in values.items() if len(hubs - worst) > 1)
    assert result.alternatives[0].objectives[0] == pytest.approx(wanted)
    assert "better design" not in result.message


def test_ctrl_c_keeps_what_is_done(monkeypatch):
    search, calls = pool.short_search, itertools.count()

    def interrupted(*arguments, **more):
        if next(calls) == 2:
            signal.raise_signal(signal.SIGINT)
        return search(*arguments, **more)

    monkeypatch.setattr(pool, "short_search", interrupted)
    with pytest.raises(metahub.Interrupted) as caught:
        metahub.solve(case("median", 0)[0], explain=True, alternatives=2)
    result = caught.value.result
    assert len(result.best.explanation) == 2 and not result.alternatives
    assert "runner-up" in str(result) and result.stopped == "interrupt"
    assert "answers are missing" in result.message


def test_a_single_hub_has_no_alternative():
    with pytest.warns(metahub.Notice, match="No alternative turned up"):
        metahub.solve(Median(network_of(0), p=1, alpha=ALPHA), alternatives=2)


def test_the_answers_are_stored_and_shown(cli, tmp_path):
    flags = "solve median cab25 --p 3 --alpha 0.4 --explain --alternatives 2 --unit cost=EUR"
    code, out, _ = cli(flags, "--out", tmp_path / "r.json", "--out", tmp_path / "r.xlsx")
    stored = json.loads((tmp_path / "r.json").read_text())
    assert code == 0 and stored["alternatives"][0].keys() >= {"objectives", "hubs", "allocation"}
    result = metahub.Result.load(tmp_path / "r.json")
    assert result.to_dict() == stored and str(result) == out.strip()
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book["Explanation"]["C1"].value == "cost without it (EUR)"
    assert book["Alternatives"]["B3"].value == pytest.approx(result.alternatives[1].objectives[0])


def test_bad_questions_are_refused_before_the_search(cab):
    with pytest.raises(metahub.InputError, match="--explain needs a single objective"):
        metahub.solve(Queue(cab, p=3, alpha=0.4), explain=True)
    with pytest.raises(metahub.InputError, match="did you mean 'cost'"):
        metahub.solve(Median(cab, p=3, alpha=0.4), units={"costs": "EUR"})
    with pytest.raises(metahub.InputError, match="alternatives"):
        metahub.solve(Median(cab, p=3, alpha=0.4), alternatives=-1)


def test_a_plug_in_keeps_its_own_flags(cli):
    @metahub.register_problem("with-unit")
    class WithUnit(metahub.Problem):
        unit: float = 1.0
        alternatives: int = 0
        speed: float = 0.0

        def evaluate(self, design):
            return self.unit + self.alternatives + self.speed

    flags = (
        "solve with-unit cab25 --p 2 --unit 2 --alternatives 3 --speed 4 --max-evaluations 9 --json"
    )
    result = json.loads(cli(flags)[1])
    assert result["solutions"][0]["objectives"] == [9] and not result["alternatives"]
