"""What a run log says of the plans: how far along each is, and which changes are open."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.job import TASK, policy_of
from ltlpsi_ros.model.job_states import WITH_ROBOTS
from ltlpsi_ros.model.scenario import NO_TASK
from ltlpsi_ros.monitor.lines import job_of_line
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.protocol.messages import Response, Ticket, describe_holds


@dataclass
class Followed:
    """The last plan for some groups."""

    round: int
    stages: list[dict[str, str]]  # none, if they hold
    loop: int
    reason: str
    passed: int
    since: int  # the stages passed at the last change or decision

    @property
    def finished(self) -> bool:
        """Whether it has come to the last stage of a trace that ends in rest."""
        return self.passed >= self.loop == len(self.stages) - 1

    @property
    def laps(self) -> int:
        """Whole laps of the cycle since the last change or decision."""
        cycle = len(self.stages) - self.loop
        if cycle <= 1:
            return 0
        passed_in_cycle = max(0, self.passed - max(self.loop, self.since))
        return passed_in_cycle // cycle


class Plans(dict[frozenset[str], Followed]):
    """By the bindings that each is for, in their order."""

    def __init__(self, task: Task) -> None:
        self._all = frozenset(task.bindings)
        self._rank = task.rank

    def read(self, line: Line) -> None:
        """Take a `plan` or a `stage` line."""
        bindings = frozenset(line.get('bindings', self._all))
        if line['type'] == 'plan':
            self._replace(bindings, line)
        elif bindings in self:
            self[bindings].passed = line['passed']

    def restart_laps(self) -> None:
        for plan in self.values():
            plan.since = plan.passed

    def _replace(self, bindings: frozenset[str], line: Line) -> None:
        for earlier in list(self):
            if earlier & bindings:
                del self[earlier]
        stages = line.get('stages') or []
        passed = line.get('passed', 0)
        loop = min(line.get('loop', 0), max(len(stages) - 1, 0))
        reason = line.get('reason', '')
        self[bindings] = Followed(line.get('round', 0), stages, loop, reason, passed, since=passed)
        for key in sorted(self, key=self._first_rank):
            self[key] = self.pop(key)  # moves it to the end

    def _first_rank(self, bindings: frozenset[str]) -> int:
        return min((self._rank.get(binding, 0) for binding in bindings), default=0)


class PlanTracker:
    def __init__(self, task: Task) -> None:
        self.epoch = 0
        self.plans = Plans(task)  # the task's
        self.plans_by_job = {TASK: self.plans}  # and those of the other jobs that have robots
        self.lost: frozenset[str] = frozenset()
        self.open: list[Ticket] = []  # in the order of the log

    @property
    def holding(self) -> bool:
        """Whether some group of the task does."""
        return not all(plan.stages for plan in self.plans.values())

    @property
    def reason(self) -> str:
        return describe_holds(plan.reason for plan in self.plans.values() if not plan.stages)

    @property
    def finished(self) -> bool:
        """Whether every group that does not hold has come to rest."""
        return bool(self.epoch) and all(plan.finished or not plan.stages for plan in self._all)

    @property
    def _all(self) -> Iterator[Followed]:
        return (plan for plans in self.plans_by_job.values() for plan in plans.values())

    def laps(self, standing: Collection[str]) -> float:
        """The fewest among the subteams at work. A job's are at work until it is found done.

        One that is `standing` never is. At rest, it has made as many laps as one could ask.
        """
        resting = [
            job
            for job, plans in self.plans_by_job.items()
            if policy_of(job).ends_when_met and all(plan.finished for plan in plans.values())
        ]
        if any(job not in standing for job in resting):
            return 0
        going = (plan.laps for plan in self._all if plan.stages and not plan.finished)
        return min(going, default=math.inf if resting else 0)

    def read(self, line: Line) -> None:
        kind = line['type']
        if kind in ('plan', 'stage') and job_of_line(line) in self.plans_by_job:
            self.plans_by_job[job_of_line(line)].read(line)
        match kind:
            case 'job' if line['state'] in WITH_ROBOTS:
                self.plans_by_job.setdefault(line['job'], Plans(NO_TASK))
            case 'job':
                self.plans_by_job.pop(line['job'], None)
            case 'step' if line.get('released'):
                self.plans.clear()
            case 'plan' | 'silence':
                self.epoch = line['epoch']
                self.lost = frozenset(line['silent'])
            case 'change':
                self.open.append(Ticket(line['robot'], line['ticket']))
                for plans in self.plans_by_job.values():
                    plans.restart_laps()
            case 'response':
                # The latest, as a robot that has lost its last writes gives a number again.
                ticket = Ticket(line['robot'], line['ticket'])
                del self.open[-1 - self.open[::-1].index(ticket)]

    def answered(self, responses: Sequence[Response]) -> list[Response]:
        """Besides its own, a decision answers what a robot can no longer ask about."""
        given = {response.ticket: response for response in responses}
        latest = {response.ticket.robot: response for response in responses}
        last_given = {ticket.robot: i for i, ticket in enumerate(self.open) if ticket in given}
        answers = []
        for i, ticket in enumerate(self.open):
            is_overtaken = i < last_given.get(ticket.robot, -1)
            if ticket in given:
                answers.append(given[ticket])
            elif is_overtaken or ticket.robot in self.lost or not ticket.number:
                answer = latest.get(ticket.robot, Response(ticket, 'stored'))
                answers.append(replace(answer, ticket=ticket))
        return answers
