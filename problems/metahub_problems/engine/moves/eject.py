"""Ejection: move a node to a full hub, and other nodes away from there.

It gains where a limit, or a step in the cost, keeps the first node from moving alone.
"""

import numpy as np

from metahub.jit import Ints1, inner_kernel
from metahub_problems.engine.evaluation.evaluation import evaluate_reallocation, reallocate
from metahub_problems.engine.evaluation.objective import cost
from metahub_problems.engine.moves.move import GuidedMove, evaluated_cost, gains
from metahub_problems.engine.moves.reallocate import next_cheapest
from metahub_problems.primitives.work_limit import charge


class Eject(GuidedMove):
    """It follows a pass of `Reallocate` that has moved nothing, and uses that pass's estimates."""

    level: int = 2
    costly: bool = True
    ejection_target: Ints1  # [i], from `Reallocate`
    ejected: Ints1  # the nodes that have left so far; its length limits their number

    def shortlist(self) -> int:
        self.evaluation.update()
        count = 0
        for i in range(len(self.ejection_target)):
            self.items[count] = i
            count += self.ejection_target[i] >= 0
        return count

    def improve(self, i: int) -> bool:
        """Nodes leave one by one until the whole gains. If it cannot, all moves are undone."""
        evaluation = self.evaluation
        a, b = evaluation.state.clusters.slot[i], self.ejection_target[i]
        if a == b or not charge(evaluation.state.work_limit, 1):
            return False
        self.current = evaluated_cost(self)
        reallocate(evaluation, i, b)
        count = 0
        while count < len(self.ejected):
            j, t, is_gain = _next_to_leave(self, i, a)
            if j < 0:
                break
            reallocate(evaluation, j, t)
            if is_gain:
                evaluation.is_stale = True
                return True
            self.ejected[count] = j
            count += 1
        for j in self.ejected[:count]:
            reallocate(evaluation, j, b)
        reallocate(evaluation, i, a)
        return False


@inner_kernel
def _next_to_leave(self: Eject, i: int, a: int) -> tuple[int, int, bool]:
    """After node i has come from slot a: a node, the slot that it goes to, and if the whole gains.

    Where no node makes it gain, take the one that lowers the penalty at the least cost per unit.
    The node is -1 if, even at that rate, removing the whole penalty would cost too much.
    """
    state, costs = self.evaluation.state, self.surrogate.costs
    table, slot, b = costs.of_node, state.clusters.slot, state.clusters.slot[i]
    margin = table[a, i] - table[b, i] + self.surrogate.node_margin.learnt
    now = cost(state.objective, state.now)
    penalty = evaluated_cost(self) - now
    node, target, is_gain = -1, -1, False
    least_rate = (self.current - now) / penalty if penalty > 0 else -np.inf
    for j in range(len(slot)):
        if slot[j] != b or j == i or state.clusters.hubs[b] == j:
            continue
        nearest = next_cheapest(costs, j, -1)
        for turn in range(1 if nearest == a else 2):  # to slot a, and then to its cheapest other
            t = nearest if turn else a
            if t < 0 or table[t, j] - table[b, j] >= margin or not charge(state.work_limit, 1):
                continue
            found = evaluate_reallocation(self.evaluation, j, t)
            after = cost(state.objective, state.after)
            relief = penalty - (found - after)
            if gains(self, found):  # this lowers `current`, so a later gain must be larger
                node, target, is_gain = j, t, True
            elif not is_gain and relief > 1e-9 * penalty and after - now < least_rate * relief:
                node, target, least_rate = j, t, (after - now) / relief
    return node, target, is_gain
