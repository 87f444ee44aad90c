"""`inspect` and `generate`."""

from typing import Annotated, Literal

import numpy as np

from metahub.base.conversion import Range, convert
from metahub.base.fields import Settings, as_settings, fields_of
from metahub.base.files import check_writable
from metahub.base.text import columns, number, some
from metahub.cli.flags import Command, Values, expect
from metahub.cli.output import say
from metahub.cli.places import check_node_file, match_rows, save_nodes
from metahub.networks.generator import generate
from metahub.networks.geometry import NO_LINK
from metahub.networks.network import NODE_VALUES, PAIR_VALUES, Network
from metahub.networks.writing import write_ap, write_folder
from metahub.reading.assembly.arguments import DISTANCE_CURE
from metahub.reading.load import read
from metahub.reading.options import FILE_OPTIONS


@as_settings
class InspectFlags(Settings):
    save_nodes: Annotated[
        str | None,
        "Save the nodes, with what --locate found, as a CSV table to correct and give to --nodes.",
    ] = None


def _idle(network: Network) -> list[str]:
    idle = [network.names[node] for node in np.flatnonzero(network.outflow + network.inflow == 0)]
    return [f"no flow at all: {some(idle)}"] if idle else []


def _distances(network: Network) -> str:
    d = network.distances
    linked = d != NO_LINK
    mean = d.sum(where=linked) / max(linked.sum() - len(d), 1)
    longest = d.max(where=linked, initial=0)
    kind = "symmetric" if network.symmetric else "not symmetric"
    return f"{kind}; mean {number(mean)}, longest {number(longest)}"


def _plausibility_notes(network: Network) -> list[str]:
    names = network.names
    d = network.distances
    notes = []
    sample = np.unique(np.linspace(0, network.n - 1, 150).astype(int))
    part = d[np.ix_(sample, sample)]
    detours, real = part[:, :, None] + part, (part > 0) & (part != NO_LINK)
    saving = 1 - np.divide(detours.min(axis=1), part, out=np.ones_like(part), where=real)
    if saving.max() > 0.01:
        i, j = np.unravel_index(saving.argmax(), saving.shape)
        first, via, last = (names[sample[node]] for node in (i, detours[i, :, j].argmin(), j))
        notes.append(f"{first} to {last} is {saving.max():.0%} shorter by way of {via}")
    return notes


def _inspect(words: list[str], flags: InspectFlags, options: Values) -> int:
    """Show how a network's files were read, and anything that looks wrong.

    NETWORK is a file, a folder or a workbook, or cab25 for the bundled data on 25 US cities.

    Examples
    --------
        metahub inspect cab25
    """
    expect(words, 0, 1, "one NETWORK")
    if flags.save_nodes is not None:
        check_node_file(flags.save_nodes, [*words, *map(options.get, FILE_OPTIONS)])
    network, context = read(words[0] if words else None, options, partial=True)
    flows, measured = network.flows, "distances" in context.sources
    extras = [
        name.replace("_", " ")
        for name in ("coordinates", "times", *NODE_VALUES)
        if getattr(network, name) is not None
    ]
    extras += network.columns
    cure = "locate the remaining nodes" if context.matches else DISTANCE_CURE
    rows = [
        [part if part == "layout" else f"{part} from", source]
        for part, source in context.sources.items()
    ]
    rows += [
        ["nodes", f"{network.n}: {some(network.names, 12)}"],
        [
            "total flow",
            f"{number(flows.sum())}, of which {number(flows.trace())} from a node to itself",
        ],
        ["pairs with flow", f"{np.count_nonzero(flows):,} of {flows.size:,}"],
        ["flows", "symmetric" if np.array_equal(flows, flows.T) else "not symmetric"],
        ["distances", _distances(network) if measured else f"none yet; to solve, {cure}"],
        ["also has", ", ".join(extras) or "nothing"],
    ]
    rows += [
        [name.replace("_", " "), ", ".join(getattr(network, name))]
        for name in PAIR_VALUES
        if getattr(network, name)
    ]
    if network.scenarios:
        chances = zip(network.scenarios, network.probabilities, strict=True)
        shown = some([f"{name} ({chance:.3g})" for name, chance in chances], 8)
        rows.append(["scenarios", f"{len(network.scenarios)}, with their probabilities: {shown}"])
        rows.append(["", "the flows above are the expected ones"])
    if network.factors:
        rows.append(
            [
                "factors",
                "collection {:g}, transfer {:g}, distribution {:g}".format(*network.factors),
            ]
        )
    rows += match_rows(network, context)
    notes = [*context.notices, *_idle(network), *(_plausibility_notes(network) if measured else ())]
    rows += [["note", text] for text in notes]
    print("\n".join(columns(rows)))
    if flags.save_nodes:
        save_nodes(network, context, flags.save_nodes)
        say(f"Wrote {network.n:,} nodes to {flags.save_nodes}")
    return 0


@as_settings
class GenerateFlags(Settings):
    out: Annotated[
        str,
        "A folder for CSV files, or a .txt file in the Australia Post (AP) benchmark layout "
        "(default: generated-NODES).",
    ] = ""
    nodes: Annotated[int | None, "Another way to give NODES, the number of nodes.", Range(2)] = None
    seed: Annotated[int, "The seed of the random numbers.", Range(0)] = 0
    clusters: Annotated[
        int | None, "The number of clusters (default: it grows with the number of nodes).", Range(1)
    ] = None
    layout: Annotated[
        Literal["csv", "ap"] | None,
        "The file layout (default: ap if --out ends in .txt, else csv).",
    ] = None


def _generate(words: list[str], flags: GenerateFlags) -> int:
    """Write a random network with the given number of nodes.

    The nodes lie in clusters. Flows grow with the sizes of both ends, and fall with distance. The
    network has fixed costs, capacities and cost factors, so every problem runs on it.

    Examples
    --------
        metahub generate 100 --out my-network
    """
    expect(words, flags.nodes is None, flags.nodes is None, "the number of NODES, once")
    n = flags.nodes or convert(fields_of(GenerateFlags)["nodes"], words[0])
    out = flags.out or f"generated-{n}" + (".txt" if flags.layout == "ap" else "")
    as_ap = flags.layout == "ap" or (flags.layout is None and out.lower().endswith(".txt"))
    if as_ap:
        check_writable(out)
    (write_ap if as_ap else write_folder)(
        generate(n, seed=flags.seed, clusters=flags.clusters), out
    )
    say(f"Wrote {n:,} nodes to {out}")
    return 0


INSPECT = Command(_inspect, "NETWORK", InspectFlags, takes_network=True)
GENERATE = Command(_generate, "NODES", GenerateFlags)
