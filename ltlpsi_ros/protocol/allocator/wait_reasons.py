"""The reason that each queued job shows, so that none waits without one, or with one that is stale.

Most come from failed searches. The rest are stand-ins, until a search has been made.
"""

import math
from collections.abc import Collection

from ltlpsi_ros.model.job_states import WAITING
from ltlpsi_ros.protocol.allocator.dispatcher import NO_ROBOT, Dispatcher
from ltlpsi_ros.protocol.allocator.queue import JobQueue
from ltlpsi_ros.protocol.timing import Timing

_OUTDATED = 'waiting to be planned again, after a change'
_STALE = 4  # heartbeats for which a reason is shown after a change that may have undone it


class WaitReasons:
    def __init__(self, timing: Timing, queue: JobQueue, dispatcher: Dispatcher) -> None:
        self._timing = timing
        self._queue = queue
        self._dispatcher = dispatcher
        self._unexplained_since: dict[str, float] = {}  # by job
        self._from_startup: dict[str, str] = {}  # by job: the reason that a slow start gave it
        self._fleet_version = 0  # at the last review
        self._retract_at = math.inf

    def note_queued(self, now: float, name: str) -> None:
        self._unexplained_since[name] = now

    def note_ended(self, name: str) -> None:
        self._unexplained_since.pop(name, None)
        self._from_startup.pop(name, None)

    def explain_slow_start(self, name: str, reason: str) -> None:
        self._from_startup[name] = reason
        self._queue.update(name, reason=reason)

    def review(self, now: float) -> None:
        self._retract_stale(now)
        for name, reason in self._dispatcher.take_new_reasons().items():
            self._queue.update(name, reason=reason)
        if self._unexplained_since:
            self._give_stand_ins(now, self._dispatcher.in_auction)

    def _retract_stale(self, now: float) -> None:
        """A long queue takes long to be searched again."""
        if self._dispatcher.fleet.version != self._fleet_version:
            self._fleet_version = self._dispatcher.fleet.version
            self._retract_at = min(self._retract_at, now + _STALE * self._timing.heartbeat)
        if now >= self._retract_at:
            self._retract_at = math.inf
            self._dispatcher.retract_reasons(_OUTDATED)

    def _give_stand_ins(self, now: float, in_auction: Collection[str]) -> None:
        """A job that is being tried gets its reason from that, unless it takes long."""
        for name, since in list(self._unexplained_since.items()):
            is_planned = self._dispatcher.is_trying(name)
            if (is_planned or name in in_auction) and now - since <= self._timing.lease:
                continue
            del self._unexplained_since[name]
            from_startup = self._from_startup.pop(name, '')
            status = self._queue.open.get(name)
            if status and status.state in WAITING and status.reason in ('', from_startup):
                reason = 'its team is being planned' if is_planned else NO_ROBOT
                self._queue.update(name, reason=reason)
