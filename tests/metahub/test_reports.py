"""Reports and figures, with names that are hostile to every format."""

import csv
import json
import os
from pathlib import Path

import numpy as np
import pytest
from support import make

import metahub
from metahub.experiments.table import Table
from metahub.results.view import View
from metahub_problems import Median

NAMES = [
    "<script>window.hit=1</script>",
    "=1+1",
    "50%_$x$",
    "$\\frac{$",
    "\x1b[31m[red]",
    "_a|b",
    "İzmir",
    "北京",
]


@pytest.fixture(scope="module")
def network():
    places = metahub.generate(8).coordinates / 20
    return metahub.generate(8).replace(
        names=NAMES, name=NAMES[0], coordinates=places, geographic=True
    )


@pytest.fixture(scope="module")
def folder(network, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    cases = [
        {"problem": "queue", "network": network, "p": 3},
        {"problem": "median", "network": network, "p": [7, 8]},
    ]
    algorithms = [{"name": "mopsa", "label": NAMES[0]}, {"name": "nsga2", "label": "=1+1"}]
    plan = {"cases": cases, "algorithms": algorithms, "seeds": 2, "max_evaluations": 2000}
    metahub.compare(plan, folder, workers=1)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("spread", [1, 8])
def test_the_map_in_a_browser(page, spread, cab, tmp_path):
    places = (cab.coordinates * (spread, 1) + 180) % 360 - 180
    result = metahub.solve(Median(cab.replace(coordinates=places), p=3, alpha=0.4), today={7: 7})
    metahub.Report.load(result).write(tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    view, svg = View(result, result.best), page.locator(".map")
    assert view.projection.world == (spread > 1)
    expected = (view.places - view.box[[0, 1], [0, 1]]) * (600, -600) / view.size[0]
    assert np.allclose(page.evaluate("layOut(data.networks[0]).at"), expected, atol=1e-3)
    assert [svg.locator(it).count() for it in (".land", ".borders", ".opens", ".closes")] == [
        1,
        1,
        3,
        1,
    ]
    svg.locator("circle").nth(22).hover(force=True)
    assert (
        page.locator(".tip").inner_text().startswith("Seattle")
        and page.locator(".tip").is_visible()
    )
    page.mouse.wheel(0, -100)
    page.wait_for_function("() => document.querySelector('.map').viewBox.baseVal.width < 500")
    page.get_by_title("Zoom out").click()
    assert svg.get_attribute("viewBox").startswith("0 0 600 ")


@pytest.mark.slow
def test_the_page_in_a_browser(page, folder):
    page.goto((folder / "report.html").as_uri())
    sweep, front = (page.locator(".panel").nth(at) for at in (0, 1))
    sweep.locator(".point").last.click()
    assert set(NAMES) - {NAMES[4]} <= set(sweep.locator(".name").all_text_contents())
    result = next(run.result for run in metahub.Report.load(folder).runs)
    captions = set()
    for point in (front.locator(".point").first, front.locator(".point").last):
        point.dispatch_event("click")
        captions.add(front.locator("pre").inner_text())
    assert len(captions) == 2 and any(
        f"{result.front[0, 0]:,.0f}"[:-2] in text for text in captions
    )
    assert NAMES[0] in page.locator("table").first.inner_text()
    assert page.evaluate("window.hit") is None


def test_text_stays_text_in_tables():
    table = Table("t", ["a", "b"], [[name, -1.5] for name in NAMES[:6]])
    assert list(csv.reader(table.csv().splitlines()))[2] == ["'=1+1", "-1.5"]
    assert (
        r"50\%\_\$x\$ & -1.5 \\" in table.latex() and r"\$\textbackslash{}frac\{\$" in table.latex()
    )
    assert "<script" not in table.markdown() and r"\_a\|b" in table.markdown()
    assert "\x1b" not in str(table) and "[red]" in str(table)


def test_text_stays_text_in_a_result(network, tmp_path):
    result = metahub.solve(Median(network, p=8))
    assert "\x1b" not in str(result) and "50%_$x$" in str(result)
    drawn = {text.get_text() for text in result.plot(tmp_path / "map.png").axes[0].texts}
    assert {"50%_$x$", "$\\frac{$", "=1+1"} <= drawn
    for ending in ("csv", "geojson"):
        result.save(tmp_path / f"design.{ending}")
    assert "\n'=1+1,'=1+1,hub" in (tmp_path / "design.csv").read_text()
    features = json.loads((tmp_path / "design.geojson").read_text())["features"]
    assert [feature["properties"]["node"] for feature in features[:8]] == NAMES
    assert (
        features[0]["geometry"]["coordinates"] == network.coordinates[0].tolist()
        and len(features) == 8 + 28
    )


@pytest.mark.slow
def test_report_exports(folder, tmp_path, cli):
    assert (
        cli(
            "report",
            folder,
            "--figures png --figures svg --figures pdf --designs csv --out",
            tmp_path,
        )[0]
        == 0
    )
    for ending, mark in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        files = list((tmp_path / "figures").glob(f"*.{ending}"))
        assert len(files) == 12 and all(file.read_bytes().startswith(mark) for file in files)
    assert len(list((tmp_path / "designs").iterdir())) == 3
    assert {"fronts.tex", "designs.md", "tests.csv", "operators.csv"} <= set(
        os.listdir(tmp_path / "tables")
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["multi-median", "center", "cover-step", "ring", "queue"])
def test_a_saved_result_prints_draws_and_reports(kind, tmp_path, cli):
    result = metahub.solve(make(kind, 0), max_evaluations=3000)
    result.save(path := tmp_path / "r.json")
    assert metahub.Result.load(path) == result
    assert cli("report", path)[1].strip() == str(result) and "<table>" in path.with_suffix(
        ".html"
    ).read_text("utf-8")
    assert (
        cli("report", path, "--plot", tmp_path / "r.svg")[0] == 0
        and (tmp_path / "r.svg").stat().st_size > 5000
    )


SAMPLES = Path(__file__).parent.parent / "samples"


def test_stored_files_of_format_1_open_whole():
    for name in ("ring", "front"):
        path = SAMPLES / f"result-1-{name}.json"
        stored, result = json.loads(path.read_text()), metahub.Result.load(path)
        assert {key: result.to_dict()[key] for key in stored} == stored and "Atlanta" in str(result)
    report = metahub.Report.load(SAMPLES / "study-1")
    assert [(run.algorithm, run.result.best.hubs) for run in report.runs] == [
        ("vns", [1, 4]),
        ("ga", [1, 4]),
    ]
    network = metahub.load(SAMPLES / "network-1")
    assert (network.n, network.factors, network.capacities is not None) == (4, (3, 0.75, 2), True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2}, "upgrade metahub"),
        ({"format_version": None}, "no format_version"),
        ({"nodes": []}, "not a complete"),
        ({"solutions": 3}, "not a complete"),
    ],
)
def test_a_foreign_or_damaged_result_is_refused(changes, message, tmp_path):
    (tmp_path / "r.json").write_text(
        json.dumps(json.loads((SAMPLES / "result-1-ring.json").read_text()) | changes)
    )
    with pytest.raises(metahub.InputError, match=message):
        metahub.Result.load(tmp_path / "r.json")
