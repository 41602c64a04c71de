"""A run for people to follow: the lines of its log become frames that say what has changed.

A frame has `t`, and any of `team`, `robots` and `jobs` (each by name) and `notes` for the timeline.
Laying frames over each other gives `RunView.summary()`, whose size depends neither on the run's
length nor on the queue's.
"""

from typing import Any

from ltlpsi_ros.logic.task import natural_order
from ltlpsi_ros.model.change import describe
from ltlpsi_ros.model.job_states import FINAL, STATES, WAITING
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line, timed
from ltlpsi_ros.monitor.tracker import Plans
from ltlpsi_ros.protocol.messages import describe_holds
from ltlpsi_ros.scenario.canonical import change_from_data
from ltlpsi_ros.scenario.names import check_names
from ltlpsi_ros.scenario.shapes import Choice, Field, Items, Number, Record, Table, Text
from ltlpsi_ros.view.job_board import JobBoard, JobView, stage_and_lap
from ltlpsi_ros.view.notes import Notes
from ltlpsi_ros.view.robot_view import RobotView
from ltlpsi_ros.view.timeline import spell_held, spell_wait

Frame = dict[str, Any]

_NO_REASON = 'No reason was given.'
_COUNT = Field(Number(least=0, whole=True), required=True)
_WORDS = Field(Text(most=1_000_000), required=True)
_STAGE = Record({'keep': _WORDS, 'reach': _WORDS}, extensible=True)
_JOB = Field(Text())
_JOB_LINE = timed(
    job=Field(Text(), required=True),
    state=Field(Choice('state', STATES), required=True),
    task=Field(Record({'formula': _WORDS}, extensible=True)),
    priority=Field(Number(whole=True)),
    assignment=Field(Table(Text(), Items(Text()))),
    reason=Field(_WORDS.shape),
)
# What the picture needs of a line, beyond what `read_log` checks.
_SHAPES = {
    'job': _JOB_LINE,
    'ended': _JOB_LINE,
    'totals': timed(**dict.fromkeys(FINAL, _COUNT)),
    'resume': timed(),
    'violation': timed(job=_JOB),
    'plan': timed(
        stages=Field(Items(_STAGE, least=1)),
        loop=Field(_COUNT.shape),
        passed=Field(_COUNT.shape),
        reason=Field(_WORDS.shape),
        bindings=Field(Items(Text())),
        job=_JOB,
    ),
    'stage': timed(passed=_COUNT, bindings=Field(Items(Text())), job=_JOB),
    'intent': timed(
        robot=_WORDS,
        activity=_WORDS,
        route=Field(Items(Text())),
        waiting_for=Field(Items(Text())),
        place=Field(Text()),
        held=Field(_WORDS.shape),
    ),
    'held': timed(robot=_WORDS, reason=Field(_WORDS.shape)),
}


class RunView:
    def __init__(self, scenario: Scenario) -> None:
        self.t = 0.0
        self.robots = {name: RobotView(scenario, name) for name in scenario.robots}
        self._has_task = scenario.has_task
        self._plans = Plans(scenario.task)
        self._traces: list[Frame] = []  # for the page, one for each of the plans
        self._formed = False
        self._violation = ''
        self._hold = ''  # why some group of the task has no team
        self._verdict = ''
        self._board = JobBoard()
        self._broken_job: Frame | None = None  # the latest
        self._notes = Notes()
        self._touched: set[str] = set()  # robots, since the last frame
        self._touched_jobs: set[str] = set()
        self._team = self._team_view()
        self._views = {name: robot.view() for name, robot in self.robots.items()}
        self._job_views: dict[str, Frame] = {}
        self._readers = {
            'step': self._step,
            'change': self._change,
            'response': self._response,
            'job': self._job,
            'ended': self._ended,
            'totals': self._totals,
            'resume': self._resume,
            'plan': self._plan,
            'stage': self._plan,
            'intent': self._intent,
            'held': self._held,
            'violation': self._violated,
            'end': self._end,
        }

    def summary(self) -> Frame:
        """The one frame that brings a new viewer up to the last `frame`."""
        parts = {'team': self._team, 'robots': dict(self._views), 'jobs': dict(self._job_views)}
        return {'t': self.t, **parts, 'notes': self._notes.all()}

    def read(self, line: Line) -> Frame:
        """The frame for one log line."""
        self.take(line)
        return self.frame()

    def take(self, line: Line) -> None:
        """Raises InputError if the line does not fit the scenario."""
        kind = line['type']
        if kind not in self._readers:
            return
        line = _SHAPES[kind].read(line) if kind in _SHAPES else line
        self.t = max(self.t, line['t'])
        touched = _robots_in(line)
        check_names('robot', touched, self.robots)
        self._touched.update(touched)
        self._readers[kind](line)

    def add_note(self, t: float, kind: str, text: str) -> None:
        """For something that the log has no line for."""
        self._notes.add(t, kind, text)

    def frame(self) -> Frame:
        """What has changed since the last frame."""
        robots = {}
        for name in sorted(self._touched):
            before = self._views[name]
            self._views[name] = self.robots[name].view()
            if changed := diff(before, self._views[name]):
                robots[name] = changed
        self._touched.clear()
        before = self._team
        self._team = self._team_view()
        parts = {
            'team': diff(before, self._team),
            'robots': robots,
            'jobs': self._job_changes(),
            'notes': self._notes.take_fresh(),
        }
        return {'t': self.t, **{key: part for key, part in parts.items() if part}}

    def _step(self, line: Line) -> None:
        for name, states in line.get('states', {}).items():
            self.robots[name].step(self.t, states)
        if 'assignment' in line:
            for name, robot in self.robots.items():
                robot.set_task_bindings(line['assignment'].get(name, ()))
            self._touched.update(self.robots)
            if not self._formed and (any(line['assignment'].values()) or not self._has_task):
                self._formed = True
                self._notes.add(self.t, 'start', 'The team is formed.')

    def _change(self, line: Line) -> None:
        change = change_from_data(line)
        detected = bool(line.get('detected'))
        self.robots[line['robot']].change(change, detected)
        what = describe(change, detected)
        if line.get('restored'):
            what += ' (earlier)'
        elif detected:
            what += f' ({line.get("cause") or "detected"})'
        self._notes.change(self.t, line['robot'], what, line.get('ticket'))

    def _response(self, line: Line) -> None:
        robot = self.robots.get(line['robot'])
        for_task = self._has_task and not (robot and robot.has_submitted_job)
        if for_task and not self._plans and line['outcome'] != 'stored':  # a log without plans
            reason = line.get('reason') or _NO_REASON
            self._hold = reason if line['outcome'] == 'infeasible' else ''
        self._notes.respond(line)

    def _job(self, line: Line) -> None:
        earlier = self._board.get(line['job'])
        state_before = earlier.state if earlier else ''
        team_before = earlier.assignment if earlier else {}
        job = self._board.read(line)
        self._touched_jobs.add(job.name)
        if job.state != state_before:
            self._note_setback(job, state_before)
        for name in team_before:
            if self.robots[name].job == job.name:  # its next job may have had its line first
                self.robots[name].leave_job()
                self._touched.add(name)
        if job.state not in FINAL:
            for name, held in job.assignment.items():
                if job.state == 'running' or not self.robots[name].has_submitted_job:
                    self.robots[name].set_job(job.name, held)

    def _ended(self, line: Line) -> None:
        self._touched_jobs.add(self._board.read(line).name)

    def _totals(self, line: Line) -> None:
        self._board.read_totals(line)

    def _resume(self, line: Line) -> None:
        self._verdict = ''
        self._notes.add(self.t, 'start', 'The team goes on from where it was.')

    def _note_setback(self, job: JobView, was: str) -> None:
        """A job's ordinary course gets no note, or a flow of jobs would push out all others."""
        why = f': {job.reason}' if job.reason else '.'
        if job.state == 'blocked':
            self._notes.add(self.t, 'setback', f'Job {job.name} is blocked{why}')
        elif job.state in WAITING and was:
            self._notes.add(self.t, 'setback', f'Job {job.name} goes back to the queue{why}')
        elif job.state == 'violated':
            self._break_job(job.name, job.reason or _NO_REASON)

    def _break_job(self, name: str, reason: str) -> None:
        """Both a `violation` line and the job's own line tell of it."""
        job = self._board.get(name, or_ended=True)
        if job and job.broken:
            return
        if job:
            job.mark_broken(reason)
            self._touched_jobs.add(name)
        self._broken_job = {'name': name, 'text': f'At {self.t:.1f} s: {reason}'}
        self._notes.add(self.t, 'violation', f'Job {name} is violated: {reason}')

    def _plan(self, line: Line) -> None:
        if 'job' in line:
            self._board.follow(line)
            self._touched_jobs.add(line['job'])
        elif self._has_task:
            self._plans.read(line)
            if line['type'] == 'plan':
                self._draw_traces()

    def _draw_traces(self) -> None:
        plans = self._plans
        self._hold = describe_holds(p.reason or _NO_REASON for p in plans.values() if not p.stages)
        self._traces = [
            {
                'bindings': sorted(bindings, key=natural_order),
                'stages': [
                    {'keep': stage['keep'], 'reach': stage['reach']} for stage in plan.stages
                ],
                'loop': plan.loop,
            }
            for bindings, plan in plans.items()
        ]

    def _intent(self, line: Line) -> None:
        self.robots[line['robot']].set_intent(
            line['activity'], line.get('waiting_for', ()), line.get('route'), line.get('place', '')
        )
        self.robots[line['robot']].set_held(line.get('held', ''))
        if line.get('place'):
            wait = spell_wait(line.get('waiting_for', ()), line['place'], 'waits')
            self._notes.wait(self.t, line['robot'], f'{line["robot"]} {wait}')

    def _held(self, line: Line) -> None:
        reason = line.get('reason', '')
        self.robots[line['robot']].set_held(reason)
        self._notes.add(self.t, 'setback' if reason else 'freed', spell_held(line['robot'], reason))

    def _violated(self, line: Line) -> None:
        reason = line.get('reason') or _NO_REASON
        if 'job' in line:
            self._break_job(line['job'], reason)
            return
        self._violation = self._violation or f'At {self.t:.1f} s: {reason}'
        self._notes.add(self.t, 'violation', f'Violation: {reason}')

    def _end(self, line: Line) -> None:
        self._verdict = line['status']
        if self._verdict == 'infeasible' and not self._stall():
            self._hold = self._hold or line.get('reason') or _NO_REASON
        self._notes.add(self.t, 'end', f'The run ends: {self._verdict}.')

    def _team_view(self) -> Frame:
        task = self._task_state()
        return {
            'status': self._status(task),
            'task': task,
            'violation': self._violation,
            'hold': self._hold,
            'traces': self._traces,
            'progress': [stage_and_lap(plan) for plan in self._plans.values()],
            'counts': dict(self._board.counts),
            'broken_job': self._broken_job,
            'stall': self._stall() if task != 'open' or self._verdict == 'infeasible' else '',
        }

    def _task_state(self) -> str:
        """`none`, `open`, `met`, or `released` once it has let its robots go."""
        if not self._has_task:
            return 'none'
        if self._violation or self._hold or not self._plans:
            return 'open'
        holders = [robot for robot in self.robots.values() if robot.task_bindings]
        if self._formed and not holders:
            return 'released'
        resting = all(plan.finished for plan in self._plans.values())
        return 'met' if resting and all(robot.finished for robot in holders) else 'open'

    def _stall(self) -> str:
        """Why jobs are left and none is running."""
        job = self._board.first_waiting if self._board.stalled else None
        return f'{job.name}: {job.reason}' if job else ''

    def _status(self, task: str) -> str:
        """One of the log's, or `starting`, or `waiting` where it would end `infeasible` by jobs."""
        if self._violation or self._broken_job:
            return 'violated'
        if self._hold:
            return 'infeasible'
        if self._verdict:
            return self._verdict
        if self._board.counts['running']:
            return 'running'
        if task != 'open' and self._stall():
            return 'waiting'
        if not self._formed:
            return 'starting'
        return 'running' if task == 'open' or self._board.stalled else 'satisfied'

    def _job_changes(self) -> Frame:
        """A job that is no longer shown maps to None."""
        if not self._touched_jobs:
            return {}
        before = self._job_views
        self._job_views = {}
        changes: Frame = {}
        for job in self._board.shown():
            view = before.pop(job.name, {})
            if not view or job.name in self._touched_jobs:
                earlier = view
                view = job.view()
                if changed := diff(earlier, view):
                    changes[job.name] = changed
            self._job_views[job.name] = view
        self._touched_jobs.clear()
        return changes | dict.fromkeys(before)


def _robots_in(line: Line) -> list[str]:
    match line['type']:
        case 'step':
            return list(line.get('states', ()))
        case 'job':
            return list(line.get('assignment', ()))
        case 'change' | 'intent' | 'held':
            return [line['robot']]
    return []


def diff(before: Frame, after: Frame) -> Frame:
    """The entries of `after` that differ from those of `before`."""
    return {key: value for key, value in after.items() if key not in before or before[key] != value}
