"""Submitting, cancelling and listing the jobs of a running team.

Calls  /team/submit_job, /team/cancel_job, /team/list_jobs
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from rclpy.node import Node

from ltlpsi_ros import srv
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.translator import MAX_WALL_SECONDS
from ltlpsi_ros.model.job import Job
from ltlpsi_ros.protocol.messages import HeldRobot, JobStatus
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import from_ros, to_ros
from ltlpsi_ros.ros.transport.job_requests import JobError, Submission, new_name

_RESEND = 2.0  # real seconds; a server drops its answer to a client that it has not yet discovered
_POLL = 0.005


class NoAnswerError(InputError):
    """The allocator was not found, or has not answered."""


def _sleep_until(condition: Callable[[], object], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(_POLL)
    return bool(condition())


class JobClient:
    """Each method asks until it is answered, and raises JobError or NoAnswerError.

    `post` runs a function on the executor's thread. The methods are for any other thread, unless
    `wait` spins the executor. An allocator has `timeout` seconds to be found. One that is
    there has the time of a translation besides.
    """

    def __init__(
        self,
        node: Node,
        post: Callable[[Callable[[], object]], object],
        timeout: float,
        wait: Callable[[Callable[[], object], float], bool] = _sleep_until,
    ) -> None:
        self._post = post
        self._timeout = timeout
        self._wait = wait
        self._submit = node.create_client(srv.SubmitJob, topics.SUBMIT_JOB)
        self._cancel = node.create_client(srv.CancelJob, topics.CANCEL_JOB)
        self._list = node.create_client(srv.ListJobs, topics.LIST_JOBS)

    def submit(self, job: Job | Submission) -> JobStatus:
        """Returns once it is stored. It is named here, so that asking again makes no second job."""
        job = replace(job, name=job.name or new_name())
        doubt = f"; it may yet take the job, which is safe to submit again as '{job.name}'"
        if isinstance(job, Job) and job.template_name:
            job = replace(job, formula='')  # a request has one or the other
        reply = self._call(self._submit, to_ros(job, srv.SubmitJob.Request), doubt)
        return from_ros(reply.status, JobStatus)

    def cancel(self, name: str) -> JobStatus:
        reply = self._call(self._cancel, srv.CancelJob.Request(name=name))
        return from_ros(reply.status, JobStatus)

    def get(self, name: str) -> JobStatus:
        return from_ros(self._call(self._list, srv.ListJobs.Request(name=name)).jobs[0], JobStatus)

    def jobs(self) -> list[JobStatus]:
        """All that are open or remembered, the oldest first."""
        return self.overview()[0]

    def overview(self) -> tuple[list[JobStatus], list[HeldRobot]]:
        """The `jobs`, and the robots that are held."""
        found: list[JobStatus] = []
        while True:
            after = found[-1].serial if found else 0
            reply = self._call(self._list, srv.ListJobs.Request(after=after))
            found += (from_ros(status, JobStatus) for status in reply.jobs)
            if not reply.more:
                return found, [from_ros(robot, HeldRobot) for robot in reply.held]

    def _call(self, client: Any, request: Any, doubt: str = '') -> Any:
        futures: list[Any] = []
        began = time.monotonic()
        sent = False

        def replies() -> list[Any]:
            return [future.result() for future in futures if future.done()]

        try:
            while not replies():
                ready = client.service_is_ready()
                waited = time.monotonic() - began
                allowed = self._timeout + MAX_WALL_SECONDS if ready else self._timeout
                if waited > allowed:
                    raise NoAnswerError(
                        f'the allocator has not answered in {waited:.0f} s{doubt}'
                        if sent
                        else f'no allocator was found in {self._timeout:g} s. '
                        'Is it running, and with this ROS_DOMAIN_ID?'
                    )
                if ready:
                    sent = True
                    self._post(lambda: futures.append(client.call_async(request)))
                    self._wait(replies, _RESEND)
                else:
                    self._wait(client.service_is_ready, min(_RESEND, self._timeout))
        finally:
            self._post(partial(_give_up, client, futures))
        reply = replies()[0]
        if reply.error_code:
            raise JobError(reply.error_code, reply.error_msg)
        return reply


def _give_up(client: Any, futures: list[Any]) -> None:
    for future in futures:
        client.remove_pending_request(future)
