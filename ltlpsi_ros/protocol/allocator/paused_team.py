"""What a round knows once its robots have paused, and what follows from that for its job."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.job import Job
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.planning.team.situation import (
    NOT_IN_TEAM,
    Situation,
    Team,
    beginning,
    initial_situation,
)
from ltlpsi_ros.planning.trace import TOGETHER
from ltlpsi_ros.protocol.allocator.assessment import Assessment, assess, is_met, under_way
from ltlpsi_ros.protocol.allocator.ledger import Ledger
from ltlpsi_ros.protocol.allocator.round_spec import NO_ROBOTS, Robots, Scope
from ltlpsi_ros.protocol.allocator.state_estimate import stages_passed
from ltlpsi_ros.protocol.messages import Decision, Paused, Report, Status, Subteam


@dataclass(frozen=True)
class PausedTeam:
    scenario: Scenario
    seed: int
    job: Job
    scope: Scope
    ledger: Ledger
    heard: Robots
    statuses: Mapping[str, Status]  # the last of each robot, paused or not
    paused: Mapping[str, Paused]
    reports: Mapping[str, Report]  # from the pause, or else from the status

    @property
    def decision(self) -> Decision:
        return self.ledger.decision

    @cached_property
    def task(self) -> Task:
        return self.scenario.task_of(self.job)

    @property
    def has_started(self) -> bool:
        return self.decision.started(self.job.name)

    @property
    def has_no_work(self) -> bool:
        """Free robots have their rounds with the scenario's task, even when that is over."""
        is_absent = not self.job.policy.submitted and not self.scenario.has_task
        return is_absent or self.decision.is_done(self.job.name)

    @property
    def is_off_plan(self) -> bool:
        """Whether a fault has gone against the plan."""
        return any(reply.report.off_plan for reply in self.paused.values())

    @cached_property
    def subteams(self) -> list[Subteam]:
        """Those that the round is about."""
        of_job = self.decision.subteams_in(self.job.name)
        return [subteam for subteam in of_job if subteam.bindings <= self.scope.groups]

    def in_joint_leap(self, subteam: Subteam) -> bool:
        barrier = stages_passed(self.task, subteam, self.reports)
        if not subteam.trace or subteam.trace.at(barrier.passed).leap != TOGETHER:
            return False
        due = [self.paused[robot] for robot in barrier.waiting_for() if robot in self.paused]
        able = [reply for reply in due if not reply.needs_repair]
        return any(reply.moving or barrier.someone_has_left() for reply in able)

    def is_leaping(self, subteam: Subteam) -> bool:
        """Whether a leap's move, which the pause could not abort, has still to end."""
        if not subteam.trace:
            return False
        passed = stages_passed(self.task, subteam, self.reports).passed
        leaper = self.paused.get(subteam.trace.at(passed).leap)
        return leaper is not None and leaper.moving

    def assess(self) -> Assessment:
        may_change = {robot: reply.may_change for robot, reply in self.paused.items()}
        return assess(self.task, self.ledger, self.subteams, self.reports, may_change, self._silent)

    def assess_unpaused(self, subteams: Collection[Subteam]) -> Assessment:
        return assess(self.task, self.ledger, subteams, self.reports, {}, self._silent)

    def is_met(self, assessment: Assessment) -> bool:
        """After a fault against the plan, the monitor first gets time to say if that broke it."""
        if not self.subteams or self.is_off_plan:
            return False
        for subteam in self.decision.subteams_in(self.job.name):
            if subteam not in self.subteams and (subteam.assignment or subteam.holding):
                return False
        if any(reply.moving for reply in self.paused.values()):
            return False
        return is_met(self.task, assessment)

    def situation(self, assessment: Assessment, others: Robots = NO_ROBOTS) -> Situation:
        """For the paused robots and some `others`."""
        usable = others.union(robot for robot, reply in self.paused.items() if reply.present)
        robots = tuple(robot for robot in self.scenario.robots if robot in usable)
        if self.job.policy.submitted:
            regions = {robot: self.statuses[robot].states.get(MOTION, '') for robot in robots}
            situation = beginning(self.scenario, self.task, regions, self.seed)
        else:  # the scenario says where the robots start, and which bindings they prefer
            situation = initial_situation(self.scenario, self.seed)
        situation = replace(
            situation, robots=robots, ends=self.job.policy.ends_when_met, away=self._away()
        )
        if not self.has_started:
            return situation
        assignment = dict.fromkeys(self.scenario.robots, NO_BINDINGS)
        assignment.update(self.decision.team(self.job.name))
        return under_way(situation, assessment, assignment)

    def beside_others(self, situation: Situation) -> Situation:
        """With the places that the subteams outside this round take."""
        if not situation.room.literals:
            return situation
        outside = [
            subteam
            for subteam in self.decision.subteams_in(self.job.name)
            if subteam.bindings.isdisjoint(situation.bindings) and self.hears_all_of(subteam)
        ]
        held = dict(self.decision.team(self.job.name))
        return situation.alongside(
            Team(standing.trace, held, standing.passed)
            for standing in self.assess_unpaused(outside)
            if standing.trace
        )

    def hears_all_of(self, subteam: Subteam) -> bool:
        return self.heard >= subteam.assignment.keys()

    @property
    def _silent(self) -> Robots:
        return frozenset(self.scenario.robots) - self.heard

    def _away(self) -> dict[str, str]:
        """Why robots cannot be given work, whichever job they are in."""
        reasons = {}
        team = self.decision.team(self.job.name)
        for robot in self.scenario.robots:
            if robot not in self.heard:
                reasons[robot] = 'is silent'
            elif not self.paused.get(robot, self.statuses[robot]).present:
                reasons[robot] = 'has left' if robot in team else NOT_IN_TEAM
        return reasons
