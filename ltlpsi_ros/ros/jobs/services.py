"""The services for jobs, and the limits on users' requests.

Serves  /team/submit_job, /team/cancel_job, /team/list_jobs
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.task import Future

from ltlpsi_ros import msg, srv
from ltlpsi_ros.ros.jobs.intake import Answer, Intake, Outcome
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import from_ros, to_ros
from ltlpsi_ros.ros.transport.job_requests import Code, JobError, Submission, new_name
from ltlpsi_ros.ros.transport.rate_limit import RateLimit

MOST_AT_ONCE = 10_000  # submissions
MOST_A_SECOND = 200  # on average
MOST_UNANSWERED = 1000  # requests of any kind
PAGE = 500  # jobs in one answer


class JobServices:
    """For the executor's thread."""

    def __init__(self, node: Node, intake: Intake) -> None:
        self._intake = intake
        self._rate = RateLimit(MOST_AT_ONCE, MOST_A_SECOND)
        self._unanswered = 0
        for kind, name, serve in [
            (srv.SubmitJob, topics.SUBMIT_JOB, self._serve_submit),
            (srv.CancelJob, topics.CANCEL_JOB, self._serve_cancel),
            (srv.ListJobs, topics.LIST_JOBS, self._serve_list),
        ]:
            node.create_service(kind, name, serve, qos_profile=topics.JOB_REQUESTS)

    async def submit(self, submission: Submission) -> Outcome:
        if not self._rate.allows_one():
            return JobError(
                Code.BUSY,
                f'too many jobs: the allocator takes {MOST_AT_ONCE:,} at once, and then '
                f'{MOST_A_SECOND} a second; submit it again in a moment',
            )
        named = replace(submission, name=submission.name or new_name())
        return await self.ask(partial(self._intake.submit, named))

    async def ask(self, request: Callable[[Answer], None]) -> Outcome:
        if self._unanswered >= MOST_UNANSWERED:
            return JobError(
                Code.BUSY,
                f'{MOST_UNANSWERED:,} requests are waiting for the allocator, which is the limit; '
                'ask again once some have been answered',
            )
        answer = Future()
        request(answer.set_result)
        self._unanswered += 1
        outcome: Outcome = await answer
        self._unanswered -= 1
        return outcome

    async def _serve_submit(self, request: Any, response: Any) -> Any:
        return _with_status(response, await self.submit(from_ros(request, Submission)))

    async def _serve_cancel(self, request: Any, response: Any) -> Any:
        return _with_status(response, await self.ask(partial(self._intake.cancel, request.name)))

    async def _serve_list(self, request: Any, response: Any) -> Any:
        outcome = await self.ask(
            partial(self._intake.find, request.name)
            if request.name
            else partial(self._intake.page, request.after, PAGE + 1)
        )
        if isinstance(outcome, JobError):
            return type(response)(error_code=outcome.code, error_msg=str(outcome))
        jobs = [to_ros(status, msg.JobStatus) for status in outcome[:PAGE]]
        held = [to_ros(robot, msg.HeldRobot) for robot in self._intake.held]
        return type(response)(jobs=jobs, more=len(outcome) > PAGE, held=held)


def _with_status(response: Any, outcome: Outcome) -> Any:
    if isinstance(outcome, JobError):
        return type(response)(error_code=outcome.code, error_msg=str(outcome))
    return type(response)(status=to_ros(outcome[0], msg.JobStatus))
