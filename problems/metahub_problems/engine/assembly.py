"""Putting together the evaluation, the surrogate and the search that a model needs."""

from typing import Any

import numpy as np

import metahub
from metahub.toolkit import Floats, Ints, frozen
from metahub_problems.engine.backbones.complete import make_complete
from metahub_problems.engine.backbones.free import make_free
from metahub_problems.engine.backbones.graph import Graph, make_graph
from metahub_problems.engine.backbones.routes import Backbone, Routes
from metahub_problems.engine.backbones.tiers import Tiers, make_tiers
from metahub_problems.engine.evaluation.evaluation import Evaluation
from metahub_problems.engine.evaluation.fitting import Fit
from metahub_problems.engine.evaluation.kind import Kind
from metahub_problems.engine.evaluation.state import make_state
from metahub_problems.engine.kinds.builder import Builder
from metahub_problems.engine.kinds.longest_trip import LongestTrip
from metahub_problems.engine.model.plan import Plan
from metahub_problems.engine.moves.eject import Eject
from metahub_problems.engine.moves.hub_moves import HubMoves
from metahub_problems.engine.moves.radius_moves import (
    ReallocateByRadii,
    ScreenedHubMoves,
    make_radius_search,
)
from metahub_problems.engine.moves.reallocate import Reallocate
from metahub_problems.engine.moves.relocate import Relocate
from metahub_problems.engine.moves.rewire import RearrangeTiers, ReplaceLink
from metahub_problems.engine.search.interfaces import Move, Proposer
from metahub_problems.engine.search.local_search import LocalSearch, make_search
from metahub_problems.engine.search.parameters import SEARCH
from metahub_problems.engine.surrogate.surrogate import make_surrogate
from metahub_problems.primitives.interchange import make_interchange
from metahub_problems.primitives.linear_costs import Access
from metahub_problems.primitives.radii import corners
from metahub_problems.primitives.rng import Random

#: The surrogate's tie-break on distance, for all nodes together, as a share of a typical cost.
_TIE_BREAK = 1e-13


def make_backbone(routes: Routes, encoding: metahub.Encoding) -> Backbone:
    if isinstance(encoding, metahub.Tiers):
        return make_tiers(routes, encoding)
    if isinstance(encoding, metahub.Backbone):
        return make_graph(routes, encoding)
    if isinstance(encoding, metahub.FreeLinks):
        return make_free(routes, encoding)
    return make_complete(routes)


def assemble_evaluation(plan: Plan) -> tuple[Evaluation, dict[str, list[Kind]]]:
    """An evaluation, and its kinds by what they are over."""
    state = make_state(plan)
    backbone = make_backbone(state.routes, plan.encoding)
    made = Builder(plan, state, [use.term.over for use in plan.uses]).made
    kinds = [kind for parts in made.values() for kind in parts]
    evaluation = Evaluation(
        penalties=state.objective.penalties, state=state, backbone=backbone, kinds=kinds
    )
    if plan.model.risk:
        plan.model.risk.add_to(plan, evaluation)
    return evaluation, made


def assemble_fit(plan: Plan, access: Access) -> Fit:
    """A new evaluation with its surrogate."""
    evaluation = assemble_evaluation(plan)[0]
    surrogate = make_surrogate(evaluation.state.clusters, plan.sites, access, plan.count)
    return Fit(evaluation=evaluation, surrogate=surrogate)


def weigh_objectives(plan: Plan, evaluation: Evaluation, weights: Floats) -> None:
    """Minimise the objectives by these weights."""
    objective = evaluation.state.objective
    objective.weight[:] = weights @ plan.objectives
    typical = np.abs(objective.weight) @ np.abs(plan.typical)
    objective.typical_cost = float(typical or np.abs(weights).sum())
    evaluation.has_plateaus = (objective.weight[plan.largest] > 0).any()


def set_objective(plan: Plan, fit: Fit, weights: Floats) -> None:
    """As `weigh_objectives`, with a surrogate. Its access costs must follow."""
    weigh_objectives(plan, fit.evaluation, weights)
    distances, typical = plan.network.distances, fit.evaluation.state.objective.typical_cost
    spread = plan.shared(
        "spread", lambda: distances[:: len(distances) // 50 + 1].mean() * len(distances)
    )
    fit.surrogate.tie_break, fit.fitted_count = _TIE_BREAK * typical / (spread or 1), -1


def rewiring_moves(evaluation: Evaluation, items: Ints, fits: list[Fit]) -> list[Move]:
    """For a tree, a graph with a given number of links, or two tiers."""
    backbone, routes = evaluation.backbone, evaluation.state.routes
    common: dict[str, Any] = {"evaluation": evaluation, "items": items, "fits": fits}
    if isinstance(backbone, Graph):
        common |= {
            "is_tree": backbone.is_tree,
            "is_cut_off": np.empty(len(routes.degree), np.bool_),
        }
        return [ReplaceLink(**common, kept=routes.wiring.copy())]
    if isinstance(backbone, Tiers):
        return [RearrangeTiers(**common, kept=routes.wiring.copy(), is_ring=backbone.is_ring)]
    return []


def _moves(plan: Plan, fit: Fit, common: dict[str, Any], flow: Any) -> list[Move]:
    n, slots, kinds = plan.network.n, plan.encoding.most, fit.evaluation.kinds
    targets = np.full(n, -1)
    return [
        Relocate(
            **common,
            nonlinear=[it for it in kinds if type(it).relocation_cost is not Kind.relocation_cost],
            members=np.empty(n, np.int64),
            starts=np.empty(slots + 1, np.int64),
            loss=np.empty(n),
        ),
        Reallocate(**common, flow=flow, least=np.empty(n), ejection_target=targets),
        *rewiring_moves(fit.evaluation, common["items"], [fit]),
        Eject(**common, ejection_target=targets, ejected=np.empty(SEARCH.ejections, np.int64)),
    ]


def assemble_search(plan: Plan, fit: Fit, rng: Random) -> LocalSearch:
    evaluation, state, network = fit.evaluation, fit.evaluation.state, plan.network
    size = network.n + len(state.routes.wiring)
    common: dict[str, Any] = {
        "evaluation": evaluation,
        "surrogate": fit.surrogate,
        "fit": fit,
        "items": np.empty(size, np.int64),  # only one pass is under way at a time
    }
    flow = plan.shared(
        "flow",
        lambda: frozen(network.outflow + network.inflow - 2 * network.flows.diagonal(), np.float32),
    )
    swaps = make_interchange(fit.surrogate.costs, flow, np.ones(len(plan.sites.node), np.bool_))
    # The estimates know nothing of failures, and would lead every start to the same nominal hubs.
    has_failures = bool(plan.model.risk and plan.model.risk.has_failures)
    hub_moves = HubMoves(fit=fit, swaps=swaps, only_for_best=has_failures)
    proposer: Proposer = hub_moves
    initial_moves: list[Move] = []
    if trips := [it for it in evaluation.kinds if isinstance(it, LongestTrip) and it.slope > 0]:
        far_nodes = plan.shared("corners", lambda: corners(network.distances))
        searches = [make_radius_search(trip, fit, far_nodes) for trip in trips]
        initial_moves = [
            ReallocateByRadii(**common, searches=searches, design=np.empty(size, np.int64))
        ]
        proposer = ScreenedHubMoves(hub_moves=hub_moves, searches=searches, rng=rng)
    # On direct links, a limit on the longest trip is met by radii, and need not be crossed.
    met = {trip.m for trip in trips if state.routes.are_direct}
    evaluation.crosses_limits = not met.issuperset(plan.limited.tolist())
    moves = _moves(plan, fit, common, flow)
    return make_search(evaluation, moves, proposer, state.work_limit, rng, size, initial_moves)
