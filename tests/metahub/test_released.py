"""Files that a release stored open whole. The samples are never edited."""

import dataclasses
import functools
import json

import openpyxl
import pytest
from support import ROOT

import metahub
from metahub.core import registry
from metahub_problems import MultiMedian

SAMPLES = ROOT / "tests" / "samples" / "release-0.1.0"
LATER = SAMPLES.with_name("release-099cfb4")
RESULTS = [*sorted(SAMPLES.glob("*.json")), *sorted(LATER.glob("*.json"))]


def check_whole(stored, result):
    assert {key: result.to_dict()[key] for key in stored} == stored


@pytest.mark.slow
@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.stem)
def test_a_result_opens_draws_and_prices_as_it_did(path, cab, tmp_path):
    result = metahub.Result.load(path)
    check_whole(json.loads(path.read_text()), result)
    assert result.problem in str(result) and "<table>" in metahub.Report.load(path).html()
    given = {name: value for name, value in result.parameters.items() if value is not None}
    problem = registry.problems.get(result.problem)(cab.first(8), **given)
    for solution in result.solutions:
        again = metahub.evaluate(problem, solution).best
        assert again.objectives == pytest.approx(solution.objectives, rel=1e-12)
        for name, fact in solution.facts.items():
            assert again.facts[name] == (fact if isinstance(fact, str) else pytest.approx(fact))
    if result.solutions:
        assert result.plot(tmp_path / "map.png").axes


@pytest.mark.parametrize(
    ("name", "flags"), [("median", "--alpha 0.4"), ("ring", "--alpha-hub 0.9 --alpha-central 0.6")]
)
def test_a_design_table_is_read(name, flags, cli):
    out = cli(f"evaluate {name} cab25 --first 8 {flags} --json --design", SAMPLES / f"{name}.csv")[
        1
    ]
    stored = metahub.Result.load(SAMPLES / f"{name}.json")
    assert json.loads(out)["solutions"][0]["objectives"] == pytest.approx([stored.objective])


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_design_with_its_links_is_read(ending, cli):
    flags = "--objective access+trucks --truck-size 5000 --truck-cost 2000 --backbone tree --json"
    out = cli(
        "evaluate general cab25 --first 8", flags, "--design", LATER / f"general-tree.{ending}"
    )[1]
    found, stored = (
        json.loads(out)["solutions"][0],
        metahub.Result.load(LATER / "general-tree.json"),
    )
    assert found["objectives"] == pytest.approx([stored.objective])
    assert found["backbone"] == stored.best.backbone


@pytest.mark.parametrize("folder", [SAMPLES, LATER], ids=lambda folder: folder.name)
def test_a_study_opens_with_its_results_and_failures(folder):
    report = metahub.Report.load(folder / "study")
    runs = report.runs
    assert "Runs without a result" in str(report) and "<table>" in report.html()
    assert [bool(run.result) for run in runs] == [True, False, True, False]
    for run in runs:
        stored = json.loads((folder / "study" / "runs" / f"{run.key}.json").read_text())
        assert run.error == stored["error"]
        if run.result:
            check_whole(stored["result"], run.result)


def test_a_network_folder_opens():
    read, made = metahub.load(SAMPLES / "network"), metahub.generate(5, seed=1)
    for name in ("flows", "distances", "fixed_costs", "capacities", "factors"):
        assert getattr(read, name) == pytest.approx(getattr(made, name))


def test_a_result_without_flows_gives_a_workbook(tmp_path):
    with pytest.warns(metahub.Notice, match="lacks the nodes' costs"):
        metahub.Result.load(SAMPLES / "ring.json").save(tmp_path / "a.xlsx")
    assert openpyxl.load_workbook(tmp_path / "a.xlsx")["Nodes"]["A2"].value == "Atlanta"


def assigning(self, network, **settings):
    self.fixed_costs = 1
    MultiMedian.__init__(self, network, **settings)


OWN_FIXED_COSTS = {
    "field": {"fixed_costs": True, "__annotations__": {"fixed_costs": bool}},
    "value": {"fixed_costs": True},
    "property": {"fixed_costs": property(lambda self: 1)},
    "cached": {"fixed_costs": functools.cached_property(lambda self: 1)},
    "assigned": {"__init__": assigning},
}


@pytest.mark.parametrize("form", OWN_FIXED_COSTS)
@pytest.mark.parametrize("way", ["plain", "mixin", "registered"])
def test_a_plugins_own_fixed_costs_keep_their_meaning(form, way, cab):
    def evaluate(self, design):
        return MultiMedian.evaluate(self, design) + 7 * self.fixed_costs

    members = OWN_FIXED_COSTS[form] | {"evaluate": evaluate}
    if way == "mixin":
        cls = type("Mine", (type("Mixin", (), members), MultiMedian), {})
    else:
        cls = type("Mine", (MultiMedian,), members)
    if way == "registered" and form != "assigned":  # a dataclass has its own constructor
        metahub.register_problem("mine")(cls)
    network, design = cab.replace(fixed_costs=[1e6] * 25), [3, 11]
    plain = MultiMedian(network, p=2, alpha=0.4).evaluate(design)
    assert cls(network, p=2, alpha=0.4).evaluate(design) == plain + 7


def test_fixed_costs_are_a_setting_like_any_other_where_no_plugin_has_the_name(cab):
    network, design = cab.replace(fixed_costs=[1e6] * 25), [3, 11]
    plain = MultiMedian(network, p=2, alpha=0.4)
    switched = dataclasses.replace(plain, fixed_costs="yes")
    by_default = type("Mine", (MultiMedian,), {"fixed_costs": True})(network, p=2, alpha=0.4)
    for problem in (switched, dataclasses.replace(switched, alpha=0.4), by_default):
        assert problem.fixed_costs is True
        assert problem.evaluate(design) == plain.evaluate(design) + 2e6
    assert (plain.parameters()["fixed_costs"], switched.parameters()["fixed_costs"]) == (
        False,
        True,
    )
