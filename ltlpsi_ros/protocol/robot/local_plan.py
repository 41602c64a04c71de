"""One robot's part in its subteam: its behaviour, and how far along it and the team are."""

from dataclasses import replace

from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.model.robot import Edit, RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning.product.behaviour import Behaviour, Step
from ltlpsi_ros.planning.projection import Projection, own_literals, project
from ltlpsi_ros.planning.trace import HOLDING, TOGETHER, Stage
from ltlpsi_ros.protocol.barrier import Barrier
from ltlpsi_ros.protocol.messages import Decision, Report

NOTHING = Behaviour((), 0)


class LocalPlan:
    def __init__(self, task: Task, robot: str, decision: Decision, truth: Cube) -> None:
        self.robot = robot
        self.decision = decision
        self.subteam = decision.subteam_of(robot)
        self.job = self.subteam.job
        self.trace = self.subteam.trace or HOLDING
        self.bindings = self.subteam.assignment.get(robot, frozenset())
        self.holding = self.bindings - self.trace.bindings  # those whose groups have no team
        self.own = own_literals(task, self.trace, robot, self.bindings)
        self.barrier = Barrier(task, self.subteam)
        self.reached = self.subteam.start
        self.active = self.bindings != self.holding  # it has a part in the trace
        # What it keeps for groups that hold. If it is not active: what it held when they stopped.
        self.frozen: Cube = frozenset()
        if self.active:
            self.frozen = self.guarded_by_holds() & truth & task.literals_for(self.holding)
        self.behaviour: Behaviour | None = None if self.active else NOTHING  # None: to be planned
        self._uses: dict[tuple[str, str], list[int]] = {}
        self.cursor = 0  # the index of its present step in the behaviour
        self.laps = 0
        self.stepping = False  # the move under way is the step at the cursor
        # A leap whose gate holds during a move is counted in `reached`, but told only at its end.
        self.leaping = False
        self.leap_failed = False  # it has no end, as the move was aborted or has failed

    @property
    def round(self) -> int:
        return self.subteam.round

    @property
    def announced(self) -> int:
        """The stages that it tells the others that it is ready to leave behind."""
        return self.reached - 1 if self.leaping or self.leap_failed else self.reached

    @property
    def is_ahead(self) -> bool:
        """Whether it is through a stage that the team has yet to pass."""
        return self.reached > self.barrier.passed

    @property
    def job_holds(self) -> bool:
        """Whether some group of its job has no team. A spare counts with the task."""
        return bool(self.decision.holding(self.job))

    @property
    def stage(self) -> Stage:
        return self.trace.at(self.reached)

    @property
    def step(self) -> Step | None:
        steps = self.behaviour.steps if self.behaviour else ()
        return steps[self.cursor] if self.cursor < len(steps) else None

    @property
    def first_unbegun(self) -> int:
        """The index of the first step that it has not begun."""
        return self.cursor + 1 if self.stepping else self.cursor

    @property
    def goes_on(self) -> bool:
        """Whether the step after the one at the cursor is motion too."""
        following = (self.behaviour or NOTHING).steps[self.cursor + 1 : self.cursor + 2]
        return any(step.move and step.move.capability == MOTION for step in following)

    @property
    def finished(self) -> bool:
        behaviour = self.behaviour
        return behaviour is not None and self.cursor == behaviour.loop == len(behaviour.steps)

    def is_given_up_in(self, decision: Decision) -> bool:
        """Whether that leaves a group without a team: its own, or one that had a team so far."""
        for subteam in decision.subteams:
            if subteam.round != decision.rounds[self.robot]:
                continue
            own = subteam.assignment.get(self.robot, frozenset())
            holds_so_far = self.decision.holding(subteam.job)
            for hold in subteam.holding:
                had_team = not any(hold.bindings <= old.bindings for old in holds_so_far)
                if hold.bindings & own or had_team:
                    return True
        return False

    def guarded_by_holds(self) -> Cube:
        """What the groups of its subteam that have no team must not have broken."""
        return frozenset[int]().union(*(hold.guarded for hold in self.subteam.holding))

    def gate(self) -> Cube:
        return self.trace.gate(self.reached) & self.own

    def held(self) -> Cube:
        """What the others count on: the stage's keep, and all of each stage not yet passed."""
        trace = self.trace
        held = trace.at(max(self.reached, self.barrier.passed)).keep | self.frozen
        for count in self._unpassed():
            held |= trace.gate(count)
            if trace.at(count).leap not in (TOGETHER, self.robot):
                held |= trace.at(count).keep
        return held & self.own

    def awaits_earlier_goal(self) -> bool:
        """Whether a stage that the team has yet to pass is about the same part as its own."""
        own = self.trace.advancing(self.reached)
        return any(own & self.trace.advancing(count) for count in self._unpassed())

    def leapt_ahead(self) -> bool:
        """Whether it has made its half of a joint leap, and may not know of the others'."""
        return any(map(self._leaps_jointly, self._unpassed()))

    def promised_to_leap(self) -> bool:
        """Whether its peers may make their halves of a joint leap at any moment."""
        return self._leaps_jointly(self.reached)

    def joint_leapers(self) -> int:
        """How many robots make the leap of its stage together, if it is one of them. Else 0."""
        return len(self.barrier.awaited(self.reached)) if self.promised_to_leap() else 0

    def joint_leap_is_due(self) -> bool:
        """Whether a peer has made its half of a joint leap, so that this robot's cannot wait."""
        return (
            self.stage.leap == TOGETHER
            and self.barrier.passed == self.reached
            and self.barrier.someone_has_left()
        )

    def ends_own_move(self) -> bool:
        """Whether the stage lasts only until the move under way has ended."""
        return self.trace.ends_move(self.reached) and self.stage.leap == self.robot

    def moves(self) -> list[Move]:
        """Those still to come, each once."""
        behaviour = self.behaviour or NOTHING
        steps = behaviour.steps[min(self.cursor, behaviour.loop) :]
        return [step.move for step in steps if step.move]

    def moves_ahead(self) -> list[Move]:
        """Likewise, without the first if a step is under way."""
        return self.moves()[1:] if self.stepping else self.moves()

    def regions(self) -> list[str]:
        """The regions that the behaviour goes through from here."""
        return self.behaviour.regions(self.cursor) if self.behaviour else []

    def invalidated_by(self, edit: Edit, model: RobotModel) -> bool:
        """Whether a change has taken away a move that is still to come.

        It looks only at the states that were edited, so its time does not grow with the map.
        """
        if self.behaviour is None:
            return True
        first = min(self.cursor, self.behaviour.loop)
        steps = self.behaviour.steps
        touched = [(name, '') for name in edit.toggled]
        touched += [(name, state) for name, states in edit.states.items() for state in states]
        moves = (steps[i].move for key in touched for i in self._uses.get(key, ()) if i >= first)
        return not all(model.capabilities[m.capability].allows(m.path) for m in moves if m)

    def carries_over_to(self, other: 'LocalPlan') -> bool:
        """Whether the behaviour serves the next decision as it is."""
        same = replace(self.trace, entry=other.trace.entry) == other.trace
        return (
            same
            and self.active
            and other.active
            and self.bindings == other.bindings
            and self.behaviour is not None
            and other.subteam.step != 4
            and self.frozen == other.frozen
            and self.barrier.passed <= other.subteam.start
            and (other.subteam.start <= self.reached or self.finished)
        )

    def is_kept_by(self, other: 'LocalPlan') -> bool:
        """Whether the robot is still in its job there, and no teammate has gained a binding."""
        if not other.bindings or other.job != self.job:
            return False
        team = self.decision.team(self.job)
        return all(own <= team.get(r, frozenset()) for r, own in other.subteam.assignment.items())

    # Beginning and ending

    def resume_from(self, report: Report) -> None:
        """Go on from the last report before a restart, which has aborted the move under way."""
        self.reached = report.reached
        if report.leaping or report.leap_failed:
            self.reached += 1
            self.leap_failed = True
        self.announce(report.passed)

    def take_over(self, earlier: 'LocalPlan') -> None:
        """Go on with the behaviour of a plan that `carries_over_to` this one."""
        self.behaviour = earlier.behaviour
        self._uses = earlier._uses
        self.cursor = earlier.cursor
        self.stepping = earlier.stepping
        self.reached = max(self.reached, earlier.reached)

    def note_decision(self, decision: Decision) -> None:
        """Take a later one, in which this robot's part is the same."""
        self.decision = decision

    def freeze(self, literals: Cube) -> None:
        self.frozen = literals

    def release_literals(self) -> None:
        """The robot has turned to another job, in which their numbers mean something else."""
        self.own = frozenset()
        self.frozen = frozenset()

    # The behaviour

    def projection(self, entering: bool, skipping: int = 0) -> Projection:
        """β^t_j: what is left for this robot. The trace's entry counts only when `entering` it.

        A robot that is behind the team skips to the team's stage.
        """
        self.reached = max(self.reached, self.barrier.passed)
        trace = self.trace if entering else replace(self.trace, entry=frozenset())
        rest = trace.remaining(self.reached + skipping)
        return project(rest, self.robot, self.own).keeping(self.frozen)

    def follow(self, behaviour: Behaviour | None) -> None:
        self.behaviour = behaviour if self.active else NOTHING
        self.cursor = 0
        self.stepping = False
        self._uses = self.behaviour.uses() if self.behaviour else {}

    def drop_behaviour(self) -> None:
        self.follow(None)

    def begin_step(self) -> None:
        self.stepping = True

    def complete_step(self) -> None:
        if self.step and self.step.leaves:
            self.reached += 1
        self.cursor += 1
        self.stepping = False
        if self.behaviour and self.step is None and self.ends_own_move():
            self.begin_lap()  # in the middle of a move
        self.announce()

    def undo_step(self, origin: dict[str, str] | None) -> None:
        """The move under way is aborted, back to `origin`.

        A behaviour that began at the end of that move is void. One that holds it can redo it.
        """
        move = self.step.move if self.stepping and self.step else None
        if move is None or origin != {move.capability: move.path[0]}:
            self.drop_behaviour()
        self.stepping = False

    def begin_lap(self) -> None:
        assert self.behaviour
        self.cursor = self.behaviour.loop
        self.laps += 1

    # Leaps and the barrier

    def pass_gate_of_leap(self, move_goes_on: bool) -> None:
        self.leaping = move_goes_on
        self.complete_step()

    def end_leap(self) -> None:
        self.leaping = False
        self.announce()

    def fail_leap(self) -> None:
        self.leaping = False
        self.leap_failed = True

    def announce(self, passed: int = 0) -> None:
        """Tell its own barrier how far it is, and what it has heard of the team."""
        self.barrier.hear(self.robot, self.announced, passed)

    def hear_teammate(self, robot: str, reached: int, passed: int) -> bool:
        """Say whether that passed a stage, or left fewer robots to wait for."""
        return self.barrier.hear(robot, reached, passed)

    def _leaps_jointly(self, count: int) -> bool:
        return self.trace.at(count).leap == TOGETHER and self.robot in self.barrier.awaited(count)

    def _unpassed(self) -> range:
        """The stages that it has announced and the team has yet to pass, up to one lap of them."""
        passed = self.barrier.passed
        return range(passed, min(self.announced, passed + len(self.trace.stages)))
