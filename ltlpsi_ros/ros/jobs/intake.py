"""Requests about jobs, on their way to the allocator. None is answered before it is stored."""

import itertools
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from ltlpsi_ros.model.job import Job
from ltlpsi_ros.protocol.allocator.machine import Allocator
from ltlpsi_ros.protocol.allocator.queue import MOST_OPEN, Refused
from ltlpsi_ros.protocol.effects import AllocatorEffect
from ltlpsi_ros.protocol.messages import HeldRobot, JobStatus
from ltlpsi_ros.ros.jobs.reader import JobReader
from ltlpsi_ros.ros.runtime.node import Runtime
from ltlpsi_ros.ros.runtime.worker import Worker
from ltlpsi_ros.ros.transport.job_requests import Code, JobError, Submission
from ltlpsi_ros.storage.job_store import JobStore

Outcome = list[JobStatus] | JobError
Answer = Callable[[Outcome], None]

_BATCH = 50  # requests between two turns of the robots' messages; they share one write to the disk


class _Request(NamedTuple):
    work: Callable[[float], list[JobStatus]]
    answer: Answer
    job: Job | None = None  # that it submits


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
        store: JobStore,
        apply: Callable[[Sequence[AllocatorEffect]], None],
    ) -> None:
        self._runtime, self._worker, self._reader = runtime, worker, reader
        self._allocator, self._store, self._apply = allocator, store, apply
        self._requests: deque[_Request] = deque()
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
        self._put(_Request(partial(self._submit, job), answer, job))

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

    def _put(self, request: _Request) -> None:
        self._requests.append(request)
        self.resume()

    def _take(self, now: float) -> None:
        self._due = False
        if not self._allocator.accepting:
            return
        batch = [self._requests.popleft() for _ in range(min(_BATCH, len(self._requests)))]
        self._runtime.guarded(partial(self._reserve, batch))
        self.held = self._allocator.held
        for request in batch:
            outcome = self._outcome(request, now)
            if self._runtime.failed:  # the job may be stored, so the next allocator has to answer
                return
            self._runtime.post(partial(request.answer, outcome))
        self.resume()

    def _reserve(self, batch: Sequence[_Request]) -> None:
        """Store the jobs that the queue will take, before it can give any of them to a robot."""
        queue, new = self._allocator.jobs, dict[str, Job]()
        for _, _, job in batch:
            if job and not queue.get(job.name):
                new.setdefault(job.name, job)
        if fitting := list(new.values())[: max(0, MOST_OPEN - len(queue.open))]:
            self._store.reserve(fitting)

    def _outcome(self, request: _Request, now: float) -> Outcome:
        outcome: Outcome = JobError(Code.BAD_JOB, "internal error; see the allocator's log")

        def attempt() -> None:
            nonlocal outcome
            try:
                outcome = request.work(now)
            except Refused as error:
                outcome = JobError(getattr(Code, error.code.upper()), str(error))
            except JobError as error:
                outcome = JobError(error.code, str(error))  # without the frames

        self._runtime.vital(attempt)
        return outcome

    def _submit(self, job: Job, now: float) -> list[JobStatus]:
        queue, store = self._allocator.jobs, self._store
        new = not queue.get(job.name) and len(queue.open) < MOST_OPEN
        if new and not store.is_reserved(job.name) and (store.trouble or not store.reserve([job])):
            raise JobError(Code.NOT_STORED, f'the job is refused: {store.trouble}')
        self._apply(self._allocator.submit(now, job))
        return [self._status(job.name)]

    def _cancel(self, name: str, now: float) -> list[JobStatus]:
        self._status(name)
        self._apply(self._allocator.cancel(now, name))
        if self._store.trouble:
            raise JobError(
                Code.NOT_STORED,
                f"the job '{name}' ends, but a new allocator may not know: {self._store.trouble}",
            )
        return [self._status(name)]

    def _status(self, name: str) -> JobStatus:
        queue = self._allocator.jobs
        if status := queue.get(name):
            return status
        raise JobError(Code.UNKNOWN_JOB, queue.describe_unknown(name))
