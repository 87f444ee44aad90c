"""Real travel times, terms that are only shown, vehicles and units, against plain formulas."""

import itertools
import json
import math
import signal

import openpyxl
import pytest

import metahub
from metahub.base.text import percent, rounded
from metahub.solving import showing
from metahub_problems import General

SPEED, STOP, PROMISE = 500, 1.5, 6
SERVICE = f"--speed {SPEED} --hub-time {STOP} --promise {PROMISE}"


def on_time(network, hub_of, way=lambda first, last: [first, last]):
    total = 0
    for i, j in itertools.product(range(network.n), repeat=2):
        hubs = list(dict.fromkeys(way(hub_of[i], hub_of[j])))
        length = sum(network.distances[leg] for leg in itertools.pairwise([i, *hubs, j]))
        total += network.flows[i, j] * (length / SPEED + STOP * len(hubs) <= PROMISE)
    return total


@pytest.mark.parametrize("problem", ["median", "general", "center"])
def test_a_shown_term_is_reported_and_changes_nothing(problem, cab, cli):
    flags = f"solve {problem} cab25 --p 3 --alpha 0.4 --json"
    (plain,) = json.loads(cli(flags)[1])["solutions"]
    (shown,) = json.loads(cli(flags, SERVICE, "--show on-time")[1])["solutions"]
    assert (shown["objectives"], shown["allocation"]) == (plain["objectives"], plain["allocation"])
    flow = on_time(cab, shown["allocation"])
    assert 0 < flow < cab.flows.sum() and shown["terms"]["on-time"] == pytest.approx(flow)
    assert shown["facts"]["share on time"] == f"{flow / cab.flows.sum():.1%}"


def test_each_hub_on_the_way_adds_its_stop(cab):
    network = metahub.load("cab25", speed=SPEED, hub_time=STOP)
    problem = General(network, p=3, backbone="tree", objective="on-time", promise=PROMISE)
    best = metahub.evaluate(problem, hubs=[3, 8, 16], backbone=[(3, 8), (8, 16)]).best

    def way(first, last):
        return [first, 8, last] if {first, last} == {3, 16} else [first, last]

    assert best.objectives[0] == pytest.approx(on_time(cab, best.allocation, way))


def test_the_most_flow_on_time_is_found():
    network = metahub.load("cab25", first=6, speed=SPEED, hub_time=STOP)
    designs = (
        design
        for hubs in itertools.combinations(range(6), 2)
        for design in itertools.product(*([it] if it in hubs else hubs for it in range(6)))
    )
    result = metahub.solve(General(network, p=2, objective="on-time", promise=PROMISE))
    assert result.objective == pytest.approx(max(on_time(network, it) for it in designs))


def test_lanes_have_their_vehicles_and_units(cli, tmp_path):
    flags = "--show trucks --truck-size 5e4 --truck-cost 3 --show vans --van-size 9e3 --van-cost 2"
    units = "--unit cost=EUR --unit flow=t --unit distance=km"
    files = [it for end in ("xlsx", "csv", "geojson") for it in ("--out", tmp_path / f"d.{end}")]
    out = cli("solve median cab25 --p 3 --alpha 0.4 --json", flags, units, *files)[1]
    terms = json.loads(out)["solutions"][0]["terms"]
    header, *rows = openpyxl.load_workbook(tmp_path / "d.xlsx")["Lanes"].values
    assert header[3:] == ("flow (t)", "distance (km)", "vehicles", "fill", "cost (EUR)")
    for term, size in (("trucks", 5e4), ("vans", 9e3)):
        lanes = [row[3:] for row in rows if (row[2] == "transfer") == (term == "trucks")]
        assert sum(lane[-1] for lane in lanes) == pytest.approx(terms[term])
        for flow, _, count, fill, _ in lanes:
            assert count == math.ceil(flow / size) and fill == pytest.approx(flow / count / size)
    assert "load (t)" in (tmp_path / "d.csv").read_text()
    assert json.loads((tmp_path / "d.geojson").read_text())["units"]["flow"] == "t"
    for end in ("csv", "xlsx"):
        assert cli("evaluate median cab25 --alpha 0.4 --design", tmp_path / f"d.{end}")[0] == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--show on-time --promise 5", "give --speed or --times"),
        ("--show on-time --speed 5", "promise"),
        ("--hub-time 2", "give --speed or --times"),
        ("--speed 0", "speed"),
        ("--promise 5", "add --show on-time"),
        ("--show on-tme", "did you mean 'on-time'"),
        ("--show hubs --promise 5", "--promise"),
        ("--unit EUR", "NAME=VALUE"),
    ],
)
def test_bad_service_flags(flags, message, cli):
    code, _, error = cli("solve median cab25 --p 3 --alpha 0.4", flags)
    assert code == 2 and message in error


def test_numbers_for_people():
    values = (8.5712e9, 999.7e6, 1e6, -2.5e7, 12345.67, 3.5)
    texts = ["8.57 billion", "1 billion", "1 million", "-25 million", "12,346", "3.5"]
    assert list(map(rounded, values)) == texts
    assert list(map(percent, (0.204, 0.0004, 1e-6, 0))) == [
        "20.4 %",
        "0.04 %",
        "under 0.01 %",
        "0.0 %",
    ]


def test_ctrl_c_while_a_term_is_shown_keeps_the_design(cli, monkeypatch):
    monkeypatch.setattr(showing, "given_designs", lambda *_: signal.raise_signal(signal.SIGINT))
    code, out, _ = cli("solve median cab25 --p 3 --alpha 0.4 --json --show on-time", SERVICE)
    assert code == 130 and len(json.loads(out)["solutions"][0]["hubs"]) == 3


@pytest.mark.slow
def test_a_limit_that_breaks_while_a_hub_is_down():
    network = metahub.load("cab25", speed=SPEED, hub_time=STOP)
    best = metahub.solve(General(network, p=3, objective="on-time", promise=PROMISE)).objective
    problem = General(network, p=3, alpha=0.4, limit=f"on-time={0.99 * best}", promise=PROMISE)
    faults = str([it["down_fault"] for it in metahub.solve(problem, explain=True).best.explanation])
    assert "is missed by" in faults and "situation" not in faults
