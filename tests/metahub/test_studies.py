import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import running, wait_for

import metahub
from metahub.experiments.analysis.statistics import holm
from metahub.experiments.store import Folder

#: An algorithm that logs its runs, and can wait at a gate, fail, or kill its process.
PLUGIN = """
import os, pathlib, time, metahub

HERE = pathlib.Path({here!r})

@metahub.register_algorithm("logged")
class Logged(metahub.Algorithm):
    def search(self, run):
        seed = run.limits.seed
        with open(HERE / "log", "a") as log:
            print(seed, os.getpid(), file=log)
        while (HERE / f"wait-{{seed}}").exists():
            time.sleep(0.02)
        if (HERE / f"die-{{seed}}").exists():
            os._exit(9)
        if (HERE / f"fail-{{seed}}").exists():
            raise RuntimeError("on purpose")
        run.descend(run.problem.encoding.random(run.rng))
"""
QUICK = (
    "compare median cab25 --p 5 --alpha 0.8 --plugin logged.py --algorithm logged "
    "--seeds 6 --max-evaluations 50"
)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("logged.py").write_text(PLUGIN.format(here=str(tmp_path)))


def study(**changes):
    case = {"problem": "median", "network": "cab25", "p": 5, "alpha": 0.8}
    return {
        "cases": [case],
        "algorithms": ["logged"],
        "plugins": ["logged.py"],
        "seeds": 6,
        "max_evaluations": 50,
    } | changes


def log():
    lines = Path("log").read_text().splitlines() if Path("log").exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def designs(report):
    return [(run.case, run.algorithm, run.seed, run.result.solutions) for run in report.runs]


def start(flags):
    return running(f"{QUICK} {flags}")


def saved():
    return len(list(Path("study/runs").glob("[!.]*.json")))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two worker processes on loopback, in a folder of their own."""
    distributed = pytest.importorskip("distributed")
    before = Path.cwd()
    os.chdir(tmp_path_factory.mktemp("workers"))
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, processes=True, **options) as started:
        os.chdir(before)
        yield started.scheduler_address


@pytest.mark.slow
def test_local_workers_run_a_plugin_as_this_process_does():
    serial, local = (metahub.compare(study(), f"{count}", workers=count) for count in (1, 2))
    assert designs(serial) == designs(local) and log()[-1][1] != os.getpid()


@pytest.mark.slow
def test_the_same_designs_everywhere(cluster):
    Path("own.csv").write_text("from,to,flow,km\na,b,1,2\nb,c,3,4\nc,a,5,6\n")
    cases = [
        *study()["cases"],
        {"problem": "center", "network": "own.csv", "p": [1, 2], "alpha": 0.5},
    ]
    plan = study(
        cases=cases,
        algorithms=["logged", "ga", {"name": "vns", "settings": {"delta": [0, 0.1]}}],
        seeds=2,
    )
    with pytest.warns(metahub.Notice):
        ways = {"a": {"workers": 1}, "b": {"workers": 2}, "c": {"scheduler": cluster}}
        serial, local, remote = (
            designs(metahub.compare(plan, out, **way)) for out, way in ways.items()
        )
    assert len(serial) == 3 * 4 * 2 and serial == local == remote
    assert len({pid for _, pid in log()}) >= 3


@pytest.mark.slow
@pytest.mark.parametrize("remote", [False, True])
def test_a_killed_worker_loses_nothing(remote, request):
    Path("wait-3").touch()
    with start(
        f"--scheduler {request.getfixturevalue('cluster')}" if remote else "--workers 2"
    ) as process:
        wait_for(lambda: 3 in dict(log()))
        psutil.Process(dict(log())[3]).kill()
        Path("wait-3").unlink()
        process.communicate(timeout=200)
    assert process.returncode == 0 and saved() == 6
    assert designs(metahub.Report.load("study")) == designs(
        metahub.compare(study(), "serial", workers=1)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("how", "workers"), [("SIGKILL", 1), ("SIGKILL", 2), ("SIGINT", 1), ("SIGINT", 2)]
)
def test_a_killed_command_resumes(how, workers):
    if how == "SIGINT" and sys.platform == "win32":
        pytest.skip("Windows cannot send Ctrl-C to one process")
    Path("wait-6").touch()
    with start(f"--workers {workers}") as process:
        wait_for(lambda: saved() == 5 and 6 in dict(log()))
        if how == "SIGKILL":
            process.kill()
        else:
            process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=100)[1]
    assert how == "SIGKILL" or (process.returncode == 130 and "Traceback" not in errors)
    assert "not run yet" in str(metahub.Report.load("study"))
    for name in ("wait-6", "log"):
        Path(name).unlink()
    report = metahub.compare(study(), "study", workers=1)
    assert [seed for seed, _ in log()] == [6] and len(designs(report)) == 6


@pytest.mark.slow
def test_two_commands_share_a_folder():
    Path("wait-2").touch()
    with start("--workers 1") as first:
        wait_for(lambda: 2 in dict(log()))
        with start("--workers 1") as second:
            assert "Waiting" in second.stderr.readline()
            Path("wait-2").unlink()
            assert [process.wait(100) for process in (first, second)] == [0, 0]
    assert [seed for seed, _ in log()] == [1, 2, 3, 4, 5, 6]


@pytest.mark.slow
def test_failures_are_recorded_and_the_rest_go_on():
    Path("fail-2").touch()
    Path("die-4").touch()
    report = metahub.compare(study(), "study", workers=2)
    errors = {run.seed: run.error for run in report.runs if run.error}
    assert list(errors) == [2, 4] and "on purpose" in errors[2] and "died" in errors[4]
    assert len(metahub.Report.load("study").tables["failures"].rows) == 2


def test_a_full_disk_and_a_damaged_run(monkeypatch):
    real = Path.write_bytes

    def filling(path, data):
        if saved() == 3:
            real(path, data[:9])
            raise OSError(28, "No space left on device")
        return real(path, data)

    with monkeypatch.context() as patch, pytest.raises(metahub.InputError, match="No space left"):
        patch.setattr(Path, "write_bytes", filling)
        metahub.compare(study(), "study", workers=1)
    assert len(list(Path("study/runs").iterdir())) == 3
    (Path("study/runs") / f"{Folder('study').manifest()['runs'][0][3]}.json").write_text("{")
    Path("log").unlink()
    metahub.compare(study(), "study", workers=1)
    assert [seed for seed, _ in log()] == [1, 4, 5, 6]


@pytest.mark.slow
def test_a_change_never_reuses_a_run(cab):
    def runs(**changes):
        Path("log").unlink(missing_ok=True)
        metahub.compare(study(seeds=1, **changes), "study", workers=1)
        return len(log())

    case = study()["cases"][0]
    assert [runs(), runs(), runs(cases=[case | {"label": "renamed", "network": cab}])] == [1, 0, 0]
    assert runs(max_evaluations=51) == runs(cases=[case | {"alpha": 0.7}]) == 1
    assert runs(cases=[case | {"network": cab.replace(flows=cab.flows + 1)}]) == 1
    Path("logged.py").write_text(Path("logged.py").read_text() + "\nSTEP = 2\n")
    assert runs() == 1


NOTEBOOK = """
import functools, sys, metahub

SHIFT = int(sys.argv[1])

def helper(design):
    return float(design.sum() + SHIFT)

@metahub.register_problem("mine")
class Mine(metahub.Problem):
    weight: float

    @functools.cached_property
    def scale(self):
        return self.weight

    def evaluate(self, design):
        return self.scale * helper(design)

@metahub.neighbourhood("fresh")
def fresh(design, problem, rng):
    return problem.encoding.random(rng)

case = {"problem": "mine", "network": "cab25", "p": 2, "weight": 2}
algorithm = {"name": "vns", "operators": [fresh]}
plan = {"cases": [case], "algorithms": [algorithm], "seeds": 2, "max_evaluations": 300}
print([run.result.objective for run in metahub.compare(plan, "study", workers=2).runs])
"""


@pytest.mark.slow
def test_plugins_without_a_file_reach_workers_and_are_hashed():
    first, again, shifted = (
        json.loads(subprocess.check_output([sys.executable, "-c", NOTEBOOK, shift]))
        for shift in "005"
    )
    assert first == again and shifted == [value + 10 for value in first] and saved() == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sedes = 3\n{case}", "did you mean 'seeds'"),
        ("{case}alpah = 1", "did you mean 'alpha'"),
        ("{case}{case}forbid = ['Atlantis']", "case 2: unknown node"),
        ("{case}{case}", "two cases are called"),
        ("{case}first = [9, 1]", "only 1 nodes"),
        ("{case}[[algorithms]]\nname = 'ga'\nsetings = 1", "did you mean 'settings'"),
        ("{case}[[algorithms]]\nname = 'ga'\nsettings.population = [9, 1]", "at least 2"),
        ("time_limit = 'long'\n{case}", "time-limit must be"),
        ("seeds = [1, 1]\n{case}", "no seed twice"),
        ("seeds = 2", "'cases' must be given"),
        ("seeds = = 2", "line 1"),
    ],
)
def test_mistakes_are_reported_before_anything_runs(text, message, cli):
    case = "[[cases]]\nproblem = 'median'\nnetwork = 'cab25'\np = 2\nalpha = 1\n"
    Path("s.toml").write_text(text.format(case=case))
    code, _, err = cli("compare s.toml")
    assert code == 2 and "s.toml" in err and message in err and not Path("study").exists()


def settings_in_study():
    results = map(metahub.Result.load, Path("study", "runs").glob("*.json"))
    return {result.algorithm: result.settings for result in results}


TWO_ALGORITHMS = (
    "compare median cab25 --p 2 --alpha 1 --algorithm vns --algorithm ga --seeds 1 --workers 1 "
    "--max-evaluations 99"
)


def test_a_setting_can_be_for_one_algorithm(cli):
    changes = "--set ga.population=7 --set vns.adaptive=false --set adaptive=true"
    assert cli(TWO_ALGORITHMS, changes)[0] == 0
    ga, vns = map(settings_in_study().get, ("ga", "vns"))
    assert (ga["population"], ga["adaptive"], vns["adaptive"]) == (7, True, False)
    assert "did you mean 'vns'" in cli(TWO_ALGORITHMS, "--set vnss.adaptive=true")[2]


def test_an_operator_that_is_called_like_an_algorithm_keeps_its_settings(cli):
    @metahub.mutation("ga")
    def idle(design, problem, rng, *, size: int = 1):
        return design

    assert cli(TWO_ALGORITHMS, "--operator ga --set ga.size=4")[0] == 0
    assert [it["ga.size"] for it in settings_in_study().values()] == [4, 4]


def test_tables_by_hand():
    @metahub.register_problem("position")
    class Position(metahub.Problem):
        def evaluate(self, design):
            return 100.0 + design[0]

    @metahub.register_algorithm("fixed")
    class Fixed(metahub.Algorithm):
        offset: int = 0

        def search(self, run):
            run.evaluate(run.problem.encoding.build([run.limits.seed + self.offset]))

    case = {"problem": "position", "network": "cab25", "p": 1, "reference": 101, "tolerance": 1}
    algorithms = [{"name": "fixed", "settings": {"offset": [0, 10]}}]
    tables = metahub.compare(
        study(cases=[case], algorithms=algorithms, seeds=5), "study", workers=1
    ).tables
    assert tables["designs"].rows[0][2:9] == pytest.approx(
        [5, 5, 101, 103, 2.5**0.5, 900 / 505, 40]
    )
    assert tables["tests"].rows[0][4:] == [
        100,
        pytest.approx(2 / 252),
        pytest.approx(2 / 252),
        "fixed offset=0",
    ]
    rows = list(csv.DictReader(Path("study/runs.csv").read_text().splitlines()))
    assert [(row["algorithm"], row["seed"], row["objective"]) for row in rows[:2]] == [
        ("fixed offset=0", "1", "101.0"),
        ("fixed offset=10", "1", "111.0"),
    ]
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


@pytest.mark.slow
def test_a_cluster_without_workers_says_what_it_waits_for():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 0, "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(protocol="tcp", host="127.0.0.1", **options) as empty:
        words = "compare center cab25 --p 2 --alpha 1 --seeds 1 --max-evaluations 9 --scheduler"
        with running(f"{words} {empty.scheduler_address}") as process:
            assert any("Waiting for a worker" in line for line in process.stderr)
            empty.scale(1)
            assert process.wait(200) == 0
