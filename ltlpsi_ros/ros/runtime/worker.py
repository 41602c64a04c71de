"""A state machine's own thread, so that planning holds up no heartbeat and no driver."""

import math
import threading
import time
from collections.abc import Callable

from ltlpsi_ros.protocol.renewal import LONGEST_WORK, is_renewal_due, renewal_period
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.ros.runtime.inbox import Inbox, Work
from ltlpsi_ros.ros.runtime.node import Runtime

_STOP_TIMEOUT = 1.0  # real seconds that a node which is stopped waits for the work under way


class Worker:
    """Runs work and ticks one at a time, and gives each the steady time at which it came up.

    So the machine sees what arrived during long work before it sees the deadlines that have
    passed since. Meanwhile `keep_alive` is called on another thread, each heartbeat or sooner.
    An internal error leaves the machine in no known state, so it ends the node.
    """

    def __init__(
        self,
        runtime: Runtime,
        timing: Timing,
        tick: Work,
        next_tick: Callable[[], float],
        keep_alive: Callable[[], None],
    ) -> None:
        self._runtime = runtime
        self._tick = tick
        self._next_tick = next_tick
        self._timing = timing
        self._period = renewal_period(timing)
        self._keep_alive = keep_alive
        self.inbox = Inbox(runtime.node)
        self._now = 0.0
        self._busy_since = math.inf
        self._stopped = threading.Event()
        self._threads: list[threading.Thread] = []
        runtime.closing.callback(self._stop)

    def start(self) -> None:
        """Work that was put before waits until now."""
        self._now = time.monotonic()
        for target in (self._loop, self._watch):
            self._threads.append(threading.Thread(target=target, daemon=True))
            self._threads[-1].start()

    def put(self, work: Work) -> None:
        self.inbox.put(work)

    def _stop(self) -> None:
        self._stopped.set()
        self.put(_nothing)
        for thread in self._threads:
            thread.join(_STOP_TIMEOUT)

    def _loop(self) -> None:
        self._run(self._tick, self._now)
        while not self._stopped.is_set():
            wait = min(max(0.0, self._next_tick() - time.monotonic()), LONGEST_WORK)
            for arrival, work in self.inbox.take(wait) or [(time.monotonic(), _nothing)]:
                if self._stopped.is_set() or self._runtime.failed:
                    return
                if self._next_tick() <= arrival and not self._run(self._tick, arrival):
                    self._stopped.wait(self._period)  # a tick that fails is due again at once
                self._run(work, arrival)

    def _run(self, work: Work, now: float) -> bool:
        self._now = max(self._now, now)
        self._busy_since = time.monotonic()
        succeeded = self._runtime.vital(lambda: work(self._now))
        self._busy_since = math.inf
        return succeeded

    def _watch(self) -> None:
        shown = 0
        while not self._stopped.wait(self._period):
            busy = time.monotonic() - self._busy_since
            if is_renewal_due(self._timing, busy):
                self._runtime.guarded(self._keep_alive)
            if busy < 1:
                shown = 0
            elif busy >= 2 * shown:
                shown = int(busy)
                self._runtime.node.get_logger().info(f'still planning after {shown} s')


def _nothing(_: float) -> None:
    pass
