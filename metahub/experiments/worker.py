"""One run of a study, wherever it takes place, and the packing of what it needs."""

import functools
import io
import os
import pickle
import platform
import sys
import threading
import time
import warnings
from importlib import metadata
from typing import Any

from metahub.base.errors import InputError, MetahubError, Notice, one_line
from metahub.base.fields import fields_of
from metahub.base.version import __version__
from metahub.core import registry
from metahub.core.problem import Problem
from metahub.core.registry import is_installed
from metahub.experiments.cases import Case, is_registered, own_state
from metahub.experiments.study import Study, Task
from metahub.networks.network import Network
from metahub.solving.solve import solve

Outcome = dict[str, Any]
_lock = threading.Lock()


@functools.cache
def _versions() -> dict[str, str]:
    libraries = {
        name: metadata.version(name) for name in ("numpy", "numba", "deap", "pymoo", "highspy")
    }
    return {"metahub": __version__, "python": platform.python_version(), **libraries}


def failure(message: str) -> Outcome:
    return {"versions": _versions(), "error": message, "result": None}


def run_task(problem: Problem, options: dict[str, Any]) -> Outcome:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Notice)  # the result holds them, for the report
            result = solve(problem, **options)
        return {"versions": _versions(), "error": None, "result": result.to_dict()}
    except (Exception, SystemExit) as error:
        return failure(str(error) if isinstance(error, MetahubError) else one_line(error))


def _dumps(value: Any, modules: set[str]) -> bytes:
    """Pickle, with the code of these modules and of __main__ included."""
    import cloudpickle

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            if isinstance(item, functools.cached_property):  # it holds a lock
                return type(item), (item.func,), {"attrname": item.attrname}
            return super().reducer_override(item)

    local = [sys.modules[name] for name in modules - {"__main__"} if name in sys.modules]
    for module in local:
        cloudpickle.register_pickle_by_value(module)
    try:
        Packer(packed := io.BytesIO()).dump(value)
    except Exception as error:
        raise InputError(
            f"a plug-in or setting cannot be sent to workers ({one_line(error)}); use one worker"
        ) from error
    finally:
        for module in local:
            cloudpickle.unregister_pickle_by_value(module)
    return packed.getvalue()


def pack_plugins(study: Study) -> bytes:
    """The study's plug-ins: files as their source, and those defined in Python as their code."""
    items = {(kind, name): registry.KINDS[kind].get(name) for kind, name in study.plugins}
    modules = {item.__module__ for item in items.values()}
    files = [source for module, source in registry.plugin_sources.items() if module in modules]
    local = {
        name for name in modules if name not in registry.plugin_sources and not is_installed(name)
    }
    loose = {key: item for key, item in items.items() if item.__module__ in local}
    return pickle.dumps((__version__, files, _dumps(loose, local)))


def pack_case(case: Case) -> bytes:
    """A listed problem as its name and settings; one that was given, as all that it holds."""
    problem, cls = case.problem, type(case.problem)
    if case.is_listed:
        return _dumps(
            (problem.name, {it: getattr(problem, it) for it in fields_of(cls)}, False), set()
        )
    if is_registered(problem):
        return _dumps((problem.name, own_state(problem), True), set())
    modules = {base.__module__ for base in cls.__mro__ if issubclass(base, Problem)}
    return _dumps((cls, own_state(problem), True), {it for it in modules if not is_installed(it)})


def pack_options(task: Task) -> bytes:
    return _dumps(task.options, set())


@functools.lru_cache(maxsize=1)
def _install(plugins: bytes) -> None:
    version, files, loose = pickle.loads(plugins)
    if version != __version__:
        raise MetahubError(f"the worker has metahub {__version__}, but the study needs {version}")
    for kind in registry.KINDS.values():  # of earlier studies
        kind.forget_loose()
    for name, source in files:
        registry.load_source(name, source)
    for (group, name), item in pickle.loads(loose).items():
        registry.KINDS[group].loaded[name] = item


@functools.lru_cache(maxsize=1)
def _problem(plugins: bytes, network: Network, case: bytes) -> Problem:
    kind, values, whole = pickle.loads(case)
    cls = registry.problems.get(kind) if isinstance(kind, str) else kind
    problem: Problem = object.__new__(cls) if whole else cls(network, **values)
    if whole:
        vars(problem).update(values, network=network)
        Problem.__post_init__(problem)
    return problem


def run_packed(plugins: bytes, network: Network, case: bytes, options: bytes) -> Outcome:
    """`run_task` on a worker. Consecutive runs of one case share the problem and its tables."""
    try:
        with _lock:
            _install(plugins)
            problem = _problem(plugins, network, case)
    except Exception as error:
        return failure(f"the worker could not set up the run: {one_line(error)}")
    return run_task(problem, pickle.loads(options))


@functools.lru_cache(maxsize=4)
def _unpickled(path: str) -> Any:
    with open(path, "rb") as file:
        return pickle.load(file)


@functools.cache
def _end_with(parent: int) -> None:
    import psutil

    def watch(process: Any) -> None:
        try:
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    threading.Thread(target=watch, args=[psutil.Process(parent)], daemon=True).start()


def run_local(
    parent: int, key: str, plugins: str, network: str, *rest: bytes
) -> tuple[str, Outcome]:
    """For a worker on this machine, which reads plug-ins and networks from scratch files."""
    _end_with(parent)
    return key, run_packed(_unpickled(plugins), _unpickled(network), *rest)
