"""Networks written in every layout and style that the readers accept."""

import csv
import io
import itertools

import numpy as np

import metahub

NAMES = [
    "İzmir",
    "NA",
    "Köln",
    "007",
    "São Paulo",
    "Αθήνα",
    "北京",
    "St. Louis, MO",
    "O'Hare",
    "Iğdır",
]


def sample(seed=0, n=5, names=NAMES, symmetric=False):
    rng = np.random.default_rng(seed)
    flows, distances = (rng.integers(1, 600_000, (2, n, n)) // 10 * 10 + 5) / 100 * (1 - np.eye(n))
    if symmetric:
        flows, distances = (
            np.triu(flows) + np.triu(flows).T,
            np.triu(distances) + np.triu(distances).T,
        )
    return metahub.Network(
        flows, distances, names=[str(name) for name in rng.permutation(names)[:n]]
    )


def pair_list(network, header=("origin", "destination", "flow", "distance")):
    pairs = itertools.permutations(range(network.n), 2)
    names, w, d = network.names, network.flows.tolist(), network.distances.tolist()
    return [list(header), *([names[i], names[j], w[i][j], d[i][j]] for i, j in pairs)]


def matrix(names, values, layout):
    rows, n = values.tolist(), len(names)
    if layout in ("dash", "blank"):
        rows = [
            [{"dash": "-", "blank": ""}[layout] if i == j else v for j, v in enumerate(row)]
            for i, row in enumerate(rows)
        ]
    if layout.endswith("lower"):
        rows = [row[: i + 1] for i, row in enumerate(rows)]
    if layout.endswith("upper"):
        rows = [[""] * (i + 1) + row[i + 1 :] for i, row in enumerate(rows)]
    if layout.startswith("bare"):
        return rows
    if layout == "header only":
        return [list(names), *rows]
    if layout == "shuffled":
        return [
            ["", *names[::-1]],
            *([name, *row[::-1]] for name, row in zip(names, rows, strict=True)),
        ]
    if layout in ("names first", "numbers first"):
        numbers = list(range(1, n + 1))
        edges = (names, numbers) if layout == "names first" else (numbers, names)
        return [
            *(["", "", *edge] for edge in edges),
            *([*labels, *row] for *labels, row in zip(*edges, rows, strict=True)),
        ]
    table = [
        ["from / to" if layout == "corner" else "", *names],
        *([name, *row] for name, row in zip(names, rows, strict=True)),
    ]
    if layout == "totals":
        table = [
            [*row, total]
            for row, total in zip(table, ["Total", *values.sum(1).round(2).tolist()], strict=True)
        ]
        table.append(["Total", *values.sum(0).round(2).tolist(), round(float(values.sum()), 2)])
    return table


NAMED = (
    "plain",
    "corner",
    "shuffled",
    "names first",
    "numbers first",
    "totals",
    "dash",
    "blank",
    "header only",
    "lower",
    "upper",
)
BARE = ("bare", "bare lower", "bare upper")


def dressed(rows, title=False, offset=False, gaps=False):
    if gaps:
        rows = [*rows[:2], [], *rows[2:], [""] * len(rows[-1])]
    if offset:
        rows = [[], *(["", "", *row] for row in rows)]
    return [["Parcel volumes 2025"], [], *rows] if title else rows


SPELLINGS = {
    "plain": lambda value: repr(value),
    "comma": lambda value: repr(value).replace(".", ","),
    "thousands": lambda value: f"{value:,.2f}",
    "german": lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")),
    "french": lambda value: f"{value:,.2f}".translate(str.maketrans(",.", "\xa0,")),
    "padded": lambda value: f" {value!r} ",
}


def save(path, rows, delimiter=",", spelling="plain", encoding="utf-8", newline="\n"):
    text = io.StringIO()
    cells = ([SPELLINGS[spelling](c) if isinstance(c, float) else c for c in row] for row in rows)
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(cells)
    path.write_bytes(text.getvalue().encode(encoding))
    return path


def save_workbook(path, sheets):
    if path.suffix == ".xls":
        import xlwt

        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    sheet.write(r, c, cell)
        book.save(str(path))
        return path
    import pandas as pd

    with pd.ExcelWriter(path, "odf" if path.suffix == ".ods" else "openpyxl") as writer:
        for name, rows in sheets.items():
            pd.DataFrame(padded(rows)).to_excel(writer, sheet_name=name, header=False, index=False)
    return path


def assert_same(read, network, named=True):
    order = [read.names.index(name) for name in network.names] if named else range(network.n)
    assert read.n == network.n
    for name in ("flows", "distances"):
        np.testing.assert_allclose(
            getattr(read, name)[np.ix_(order, order)], getattr(network, name), rtol=1e-12
        )


def padded(rows):
    return [[*row, *[None] * (max(map(len, rows)) - len(row))] for row in rows]
