"""Submits and cancels the scenario's own jobs at their times.

Subscribes  what `ScriptClock` does
"""

import time
from collections import deque
from collections.abc import Callable, Collection
from functools import partial

from ltlpsi_ros.model.job import Job, script
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.ros.jobs.intake import Intake, Outcome
from ltlpsi_ros.ros.jobs.script_clock import ScriptClock
from ltlpsi_ros.ros.runtime.clock import rearm, steady_timer
from ltlpsi_ros.ros.runtime.node import Runtime
from ltlpsi_ros.ros.transport.job_requests import Code, JobError
from ltlpsi_ros.scenario.canonical import fingerprint
from ltlpsi_ros.storage.allocator_store import Origin

_WINDOW = 100  # unanswered submissions, so that a user's does not wait behind thousands
_POLL = 0.25  # real seconds between reads of the clock
_SHORTEST_POLL = 0.005
_RETRY = 1.0  # real seconds between tries of the jobs that were refused


class JobScript:
    """For the executor's thread.

    A new allocator goes through the script from its start, as the same job again is no second job.
    The `stored` ones need no translation for that.
    """

    def __init__(
        self,
        runtime: Runtime,
        scenario: Scenario,
        intake: Intake,
        stored: Collection[str],
        on_origin: Callable[[Origin], None],
    ) -> None:
        self._node = runtime.node
        self._intake = intake
        self._stored = {entry.job.name for entry in scenario.jobs if entry.job.name in stored}
        self._cues = deque(script(scenario.jobs))
        self._due: deque[Job] = deque()
        self._refused: list[Job] = []  # for now
        self._retry_at = 0.0  # steady time
        self._cancel: dict[str, bool] = {}  # for each job on its way: whether to, on arrival
        self._unanswered = 0
        self._clock = ScriptClock(self._node, fingerprint(scenario), self._poll, on_origin)
        self._timer = steady_timer(self._node, _POLL, self._poll)
        runtime.post(self._poll)

    def begin(self, origin: Origin | None) -> None:
        """A team has been formed. `origin` is the latest that an earlier allocator gave."""
        self._clock.begin(origin)
        self._poll()

    def _poll(self) -> None:
        now = self._clock.now()
        while self._cues and self._cues[0].at <= now:
            _, job, cancel = self._cues.popleft()
            if not cancel:
                self._cancel[job.name] = False
                self._due.append(job)
            elif job.name in self._cancel:
                self._cancel[job.name] = True
            else:
                self._intake.cancel(job.name, _ignore)
        if time.monotonic() >= self._retry_at:
            self._due.extendleft(reversed(self._refused))
            self._refused = []
            self._retry_at = time.monotonic() + _RETRY
        self._feed()
        if self._cues and (rate := self._clock.rate):
            rearm(self._timer, min(_POLL, max((self._cues[0].at - now) / rate, _SHORTEST_POLL)))
        elif self._cancel:
            rearm(self._timer, _POLL)
        else:
            self._timer.cancel()

    def _feed(self) -> None:
        while self._due and self._unanswered + len(self._refused) < _WINDOW:
            job = self._due.popleft()
            self._unanswered += 1
            submit = self._intake.offer if job.name in self._stored else self._intake.submit
            submit(job, partial(self._on_answer, job))

    def _on_answer(self, job: Job, outcome: Outcome) -> None:
        self._unanswered -= 1
        if isinstance(outcome, JobError) and outcome.code in (Code.QUEUE_FULL, Code.NOT_STORED):
            self._refused.append(job)
            return
        cancel = self._cancel.pop(job.name)
        if isinstance(outcome, JobError):
            self._node.get_logger().error(f"the scenario's job '{job.name}' is left out: {outcome}")
        elif cancel:
            self._intake.cancel(job.name, _ignore)
        self._feed()


def _ignore(_: Outcome) -> None:
    """A cancellation that is not stored is made again by the next allocator."""
