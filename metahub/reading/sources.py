"""Finding and opening what holds each part of a network: files, folders, workbooks, frames."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from metahub.base.errors import InputError
from metahub.base.files import os_errors
from metahub.base.text import fold, suggestion, unknown
from metahub.reading.benchmark import announced_size, without_ampl
from metahub.reading.decoding import decode
from metahub.reading.matrix import read_matrix
from metahub.reading.nodetable import read_node_table, read_node_values
from metahub.reading.options import Context, TooManyNodes
from metahub.reading.pairlist import read_pair_list
from metahub.reading.sheet import Sheet, cell_of, frame_sheet, split_text
from metahub.reading.tables import Matrix, NodeTable, Table
from metahub.reading.words import SOURCES, fit

Opener = Callable[[], Sheet]
#: The column that each source fills.
VALUE = {"flows": "flow", "distances": "distance", "times": "time"}
NODE_VALUE = {"fixed_cost_file": "fixed_cost", "capacity_file": "capacity"}
_TABLE_FILES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def flag(role: str) -> str:
    return "--" + role.replace("_", "-")


def in_words(role: str) -> str:
    return role.removesuffix("_file").replace("_", " ")


def interpret(sheet: Sheet, role: str, context: Context) -> Table:
    if role == "nodes":
        return read_node_table(sheet, context)
    if role in NODE_VALUE:
        return read_node_values(sheet, context, NODE_VALUE[role])
    return read_pair_list(sheet, context, VALUE[role]) or read_matrix(sheet, context)


def is_workbook(path: Path) -> bool:
    with os_errors("read", path):
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) in _WORKBOOK_MARKS


def read_text(path: Path, role: str, context: Context) -> str:
    """A file's text. Of a long file, growing first parts are tried against the size limit."""
    with os_errors("read", path), path.open("rb") as file:
        raw, size = b"", 1 << 19
        while size * 6 < os.fstat(file.fileno()).st_size:
            raw += file.read(size - len(raw))
            trial, size = Context(context.options), size * 16
            try:
                text = decode(raw, str(path), trial, whole=False)
                if n := announced_size(text):
                    trial.check_size(n, str(path))
                    break
                whole_lines = text[: max(text.rfind("\n"), text.rfind("\r")) + 1] or text
                interpret(split_text(without_ampl(whole_lines), str(path)), role, trial)
            except TooManyNodes:
                raise
            except InputError:  # a part of a file need not make sense
                continue
        raw += file.read()
    return without_ampl(decode(raw, str(path), context))


def _calamine(path: Path, call: Callable[[], Any]) -> Any:
    try:
        return call()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file can make the Rust code panic
        raise InputError(f"cannot read the workbook {path}: {error}") from error


def worksheets(path: Path) -> dict[str, Opener]:
    from python_calamine import CalamineWorkbook

    with os_errors("read", path), path.open("rb") as file:
        book = _calamine(path, lambda: CalamineWorkbook.from_filelike(file))

    def opened(name: str) -> Sheet:
        rows = _calamine(
            path, lambda: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        )
        return Sheet(f"{path}:{name}", [[cell_of(value) for value in row] for row in rows])

    return {name: functools.partial(opened, name) for name in book.sheet_names}


def split_spec(spec: Any) -> tuple[Path, str | None]:
    """'book.xlsx:SHEET' as its path and sheet."""
    text = os.fspath(spec)
    path, _, sheet = text.rpartition(":")
    with os_errors("read", text):
        if not os.path.exists(text) and os.path.isfile(path):
            return Path(path), sheet
        if not os.path.exists(text):
            folder = Path(text).parent
            near = [str(folder / item.name) for item in folder.iterdir()] if folder.is_dir() else []
            raise InputError(
                f"there is no file or folder {text}{suggestion(text, [*near[:2000], 'cab25'])}"
            )
    return Path(text), None


def read_source(spec: Any, role: str, context: Context) -> Table:
    """The table in a file, a sheet, a data frame or an array that the user gave for a role."""
    if hasattr(spec, "columns") or hasattr(spec, "to_frame"):
        frame = spec if hasattr(spec, "columns") else spec.to_frame("value")
        return interpret(frame_sheet(frame, f"the data frame of {role}"), role, context)
    if not isinstance(spec, str | os.PathLike):
        return _array(spec, role, context)
    path, name = split_spec(spec)
    if name is None and not is_workbook(path):
        return interpret(split_text(read_text(path, role, context), str(path)), role, context)
    sheets = worksheets(path)
    if name is None:
        return choose(sheets, role, f"{path}:", context, needed=True) or Table(label="")
    matches = [known for known in sheets if known == name] or [
        k for k in sheets if fold(k) == fold(name)
    ]
    if not matches:
        raise InputError(f"{path}: {unknown('sheet', name, sheets)}")
    return interpret(sheets[matches[0]](), role, context)


def _array(spec: Any, role: str, context: Context) -> Table:
    label = f"the array of {role}"
    try:
        values = np.array(spec, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{label} must hold numbers: {error}") from error
    if role in VALUE and values.ndim == 2 and values.shape[0] == values.shape[1]:
        context.check_size(len(values), label)
        return Matrix(label=label, values=values)
    if role in NODE_VALUE and values.ndim == 1:
        return NodeTable(label=label, count=len(values), values={NODE_VALUE[role]: values})
    if role == "nodes" and values.shape[1:] == (2,):
        return NodeTable(
            label=label, count=len(values), values=dict(zip("xy", values.T, strict=True))
        )
    raise InputError(f"{label} cannot have the shape {values.shape}")


def files_in(folder: Path, context: Context) -> dict[str, Opener]:
    def opened(path: Path) -> Sheet:
        role = (fit(path.stem, SOURCES) or ("flows", 0))[0]
        if not is_workbook(path):
            return split_text(read_text(path, role, context), str(path))
        sheets = worksheets(path)
        if len(sheets) != 1:
            raise InputError(
                f"{path} has several sheets; give it alone, or as {flag(role)} {path}:SHEET"
            )
        return next(iter(sheets.values()))()

    with os_errors("read", folder):
        paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in _TABLE_FILES)
    return {
        p.name: functools.partial(opened, p) for p in paths if not p.name.startswith((".", "~$"))
    }


def choose(
    entries: dict[str, Opener], role: str, prefix: str, context: Context, needed: bool
) -> Table | None:
    """The one file or sheet for a role: by its name, or else, if `needed`, by its content."""
    fits = {
        name: fit(name if prefix.endswith(":") else Path(name).stem, SOURCES) for name in entries
    }
    ranks = {name: match[1] for name, match in fits.items() if match and match[0] == role}
    unnamed = [name for name, match in fits.items() if not match or len(entries) == 1]
    names = list(ranks) or (unnamed if needed else [])
    found: dict[str, tuple[Table, Context]] = {}
    for name in names:
        trial = Context(context.options)
        try:
            found[name] = interpret(entries[name](), role, trial), trial
        except InputError as error:
            certain = ranks.get(name, 0) > 1 or (needed and len(names) == 1)
            if certain or isinstance(error, TooManyNodes):
                raise
            if ranks:
                context.note(f"{prefix}{name} was not used: {error}")
    if len(found) > 1 or (needed and not found):
        what = f"{', '.join(found)} could each hold" if found else "nothing is known to hold"
        listing = "" if found else f" (there are: {', '.join(entries) or 'no tables'})"
        raise InputError(
            f"in {prefix[:-1]}, {what} the {in_words(role)}{listing}; choose "
            f"with {flag(role)} {prefix}{'SHEET' if prefix.endswith(':') else 'FILE'}"
        )
    for table, trial in found.values():
        context.notices += trial.notices
        context.named_columns |= trial.named_columns
        return table
    return None
