"""Submits and cancels the scenario's own jobs at their times.

Subscribes  /simulator/pace
"""

import time
from collections import deque
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from ltlpsi_ros.model.job import Job, script
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.ros.jobs.intake import Intake, Outcome
from ltlpsi_ros.ros.runtime.clock import rearm, ros_time, scenario_time, steady_timer
from ltlpsi_ros.ros.runtime.node import Runtime
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.job_requests import Code, JobError
from ltlpsi_ros.scenario.canonical import fingerprint

_WINDOW = 100  # unanswered submissions, so that a user's does not wait behind thousands
_POLL = 0.25  # real seconds between reads of the clock
_SHORTEST_POLL = 0.005
_RETRY = 1.0  # real seconds between tries of the jobs that were refused
_DISCOVERY_WAIT = 3.0  # real seconds in which a simulator would have been found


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
        on_origin: Callable[[float], None],
    ) -> None:
        self._node, self._intake, self._on_origin = runtime.node, intake, on_origin
        self._stored = {each.job.name for each in scenario.jobs if each.job.name in stored}
        self._fingerprint = fingerprint(scenario)
        self._cues = deque(script(scenario.jobs))
        self._due: deque[Job] = deque()
        self._refused: list[Job] = []  # for now
        self._retry_at = 0.0  # steady time
        self._cancel: dict[str, bool] = {}  # for each job that is on its way: once it has arrived
        self._unanswered = 0
        self._pace: Any = None
        self._origin: float | None = None  # ROS time
        self._formed = False
        self._alone_after = time.monotonic() + _DISCOVERY_WAIT
        self._timer = steady_timer(self._node, _POLL, self._poll)
        topics.PACE.subscribe(self._node, self._on_pace)
        runtime.post(self._poll)

    def begin(self, origin: float | None) -> None:
        """A team has been formed. Without a simulator, time runs from `origin` or from now."""
        self._formed, self._origin = True, origin
        self._poll()

    def _on_pace(self, pace: Any) -> None:
        if pace.fingerprint == self._fingerprint:
            self._pace = pace
            self._poll()

    def _time(self) -> float:
        if (pace := self._pace) and pace.outside_clock:
            return max(0.0, ros_time(self._node) - float(pace.origin)) if pace.started else 0.0
        if pace:
            return scenario_time(pace, time.time())
        simulated = self._node.count_publishers(topics.PACE.name)
        if self._origin is None or simulated or time.monotonic() < self._alone_after:
            return 0.0
        return max(0.0, ros_time(self._node) - self._origin)

    @property
    def _rate(self) -> float:
        """Of an outside clock, which may stand still, the most that is to be expected."""
        if not self._pace:
            return 1.0
        return float(self._pace.speedup if self._pace.outside_clock else self._pace.rate)

    def _poll(self) -> None:
        if self._formed and self._origin is None and (heard := ros_time(self._node)):
            self._origin = heard  # only now, as a simulated clock reads 0 until it is heard
            self._on_origin(heard)
        now = self._time()
        while self._cues and self._cues[0].at <= now:
            _, job, cancel = self._cues.popleft()
            if not cancel or job.name in self._cancel:
                self._cancel[job.name] = cancel
                self._due.extend([job] * (not cancel))
            else:
                self._intake.cancel(job.name, _ignore)
        if time.monotonic() >= self._retry_at:
            self._due.extendleft(reversed(self._refused))
            self._refused, self._retry_at = [], time.monotonic() + _RETRY
        self._feed()
        if self._cues and (rate := self._rate):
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
