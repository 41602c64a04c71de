"""The action by which a job is submitted, followed and cancelled.

Serves  /team/run_job
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node

from ltlpsi_ros import action
from ltlpsi_ros.model.job_states import FINAL
from ltlpsi_ros.protocol.messages import JobStatus
from ltlpsi_ros.ros.jobs.intake import Intake, Outcome
from ltlpsi_ros.ros.jobs.services import JobServices
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import assignment_to_ros, from_ros
from ltlpsi_ros.ros.transport.job_requests import Code, JobError, Submission

# Each change of a goal sends every client the list of all goals, ended ones among them.
MOST_FOLLOWED = 1000
_RESULTS_KEPT = 10  # seconds


class _Server(ActionServer):  # type: ignore[misc]
    """A goal executes without a coroutine, which the executor would have to poll at each wake."""

    def notify_execute(self, handle: Any, callback: Any) -> None:
        """Nothing runs until `finish`."""

    def finish(self, handle: Any, result: Any) -> None:
        def end(_: Any) -> Any:
            if not result.error_code:
                handle.succeed()
            elif result.error_code == Code.CANCELLED and handle.is_cancel_requested:
                handle.canceled()
            else:
                handle.abort()
            return result

        super().notify_execute(handle, end)


class JobGoals:
    """For the executor's thread."""

    def __init__(self, node: Node, services: JobServices, intake: Intake) -> None:
        self._services = services
        self._intake = intake
        self._followers: dict[str, list[Any]] = {}
        self._open = 0  # goals that have not ended, accepted or not
        self._outcome: Outcome = []  # of the goal that is being accepted
        self._server = _Server(
            node,
            action.RunJob,
            topics.RUN_JOB,
            lambda _: None,
            goal_callback=self._admit,
            handle_accepted_callback=self._follow,
            cancel_callback=self._cancel,
            goal_service_qos_profile=topics.JOB_REQUESTS,
            result_service_qos_profile=topics.JOB_REQUESTS,
            cancel_service_qos_profile=topics.JOB_REQUESTS,
            feedback_pub_qos_profile=topics.JOB_REQUESTS,
            result_timeout=_RESULTS_KEPT,
        )

    def show(self, statuses: Iterable[JobStatus]) -> None:
        for status in statuses:
            for handle in list(self._followers.get(status.job.name, ())):
                self._tell(handle, status)

    async def _admit(self, goal: Any) -> Any:
        """Even a bad job's goal is accepted, as only a result can say what is wrong with it."""
        submission = from_ros(goal, Submission)
        if self._open >= MOST_FOLLOWED:
            self._outcome = JobError(
                Code.BUSY,
                f'{MOST_FOLLOWED:,} goals are open, which is the limit; '
                f'submit further jobs through {topics.SUBMIT_JOB}',
            )
            return GoalResponse.ACCEPT
        self._open += 1
        if submission.name and submission == Submission(submission.name):
            self._outcome = await self._services.ask(partial(self._intake.find, submission.name))
        else:
            self._outcome = await self._services.submit(submission)
        self._open -= 1
        return GoalResponse.ACCEPT

    def _follow(self, handle: Any) -> None:
        """rclpy calls this straight after `_admit` has returned."""
        handle.execute()
        if isinstance(self._outcome, JobError):
            self._server.finish(handle, _refusal(handle.request.name, self._outcome))
            return
        name = self._outcome[0].job.name
        handle.request.name = name
        self._followers.setdefault(name, []).append(handle)
        self._open += 1
        # News that came since that answer was made had nobody to go to.
        self._intake.find(name, partial(self._on_answer, handle))

    def _cancel(self, handle: Any) -> Any:
        if self._is_following(handle):
            self._intake.cancel(handle.request.name, partial(self._on_answer, handle))
        return CancelResponse.ACCEPT

    def _on_answer(self, handle: Any, outcome: Outcome) -> None:
        if not self._is_following(handle):
            return
        if isinstance(outcome, JobError):
            self._end(handle, _refusal(handle.request.name, outcome))
        else:
            self._tell(handle, outcome[0])

    def _is_following(self, handle: Any) -> bool:
        return any(other is handle for other in self._followers.get(handle.request.name, ()))

    def _tell(self, handle: Any, status: JobStatus) -> None:
        handle.publish_feedback(
            action.RunJob.Feedback(
                name=status.job.name,
                state=status.state,
                reason=status.reason,
                assignment=[
                    assignment_to_ros(robot, held) for robot, held in status.assignment.items()
                ],
                passed=status.passed,
                stages=status.stages,
            )
        )
        if status.state in FINAL:
            self._end(handle, _result(status))

    def _end(self, handle: Any, result: Any) -> None:
        name = handle.request.name
        self._followers[name] = [other for other in self._followers[name] if other is not handle]
        if not self._followers[name]:
            del self._followers[name]
        self._open -= 1
        self._server.finish(handle, result)


def _refusal(name: str, error: JobError) -> Any:
    return action.RunJob.Result(name=name, error_code=error.code, error_msg=str(error))


def _result(status: JobStatus) -> Any:
    name = status.job.name
    if status.state == 'done':
        return action.RunJob.Result(name=name)
    text = f"the job '{name}' was {status.state}: {status.reason}".removesuffix(': ')
    return _refusal(name, JobError(getattr(Code, status.state.upper()), text))
