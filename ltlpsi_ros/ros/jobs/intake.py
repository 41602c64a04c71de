"""Requests about jobs, on their way to the allocator. None is answered before it is stored."""

import itertools
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from ltlpsi_ros.model.job import Job
from ltlpsi_ros.model.job_states import FINAL
from ltlpsi_ros.protocol.allocator.machine import Allocator
from ltlpsi_ros.protocol.allocator.queue import Refused
from ltlpsi_ros.protocol.effects import AllocatorEffect
from ltlpsi_ros.protocol.messages import HeldRobot, JobStatus
from ltlpsi_ros.ros.jobs.reader import JobReader
from ltlpsi_ros.ros.runtime.node import Runtime
from ltlpsi_ros.ros.runtime.worker import Worker
from ltlpsi_ros.ros.transport.job_requests import Code, JobError, Submission

Outcome = list[JobStatus] | JobError
Answer = Callable[[Outcome], None]

_BATCH = 50  # requests between two turns of the robots' messages; they share one write to the disk


class _Submission(NamedTuple):
    job: Job
    answer: Answer


class _Request(NamedTuple):
    work: Callable[[float], Outcome]
    answer: Answer


class Intake:
    """For any thread. Each `answer` is called once, on the executor's.

    Requests wait until the allocator knows how its stored jobs stand.
    """

    def __init__(
        self,
        runtime: Runtime,
        worker: Worker,
        reader: JobReader,
        allocator: Allocator,
        apply: Callable[[Sequence[AllocatorEffect]], None],
    ) -> None:
        self._runtime = runtime
        self._worker = worker
        self._reader = reader
        self._allocator = allocator
        self._apply = apply
        self._requests: deque[_Submission | _Request] = deque()
        self.held: tuple[HeldRobot, ...] = ()  # as of the latest requests
        self._due = False  # the worker has been asked to take some

    def submit(self, source: Submission | Job, answer: Answer) -> None:
        def on_read(job: Job | JobError) -> None:
            if isinstance(job, JobError):
                self._runtime.post(partial(answer, job))
            else:
                self.offer(job, answer)

        self._reader.read(source, on_read)

    def offer(self, job: Job, answer: Answer) -> None:
        """Submit a job that is known to translate."""
        self._put(_Submission(job, answer))

    def cancel(self, name: str, answer: Answer) -> None:
        self._put(_Request(partial(self._cancel, name), answer))

    def find(self, name: str, answer: Answer) -> None:
        self._put(_Request(lambda _: [self._status(name)], answer))

    def page(self, after: int, most: int, answer: Answer) -> None:
        def work(_: float) -> list[JobStatus]:
            later = (status for status in self._allocator.jobs if status.serial > after)
            return list(itertools.islice(later, most))

        self._put(_Request(work, answer))

    def resume(self) -> None:
        """Call it when the allocator begins to accept jobs."""
        if self._requests and not self._due:
            self._due = True
            self._worker.put(self._take)

    def _put(self, request: _Submission | _Request) -> None:
        self._requests.append(request)
        self.resume()

    def _take(self, now: float) -> None:
        self._due = False
        if not self._allocator.accepting:
            return
        self.held = self._allocator.held
        # If the node fails, a job may be stored, so the next allocator has to answer.
        self._runtime.vital(partial(self._serve_batch, now))
        self.resume()

    def _serve_batch(self, now: float) -> None:
        submissions: list[_Submission] = []
        for _ in range(min(_BATCH, len(self._requests))):
            request = self._requests.popleft()
            if isinstance(request, _Submission):
                submissions.append(request)
            else:
                self._submit(submissions, now)
                submissions = []
                self._runtime.post(partial(request.answer, _attempt(request.work, now)))
        self._submit(submissions, now)

    def _submit(self, submissions: Sequence[_Submission], now: float) -> None:
        if not submissions:
            return
        outcomes, effects = self._allocator.submit(now, [job for job, _ in submissions])
        self._apply(effects)
        for (job, answer), outcome in zip(submissions, outcomes, strict=True):
            told = _error(outcome) if isinstance(outcome, Refused) else [self._status(job.name)]
            self._runtime.post(partial(answer, told))

    def _cancel(self, name: str, now: float) -> Outcome:
        self._apply(self._allocator.cancel(now, name))
        status = self._status(name)
        if status.state not in FINAL:
            return JobError(Code.NOT_STORED, f"the job '{name}' stops, and is {status.reason}")
        return [status]

    def _status(self, name: str) -> JobStatus:
        queue = self._allocator.jobs
        if status := queue.get(name):
            return status
        raise Refused('unknown_job', queue.describe_unknown(name))


def _attempt(work: Callable[[float], Outcome], now: float) -> Outcome:
    try:
        return work(now)
    except Refused as refusal:
        return _error(refusal)


def _error(refusal: Refused) -> JobError:
    return JobError(getattr(Code, refusal.code.upper()), str(refusal))
