"""A job: a task that can be submitted, finished and cancelled while the team runs.

The scenario's own task is a job too, named `TASK`. All that sets it apart is its `Policy`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from ltlpsi_ros.logic.parser import parse
from ltlpsi_ros.logic.task import Task

TASK = ''  # as a job's name: the scenario's own task


@dataclass(frozen=True)
class Policy:
    """How a job gets its robots, and when it lets them go."""

    # It is stored, waits in the queue and has a state that users see. Else the scenario brings it.
    submitted: bool
    # It begins only with a team for every group. Else each group begins as soon as it can.
    begins_whole: bool
    # Free robots are its spares, and are paused in its rounds, which are about some subteams.
    # Else a round is about the whole job, and enlists just those spares that it needs.
    owns_spares: bool
    # Else it keeps its robots until another job waits for them.
    ends_when_met: bool
    # Else it keeps its robots, and they do what is left of it.
    ends_when_violated: bool


JOB_POLICY = Policy(
    submitted=True,
    begins_whole=True,
    owns_spares=False,
    ends_when_met=True,
    ends_when_violated=True,
)
TASK_POLICY = Policy(
    submitted=False,
    begins_whole=False,
    owns_spares=True,
    ends_when_met=False,
    ends_when_violated=False,
)


def policy_of(job: str) -> Policy:
    return TASK_POLICY if job == TASK else JOB_POLICY


def describe_job(name: str) -> str:
    return 'the task' if name == TASK else f'job {name}'


@dataclass(frozen=True)
class Distinct:
    """Bindings that no one robot may hold all of."""

    bindings: frozenset[str]


@dataclass(frozen=True)
class Job:
    """Plain data in canonical spelling, so that the same job submitted twice is equal."""

    name: str
    formula: str
    min_robots: Mapping[str, int] = field(default_factory=dict)
    distinct: tuple[Distinct, ...] = ()
    team: str = 'fastest'
    no_handover: frozenset[str] = frozenset()
    priority: int = 0
    # What the formula was made from, if anything.
    template_name: str = field(default='', compare=False)
    values: Mapping[str, str] = field(default_factory=dict, compare=False)

    @staticmethod
    def of(name: str, task: Task, priority: int = 0) -> 'Job':
        minima = {binding: k for binding, k in sorted(task.min_robots.items()) if k != 1}
        distinct = tuple(map(Distinct, sorted(task.distinct, key=sorted)))
        return Job(name, str(task.formula), minima, distinct, task.team, task.no_handover, priority)

    @property
    def policy(self) -> Policy:
        return policy_of(self.name)

    @property
    def task(self) -> Task:
        minima = tuple(self.min_robots.items())
        return _task(self.formula, minima, self.distinct, self.team, self.no_handover)


@dataclass(frozen=True)
class ScriptedJob:
    """One of a scenario's `jobs`. The times are scenario seconds."""

    job: Job
    at: float = 0.0
    cancel_at: float | None = None


class Cue(NamedTuple):
    at: float
    job: Job
    cancel: bool  # or else submit


def script(jobs: Iterable[ScriptedJob]) -> list[Cue]:
    """When each is submitted and cancelled, in time order."""
    cues = (
        Cue(at, scripted.job, cancel)
        for scripted in jobs
        for at, cancel in ((scripted.at, False), (scripted.cancel_at, True))
        if at is not None
    )
    return sorted(cues, key=lambda cue: cue.at)


@lru_cache(maxsize=256)  # A task's automata hang on it, so a long queue must not keep them all.
def _task(
    formula: str,
    minima: tuple[tuple[str, int], ...],
    distinct: tuple[Distinct, ...],
    team: str,
    no_handover: frozenset[str],
) -> Task:
    apart = frozenset(group.bindings for group in distinct)
    return Task(parse(formula), dict(minima), apart, team, no_handover)
