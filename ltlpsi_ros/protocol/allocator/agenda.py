"""The rounds that are wanted, and which robots and groups each is to be about."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ltlpsi_ros.model.job import TASK
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.planning.subteams.linking import linked
from ltlpsi_ros.protocol.allocator.round import Round
from ltlpsi_ros.protocol.messages import Decision


class Scope(NamedTuple):
    robots: frozenset[str]
    groups: frozenset[str]  # their bindings
    job: str = TASK


class Agenda:
    """Wishes that share a subteam become one round, so a wide one is not overtaken for ever.

    A round of the task is about some of its subteams, and the spares. Any other is about one job.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._everything = Scope(frozenset(scenario.robots), frozenset(scenario.task.bindings))
        # Robots, or the name of a job, and the time before which not.
        self._wanted: dict[frozenset[str] | str, float] = {}

    def __bool__(self) -> bool:
        return bool(self._wanted)

    @property
    def due(self) -> float:
        return min(filter(None, self._wanted.values()), default=math.inf)

    @property
    def wishes(self) -> list[frozenset[str]]:
        return [each for each in self._wanted if not isinstance(each, str)]

    def add(self, about: frozenset[str] | str, after: float = 0) -> None:
        self._wanted[about] = max(after, self._wanted.get(about, 0))

    def wake(self, now: float) -> None:
        self._wanted = {about: after * (after > now) for about, after in self._wanted.items()}

    def take(
        self, decision: Decision | None, under_way: Sequence[Round], later: set[str]
    ) -> Scope | None:
        """The next round that can begin. None is held yet with the robots that are for `later`."""
        if not self._wanted:
            return None
        if decision is None:
            if under_way or any(self._wanted.values()):
                return None
            self._wanted = {name: 0 for name in self._wanted if isinstance(name, str)}
            return self._everything
        self._sort_out(decision)
        busy = NO_BINDINGS.union(*(each.robots for each in under_way), later)
        of_task = [each for each in under_way if not each.mandate.job]
        if scope := self._take_for_task(decision, of_task, busy, later):
            return scope
        open_ = {each.mandate.name for each in under_way}
        for name in (each for each in self._wanted if isinstance(each, str) and each not in open_):
            if not self._wanted[name] and busy.isdisjoint(decision.team(name)):
                del self._wanted[name]
                groups = NO_BINDINGS.union(*(each.bindings for each in decision.subteams_in(name)))
                return Scope(frozenset(decision.team(name)), groups, name)
        return None

    def _sort_out(self, decision: Decision) -> None:
        """A wish about a robot that has a job is one about that job."""
        for wish in self.wishes if decision.jobs else ():
            if jobs := sorted(set(map(decision.job_of, wish)) - {TASK}):
                after = self._wanted.pop(wish)
                rest = frozenset(robot for robot in wish if not decision.job_of(robot))
                for name in jobs:
                    self.add(name, after)
                if rest:
                    self.add(rest, after)

    def _take_for_task(
        self, decision: Decision, under_way: Sequence[Round], busy: frozenset[str], later: set[str]
    ) -> Scope | None:
        def with_teammates(robots: frozenset[str]) -> frozenset[str]:
            return robots.union(*(decision.subteam_of(robot).assignment for robot in robots))

        wanted = self.wishes
        begun = decision.started(TASK) or decision.task_state
        if not wanted or (under_way and not begun):
            return None
        for wishes in linked(wanted, with_teammates) if begun else [wanted]:
            robots = with_teammates(NO_BINDINGS.union(*wishes))
            if busy.isdisjoint(robots) and not any(self._wanted[wish] for wish in wishes):
                for wish in wishes:
                    del self._wanted[wish]
                if decision.task_state == 'done':
                    return Scope(robots, NO_BINDINGS)
                if not begun:
                    free = self._everything.robots.difference(decision.subteam_index, busy)
                    return self._everything._replace(robots=free)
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
        """With the free spares, and the groups that hold."""
        taken = busy.union(*filter(later.isdisjoint, self.wishes))
        locked = NO_BINDINGS.union(*(each.groups for each in under_way))
        subteams = [
            each
            for each in decision.subteams_in(TASK)
            if not robots.isdisjoint(each.assignment)
            or (each.holding and taken.isdisjoint(each.assignment) and not locked & each.bindings)
        ]
        spares = {r for r, held in decision.assignment.items() if not held} - taken - decision.lost
        return Scope(
            robots.union(spares, *(each.assignment for each in subteams)),
            NO_BINDINGS.union(*(each.bindings for each in subteams)),
        )
