"""What a run log says of the jobs, the scenario's task among them: their states and their runs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from ltlpsi_ros.model.change import describe
from ltlpsi_ros.model.job import TASK, Job, policy_of
from ltlpsi_ros.model.job_states import FINAL
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.checked_run import CheckedRun
from ltlpsi_ros.monitor.lines import job_of_line
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.protocol.messages import describe_holds
from ltlpsi_ros.scenario.canonical import change_from_data, job_from_data

_MOST_ENDED = 2000  # that are remembered, as the allocator and the robots may still speak of them
_MOST_VIOLATIONS = 100


@dataclass(frozen=True)
class OpenJob:
    """A submitted job that has not ended."""

    job: Job
    state: str
    reason: str


class LoggedJobs:
    """The `robots` have to be moved by a line before it is read here."""

    def __init__(self, scenario: Scenario, robots: Mapping[str, RobotModel]) -> None:
        self._scenario = scenario
        self._robots = robots
        self.open: dict[str, OpenJob] = {}
        self.to_come = {scripted.job.name for scripted in scenario.jobs}
        # The task's run lasts as long as the log. Another job has one while it has robots.
        self.runs = {TASK: self._new_run(scenario.task_job)}
        self.violations: dict[str, str] = {}  # why the task, and the latest jobs, were broken
        self.totals = Counter[str]()  # by state; only the final ones are of use
        self.team_formed = False
        self.task_released = not scenario.has_task  # it has let its robots go
        self.steps_missing = False
        self._job_of_robot: dict[str, str] = {}  # of the robots of submitted jobs
        self._ended: dict[str, None] = {}  # oldest first

    @property
    def running(self) -> bool:
        """Whether some submitted job is."""
        return any(name in self.open and self.open[name].state == 'running' for name in self.runs)

    @property
    def standing(self) -> set[str]:
        """Those with robots that would end when met, but never are."""
        ending = (name for name, run in self.runs.items() if run.policy.ends_when_met)
        return {name for name in ending if self.runs[name].task.standing}

    @property
    def reason(self) -> str:
        """Why those that are left are stuck."""
        reasons = (f'{name} is {job.state}: {job.reason}' for name, job in self.open.items())
        return describe_holds(reasons, 'jobs wait')

    def job_of(self, robot: str) -> str:
        """A spare counts with the task."""
        return self._job_of_robot.get(robot, TASK)

    def has_ended(self, name: str) -> bool:
        return name in self._ended

    def note_missing(self, missing: bool) -> None:
        """Whether the log lacks steps at present."""
        self.steps_missing = missing
        if missing:
            for run in self.runs.values():
                run.note_gap()

    def read(self, line: Line) -> list[str]:
        """Return the jobs whose runs were checked against the line."""
        match line['type']:
            case 'step' if 'assignment' in line:
                return self._read_task_line(line)
            case 'job':
                return self._read_job_line(line)
            case 'step':
                moved = list(line.get('states', ()))
                cause = f'the move of {" and ".join(moved)}'
                return self._observe(moved, cause, line.get('abort', False))
            case 'change':
                cause = f'{line["robot"]}: {describe(change_from_data(line))}'
                return self._observe([line['robot']], cause, abort=True)
            case 'ended':
                self._note_end(line['job'])
                self.totals[line['state']] += 1
            case 'totals':
                self.totals |= Counter({state: line[state] for state in FINAL})
            case 'resume':
                for run in self.runs.values():
                    run.resume()
            case 'violation':
                self._note_violation(job_of_line(line), line.get('reason', ''))
        return []

    def _read_task_line(self, line: Line) -> list[str]:
        self.team_formed = True
        if 'released' in line:
            self.task_released = True
        if self.task_released:
            return []
        self.runs[TASK].assign(line['assignment'])
        return [TASK]

    def _read_job_line(self, line: Line) -> list[str]:
        name = str(line['job'])
        state = line['state']
        self.to_come.discard(name)
        self.totals[state] += 1
        if name in self.open:
            job = self.open[name].job
        else:
            job = job_from_data(name, line['task'], line.get('priority', 0))
        self.open[name] = OpenJob(job, state, line.get('reason', ''))
        if state == 'blocked':
            return []
        if name in self.runs:
            for robot in self.runs[name].team:
                self._job_of_robot.pop(robot, None)
        if state == 'running':
            self._assign(job, line)
            return [name]
        self.runs.pop(name, None)
        if state in FINAL:
            del self.open[name]
            self._note_end(name)
        return []

    def _assign(self, job: Job, line: Line) -> None:
        if job.name not in self.runs:
            self.runs[job.name] = self._new_run(job, line.get('round', 0))
            if 'partial' in line:
                self.runs[job.name].note_gap()
        run = self.runs[job.name]
        run.assign(line['assignment'])
        self._job_of_robot.update(dict.fromkeys(run.team, job.name))

    def _new_run(self, job: Job, round_: int = 0) -> CheckedRun:
        return CheckedRun(self._scenario.task_of(job), job.policy, self._robots, round_)

    def _observe(self, robots: list[str], cause: str, abort: bool) -> list[str]:
        """The task is told of all robots, and picks out its own."""
        names = list(dict.fromkeys([TASK, *map(self.job_of, robots)]))
        if self.task_released:
            names.remove(TASK)
        for name in names:
            self.runs[name].observe(robots, cause, abort)
        return names

    def _note_end(self, name: str) -> None:
        self.to_come.discard(name)
        self._ended[name] = None
        if len(self._ended) > _MOST_ENDED:
            del self._ended[next(iter(self._ended))]

    def _note_violation(self, name: str, reason: str) -> None:
        self.violations.setdefault(name, reason)
        if len(self.violations) > _MOST_VIOLATIONS:
            oldest_ended = next(job for job in self.violations if policy_of(job).ends_when_violated)
            del self.violations[oldest_ended]
