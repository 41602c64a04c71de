"""Following a behaviour without ever breaking what the other robots count on."""

from collections.abc import Callable

from ltlpsi_ros.logic.progress import TaskProgress
from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning.area import Obstacle
from ltlpsi_ros.planning.product.behaviour import Behaviour
from ltlpsi_ros.planning.product.planner import Start
from ltlpsi_ros.planning.trace import TOGETHER
from ltlpsi_ros.protocol.effects import Reset, RobotEffect, SavedState
from ltlpsi_ros.protocol.journal import Stepped
from ltlpsi_ros.protocol.messages import Checkpoint, Decision, Report
from ltlpsi_ros.protocol.robot.facts import progress_so_far
from ltlpsi_ros.protocol.robot.local_plan import LocalPlan
from ltlpsi_ros.protocol.robot.mover import Mover
from ltlpsi_ros.protocol.robot.planners import Planners
from ltlpsi_ros.protocol.robot.reporter import Reporter
from ltlpsi_ros.protocol.robot.starts import (
    best_behaviour,
    best_exit,
    find_starts,
    is_shut,
    joining_starts,
    start_after,
)
from ltlpsi_ros.protocol.robot.wind_down import WindDown
from ltlpsi_ros.protocol.timing import Timing

_LAP = ''  # dwells like a capability, so that a cycle takes time even if nothing moves
_LAPS_AHEAD = 2


class Executive:
    """Owns the robot's model, its product automata and its part in the decision in force."""

    def __init__(
        self,
        model: RobotModel,
        timing: Timing,
        emit: Callable[[RobotEffect], None],
        saved: SavedState | None = None,
    ) -> None:
        self.model = model
        self._emit = emit
        self.mover = Mover(model, timing, emit)
        report, decision = (saved.report, saved.decision) if saved else (None, None)
        self.wind_down = WindDown(model, self.mover, saved)
        decision = decision or Decision.first(model.scenario.robots)
        job = decision.job_of(model.name)
        self.planners = Planners(model)
        self.task = decision.task_of(job, model.scenario.task)  # that its literals are of
        self.planner = self.planners.use(self.task, job)
        self.plan = self._part_in(decision)
        self.proposal: LocalPlan | None = None  # voted for, so it may come into force at any moment
        self._carries_over = False
        self.giving_way = False  # the move under way is no part of its behaviour
        self.needs_repair = bool(
            report and (report.off_plan or report.load_lost)
        )  # it needs the allocator
        self.alarm = 0  # the round of the latest plan in which it broke what others count on
        unchanged = (0,) * len(self.task.atoms)
        report = report or Report(0, 0, 0, 0, self._truth(), unchanged, frozenset(), job)
        self.reporter = Reporter(report)
        if report.job != job:
            self.reporter.turn_to(job, self._truth())
        self.plan.reached = report.reached
        if report.leaping or report.leap_failed:  # a restart aborts the move under way
            self.plan.reached += 1
            self.plan.leap_failed = True
            self.needs_repair = True
        self.plan.announce(report.passed)
        for action in model.anchoring:
            self._note_work(action.name)
        self.observe(fault=True)

    def report(self) -> Report:
        return self.reporter.report(self.plan, self._provisional())

    def advance(self, free: bool, own_steps: bool = True) -> None:
        """Take every step that is due. A robot that is not `free` only does what cannot wait."""
        plan = self.plan
        self.mover.resume()
        self.observe()
        self._force_exit()
        self.giving_way &= self.mover.move is not None
        if self.needs_repair and (plan.leaping or plan.stage.leap == self.model.name):
            self.stop()  # or else its round would have to wait for the end of that move
        if free and plan.behaviour is None and not (self.needs_repair or self.giving_way):
            self.replan()
        free &= own_steps
        while not (self.mover.move or self.needs_repair) and (free or self._leap_is_due()):
            if not self.step():
                break

    def advance_winding_down(self, free: bool, retrying: bool) -> bool:
        """Say whether it has to do that before anything else. A `retrying` driver may yet do it."""
        if self.plan.bindings or (self.proposal and self.proposal.bindings):
            return False
        if not (retrying or self.mover.move):
            self.wind_down.hold_if_stuck()
        if free:
            self.wind_down.advance()
        return self.wind_down.is_under_way()

    def arrive(self) -> None:
        drive = self.mover.drive
        if drive and drive.via:
            self._note_work(drive.capability)
        self.mover.arrive()
        if self.plan.leaping and self.mover.can_wait:
            self.plan.leaping = False
            self.plan.announce()
        if self.plan.stepping and not self.mover.move:
            self._complete_step()
        # From the end of a move that it could not abort, a team that holds may find a way.
        self.needs_repair |= self.plan.job_holds and not (
            self.plan.active or self.mover.move or self.giving_way
        )
        self.observe()

    def repeat_drive(self) -> None:
        """Its driver was preempted. Begin the move again if it can, and else the transition."""
        mover = self.mover
        assert mover.drive
        leaping = self.plan.stage.leap or self.plan.leaping
        if mover.drive.via and not leaping and self._safe_origin():
            mover.dwell(mover.drive.capability)
            self._abort()
        mover.drive = None

    def apply_change(self, change: Change, detected: bool = False) -> str:
        """Steps 1 and 2. Return the outcome, `needs_repair`, or nothing if nothing is altered."""
        model = self.model
        plan = self.plan
        before = self.model.states
        at_stake = self._at_stake()
        edit = model.apply(change, detected)
        forced = {n: state for n, state in model.states.items() if state != before.get(n, state)}
        leaving = bool(self.proposal and plan.bindings - self.proposal.bindings)
        freed = change.resume and self.wind_down.resume(leaving)
        if not (edit or forced or freed):
            return ''
        self.planners.store(edit)
        # A tray that fails is empty, but has delivered nothing. So the carrying begins again.
        for name, bindings in at_stake.items():
            if bindings and forced.get(name) == model.capabilities[name].initial:
                self.reporter.mark_load_lost(bindings)
                self.needs_repair = True
        placed = {name: forced[name] for name in change.position if name in forced}
        invalid = self._stop_lost_move(forced)
        forced |= placed
        for name, state in forced.items():
            self._emit(Reset(name, state, name in placed))
        lost = self.observe(fault=True)
        invalid |= not plan.own.isdisjoint(lost) or plan.invalidated_by(edit, model)
        relevant = {p for literal in plan.own for p in self.task.atom(literal).propositions}
        invalid |= bool(forced and forced.keys() & self.planner.providers(frozenset(relevant)))
        if any(action.name in forced for action in model.anchoring):
            invalid = True
            if not self.mover.is_acting:
                self.stop()  # that result belongs to the region which it was leaving
        invalid |= self._force_exit()
        if self.proposal:
            self.proposal.follow(None)
        stuck = self.needs_repair or not model.present
        if plan.active and (stuck or (invalid and not self.replan(moved=bool(forced)))):
            self.needs_repair = True
            if plan.promised_to_leap():
                self.alarm = max(self.alarm, plan.round)
            return 'needs_repair'
        return 'replanned' if invalid and plan.active else 'stored'

    def replan(self, moved: bool = False) -> bool:
        """Find a new behaviour for the same bindings. A change may have `moved` some capability."""
        if not moved and self._replan_after_leap():
            return True
        projection = self.plan.projection(entering=False)
        behaviour = best_behaviour(self.planner, self.mover, projection, self.starts())
        if behaviour and behaviour.abort:
            self._abort()
        self.plan.follow(behaviour)
        self.needs_repair = behaviour is None
        return not self.needs_repair

    def _replan_after_leap(self) -> bool:
        """A leap under way stays in the behaviour. Its move would earn nothing otherwise."""
        plan = self.plan
        step = self.plan.step
        if not (plan.stepping and plan.stage.leap and step and self.mover.is_acting):
            return False
        assert self.mover.move
        states = start_after(self.planner, self.mover, self.mover.move).states
        projection = plan.projection(entering=False, skipping=1)
        rest = self.planner.behaviour(projection, [Start(states, (self.model.labels(states),))])
        if rest:
            plan.follow(Behaviour((step, *rest.steps), rest.loop + 1))
            plan.stepping = True
        return bool(rest)

    def avoid(self, obstacles: tuple[Obstacle, ...]) -> bool:
        """Plan without these from now on. Say whether they leave it no behaviour."""
        plan = self.plan
        self.planners.obstacles = obstacles
        self.planner = self.planners.use(self.task, self.reporter.job)
        if self.proposal:
            self.proposal.follow(None)
        shut = any(is_shut(self.planner, move) for move in plan.moves()[plan.stepping :])
        if self.mover.move and not self.mover.drive and is_shut(self.planner, self.mover.move):
            self._abort()  # it was waiting for a place in the middle of a move
            self._force_exit()
            shut = plan.active
        stuck = shut and not self.needs_repair and not self.replan()
        if stuck and plan.promised_to_leap():
            self.alarm = max(self.alarm, plan.round)
        self.needs_repair |= bool(
            plan.holding
        )  # an obstacle that is gone may be all that it needed
        return stuck

    def get_ready(self, decision: Decision) -> bool:
        """Wind down for a job that it is to join, and switch on what that needs.

        Say whether there is nothing left to wait for before it votes.
        """
        self.proposal = None
        self._turn_to(decision)
        new = self._part_in(decision)
        if self.plan.bindings or not new.active or not self._may_work:
            return True
        switches: tuple[str, ...] = ()
        if self.task.wanted_at_once.intersection(self.model.switches):
            starts = self.joining_starts(switching=True)
            behaviour = self.planner.behaviour(new.projection(entering=True), starts)
            switches = behaviour.switches if behaviour else ()
        self.wind_down.advance(switches)
        return not self.wind_down.is_due(switches)

    def prepare(self, decision: Decision) -> bool | None:
        """Get ready for a decision. Say whether the behaviour changes, or None if it cannot be."""
        self.proposal = None
        self._turn_to(decision)
        new = self._part_in(decision)
        old = self.plan
        self._carries_over = not self.needs_repair and old.carries_over_to(new)
        if new.active and not self._carries_over:
            projection = new.projection(entering=True)
            behaviour = best_behaviour(self.planner, self.mover, projection, self.starts())
            if behaviour is None or not self._may_work:
                self.needs_repair = True  # so that the next round asks for its options
                return None
            if behaviour.abort:
                self._abort()
            new.follow(behaviour)
        elif not new.active:
            self._stand_down(new)
        self.proposal = new
        self.reporter.vote()
        # Where only the other groups of its subteam have changed, it may find the same again.
        ahead = old.moves()[old.stepping :]
        same = new.subteam.step < 4 and (new.bindings, new.moves()) == (old.bindings, ahead)
        differs = bool(new.moves() or old.moves()) and not same
        return not self._carries_over and (differs or self.needs_repair)

    def adopt(self, decision: Decision, checkpoint: Checkpoint | None) -> None:
        """`checkpoint` is the last of its subteam so far."""
        new = self.proposal
        voted = False
        if new and new.round == decision.rounds[self.model.name]:
            new.decision = decision
            voted = True
            if self._carries_over:
                new.take_over(self.plan)
        else:
            self.proposal, turned = None, self._turn_to(decision)
            new = self._part_in(decision)
            if turned:  # it has lost its vote, and with that what has happened since
                self.reporter.mark_off_plan(new.own, new.subteam.start)
        if not new.active:
            new.frozen = self.plan.held() & self.reporter.truth & new.own
        old = self.plan
        credit: tuple[TaskProgress, ...] = ()
        if checkpoint and not voted and old.is_kept_by(new):
            # Otherwise the work that it did just before it fell silent would be done again.
            progress = progress_so_far(self.task, old.subteam, checkpoint, self.report())
            credit = tuple(dict.fromkeys([*self.reporter.credit, progress]))
        self.plan = new
        self.proposal = None
        self.reporter.begin_plan(new.subteam.start, voted, credit)
        unsettled = self.reporter.off_plan or self.reporter.load_lost & new.bindings
        self.needs_repair = new.active and bool(unsettled or not self.model.present)
        new.announce()
        if not new.active:
            self._stand_down(new)
        self.wind_down.note_decision(old, new)

    def forget_history(self, version: int) -> None:
        """After a restart without its saved state, the robot cannot say what it has done."""
        self.reporter.version = max(self.reporter.version, version)
        self.reporter.mark_changed(self.reporter.truth)
        self.reporter.mark_off_plan(self.plan.own, self.plan.subteam.start)

    def starts(self) -> list[Start]:
        """Where a new behaviour may begin."""
        # What a leap has reached would be lost with its move.
        origin = None if self.plan.leaping else self._safe_origin()
        return find_starts(self.planner, self.mover, origin)

    def joining_starts(self, switching: bool) -> list[Start]:
        """Likewise, in a job that it is not in."""
        return joining_starts(self.planner, self.starts(), self.wind_down.is_due(), switching)

    def may_change(self) -> frozenset[int]:
        """The atoms that the move under way, or its abort, may yet change."""
        move = self.mover.move
        ahead = (*self.mover.way(move), self.model.labels(self.mover.origin())) if move else ()
        truth = self.reporter.truth
        return frozenset(abs(n) for labels in ahead for n in truth - self.planner.truth(labels))

    def stop(self) -> None:
        """Abort the move under way, unless that would break what the others count on."""
        if self._safe_origin():
            self._abort()

    def _stand_down(self, new: LocalPlan) -> None:
        """It has no part in `new`. A move under way goes on, unless it could break the task."""
        move = self.mover.move
        own = self.plan.own | self.task.literals_for(new.holding)
        kept = (self.task.guarded & own | self._held()) & self.reporter.truth
        of_use = new.holding or not self.mover.is_acting
        if not (move and of_use and self.respects(move, kept)):
            self.stop()

    @property
    def _may_work(self) -> bool:
        return self.model.present and bool(self.plan.bindings or not self.wind_down.objection())

    def _note_work(self, name: str) -> None:
        """A capability has completed a move with a duration."""
        if name in self.model.wound_down:
            self.wind_down.note_work(self._served_by(name) & self.task.no_handover)

    def _at_stake(self) -> dict[str, frozenset[str]]:
        """For each loaded `graph` capability, the bindings that would lose progress with its load.

        Besides those that carry it, that is all for which it is being unloaded just now.
        """
        found = {}
        drive = self.mover.drive
        for name, capability in self.model.capabilities.items():
            spec = self.model.scenario.capabilities.get(name)
            if spec and spec.kind == 'graph' and capability.origin != capability.initial:
                found[name] = self._served_by(name)
                if not (
                    drive and drive.via and (drive.capability, drive.target) == (name, spec.initial)
                ):
                    found[name] &= self.task.no_handover
        return found

    def _served_by(self, name: str) -> frozenset[str]:
        """Its bindings that ask something of a capability."""
        atoms = (atom for atom in self.task.atoms if atom.binding in self.plan.bindings)
        return frozenset(a.binding for a in atoms if name in self.planner.providers(a.propositions))

    def _provisional(self) -> frozenset[int]:
        """The atoms that are as they are only by a state with a duration."""
        if not self.plan.bindings or self.mover.can_wait:
            return frozenset()
        return frozenset(map(abs, self.reporter.truth - self._truth(self.model.origins)))

    def stop_without_lease(self) -> None:
        """A robot that has no bindings may switch all the same: nobody counts on it yet."""
        move = self.mover.move
        if move and (self.plan.bindings or move.capability == MOTION or self.mover.is_acting):
            self.stop()

    def stop_leap(self) -> None:
        """A round needs to know on which side of a leap the team is."""
        if self.plan.stepping and self.plan.stage.leap == self.model.name:
            self.stop()

    def on_alarm(self) -> None:
        """Abort a move that could break the task now that a peer has failed."""
        move = self.mover.move
        origin = self.mover.origin()
        if move and origin:
            own = self.plan.own | (self.proposal.own if self.proposal else frozenset())
            guarded = self.task.guarded & own & self.reporter.truth
            if not self.respects(move, guarded) and guarded <= self._truth(origin):
                self._abort()

    def _leap_is_due(self) -> bool:
        """Whether a peer has made its half of a joint leap, so that ours cannot wait."""
        plan = self.plan
        return (
            plan.stage.leap == TOGETHER
            and plan.barrier.passed == plan.reached
            and plan.barrier.someone_has_left()
        )

    def observe(self, fault: bool = False) -> Cube:
        """Bring the report up to date, and raise the alarm if need be. Return what was lost."""
        plan = self.plan
        lost = self.reporter.observe(self._truth())
        if not lost:
            return lost
        leaping = plan.stage.leap if plan.stepping else plan.ends_own_move() and not self.mover.move
        if leaping and not fault and plan.gate() <= self.reporter.truth:
            plan.leaping = not self.mover.can_wait
            self._complete_step()
        broken = lost & self._held()
        if broken:
            self.alarm = (self.proposal or plan).round
        if fault and self.proposal:
            broken |= lost & (plan.own | self.proposal.own)
        if broken:
            self.reporter.mark_off_plan(broken, plan.barrier.passed)
            self.needs_repair = True
        return lost

    def _turn_to(self, decision: Decision) -> bool:
        """Take up the atoms of the job that it has in a decision. Say whether those are others.

        A robot is free between two jobs, so it never has to keep literals of both.
        """
        name = self.model.name
        job = decision.job_of(name)
        task = decision.task_of(job, self.model.scenario.task)
        if name not in decision.subteam_index or (job, task) == (self.reporter.job, self.task):
            return False
        self.task, self.planner = task, self.planners.use(task, job)
        self.reporter.turn_to(job, self._truth())
        self.plan.own = self.plan.frozen = frozenset()
        return True

    def _part_in(self, decision: Decision) -> LocalPlan:
        return LocalPlan(self.task, self.model.name, decision, self._truth())

    def step(self) -> bool:
        """Take the next step if its time has come."""
        plan = self.plan
        mover = self.mover
        step = plan.step
        barrier = plan.barrier
        if step is None:
            if plan.behaviour is None or plan.finished or _LAP in mover.dwelling:
                return False
            mover.dwell(_LAP)
            plan.cursor = plan.behaviour.loop
            plan.laps = plan.laps + 1
            return True
        leap = plan.stage.leap
        ahead = plan.reached > barrier.passed
        peers = barrier.awaited(plan.reached) if leap == TOGETHER else ()
        together = len(peers) if self.model.name in peers else 0
        if ahead and (together or (leap and step.move)):
            return False
        if step.move:
            if step.move.capability in mover.dwelling or plan.leapt_ahead():
                return False
            if not (leap or self.respects(step.move, plan.held())):
                self.needs_repair = not ahead  # no sound behaviour gets here, but a check is cheap
                return False
            if self._is_too_soon(step.move):
                return False
            if not mover.may_launch(step.move):
                return False
            plan.stepping = True
            mover.begin(step.move, together, plan.goes_on)
            self.observe()
            return True
        if not leap and plan.reached >= barrier.passed + _LAPS_AHEAD * len(plan.trace.stages):
            return False
        if mover.dwelling and plan.trace.at(plan.reached + 1).leap == TOGETHER:
            return False
        if plan.reached >= barrier.passed and not plan.gate() <= self.reporter.truth:
            self.needs_repair = True
            return False
        if together:
            self._emit(Stepped(self.model.name, {}, together=together))
        self._complete_step()
        return True

    def _is_too_soon(self, move: Move) -> bool:
        """A robot may drive ahead of the team, but does nothing before the goals that come first.

        The formula alone would let it pick up a parcel that is yet to be put down.
        """
        capability = self.model.capabilities[move.capability]
        undoes = len(move.path) == 2 and move.path[-1] == capability.initial
        return move.capability != MOTION and not undoes and self.plan.awaits_earlier_goal()

    def _complete_step(self) -> None:
        self.plan.complete_step()
        self.plan.announce()

    def _stop_lost_move(self, forced: dict[str, str]) -> bool:
        """Give up a move that a change has made impossible. Say whether there was one."""
        move = self.mover.move
        if move is None:
            return False
        capability = self.model.capabilities[move.capability]
        if move.capability not in forced and self.model.present:
            if capability.allows(move.path):
                return False
            if capability.leads_along(move.path) and not self._safe_origin():
                self.plan.follow(None)  # it cannot go back, so it will have to leave on arrival
                return True
        self._forget_move()
        self.mover.abort(forced=move.capability in forced)
        if forced.get(move.capability) == capability.origin != capability.initial:
            del forced[move.capability]  # the driver's own way back covers it
        return True

    def _abort(self) -> None:
        self._forget_move()
        self.mover.abort()
        self.observe()

    def _forget_move(self) -> None:
        """A behaviour that began at the end of the move is void. One that holds it can redo it."""
        move = self.plan.step.move if self.plan.stepping and self.plan.step else None
        if move is None or self.mover.origin() != {move.capability: move.path[0]}:
            self.plan.follow(None)
        self.plan.stepping = False
        if self.plan.leaping:  # only the allocator can tell what is left of the task
            self.plan.leaping = False
            self.plan.leap_failed = True
            self.needs_repair = True
        if self.proposal:
            self.proposal.follow(None)

    def _force_exit(self) -> bool:
        """Leave a state in which the robot may no longer wait. Say whether that was needed.

        If obstacles shut every exit, it stays there without a behaviour.
        """
        if not (
            self.plan.decision.formed and self.model.present and any(self.mover.forced_exits())
        ):
            return False
        if self.mover.move:
            if not self.mover.origin():
                return False
            self._abort()
        if not (exits := list(self.mover.forced_exits())):
            return False
        self.plan.follow(None)
        if self.proposal:
            self.proposal.follow(None)
        projection = self.plan.projection(entering=False)
        if move := best_exit(self.planner, self.mover, projection, self._held(), exits):
            self.mover.begin(move)
            self.observe(fault=True)
        return True

    def _safe_origin(self) -> dict[str, str] | None:
        origin = self.mover.origin()
        if origin and self._held() & self.reporter.truth <= self._truth(origin):
            return origin
        return None

    def _held(self) -> Cube:
        held = self.plan.held()
        proposal = self.proposal
        return held | proposal.held() | proposal.trace.entry & proposal.own if proposal else held

    def respects(self, move: Move, cube: Cube) -> bool:
        return all(cube <= self.planner.truth(labels) for labels in self.mover.way(move))

    def _truth(self, states: dict[str, str] | None = None) -> Cube:
        return self.planner.truth(self.model.labels(states) & self.task.propositions)
