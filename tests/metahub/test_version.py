"""The version changes whenever seeded results do, and releases are never mixed in a study."""

import contextlib
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
import seeded
from support import ROOT, running, wait_for

import metahub
from metahub.experiments.execution import packing, release, worker
from metahub.experiments.planning.study import read_study

CASE = {"problem": "median", "network": "cab25", "first": 6, "p": 2, "alpha": 0.4}
STUDY = {"cases": [CASE], "seeds": 2, "max_evaluations": 50}
COMPARE = "compare median cab25 --first 6 --p 2 --alpha 0.4 --seeds 2 --max-evaluations 50"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", seeded.RUNS)
def test_seeded_results_change_only_with_the_version(name):
    recorded = seeded.recorded()
    assert recorded["version"] == metahub.__version__, "run: python tests/seeded.py"
    assert seeded.outcome(name) == recorded["runs"][name], (
        "Seeded results have changed. If that is meant, raise the version; see CONTRIBUTING.md."
    )


def test_the_citation_and_the_changelog_have_the_version():
    for file, line in (("CITATION.cff", "version: {}"), ("CHANGELOG.md", "## {}")):
        assert line.format(metahub.__version__) in (ROOT / file).read_text("utf-8").splitlines()


@pytest.mark.parametrize("sample", ["release-0.1.0", "release-099cfb4"])
def test_resuming_an_earlier_releases_study_says_so_and_keeps_it(sample, cli):
    original = ROOT / "tests" / "samples" / sample / "study"
    shutil.copytree(original, "study")
    code, _, err = cli(COMPARE, "--workers 1")
    assert code == 0 and "2 of 2 runs to do" in err
    assert f"made by metahub 0.1.0, and this is {metahub.__version__}" in err
    runs = metahub.Report.load("study").runs
    assert [run.result.metahub_version for run in runs] == [metahub.__version__] * 2
    with warnings.catch_warnings(action="error", category=metahub.Notice):
        metahub.compare(STUDY, "study", workers=1)
    Path("study/study-0.1.0.json").replace("study/study.json")
    assert metahub.Report.load("study").runs == metahub.Report.load(original).runs


@pytest.fixture
def scheduler():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 0, "processes": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(protocol="tcp", host="127.0.0.1", **options) as cluster:
        yield cluster


@contextlib.contextmanager
def dask_worker(cluster, folder):
    """In a process of its own, which finds the packages in this folder first."""
    paths = [str(Path(folder).resolve()), *filter(None, [os.environ.get("PYTHONPATH")])]
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
    command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: cluster.scheduler.workers)
            yield
        finally:
            process.kill()


def copied_operators():
    ignore = shutil.ignore_patterns("__pycache__")
    source = ROOT / "operators" / "metahub_operators"
    return shutil.copytree(source, Path("other", source.name), ignore=ignore)


def other_version():
    """As in 0.1.0, none of today's modules is there."""
    Path("other/metahub").mkdir(parents=True)
    Path("other/metahub/__init__.py").write_text("__version__ = '0.1.0'")
    return f"has metahub 0.1.0, but this study runs on metahub {metahub.__version__}"


def other_layout():
    Path("other/metahub").mkdir(parents=True)
    Path("other/metahub/__init__.py").write_text(f"__version__ = '{metahub.__version__}'")
    return "has other code in metahub than"


def no_metahub():
    Path("other").mkdir()
    Path("other/metahub.py").write_text("raise ModuleNotFoundError('no metahub')")
    return "cannot import metahub"


def other_code():
    with (copied_operators() / "rules.py").open("a") as file:
        file.write("EDITED = True\n")
    return "has other code in metahub_operators"


@pytest.mark.slow
@pytest.mark.parametrize("install", [other_version, other_layout, no_metahub, other_code])
def test_a_worker_with_another_release_is_refused(install, scheduler, cli):
    message = install()
    with dask_worker(scheduler, "other"):
        code, _, err = cli(COMPARE, "--scheduler", scheduler.scheduler_address)
    assert code == 2 and "the worker at tcp://127.0.0.1:" in err and message in err
    assert not list(Path("study/runs").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("install", [other_version, other_code])
def test_one_that_joins_later_is_refused_too(install, scheduler):
    message = install()
    with running(f"{COMPARE} --scheduler {scheduler.scheduler_address}") as process:
        assert any("Waiting for a worker" in line for line in process.stderr)
        with dask_worker(scheduler, "other"):
            assert process.wait(200) == 2 and message in process.stderr.read()
    assert not list(Path("study/runs").iterdir())


@pytest.mark.slow
def test_the_line_ends_of_windows_are_no_other_code(scheduler):
    for path in copied_operators().glob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    with dask_worker(scheduler, "other"):
        runs = metahub.compare(STUDY, "study", scheduler=scheduler.scheduler_address).runs
    assert [bool(run.result) for run in runs] == [True, True]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": "9.0.0"}, "but this study runs on metahub 9.0.0"),
        ({"packages": {"metahub_problems": "0"}}, "has other code in metahub_problems"),
        ({"packages": {"my_plugins": "0"}}, "cannot import my_plugins"),
    ],
)
def test_each_worker_checks_before_its_first_run(change, message, cab, monkeypatch):
    study = read_study(STUDY)
    needed = release.release_of(study)._replace(**change)
    monkeypatch.setattr(packing, "release_of", lambda study: needed)
    with pytest.raises(metahub.MetahubError, match=message):
        worker.run_packed(packing.pack_plugins(study), cab, b"", b"")
