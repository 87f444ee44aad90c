"""Data for each pair and link: in a network, in lists and folders, and as terms see it."""

import itertools
import json
import pickle
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tables
from hypothesis import given
from hypothesis import strategies as st

import metahub
from metahub.networks.writing import write_folder
from metahub_problems import General

pytestmark = pytest.mark.filterwarnings("ignore::metahub.Notice")
PLACES = "name,x,y\na,0,0\nb,300,0\nc,0,400\n"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def listed(text, distances=None, **options):
    """A list of flows among a, b and c, which loads with the notes that it would have anyway."""
    Path("flows.csv").write_text(text, encoding="utf-8")
    Path("nodes.csv").write_text(PLACES)
    if distances:
        Path("roads.csv").write_text(distances)
        options["distances"] = "roads.csv"
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        network = metahub.load("flows.csv", nodes="nodes.csv", **options)
    assert not [note for note in notes if "price" in str(note.message).lower()]
    return network


def sample(seed=0, n=5):
    rng = np.random.default_rng(seed)
    price, toll = (rng.integers(-9000, 900_000, (2, n, n)) // 10 * 10 + 5) / 100 * (1 - np.eye(n))
    return tables.sample(seed, n).replace(
        pair_columns={"price": price}, link_columns={"toll": toll}
    )


def lists_of(network):
    pairs, names = list(itertools.permutations(range(network.n), 2)), network.names

    def rows(header, *matrices):
        body = ([names[i], names[j], "x", *(float(it[i, j]) for it in matrices)] for i, j in pairs)
        return [["from", "to", "remark", *header], *body]

    return {
        "flows": rows(["flow", "Price (€)"], network.flows, network.pair_columns["price"]),
        "distances": rows(["km", "Toll"], network.distances, network.link_columns["toll"]),
    }


def saved(network):
    Path("net").mkdir()
    for role, rows in lists_of(network).items():
        tables.save(Path("net", f"{role}.csv"), rows)
    return "net"


@given(
    st.integers(0, 10_000),
    st.integers(3, 7),
    st.sampled_from(["csv", "xlsx", "json", "frame"]),
    st.sampled_from(",;\t"),
    st.sampled_from(list(tables.SPELLINGS)),
)
def test_lists_come_back(tmp_path_factory, seed, n, form, delimiter, spelling):
    network, folder, sources = sample(seed, n), tmp_path_factory.mktemp("lists"), {}
    for role, rows in lists_of(network).items():
        sources[role] = path = folder / f"{role}.{form}"
        if form == "csv":
            tables.save(path, rows, delimiter, spelling)
        elif form == "xlsx":
            tables.save_workbook(path, {role: rows})
        elif form == "json":
            path.write_text(json.dumps([dict(zip(rows[0], it, strict=True)) for it in rows[1:]]))
        else:
            sources[role] = pd.DataFrame(rows[1:], columns=rows[0])
    read = pickle.loads(pickle.dumps(metahub.load(**sources)))
    assert read.names == network.names
    assert (list(read.pair_columns), list(read.link_columns)) == (["price"], ["toll"])
    assert np.array_equal(read.pair_column("Price (€)"), network.pair_columns["price"])
    assert np.array_equal(read.first(2).link_columns["toll"], network.link_columns["toll"][:2, :2])
    assert read.digest == network.digest
    placed = read.replace(coordinates=np.ones((n, 2)))
    write_folder(placed, folder / "again")
    assert metahub.load(folder / "again").digest == placed.digest


def test_a_network_keeps_its_columns():
    network, plain = sample(), tables.sample()
    price = network.pair_column("price")
    assert not price.flags.writeable
    assert np.array_equal(network.replace(name="other").pair_column("PRICE"), price)
    assert np.array_equal(network.first(3).pair_column("price"), price[:3, :3])
    assert network.replace(pair_columns=None, link_columns={}).digest == plain.digest
    others = [{"price": price + 1}, {"fare": price}, {}]
    assert len({network.digest, *(network.replace(pair_columns=it).digest for it in others)}) == 4
    smaller = network.replace(flows=np.ones((2, 2)), distances=1 - np.eye(2), names=None)
    assert not smaller.pair_columns


def test_the_digest_without_columns_is_as_released():
    assert metahub.Network([[0, 1], [2, 0]], [[0, 3], [3, 0]]).digest.startswith("40aadeb5e2ec")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"price": np.ones(5)}, r"'price' must have shape \(5, 5\)"),
        ({"price": np.full((5, 5), np.inf)}, "'price' must be finite, but from .* it is inf"),
        ({"price": "dear"}, "'price' must be an array of numbers"),
        ({"€": np.ones((5, 5))}, "needs a name"),
        (np.ones((5, 5)), "must map names to matrices"),
    ],
)
def test_bad_matrices(columns, message):
    with pytest.raises(metahub.InputError, match=message):
        tables.sample().replace(pair_columns=columns)


def test_a_folder_keeps_any_name_and_forgets_old_columns():
    columns = {name: np.eye(5)[::-1] * at for at, name in enumerate(["flow", "to", "rivalTime"])}
    network = tables.sample().replace(pair_columns=columns, link_columns=columns)
    write_folder(network, "net")
    assert metahub.load("net").digest == network.digest
    assert not metahub.load("net", flows=network.flows).pair_columns
    write_folder(tables.sample(), "net")
    assert metahub.load("net").digest == tables.sample().digest


def test_repeated_and_missing_pairs():
    rows = "a,b,1,10\na,b,3,20\nb,c,1,0.1\nb,c,2,0.1\nc,a,0,2\nc,a,0,4\nc,c,0,\n"
    network = listed("from,to,flow,price\n" + rows)
    with pytest.warns(metahub.Notice, match="2 pair.*row 3, column D; their flow-weighted mean"):
        assert network.pair_column("price").tolist() == [[0, 17.5, 0], [0, 0, 0.1], [3, 0, 0]]


def test_links_are_mirrored_as_distances_are():
    roads = "from,to,km,toll\na,b,1,5\nb,c,1,6\nc,b,1,0\na,c,1,-7\nc,a,,\n"
    network = listed("from,to,flow\na,b,1\n", roads)
    assert network.link_columns["toll"].tolist() == [[0, 5, -7], [5, 0, 6], [-7, 0, 0]]
    roads = "from,to,km,toll\na,b,1,5\nb,junction,1,6\njunction,c,1,7\n"
    network = listed("from,to,flow\na,b,1\n", roads, shortest_paths=True)
    with pytest.warns(metahub.Notice, match="not added up along the shortest paths"):
        assert network.link_columns["toll"].tolist() == [[0, 5, 0], [5, 0, 0], [0, 0, 0]]


def test_one_list_for_both_and_a_column_that_is_also_the_time():
    network = listed(
        "from,to,parcels,distance_km,Rival time\na,b,1,2,1:30\nb,c,1,2,2:00\na,c,1,2,0:15"
    )
    assert list(network.pair_columns) == list(network.link_columns) == ["rival_time"]
    with pytest.warns(metahub.Notice, match="also read as the times.*--column time=none"):
        assert network.pair_column("rival_time")[[0, 1], [1, 0]].tolist() == [1.5, 0]


@pytest.mark.parametrize(
    ("cell", "message"),
    [("", "'price' is blank"), ("ask", "'ask' is not a"), ("inf", "not a"), ("#REF!", "the error")],
)
def test_a_bad_cell_matters_only_when_it_is_used(cell, message):
    network = listed(f"from,to,flow,price\na,b,1,3\nb,a,1,4\nb,c,1,{cell}\n")
    assert "price" in network.pair_columns and network.digest
    metahub.evaluate(General(network, p=1, alpha=0.5), hubs=["a"])
    with pytest.raises(metahub.InputError, match=f"flows.csv, row 4, column D: .*{message}"):
        pickle.loads(pickle.dumps(network)).pair_column("price")
    assert network.first(2).pair_column("price").tolist() == [[0, 3], [4, 0]]


def test_nothing_is_guessed_silently():
    text = "from;to;flow;price\na;b;{};7\nb;c;1;1.234\n"
    with pytest.raises(metahub.InputError, match=r"row 3, column D: '1\.234' may have decimals"):
        listed(text.format(1)).pair_column("price")
    assert listed(text.format("1,5")).pair_column("price")[1, 2] == 1234
    assert listed(text.format(1), decimal=".").pair_column("price")[1, 2] == 1.234
    with pytest.raises(metahub.InputError, match="both called price"):
        listed("from,to,flow,Price (€),Price ($)\na,b,1,2,3\n").pair_column("price")


def test_unused_columns_make_no_matrix():
    n = 600
    flows = pd.DataFrame({"from": range(n), "to": np.roll(range(n), 1), "flow": 1})
    nodes, peaks = pd.DataFrame({"name": range(n), "x": range(n), "y": 1000}), []
    for frame in (flows, flows.assign(**{f"extra{at}": 2.5 for at in range(8)})):
        tracemalloc.start()
        network = pickle.loads(pickle.dumps(metahub.load(frame, nodes=nodes).first(n - 1)))
        assert network.digest
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert len(network.pair_columns) == 8 and peaks[1] < peaks[0] + 8 * n * n


def routes(network, solution, alpha):
    """Each pair's cost, first hub and last hub."""
    d, hubs = network.distances, [{k} for k in solution.allocation]
    for node, hub in () if solution.links is None else solution.links:
        hubs[node].add(hub)
    return {
        (i, j): min((d[i, k] + alpha * d[k, m] + d[m, j], k, m) for k in hubs[i] for m in hubs[j])
        for i, j in itertools.product(range(network.n), repeat=2)
    }


@pytest.mark.slow
@pytest.mark.parametrize("allocation", [1, 2])
def test_terms_read_columns(allocation):
    @metahub.term("priced", over="trips")
    def priced(flow, length, price):
        return flow * length * abs(price)

    @metahub.term("tolls", over="links")
    def tolls(flow, toll):
        return flow * toll

    network = metahub.load(saved(sample(3)))
    problem = General(network, p=3, alpha=0.3, allocation=allocation, objective="priced+tolls")
    (solution,) = metahub.solve(problem, max_evaluations=200).solutions
    w, price, toll = network.flows, network.pair_column("price"), network.link_columns["toll"]
    ways = routes(network, solution, 0.3).items()
    assert solution.terms == pytest.approx(
        {
            "priced": sum(w[pair] * cost * abs(price[pair]) for pair, (cost, _, _) in ways),
            "tolls": sum(w[pair] * toll[k, m] for pair, (_, k, m) in ways if k != m),
        }
    )


def profit_of(network, solution):
    w, price = network.flows, network.pair_column("price")
    ways = routes(network, solution, 0.3).items()
    return sum(w[pair] * max(price[pair] - cost, 0) for pair, (cost, _, _) in ways)


def priced_sample():
    return sample().replace(pair_columns={"price": abs(sample().pair_column("price"))})


def test_revenue_from_a_column(cli):
    network = priced_sample()
    command = f"solve general {saved(network)} --p 2 --alpha 0.3 --objective profit --revenue"
    assert cli(command, "price --max-evaluations 100 --out result.json")[0] == 0
    result = metahub.Result.load("result.json")
    assert result.objective == pytest.approx(profit_of(network, result.solutions[0]))
    assert result.objective > 0
    code, _, error = cli(command, "prize")
    assert code and "flow list 'prize'; did you mean 'price'?" in error
    assert "no further column" in cli(command.replace(" net ", " cab25 "), "price")[2]
    shown = [line.split() for line in cli("inspect net")[1].splitlines()]
    assert ["pair", "columns", "price"] in shown and ["link", "columns", "toll"] in shown


def test_a_term_with_an_unknown_or_bad_column():
    metahub.term("wrong", over="trips")(lambda prize: prize)
    metahub.term("right", over="trips")(lambda price: price)
    network = listed("from,to,flow,price\na,b,1,3\nb,c,1,\n")
    with pytest.raises(metahub.InputError, match="column of the flow list; did you mean 'price'"):
        General(network, p=1, objective="wrong")
    with pytest.raises(metahub.InputError, match="row 3, column D: 'price' is blank"):
        General(network, p=1, objective="right")


def test_a_column_called_cost():
    metahub.term("mine", over="trips")(lambda flow, cost: flow * cost)
    network = priced_sample()
    network = network.replace(pair_columns={**network.pair_columns, "cost": np.full((5, 5), 2.0)})
    with pytest.warns(metahub.Notice, match="'mine' gets the column cost of the flow list"):
        problem = General(network, p=2, alpha=0.3, objective="profit - mine", revenue="price")
        (solution,) = metahub.solve(problem, max_evaluations=50).solutions
    expected = {"mine": 2 * network.flows.sum(), "profit": profit_of(network, solution)}
    assert solution.terms == pytest.approx(expected)


@pytest.mark.slow
def test_a_study_on_two_workers():
    case = {"problem": "general", "network": saved(priced_sample()), "p": 2, "alpha": 0.3}
    case |= {"objective": "profit", "revenue": "price", "total_flow": 1}
    report = metahub.compare({"cases": [case], "seeds": 2, "max_evaluations": 50}, "out", workers=2)
    network = metahub.load("net", total_flow=1)
    assert len(report.runs) == 2
    for run in report.runs:
        assert run.result.objective == pytest.approx(profit_of(network, run.result.solutions[0]))
