"""The page for a decision, driven in a browser."""

import itertools
import json
import re

import numpy as np
import pytest

import metahub
from metahub.results.view import View
from metahub_problems import General, Median, Queue

SCRIPT = "<script>window.hit=1</script>"


def opened(page, result, tmp_path):
    result.save(tmp_path / "design.html")
    page.goto((tmp_path / "design.html").as_uri())


def hubs_shown(page):
    return page.evaluate(
        """[...document.querySelectorAll('.map .hub')].map((hub) => {
            const { e, f } = hub.parentNode.transform.baseVal.consolidate().matrix;
            const { at } = layOut(data.networks[0]);
            return at.findIndex(([x, y]) => Math.hypot(x - e, y - f) < 0.01);
        })"""
    )


def route(page, origin, destination):
    page.select_option("#from", str(origin))
    page.select_option("#to", str(destination))
    return page.locator("#route").inner_text()


@pytest.mark.slow
def test_a_route_a_hub_and_an_alternative(page, tmp_path):
    network = metahub.load("cab25", speed=500, hub_time=2)
    network = network.replace(names=[*network.names[:3], SCRIPT, *network.names[4:]], name=SCRIPT)
    units = {"cost": SCRIPT, "distance": "mi"}
    problem = Median(network, p=3, alpha=0.4)
    result = metahub.solve(problem, today={7: 7}, explain=True, alternatives=2, units=units)
    opened(page, result, tmp_path)
    best, names = result.best, network.names
    assert SCRIPT in page.locator("h1").inner_text() and "saves" in page.locator("h1").inner_text()
    assert page.locator(".proof").inner_text().startswith("Not proved")
    assert hubs_shown(page) == best.hubs

    stops = [22, best.allocation[22], best.allocation[2], 2]
    length = sum(network.distances[leg] for leg in itertools.pairwise(stops))
    figures = f"length {length:,.1f} mi, time {length / 500 + 4:.1f} h."
    assert route(page, 22, 2) == f"{' → '.join(names[it] for it in stops)}: {figures}"
    assert page.locator(".map .route").count() == 1

    page.locator(".map .hub").first.click(force=True)
    assert hubs_shown(page) == best.explanation[0]["runner_up"]["hubs"]
    assert f"without {SCRIPT}" in page.locator("#caption").inner_text()
    page.get_by_role("button", name="Alternative 2").click()
    assert hubs_shown(page) == result.alternatives[1].hubs
    assert " in place of " in page.locator("#caption").inner_text()
    page.get_by_role("button", name="Today", exact=True).click()
    assert hubs_shown(page) == [7] and names[7] in page.locator("#route").inner_text()

    lanes = page.locator("table").last
    lanes.get_by_role("button", name="distance").click()
    distances = [
        float(it.replace(",", "")) for it in lanes.locator("td:last-child").all_inner_texts()
    ]
    assert distances == sorted(distances) and len(distances) == 2 * 22 + 6
    assert page.evaluate("window.hit") is None


@pytest.mark.slow
def test_a_front_on_a_narrow_screen(page, cab, tmp_path):
    result = metahub.solve(Queue(cab, p=3, alpha=0.4), max_evaluations=20_000)
    page.set_viewport_size({"width": 380, "height": 700})
    opened(page, result, tmp_path)
    for point, solution in ((0, result.solutions[0]), (-1, result.solutions[-1])):
        page.locator(".point").nth(point).dispatch_event("click")
        assert hubs_shown(page) == solution.hubs
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    frame, names = page.locator(".map").bounding_box(), page.locator(".name:visible").all()
    boxes = [
        (it["x"], it["y"], it["x"] + it["width"], it["y"] + it["height"])
        for it in (name.bounding_box() for name in names)
    ]
    assert len(boxes) > 5
    assert all(frame["x"] - 2 <= it[0] and it[2] <= frame["x"] + frame["width"] + 2 for it in boxes)
    for a, b in itertools.combinations(boxes, 2):  # up to their white edges
        assert min(a[2] - b[0], b[2] - a[0], a[3] - b[1], b[3] - a[1]) < 4


@pytest.mark.slow
def test_situations_switch_the_map(page, cab, tmp_path):
    result = metahub.evaluate(General(cab, p=3, alpha=0.4, failures=0.1), hubs=[3, 11, 16])
    opened(page, result, tmp_path)
    (situation,) = (it for it in result.best.situations if it["down"] == 11)
    page.select_option("#situation", label=situation["name"])
    assert hubs_shown(page) == [3, 16]
    assert route(page, 21, 16).startswith("San Francisco → Chicago → New York:")


@pytest.mark.slow
def test_routes_on_a_tree_with_two_hubs_a_node_are_those_of_the_model(page, cab, tmp_path):
    problem = General(cab.first(10), p=4, alpha=1, allocation=2, backbone="tree")
    result = metahub.solve(problem, max_evaluations=20_000)
    opened(page, result, tmp_path)
    lengths = page.evaluate(
        """data.networks[0].names.map((_, i) => data.networks[0].names.map((_, j) =>
            along(routeOf(data.designs[0], i, j).nodes, 'distance')))"""
    )
    assert (problem.network.flows * lengths).sum() == pytest.approx(result.objective, rel=1e-5)


def test_the_answer_says_what_is_proved(cab, tmp_path):
    problem = Median(cab.first(10), p=2, alpha=0.4)
    for result, words in (
        (metahub.solve(problem, bound=True), "Proved optimal."),
        (metahub.evaluate(problem, hubs=[0, 1]), "Not optimised."),
    ):
        assert words in metahub.Report.load(result).html()


@pytest.fixture
def islands(cab):
    places = np.vstack([cab.coordinates, [(-157.9, 21.3), (144.8, 13.5)]])
    weights = np.r_[cab.outflow, 1e5, 1e4]
    names = [*cab.names, "Honolulu", "Guam"]
    return metahub.Network(
        np.outer(weights, weights), coordinates=places, geographic=True, names=names
    )


def test_far_nodes_are_drawn_at_the_edge(islands, cab):
    result, mainland = (metahub.solve(Median(it, p=3, alpha=0.4)) for it in (islands, cab))
    view, wanted = View(result, result.best), View(mainland, mainland.best)
    assert np.flatnonzero(view.far).tolist() == [25, 26] and not wanted.far.any()
    assert view.size == pytest.approx(wanted.size, rel=0.05)
    assert ((view.box[0] < view.places) & (view.places < view.box[1])).all()


def test_no_name_overlaps_another_or_leaves_the_map(islands, tmp_path):
    result = metahub.solve(Median(islands, p=12, alpha=0.4), today={"Tampa": "Tampa"})
    figure = result.plot(tmp_path / "map.png")
    figure.draw_without_rendering()
    axes = figure.axes[0]
    boxes = {text.get_text(): text.get_window_extent() for text in axes.texts}
    assert boxes.keys() >= {"Tampa", *(result.nodes[hub] for hub in result.best.hubs)}
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes.values(), 2))
    assert all(axes.bbox.contains(*corner) for box in boxes.values() for corner in box.corners())
    assert sum(line.kind == "trunk" for line in View(result, result.best).lines) == 28


def test_a_sweep_shows_its_hubs_their_gains_and_which_persist(cab, tmp_path):
    case = {"problem": "median", "network": cab, "p": [2, 3, 5], "alpha": 0.4}
    report = metahub.compare(
        {"cases": [case], "algorithms": [{"name": "vns"}], "seeds": 1}, tmp_path, workers=1
    )
    results = [run.result for run in report.runs]
    hubs = [[it.nodes[hub] for hub in it.best.hubs] for it in results]
    two, three, five = (it.objective for it in results)
    rows = report.tables["sweep"].rows
    assert [row[-1] for row in rows] == [", ".join(it) for it in hubs]
    assert [row[2] for row in rows[1:]] == pytest.approx([two - three, (three - five) / 2])
    counts = {row[1]: row[2] for row in report.tables["persistence"].rows}
    assert counts == {hub: sum(hub in it for it in hubs) for hub in itertools.chain(*hubs)}
    data, colours = json.loads(re.search(r'application/json">(.*?)</script>', report.html())[1]), {}
    for design in data["designs"]:
        for hub, colour in zip(design["hubs"], design["tints"], strict=True):
            colours.setdefault(hub, []).append(colour)
    assert (
        all(len(set(it)) == 1 for it in colours.values()) and max(map(len, colours.values())) == 3
    )


@pytest.mark.slow
def test_a_better_design_from_a_further_search_is_named_at_the_top(page, cab, tmp_path):
    with pytest.warns(metahub.Notice, match="better design"):
        result = metahub.solve(Median(cab, p=4, alpha=0.4), max_evaluations=1, explain=True)
    opened(page, result, tmp_path)
    assert "found a better design" in page.locator("header").inner_text()
