"""An input that is ignored, or a default that changes the meaning of a limit, gets a note."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from support import ALL, TIERS, scattered, tiny

import metahub
from metahub.networks.writing import write_ap, write_folder
from metahub_problems import Cover, General, Hierarchy, Median, MultiMedian, Queue

pytestmark = pytest.mark.filterwarnings("ignore::metahub.Notice")
INPUTS = ("times", "fixed_costs", "capacities", "service_times", "radii")
FULL = tiny(0).replace(radii=np.full(6, 70))
BARE = FULL.replace(**dict.fromkeys(INPUTS))


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def message(problem):
    return metahub.evaluate(problem, problem.encoding.random(np.random.default_rng(0))).message


def general(network, **settings):
    return General(network, **{"p": 3, "alpha": 0.7} | settings)


@pytest.mark.parametrize(
    ("cls", "settings"),
    [
        *ALL.values(),
        (Queue, {"p": 3, "alpha": 1, "service_time": 2}),
        (general, {}),
        (general, {"objective": "routing+fixed+waiting", "capacitated": True}),
        (general, {"objective": "routing+waiting", "service_time": 2, "limit": "longest-time=200"}),
    ],
)
def test_an_input_gets_a_note_exactly_if_changing_it_changes_nothing(cls, settings):
    problem, rng = cls(FULL, **settings), np.random.default_rng(0)
    designs = np.array([scattered(problem, rng) for _ in range(5)])
    told, before = message(problem), np.column_stack(problem.evaluate_batch(designs))
    for name in INPUTS:
        values = getattr(FULL, name) * (100 if name == "times" else 0.01)
        other = cls(FULL.replace(**{name: values}), **settings)
        same = np.array_equal(before, np.column_stack(other.evaluate_batch(designs)))
        words = "travel times" if name == "times" else name.replace("_", " ")
        assert (f"The network's {words} do not affect" in told) == same, name


@pytest.mark.slow
def test_a_note_reaches_python_the_command_line_and_the_file_once(cli):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = metahub.solve(Cover(BARE.replace(times=FULL.times), p=6, alpha=1), target=0)
    assert [(str(it.message), it.filename) for it in caught] == [(result.message, __file__)]
    np.savetxt("t.csv", 1 - np.eye(25), delimiter=",")
    flags = "cab25 --alpha 1 --radius 24 --times t.csv --out a.json"
    for command in ("solve cover --p 2 --max-evaluations 9", "evaluate cover --hub Denver"):
        code, out, err = cli(command, flags)
        assert code == 0 and (out + err).count("give them as the distances: --distances FILE") == 1
        assert metahub.Result.load("a.json").message == result.message


def test_values_that_come_with_a_benchmark_get_no_note():
    made = metahub.generate(8)
    write_ap(made, "ap.txt")
    write_folder(made, "folder")
    Path("costs.txt").write_text("5\n" * 8)
    quiet = [made, made.first(6), made.replace(name="x"), pickle.loads(pickle.dumps(made))]
    for network in (*quiet, metahub.load("ap.txt"), metahub.load("folder", first=7)):
        assert message(Median(network, p=2)) == ""
    own = (metahub.load(source, fixed_cost_file="costs.txt") for source in ("ap.txt", "folder"))
    for network in (*own, made.replace(fixed_costs=np.ones(8))):
        told = message(Median(network, p=2))
        assert "add --fixed-costs" in told and "capacities" not in told
    assert made.digest == made.replace(fixed_costs=made.fixed_costs).digest


def test_a_plugin_may_read_anything():
    class Mine(Median):
        def evaluate(self, design):
            return self.network.times[0, design[0]]

    @metahub.term("rent", over="hubs", prepare=lambda it, _: {"rates": it.network.fixed_costs})
    def rent(hub, *, rates=None):
        return rates[hub]

    assert message(Mine(FULL, p=2, alpha=1)) == ""
    assert message(general(FULL, objective="routing+rent")) == ""


def test_times_that_are_not_the_networks_get_a_note():
    timed, limit = BARE.replace(times=FULL.times), {"limit": "longest-time=1e4"}
    told = message(general(timed, **limit))
    assert "multiplied by 0.7," in told and told.endswith("give --time-alpha 1.")
    for settings in ({"time_alpha": 0.7}, {"alpha": 1}):
        assert message(general(timed, **limit, **settings)) == ""
    assert "so longest-time uses its distances" in message(general(BARE, **limit, alpha=1))
    tiers = {"p": 4, "central": 2, **TIERS}
    assert "by 0.9 and 0.5," in message(General(timed, backbone="tiers", **tiers, **limit))
    told = message(Hierarchy(timed, **tiers, deadline=1e4))
    assert told.endswith("give --time-alpha-hub 1 --time-alpha-central 1.")
    told = message(Hierarchy(BARE, **tiers, deadline=1e4, time_alpha_hub=0.8))
    assert "deadline uses its distances" in told and told.endswith("give --time-alpha-central 1.")
    assert message(Hierarchy(BARE, **tiers)) == ""


@pytest.mark.parametrize("cls", [Median, MultiMedian])
def test_nearly_all_sites_open(cls):
    def told(cost, **settings):
        network = BARE.replace(fixed_costs=np.full(6, cost))
        problem = cls(network, alpha=0.2, fixed_costs=True, **settings)
        return metahub.solve(problem, max_evaluations=2000).message

    assert told(1e-3).startswith("6 of the 6 possible sites are hubs. Check that the fixed costs")
    assert told(1e6) == told(1e-3, p=6) == told(1e6, require=range(6)) == ""
