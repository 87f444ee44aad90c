"""Opening what holds a part of a network: a file, a sheet, a data frame or an array."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from metahub.base.errors import InputError
from metahub.base.files import os_errors
from metahub.base.text import suggestion
from metahub.networks.standard import completed
from metahub.reading.cells.decoding import decode
from metahub.reading.cells.sheet import Sheet, frame_sheet, split_text
from metahub.reading.formats import tntp
from metahub.reading.formats.benchmark import announced_size, without_ampl
from metahub.reading.formats.compression import checked_size, opened, plain_name
from metahub.reading.formats.detection import kind_of
from metahub.reading.formats.opl import is_opl, read_opl
from metahub.reading.formats.parquet import parquet_sheet
from metahub.reading.formats.records import json_sheet, json_tables
from metahub.reading.options import Context, TooManyNodes
from metahub.reading.tables.contents import Matrix, NodeTable, Table
from metahub.reading.tables.matrix import read_matrix
from metahub.reading.tables.node_table import read_node_table
from metahub.reading.tables.node_values import read_node_values
from metahub.reading.tables.pair_list import read_pair_list

#: The column that each source fills.
VALUE = {"flows": "flow", "distances": "distance", "times": "time"}
NODE_VALUE = {"fixed_cost_file": "fixed_cost", "capacity_file": "capacity"}


class Part(NamedTuple):
    """A sheet of a workbook, a list of a JSON file, or the table of a Parquet file."""

    open: Callable[[Context], Sheet]
    hidden: bool = False


def flag(role: str) -> str:
    return "--" + role.replace("_", "-")


def in_words(role: str) -> str:
    return role.removesuffix("_file").replace("_", " ")


def interpret(sheet: Sheet, role: str, context: Context) -> Table:
    if role == "nodes":
        return read_node_table(sheet, context)
    if role in NODE_VALUE:
        return read_node_values(sheet, context, NODE_VALUE[role])
    return read_pair_list(sheet, context, VALUE[role]) or read_matrix(sheet, context, VALUE[role])


def interpret_text(text: str, label: str, role: str, context: Context) -> Table:
    if tntp.is_tntp(text):
        return tntp.read_tntp(text, label, role, context)
    if is_opl(text):
        return read_opl(text, label, role, context)[role]
    text = tntp.without_marks(text) if plain_name(label).suffix.lower() == ".tntp" else text
    return interpret(split_text(text, label), role, context)


def read_text(path: Path, role: str, context: Context) -> str:
    """A file's text. Of a long file, growing first parts are tried against the size limit."""
    total = checked_size(path, context) if path.is_file() else 0
    with opened(path) as file:
        raw, size = b"", 1 << 19
        while size * 6 < total:
            raw += file.read(size - len(raw))
            trial, size = context.trial(), size * 16
            try:
                text = decode(raw, str(path), trial, whole=False)
                if n := announced_size(text):
                    trial.check_size(n, str(path))
                    break
                whole_lines = text[: max(text.rfind("\n"), text.rfind("\r")) + 1] or text
                interpret_text(without_ampl(whole_lines), str(path), role, trial)
            except TooManyNodes:
                raise
            except InputError:  # a part of a file need not make sense
                continue
        raw += file.read()
    return without_ampl(decode(raw, str(path), context))


def parts_of(path: Path, context: Context) -> dict[str, Part] | None:
    """By name; None for a file that is plain text."""
    kind = kind_of(path)
    if kind == "folder":
        raise InputError(f"{path} is a folder; give a file in it, or the folder as the NETWORK")
    if kind == "workbook":
        from metahub.reading.formats.workbooks.book import Workbook

        book = Workbook(path, context)
        return {it: Part(functools.partial(book.sheet, it), it in book.hidden) for it in book.names}
    if kind == "text":
        return None
    if kind == "parquet":
        return {"": Part(functools.partial(parquet_sheet, path))}
    checked_size(path, context)
    with opened(path) as file:
        tables = json_tables(decode(file.read(), str(path), context), str(path))
    return {
        key: Part(functools.partial(json_sheet, rows, f"{path}:{key}".removesuffix(":")))
        for key, rows in tables.items()
    }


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
            named = {"cab25", completed(text)} - {text}
            hint = suggestion(text, [*near[:2000], *named])
            raise InputError(f"there is no file or folder {text}{hint}")
    return Path(text), None


def read_object(spec: Any, role: str, context: Context) -> Table:
    """The table in a data frame or an array."""
    if hasattr(spec, "columns") or hasattr(spec, "to_frame"):
        frame = spec if hasattr(spec, "columns") else spec.to_frame("value")
        return interpret(frame_sheet(frame, f"the data frame of {role}"), role, context)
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
    wanted = "one number a node" if role in NODE_VALUE else "(x, y) rows"
    wanted = "a square" if role in VALUE else wanted
    raise InputError(f"{label} cannot have the shape {values.shape}; give {wanted}")
