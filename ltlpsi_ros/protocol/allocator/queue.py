"""The jobs that have been accepted: those that are open, and a bounded history of the rest."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, Literal

from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.model.job import FINAL, Job
from ltlpsi_ros.protocol.effects import StoredJob
from ltlpsi_ros.protocol.messages import JobStatus

MOST_OPEN = 20_000
REMEMBERED = 10_000  # later jobs, for which the name of one that has ended stays taken

_MOST_SUGGESTED = 200  # of the latest names, among which the nearest is looked for


class Refused(InputError):
    def __init__(self, code: Literal['name_taken', 'queue_full', 'unknown_job'], text: str) -> None:
        super().__init__(text)
        self.code = code


class JobQueue:
    """`effects` gathers what is to be stored and published, in that order."""

    def __init__(self, stored: Iterable[StoredJob], scripted: Collection[str]) -> None:
        """The `scripted` names are never forgotten, as a new allocator submits those again."""
        self._scripted, self._all = scripted, dict[str, JobStatus]()
        self.open: dict[str, JobStatus] = {}  # the oldest first
        self.effects: list[StoredJob | JobStatus] = []
        self._ended: deque[str] = deque()
        self._serial = 0
        for each in sorted(stored, key=lambda each: each.serial):
            self._serial = each.serial
            self._put(JobStatus(each.job, each.serial, each.state, each.reason))

    def __iter__(self) -> Iterator[JobStatus]:
        """The oldest first."""
        return iter(self._all.values())

    def get(self, name: str) -> JobStatus | None:
        return self._all.get(name)

    def describe_unknown(self, name: str) -> str:
        return unknown('job', name, islice(reversed(self._all), _MOST_SUGGESTED))

    def stored(self) -> list[StoredJob]:
        """All that a store has to keep."""
        return list(map(_stored, self))

    def add(self, job: Job) -> bool:
        """Say whether it is new. Raises Refused."""
        if known := self._all.get(job.name):
            if known.job != job:
                raise Refused(
                    'name_taken',
                    f"the name '{job.name}' is taken by another job, `{known.job.formula}`, which "
                    f'is {known.state}; choose another name',
                )
            self.effects.append(known)
            return False
        if len(self.open) >= MOST_OPEN:
            raise Refused(
                'queue_full',
                f'the queue is full: {MOST_OPEN:,} jobs are open, which is the limit; '
                'submit it again once some have ended',
            )
        self._serial += 1
        status = self._put(JobStatus(job, self._serial, 'queued'))
        self.effects += [_stored(status), status]
        return True

    def update(self, name: str, **fields: Any) -> None:
        """A job that has ended stays as it is."""
        if (before := self.open.get(name)) and (after := replace(before, **fields)) != before:
            self._put(after)
            self.effects += [_stored(after), after] if after.state in FINAL else [after]

    def _put(self, status: JobStatus) -> JobStatus:
        name = status.job.name
        self._all[name] = self.open[name] = status
        if status.state in FINAL:
            del self.open[name]
            self._ended.extend([name] * (name not in self._scripted))
        while self._ended and self._all[self._ended[0]].serial < self._serial - REMEMBERED:
            del self._all[self._ended.popleft()]
        return status


def _stored(status: JobStatus) -> StoredJob:
    if status.state in FINAL:
        return StoredJob(status.job, status.serial, status.state, status.reason)
    return StoredJob(status.job, status.serial, 'queued')
