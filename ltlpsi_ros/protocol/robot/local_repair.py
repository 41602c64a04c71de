"""The paper's Steps 1 and 2: what a change does to a robot, and what it can do about that alone."""

from collections.abc import Callable, Mapping
from enum import Enum, auto

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.robot import Edit, RobotModel
from ltlpsi_ros.planning.area import Obstacle
from ltlpsi_ros.protocol.effects import Reset, RobotEffect
from ltlpsi_ros.protocol.robot.change_kinds import ChangeDispatcher
from ltlpsi_ros.protocol.robot.executive import Executive
from ltlpsi_ros.protocol.robot.starts import is_shut


class Outcome(Enum):
    UNALTERED = auto()  # the robot was like that already
    STORED = auto()  # Step 1: its behaviour is as good as before
    REPLANNED = auto()  # Step 2: it has another for the same bindings
    NEEDS_REPAIR = auto()  # only a round can go on from here


class LocalRepair:
    """Has no state of its own."""

    def __init__(
        self,
        model: RobotModel,
        executive: Executive,
        dispatcher: ChangeDispatcher,
        emit: Callable[[RobotEffect], None],
    ) -> None:
        self._model = model
        self._executive = executive
        self._commitments = executive.commitments
        self._mover = executive.mover
        self._dispatcher = dispatcher
        self._emit = emit

    def apply(self, change: Change, detected: bool) -> Outcome:
        """A change that does not fit the robot raises `InputError`, and alters nothing."""
        at_stake = self._loads_at_stake()
        alteration = self._dispatcher.dispatch(change, detected)
        if alteration is None:
            return Outcome.UNALTERED

        edit, forced = alteration
        self._commitments.planners.store(edit)
        self._report_lost_loads(at_stake, forced)
        resets = self._resets(change, forced)
        lost_move = self._give_up_lost_move(forced)
        for name, state in resets.items():
            self._emit(Reset(name, state, placed=name in change.position))
        lost_behaviour = self._check_behaviour(edit, resets)
        self._commitments.drop_proposed_behaviour()
        return self._go_on(must_replan=lost_move or lost_behaviour, moved=bool(resets))

    def avoid(self, obstacles: tuple[Obstacle, ...]) -> bool:
        """Plan without these from now on. Say whether they leave it no behaviour."""
        executive = self._executive
        mover = self._mover
        plan = executive.plan
        self._commitments.avoid(obstacles)
        planner = self._commitments.planner
        must_replan = any(is_shut(planner, move) for move in plan.moves_ahead())
        if mover.move and not mover.drive and is_shut(planner, mover.move):
            executive.abort()  # it was waiting for a place in the middle of a move
            executive.force_exit()
            must_replan = plan.active
        stuck = False
        if must_replan and not executive.needs_repair:
            stuck = not executive.replan()
        if stuck:
            executive.call_off_joint_leap()
        if plan.holding:
            executive.ask_for_repair()  # an obstacle that is gone may be all that it needed
        return stuck

    def _loads_at_stake(self) -> dict[str, frozenset[str]]:
        """For each loaded `graph` capability, the bindings that would lose progress with its load.

        Besides those that carry it, that is all for which it is being unloaded just now.
        """
        at_stake = {}
        drive = self._mover.drive
        for name, capability in self._model.capabilities.items():
            spec = self._model.scenario.capabilities.get(name)
            if not (spec and spec.kind == 'graph' and capability.origin != capability.initial):
                continue
            bindings = self._commitments.served_by(name)
            is_working = drive and drive.via and drive.capability == name
            if drive and is_working and drive.target == spec.initial:
                at_stake[name] = bindings
            else:
                at_stake[name] = bindings & self._commitments.task.no_handover
        return at_stake

    def _report_lost_loads(
        self, at_stake: Mapping[str, frozenset[str]], forced: Mapping[str, str]
    ) -> None:
        """A tray that fails is empty, but has delivered nothing. So the carrying begins again."""
        for name, bindings in at_stake.items():
            if bindings and forced.get(name) == self._model.capabilities[name].initial:
                self._executive.note_lost_load(bindings)

    def _resets(self, change: Change, forced: Mapping[str, str]) -> dict[str, str]:
        """The `forced` states that the drivers have to be told of."""
        resets = dict(forced)
        if move := self._mover.move:
            capability = self._model.capabilities[move.capability]
            if forced.get(move.capability) == capability.origin != capability.initial:
                del resets[move.capability]  # the driver's own way back covers it
        placed = {name: forced[name] for name in change.position if name in forced}
        return resets | placed

    def _give_up_lost_move(self, forced: Mapping[str, str]) -> bool:
        """Give up a move that the change has made impossible. Say whether there was one."""
        move = self._mover.move
        if move is None:
            return False
        capability = self._model.capabilities[move.capability]
        if move.capability not in forced and self._model.present:
            if capability.allows(move.path):
                return False
            if capability.leads_along(move.path) and not self._commitments.safe_origin():
                # It cannot go back, so it will have to leave on arrival.
                self._executive.plan.drop_behaviour()
                return True
        self._executive.give_up_move(forced=move.capability in forced)
        return True

    def _check_behaviour(self, edit: Edit, resets: Mapping[str, str]) -> bool:
        """Say whether the change has made its behaviour void. Do what cannot wait for a new one."""
        executive = self._executive
        plan = executive.plan
        lost = executive.observe(fault=True)
        lost_literal = not plan.own.isdisjoint(lost)
        lost_step = plan.invalidated_by(edit, self._model)
        displaced = bool(resets) and not resets.keys().isdisjoint(self._capabilities_in_use())
        anchored = any(action.name in resets for action in self._model.anchoring)
        if anchored and not self._mover.is_acting:
            executive.stop()  # that result belongs to the region which it was leaving
        had_to_leave = executive.force_exit()
        return lost_literal or lost_step or displaced or anchored or had_to_leave

    def _capabilities_in_use(self) -> tuple[str, ...]:
        """Those that its own literals depend on."""
        commitments = self._commitments
        atoms = map(commitments.task.atom, commitments.plan.own)
        propositions = frozenset(name for atom in atoms for name in atom.propositions)
        return commitments.planner.providers(propositions)

    def _go_on(self, must_replan: bool, moved: bool) -> Outcome:
        executive = self._executive
        if not executive.plan.active:
            return Outcome.STORED
        if self._model.present and not executive.needs_repair:
            if not must_replan:
                return Outcome.STORED
            if executive.replan(moved):
                return Outcome.REPLANNED
        executive.ask_for_repair()
        executive.call_off_joint_leap()
        return Outcome.NEEDS_REPAIR
