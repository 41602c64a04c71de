"""A run for people to follow: each line of its log becomes a frame that says what has changed.

A frame has `t`, and any of `team`, `robots` (each by name) and `notes` for the timeline. Laying
frames over each other gives `RunView.summary()`, whose size does not depend on the run's length.
"""

from collections.abc import Iterable
from typing import Any

from ltlpsi_ros.logic.task import natural_order
from ltlpsi_ros.model.change import describe
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line, timed
from ltlpsi_ros.monitor.tracker import Followed, Plans
from ltlpsi_ros.protocol.messages import describe_holds
from ltlpsi_ros.scenario.canonical import change_from_data
from ltlpsi_ros.scenario.names import check_names
from ltlpsi_ros.scenario.shapes import Field, Items, Number, Record, Text
from ltlpsi_ros.view.notes import Notes
from ltlpsi_ros.view.robot_view import RobotView

Frame = dict[str, Any]

_NO_REASON = 'No reason was given.'
_COUNT = Field(Number(least=0, whole=True), required=True)
_WORDS = Field(Text(most=1_000_000), required=True)
_STAGE = Record({'keep': _WORDS, 'reach': _WORDS}, extensible=True)
# The lines that only serve the picture, which `read_log` passes through unchecked.
_SHAPES = {
    'plan': timed(
        stages=Field(Items(_STAGE, least=1)),
        loop=Field(_COUNT.shape),
        passed=Field(_COUNT.shape),
        reason=Field(_WORDS.shape),
        bindings=Field(Items(Text())),
    ),
    'stage': timed(passed=_COUNT, bindings=Field(Items(Text()))),
    'intent': timed(
        robot=_WORDS, activity=_WORDS, route=Field(Items(Text())), waiting_for=Field(Items(Text()))
    ),
}


class RunView:
    def __init__(self, scenario: Scenario) -> None:
        self.t = 0.0
        self.robots = {name: RobotView(scenario, name) for name in scenario.robots}
        self._plans = Plans(scenario.task)
        self._traces: list[Frame] = []  # for the page, one for each of the plans
        self._formed = False
        self._violation = self._hold = self._verdict = ''
        self._notes = Notes()
        self._team = self._team_view()
        self._views = {name: robot.view() for name, robot in self.robots.items()}
        self._readers = {
            'step': self._step,
            'change': self._change,
            'response': self._response,
            'plan': self._plan,
            'stage': self._plans.read,
            'intent': self._intent,
            'violation': self._violated,
            'end': self._end,
        }

    def summary(self) -> Frame:
        """The one frame that brings a new viewer up to date."""
        robots, notes = dict(self._views), self._notes.all()
        return {'t': self.t, 'team': self._team, 'robots': robots, 'notes': notes}

    def read(self, line: Line) -> Frame:
        """The frame for a log line. Raises InputError if the line does not fit the scenario."""
        if line['type'] not in self._readers:
            return {'t': self.t}
        line = _SHAPES[line['type']].read(line) if line['type'] in _SHAPES else line
        self.t = max(self.t, line['t'])
        touched = [*line.get('states', ())] if line['type'] == 'step' else []
        touched += [line['robot']] if line['type'] in ('change', 'intent') else []
        check_names('robot', touched, self.robots)
        self._readers[line['type']](line)
        return self._frame(self.robots if 'assignment' in line else touched)

    def add_note(self, t: float, kind: str, text: str) -> Frame:
        """The frame for a note that the log has no line for."""
        self._notes.add(t, kind, text)
        return self._frame(())

    def _step(self, line: Line) -> None:
        for name, states in line.get('states', {}).items():
            self.robots[name].step(self.t, states)
        if 'assignment' in line:
            for name, robot in self.robots.items():
                robot.bindings = list(line['assignment'].get(name, ()))
            if not self._formed and any(line['assignment'].values()):
                self._formed = True
                self._notes.add(self.t, 'start', 'The team is formed.')

    def _change(self, line: Line) -> None:
        change = change_from_data(line)
        self.robots[line['robot']].change(change)
        cause = f' ({line.get("cause") or "detected"})' if line.get('detected') else ''
        self._notes.change(self.t, line['robot'], describe(change) + cause, line.get('ticket'))

    def _response(self, line: Line) -> None:
        if not self._plans and line['outcome'] != 'stored':  # a log without `plan` lines
            self._hold = line.get('reason') or _NO_REASON if line['outcome'] == 'infeasible' else ''
        self._notes.respond(line)

    def _plan(self, line: Line) -> None:
        plans = self._plans
        plans.read(line)
        self._hold = describe_holds(p.reason or _NO_REASON for p in plans.values() if not p.stages)
        self._traces = [
            {
                'bindings': sorted(bindings, key=natural_order),
                'stages': [{key: each[key] for key in ('keep', 'reach')} for each in plan.stages],
                'loop': plan.loop,
            }
            for bindings, plan in plans.items()
        ]

    def _intent(self, line: Line) -> None:
        self.robots[line['robot']].set_intent(
            line['activity'], line.get('waiting_for', ()), line.get('route')
        )

    def _violated(self, line: Line) -> None:
        reason = line.get('reason') or _NO_REASON
        self._violation = self._violation or f'At {self.t:.1f} s: {reason}'
        self._notes.add(self.t, 'violation', f'Violation: {reason}')

    def _end(self, line: Line) -> None:
        self._verdict = line['status']
        if self._verdict == 'infeasible':
            self._hold = self._hold or line.get('reason') or _NO_REASON
        self._notes.add(self.t, 'end', f'The run ends: {self._verdict}.')

    def _team_view(self) -> Frame:
        return {
            'status': self._status(),
            'violation': self._violation,
            'hold': self._hold,
            'traces': self._traces,
            'progress': [_progress(plan) for plan in self._plans.values()],
        }

    def _status(self) -> str:
        if self._violation:
            return 'violated'
        if self._hold:
            return 'infeasible'
        if self._verdict:
            return self._verdict
        resting = self._plans and all(plan.finished for plan in self._plans.values())
        if resting and all(robot.finished for robot in self.robots.values()):
            return 'satisfied'
        return 'running' if self._formed else 'starting'

    def _frame(self, touched: Iterable[str]) -> Frame:
        robots = {}
        for name in touched:
            before, self._views[name] = self._views[name], self.robots[name].view()
            if changed := diff(before, self._views[name]):
                robots[name] = changed
        before, self._team = self._team, self._team_view()
        notes = self._notes.take_fresh()
        parts = {'team': diff(before, self._team), 'robots': robots, 'notes': notes}
        return {'t': self.t, **{key: part for key, part in parts.items() if part}}


def _progress(plan: Followed) -> list[int]:
    """The stage and the lap that it is in."""
    laps, stage = divmod(max(0, plan.passed - plan.loop), max(1, len(plan.stages) - plan.loop))
    return [min(plan.passed, plan.loop) + stage, laps + 1]


def diff(before: Frame, after: Frame) -> Frame:
    """The entries of `after` that differ from those of `before`."""
    return {key: value for key, value in after.items() if key not in before or before[key] != value}
