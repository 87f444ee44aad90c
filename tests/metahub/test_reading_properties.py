"""Random networks come back equal from every layout; damaged files give our own error."""

import contextlib

import numpy as np
import pytest
import tables
from hypothesis import given
from hypothesis import strategies as st

import metahub
from metahub.networks.writing import write_ap, write_folder

pytestmark = pytest.mark.filterwarnings("ignore::metahub.Notice")
seeds, sizes = st.integers(0, 10_000), st.integers(3, 9)
styles = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t"),
        "spelling": st.sampled_from(list(tables.SPELLINGS)),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
    }
)
dresses = st.fixed_dictionaries(dict.fromkeys(("title", "offset", "gaps"), st.booleans()))
headers = st.sampled_from(
    [
        ("origin", "destination", "flow", "distance"),
        (" FROM ", "To", "Passengers", "Distance (km)"),
        ("source_city", "TargetCity", "demand", "dist"),
        ("O", "D", "Volume [t]", "miles"),
    ]
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


@given(seeds, sizes, styles, dresses, headers)
def test_lists(folder, seed, n, style, dress, header):
    network = tables.sample(seed, n)
    rows = tables.dressed(tables.pair_list(network, header), **dress)
    tables.assert_same(metahub.load(tables.save(folder / "a.csv", rows, **style)), network)


@pytest.mark.parametrize("layout", tables.NAMED + tables.BARE)
@given(seeds, sizes, styles, dresses)
def test_matrices(folder, layout, seed, n, style, dress):
    network = tables.sample(seed, n, symmetric=layout.endswith(("lower", "upper")))
    files = {}
    for role in ("flows", "distances"):
        rows = tables.dressed(tables.matrix(network.names, getattr(network, role), layout), **dress)
        files[role] = tables.save(folder / f"{role}.csv", rows, **style)
    tables.assert_same(metahub.load(**files), network, named=layout in tables.NAMED)


@given(seeds, sizes, styles, dresses)
def test_node_tables(folder, seed, n, style, dress):
    network, rng = tables.sample(seed, n), np.random.default_rng(seed)
    values = (rng.integers(1, 8000, (6, n)) / 100 + 0.001).round(2) * [
        [-1],
        [1],
        [500],
        [500],
        [1],
        [1],
    ]
    header = [
        "City",
        "Lon",
        "Lat",
        "Fixed cost (€)",
        "Capacity",
        "service_time",
        "Radius",
        "Candidate?",
    ]
    flags = ["yes", "No", "1", "0", "TRUE", "", "x", "n", "Y"][:n]
    rows = [header, *zip(network.names, *values.tolist(), flags, strict=True)]
    nodes = tables.save(folder / "nodes.csv", tables.dressed(rows, **dress), **style)
    read = metahub.load(network.flows, nodes=nodes)
    assert read.names == network.names and read.geographic
    found = [*read.coordinates.T, read.fixed_costs, read.capacities, read.service_times, read.radii]
    np.testing.assert_allclose(found, values)
    assert read.candidates.tolist() == [at % 2 == 0 for at in range(n)]


@given(seeds, st.integers(2, 9), st.booleans())
def test_own_formats(tmp_path_factory, seed, n, as_ap):
    path, network = tmp_path_factory.mktemp("own") / "network", metahub.generate(n, seed=seed)
    if not as_ap:
        names = ["=1+1", "-x", "'@a", *tables.NAMES][:n]
        network = network.replace(
            names=names, times=network.distances / 7, distances=network.distances**1.1
        )
    (write_ap if as_ap else write_folder)(network, path)
    tables.assert_same(metahub.load(path), network)


def _clean_files(folder):
    network = tables.sample(1, 4)
    write_ap(metahub.generate(3), folder / "ap.txt")
    layouts = [
        tables.matrix(network.names, network.flows, name)
        for name in ("totals", "names first", "bare")
    ]
    node_rows = [
        ["name", "lat", "lon", "capacity"],
        *([name, 1.5, 2.5, 7.0] for name in network.names),
    ]
    rows = [tables.pair_list(network), *layouts, node_rows, [[1.5], [2.5], [3.5], [4.5]]]
    texts = [tables.save(folder / "clean.csv", table).read_bytes() for table in rows]
    return [
        *texts,
        (folder / "ap.txt").read_bytes(),
        b"param: W C :=\n1 1 0 0\n1 2 5 6\n2 1 7 6\n2 2 0 0\n;",
    ]


scraps = st.sampled_from(
    [
        b"",
        b",",
        b";",
        b"\n",
        b'"',
        b"-",
        b"\x00",
        b"\xff",
        b"nan",
        b"1e999",
        b"\t",
        b" ",
        b"Total",
        b"0",
        b".",
    ]
)
edits = st.lists(
    st.tuples(st.integers(0, 400), st.sampled_from([0, 1, 3, 20, 999]), scraps),
    min_size=1,
    max_size=4,
)


@pytest.mark.parametrize("role", ["source", "flows", "distances", "nodes", "capacity_file"])
@pytest.mark.parametrize("which", range(8))
@given(edits)
def test_damaged_text(folder, role, which, changes):
    raw, network = _clean_files(folder)[which], tables.sample(1, 4)
    for start, length, scrap in changes:
        start %= len(raw) + 1
        raw = raw[:start] + scrap + raw[start + length :]
    (folder / "damaged.csv").write_bytes(raw)
    rest = {} if role == "source" else {"flows": network.flows, "distances": network.distances}
    with contextlib.suppress(metahub.InputError):
        read = metahub.load(**rest | {role: folder / "damaged.csv"})
        assert np.isfinite(read.flows).all() and np.isfinite(read.distances).all()


@pytest.mark.parametrize("ending", ["xlsx", "ods", "xls"])
@pytest.mark.parametrize("kept", [0.01, 0.3, 0.6])
def test_a_cut_workbook(folder, ending, kept):
    path = tables.save_workbook(
        folder / f"cut.{ending}", {"flows": tables.pair_list(tables.sample())}
    )
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(metahub.InputError, match="cut"):
        metahub.load(path)
