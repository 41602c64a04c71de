"""What a run log says of the plans: how far along each is, and which changes are open."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from ltlpsi_ros.logic.task import Task, natural_order
from ltlpsi_ros.model.scenario import NO_TASK
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.planning.trace import Trace
from ltlpsi_ros.protocol.messages import Decision, Response, Ticket, describe_holds


def describe_stages(task: Task, trace: Trace) -> list[dict[str, str]]:
    """Each stage's keep and reach as formulas. The reach includes what the next stage keeps."""
    return [
        {
            'keep': task.describe(stage.keep),
            'reach': task.describe(trace.gate(i) - stage.keep),
            'leap': stage.leap,
        }
        for i, stage in enumerate(trace.stages)
    ]


def plan_lines(scenario_task: Task, decision: Decision, since: int) -> Iterator[Line]:
    """One for each trace and each group that holds, of the subteams later than an epoch."""
    for subteam in (each for each in decision.subteams if each.epoch > since):
        trace = subteam.trace
        task = decision.task_of(subteam.job, scenario_task)
        pieces = [(hold.bindings, None, hold.reason) for hold in subteam.holding]
        for bindings, own, reason in [(trace.bindings, trace, ''), *pieces] if trace else pieces:
            yield {
                'epoch': decision.epoch,
                'round': subteam.round,
                **about(scenario_task, subteam.job, bindings),
                'stages': own and describe_stages(task, own),
                'loop': own.loop if own else 0,
                'passed': subteam.start if own else 0,
                'reason': reason,
                'silent': sorted(decision.lost),
            }


def about(scenario_task: Task, job: str, bindings: frozenset[str]) -> Line:
    """A line without `job` is about the scenario's task, and without `bindings` about all of it."""
    named = {'bindings': sorted(bindings, key=natural_order)}
    if job:
        return {'job': job, **named}
    return {} if len(bindings) == len(scenario_task.bindings) else named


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
        return max(0, self.passed - max(self.loop, self.since)) // cycle if cycle > 1 else 0


class Plans(dict[frozenset[str], Followed]):
    """By the bindings that each is for, in their order."""

    def __init__(self, task: Task) -> None:
        self._all = frozenset(task.bindings)
        self._rank = task.rank

    def read(self, line: Line) -> None:
        """Take a `plan` or a `stage` line."""
        bindings = frozenset(line.get('bindings', self._all))
        if line['type'] == 'plan':
            for earlier in [each for each in self if each & bindings]:
                del self[earlier]
            stages = line.get('stages') or []
            passed = line.get('passed', 0)
            loop = min(line.get('loop', 0), max(len(stages) - 1, 0))
            reason = line.get('reason', '')
            self[bindings] = Followed(line.get('round', 0), stages, loop, reason, passed, passed)
            for own in sorted(
                self, key=lambda each: min((self._rank.get(b, 0) for b in each), default=0)
            ):
                self[own] = self.pop(own)
        elif bindings in self:
            self[bindings].passed = line['passed']


class PlanTracker:
    def __init__(self, task: Task) -> None:
        self.epoch = 0
        self.plans = Plans(task)
        self.job_plans: dict[str, Plans] = {}  # of the jobs that have robots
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
        return bool(self.epoch) and all(p.finished or not p.stages for p in self._all)

    @property
    def _all(self) -> Iterator[Followed]:
        return (plan for own in (self.plans, *self.job_plans.values()) for plan in own.values())

    def laps(self, standing: Collection[str]) -> float:
        """The fewest among the subteams at work. A job's are at work until it is found done.

        One that is `standing` never is. At rest, it has made as many laps as one could ask.
        """
        resting = [
            job for job, own in self.job_plans.items() if all(p.finished for p in own.values())
        ]
        if any(job not in standing for job in resting):
            return 0
        going = (plan.laps for plan in self._all if plan.stages and not plan.finished)
        return min(going, default=math.inf if resting else 0)

    def read(self, line: Line) -> None:
        if line['type'] in ('plan', 'stage'):
            own = self.job_plans.get(line['job']) if 'job' in line else self.plans
            if own is not None:
                own.read(line)
        match line['type']:
            case 'job' if line['state'] in ('running', 'blocked'):
                self.job_plans.setdefault(line['job'], Plans(NO_TASK))
            case 'job':
                self.job_plans.pop(line['job'], None)
            case 'step' if line.get('released'):
                self.plans.clear()
            case 'plan' | 'silence':
                self.epoch = line['epoch']
                self.lost = frozenset(line['silent'])
            case 'change':
                self.open.append(Ticket(line['robot'], line['ticket']))
                for plan in self._all:
                    plan.since = plan.passed
            case 'response':
                # The latest, as a robot that has lost its last writes gives a number again.
                ticket = Ticket(line['robot'], line['ticket'])
                del self.open[-1 - self.open[::-1].index(ticket)]

    def answered(self, responses: Sequence[Response]) -> list[Response]:
        """Besides its own, a decision answers what a robot can no longer ask about."""
        given = {each.ticket: each for each in responses}
        latest = {each.ticket.robot: each for each in responses}
        last = {ticket.robot: i for i, ticket in enumerate(self.open) if ticket in given}
        return [
            given.get(t) or replace(latest.get(t.robot, Response(t, 'stored')), ticket=t)
            for i, t in enumerate(self.open)
            if i <= last.get(t.robot, -1) or t.robot in self.lost or not t.number
        ]
