"""The rounds that are wanted, and which robots and groups each is to be about."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.planning.allocation.problem import IDLE
from ltlpsi_ros.planning.subteams.linking import linked
from ltlpsi_ros.protocol.allocator.round import Round
from ltlpsi_ros.protocol.messages import Decision


class Scope(NamedTuple):
    robots: frozenset[str]
    groups: frozenset[str]  # their bindings


class Agenda:
    """Wishes that share a subteam become one round, so a wide one is not overtaken for ever."""

    def __init__(self, scenario: Scenario) -> None:
        self._everything = Scope(frozenset(scenario.robots), frozenset(scenario.task.bindings))
        self._wanted: dict[frozenset[str], float] = {}  # robots, and the time before which not

    def __bool__(self) -> bool:
        return bool(self._wanted)

    @property
    def due(self) -> float:
        return min(filter(None, self._wanted.values()), default=math.inf)

    def add(self, robots: frozenset[str], after: float = 0) -> None:
        self._wanted[robots] = max(after, self._wanted.get(robots, 0))

    def wake(self, now: float) -> None:
        self._wanted = {robots: after * (after > now) for robots, after in self._wanted.items()}

    def take(
        self, decision: Decision | None, under_way: Sequence[Round], later: set[str]
    ) -> Scope | None:
        """The next round that can begin. It also gets the free spares, and the groups that hold.

        None is held yet with the robots that are for `later`.
        """
        if not self._wanted:
            return None
        if decision is None or not decision.started(''):
            if under_way or any(self._wanted.values()):
                return None
            self._wanted.clear()
            return self._everything

        def with_teammates(robots: frozenset[str]) -> frozenset[str]:
            return robots.union(*(decision.subteam_of(robot).assignment for robot in robots))

        busy = IDLE.union(*(each.robots for each in under_way), later)
        for wishes in linked(list(self._wanted), with_teammates):
            robots = with_teammates(IDLE.union(*wishes))
            if busy.isdisjoint(robots) and not any(self._wanted[wish] for wish in wishes):
                for wish in wishes:
                    del self._wanted[wish]
                return self._widened(decision, robots, busy, under_way, later)
        return None

    def _widened(
        self,
        decision: Decision,
        robots: frozenset[str],
        busy: frozenset[str],
        under_way: Sequence[Round],
        later: set[str],
    ) -> Scope:
        taken = busy.union(*filter(later.isdisjoint, self._wanted))
        locked = IDLE.union(*(each.groups for each in under_way))
        subteams = [
            each
            for each in decision.subteams
            if not robots.isdisjoint(each.assignment)
            or (each.holding and taken.isdisjoint(each.assignment) and not locked & each.bindings)
        ]
        spares = {r for r, held in decision.assignment.items() if not held} - taken - decision.lost
        return Scope(
            robots.union(spares, *(each.assignment for each in subteams)),
            IDLE.union(*(each.bindings for each in subteams)),
        )
