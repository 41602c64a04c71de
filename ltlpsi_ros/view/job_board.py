"""The jobs as the run log tells of them, and the few of them that a page has room for."""

import itertools
from bisect import bisect_left, insort
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ltlpsi_ros.model.job_states import FINAL, STATES, WAITING, WITH_ROBOTS
from ltlpsi_ros.model.scenario import NO_TASK
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.monitor.tracker import Followed, Plans

MOST_QUEUED = 50  # that are shown
MOST_ENDED = 20


@dataclass(slots=True)
class JobView:
    name: str
    serial: int
    formula: str
    priority: int
    state: str = ''
    since: float = 0.0  # when it came into that state
    reason: str = ''
    assignment: Mapping[str, Sequence[str]] = field(default_factory=dict)  # or its last, if ended
    broken: bool = False  # a violation may be logged before the state follows
    plans: Plans | None = None
    order: int = 0  # among those that have robots, or among those that have ended

    @property
    def turn(self) -> tuple[int, int, str]:
        """Its place in the queue."""
        return -self.priority, self.serial, self.name

    def mark_broken(self, reason: str) -> None:
        self.broken = True
        self.reason = reason

    def view(self) -> dict[str, Any]:
        if self.state in WAITING:
            rank = [1, *self.turn[:2]]
        elif self.state in FINAL:
            rank = [2, 0, -self.order]
        elif self.state == 'running':
            rank = [0, 1, self.order]
        else:  # a blocked job may need a person, and must not hide among many that run
            rank = [0, 0, self.order]
        return {
            'rank': rank,
            'state': self.state,
            'since': self.since,
            'formula': self.formula,
            'priority': self.priority,
            'robots': [[robot, list(held)] for robot, held in self.assignment.items()],
            'progress': _progress(list(self.plans.values())) if self.plans else None,
            'reason': self.reason,
        }


class JobBoard:
    """Keeps every open job, and the last `MOST_ENDED` of the others."""

    def __init__(self) -> None:
        self.counts = dict.fromkeys(STATES, 0)
        self._open: dict[str, JobView] = {}
        self._queue: list[tuple[int, int, str]] = []
        self._staffed: dict[str, JobView] = {}
        self._ended: dict[str, JobView] = {}
        self._numbers = itertools.count()

    @property
    def stalled(self) -> bool:
        """Whether some jobs are open, and none is running."""
        return bool(self._open) and not self.counts['running']

    @property
    def first_waiting(self) -> JobView | None:
        """The foremost job that says why it cannot go on."""
        return next((job for job in self._foremost() if job.reason), None)

    def get(self, name: str, or_ended: bool = False) -> JobView | None:
        if or_ended and name not in self._open:
            return self._ended.get(name)
        return self._open.get(name)

    def shown(self) -> Iterator[JobView]:
        """Those with robots, the first in the queue, and the last to end."""
        return itertools.chain(self._foremost(), self._ended.values())

    def read(self, line: Line) -> JobView:
        """Take a `job` line."""
        name = line['job']
        state = line['state']
        job = self._open.get(name) or self._find_or_add(line)
        if state != job.state:
            self._leave(job)
            self._enter(job, state)
            job.since = line['t']
        job.reason = line.get('reason', job.reason if job.broken else '')
        if state == 'running':
            given = line.get('assignment', job.assignment)
            job.assignment = {robot: held for robot, held in given.items() if held}
        elif state in WAITING:
            job.assignment = {}
            job.plans = None
        elif state in FINAL:
            job.plans = None
        return job

    def read_totals(self, line: Line) -> None:
        for state in FINAL:
            self.counts[state] = max(self.counts[state], line[state])

    def follow(self, line: Line) -> None:
        """Take a job's `plan` or `stage` line."""
        if job := self._staffed.get(line['job']):
            # These lines name their bindings, so the job's formula need not be parsed.
            job.plans = job.plans or Plans(NO_TASK)
            job.plans.read(line)

    def _foremost(self) -> Iterator[JobView]:
        yield from self._staffed.values()
        yield from (self._open[name] for _, _, name in self._queue[:MOST_QUEUED])

    def _find_or_add(self, line: Line) -> JobView:
        """A name may come again, long after its job has ended."""
        earlier = self._ended.pop(line['job'], None)
        if earlier and 'task' not in line:
            self._ended[earlier.name] = earlier
            return earlier
        formula = line.get('task', {}).get('formula', '')
        return JobView(line['job'], next(self._numbers), formula, line.get('priority', 0))

    def _leave(self, job: JobView) -> None:
        if job.state in WAITING:
            del self._queue[bisect_left(self._queue, job.turn)]
        if job.state:
            self.counts[job.state] -= 1
        for jobs in (self._open, self._staffed, self._ended):
            jobs.pop(job.name, None)

    def _enter(self, job: JobView, state: str) -> None:
        if not (job.state in WITH_ROBOTS and state in WITH_ROBOTS):
            job.order = next(self._numbers)
        job.state = state
        self.counts[state] += 1
        (self._ended if state in FINAL else self._open)[job.name] = job
        if state in WAITING:
            insort(self._queue, job.turn)
        elif state not in FINAL:
            self._staffed[job.name] = job
        elif len(self._ended) > MOST_ENDED:
            del self._ended[next(iter(self._ended))]


def stage_and_lap(plan: Followed) -> list[int]:
    """The stage that it is in, from 0, and the lap, from 1."""
    passed_in_cycle = max(0, plan.passed - plan.loop)
    cycle = max(1, len(plan.stages) - plan.loop)
    laps, stage = divmod(passed_in_cycle, cycle)
    return [min(plan.passed, plan.loop) + stage, laps + 1]


def _progress(plans: Sequence[Followed]) -> dict[str, Any] | None:
    """Stages passed of those to pass. For a patrol, those of the present lap."""
    going = [plan for plan in plans if plan.stages]
    if not going:
        return None
    patrol = next((plan for plan in going if plan.loop < len(plan.stages) - 1), None)
    leading = patrol or next((plan for plan in going if not plan.finished), going[0])
    stage, lap = stage_and_lap(leading)
    reaches = (later['reach'] for later in leading.stages[stage:])
    goal = next((reach for reach in reaches if reach != 'true'), '')
    if patrol:
        return {'passed': stage, 'stages': len(patrol.stages), 'lap': lap, 'goal': goal}
    passed = sum(min(plan.passed, plan.loop) for plan in going)
    return {'passed': passed, 'stages': sum(plan.loop for plan in going), 'goal': goal}
