"""Designs with several hubs a node, one-way links or bypassing flow: shown, stored, given back."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from support import tiny

import metahub
from metahub import InputError, Notice
from metahub.results import bypassing
from metahub.results.lanes import lines_of
from metahub.solving.ties import break_ties
from metahub_problems import General, Median, MultiMedian

pytestmark = pytest.mark.filterwarnings("ignore::metahub.Notice")
SAMPLE = Path(__file__).parent.parent / "samples" / "result-1-routes.json"
NETWORK = metahub.Network(tiny(0, 7).flows, tiny(0, 7).distances, names="abcdefg")
ORDER = np.ix_(*[[4, 6, 0, 3, 1, 5, 2]] * 2)
SHUFFLED = metahub.Network(NETWORK.flows[ORDER], NETWORK.distances[ORDER], names="egadbfc")
HUB_OF = dict(zip("abcdefg", "aacceeg", strict=True))
FURTHER = {"b": "e", "d": "g", "f": "a", "a": "g"}
CYCLE = ["ac", "ce", "eg", "ga"]
TYPICAL = float(np.median(NETWORK.distances))
BYPASSING = {"objective": "profit", "revenue": TYPICAL * 1.2, "direct_rate": 1.2}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def general(network=NETWORK, **settings):
    return General(network, **{"p": 4, "alpha": 0.5} | settings)


def given(problem, backbone=None, **parts):
    links = None if backbone is None else [list(link) for link in backbone]
    return metahub.evaluate(problem, allocation=HUB_OF, backbone=links, **parts)


def table(text):
    Path("table.csv").write_text(text)
    return "table.csv"


def sheet(result, name):
    result.save("book.xlsx")
    return list(openpyxl.load_workbook("book.xlsx")[name].values)[1:]


def test_the_sample_opens_whole():
    stored, result = json.loads(SAMPLE.read_text()), metahub.Result.load(SAMPLE)
    assert {key: result.to_dict()[key] for key in stored} == stored
    best = result.best
    assert best.directed and best.hubs_a_node == 2 and set(best.bypassing) == {"direct", "unserved"}
    for words in ("one-way links", "further nodes", "links dropped", "flow not served today"):
        assert words in str(result)
    result.plot("map.png")
    result.save("map.geojson")
    features = json.loads(Path("map.geojson").read_text())["features"]
    kinds = {it["properties"].get("kind") for it in features}
    assert kinds == {None, "access", "further", "one-way", "direct", "unserved"}


@pytest.mark.parametrize(
    "damage", [{"links": [[0, 99]]}, {"direct": [1.0]}, {"bypassing": {"direct": {"count": 1}}}]
)
def test_a_damaged_result_is_refused(damage):
    stored = json.loads(SAMPLE.read_text())
    stored["solutions"][0] |= damage
    Path("bad.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match="not a complete metahub result"):
        metahub.Result.load("bad.json")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "parts"),
    [
        ({"allocation": 2}, {}),
        ({"allocation": 2, "backbone": "tree"}, {"backbone": CYCLE[:3]}),
        ({"allocation": 2, "backbone": "graph", "links": 4}, {"backbone": CYCLE}),
        ({"allocation": 2, "backbone": "graph"}, {"backbone": [*CYCLE, "ae"]}),
        ({"allocation": 2, "backbone": "tiers", "central": 2}, {"central": ["c", "g"]}),
        ({"allocation": 2, "backbone": "ring", "central": 4}, {"central": list("aecg")}),
        ({"allocation": 2, "backbone": "directed"}, {"backbone": [*CYCLE, "ca"]}),
        ({"allocation": 2, "backbone": "directed", **BYPASSING}, {"backbone": []}),
        ({"allocation": "multiple"}, {}),
        ({"allocation": "multiple", "backbone": "directed"}, {"backbone": CYCLE}),
        ({"backbone": "directed"}, {"backbone": CYCLE, "further_hubs": {}}),
    ],
)
def test_a_design_comes_back_from_every_file(settings, parts):
    result = given(general(**settings), **{"further_hubs": FURTHER} | parts)
    for name in (files := ("design.json", "design.csv", "design.xlsx")):
        result.save(name)
    for network in (NETWORK, SHUFFLED):
        problem = general(network, **settings)
        for source in (*files, result.to_frame()):
            again = metahub.evaluate(problem, source, today=source)
            assert [again.objective, *again.today["objectives"]] == pytest.approx(
                [result.objective] * 2
            )
            assert len(again.best.links) == len(result.best.links)
            assert len(again.best.backbone) == len(result.best.backbone)
    started = metahub.solve(problem, start="design.csv", max_evaluations=1)
    assert started.objective == pytest.approx(result.objective)


def test_further_hubs_give_the_cheapest_routes():
    d, index = NETWORK.distances, NETWORK.index
    hubs = [{index(HUB_OF[it]), index(FURTHER.get(it, HUB_OF[it]))} for it in "abcdefg"]
    costs = [
        min(d[i, k] + 0.5 * d[k, m] + d[m, j] for k in hubs[i] for m in hubs[j])
        for i, j in np.ndindex(7, 7)
    ]
    result = given(general(allocation=2), further_hubs=FURTHER)
    assert result.objective == pytest.approx(np.vdot(NETWORK.flows, costs))
    assert "4 of 7" in str(result) and result.to_frame().further_hubs.tolist()[:3] == ["g", "e", ""]


def test_a_node_may_have_several_rows_unless_allocation_is_single():
    rows = "".join(f"{node},{hub}\n" for node, hub in (*HUB_OF.items(), *FURTHER.items()))
    path, expected = table("node,hub\n" + rows), given(general(allocation=2), further_hubs=FURTHER)
    assert metahub.evaluate(general(allocation=2), path).best == expected.best
    lists = {node: [hub, FURTHER.get(node, hub)] for node, hub in HUB_OF.items()}
    for today in (path, lists):
        problem = general(allocation=2, today=today, limit="moved=0")
        found = given(dataclasses.replace(problem))
        assert found.today["objectives"] == pytest.approx([expected.objective]) and found.solutions
    for attempt in (
        lambda: metahub.evaluate(general(), path),
        lambda: general(today=path),
        lambda: given(general(backbone="tree"), today=path),
        lambda: given(Median(NETWORK, p=4, alpha=0.5), today=path),
    ):
        with pytest.raises(InputError, match=r"table.csv.*9.*b is given two hubs"):
            attempt()


def test_too_many_hubs_are_refused_but_cut_from_a_start():
    wide = given(general(allocation=3), further_hubs={"b": ["c", "e"]})
    with pytest.raises(InputError, match=r"b uses 3 hubs.*allows 2; give --allocation 3"):
        metahub.evaluate(general(allocation=2), wide)
    with pytest.warns(Notice, match="farthest further hubs are left out"):
        started = metahub.solve(general(allocation=2), start=wide, max_evaluations=1)
    assert len(started.best.links) == 8


def test_a_result_of_multi_median_still_suits_single_allocation():
    earlier = metahub.evaluate(MultiMedian(NETWORK, p=4, alpha=0.5), hubs=list("aceg"))
    assert metahub.evaluate(general(), earlier).best.allocation == earlier.best.allocation
    assert "further" not in str(earlier) and "hubs_a_node" not in earlier.to_dict()["solutions"][0]


@pytest.mark.parametrize("allocation", [1, 2, "multiple"])
@pytest.mark.parametrize("backbone", ["tree", "graph"])
def test_the_model_is_relaxed_for_today(allocation, backbone):
    further = FURTHER if allocation != 1 else None
    today = given(general(allocation=allocation, backbone="directed"), CYCLE, further_hubs=further)
    result = given(general(backbone=backbone, today=today), CYCLE[:3])
    assert result.today["objectives"] == pytest.approx([today.objective])
    changes = sheet(result, "Changes")
    links = [(change, start + end) for kind, change, start, end in changes if "link" in kind]
    assert links == [("added", "ca"), ("added", "ec"), ("added", "ge"), ("dropped", "ga")]
    assert allocation != 2 or ("connection", "dropped", "b", "e") in changes
    with pytest.raises(InputError, match="from a to c runs one way"):
        metahub.evaluate(general(allocation=allocation, backbone=backbone), today)


def test_free_links_cost_what_as_many_given_links_do():
    free, counted = (given(general(backbone="graph", links=it), CYCLE) for it in (None, 4))
    assert free.objective == pytest.approx(counted.objective)


def test_linked_to_runs_both_ways():
    path = table("hub,linked_to\na,c\nc,e\ne,g\ng,\n")
    with pytest.warns(Notice, match="one_way_to gives one-way links"):
        assert len(metahub.evaluate(general(backbone="directed"), path).best.backbone) == 6
    path = table("hub,linked_to,one_way_to\na,c,\nc,,e\ne,,g\ng,,a\n")
    assert len(metahub.evaluate(general(backbone="directed"), path).best.backbone) == 5


def test_a_pair_without_a_route_is_named():
    problem = general(backbone="directed")
    assert "no route for the flow from c to b" in given(problem, CYCLE[:3]).message
    today = table("hub,one_way_to\na,c\nc,e\ne,g\ng,\n")
    result = given(problem, CYCLE, today=today)
    assert "no route for the flow from " in result.today["fault"]
    assert result.today["reallocated"]["objectives"][0] > 0


def test_todays_hubs_are_reallocated_with_further_hubs():
    today = given(general(allocation=2, p=None), today=table("hub\na\nc\ne\n")).today
    best = metahub.solve(general(allocation=2, p=3, require=list("ace")), max_evaluations=5000)
    assert today["reallocated"]["objectives"] == pytest.approx([best.objective])


def test_only_the_largest_pairs_are_stored(monkeypatch):
    whole = given(general(**BYPASSING)).best
    for way, pairs in whole.bypassing.items():
        assert sum(it[2] for it in pairs["largest"]) == pytest.approx(sum(getattr(whole, way)))
    monkeypatch.setattr(bypassing, "MOST_PAIRS", 2)
    result = given(general(**BYPASSING))
    pairs = result.best.bypassing["direct"]
    assert [it[2] for it in pairs["largest"]] == [
        it[2] for it in whole.bypassing["direct"]["largest"][:2]
    ]
    assert sheet(result, "Direct")[0][-1] == f"These are the 2 largest of {pairs['count']} pairs."


def test_each_lane_is_on_one_line():
    result = given(general(allocation=2, backbone="directed"), CYCLE, further_hubs=FURTHER)
    flow = sum(line.flow for line in lines_of(result, result.best))
    assert flow == pytest.approx(sum(lane[2] for lane in result.best.lanes))


@pytest.mark.parametrize("allocation", [2, 3, "multiple"])
def test_breaking_ties_keeps_connections_and_links(allocation):
    problem = general(allocation=allocation, backbone="directed", **BYPASSING)
    encoding, rng = problem.encoding, np.random.default_rng(0)
    for _ in range(20):
        design = encoding.scatter(encoding.random(rng), rng)
        (settled,) = break_ties(problem, design[None].copy())
        assert problem.evaluate(settled) == pytest.approx(problem.evaluate(design))
        assert np.array_equal(encoding.links(settled), encoding.links(design))
        for node in range(7):
            before, after = (set(encoding.hubs_of(it, node)) for it in (design, settled))
            assert before == after or len(before) == len(after) == 1


def test_the_command_line_takes_tables(cli):
    model = "general cab25 --alpha 0.4 --allocation multiple --backbone directed --json"
    first = json.loads(cli(f"solve {model} --p 5 --max-evaluations 3000 --out d.csv")[1])
    for command in (
        f"evaluate {model} --design d.csv --today d.csv",
        f"solve {model} --p 5 --max-evaluations 1 --start d.csv",
    ):
        code, out, _ = cli(command)
        assert not code
        assert json.loads(out)["solutions"][0]["objectives"] == first["solutions"][0]["objectives"]
    assert cli("report", SAMPLE, "--out page.html")[0] == 0
    assert "one-way" in Path("page.html").read_text()
