"""What each move of a capability costs one robot."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from weakref import WeakKeyDictionary, proxy

import numpy as np

from ltlpsi_ros.model.arrays import Floats, frozen
from ltlpsi_ros.model.capability import Capability, Move
from ltlpsi_ros.model.system import TransitionSystem
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.area import Obstacle
from ltlpsi_ros.planning.product.declared import Declared
from ltlpsi_ros.planning.product.moves import Labels, Moves


@dataclass(frozen=True, eq=False)
class MoveTable:
    """A change gives a new table, so robots that no change has set apart have the same one.

    Rows are only ever appended. A move that is gone costs infinity.
    """

    moves: Moves
    cost: Floats
    failed: bool = False

    def __post_init__(self) -> None:
        frozen(self.cost)

    @staticmethod
    def of(
        capability: Capability, propositions: Labels, obstacles: Sequence[Obstacle] = ()
    ) -> 'MoveTable':
        system = capability.system
        added, removed = capability.edits()
        if system not in _UNCHANGED:
            _UNCHANGED[system] = _Unchanged(system)
        shut = (
            state for obstacle in obstacles for state in system.entries.get(obstacle.region, ())
        )
        edited = {*capability.new_states, *shut, *(hop.source for hop in added + removed)}
        table = _UNCHANGED[system].table(propositions, capability.speed)
        return table.updated(capability, edited, obstacles)

    def updated(
        self, capability: Capability, edited: set[str], obstacles: Sequence[Obstacle]
    ) -> 'MoveTable':
        """After edits to some states, a failure or a repair."""
        moves = self.moves
        cost = self.cost
        sources = sorted(capability.upstream(edited))
        changed: dict[int, float] = {}
        new: list[Move] = []
        for source in sources:
            present = {move.path: move for move in _moves(capability, source, obstacles)}
            rows = np.flatnonzero(moves.source == moves.states.numbers.get(source, -1))
            for row in rows.tolist():
                move = present.pop(moves.path(row), None)
                if (now := move.cost if move else np.inf) != cost[row]:
                    changed[row] = now
            new += present.values()
        states = [state for state in sources if state not in moves.states.numbers]
        if states or new:
            moves = moves.extended(capability, states, [move.path for move in new])
        elif not changed:
            same = self.failed == capability.failed
            return self if same else replace(self, failed=capability.failed)
        cost = np.append(cost, [move.cost for move in new])
        cost[list(changed)] = list(changed.values())
        return MoveTable(moves, cost, capability.failed)


def _moves(capability: Capability, source: str, obstacles: Sequence[Obstacle]) -> Iterable[Move]:
    moves = capability.moves(source) if capability.settles(source) else ()
    return (move for move in moves if not any(obstacle.shuts(move.path) for obstacle in obstacles))


class _Unchanged:
    """The tables of one system that robots have lately begun with."""

    def __init__(self, system: TransitionSystem) -> None:
        # By proxy, so that this goes when the system does.
        cut = lru_cache(budgets.CACHED_TABLES)(partial(Declared(system).cut, proxy(system)))

        def table(propositions: Labels, speed: float) -> MoveTable:
            moves = cut(propositions)
            return MoveTable(moves, moves.declared / speed)

        self.table = lru_cache(budgets.CACHED_TABLES)(table)


_UNCHANGED: WeakKeyDictionary[TransitionSystem, _Unchanged] = WeakKeyDictionary()
