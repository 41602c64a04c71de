"""Between two jobs: a robot undoes what the last left on, and switches on what the next needs.

One that may still carry something is held instead. Only a person can say that it does not.
"""

from collections.abc import Collection

from ltlpsi_ros.model.capability import Capability, Move
from ltlpsi_ros.model.job import TASK, describe_job
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.protocol.effects import SavedState
from ltlpsi_ros.protocol.robot.local_plan import LocalPlan
from ltlpsi_ros.protocol.robot.mover import Mover


class WindDown:
    def __init__(self, model: RobotModel, mover: Mover, saved: SavedState | None) -> None:
        self._model = model
        self._mover = mover
        self.held = saved.held if saved else ''  # why, if it is
        self.last_job = saved.last_job if saved else TASK
        # The `no_handover` bindings for which it has completed an action.
        self.carried = saved.carried if saved else frozenset[str]()
        self._resumed = False  # since it has voted to leave its job
        self.store_error = ''  # why its state cannot be stored at present

    @property
    def reason(self) -> str:
        """Why it takes no job, for people."""
        return self.held or self.store_error

    @property
    def loaded(self) -> bool:
        """Whether it would be held if it left its job unfinished."""
        return bool(self.carried or self._loads())

    def note_work(self, bindings: frozenset[str]) -> None:
        """It has completed an action for these `no_handover` bindings."""
        self.carried |= bindings

    def note_decision(self, old: LocalPlan, new: LocalPlan) -> None:
        """It may have left its job, or have handed some bindings over and stayed."""
        if old.bindings and not new.bindings:
            self.leave(old.job, unfinished=self._model.name in new.decision.unfinished)
        elif old.bindings:
            taken = frozenset[str]().union(*new.decision.team(old.job).values())
            handed_over = (old.bindings - new.bindings) & taken
            if self.carried & handed_over:
                self._hold(f'it may still carry something of {describe_job(old.job)}')
        if self._resumed:
            self.held = ''
        self._resumed = False

    def leave(self, job: str, unfinished: bool) -> None:
        if unfinished and (loads := self._loads()):
            self._hold(f'it left {describe_job(job)} with {_spell(loads)}')
        elif unfinished and self.carried:
            self._hold(f'it may still carry something of {describe_job(job)}')
        self.last_job = job
        self.carried = frozenset()

    def note_lost_driver(self, capability: str, error: str) -> None:
        self._hold(f'its {capability} has not ended a cancelled move ({error})')

    def note_store(self, trouble: str) -> None:
        self.store_error = trouble

    def resume(self, leaving: bool) -> bool:
        """Say whether that frees it. If it has voted for `leaving`, that may be in force by now."""
        held = self.held
        self.held = ''
        self._resumed = leaving
        return bool(held)

    def objection(self) -> str:
        """Why it can join no job, if it has none."""
        if self.reason:
            return f'{self._model.name} is held: {self.reason}'
        return f'{self._model.name} cannot wind down' if self._stuck() else ''

    def is_due(self, switches: Collection[str] = ()) -> bool:
        """Whether it has yet to get to its wound-down states, with these switches on."""
        return self._is_busy or bool(self._targets(switches))

    def is_under_way(self) -> bool:
        """Whether it is going to do some of that, if it has no job."""
        if not self._model.present:
            return False
        if self._is_busy:
            return True
        return bool(self._moves() if self.held else self._targets())

    def advance_as_spare(self, may_move: bool, retrying: bool) -> bool:
        """Say whether it has to do that before anything else. A `retrying` driver may yet do it."""
        if not (retrying or self._mover.move):
            self._hold_if_stuck()
        if may_move:
            self.advance()
        return self.is_under_way()

    def advance(self, switches: Collection[str] = ()) -> None:
        """Begin the next move, if its time has come."""
        mover = self._mover
        if mover.move or mover.cancelled:
            return
        for move in self._moves(switches):
            if move.capability not in mover.dwelling:
                mover.begin(move)
                return

    @property
    def _is_busy(self) -> bool:
        move = self._mover.move
        return bool(self._mover.cancelled or (move and move.capability != MOTION))

    def _loads(self) -> list[Capability]:
        """The `graph` capabilities that are out of their initial states."""
        own = self._model.capabilities
        specs = self._model.scenario.capabilities
        return [own[name] for name in self._targets() if specs[name].kind == 'graph']

    def _stuck(self) -> list[Capability]:
        """The capabilities that no instant moves take back to their initial states."""
        stuck = []
        for name in self._targets():
            capability = self._model.capabilities[name]
            stays = capability.at_rest or not any(capability.moves(capability.state))
            if stays and capability.instant_way(capability.initial) is None:
                stuck.append(capability)
        return stuck

    def _targets(self, switches: Collection[str] = ()) -> dict[str, str]:
        """The state that each capability has yet to get to."""
        wanted = self._model.wound_down
        own = self._model.capabilities
        if switches:
            wanted = {**wanted, **dict.fromkeys(switches, 'active')}
        return {name: state for name, state in wanted.items() if own[name].state != state}

    def _moves(self, switches: Collection[str] = ()) -> list[Move]:
        """The next of each capability. A held robot does not let go of what it may carry."""
        kept = self._loads() if self.held else []
        moves = []
        for name, state in self._targets(switches).items():
            capability = self._model.capabilities[name]
            may_move = capability.at_rest and capability not in kept
            if may_move and (way := capability.instant_way(state)):
                moves.append(way[0])
        return moves

    def _hold_if_stuck(self) -> None:
        if stuck := self._stuck():
            names = ' and '.join(capability.name for capability in stuck)
            lasting = f'. If that state is meant to outlive a job, give {names} `lasting: true`'
            self._hold(f'it cannot wind down by instant moves, with {_spell(stuck)}', lasting)

    def _hold(self, cause: str, hint: str = '') -> None:
        if self.held:
            return
        position = ', '.join(f'{own.name}: {own.initial}' for own in self._stuck())
        remedy = f'`resume` with `position: {{{position}}}`' if position else '`resume`'
        self.held = f'{cause}; see to that, and then send {remedy}{hint}'


def _spell(capabilities: list[Capability]) -> str:
    return ' and '.join(f'its {own.name} {own.state}' for own in capabilities)
