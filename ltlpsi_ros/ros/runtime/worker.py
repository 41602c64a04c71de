"""A state machine's own thread, so that planning holds up no heartbeat and no driver."""

import math
import queue
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from rclpy.task import Future

from ltlpsi_ros.ros.runtime.node import Shell

Job = Callable[[float], object]
_Result = TypeVar('_Result')

_LONGEST_JOB = 300.0  # real seconds; after that the node falls silent, so that it is replaced
_LAST_JOB = 1.0  # real seconds that a node which is stopped waits for the job under way


class Worker:
    """Runs jobs and ticks one at a time, and gives each the steady time at which it came up.

    So the machine sees what arrived during a long job before it sees the deadlines that have
    passed since. Meanwhile `stand_in` is called on another thread, each heartbeat or sooner.
    """

    def __init__(
        self,
        shell: Shell,
        heartbeat: float,
        tick: Job,
        next_tick: Callable[[], float],
        stand_in: Callable[[], None],
    ) -> None:
        self._shell, self._tick, self._next_tick = shell, tick, next_tick
        self._period, self._stand_in = heartbeat / 2, stand_in
        self._jobs: queue.SimpleQueue[tuple[float, Job]] = queue.SimpleQueue()
        self._now = 0.0
        self._busy_since = math.inf
        self._stopped = threading.Event()
        self._threads: list[threading.Thread] = []
        shell.closing.callback(self._stop)

    def start(self) -> None:
        """Jobs that were put before wait until now."""
        self._now = time.monotonic()
        for target in (self._work, self._watch):
            self._threads.append(threading.Thread(target=target, daemon=True))
            self._threads[-1].start()

    def put(self, job: Job) -> None:
        self._jobs.put((time.monotonic(), job))

    async def result(self, job: Callable[[float], _Result]) -> _Result | None:
        """On the executor's thread: what a job returns, or None if it raises."""
        outcome = Future()

        def run(now: float) -> None:
            value = None
            try:
                value = job(now)
            finally:
                self._shell.post(lambda: outcome.set_result(value))

        self.put(run)
        result: _Result | None = await outcome
        return result

    def _stop(self) -> None:
        self._stopped.set()
        self.put(lambda _: None)
        for thread in self._threads:
            thread.join(_LAST_JOB)

    def _work(self) -> None:
        self._run(self._tick, self._now)
        while not self._stopped.is_set():
            wait = min(max(0.0, self._next_tick() - time.monotonic()), _LONGEST_JOB)
            try:
                arrival, job = self._jobs.get(timeout=wait)
            except queue.Empty:
                arrival, job = time.monotonic(), None
            if self._next_tick() <= arrival and not self._run(self._tick, arrival):
                self._stopped.wait(self._period)  # a tick that fails is due again at once
            if job:
                self._run(job, arrival)

    def _run(self, job: Job, now: float) -> bool:
        self._now = max(self._now, now)
        self._busy_since = time.monotonic()
        succeeded = self._shell.guarded(lambda: job(self._now))
        self._busy_since = math.inf
        return succeeded

    def _watch(self) -> None:
        shown = 0
        while not self._stopped.wait(self._period):
            busy = time.monotonic() - self._busy_since
            if self._period < busy < _LONGEST_JOB:
                self._shell.guarded(self._stand_in)
            if busy < 1:
                shown = 0
            elif busy >= 2 * shown:
                shown = int(busy)
                self._shell.node.get_logger().info(f'still planning after {shown} s')
