"""The lines that say who works on which job, and how each ends. The task is one of the jobs."""

from collections.abc import Iterable, Iterator, Mapping

from ltlpsi_ros.model.capability import known_propositions
from ltlpsi_ros.model.job import TASK, Job
from ltlpsi_ros.model.job_states import FINAL, WAITING
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor import lines
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.monitor.logged_jobs import LoggedJobs
from ltlpsi_ros.protocol.messages import Decision, JobRun, JobStatus, describe_holds


class JobRecorder:
    """Its generators give the lines to write. `logged` must read each before the next is taken."""

    def __init__(
        self, scenario: Scenario, logged: LoggedJobs, robots: Mapping[str, RobotModel]
    ) -> None:
        self._scenario = scenario
        self._logged = logged
        self._robots = robots
        self._propositions = known_propositions(scenario)
        self._requeued: dict[str, JobStatus] = {}  # jobs with robots that the allocator has queued
        self._unplanned: dict[str, int] = {}  # jobs that have begun, with the round of that

    def hear(self, status: JobStatus) -> Iterator[Line]:
        """The allocator tells of the queue and of endings. Who has robots, the robots tell."""
        name = status.job.name
        entry = self._logged.open.get(name)
        if status.state in FINAL:
            if entry:
                yield from self._end(name, status.state, status.reason)
            elif not self._logged.has_ended(name):  # it ended before the log began
                yield self._job_line(status.job, status.state, status.reason) | {'type': 'ended'}
        elif status.state in WAITING and not self._logged.has_ended(name):
            if name in self._logged.runs:
                self._requeued[name] = status
            elif not entry or (status.reason and status.reason != entry.reason):
                yield self._job_line(status.job, status.state, status.reason)

    def adopt(self, decision: Decision, since: int) -> Iterator[Line]:
        """For what was decided after the epoch `since`."""
        yield from self._release(decision)
        yield from self._task_step(decision)
        for run in decision.runs.values():
            yield from self._state_lines(run, decision, since)

    def violations(self, names: Iterable[str]) -> Iterator[Line]:
        """A job that had been met is left to the allocator, which may yet find it done."""
        for name in names:
            run = self._logged.runs.get(name)
            if not run or not run.violation or run.was_met:
                continue
            if run.policy.ends_when_violated:
                yield from self._end(name, 'violated')
            else:
                yield lines.violation(name, run.violation)

    def close(self) -> Iterator[Line]:
        """At the end of the log: each job that was met, and broken only later."""
        for name, run in list(self._logged.runs.items()):
            if run.violation and run.policy.ends_when_violated:
                yield from self._end(name, 'done')

    def _release(self, decision: Decision) -> Iterator[Line]:
        """For the submitted jobs that a decision has taken the robots from."""
        for name, run in list(self._logged.runs.items()):
            goes_on = name in decision.runs and decision.runs[name].round == run.round
            if goes_on or not run.policy.submitted:
                continue
            if told := self._requeued.get(name):
                yield from self._end(name, told.state, told.reason)
            else:
                yield from self._end(name, 'done' if run.was_met else 'queued')

    def _task_step(self, decision: Decision) -> Iterator[Line]:
        """The task has no state in the log. A step gives its team, from the first to the last."""
        logged = self._logged
        team = decision.team(TASK)
        is_first = decision.formed and not logged.team_formed
        has_robots = not logged.task_released
        lets_go = has_robots and decision.task_state == 'done'
        is_new = has_robots and team != logged.runs[TASK].team
        if is_first or lets_go or is_new:
            assignment = {}
            if self._scenario.has_task:
                assignment = {robot: team.get(robot, frozenset()) for robot in self._robots}
            yield lines.task_team(assignment, self._robots if is_first else None, lets_go)

    def _state_lines(self, run: JobRun, decision: Decision, since: int) -> Iterator[Line]:
        """A submitted job is `running` with each new team, and `blocked` while a group holds."""
        logged = self._logged
        name = run.job.name
        subteams = decision.subteams_in(name)
        if not all(subteam.has_plan for subteam in subteams):
            self._unplanned[name] = run.round
            return
        was_unplanned = self._unplanned.pop(name, None) == run.round
        if logged.has_ended(name):
            return
        is_followed = name in logged.runs
        if is_followed:
            if all(subteam.epoch <= since for subteam in subteams):
                return
            self._requeued.pop(name, None)  # a new allocator calls every open job queued
        elif not run.job.task.propositions <= self._propositions:
            return  # the scenario has lost what it names, so it is about to be queued

        team = decision.team(name)
        reason = describe_holds(hold.reason for hold in decision.holding(name))
        has_new_team = not is_followed or logged.runs[name].team != team
        if has_new_team or (logged.open[name].state == 'blocked' and not reason):
            partial = logged.steps_missing or (was_unplanned and not is_followed)
            yield self._job_line(run.job, 'running') | lines.job_team(team, run.round, partial)
        if reason and name in logged.open and logged.open[name].reason != reason:
            yield self._job_line(run.job, 'blocked', reason)

    def _end(self, name: str, state: str, reason: str = '') -> Iterator[Line]:
        """End a job, or only its run. A violation overrules the state, unless it came too late."""
        run = self._logged.runs.get(name)
        job = self._logged.open[name].job
        self._requeued.pop(name, None)
        if run and run.violation and not (run.was_met and state == 'done'):
            state = 'violated'
            reason = run.violation
        if state == 'violated':
            yield lines.violation(name, reason)
        yield self._job_line(job, state, '' if state == 'done' else reason)

    def _job_line(self, job: Job, state: str, reason: str = '') -> Line:
        return lines.job_state(job, state, reason, is_first=job.name not in self._logged.open)
