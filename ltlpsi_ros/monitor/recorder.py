"""The robots' journal entries in, lines of the run log out. `simulate` and the monitor share it.

Each line that is written is also read, by `PlanTracker`, `LoggedRobots` and `LoggedJobs`. They know
what the lines say and little else, so a monitor that restarts can carry on from its log.
"""

from collections.abc import Iterable, Mapping

from ltlpsi_ros.model.job import TASK
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor import lines
from ltlpsi_ros.monitor.actual_robot import ActualRobot
from ltlpsi_ros.monitor.job_recorder import JobRecorder
from ltlpsi_ros.monitor.log import VERSION, Line
from ltlpsi_ros.monitor.logged_jobs import LoggedJobs
from ltlpsi_ros.monitor.logged_robots import LoggedRobots
from ltlpsi_ros.monitor.tracker import PlanTracker
from ltlpsi_ros.protocol.journal import (
    Adopted,
    Changed,
    Entry,
    Intent,
    JobTotals,
    Snapshot,
    Stepped,
)
from ltlpsi_ros.protocol.messages import Decision, JobStatus, Response, Status
from ltlpsi_ros.scenario.canonical import change_from_data, to_data

_LEAP_TIMEOUT = 1.5  # scenario seconds for which the other halves of a joint leap are waited for


class Recorder:
    """`earlier` holds the lines of a log to carry on with. Each method returns the new lines."""

    def __init__(self, scenario: Scenario, earlier: Iterable[Line] = ()) -> None:
        self._scenario = scenario
        self._robots = LoggedRobots(scenario)
        models = self._robots.models
        self.tracker = PlanTracker(scenario.task)
        self.jobs = LoggedJobs(scenario, models)
        self._checker = self.jobs.runs[TASK].checker
        self._job_recorder = JobRecorder(scenario, self.jobs, models)
        self._actual = {name: ActualRobot(scenario, model) for name, model in models.items()}
        self._rounds: Mapping[str, int] = {}  # as in the last decision
        self._new_lines: list[Line] = []
        self._t = 0.0
        self._leap: dict[str, Stepped] = {}  # the halves so far of a joint leap
        self._leap_began = 0.0
        self._after_leap: list[Entry] = []
        for line in earlier:
            self._replay(line)

    @property
    def violations(self) -> Mapping[str, str]:
        """Why the task, and the latest jobs, were broken."""
        return self.jobs.violations

    @property
    def settled(self) -> bool:
        """Whether nothing more will happen unless a change comes."""
        tracker = self.tracker
        if self.jobs.to_come or tracker.open or self.jobs.running or not tracker.finished:
            return False
        # Only the task is left to look at, as it does not end when it is met or violated.
        if self._checker.violated and not tracker.holding:
            return True
        if not self._robots.all_stay:
            return False
        if tracker.holding or self.jobs.task_released:
            return True
        models = self._robots.models
        return self._checker.met and all(models[robot].present for robot in self._checker.team)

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
            at_work = jobs.running or not all(plan.finished for plan in tracker.plans.values())
            news_to_come = jobs.to_come or tracker.open or not tracker.epoch
            return 'running' if at_work or news_to_come else 'infeasible'
        return 'satisfied' if self.settled else 'running'

    def start(self, clock: str, events: bool, **settings: float) -> list[Line]:
        line = {'type': 'start', 'version': VERSION, 'clock': clock, 'events': events, **settings}
        return [{**line, 'name': self._scenario.name, 'scenario': to_data(self._scenario)}]

    def resume(self, t: float) -> list[Line]:
        """The team goes on with work of which the log may lack some."""
        self._advance(t)
        self._write({'type': 'resume'})
        return self.flush(t)

    def record(self, t: float, entry: Entry) -> list[Line]:
        self._advance(t)
        self._take(entry)
        return self.flush(t)

    def flush(self, t: float) -> list[Line]:
        """Stop waiting for a joint leap that is overdue."""
        if self._leap and t - self._leap_began > _LEAP_TIMEOUT:
            self._advance(t)
            self._end_leap()
        new_lines = self._new_lines
        self._new_lines = []
        return new_lines

    def resync(self, t: float, status: Status) -> list[Line]:
        """Some of a robot's entries were missed. Take its present states from its status."""
        self._advance(t)
        actual = self._actual[status.robot]
        actual.take_status(status)
        if actual.at_rest:
            self._correct(status.robot)
        return self.flush(t)

    def end(self, t: float, planning: bool = False) -> list[Line]:
        self._advance(t)
        self._leap = {}  # half of a joint leap is no step
        self._end_leap()
        self._write_all(self._job_recorder.close())
        status = self.status
        # While other groups work, a busy allocator is no sign of hope for one that holds.
        others_work = any(plan.stages for plan in self.tracker.plans.values())
        hopeless = self.tracker.holding and others_work
        if status == 'infeasible' and planning and not hopeless:
            status = 'running'
        line = {'type': 'end', 'status': status}
        if status == 'infeasible':
            line['reason'] = self.tracker.reason or self.jobs.reason
        self._write(line)
        return self.flush(t)

    def _advance(self, t: float) -> None:
        self._t = max(self._t, round(t, 6))

    def _take(self, entry: Entry) -> None:
        match entry:
            case Changed(ticket) | Response(ticket) if ticket.robot in self._leap:
                self._after_leap.append(entry)
            case Stepped(together=0):
                self._step([entry])
            case Stepped():
                self._add_to_leap(entry)
            case Changed():
                self._change(entry)
            case Response():
                self._respond(entry)
            case Adopted() if entry.decision.epoch > self.tracker.epoch:
                self._end_leap()
                self._adopt(entry.decision)
            case Adopted():  # perhaps a minority's, which knew nothing of the later ones
                for answer in entry.decision.responses:
                    if answer.ticket.number:
                        self._respond(answer)
            case Intent() if self.tracker.epoch and entry.round >= self._rounds.get(entry.robot, 0):
                self._intend(entry)
            case JobStatus():
                self._write_all(self._job_recorder.hear(entry))
            case JobTotals():
                totals = vars(entry)
                if any(count > self.jobs.totals[state] for state, count in totals.items()):
                    self._write({'type': 'totals', **totals})
            case Snapshot():
                self._answer_forgotten_tickets(entry)
                self._restore_changes(entry)

    def _add_to_leap(self, half: Stepped) -> None:
        if not self._leap:
            self._leap_began = self._t
        self._leap[half.robot] = half
        if len(self._leap) >= half.together:
            self._end_leap()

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
            was_in_step = actual.in_step
            states = actual.move(entry.states)
            if not actual.in_known_states:
                continue  # it rejoins beyond them
            if was_in_step and states:
                moved[entry.robot] = states
            elif self._robots.models[entry.robot].present and actual.at_rest:
                self._correct(entry.robot)
        if not moved:
            return
        if not self.jobs.team_formed:  # they switch on what the first team needs
            self._write(lines.task_team({}, self._robots.models))
        self._write(lines.step(moved, entries[0].abort))

    def _change(self, entry: Changed) -> None:
        robot = entry.ticket.robot
        self._actual[robot].change(entry.change, entry.detected)
        self._write(lines.change(entry))
        if robot in self.tracker.lost and not entry.change.join:
            self._respond(Response(entry.ticket, 'stored'))  # it is out of the team already

    def _correct(self, robot: str) -> None:
        """Log the change that takes a robot from where the log has it to where it is."""
        actual = self._actual[robot]
        entry = actual.correct_presence(robot in self.tracker.lost) or actual.correct_position()
        if entry:
            self._write(lines.change(entry))
            self._respond(Response(entry.ticket, 'stored'))

    def _answer_forgotten_tickets(self, snapshot: Snapshot) -> None:
        """No response will come for a ticket that its robot does not have open."""
        for ticket in list(self.tracker.open):
            if ticket.robot == snapshot.robot and ticket.number and ticket not in snapshot.tickets:
                self._respond(Response(ticket, 'stored'))

    def _restore_changes(self, snapshot: Snapshot) -> None:
        """Log the changes that a robot has, and the log lacks. Its status says where it is."""
        for entry in self._actual[snapshot.robot].take_snapshot(snapshot):
            self._write(lines.change(entry, restored=True))
            self._write(lines.response(Response(entry.ticket, 'stored'), restored=True))

    def _adopt(self, decision: Decision) -> None:
        since = self.tracker.epoch
        for robot, actual in self._actual.items():
            if entry := actual.correct_presence(robot in decision.lost):
                self._write(lines.change(entry))  # the decision answers it
        self._write_all(self._job_recorder.adopt(decision, since))
        for subteam in decision.subteams:
            if subteam.epoch > since and subteam.job in self.tracker.plans_by_job:
                self._write_all(lines.plans(subteam, decision, self._scenario.task))
        if self.tracker.epoch < decision.epoch:  # it left no new plan
            silent = sorted(decision.lost)
            self._write({'type': 'silence', 'epoch': decision.epoch, 'silent': silent})
        took_part = {
            robot for robot, round_ in decision.rounds.items() if round_ != self._rounds.get(robot)
        }
        self._rounds = decision.rounds
        responses = [answer for answer in decision.responses if answer.ticket.robot in took_part]
        for answer in self.tracker.answered(responses):
            self._respond(answer)

    def _intend(self, intent: Intent) -> None:
        job = self.jobs.job_of(intent.robot)
        held = self.jobs.runs[job].team.get(intent.robot, frozenset())
        for bindings, plan in self.tracker.plans_by_job[job].items():
            is_own = plan.stages and bindings & held and plan.round == intent.round
            if is_own and intent.passed > plan.passed:
                self._write(lines.stage(intent.passed, job, bindings, self._scenario.task))
        if intent.held != self._robots.why_held(intent.robot):
            self._write({'type': 'held', 'robot': intent.robot, 'reason': intent.held})
        self._write(lines.intent(intent))

    def _respond(self, answer: Response) -> None:
        if answer.ticket in self.tracker.open:
            self._write(lines.response(answer))

    def _write_all(self, new_lines: Iterable[Line]) -> None:
        for line in new_lines:
            self._write(line)

    def _write(self, untimed: Line) -> None:
        line = {'type': untimed['type'], 't': self._t, **untimed}
        self._new_lines.append(line)
        if checked := self._read(line):
            self._write_all(self._job_recorder.violations(checked))

    def _read(self, line: Line) -> list[str]:
        """Return the jobs whose runs were checked against the line."""
        self.tracker.read(line)
        self._robots.read(line)
        return self.jobs.read(line)

    def _replay(self, line: Line) -> None:
        """Read a line of the earlier log, which is also all that is known of the actual robots."""
        self._t = max(self._t, line.get('t', 0))
        self._read(line)
        if line['type'] == 'step':
            for robot, states in line.get('states', {}).items():
                self._actual[robot].move(states)
        elif line['type'] == 'change':
            detected = line.get('detected', False)
            was_given_up = detected and line.get('leave')
            if not was_given_up:
                self._actual[line['robot']].change(change_from_data(line), detected)
