"""Benchmark text: the AP layout, two matrices after their size, and AMPL's table of pairs."""

import re

import numpy as np

from metahub.base.arrays import Floats
from metahub.base.errors import InputError
from metahub.reading.numbers import is_number, to_numbers
from metahub.reading.options import Context
from metahub.reading.tables import Matrix, NodeTable, Table

_CHUNK = 1 << 22


def without_ampl(text: str) -> str:
    """'param: W C :=' as an ordinary header, and without what follows the table."""
    header = re.search(r"(?im)^[ \t]*param[ \t]*:[ \t]*(\w[\w \t]*?)[ \t]*:=", text[:10_000])
    if not header:
        return text
    above = "\n" * text.count("\n", 0, header.start())
    table = re.sub(r"[\t,]", " ", text[header.end() :].partition(";")[0])
    return f"{above}origin destination {' '.join(header[1].split())}{table}"


def announced_size(text: str) -> int | None:
    """The number of nodes, if the text is one whole number and then nothing but numbers."""
    start = re.match(r"\s*(\d{1,12})[ \t]*[\r\n]", text[:1000])
    words = text[:2000].split()[1:-1][:20]
    sound = start and all(map(is_number, words)) and not re.search(r"[;|]|,\S*,", text[:2000])
    return int(start[1]) if start and sound and int(start[1]) > 0 else None


def _stream(text: str, label: str) -> Floats:
    """All numbers of a text, read in pieces to keep memory low."""
    mark, parts, start = "," if "," in text and "." not in text else ".", [], 0
    while start < len(text):
        gap = re.compile(r"\s|$").search(text, start + _CHUNK)
        piece = text[start : gap.end() if gap else None]

        def error(index: int, cause: str, piece: str = piece, start: int = start) -> InputError:
            word = next(m for at, m in enumerate(re.finditer(r"\S+", piece)) if at == index)
            line = text.count("\n", 0, start + word.start()) + 1
            return InputError(f"{label}, line {line}: {cause}")

        parts.append(to_numbers(piece.split(), mark, error, signed=True))
        start += len(piece)
    return np.concatenate(parts)


def read_benchmark(
    text: str, n: int, label: str, context: Context
) -> tuple[dict[str, Table], Floats | None]:
    """The tables by role, and the cost factors if the file has them."""
    context.check_size(n, label)
    numbers = _stream(text, label)[1:]
    rest, square = len(numbers) - n * n - 2 * n, (n, n)
    pairs_follow = (
        len(text[:1000].strip().splitlines()[1:2] and text[:1000].strip().splitlines()[1].split())
        == 2
    )
    is_ap = rest in (0, 4, 4 + n, 4 + 2 * n)
    if len(numbers) == n * n:
        return {"flows": Matrix(label=label, values=numbers.reshape(square))}, None
    if len(numbers) == 2 * n * n and not (is_ap and pairs_follow and n != 2):
        first, second = numbers.reshape(2, n, n)
        flows, distances = (
            (first, second) if flow_comes_first(first, second, label, context) else (second, first)
        )
        tables = {"flows": flows, "distances": distances}
        return {role: Matrix(label=label, values=values) for role, values in tables.items()}, None
    if not is_ap:
        raise InputError(
            f"{label} announces {n} nodes, and {len(numbers):,} numbers follow; the AP layout has "
            f"{n * n + 2 * n + 4:,} (and {n} more each for fixed costs and capacities), and a flow "
            f"and a distance matrix have {2 * n * n:,}"
        )
    places, flows, tail = np.split(numbers, [2 * n, 2 * n + n * n])
    columns = dict(zip(("fixed_cost", "capacity"), tail[4:].reshape(-1, n), strict=False))
    nodes = NodeTable(label=label, count=n, values={"x": places[::2], "y": places[1::2], **columns})
    context.sources["layout"] = "AP"
    factors = tail[1:4] if len(tail) else None
    return {"flows": Matrix(label=label, values=flows.reshape(square)), "nodes": nodes}, factors


def _like_distances(values: Floats) -> bool:
    """Whether the first nodes have a zero diagonal, symmetry and nearly no shortcuts."""
    part = np.nan_to_num(values[:40, :40])
    detours = (part[:, :, None] + part).min(axis=1)
    shortcuts = (detours < 0.99 * part).mean()
    return not part.diagonal().any() and np.allclose(part, part.T, rtol=0.05) and shortcuts < 0.1


def flow_comes_first(first: Floats, second: Floats, label: str, context: Context) -> bool:
    """Which of two unnamed matrices is the flow: as told, or by convention, which is then said."""
    if context.options.order:
        return context.options.order == "flow,distance"
    if _like_distances(first) and not _like_distances(second):
        raise InputError(
            f"{label} should give flows and then distances, but its first values look like the "
            "distances; give --order distance,flow or --order flow,distance"
        )
    context.note(f"{label} was read as flows and then distances; else give --order distance,flow")
    return True
