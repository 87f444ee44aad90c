"""What the drawn models with routes are made of."""

import re

from support import TERM_SETTINGS

import metahub

SETTINGS = TERM_SETTINGS | {"direct_rate": 1.9}
BACKBONES = {
    "complete": {"p": 3},
    "complete-free": {},
    "tree": {"backbone": "tree", "p": 3},
    "graph": {"backbone": "graph", "p": 4, "links": 4},
    "any-graph": {"backbone": "graph", "p": 3},
    "any-graph-free": {"backbone": "graph"},
    "directed": {"backbone": "directed", "p": 3},
    "directed-free": {"backbone": "directed"},
    "tiers": {"backbone": "tiers", "p": 3, "central": 2},
    "ring": {"backbone": "ring", "p": 4, "central": 4},
}
OWN_TERMS = [
    (
        "in-use",
        "links",
        "sum",
        lambda first, second, flow: 10.0 * (first + 2 * second) * (flow > 0),
    ),
    ("busiest-link", "links", "max", lambda flow: flow),
    ("late", "trips", "sum", lambda flow, time: flow * max(time - 90, 0)),
    ("desks", "hubs", "sum", lambda nodes, handling_cost: nodes**2 * handling_cost),
    (
        "gateways",
        "trips",
        "sum",
        lambda flow, first_hub, last_hub, served: (
            flow * (first_hub + 2 * last_hub + 3 * served + 4)
        ),
    ),
    ("dearest", "trips", "max", lambda cost: cost),
]


def register_own_terms():
    for name, over, combine, function in OWN_TERMS:
        metahub.term(name, over=over, combine=combine)(function)


def needed_flags(texts, shape, rng):
    """Those that the model needs."""
    used = set(re.findall(r"(?<![\w.-])[a-z][\w-]*(?![\w(-])", " ".join(texts)))
    terms = [term for name in used for term in metahub.toolkit.find_terms(name)]
    flags = {name for term in terms for name in term.settings}
    if "direct-shipping" not in used and rng.random() < 0.5:
        flags -= {"direct_rate"}
    if shape["allocation"] != 1 or any(term.needs_factors("cost") for term in terms):
        flags |= {"alpha"}
    flags |= {"time_alpha" for term in terms if term.needs_factors("time")}
    if "central" in shape and "alpha" in flags:
        flags = flags - {"alpha"} | {"alpha_hub", "alpha_central"}
    return flags
