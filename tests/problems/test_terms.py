"""A user's terms, and the `general` problem as users meet it."""

import dataclasses
import json
import math
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pytest
from support import LEGS, ROOT, tiny

import metahub
from metahub.core.terms import formula
from metahub.networks.writing import write_folder
from metahub_problems import General, Median
from metahub_problems.engine.evaluation.evaluation import evaluate_designs
from metahub_problems.engine.search.local_search import improve

CAB = "general cab25 --p 4 --alpha 0.4"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solved(cli, *words):
    code, out, err = cli(*words, "--json")
    assert code == 0, err
    return json.loads(out)["solutions"][0]


@pytest.mark.slow
@pytest.mark.parametrize("shape", [{}, {"backbone": "tree"}])
def test_a_trips_cost_has_the_factors_that_the_model_uses(shape):
    metahub.term("paid", over="trips")(lambda flow, cost: flow * cost)
    network, rng = tiny(2, 8), np.random.default_rng(0)
    both = General(network, p=4, objective=["paid", "routing"], **LEGS, **shape)
    alone = General(network, p=4, objective="paid", alpha=0.6, **shape)
    unscaled = General(network, p=4, alpha=0.6, **shape)
    design = both.encoding.random(rng)
    paid, routing = both.evaluate(design)
    assert paid == pytest.approx(routing, rel=1e-12)
    assert alone.evaluate(design) == pytest.approx(unscaled.evaluate(design), rel=1e-12)
    assert metahub.solve(alone).objective == pytest.approx(metahub.solve(unscaled).objective)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--objective acess", "unknown term 'acess'; did you mean 'access'"),
        ("--objective routing+trucks --truck-size 5", "'trucks' needs truck_cost (--truck-cost)"),
        ("--objective routing+trucks --truck-size 0 --truck-cost 1", "truck-size must be at least"),
        ("--toll 3", "uses --toll; it is for congestion"),
        ("--objective access", "uses --alpha"),
        ("--objective routing+covered", "covered is maximised, so covered must be subtracted"),
        ("--objective routing*2", "each weight before its term"),
        ("--objective routing+", "cannot read 'routing+'"),
        ("--objective routing --objective routing", "none twice"),
        ("--objective routing+fixed", "'fixed_cost', which is not a quantity of hubs or a column"),
        ("--objective routing+handling", "needs --handling-cost, or a column handling_cost"),
        ("--limit load", "a limit is SUM=VALUE"),
        ("--limit load=many", "'many' in 'load=many' is not a number"),
        ("--limit load>=5", "goes the wrong way"),
        ("--limit moved=2", "needs today (--today)"),
        ("--limit moved=2 --today none.csv", "none.csv"),
        ("--backbone graph --links 9", "4 hubs take from 3 to 6 links"),
        ("--backbone ring --central 2", "at least 3 central"),
        ("--links 4", "--links needs --backbone graph"),
        ("--bound", "neither a bound nor an exact model"),
    ],
)
def test_bad_input_names_its_cause(words, message, cli):
    code, out, err = cli("solve", CAB, words)
    assert (code, out, err.count("\n")) == (2, "", 1) and message in err


def test_a_limit_that_no_design_meets_is_named_with_its_excess(cli, cab):
    code, _, err = cli(
        "solve", CAB, "--limit longest-spoke=100 --limit hubs=9 --max-evaluations 9999"
    )
    assert code == 3 and "the limit longest-spoke=100 is exceeded by" in err and "hubs=" not in err
    problem = General(cab, p=1, alpha=1, radius=9999, limit={"covered": 9e6})
    assert "covered=9000000 is missed by 459,994" in metahub.solve(problem).message


@pytest.mark.parametrize(
    ("options", "function", "message"),
    [
        (
            {"over": "links"},
            lambda flwo: 1,
            "'flwo', which is not a quantity of links or a column of the distance list; "
            "did you mean 'flow'",
        ),
        ({"over": "link"}, lambda flow: 1, "did you mean 'links'"),
        ({}, lambda flow: 1, "needs over="),
        ({"over": "links", "combine": "min"}, lambda flow: 1, "`combine`"),
        ({"over": "links"}, lambda flow, rate=2: 1, r"needs a \* before its setting 'rate'"),
        ({"over": "hubs"}, lambda lod: 1, "or a column of the node table; did you mean 'load'"),
    ],
)
def test_a_term_that_cannot_be_understood(options, function, message, cab):
    with pytest.raises(metahub.InputError, match=message):
        metahub.term("mine", **options)(function)
        General(cab, p=2, objective="mine")


def raising(load):
    if load > 3e6:
        raise ValueError("too busy")
    return load


SHORT = np.zeros(3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::metahub.Notice")
@pytest.mark.parametrize(
    ("over", "function", "message"),
    [
        ("hubs", raising, r"raised ValueError: too busy \(test_terms.py, line \d+\) for load=\d+"),
        ("spokes", lambda distance: 1 / distance, "raised ZeroDivisionError.* for distance=0"),
        ("links", lambda flow: math.inf * flow, "returned inf, and no finite number, for flow="),
        ("trips", lambda origin: SHORT[origin], "raised IndexError.* for origin=3"),
        ("links", lambda flow: None, "returned None"),
        ("hubs", lambda load: json.loads("?"), "raised JSONDecodeError"),
    ],
)
def test_a_term_that_fails_is_named(over, function, message, cab):
    metahub.term("mine", over=over)(function)
    with pytest.raises(metahub.PluginError, match=f"the term 'mine' {message}"):
        metahub.solve(General(cab, p=2, objective="access+mine"))


def test_what_numba_cannot_compile_still_works(cab):
    def rate():
        return 0.4

    metahub.term("slow", over="links")(lambda flow, distance: rate() * flow * distance)
    with pytest.warns(metahub.Notice, match=r"'slow' runs slowly.*'rate'.*numba.njit"):
        result = metahub.solve(General(cab, p=4, objective="access+slow"), max_evaluations=20_000)
    assert round(result.objective) == 6_725_383_065


RATE = 1.0


def test_a_new_term_or_value_never_compiles_the_engine(cab, monkeypatch):
    metahub.solve(General(cab, p=2, alpha=1), max_evaluations=99)
    kernels = improve, evaluate_designs

    @metahub.term("mine", over="hubs")
    def mine(*, each: int = 2, kind: Literal["one", "ten"] = "one"):
        return RATE * each * (10 if kind == "ten" else 1)

    def value(**settings):
        return metahub.solve(
            General(cab, p=3, objective="mine", **settings), max_evaluations=99
        ).objective

    assert value() == 6
    rows = len(formula._compiled)
    assert value(each=5) == 15 and len(formula._compiled) == rows
    monkeypatch.setitem(globals(), "RATE", 2.0)
    assert value(kind="ten") == 120
    assert [len(kernel.signatures) for kernel in kernels] == [1, 1]


def test_settings_are_flags_with_help(cli):
    @metahub.term("mine", over="hubs", maximize=True)
    def mine(*, price: Annotated[float, "Of a hub.", metahub.Range(0, 9)], seed: int = 1):
        """Something for each hub."""
        return price * seed

    assert solved(cli, "solve general cab25 --p 2 --objective mine --price 3 --term-seed 5")[
        "terms"
    ] == {"mine": 30}
    assert "from 0 to 9" in cli("solve general cab25 --objective mine --price 10")[2]
    assert all(
        text in cli("solve general --help")[1] for text in ("--price", "Of a hub.", "--truck-size")
    )
    listed = cli("list terms")[1]
    assert "sum over hubs, maximised: Something for each hub." in listed and "routing" in listed
    with pytest.raises(metahub.InputError, match="did you mean 'price'"):
        General(tiny(0), objective="mine", prize=3)


@pytest.mark.slow
def test_the_users_own_name_wins_over_a_newer_built_in_one(cab):
    metahub.term("transfer", over="links")(lambda flow: 0.0)
    free = metahub.solve(General(cab, p=3, objective="routing"))
    assert free.objective == pytest.approx(metahub.solve(Median(cab, p=3, alpha=0)).objective)
    plugin = "import metahub\n@metahub.register_problem('general')\nclass Mine(metahub.Problem):\n"
    plugin += "    def evaluate(self, design): return 7\nimport metahub_problems"
    Path("mine.py").write_text(plugin)
    command = "-m metahub solve general cab25 --p 1 --plugin mine.py --json --max-evaluations 1"
    result = json.loads(subprocess.check_output([sys.executable, *command.split()]))
    assert result["solutions"][0]["objectives"] == [7]


@pytest.mark.slow
def test_a_hub_term_reads_any_column_of_the_node_table(cli):
    metahub.term("land", over="hubs")(lambda land_price, x: land_price + x)
    Path("flows.csv").write_text("origin,destination,flow\nA,B,1\nB,C,1\n")
    Path("nodes.csv").write_text(
        "name,x,y,Land price (€),note\nC,1,0,5,a\nA,2,0,9,b\nB,3,0,1,c\n", "utf-8"
    )
    flags = "solve general flows.csv --nodes nodes.csv --p 1 --objective land"
    assert solved(cli, flags)["terms"] == {"land": 4}
    with pytest.warns(metahub.Notice, match="unless a term or --failures asks for land_price"):
        network = metahub.load("flows.csv", nodes="nodes.csv")
        write_folder(network.first(2), "folder")
        assert metahub.load("folder").columns["land_price"].tolist() == [5, 9]
    assert network.digest != network.replace(columns={"land_price": [5, 9, 2]}).digest


@pytest.mark.parametrize("ending", ["json", "csv"])
@pytest.mark.parametrize("backbone", ["tree", "graph --links 8", "ring --central 4", "complete"])
def test_a_stored_design_keeps_its_backbone(backbone, ending, cli):
    flags = f"general cab25 --alpha 0.4 --backbone {backbone}"
    weak = "--algorithm ga --preset paper --max-evaluations 1"
    found = solved(cli, f"solve {flags} --p 6 {weak} --out d.{ending}")
    assert solved(cli, f"evaluate {flags} --design d.{ending}") == found


def test_links_are_given_shown_and_drawn(cab):
    problem = General(cab, p=3, alpha=0.4, backbone="tree", limit="load=9e6")
    hubs, links = ["Boston", "Chicago", "Denver"], [("Boston", "Denver"), ("Chicago", "Boston")]
    assert metahub.evaluate(problem, hubs=hubs).best.backbone == [[2, 3], [3, 7]]
    result = metahub.evaluate(problem, hubs=hubs, backbone=links)
    assert result.best.backbone == [[2, 3], [2, 7]]
    assert all(text in str(result) for text in ("Boston - Denver", "transfer", "at most 9,000,000"))
    trunks = result.plot("map.png").axes[0].collections[-1]
    assert len(trunks.get_segments()) == 2
    with pytest.raises(
        metahub.InputError, match="Boston is linked to Miami, which is not listed as"
    ):
        metahub.evaluate(problem, hubs=hubs, backbone=[links[0], ("Miami", "Boston")])


def test_today_and_allowed_from_files(cli, cab):
    Path("today.csv").write_text("node,hub\nBoston,Boston\nMiami,Denver\nTampa,Memphis\n")
    Path("allowed.csv").write_text("node,hub\nSeattle,Chicago\nSeattle,Atlanta\n")
    found = solved(cli, "solve", CAB, "--today today.csv --limit closed=1 --allowed allowed.csv")
    assert len({2, 7, 12} - set(found["hubs"])) == found["terms"]["closed"] == 1
    assert found["allocation"][22] in (0, 3)
    problem = General(cab, p=2, alpha=1, allowed={"Seattle": "Miami"}, forbid=["Miami"])
    assert metahub.solve(problem).status == "infeasible"
    assert dataclasses.replace(problem, p=3).allowed.tolist() == [[22, 13]]


@pytest.mark.parametrize("algorithm", ["mopsa", "nsga2", "mopso"])
def test_two_objectives_give_a_front(algorithm):
    problem = General(
        tiny(2), p=3, objective=["routing", "covered"], radius=80, backbone="tree", **LEGS
    )
    result = metahub.solve(problem, algorithm, max_evaluations=1500)
    assert result.maximise == [False, True]
    assert all(found.objectives == list(found.terms.values()) for found in result.solutions)


@pytest.mark.slow
def test_a_problem_survives_a_pickle_into_another_process(cab):
    problem = General(cab, p=3, objective="access+trucks", truck_size=1e5, truck_cost=4e4)
    value = metahub.solve(problem, max_evaluations=5000).objective
    Path("problem.pickle").write_bytes(pickle.dumps(problem))
    code = "import metahub, pickle; it = pickle.load(open('problem.pickle', 'rb'))\n"
    code += "print(metahub.solve(it, max_evaluations=5000).objective)"
    assert float(subprocess.check_output([sys.executable, "-c", code])) == value


SCRIPT = """
import metahub
FACTOR = {factor}

@metahub.term("mine", over="hubs", combine="{combine}")
def mine(*, each: float = 1.0):
    return FACTOR * each

case = dict(problem="general", network="cab25", p=3, objective="mine", each=[1, 10])
study = dict(cases=[case], seeds=1, max_evaluations=50)
print([run.result.objective for run in metahub.compare(study, "study", workers={workers}).runs])
"""


@pytest.mark.slow
def test_a_scripts_terms_reach_workers_and_count_in_the_hash():
    for factor, combine, workers, values in (
        (1, "sum", 2, [3, 30]),
        (2, "sum", 1, [6, 60]),
        (2, "max", 1, [2, 20]),
    ):
        code = SCRIPT.format(factor=factor, combine=combine, workers=workers)
        assert json.loads(subprocess.check_output([sys.executable, "-c", code])) == values


@pytest.mark.slow
def test_a_study_file_finds_its_terms_and_tables(cli):
    Path("folder").mkdir()
    Path("folder/allowed.csv").write_text("node,hub\nSeattle,Miami\n")
    Path("folder/study.toml").write_text(
        f"plugins = ['{ROOT / 'problems' / 'examples' / 'direct_shipments.py'}']\n"
        "seeds = 1\nmax_evaluations = 9999\n[[cases]]\nproblem = 'general'\nnetwork = 'cab25'\n"
        "p = 3\nalpha = 0.4\nobjective = 'hub-or-direct'\ndirect_rate = 0\nallowed = 'allowed.csv'"
    )
    assert cli("compare folder/study.toml --workers 2")[0] == 0
    (run,) = metahub.Report.load("study").runs
    assert (run.result.objective, run.result.best.allocation[22]) == (0, 13)
    flags = "--objective routing --objective load --seeds 1 --max-evaluations 300 --workers 1"
    assert "mopsa" in cli("compare", CAB, flags, "--out front")[1]
