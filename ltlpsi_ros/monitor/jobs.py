"""The jobs as a run log has them, each checked against its own task."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from ltlpsi_ros.logic.task import natural_order
from ltlpsi_ros.model.capability import known_propositions
from ltlpsi_ros.model.job import FINAL, Job
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.checker import Checker
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.protocol.messages import Decision, JobStatus, describe_holds
from ltlpsi_ros.scenario.canonical import job_from_data, task_to_data

_REMEMBERED = 2000  # ended jobs, of which the allocator and the robots may still speak


@dataclass
class _Run:
    round: int  # in which it began
    checker: Checker
    standing: bool
    met: bool = False  # at some moment; the allocator may not have known before a fault broke it
    violation: str = ''
    partial: bool = False  # the log lacks some of it, so what looks like a violation may be none
    resumed: bool = False  # it lacks some goals, so only the allocator can tell that it is met
    requeued: str | None = None  # why, once the allocator has said that it is


@dataclass
class _Open:
    job: Job
    state: str = ''
    reason: str = ''


class JobTracker:
    """Its generators give the lines to write. Each has to be `read` before the next is taken."""

    def __init__(self, scenario: Scenario, robots: Mapping[str, RobotModel]) -> None:
        self._robots = robots
        self._propositions = known_propositions(scenario)
        self.open: dict[str, _Open] = {}
        self.to_come = {each.job.name for each in scenario.jobs}
        self._missing = False
        self._runs: dict[str, _Run] = {}
        self._jobs: dict[str, str] = {}  # of each robot that has one
        self._ended: dict[str, None] = {}
        self._unplanned: dict[str, int] = {}  # that have begun, with the round of that

    @property
    def running(self) -> bool:
        return any(self.open[name].state == 'running' for name in self._runs)

    @property
    def standing(self) -> set[str]:
        """Those with robots that are never done."""
        return {name for name, run in self._runs.items() if run.standing}

    @property
    def reason(self) -> str:
        """Why those that are left are stuck."""
        reasons = (f'{name} is {job.state}: {job.reason}' for name, job in self.open.items())
        return describe_holds(reasons, 'jobs wait')

    def job_of(self, robot: str) -> str | None:
        return self._jobs.get(robot)

    def team(self, name: str) -> Mapping[str, frozenset[str]]:
        return self._runs[name].checker.team

    def note_missing(self, missing: bool) -> None:
        """Whether the log lacks steps at present. A job that runs meanwhile is not judged."""
        self._missing = missing
        for run in self._runs.values() if missing else ():
            run.partial = True

    def read(self, line: Line) -> None:
        """Take a `job` line."""
        name = str(line['job'])
        state = line['state']
        self.to_come.discard(name)
        if name not in self.open:
            self.open[name] = _Open(job_from_data(name, line['task'], line.get('priority', 0)))
        entry = self.open[name]
        entry.state, entry.reason = state, line.get('reason', '')
        if state == 'blocked':
            return
        for robot in self.team(name) if name in self._runs else ():
            self._jobs.pop(robot, None)
        if state == 'running':
            if name not in self._runs:
                checker = Checker(entry.job.task, self._robots)
                round_ = line.get('round', 0)
                standing = entry.job.task.standing
                self._runs[name] = _Run(round_, checker, standing, partial='partial' in line)
            run = self._runs[name]
            self._judge(run, run.checker.assign(line['assignment']))
            self._jobs.update(dict.fromkeys(run.checker.team, name))
        else:
            self._runs.pop(name, None)
        if state in FINAL:
            del self.open[name]
            self.note_end(name)

    def note_end(self, name: str) -> None:
        self.to_come.discard(name)
        self._ended[name] = None
        if len(self._ended) > _REMEMBERED:
            del self._ended[next(iter(self._ended))]

    def resume(self) -> None:
        for run in self._runs.values():
            run.checker.resume()
            run.resumed = True

    def observe(self, robots: Iterable[str], cause: str, abort: bool) -> list[str]:
        """These robots may have other labels now. Return their jobs."""
        names = list(dict.fromkeys(filter(None, map(self._jobs.get, robots))))
        for run in map(self._runs.__getitem__, names):
            self._judge(run, run.checker.observe(robots, cause, abort))
        return names

    def violations(self, names: Iterable[str]) -> Iterator[Line]:
        """One that had been met is left to the allocator, which may yet find it done."""
        for name in names:
            if (run := self._runs.get(name)) and run.violation and not run.met:
                yield from self._end(name, 'violated')

    def hear(self, status: JobStatus) -> Iterator[Line]:
        """The allocator tells of the queue and of endings. Who has robots, the robots tell."""
        name = status.job.name
        entry = self.open.get(status.job.name)
        if status.state in FINAL:
            self.to_come.discard(name)
            if entry:
                yield from self._end(name, status.state, status.reason)
            elif name not in self._ended:  # before the log began
                yield self._line(status.job, status.state, status.reason) | {'type': 'ended'}
        elif status.state == 'queued' and name not in self._ended:
            if entry and name in self._runs:
                self._runs[name].requeued = status.reason
            elif not entry or (status.reason and status.reason != entry.reason):
                yield self._line(status.job, 'queued', status.reason)

    def release(self, decision: Decision) -> Iterator[Line]:
        """For the jobs that a decision has taken the robots from."""
        for name, run in list(self._runs.items()):
            if name not in decision.runs or decision.runs[name].round != run.round:
                done = run.met and run.requeued is None
                yield from self._end(name, 'done' if done else 'queued', run.requeued or '')

    def staff(self, decision: Decision, since: int) -> Iterator[Line]:
        """For the jobs about which something was decided after an epoch."""
        for name, run in decision.runs.items():
            news = any(each.epoch > since for each in decision.subteams_in(name))
            if not all(each.has_plan for each in decision.subteams_in(name)):
                self._unplanned[name] = run.round
                continue
            partial = self._unplanned.pop(name, None) == run.round and name not in self._runs
            if name in self._ended or (name in self._runs and not news):
                continue
            if name in self._runs:
                self._runs[name].requeued = None  # as a new allocator says of every open job
            elif not run.job.task.propositions <= self._propositions:
                continue  # the scenario has lost what it names, so it is about to be queued
            team = decision.team(name)
            reason = describe_holds(h.reason for h in decision.holding(name))
            going = name in self._runs and self.team(name) == team
            if not going or (self.open[name].state == 'blocked' and not reason):
                held = {robot: sorted(own, key=natural_order) for robot, own in team.items()}
                line = self._line(run.job, 'running') | {'assignment': held, 'round': run.round}
                yield line | ({'partial': True} if partial or self._missing else {})
                yield from self.violations([name])
            if reason and name in self.open and self.open[name].reason != reason:
                yield self._line(run.job, 'blocked', reason)

    def close(self) -> Iterator[Line]:
        """At the end of the run: each that was met, and broken only later."""
        for name in [name for name, run in self._runs.items() if run.violation]:
            yield from self._end(name, 'done')

    def _end(self, name: str, state: str, reason: str = '') -> Iterator[Line]:
        run = self._runs.get(name)
        job = self.open[name].job
        if run and run.violation and not (run.met and state == 'done'):
            state = 'violated'
            reason = run.violation
        if state == 'violated':
            yield {'type': 'violation', 'job': name, 'reason': reason}
        yield self._line(job, state, reason * (state != 'done'))

    def _line(self, job: Job, state: str, reason: str = '') -> Line:
        line: Line = {'type': 'job', 'job': job.name, 'state': state}
        if job.name not in self.open:
            line |= {'task': task_to_data(job), 'priority': job.priority}
        return line | ({'reason': reason} if reason else {})

    @staticmethod
    def _judge(run: _Run, violation: str) -> None:
        run.violation = run.violation or violation * (not run.partial)
        if not (run.violation or run.standing or run.resumed):
            run.met = run.met or run.checker.met
