"""What `--help` says: the text above the flags, and each flag's line and panel."""

import re
import shutil
import textwrap
from typing import Any, Literal, get_args, get_origin

from metahub.base.conversion import Field
from metahub.base.docstrings import sections, summary
from metahub.base.fields import fields_of
from metahub.base.text import printable
from metahub.core import registry

ABOUT = """Design hub-and-spoke networks: choose the hubs, and allocate the nodes to them.

To start, try this on the bundled data of 25 US cities:

    metahub solve median cab25 --p 4 --alpha 0.4

`metahub COMMAND --help` explains a command."""

_SITES = "Where hubs may be"
_TERMS = "Settings of the terms"
#: The panels that follow the problem's own, in order, each with its flags. Other flags of a
#: command go to "Options", and other options of the reader to "Network".
PANELS = {
    _SITES: "",
    _TERMS: "",
    "Design": "design hub central_hub",
    "When to stop": "time_limit max_evaluations target",
    "Search": "algorithm preset set operator seeds threads bound start",
    "Further questions": "today explain alternatives show",
    "Output": "out plot json unit save_model pick_budget figures designs",
    "Options": "",
    "Network files": "flows distances times nodes fixed_cost_file capacity_file",
    "Demand scenarios": "growth probabilities",
    "Network": "",
    "If a file is misread": "column encoding decimal labels order layout",
}
_NETWORK_PANELS = ("Network files", "Demand scenarios", "If a file is misread")
#: What stands for the value of these flags, where it is text.
_PLACEHOLDERS = {
    "FILE": f"{PANELS['Network files']} allowed design growth plot plugin start today "
    "save_model save_nodes",
    "PATH": "out",
    "X,X,...": "probabilities",
    "NODE": "candidates require forbid central_candidates hub central_hub",
    "NAME": "algorithm country preset operator",
    "NAME=VALUE": "set",
    "KIND=UNIT": "unit",
    "TERM": "show",
    "ROLE=HEADER": "column",
    "COLUMN=VALUE": "where",
    "SUM": "objective",
    "SUM=VALUE": "limit",
    "LIMIT": "pick_budget",
    "FORMAT": "figures designs",
}


def panel(name: str, group: str) -> str:
    """The panel for a flag of the group "Options" or "Network"."""
    titles = (title for title in PANELS if (title in _NETWORK_PANELS) == (group == "Network"))
    return next((title for title in titles if name in PANELS[title].split()), group)


def problem_panel(problem: Any, name: str) -> str | None:
    """The panel for a flag of a problem; None for the problem's own panel."""
    if name not in fields_of(problem):
        return _TERMS
    return _SITES if name in ("candidates", "require", "forbid", "central_candidates") else None


def placeholder(field: Field) -> str:
    if int in field.kinds or float in field.kinds:
        return "N" if int in field.kinds else "X"
    named = (text for text, names in _PLACEHOLDERS.items() if field.name in names.split())
    return next(named, "TEXT")


def choices_of(field: Field) -> str:
    """A sentence to add to a field's help, if it takes only certain words."""
    choices = [c for kind in field.kinds if get_origin(kind) is Literal for c in get_args(kind)]
    if not choices or float in field.kinds or int in field.kinds:
        return ""
    shown = (it if re.fullmatch(r"[\w-]+", it) else f"'{it}'" for it in map(str, choices))
    return f" One of: {' | '.join(shown)}."


def flag_text(field: Field) -> str:
    text = field.help + choices_of(field)
    if field.is_list and "repeat" not in text.lower():
        text += " Repeatable."
    if field.default is ...:
        text += " Required."
    elif field.default not in (None, (), [], "") and field.default is not False:
        shown = field.default if isinstance(field.default, tuple) else [field.default]
        text += f" Default: {', '.join(map(str, shown))}."
    return text.strip()


def introduction(name: str, usage: str, command: Any, takes_problem: bool, problem: Any) -> str:
    """The usage, what the command and its problem do, and an example.

    Without a problem, a command that takes one lists them all.
    """
    own = sections(command)
    examples = own.get("Examples", "")
    if problem:
        usage = usage.rpartition("| ")[2].replace("PROBLEM", problem.name)
        about = sections(problem)
        solving = about.pop("Examples", "")
        examples = solving if name == "solve" else ""
        description = about.pop("")
        rest = (f"{it}:\n\n{body}" for it, body in about.items() if it != "Parameters")
        parts = [description, *rest, own[""].partition("\n\n")[2] if name == "solve" else own[""]]
    else:
        parts = [own[""]]
    blocks = [f"Usage: metahub {name} {usage} [OPTIONS]", *map(_reflowed, parts)]
    if examples:
        blocks += ["Example:", re.sub(r"(?m)^(\.\. code-block::.*|::)\n+", "", examples)]
    if takes_problem and not problem:
        blocks += ["Problems:", _problems()]
        blocks.append(f"`metahub {name} PROBLEM --help` describes a problem and its own flags.")
    return "\n".join(map(printable, "\n\n".join(filter(None, blocks)).splitlines()))


def _width() -> int:
    return min(max(shutil.get_terminal_size().columns, 40), 100)


def _reflowed(text: str) -> str:
    """Paragraphs fitted to the terminal. Those with indented lines or lists stay as they are."""
    return "\n\n".join(
        paragraph
        if re.search(r"(?m)^(\s|[-*] |>>>)", paragraph)
        else textwrap.fill(paragraph, _width(), break_on_hyphens=False)
        for paragraph in text.split("\n\n")
    )


def _problems() -> str:
    problems = registry.problems.all()
    column = max(map(len, problems), default=0) + 4
    return "\n".join(
        textwrap.fill(
            f"  {name}".ljust(column) + summary(cls), _width(), subsequent_indent=" " * column
        )
        for name, cls in problems.items()
    )
