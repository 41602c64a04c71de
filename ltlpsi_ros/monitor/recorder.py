"""The robots' journal entries in, lines of the run log out. `simulate` and the monitor share it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ltlpsi_ros.logic.task import natural_order
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.checker import Checker
from ltlpsi_ros.monitor.log import VERSION, Line
from ltlpsi_ros.monitor.tracker import PlanTracker, about, plan_lines
from ltlpsi_ros.protocol.journal import Adopted, Changed, Entry, Intent, Stepped
from ltlpsi_ros.protocol.messages import Decision, Response, Status, Ticket
from ltlpsi_ros.scenario.canonical import change_from_data, change_to_data, to_data

_LEAP_TIMEOUT = 1.5  # scenario seconds for which the other halves of a joint leap are waited for


class Recorder:
    """`earlier` holds the lines of a log to carry on with. Each method returns the new lines."""

    def __init__(self, scenario: Scenario, earlier: Iterable[Line] = ()) -> None:
        self._scenario = scenario
        self._checker, self.tracker = Checker(scenario), PlanTracker(scenario.task)
        self._rounds: Mapping[str, int] = {}  # as in the last decision
        # A robot that was given up goes on existing, though the log has it as away and at rest.
        self._actual = {name: RobotModel(scenario, name) for name in scenario.robots}
        self._lines: list[Line] = []
        self._t = 0.0
        self._leap: dict[str, Stepped] = {}
        self._leap_began = 0.0
        self._after_leap: list[Entry] = []
        for line in earlier:
            self._replay(line)

    @property
    def settled(self) -> bool:
        """Whether nothing more will happen unless a change comes."""
        tracker, checker = self.tracker, self._checker
        if tracker.open or not tracker.finished:
            return False
        return checker.at_rest if tracker.holding else checker.violated or checker.satisfied

    @property
    def status(self) -> str:
        if self._checker.violated:
            return 'violated'
        if self.tracker.holding and not self.tracker.open:
            return 'infeasible'
        return 'satisfied' if self.settled else 'running'

    def start(self, clock: str, events: bool, **settings: float) -> list[Line]:
        line = {'type': 'start', 'version': VERSION, 'clock': clock, 'events': events, **settings}
        return [{**line, 'name': self._scenario.name, 'scenario': to_data(self._scenario)}]

    def record(self, t: float, entry: Entry) -> list[Line]:
        self._t = max(self._t, round(t, 6))
        self._take(entry)
        return self.flush(t)

    def flush(self, t: float) -> list[Line]:
        """Stop waiting for a joint leap that is overdue."""
        if self._leap and t - self._leap_began > _LEAP_TIMEOUT:
            self._t = max(self._t, round(t, 6))
            self._end_leap()
        lines, self._lines = self._lines, []
        return lines

    def resync(self, t: float, status: Status) -> list[Line]:
        """Some of a robot's entries were missed. Take its present states from its status."""
        self._t = max(self._t, round(t, 6))
        actual = self._actual[status.robot]
        actual.present = status.present
        for name, state in status.states.items():
            if name in actual.capabilities and actual.capabilities[name].has(state):
                actual.capabilities[name].enter(state)
        if actual.at_rest:
            self._align(status.robot)
        return self.flush(t)

    def end(self, t: float, planning: bool = False) -> list[Line]:
        self._t = max(self._t, round(t, 6))
        self._leap = {}  # half of a joint leap is no step
        self._end_leap()
        # While other groups work, a busy allocator is no sign of hope for one that holds.
        undecided = planning and not any(plan.stages for plan in self.tracker.plans.values())
        status = 'running' if undecided and self.status == 'infeasible' else self.status
        reason = {'reason': self.tracker.reason} if status == 'infeasible' else {}
        self._write('end', status=status, **reason)
        return self.flush(t)

    def _take(self, entry: Entry) -> None:
        match entry:
            case Changed(ticket) | Response(ticket) if ticket.robot in self._leap:
                self._after_leap.append(entry)
            case Stepped(together=0):
                self._step([entry])
            case Stepped():
                self._leap_began = self._leap_began if self._leap else self._t
                self._leap[entry.robot] = entry
                if len(self._leap) >= entry.together:
                    self._end_leap()
            case Changed():
                self._change(entry)
            case Response():
                self._respond(entry)
            case Adopted() if entry.decision.epoch > self.tracker.epoch:
                self._end_leap()
                self._adopt(entry.decision)
            case Intent() if self.tracker.epoch and entry.round >= self._rounds.get(entry.robot, 0):
                held = (self._checker.assignment or {}).get(entry.robot, frozenset())
                for bindings, plan in self.tracker.plans.items():
                    own = plan.stages and bindings & held and plan.round == entry.round
                    if own and entry.passed > plan.passed:
                        self._write(
                            'stage', passed=entry.passed, **about(self._scenario.task, bindings)
                        )
                route = {'route': list(entry.route)} if entry.route else {}
                self._write(
                    'intent',
                    robot=entry.robot,
                    activity=entry.activity,
                    **route,
                    waiting_for=list(entry.waiting_for),
                )

    def _end_leap(self) -> None:
        halves, self._leap = list(self._leap.values()), {}
        self._step(halves)
        entries, self._after_leap = self._after_leap, []
        for entry in entries:
            self._take(entry)

    def _step(self, entries: list[Stepped]) -> None:
        moved = {}
        for entry in entries:
            actual, logged = self._actual[entry.robot], self._checker.robots[entry.robot]
            in_step = logged.present and logged.states == actual.states
            for name, state in entry.states.items():
                actual.capabilities[name].enter(state)
            if in_step and entry.states:
                moved[entry.robot] = dict(entry.states)
            elif logged.present and actual.at_rest:
                self._align(entry.robot)
        if moved:
            self._write('step', states=moved, **({'abort': True} if entries[0].abort else {}))

    def _change(self, entry: Changed) -> None:
        robot, change = entry.ticket.robot, entry.change
        actual = self._actual[robot]
        actual.apply(actual.applicable(change))
        self._write_change(entry)
        if robot in self.tracker.lost and not change.join:
            self._respond(Response(entry.ticket, 'stored'))  # it is out of the team already

    def _write_change(self, entry: Changed) -> None:
        detected = {'detected': True, 'cause': entry.cause} if entry.detected else {}
        ticket, change = entry.ticket, change_to_data(entry.change)
        self._write('change', robot=ticket.robot, **change, **detected, ticket=ticket.number)

    def _align(self, robot: str, decision: Decision | None = None) -> None:
        """Log the change that takes a robot from where the log has it to where it is."""
        actual, logged = self._actual[robot], self._checker.robots[robot]
        present = actual.present and robot not in (decision or self.tracker).lost
        if not present and logged.present:
            change, cause = Change(leave=True), 'it is silent' if actual.present else 'unrecorded'
        elif present and not logged.present:
            change, cause = Change(join=True), 'it is back'
        elif present and not decision and logged.states != actual.states:
            change, cause = Change(join=True), 'some of its moves went unrecorded'
        else:
            return
        if change.join:
            known = (
                each for name, each in actual.capabilities.items() if name in logged.capabilities
            )
            change = replace(change, position={each.name: each.origin for each in known})
        ticket = Ticket(robot, 0)
        self._write_change(Changed(ticket, change, True, cause))
        if not decision:
            self._respond(Response(ticket, 'stored'))

    def _adopt(self, decision: Decision) -> None:
        for robot in self._scenario.robots:
            self._align(robot, decision)
        assignment = {
            robot: sorted(held, key=natural_order) for robot, held in decision.assignment.items()
        }
        if decision.formed and self._checker.assignment is None:
            states = {name: model.states for name, model in self._checker.robots.items()}
            self._write('step', states=states, assignment=assignment)
        elif decision.formed and self._checker.assignment != decision.assignment:
            self._write('step', assignment=assignment)
        for line in list(plan_lines(self._scenario.task, decision, self.tracker.epoch)):
            self._write('plan', **line)
        if self.tracker.epoch < decision.epoch:  # it was about spares alone
            self._write('silence', epoch=decision.epoch, silent=sorted(decision.lost))
        earlier, self._rounds = self._rounds, decision.rounds
        fresh = {robot for robot, each in decision.rounds.items() if each != earlier.get(robot)}
        for answer in self.tracker.answered(
            [r for r in decision.responses if r.ticket.robot in fresh]
        ):
            self._respond(answer)

    def _respond(self, answer: Response) -> None:
        if answer.ticket in self.tracker.open:
            self._write(
                'response',
                robot=answer.ticket.robot,
                outcome=answer.outcome,
                **({'reason': answer.reason} if answer.reason else {}),
                reassigned=list(answer.reassigned),
                replanned=list(answer.replanned),
                compute_ms=round(answer.compute_ms, 3),
                ticket=answer.ticket.number,
            )

    def _write(self, kind: str, **content: object) -> None:
        line = {'type': kind, 't': self._t, **content}
        self._lines.append(line)
        self.tracker.read(line)
        if kind in ('step', 'change') and (reason := self._checker.read(line)):
            self._write('violation', reason=reason)

    def _replay(self, line: Line) -> None:
        self._t = max(self._t, line.get('t', 0))
        self.tracker.read(line)
        if line['type'] in ('step', 'change'):
            self._checker.read(line)
        for robot, states in line.get('states', {}).items() if line['type'] == 'step' else ():
            for name, state in states.items():
                self._actual[robot].capabilities[name].enter(state)
        if line['type'] == 'change' and not (line.get('leave') and line.get('detected')):
            actual = self._actual[line['robot']]
            actual.apply(actual.applicable(change_from_data(line)))
