"""The robots' journal entries in, lines of the run log out. `simulate` and the monitor share it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ltlpsi_ros.logic.task import natural_order
from ltlpsi_ros.model.change import Change, describe
from ltlpsi_ros.model.history import difference
from ltlpsi_ros.model.job import FINAL, TASK
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.checker import Checker
from ltlpsi_ros.monitor.jobs import JobTracker
from ltlpsi_ros.monitor.log import VERSION, Line
from ltlpsi_ros.monitor.tracker import PlanTracker, about, plan_lines
from ltlpsi_ros.protocol.journal import (
    Adopted,
    Changed,
    Entry,
    Intent,
    JobTotals,
    Snapshot,
    Stepped,
)
from ltlpsi_ros.protocol.messages import Decision, JobStatus, Response, Status, Ticket
from ltlpsi_ros.scenario.canonical import change_from_data, change_to_data, to_data

_LEAP_TIMEOUT = 1.5  # scenario seconds for which the other halves of a joint leap are waited for
_MOST_VIOLATIONS = 100
_EARLIER = 'it was found earlier'


class Recorder:
    """`earlier` holds the lines of a log to carry on with. Each method returns the new lines."""

    def __init__(self, scenario: Scenario, earlier: Iterable[Line] = ()) -> None:
        self._scenario = scenario
        self._logged = {name: RobotModel(scenario, name) for name in scenario.robots}
        self._checker = Checker(scenario.task, self._logged)
        self.tracker = PlanTracker(scenario.task)
        self.jobs = JobTracker(scenario, self._logged)
        self.violations: dict[str, str] = {}  # why the task, and the latest jobs, were broken
        self._formed, self._released = False, not scenario.has_task  # the task has let go
        self._rounds: Mapping[str, int] = {}  # as in the last decision
        # A robot that was given up goes on existing, though the log has it as away and at rest.
        self._actual = {name: RobotModel(scenario, name) for name in scenario.robots}
        self._activities: dict[str, str] = {}
        self._held: dict[str, str] = {}  # why each robot is, or nothing
        self._lines: list[Line] = []
        self._t = 0.0
        self._leap: dict[str, Stepped] = {}
        self._leap_began = 0.0
        self._after_leap: list[Entry] = []
        self._totals = Counter[str]()  # of the jobs that have ended
        for line in earlier:
            self._replay(line)

    @property
    def settled(self) -> bool:
        """Whether nothing more will happen unless a change comes."""
        tracker = self.tracker
        checker = self._checker
        if self.jobs.to_come or tracker.open or self.jobs.running or not tracker.finished:
            return False
        if checker.violated and not tracker.holding:
            return True
        return all(self._stays(model) for model in self._logged.values() if model.present) and (
            tracker.holding
            or self._released
            or (checker.met and all(self._logged[robot].present for robot in checker.team))
        )

    @property
    def laps(self) -> float:
        """That all work without an end has made since the last change."""
        return self.tracker.laps(self.jobs.standing)

    @property
    def status(self) -> str:
        tracker = self.tracker
        jobs = self.jobs
        if self.violations:
            return 'violated'
        if tracker.holding and not tracker.open:
            return 'infeasible'
        if jobs.open:
            going = not all(plan.finished for plan in tracker.plans.values())
            going |= bool(jobs.running or jobs.to_come or tracker.open or not tracker.epoch)
            return 'running' if going else 'infeasible'
        return 'satisfied' if self.settled else 'running'

    def start(self, clock: str, events: bool, **settings: float) -> list[Line]:
        line = {'type': 'start', 'version': VERSION, 'clock': clock, 'events': events, **settings}
        return [{**line, 'name': self._scenario.name, 'scenario': to_data(self._scenario)}]

    def resume(self, t: float) -> list[Line]:
        """The team goes on with work of which the log may lack some."""
        self._t = max(self._t, round(t, 6))
        self._write('resume')
        return self.flush(t)

    def record(self, t: float, entry: Entry) -> list[Line]:
        self._t = max(self._t, round(t, 6))
        self._take(entry)
        return self.flush(t)

    def flush(self, t: float) -> list[Line]:
        """Stop waiting for a joint leap that is overdue."""
        if self._leap and t - self._leap_began > _LEAP_TIMEOUT:
            self._t = max(self._t, round(t, 6))
            self._end_leap()
        lines = self._lines
        self._lines = []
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
        self._write_all(self.jobs.close())
        # While other groups work, a busy allocator is no sign of hope for one that holds.
        undecided = planning and not any(plan.stages for plan in self.tracker.plans.values())
        undecided |= planning and not self.tracker.holding
        status = 'running' if undecided and self.status == 'infeasible' else self.status
        reason = (
            {'reason': self.tracker.reason or self.jobs.reason} if status == 'infeasible' else {}
        )
        self._write('end', status=status, **reason)
        return self.flush(t)

    def _stays(self, model: RobotModel) -> bool:
        """One that may not wait where it is stays there too, once it has found no room to leave."""
        if self._activities.get(model.name) == 'winding down':
            return False
        return model.at_rest or (
            self._activities.get(model.name) in ('holding', 'spare', 'held')
            and all(each.state == each.origin for each in model.capabilities.values())
        )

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
            case Adopted():  # perhaps a minority's, which knew nothing of the later ones
                for answer in (each for each in entry.decision.responses if each.ticket.number):
                    self._respond(answer)
            case Intent() if self.tracker.epoch and entry.round >= self._rounds.get(entry.robot, 0):
                self._intend(entry)
            case JobStatus():
                self._write_all(self.jobs.hear(entry))
            case JobTotals() if any(n > self._totals[s] for s, n in vars(entry).items()):
                self._write('totals', **vars(entry))
            case Snapshot():
                self._restore(entry)

    def _restore(self, snapshot: Snapshot) -> None:
        """Log the changes that a robot has, and the log lacks. Its status says where it is."""
        forgotten = (t for t in self.tracker.open if t.robot == snapshot.robot and t.number)
        for ticket in [each for each in forgotten if each not in snapshot.tickets]:
            self._respond(Response(ticket, 'stored'))
        actual = self._actual[snapshot.robot]
        true = RobotModel(self._scenario, snapshot.robot)
        true.apply(snapshot.history)
        by_users = difference(actual.restored(), true)
        if actual.present and not true.present:
            by_users = replace(by_users, leave=True, position=snapshot.states)
        self._write_restored(snapshot.robot, by_users, detected=False)
        true.apply(snapshot.suspension, detected=True)
        self._write_restored(snapshot.robot, difference(actual, true), detected=True)

    def _write_restored(self, robot: str, change: Change, detected: bool) -> None:
        if change != Change():
            self._actual[robot].apply(change, detected)
            self._write_change(Changed(Ticket(robot, 0), change, detected, _EARLIER), restored=True)
            self._respond(Response(Ticket(robot, 0), 'stored'), restored=True)

    def _intend(self, intent: Intent) -> None:
        job = self.jobs.job_of(intent.robot) or TASK
        team = self.jobs.team(job) if job else self._checker.team
        held = team.get(intent.robot, frozenset())
        for bindings, plan in (self.tracker.job_plans[job] if job else self.tracker.plans).items():
            own = plan.stages and bindings & held and plan.round == intent.round
            if own and intent.passed > plan.passed:
                whose = about(self._scenario.task, job, bindings)
                self._write('stage', passed=intent.passed, **whose)
        if intent.held != self._held.get(intent.robot, ''):
            self._write('held', robot=intent.robot, reason=intent.held)
        route = {'route': list(intent.route)} if intent.route else {}
        self._write(
            'intent',
            robot=intent.robot,
            activity=intent.activity,
            **route,
            waiting_for=list(intent.waiting_for),
            **({'place': intent.place} if intent.place else {}),
            **({'held': intent.held} if intent.held else {}),
        )

    def _end_leap(self) -> None:
        halves = list(self._leap.values())
        self._leap = {}
        self._step(halves)
        entries = self._after_leap
        self._after_leap = []
        for entry in entries:
            self._take(entry)

    def _step(self, entries: list[Stepped]) -> None:
        moved = {}
        for entry in entries:
            actual = self._actual[entry.robot]
            logged = self._logged[entry.robot]
            in_step = logged.present and logged.states == actual.states
            states = {n: state for n, state in entry.states.items() if n in actual.capabilities}
            for name, state in states.items():
                actual.capabilities[name].enter(state)
            if not all(each.has(each.state) for each in actual.capabilities.values()):
                continue  # the change that added the state was missed; it rejoins beyond it
            if in_step and states:
                moved[entry.robot] = states
            elif logged.present and actual.at_rest:
                self._align(entry.robot)
        if moved and not self._formed:  # they switch on what the first team needs
            self._write('step', states=self._states(), assignment={})
        if moved:
            self._write('step', states=moved, **({'abort': True} if entries[0].abort else {}))

    def _change(self, entry: Changed) -> None:
        robot = entry.ticket.robot
        change = entry.change
        actual = self._actual[robot]
        actual.apply(actual.applicable(change), entry.detected)
        self._write_change(entry)
        if robot in self.tracker.lost and not change.join:
            self._respond(Response(entry.ticket, 'stored'))  # it is out of the team already

    def _write_change(self, entry: Changed, **more: object) -> None:
        detected = {'detected': True, 'cause': entry.cause} if entry.detected else {}
        ticket = entry.ticket
        change = change_to_data(entry.change)
        self._write(
            'change', robot=ticket.robot, **change, **detected, **more, ticket=ticket.number
        )

    def _align(self, robot: str, decision: Decision | None = None) -> None:
        """Log the change that takes a robot from where the log has it to where it is."""
        actual = self._actual[robot]
        logged = self._logged[robot]
        present = actual.present and robot not in (decision or self.tracker).lost
        if not present and logged.present:
            change = Change(leave=True)
            cause = 'it is silent' if actual.present else 'unrecorded'
        elif present and not logged.present:
            change = Change(join=True)
            cause = 'it is back'
        elif present and not decision and logged.states != actual.states:
            change = Change(join=True)
            cause = 'some of its moves went unrecorded'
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
        self._write_all(self.jobs.release(decision))
        self._assign_task(decision)
        self._write_all(self.jobs.staff(decision, self.tracker.epoch))
        for line in list(plan_lines(self._scenario.task, decision, self.tracker.epoch)):
            if line.get('job', TASK) in self.tracker.job_plans or 'job' not in line:
                self._write('plan', **line)
        if self.tracker.epoch < decision.epoch:  # it left no new plan
            self._write('silence', epoch=decision.epoch, silent=sorted(decision.lost))
        earlier = self._rounds
        self._rounds = decision.rounds
        fresh = {robot for robot, each in decision.rounds.items() if each != earlier.get(robot)}
        for answer in self.tracker.answered(
            [r for r in decision.responses if r.ticket.robot in fresh]
        ):
            self._respond(answer)

    def _assign_task(self, decision: Decision) -> None:
        team = decision.team(TASK)
        first = decision.formed and not self._formed
        lets_go = decision.task_state == 'done' and not self._released
        if first or lets_go or (not self._released and team != self._checker.team):
            robots = self._scenario.robots if self._scenario.has_task else ()
            self._write(
                'step',
                **({'states': self._states()} if first else {}),
                assignment={r: sorted(team.get(r, ()), key=natural_order) for r in robots},
                **({'released': True} if lets_go else {}),
            )

    def _states(self) -> dict[str, dict[str, str]]:
        return {name: model.states for name, model in self._logged.items()}

    def _respond(self, answer: Response, **more: object) -> None:
        if answer.ticket in self.tracker.open:
            self._write(
                'response',
                robot=answer.ticket.robot,
                outcome=answer.outcome,
                **({'reason': answer.reason} if answer.reason else {}),
                reassigned=list(answer.reassigned),
                replanned=list(answer.replanned),
                compute_ms=round(answer.compute_ms, 3),
                **more,
                ticket=answer.ticket.number,
            )

    def _write_all(self, lines: Iterable[Line]) -> None:
        for line in lines:
            self._write(line.pop('type'), **line)

    def _write(self, kind: str, **content: object) -> None:
        line = {'type': kind, 't': self._t, **content}
        self._lines.append(line)
        reason, jobs = self._read(line)
        if reason:
            self._write('violation', reason=reason)
        self._write_all(self.jobs.violations(jobs))

    def _read(self, line: Line) -> tuple[str, list[str]]:
        """Return how it violates the task, if it does, and the jobs whose robots it is about."""
        self.tracker.read(line)
        match line['type']:
            case 'change':
                model = self._logged[line['robot']]
                change = change_from_data(line)
                model.apply(model.applicable(change), line.get('detected', False))
                return self._observe([model.name], f'{model.name}: {describe(change)}', True)
            case 'step':
                moved = line.get('states', {})
                for robot, states in moved.items():
                    for name, state in states.items():
                        self._logged[robot].capabilities[name].enter(state)
                if 'assignment' not in line:
                    cause = f'the move of {" and ".join(moved)}'
                    return self._observe(list(moved), cause, line.get('abort', False))
                self._formed = True
                self._released = self._released or 'released' in line
                return '' if self._released else self._checker.assign(line['assignment']), []
            case 'job':
                self.jobs.read(line)
                self._totals[line['state']] += 1
            case 'ended':
                self.jobs.note_end(line['job'])
                self._totals[line['state']] += 1
            case 'totals':
                self._totals |= Counter({state: line[state] for state in FINAL})
            case 'resume':
                self._checker.resume()
                self.jobs.resume()
            case 'intent':
                self._activities[line['robot']] = line['activity']
            case 'held':
                self._held[line['robot']] = line['reason']
            case 'violation':
                self.violations.setdefault(line.get('job', TASK), line.get('reason', ''))
                if len(self.violations) > _MOST_VIOLATIONS:
                    del self.violations[next(filter(None, self.violations))]
        return '', []

    def _observe(self, robots: list[str], cause: str, abort: bool) -> tuple[str, list[str]]:
        reason = '' if self._released else self._checker.observe(robots, cause, abort)
        return reason, self.jobs.observe(robots, cause, abort)

    def _replay(self, line: Line) -> None:
        self._t = max(self._t, line.get('t', 0))
        self._read(line)
        for robot, states in line.get('states', {}).items() if line['type'] == 'step' else ():
            for name, state in states.items():
                self._actual[robot].capabilities[name].enter(state)
        if line['type'] == 'change' and not (line.get('leave') and line.get('detected')):
            actual = self._actual[line['robot']]
            actual.apply(actual.applicable(change_from_data(line)), line.get('detected', False))
