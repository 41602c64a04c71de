"""A robot's behaviour: its least-cost way through its product automaton."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltlpsi_ros.model.arrays import ints
from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.product.automaton import Product
from ltlpsi_ros.planning.product.walk import Frontier, LegSearch
from ltlpsi_ros.planning.projection import Leg, Projection


class Step(NamedTuple):
    move: Move | None
    leaves: bool  # the robot is then ready to leave the stage behind


@dataclass(frozen=True)
class Behaviour:
    """After the last step comes `steps[loop]`; if there is no such step, the robot rests."""

    steps: tuple[Step, ...]
    loop: int
    abort: bool = False  # it begins by aborting the move under way
    switches: tuple[str, ...] = ()  # that have to be on before it begins

    @property
    def cost(self) -> float:
        """The prefix plus one lap of the cycle."""
        return sum(step.move.cost for step in self.steps if step.move)

    def moves(self) -> list[Move]:
        return [step.move for step in self.steps if step.move]

    def regions(self, first: int = 0) -> list[str]:
        """The regions that it enters, from one step on."""
        moves = (step.move for step in self.steps[first:])
        return [move.path[-1] for move in moves if move and move.capability == MOTION]

    def rerouted(self, first: int, count: int, moves: Sequence[Move]) -> 'Behaviour':
        """What is left from one step on, with other moves in place of so many steps, this once."""
        lead = (*(Step(move, False) for move in moves), *self.steps[first + count :])
        if first < self.loop:
            return Behaviour(lead, len(lead) - len(self.steps[self.loop :]))
        return Behaviour(lead + self.steps[self.loop :], len(lead))

    def uses(self) -> dict[tuple[str, str], list[int]]:
        """The steps that pass each state of each capability; under '', its last step."""
        uses = defaultdict(list)
        for i, step in enumerate(self.steps):
            if step.move:
                uses[step.move.capability, ''] = [i]
                for state in step.move.path:
                    uses[step.move.capability, state].append(i)
        return dict(uses)


def least_cost(
    product: Product, route: Projection, start: Frontier, via: NDArray[np.bool_] | None = None
) -> tuple[int, Behaviour] | None:
    """The cheapest behaviour, and the node of `start` that it begins in.

    With `via`, the first leg ends in one of those nodes.
    """
    cycle = route.cycle
    busy = [i for i, leg in enumerate(cycle) if leg.how != 'skip']
    # The cycle is closed at its narrowest gate, where the fewest states have to be tried.
    turn = 1 + min(busy, key=lambda i: product.gate(cycle[i].gate).sum()) if busy else 0
    lap = cycle[turn:] + cycle[:turn]
    lead = _walk(product, route.prefix + cycle[:turn], start, via)
    arrived = lead[-1].end if lead else start
    if not len(arrived.nodes):
        return None
    if not busy:
        first, steps = _back(lead, int(arrived.nodes[arrived.costs.argmin()]))
        return first, Behaviour(tuple(steps), len(steps))
    closed = _one_lap(product, lap, arrived) or _several_laps(product, lap, arrived)
    if closed is None:
        return None
    anchor, approach, repeated = closed
    first, steps = _back(lead, anchor)
    return first, Behaviour((*steps, *approach, *repeated), len(steps) + len(approach))


def _walk(
    product: Product, legs: Sequence[Leg], start: Frontier, via: NDArray[np.bool_] | None = None
) -> list[LegSearch]:
    searches: list[LegSearch] = []
    for leg in legs:
        searches.append(LegSearch(product, leg, searches[-1].end if searches else start))
        if via is not None and len(searches) == 1:
            searches[0].end_only_in(via)
    return searches


def _back(searches: Sequence[LegSearch], node: int) -> tuple[int, list[Step]]:
    steps: list[Step] = []
    for search in reversed(searches):
        node, moves = search.back(node)
        if moves and search.leg.how != 'travel':
            steps.insert(0, Step(moves[0], True))
        else:
            steps[:0] = [*(Step(move, False) for move in moves), Step(None, True)]
    return node, steps


_Closed = tuple[int, list[Step], list[Step]]  # from this node: steps to the cycle, and round it


def _one_lap(product: Product, lap: Sequence[Leg], arrived: Frontier) -> _Closed | None:
    """The cheapest lap that ends in the state in which it began."""
    best = np.inf
    found = None
    for i in np.argsort(arrived.costs, kind='stable')[: budgets.CYCLE_ANCHORS]:
        if arrived.costs[i] >= best:
            break
        anchor = int(arrived.nodes[i])
        searches = _walk(product, lap, Frontier(ints([anchor]), arrived.costs[[i]]))
        home = searches[-1].end.costs[searches[-1].end.nodes == anchor]
        if len(home) and home[0] < best:
            best = home[0]
            found = (anchor, searches)
    if found is None:
        return None
    anchor, searches = found
    _, steps = _back(searches, anchor)
    return anchor, [], steps


def _several_laps(product: Product, lap: Sequence[Leg], arrived: Frontier) -> _Closed | None:
    """Where one-way doors keep a first lap from closing, go on until some state comes again."""
    laps: list[list[LegSearch]] = []
    while True:
        laps.append(_walk(product, lap, laps[-1][-1].end if laps else arrived))
        end = laps[-1][-1].end
        if not len(end.nodes):
            return None
        last = int(end.nodes[end.costs.argmin()])
        nodes, steps = zip(*reversed(list(_laps_back(laps, last))), strict=True)
        visits = [*nodes, last]
        for again, node in enumerate(visits):
            if (first := visits.index(node)) < again:
                return visits[0], [*chain(*steps[:first])], [*chain(*steps[first:again])]


def _laps_back(laps: list[list[LegSearch]], node: int) -> Iterator[tuple[int, list[Step]]]:
    for searches in reversed(laps):
        node, steps = _back(searches, node)
        yield node, steps
