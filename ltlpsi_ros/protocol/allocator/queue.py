"""The jobs that have been accepted: those that are open, and a bounded history of the rest.

A job is accepted, or has ended, only once the store has that.
"""

from collections import deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, Literal

from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.model.job import Job
from ltlpsi_ros.model.job_states import FINAL, JOB_STEPS, RELEASES, JobEvent
from ltlpsi_ros.protocol.allocator.store import Store, StoredJob
from ltlpsi_ros.protocol.messages import JobStatus
from ltlpsi_ros.protocol.states import next_state

MOST_OPEN = 20_000
REMEMBERED = 10_000  # later jobs, for which the name of one that has ended stays taken

_MOST_SUGGESTED = 200  # of the latest names, among which the nearest is looked for

_Code = Literal['name_taken', 'queue_full', 'unknown_job', 'not_stored']


class Refused(InputError):
    def __init__(self, code: _Code, text: str) -> None:
        super().__init__(text)
        self.code = code


class JobQueue:
    def __init__(self, store: Store, scripted: Collection[str]) -> None:
        """The `scripted` names are never forgotten, as a new allocator submits those again."""
        self._store = store
        self._scripted = scripted
        self._all: dict[str, JobStatus] = {}
        self.open: dict[str, JobStatus] = {}  # the oldest first
        self._news: list[JobStatus] = []
        self._ended: deque[str] = deque()
        self._forgotten: list[str] = []  # that the store still has
        self._serial = 0
        for stored in store.load_jobs():
            self._admit(stored)

    def __iter__(self) -> Iterator[JobStatus]:
        """The oldest first."""
        return iter(self._all.values())

    def get(self, name: str) -> JobStatus | None:
        return self._all.get(name)

    def describe_unknown(self, name: str) -> str:
        return unknown('job', name, islice(reversed(self._all), _MOST_SUGGESTED))

    def add(self, jobs: Sequence[Job]) -> list[JobStatus | Refused]:
        """They share one write. The same job again is no second job."""
        new: dict[str, StoredJob] = {}
        for job in jobs:
            is_new = job.name not in self._all and job.name not in new
            if is_new and len(self.open) + len(new) < MOST_OPEN:
                new[job.name] = StoredJob(job, self._serial + len(new) + 1, 'queued')
        if new and self._save(list(new.values())):
            for stored in new.values():
                self._admit(stored)
        outcomes = [self._outcome(job, was_offered=job.name in new) for job in jobs]
        self._news += [outcome for outcome in outcomes if isinstance(outcome, JobStatus)]
        return outcomes

    def update(self, name: str, **fields: Any) -> None:
        """Change an open job's reason or progress. Only `step` and `end` change its state."""
        if status := self.open.get(name):
            self._change(status, status.state, fields)

    def step(self, name: str, event: JobEvent, **fields: Any) -> None:
        """One that leaves the job open, and so need not be stored."""
        status = self._all[name]
        self._change(status, _state_after(status, event), fields)

    def end(self, name: str, state: str, reason: str) -> bool:
        """Say whether it has ended. One that had ended before stays as it is."""
        status = self.open.get(name)
        if status is None:
            return True
        state = _state_after(status, RELEASES[state])
        if not self._save([StoredJob(status.job, status.serial, state, reason)]):
            return False
        self._change(status, state, {'reason': reason})
        return True

    def tell_again(self, name: str) -> None:
        self._news.append(self._all[name])

    def take_news(self) -> list[JobStatus]:
        """What is to be published."""
        news = self._news
        self._news = []
        return news

    def _admit(self, stored: StoredJob) -> None:
        self._serial = stored.serial
        self._put(JobStatus(stored.job, stored.serial, stored.state, stored.reason))

    def _change(self, before: JobStatus, state: str, fields: Mapping[str, Any]) -> None:
        after = replace(before, state=state, **fields)
        if after != before:
            self._put(after)
            self._news.append(after)

    def _outcome(self, job: Job, was_offered: bool) -> JobStatus | Refused:
        known = self._all.get(job.name)
        if known and known.job == job:
            return known
        if known:
            return Refused(
                'name_taken',
                f"the name '{job.name}' is taken by another job, `{known.job.formula}`, which "
                f'is {known.state}; choose another name',
            )
        if was_offered:
            return Refused('not_stored', f'the job is refused: {self._store.trouble}')
        return Refused(
            'queue_full',
            f'the queue is full: {MOST_OPEN:,} jobs are open, which is the limit; '
            'submit it again once some have ended',
        )

    def _save(self, jobs: list[StoredJob]) -> bool:
        saved = self._store.save_jobs(jobs, self._forgotten)
        if saved:
            self._forgotten = []
        return saved

    def _put(self, status: JobStatus) -> None:
        name = status.job.name
        self._all[name] = status
        if status.state not in FINAL:
            self.open[name] = status
        else:
            self.open.pop(name, None)
            if name not in self._scripted:
                self._ended.append(name)
        while self._ended and self._all[self._ended[0]].serial < self._serial - REMEMBERED:
            oldest = self._ended.popleft()
            self._forgotten.append(oldest)
            del self._all[oldest]


def _state_after(status: JobStatus, event: JobEvent) -> str:
    return next_state(f'job {status.job.name}', JOB_STEPS, status.state, event)
