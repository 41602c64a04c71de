"""The jobs at a glance, in a message of bounded size and rate.

Publishes  /team/jobs
"""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from ltlpsi_ros import msg
from ltlpsi_ros.model.job_states import FINAL, WAITING, WITH_ROBOTS
from ltlpsi_ros.protocol.allocator.queue import JobQueue
from ltlpsi_ros.protocol.messages import JobStatus
from ltlpsi_ros.ros.runtime.clock import steady_timer
from ltlpsi_ros.ros.runtime.node import Runtime
from ltlpsi_ros.ros.runtime.worker import Worker
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import to_ros

MOST_SHOWN = 50  # queued jobs, and as many that have ended
_PERIOD = 0.25  # real seconds between two messages, at the least


class JobBoard:
    """For the worker's thread. It publishes nothing before `start`."""

    def __init__(self, runtime: Runtime, worker: Worker, queue: Callable[[], JobQueue]) -> None:
        self._runtime = runtime
        self._worker = worker
        self._queue = queue
        self._ended: dict[str, None] = {}  # in the order of their ends
        self._shown: dict[str, tuple[JobStatus, Any]] = {}
        self._due = True  # so that `note` sets no timer yet
        self._publisher = topics.JOBS.publisher(runtime.node)
        self._timer = steady_timer(runtime.node, _PERIOD, self._on_timer)
        self._timer.cancel()

    def start(self) -> None:
        self._runtime.post(self._timer.reset)

    def note(self, statuses: Iterable[JobStatus]) -> None:
        for status in statuses:
            if status.state in FINAL:
                self._ended[status.job.name] = None
                if len(self._ended) > MOST_SHOWN:
                    del self._ended[next(iter(self._ended))]
        if not self._due:
            self._due = True
            self._runtime.post(self._timer.reset)

    def _on_timer(self) -> None:
        self._timer.cancel()
        self._worker.put(self._publish)

    def _publish(self, _: float) -> None:
        self._due = False
        queue = self._queue()
        begun = (status for status in queue.open.values() if status.state in WITH_ROBOTS)
        queued = (status for status in queue.open.values() if status.state in WAITING)
        remembered = filter(None, map(queue.get, self._ended))
        ended = (status for status in remembered if status.state in FINAL)
        statuses = [*begun, *itertools.islice(queued, MOST_SHOWN), *ended]
        self._shown = {status.job.name: (status, self._message(status)) for status in statuses}
        jobs = [message for _, message in self._shown.values()]
        totals = Counter(status.state for status in queue)
        self._publisher.publish(msg.TeamJobs(jobs=jobs, **totals))

    def _message(self, status: JobStatus) -> Any:
        before, message = self._shown.get(status.job.name, (None, None))
        return message if before is status else to_ros(status, msg.JobStatus)
