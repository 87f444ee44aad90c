"""The cache of compiled code, from process to process."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

HEAD = "from metahub import kernel\n"
OUTER = f"""{HEAD}
import constants
from constants import FIRST, Pair
from inner import helper

@kernel
def total(x):
    return x + FIRST + constants.SECOND + helper()

@kernel
def left(pair):
    return pair.left
"""
CONSTANTS = """
import collections
FIRST, SECOND, THIRD = {}, {}, {}
Pair = collections.namedtuple("Pair", "left right")
"""
INNER = (
    HEAD
    + "from constants import THIRD\n@kernel(inline=True)\ndef helper():\n    return THIRD + {}\n"
)
REPORT = "print(outer.total({}), len(outer.total.stats.cache_hits))"


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "outer.py").write_text(OUTER)
    (tmp_path / "inner.py").write_text(INNER.format(0))
    (tmp_path / "constants.py").write_text(CONSTANTS.format(1, 10, 100))
    return tmp_path


def start(code):
    command = [sys.executable, "-B", "-c", f"import outer\n{code}"]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def output(process):
    out = process.communicate()[0]
    assert process.returncode == 0
    return out.strip()


def total(before=""):
    """The kernel's value, and 1 if it came from the cache."""
    return output(start(before + REPORT.format(0)))


@pytest.mark.slow
def test_every_edit_renews_the_cache(project):
    assert (total(), total()) == ("111 0", "111 1")
    for values in ((2, 10, 100), (2, 20, 100), (2, 20, 200)):
        (project / "constants.py").write_text(CONSTANTS.format(*values))
        assert total() == f"{sum(values)} 0"
    (project / "inner.py").write_text(INNER.format(1000))
    assert (total(), total()) == ("1222 0", "1222 1")
    assert len(list(project.rglob("*.nbc"))) == 1


JITABLE = """
from numba.extending import register_jitable
@register_jitable
def helper():
    return {}
"""


@pytest.mark.slow
def test_an_edit_to_a_helper_that_is_only_jitable_renews_the_cache(project):
    for value in (1000, 2000):
        (project / "inner.py").write_text(JITABLE.format(value))
        assert (total(), total()) == (f"{value + 11} 0", f"{value + 11} 1")


@pytest.mark.slow
def test_code_that_was_loaded_before_an_edit_is_not_kept_as_the_new(project):
    edit = f"open('inner.py', 'w').write({INNER.format(1000)!r})\n"
    assert (total(edit), total()) == ("111 0", "1111 0")


@pytest.mark.slow
@pytest.mark.parametrize("file", ["structs.py", "struct_types.py", "unchecked.py"])
def test_an_edit_to_the_code_for_structs_renews_the_cache(file, project):
    # The copy in the working folder is the one that gets imported.
    shutil.copytree(ROOT / "metahub", "metahub", ignore=shutil.ignore_patterns("__pycache__"))
    (project / "outer.py").write_text(
        f"{HEAD}from metahub.jit import Struct\nclass Box(Struct):\n    x: int\n"
        "@kernel\ndef total(box):\n    return box.x\n"
    )
    report = REPORT.format("outer.Box(x=5)")
    assert [output(start(report)) for _ in range(2)] == ["5 0", "5 1"]
    with open(project / "metahub" / "jit" / file, "a") as edited:
        edited.write("EDITED = True\n")
    assert output(start(report)) == "5 0"


@pytest.mark.slow
def test_the_order_of_a_named_tuples_fields_counts(project):
    (project / "outer.py").write_text(OUTER.replace("FIRST, Pair", "FIRST"))
    code = "print(outer.left(outer.constants.Pair(left=1, right=2)))"
    assert output(start(code)) == "1"
    path = project / "constants.py"
    path.write_text(path.read_text().replace("left right", "right left"))
    assert output(start(code)) == "1"


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_file_is_replaced(ending, project):
    total()
    for damage in (lambda old: b"", lambda old: old[:-40] + bytes(20) + old[-20:]):
        (path,) = project.rglob(f"*.{ending}")
        path.write_bytes(damage(path.read_bytes()))
        assert total() == "111 0"
    assert total() == "111 1"


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_failed_write_neither_stops_the_run_nor_revives_old_code(project):
    total()
    (project / "inner.py").write_text(INNER.format(1000))
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2048, 2048))\n"
    assert (total(full_disk), total(), total()) == ("1111 0", "1111 0", "1111 1")


@pytest.mark.slow
def test_two_processes_may_fill_one_cache_at_once(project):
    # Both read the empty index before either writes: the worst order that a race can take.
    meet = """
import os, pathlib, time
from metahub.jit.cache import _Files
save = _Files._save_index
def save_together(*arguments):
    pathlib.Path(f"ready-{os.getpid()}").touch()
    for _ in range(3000):
        if len(list(pathlib.Path().glob("ready-*"))) < 2:
            time.sleep(0.02)
    save(*arguments)
_Files._save_index = save_together
"""
    both = [start(meet + REPORT.format(x)) for x in (0, 0.5)]
    assert [output(process) for process in both] == ["111 0", "111.5 0"]
    assert len(list(project.glob("ready-*"))) == 2
    code = "outer.total(0)\n" + REPORT.format(0.5) + "\nprint(outer.total(0))"
    assert output(start(code)).split()[::2] == ["111.5", "111"]
    assert output(start(code)).split() == ["111.5", "2", "111"]


@pytest.mark.slow
def test_python_cannot_call_an_inner_kernel(project):
    code = "outer.total(0)\ntry: outer.helper()\nexcept TypeError as error: print(error)"
    assert "only kernels can call helper" in output(start(code))


AFTER_COMPILING = """
import importlib, json, pkgutil, sys
import metahub, metahub_problems
from numba.core.registry import CPUDispatcher
from metahub.cli import main
from support import SINGLE, make

for module in pkgutil.walk_packages(metahub_problems.__path__, "metahub_problems."):
    importlib.import_module(module.name)
ours = [vars(module) for name, module in sys.modules.items() if name.startswith("metahub")]
kernels = {it for space in ours for it in space.values() if type(it) is CPUDispatcher}
assert main(["compile"]) == 0
counts = {f"{it.__module__}.{it.__name__}": len(it.signatures) for it in kernels}
print(json.dumps({name: it for name, it in counts.items() if it != 1 and "._" not in name}))
before = {it: it.signatures for it in kernels}
for kind in SINGLE:
    metahub.solve(make(kind, 2), bound=True)
print(sorted(it.__name__ for it in kernels if it.signatures != before[it]))
"""


@pytest.mark.slow
def test_compile_prepares_each_kernel_once_and_leaves_nothing_to_do():
    command = [sys.executable, "-c", AFTER_COMPILING]
    done = subprocess.run(command, cwd=ROOT / "tests", capture_output=True, text=True, check=True)
    not_once, compiled_later = done.stdout.splitlines()
    assert json.loads(not_once) == {}
    assert compiled_later == "[]"
    assert "ring: ready" in done.stderr and "left out" not in done.stderr
