"""The rounds that are wanted, and which robots and groups each is to be about.

A round is wanted for a job, or for some robots. One for a robot becomes one for its job, unless
that is the scenario's task. The task owns the spares, and its rounds are about some of its
subteams: wishes that share a subteam become one round, so a wide one is not overtaken for ever.
"""

import math
from collections.abc import Sequence, Set
from typing import TypeVar

from ltlpsi_ros.model.job import TASK, policy_of
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.planning.subteams.linking import linked
from ltlpsi_ros.protocol.allocator.round_spec import NO_ROBOTS, Robots, Scope
from ltlpsi_ros.protocol.messages import Decision, Subteam

_AT_ONCE = 0.0

_Wish = TypeVar('_Wish')


class Agenda:
    def __init__(self, scenario: Scenario) -> None:
        self._all_robots = frozenset(scenario.robots)
        self._all_groups = frozenset(scenario.task.bindings)
        # Each with the time before which its round is not to be held.
        self._for_robots: dict[Robots, float] = {}
        self._for_jobs: dict[str, float] = {}

    def __bool__(self) -> bool:
        return bool(self._for_robots or self._for_jobs)

    @property
    def due(self) -> float:
        """When the next wish that has been put off is due."""
        times = [*self._for_robots.values(), *self._for_jobs.values()]
        return min((time for time in times if time != _AT_ONCE), default=math.inf)

    @property
    def robots(self) -> Robots:
        """Those for which a round is wanted."""
        return NO_ROBOTS.union(*self._for_robots)

    def add_robots(self, robots: Robots, after: float = _AT_ONCE) -> None:
        self._for_robots[robots] = max(after, self._for_robots.get(robots, _AT_ONCE))

    def add_job(self, name: str, decision: Decision, after: float = _AT_ONCE) -> None:
        if policy_of(name).owns_spares:
            self.add_robots(frozenset(decision.team(name)), after)
        else:
            self._for_jobs[name] = max(after, self._for_jobs.get(name, _AT_ONCE))

    def wake(self, now: float) -> None:
        _wake(self._for_robots, now)
        _wake(self._for_jobs, now)

    def take_first(self) -> Scope | None:
        """The round in which a new allocator learns the decision. It is about everything."""
        if not self or self.due < math.inf:
            return None
        self._for_robots.clear()
        return Scope(TASK, self._all_robots, self._all_groups)

    def take(
        self, decision: Decision, under_way: Sequence[Scope], not_ready: Set[str]
    ) -> Scope | None:
        """The next round that can begin. None is held yet with the robots that are `not_ready`."""
        self._pass_to_jobs(decision)
        busy = NO_ROBOTS.union(*(scope.robots for scope in under_way), not_ready)
        if scope := self._take_for_robots(decision, under_way, busy, not_ready):
            return scope
        return self._take_for_job(decision, under_way, busy)

    def _pass_to_jobs(self, decision: Decision) -> None:
        if not decision.jobs:
            return
        for robots in list(self._for_robots):
            rest = frozenset(robot for robot in robots if decision.job_of(robot) == TASK)
            if rest == robots:
                continue
            after = self._for_robots.pop(robots)
            for name in sorted({decision.job_of(robot) for robot in robots - rest}):
                self.add_job(name, decision, after)
            if rest:
                self.add_robots(rest, after)

    def _take_for_job(
        self, decision: Decision, under_way: Sequence[Scope], busy: Robots
    ) -> Scope | None:
        in_round = {scope.job for scope in under_way}
        for name, after in self._for_jobs.items():
            if name not in in_round and after == _AT_ONCE and busy.isdisjoint(decision.team(name)):
                del self._for_jobs[name]
                return _scope(name, decision.subteams_in(name))
        return None

    def _take_for_robots(
        self, decision: Decision, under_way: Sequence[Scope], busy: Robots, not_ready: Set[str]
    ) -> Scope | None:
        def with_teammates(robots: Robots) -> Robots:
            return robots.union(*(decision.subteam_of(robot).assignment for robot in robots))

        if not self._for_robots:
            return None
        of_task = [scope for scope in under_way if scope.job == TASK]
        has_begun = decision.started(TASK) or bool(decision.task_state)
        if has_begun:
            bundles = linked(list(self._for_robots), with_teammates)
        elif not of_task:
            bundles = [list(self._for_robots)]
        else:
            return None
        for wishes in bundles:
            robots = with_teammates(NO_ROBOTS.union(*wishes))
            is_due = all(self._for_robots[wish] == _AT_ONCE for wish in wishes)
            if not is_due or not busy.isdisjoint(robots):
                continue
            for wish in wishes:
                del self._for_robots[wish]
            if decision.is_done(TASK):
                return Scope(TASK, robots, NO_BINDINGS)
            if not has_begun:
                free = self._all_robots.difference(decision.subteam_index, busy)
                return Scope(TASK, free, self._all_groups)
            taken = busy.union(*filter(not_ready.isdisjoint, self._for_robots))
            return _widened(decision, robots, taken, of_task)
        return None


def _wake(wishes: dict[_Wish, float], now: float) -> None:
    for wish, after in wishes.items():
        if after <= now:
            wishes[wish] = _AT_ONCE


def _scope(job: str, subteams: Sequence[Subteam], more: Set[str] = NO_ROBOTS) -> Scope:
    robots = NO_ROBOTS.union(more, *(subteam.assignment for subteam in subteams))
    return Scope(job, robots, NO_BINDINGS.union(*(subteam.bindings for subteam in subteams)))


def _widened(
    decision: Decision, robots: Robots, taken: Robots, under_way: Sequence[Scope]
) -> Scope:
    """With the spares, and the groups that hold, as far as other rounds have not `taken` them."""
    locked = NO_BINDINGS.union(*(scope.groups for scope in under_way))
    subteams = []
    for subteam in decision.subteams_in(TASK):
        is_free = taken.isdisjoint(subteam.assignment) and locked.isdisjoint(subteam.bindings)
        if not robots.isdisjoint(subteam.assignment) or (subteam.holding and is_free):
            subteams.append(subteam)
    spares = {robot for robot, held in decision.assignment.items() if not held}
    return _scope(TASK, subteams, robots | (spares - taken - decision.lost))
