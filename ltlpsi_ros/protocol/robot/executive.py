"""Following a behaviour without ever breaking what the other robots count on."""

from collections.abc import Callable

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning.product.behaviour import Behaviour
from ltlpsi_ros.planning.product.planner import Start
from ltlpsi_ros.planning.trace import TOGETHER
from ltlpsi_ros.protocol.effects import RobotEffect, SavedState
from ltlpsi_ros.protocol.journal import Stepped
from ltlpsi_ros.protocol.robot.commitments import Commitments
from ltlpsi_ros.protocol.robot.local_plan import LocalPlan
from ltlpsi_ros.protocol.robot.mover import Mover
from ltlpsi_ros.protocol.robot.robot_states import WORK_STEPS, WorkEvent, WorkState
from ltlpsi_ros.protocol.robot.starts import best_behaviour, best_exit, start_after
from ltlpsi_ros.protocol.robot.wind_down import WindDown
from ltlpsi_ros.protocol.states import StateMachine

_LAP = ''  # dwells like a capability, so that a cycle takes time even if nothing moves
_LAPS_AHEAD = 2
_NEEDING_REPAIR = (WorkState.NEEDS_REPAIR, WorkState.GIVING_WAY_NEEDS_REPAIR)
_GIVING_WAY = (WorkState.GIVING_WAY, WorkState.GIVING_WAY_NEEDS_REPAIR)


class Executive:
    """Owns the robot's `WorkState` and its alarm. It begins and aborts the moves of its work."""

    def __init__(
        self,
        model: RobotModel,
        mover: Mover,
        commitments: Commitments,
        wind_down: WindDown,
        emit: Callable[[RobotEffect], None],
        saved: SavedState | None,
    ) -> None:
        self.mover = mover
        self.commitments = commitments
        self.alarm = 0  # the round of the latest plan in which it broke what others count on
        self._model = model
        self._reporter = commitments.reporter
        self._wind_down = wind_down
        self._emit = emit
        self._work = StateMachine(f"{model.name}'s work", WORK_STEPS, WorkState.ON_PLAN)
        if self.plan.leap_failed or (saved and (saved.report.off_plan or saved.report.load_lost)):
            self.ask_for_repair()
        for action in model.anchoring:
            self._note_work(action.name)
        self.observe(fault=True)

    @property
    def plan(self) -> LocalPlan:
        return self.commitments.plan

    @property
    def needs_repair(self) -> bool:
        return self._work.state in _NEEDING_REPAIR

    @property
    def giving_way(self) -> bool:
        return self._work.state in _GIVING_WAY

    # Going on

    def advance(self, may_move: bool, own_steps: bool = True) -> None:
        """Take every step that is due. Unless it `may_move`, it only does what cannot wait."""
        plan = self.plan
        mover = self.mover
        mover.resume()
        self.observe()
        self.force_exit()
        if not mover.move and self.giving_way:
            self._work.on(WorkEvent.END_GIVING_WAY)
        if self.needs_repair and (plan.leaping or plan.stage.leap == self._model.name):
            self.stop()  # or else its round would have to wait for the end of that move
        if may_move and plan.behaviour is None and self._work.state is WorkState.ON_PLAN:
            self.replan()
        may_step = may_move and own_steps
        while not (mover.move or self.needs_repair) and (may_step or plan.joint_leap_is_due()):
            if not self.step():
                break

    def step(self) -> bool:
        """Take the next step of its behaviour if the time for that has come, and say so."""
        self._work.on(WorkEvent.STEP)
        plan = self.plan
        step = plan.step
        if step is None:
            return self._begin_lap()
        together = plan.joint_leapers()
        if plan.is_ahead and (together or (plan.stage.leap and step.move)):
            return False
        if step.move:
            return self._begin_move(step.move, together)
        return self._leave_stage(together)

    def give_way(self, move: Move, keep: Cube) -> None:
        """Make a move that is no part of its behaviour, and plan again from where that ends.

        Of what it keeps for groups that hold, it gives up all but `keep`.
        """
        plan = self.plan
        plan.drop_behaviour()
        plan.freeze(plan.frozen & keep)
        self._work.on(WorkEvent.GIVE_WAY)
        self.mover.begin(move)
        self.observe()

    def arrive(self) -> None:
        """Its driver has made a transition."""
        plan = self.plan
        mover = self.mover
        if mover.drive and mover.drive.via:
            self._note_work(mover.drive.capability)
        mover.arrive()
        if plan.leaping and mover.can_wait:
            plan.end_leap()
        if plan.stepping and not mover.move:
            plan.complete_step()
        # From the end of a move that it could not abort, a team that holds may find a way.
        if plan.job_holds and not (plan.active or mover.move or self.giving_way):
            self.ask_for_repair()
        self.observe()

    def repeat_drive(self) -> None:
        """Its driver was preempted. Begin the move again if it can, and else the transition."""
        drive = self.mover.drive
        assert drive
        leaping = self.plan.stage.leap or self.plan.leaping
        if drive.via and not leaping and self.commitments.safe_origin():
            self.mover.dwell(drive.capability)
            self.abort()
        else:
            self.mover.drop_drive()

    def observe(self, fault: bool = False) -> Cube:
        """Bring the report up to date, and raise the alarm if need be. Return what was lost."""
        commitments = self.commitments
        lost = self._reporter.observe(commitments.truth())
        if not lost:
            return lost
        plan = commitments.plan
        proposal = commitments.proposal
        if not fault and self._is_making_leap() and plan.gate() <= self._reporter.truth:
            plan.pass_gate_of_leap(move_goes_on=not self.mover.can_wait)
        broken = lost & commitments.held()
        if broken:
            self.alarm = (proposal or plan).round
        if fault and proposal:
            broken |= lost & (plan.own | proposal.own)
        if broken:
            self._reporter.mark_off_plan(broken, plan.barrier.passed)
            self.ask_for_repair()
        return lost

    # Repair

    def replan(self, moved: bool = False) -> bool:
        """Step 2: find a new behaviour for the same bindings, or else ask for repair.

        Say whether it found one. A change may have `moved` some capability.
        """
        self._work.on(WorkEvent.REPLAN)
        if not moved and self._replan_after_leap():
            return True
        commitments = self.commitments
        projection = self.plan.projection(entering=False)
        starts = commitments.starts()
        behaviour = best_behaviour(commitments.planner, self.mover, projection, starts)
        if behaviour is None:
            self.plan.drop_behaviour()
            self.ask_for_repair()
            return False
        if behaviour.abort:
            self.abort()
        self.plan.follow(behaviour)
        self._work.on(WorkEvent.GET_PLAN)
        return True

    def ask_for_repair(self) -> None:
        """It cannot go on until a round has decided how."""
        self._work.on(WorkEvent.GET_STUCK)

    def note_lost_load(self, bindings: frozenset[str]) -> None:
        """What it carried for these is gone, so a round has to have that carried again."""
        self._reporter.mark_load_lost(bindings)
        self.ask_for_repair()

    def begin_plan(self) -> None:
        """A decision has come into force. That is its repair, but for faults that it leaves out."""
        plan = self.plan
        reporter = self._reporter
        has_faults = reporter.off_plan or reporter.load_lost & plan.bindings
        if plan.active and (has_faults or not self._model.present):
            self.ask_for_repair()
        else:
            self._work.on(WorkEvent.GET_PLAN)

    def call_off_joint_leap(self) -> None:
        """It is stuck, so its peers must not make their halves of one."""
        if self.plan.promised_to_leap():
            self.alarm = max(self.alarm, self.plan.round)

    # Stopping

    def stop(self) -> None:
        """Abort the move under way, unless that would break what the others count on."""
        if self.commitments.safe_origin():
            self.abort()

    def stop_without_lease(self) -> None:
        """A robot that has no bindings may switch all the same: nobody counts on it yet."""
        move = self.mover.move
        if move and (self.plan.bindings or move.capability == MOTION or self.mover.is_acting):
            self.stop()

    def stop_leap(self) -> None:
        """A round needs to know on which side of a leap the team is."""
        if self.plan.stepping and self.plan.stage.leap == self._model.name:
            self.stop()

    def stop_for_alarm(self) -> None:
        """Abort a move that could break the task now that a peer has failed."""
        commitments = self.commitments
        move = self.mover.move
        origin = self.mover.origin()
        if not (move and origin):
            return
        own = self.plan.own
        if commitments.proposal:
            own |= commitments.proposal.own
        guarded = commitments.task.guarded & own & self._reporter.truth
        if not commitments.respects(move, guarded) and guarded <= commitments.truth(origin):
            self.abort()

    def abort(self) -> None:
        """Go back to where the move under way came from, whatever that breaks."""
        self.give_up_move(forced=False)
        self.observe()

    def give_up_move(self, forced: bool) -> None:
        """Like `abort`, but the caller has to `observe`. A `forced` one was made by a change."""
        plan = self.plan
        plan.undo_step(self.mover.origin())
        if plan.leaping:  # only the allocator can tell what is left of the task
            plan.fail_leap()
            self.ask_for_repair()
        self.commitments.drop_proposed_behaviour()
        self.mover.abort(forced)

    def force_exit(self) -> bool:
        """Leave a state in which the robot may no longer wait. Say whether that was needed.

        If obstacles shut every exit, it stays there without a behaviour.
        """
        commitments = self.commitments
        plan = commitments.plan
        mover = self.mover
        if not (plan.decision.formed and self._model.present and any(mover.forced_exits())):
            return False
        if mover.move:
            if not mover.origin():
                return False
            self.abort()
        exits = list(mover.forced_exits())
        if not exits:
            return False
        plan.drop_behaviour()
        commitments.drop_proposed_behaviour()
        projection = plan.projection(entering=False)
        if move := best_exit(commitments.planner, mover, projection, commitments.held(), exits):
            mover.begin(move)
            self.observe(fault=True)
        return True

    def _begin_lap(self) -> bool:
        plan = self.plan
        if plan.behaviour is None or plan.finished or _LAP in self.mover.dwelling:
            return False
        self.mover.dwell(_LAP)
        plan.begin_lap()
        return True

    def _begin_move(self, move: Move, together: int) -> bool:
        plan = self.plan
        mover = self.mover
        if move.capability in mover.dwelling or plan.leapt_ahead():
            return False
        if not (plan.stage.leap or self.commitments.respects(move, plan.held())):
            if not plan.is_ahead:
                self.ask_for_repair()  # no sound behaviour gets here, but a check is cheap
            return False
        if self._is_too_soon(move) or not mover.may_launch(move):
            return False
        plan.begin_step()
        mover.begin(move, together, plan.goes_on)
        self.observe()
        return True

    def _leave_stage(self, together: int) -> bool:
        """Take a step that has no move."""
        plan = self.plan
        passed = plan.barrier.passed
        if not plan.stage.leap and plan.reached >= passed + _LAPS_AHEAD * len(plan.trace.stages):
            return False
        if self.mover.dwelling and plan.trace.at(plan.reached + 1).leap == TOGETHER:
            return False
        if plan.reached >= passed and not plan.gate() <= self._reporter.truth:
            self.ask_for_repair()
            return False
        if together:
            self._emit(Stepped(self._model.name, {}, together=together))
        plan.complete_step()
        return True

    def _is_too_soon(self, move: Move) -> bool:
        """A robot may drive ahead of the team, but does nothing before the goals that come first.

        The formula alone would let it pick up a parcel that is yet to be put down.
        """
        capability = self._model.capabilities[move.capability]
        undoes = len(move.path) == 2 and move.path[-1] == capability.initial
        return move.capability != MOTION and not undoes and self.plan.awaits_earlier_goal()

    def _is_making_leap(self) -> bool:
        """Whether its stage is a leap that its present move, or the end of its last, makes."""
        plan = self.plan
        if plan.stepping:
            return bool(plan.stage.leap)
        return plan.ends_own_move() and not self.mover.move

    def _replan_after_leap(self) -> bool:
        """A leap under way stays in the behaviour. Its move would earn nothing otherwise."""
        plan = self.plan
        step = plan.step
        mover = self.mover
        if not (plan.stepping and plan.stage.leap and step and mover.is_acting):
            return False
        assert mover.move
        planner = self.commitments.planner
        states = start_after(planner, mover, mover.move).states
        projection = plan.projection(entering=False, skipping=1)
        rest = planner.behaviour(projection, [Start(states, (self._model.labels(states),))])
        if rest is None:
            return False
        plan.follow(Behaviour((step, *rest.steps), rest.loop + 1))
        plan.begin_step()
        return True

    def _note_work(self, capability: str) -> None:
        """It has completed a move with a duration."""
        if capability in self._model.wound_down:
            bindings = self.commitments.served_by(capability)
            self._wind_down.note_work(bindings & self.commitments.task.no_handover)
