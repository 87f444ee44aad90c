"""From the words of a command line to an exit code."""

import atexit
import contextlib
import gc
import inspect
import io
import itertools
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from cyclopts import App, CycloptsError, UnknownOptionError

from metahub.base.errors import InputError, MetahubError, one_line
from metahub.base.text import suggestion, unknown
from metahub.base.version import __version__
from metahub.cli import (
    benchmarking,
    compiling,
    designs,
    downloading,
    listing,
    networks,
    saved_model,
    studies,
)
from metahub.cli.flags import Command, as_function
from metahub.cli.help_pages import ABOUT, introduction
from metahub.cli.output import BAD_INPUT, INTERRUPTED, say
from metahub.core import registry
from metahub.jit.clock import compiler
from metahub.jit.startup import skip_blas_probe

COMMANDS = {
    "solve": designs.SOLVE,
    "evaluate": designs.EVALUATE,
    "compare": studies.COMPARE,
    "benchmark": benchmarking.BENCHMARK,
    "tune": studies.TUNE,
    "report": studies.REPORT,
    "inspect": networks.INSPECT,
    "generate": networks.GENERATE,
    "download": downloading.DOWNLOAD,
    "list": listing.LIST,
    "compile": compiling.COMPILE,
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit codes: 0 a design was found, 1 a bug, 2 bad input, 3 none found, 130 interrupted."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:  # a process of its own, which should start and end quickly
        gc.freeze()
        atexit.register(gc.freeze)
        skip_blas_probe()
    compiler.watcher = compiling.Watcher()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"note: {message}")
            code = _run(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
    except (MetahubError, CycloptsError) as error:
        if os.environ.get("METAHUB_DEBUG"):
            raise
        say(f"error: {' '.join(str(error).split())}")
        return BAD_INPUT
    except KeyboardInterrupt:
        say("Interrupted.")
        return INTERRUPTED
    except MemoryError:
        say("error: there is not enough memory for a network of this size")
        return BAD_INPUT
    except BrokenPipeError:  # as when the output goes to `head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if os.environ.get("METAHUB_DEBUG"):
            raise
        say(f"error: {one_line(error)}; METAHUB_DEBUG=1 shows where")
        return 1
    return code


def _load_plugins(words: list[str]) -> None:
    with contextlib.redirect_stdout(sys.stderr):
        for flag, value in itertools.pairwise([*words, None]):
            if flag == "--plugin" and value:
                registry.load_plugin(value)
            elif flag and flag.startswith("--plugin="):
                registry.load_plugin(flag.partition("=")[2])


def _problem(words: list[str]) -> Any:
    """The problem that the words name. It decides which flags there are, so it is found first."""
    known = {*registry.problems.installed, *registry.problems.loaded}
    if words and not words[0].startswith("-"):
        is_study = words[0] not in known and (
            words[0].endswith(".toml") or os.path.isfile(words[0])
        )
        return None if is_study else registry.problems.get(words[0])
    return next((registry.problems.get(word) for word in words if word in known), None)


def _page(name: str, command: Command, problem: Any) -> dict[str, Any]:
    """The text above the flags. As a prologue, it is not parsed as a docstring by Cyclopts."""
    text = introduction(name, command.usage, command.run, command.takes_problem, problem)
    return {"help_prologue": text, "usage": "", "help": " "}


def _run(words: list[str]) -> int:
    app = App(name="metahub", help=ABOUT, version=__version__, help_format="plaintext")
    if words and not words[0].startswith("-") and words[0] not in COMMANDS:
        raise unknown("command", words[0], COMMANDS)
    model = saved_model.named_in(words)
    words = model.merged_into(words) if model else words
    _load_plugins(words)
    shows_terms = any(word.partition("=")[0] == "--show" for word in words)
    problem, wants_help = None, not set(app.help_flags).isdisjoint(words)
    for name, command in COMMANDS.items():
        if words[:1] == [name] or not words or words[0].startswith("-"):
            problem = _problem(words[1:]) if words[:1] == [name] and command.takes_problem else None
            page = _page(name, command, problem) if words[:1] == [name] and wants_help else {}
            app.command(as_function(command, problem, shows_terms), name=name, **page)
    try:
        function, bound, _ = app.parse_args(words, print_error=False, exit_on_error=False)
    except UnknownOptionError as error:
        flag = (error.token.keyword or error.token.value).partition("=")[0]
        if model and flag[2:] in model.flags:
            known = inspect.signature(
                as_function(COMMANDS["solve"], problem, shows_terms)
            ).parameters
            hint = suggestion(flag[2:], (name.replace("_", "-") for name in known))
            raise InputError(f"{model.path} has '{flag[2:]}', which is no flag{hint}") from error
        if problem and (owners := registry.problems.having(flag[2:].replace("-", "_"))):
            terms = registry.terms.all().items()
            shown = [
                name
                for name, it in terms
                if flag[2:].replace("-", "_") in getattr(it, "settings", ())
            ]
            if shown and words[0] != "compare":
                owners += f"; to report its term, add --show {shown[0]}"
            raise InputError(f"the problem '{problem.name}' has no {flag}; {owners}") from error
        raise
    return int(function(*bound.args, **bound.kwargs) or 0)
