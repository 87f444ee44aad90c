"""Giving scenarios and failures, what bad input is told, and where the situations show up."""

import json
import pickle
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import tables
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

import metahub
from metahub.networks.writing import write_folder
from metahub_problems import General
from metahub_problems.engine.risk import memory

SAMPLES = ROOT / "tests" / "samples"
FILES = {
    "flows.csv": "from,to,flow\nA,B,10\nB,C,20\nC,A,30\nC,C,4\nD,A,1\n",
    "years.csv": "from,to,year,flow\nA,B,2030,10\nB,C,2030,20\nA,B,2025,4\nD,C,2025,8\n",
    "nodes.csv": "name,x,y,Outage (a year)\nA,0,0,0.1\nB,3,0,0\nC,0,4,0.02\nD,5,5,0.05\n",
    "growth.csv": "node,low,high\nA,1,4\nB,0.25,9\nC,1,1\n",
    "negative.csv": "node,low,high\nA,1,4\nB,1,-2\n",
    "blank.csv": "node,low,high\nA,,4\n",
    "stranger.csv": "node,low\nA,1\nQuorn,2\n",
    "twice.csv": "node,low\nA,1\na,2\n",
    "same.csv": "node,low,low\nA,1,2\n",
    "words.csv": "node,low\nA,much\n",
    "headless.csv": "A,1,2\nB,2,3\n",
    "long.csv": "node,year,factor\nA,2030,1\nB,2030,3\n",
    "named.csv": "node,scenario,factor\nA,low,1\nA,high,3\n",
    "gap.csv": "from,to,year,flow\nA,B,2030,10\nB,C,,20\n",
}
SOLVE = "solve general flows.csv --nodes nodes.csv --alpha 0.5 --max-evaluations 300"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def grown(**options):
    return metahub.load("flows.csv", nodes="nodes.csv", growth="growth.csv", **options)


def test_growth_factors_scale_each_flow_by_their_geometric_mean():
    with pytest.warns(metahub.Notice, match="leaves out D; their growth factor is 1"):
        network = grown(probabilities="0.75,1/4")
    low, high = network.scenarios.values()
    assert list(network.scenarios) == ["low", "high"] and network.probabilities == (0.75, 0.25)
    assert (low[0, 1], low[1, 2], high[0, 1], high[2, 2], high[3, 0]) == (5, 10, 60, 4, 2)
    assert network.flows == pytest.approx(0.75 * low + 0.25 * high)


def test_a_column_splits_the_rows():
    network = metahub.load("years.csv", nodes="nodes.csv", column="scenario=year")
    assert {name: it.sum() for name, it in network.scenarios.items()} == {"2030": 30, "2025": 12}
    assert network.flows[0, 1] == 7
    with pytest.warns(metahub.Notice, match="--column scenario=year"):
        metahub.load("years.csv", nodes="nodes.csv")


def test_adjustments_reach_every_scenario():
    network = grown(first=3, no_self_flows=True, total_flow=1)
    low, high = network.scenarios.values()
    assert low.shape == (3, 3) and high[2, 2] == 0 and high[0, 1] == pytest.approx(12 * low[0, 1])
    assert network.flows.sum() == pytest.approx(1) == (low + high).sum() / 2


def test_scenarios_from_python():
    flows, places = np.arange(9.0).reshape(3, 3), np.eye(3, 2)
    network = metahub.Network(scenarios={"a": flows, "b": 3 * flows}, coordinates=places)
    assert network.flows == pytest.approx(2 * flows)
    assert network.replace(probabilities={"b": 0, "a": 1}).flows == pytest.approx(flows)
    assert network.replace(name="other").scenarios.keys() == {"a", "b"}
    assert not network.replace(flows=flows).scenarios
    assert pickle.loads(pickle.dumps(network)).digest == network.digest
    swapped = network.replace(scenarios={"a": 3 * flows, "b": flows})
    assert len({network.digest, swapped.digest, network.replace(flows=2 * flows).digest}) == 3
    with pytest.warns(metahub.Notice, match="flows is not used"):
        metahub.Network(flows, coordinates=places, scenarios={"a": 2 * flows})
    with pytest.raises(metahub.InputError, match="scenario 'b' must be finite and not negative"):
        network.replace(scenarios={"a": flows, "b": -flows})


@settings(max_examples=settings().max_examples // 4)
@given(st.integers(0, 10_000), st.integers(3, 6), st.booleans(), st.sampled_from(",;\t"))
def test_a_saved_network_keeps_its_scenarios(seed, n, by_growth, delimiter):
    network, rng = tables.sample(seed, n), np.random.default_rng(seed)
    names, factors = ["2030", "boom, then bust", "İzmir"], rng.uniform(0, 3, (3, n))
    if by_growth:
        rows = [["node", *names], *zip(network.names, *factors.tolist(), strict=True)]
        write_folder(network, "plain")
        path = tables.save(Path("g.csv"), [rows[0], *rows[:0:-1]], delimiter)
        network = metahub.load("plain", growth=path, probabilities=[0.1, 0.2, 0.7])
        assert network.scenarios.growth == pytest.approx(factors)
    else:
        flows = network.flows * factors[:, None] * (factors[:, :, None] > 1)
        network = network.replace(scenarios=dict(zip(names, flows, strict=True)))
    write_folder(network, "saved")
    again = metahub.load("saved")
    assert (list(again.scenarios), again.probabilities) == (names, network.probabilities)
    assert np.array_equal([*again.scenarios.values()], [*network.scenarios.values()])


def test_a_growth_table_may_be_a_frame_or_a_sheet():
    frame = pd.read_csv("growth.csv")
    frame.to_excel("book.xlsx", sheet_name="Outlook", index=False)
    for growth in (frame, frame.set_index("node"), "book.xlsx", "book.xlsx:outlook"):
        assert metahub.load("flows.csv", nodes="nodes.csv", growth=growth).digest == grown().digest


@pytest.mark.parametrize(
    "table",
    [
        "Depot,low,Airports\nA,1,4\nB,0.25,9\n",
        "Standort,low,Airports\nA,1,4\nB,0.25,9\n",
        "low,Airports,node\n1,4,A\n0.25,9,B\n",
        "No,node,low,Airports\n1,A,1,4\n2,B,0.25,9\n",
        "name,x,y,low,Airports\nA,0,0,1,4\nB,3,0,0.25,9\n",
    ],
)
def test_the_scenarios_are_the_columns_of_factors(table):
    Path("growth.csv").write_text(table)
    scenarios = grown().scenarios
    assert list(scenarios) == ["low", "Airports"]
    assert scenarios.growth.tolist() == [[1, 0.25, 1, 1], [4, 9, 1, 1]]


def test_a_scenario_may_be_called_as_a_column_of_the_node_table():
    Path("growth.csv").write_text("node,no,long,x\nA,1,2,3\nB,1,4,5\n")
    assert list(grown().scenarios) == ["no", "long", "x"]


def test_an_index_in_place_of_a_factor_gets_a_note(cli):
    Path("growth.csv").write_text("node,low,high\nA,100,105\n")
    _, shown, _ = cli("inspect flows.csv --nodes nodes.csv --growth growth.csv")
    assert "row 2, column B: the growth factor 100 makes" in " ".join(shown.split())


def test_the_scenarios_of_a_folder_are_never_added_up_or_reweighted():
    options = {"nodes": "nodes.csv", "column": ["scenario=year"], "probabilities": [0.9, 0.1]}
    write_folder(metahub.load("years.csv", **options), "saved")
    assert metahub.load("saved", where=["origin=A"]).probabilities == (0.9, 0.1)
    assert metahub.load("saved", where=["scenario=2025"]).probabilities == (1,)
    with pytest.raises(metahub.InputError, match="saved has scenarios already"):
        metahub.load("saved", growth="growth.csv")
    one = metahub.load("saved", growth="growth.csv", where=["scenario=2025"])
    assert one.scenarios["high"][0, 1] == 4 * 6


def test_a_study_finds_the_growth_table_beside_its_file(monkeypatch):
    Path("study.toml").write_text(
        'algorithms = ["vns"]\nseeds = 1\nmax_evaluations = 50\n[[cases]]\nproblem = "median"\n'
        'network = "flows.csv"\nnodes = "nodes.csv"\ngrowth = "growth.csv"\np = 2\nalpha = 0.5\n'
    )
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert len(metahub.compare("../study.toml", "out", workers=1).runs) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--growth negative.csv", "negative.csv, row 3, column C: the growth factor is -2"),
        ("--growth blank.csv", "blank.csv, row 2, column B: the growth factor is blank"),
        ("--growth stranger.csv", "row 3, column A: 'Quorn' is not a node"),
        ("--growth twice.csv", "row 3, column A: 'a' is listed twice"),
        ("--growth same.csv", "row 1, column C: each scenario needs a header of its own"),
        ("--growth words.csv", "words.csv, row 2, column B"),
        ("--growth headless.csv", "headless.csv needs a header"),
        ("--growth growth.csv --probabilities 0.5,0.4", "add up to 0.9, and not to 1"),
        ("--growth growth.csv --probabilities 1", "1 probabilities for 2 scenarios"),
        ("--growth growth.csv --probabilities 1.5,-0.5", "scenario 'low' is 1.5"),
        ("--growth growth.csv --probabilities half", "'half' in --probabilities is no number"),
        ("--growth growth.csv --probabilities 1e999,0", "'1e999' in --probabilities is no number"),
        ("--growth long.csv", "row 1, column B: the column 'year' holds no growth factors"),
        ("--growth named.csv", "row 1, column B: the column 'scenario' holds no growth factors"),
        ("--failures 2%", "--failures 2% is no plain number; write 5 % as 0.05"),
        ("--probabilities 1", "no scenarios"),
        (
            "--objective worst(routing)",
            "worst(routing) is a risk measure, but nothing is uncertain",
        ),
        ("--failures 0.1 --objective regret(routing)", "compares demand scenarios"),
        ("--failures 0.1 --objective mean(2*cvar(routing))", "cvar stands inside the measure mean"),
        (
            "--failures 0.1 --objective best(routing)",
            "'best' in 'best(routing)' is no risk measure",
        ),
        ("--failures 0.1 --objective mean()", "needs a sum of terms"),
        ("--failures 0.1 --objective mean(routing", "cannot read"),
        ("--failures 0.1 --objective mean(routing)+worst(covered)", "must be subtracted"),
        (
            "--failures 0.1 --objective cvar(routing) --risk-level 90",
            "risk-level must be from 0 to 1",
        ),
        ("--failures 5", "write 5 % as 0.05"),
        ("--failures outrage", "neither a number nor a column"),
        ("--failures 0.4 --p 3", "with 3 hubs, the probabilities of --failures can add up to 1.2"),
        ("--failures 0.1 --p 1", "two hubs or more"),
        ("--failures 0.1 --p 3 --backbone tree", "cannot go with --backbone tree"),
        ("--failures 0.1 --p 3 --backbone ring --central 3", "cannot go with --backbone ring"),
    ],
)
def test_bad_input_names_its_cause_and_place(flags, message, cli):
    code, _, error = cli(SOLVE, flags)
    assert code == 2 and message in " ".join(error.split())


def test_a_blank_scenario_is_refused():
    with pytest.raises(metahub.InputError, match="row 3, column C: the scenario is blank"):
        metahub.load("gap.csv", nodes="nodes.csv", column="scenario=year")


def test_a_model_that_would_not_fit_is_refused_with_its_size(monkeypatch, cab):
    monkeypatch.setattr(memory, "_available", lambda: 2e8)
    network = cab.replace(growth={at: np.ones(25) for at in range(500)})
    with pytest.raises(metahub.InputError, match=r"10,500 situations on 25 nodes.* [\d.]+ GB"):
        metahub.solve(General(network, p=20, alpha=0.4, failures=0.01))


def test_a_stress_test_with_a_column_of_failures(cli):
    flags = "--nodes nodes.csv --alpha 0.5 --hub A --hub B --hub C --growth growth.csv"
    code, out, _ = cli("evaluate general flows.csv", flags, "--failures outage --json --out a.xlsx")
    situations = json.loads(out)["solutions"][0]["situations"]
    assert code == 0 and [(it["name"], it["probability"]) for it in situations[:3]] == [
        ("low, no hub down", pytest.approx(0.44)),
        ("low, A down", 0.05),
        ("low, C down", 0.01),
    ]
    rows = list(openpyxl.load_workbook("a.xlsx")["Situations"].values)
    assert rows[0] == ("situation", "probability", "routing")
    assert [row[2] for row in rows[1:]] == pytest.approx(
        [it["terms"]["routing"] for it in situations]
    )
    again = cli("evaluate general flows.csv --nodes nodes.csv --alpha 0.5 --design a.xlsx --json")
    assert json.loads(again[1])["solutions"][0]["hubs"] == [0, 1, 2]


def test_a_broken_limit_names_the_situation(cli):
    flags = "--nodes nodes.csv --alpha 0.5 --hub A --hub C --growth growth.csv --limit load=100"
    code, out, error = cli("evaluate general flows.csv", flags)
    assert code == 3 and "in the situation 'high'" in " ".join((out + error).split())


def test_other_problems_say_that_they_use_the_expected_flow(cli):
    error = cli(SOLVE.replace("general", "median"), "--p 2 --growth growth.csv")[2]
    assert "'median' uses only the expected flow of the 2 scenario(s)" in " ".join(error.split())


def test_a_users_own_names_keep_their_meaning(cli):
    @metahub.term("worst", over="hubs")
    def worst(*, failures=0.0, risk_level=0.0, growth=0.0, probabilities=0.0):
        return failures + risk_level + growth + probabilities

    flags = "--objective worst --failures 2 --risk-level 30 --growth 400 --probabilities 5000"
    out = cli("evaluate general cab25 --hub Atlanta --json", flags)[1]
    assert json.loads(out)["solutions"][0]["objectives"] == [5432]


@pytest.mark.slow
def test_scenarios_reach_workers_and_count_in_the_hash(tmp_path):
    case = {
        "problem": "general",
        "network": "flows.csv",
        "nodes": "nodes.csv",
        "p": 2,
        "alpha": 0.5,
    }
    case |= {"growth": "growth.csv", "objective": "worst(routing)", "probabilities": [0.9, 0.1]}
    study = {"cases": [case], "algorithms": ["vns"], "seeds": 2, "max_evaluations": 500}
    first = metahub.compare(study, "study", workers=2).runs
    expected = metahub.solve(General(grown(), p=2, alpha=0.5, objective="worst(routing)"))
    assert [it.result.objective for it in first] == [pytest.approx(expected.objective)] * 2
    Path("growth.csv").write_text(FILES["growth.csv"].replace("4", "5"))
    second = metahub.compare(study, "study", workers=1).runs
    assert second[0].key != first[0].key and second[0].result.objective > expected.objective


def test_the_stored_samples_open():
    path = SAMPLES / "result-1-risk.json"
    stored, result = json.loads(path.read_text()), metahub.Result.load(path)
    assert {key: result.to_dict()[key] for key in stored} == stored
    assert "planning for risk" in str(result) and len(result.best.situations) == 8
    for form in ("growth", "column"):
        network = metahub.load(SAMPLES / f"network-2-{form}")
        assert network.probabilities == (0.75, 0.25) and network.scenarios["high"][0, 1] == 60
