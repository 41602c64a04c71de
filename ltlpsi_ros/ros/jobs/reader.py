"""Reading and translating jobs, on threads of their own: Spot may take seconds over a formula."""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterable
from functools import partial

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.logic.parser import FormulaError
from ltlpsi_ros.model.job import Job
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.ros.runtime.node import Runtime
from ltlpsi_ros.ros.transport.job_requests import Code, JobError, Submission
from ltlpsi_ros.scenario.job_reader import TemplateError, read_job

Read = Callable[[Job | JobError], None]

MOST_SLOW = 8  # formulas that are translated side by side, each in a process
_SLOW_AFTER = 0.25  # real seconds
_CODES = {FormulaError: Code.BAD_FORMULA, TemplateError: Code.BAD_TEMPLATE}


class JobReader:
    """Takes one job at a time, so that they keep their order, but leaves a slow one behind."""

    def __init__(self, runtime: Runtime, scenario: Scenario) -> None:
        self._runtime = runtime
        self._scenario = scenario
        self._queue: queue.SimpleQueue[tuple[Submission | Job, Read]] = queue.SimpleQueue()
        self._places = threading.Semaphore(MOST_SLOW + 1)
        self._lock = threading.Lock()
        self._waiting: dict[str, list[tuple[Job, Read]]] = {}  # by the formula being translated
        _start(self._dispatch)

    def read(self, source: Submission | Job, done: Read) -> None:
        """From any thread. `done` is called once, on another."""
        self._queue.put((source, done))

    def warm(self, jobs: Iterable[Job]) -> None:
        """Translate these in the background, so that the planner finds them in the caches."""

        def work() -> None:
            for job in jobs:
                with contextlib.suppress(InputError):  # it is reported when the job is due
                    translate(job.task)

        _start(partial(self._runtime.guarded, work))

    def _dispatch(self) -> None:
        while True:
            source, done = self._queue.get()
            self._places.acquire()
            _start(partial(self._work, source, done)).join(_SLOW_AFTER)

    def _work(self, source: Submission | Job, done: Read) -> None:
        try:
            job = self._attempt(partial(self._parse, source), Code.BAD_JOB)
            if isinstance(job, JobError):
                done(job)
            else:
                self._translate(job, done)
        finally:
            self._places.release()

    def _parse(self, source: Submission | Job) -> Job:
        return source if isinstance(source, Job) else read_job(source.to_data(), self._scenario)

    def _translate(self, job: Job, done: Read) -> None:
        """A client that asks again, or sends many alike, waits for the same translation."""
        with self._lock:
            waiting = self._waiting.setdefault(job.formula, [])
            waiting.append((job, done))
            if len(waiting) > 1:
                return
        outcome = self._attempt(partial(_translated, job), Code.BAD_FORMULA)
        with self._lock:
            del self._waiting[job.formula]
        for alike, tell in waiting:
            tell(outcome if isinstance(outcome, JobError) else alike)

    def _attempt(self, work: Callable[[], Job], code: int) -> Job | JobError:
        outcome: Job | JobError = JobError(Code.BAD_JOB, "internal error; see the allocator's log")

        def attempt() -> None:
            nonlocal outcome
            try:
                outcome = work()
            except InputError as error:
                outcome = JobError(_CODES.get(type(error), code), str(error))

        self._runtime.guarded(attempt)
        return outcome


def _translated(job: Job) -> Job:
    translate(job.task)
    return job


def _start(work: Callable[[], object]) -> threading.Thread:
    """Not a pool of concurrent.futures, for whose threads a node that is stopped would wait."""
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread
