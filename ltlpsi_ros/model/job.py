"""A job: a task that can be submitted, finished and cancelled while the team runs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from ltlpsi_ros.logic.parser import parse
from ltlpsi_ros.logic.task import Task

TASK = ''  # as a job's name: the scenario's own task
FINAL = ('done', 'cancelled', 'violated')
STATES = ('queued', 'running', 'blocked', *FINAL)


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
        Cue(at, each.job, cancel)
        for each in jobs
        for at, cancel in ((each.at, False), (each.cancel_at, True))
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
    apart = frozenset(each.bindings for each in distinct)
    return Task(parse(formula), dict(minima), apart, team, no_handover)
