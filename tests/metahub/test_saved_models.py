"""`--save-model`, and `solve` on such a file."""

import json
import shutil
from pathlib import Path

import pytest
from support import ROOT

FLAGS = "median data/parcels.csv --nodes data/cities.csv --today data/today.csv --p 3 --alpha 0.6"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "old" / "data")
    (tmp_path / "old" / "models").mkdir()
    monkeypatch.chdir(tmp_path / "old")


def solved(cli, *words):
    code, out, error = cli("solve", *words, "--json")
    assert code == 0, error
    return json.loads(out)


def test_a_model_moves_with_its_files(cli, tmp_path, monkeypatch):
    first = solved(cli, FLAGS, "--explain --forbid Paris --out r.csv --save-model models/m.toml")
    assert str(tmp_path) not in Path("models/m.toml").read_text()
    Path("r.csv").unlink()
    monkeypatch.chdir(tmp_path)
    Path("old").rename("new")
    again = solved(cli, "new/models/m.toml")
    assert all(again[key] == first[key] for key in ("parameters", "solutions", "today"))
    assert Path("new/r.csv").exists()


def test_the_command_line_wins(cli):
    solved(cli, FLAGS, "--explain --forbid Paris --forbid Lyon --save-model m.toml")
    result = solved(cli, "m.toml --p=4 --forbid Wien --no-explain --save-model n.toml")
    assert (result["parameters"]["p"], result["parameters"]["forbid"]) == (4, ["Wien"])
    assert "explanation" not in result["solutions"][0]
    assert solved(cli, "n.toml")["solutions"] == result["solutions"]
    assert solved(cli, "n.toml --no-explain")["solutions"] == result["solutions"]


@pytest.mark.slow
def test_a_model_brings_its_plug_in_and_takes_another_network(cli):
    Path("mine.py").write_text(
        "import metahub\nmetahub.term('rent', over='hubs')(lambda hub, *, rate=1.0: rate * hub)"
    )
    flags = "general cab25 --p 2 --objective rent --rate 3 --plugin mine.py"
    assert solved(cli, flags, "--save-model models/m.toml")["solutions"][0]["objectives"] == [3]
    assert len(solved(cli, "models/m.toml data/parcels.csv --nodes data/cities.csv")["nodes"]) == 12


def test_the_stored_sample_runs(cli):
    assert "run it with: metahub solve" in cli("compare", ROOT / "tests/samples/model-1.toml")[2]
    result = solved(cli, ROOT / "tests" / "samples" / "model-1.toml")
    assert len(result["alternatives"]) == 1 and result["units"] == {"cost": "EUR"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("problem = ", "m.toml is not valid TOML"),
        ("format_version = 2", "upgrade metahub"),
        ("format_version = '1'", "must be a whole number"),
        ("[flags]\np = 3", "must name its problem"),
        ("problem = 'median'\n[flag]", "did you mean 'flags'"),
        ("problem = 'median'\n[flags]\nalpah = 1", "did you mean 'alpha'"),
        ("problem = 'median'\n[files]\nnetwork = 3", "is no path"),
        ("[[cases]]", "metahub compare m.toml"),
    ],
)
def test_a_bad_model_is_refused(text, message, cli):
    Path("m.toml").write_text(text)
    code, _, error = cli("solve m.toml")
    assert code == 2 and message in error


def test_saving_spares_a_study_and_a_model_that_works(cli):
    study = Path("data/study.toml").read_text()
    code, _, error = cli("solve", FLAGS, "--save-model data/study.toml")
    assert code == 2 and "no saved model" in error and Path("data/study.toml").read_text() == study
    solved(cli, FLAGS, "--save-model m.toml")
    assert cli("solve m.toml --algorithm typo --save-model m.toml")[0] == 2
    solved(cli, "m.toml --p 2 --save-model m.toml")
    assert solved(cli, "m.toml")["parameters"]["p"] == 2
