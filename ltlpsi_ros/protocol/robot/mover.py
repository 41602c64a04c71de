"""Carrying out one move at a time, transition by transition, through a driver."""

from collections.abc import Callable, Iterator
from itertools import count

from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.model.change import Change, Transition
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.model.system import crossing
from ltlpsi_ros.planning.product.moves import Labels
from ltlpsi_ros.protocol.effects import Cancel, Drive, Failure, Reset, RobotEffect, Wake
from ltlpsi_ros.protocol.journal import Stepped
from ltlpsi_ros.protocol.timing import Timing


class Mover:
    def __init__(
        self, model: RobotModel, timing: Timing, emit: Callable[[RobotEffect], None]
    ) -> None:
        self._model = model
        self._timing = timing
        self._emit = emit
        self._numbers = count(1)
        self.move: Move | None = None  # what is left of it, from the present state
        self.drive: Drive | None = None
        self.dwelling: dict[str, int] = {}  # to the number of the timer that ends it
        self._traffic_allows: Callable[[Move], bool] | None = None
        self.cancelled: dict[int, Drive] = {}  # by number, until its driver has ended it
        self._together = 0
        self._onward = False
        self._past_return = False  # it came from a state with a duration, so it cannot go back

    @property
    def can_wait(self) -> bool:
        """Whether the move is between two transitions, in a state without a duration."""
        capability = self._model.capabilities[self.move.capability] if self.move else None
        return not capability or capability.state == capability.origin

    @property
    def is_acting(self) -> bool:
        """Whether a capability other than motion is in a state with a duration."""
        return bool(self.move and self.move.capability != MOTION and not self.can_wait)

    @property
    def backing_out_of(self) -> tuple[str, ...]:
        """The states that its base was making for, and may still be partly in."""
        drives = self.cancelled.values()
        return tuple(drive.target for drive in drives if drive.capability == MOTION)

    @property
    def is_riding(self) -> bool:
        """Whether it is on its way to another level."""
        drive = self.drive
        if not (drive and drive.capability == MOTION):
            return False
        regions = self._model.scenario.map.regions
        ends = (drive.source, drive.target)
        return len({regions[end].level for end in ends if end in regions}) > 1

    def obey_traffic(self, allows: Callable[[Move], bool]) -> None:
        """From now on, each transition of a move waits until it is allowed."""
        self._traffic_allows = allows

    def may_launch(self, move: Move) -> bool:
        return self._traffic_allows is None or self._traffic_allows(move)

    def begin(self, move: Move, together: int = 0, onward: bool = False) -> None:
        """`together` is as in `Stepped`, and `onward` as in `Drive`."""
        # A behaviour has these as moves of its own, but a forced exit cannot wait for them.
        for name, state in self.left_behind(move).items():
            self._model.capabilities[name].enter(state)
            self._emit(Stepped(self._model.name, {name: state}))
            self._emit(Reset(name, state))
        self.move = move
        self._together = together
        self._onward = onward
        self._past_return = False
        self._launch(move)

    def arrive(self) -> None:
        """The driver has made its transition. Enter the next state, but go no further yet."""
        assert self.move and self.drive
        if not self.drive.via:
            self.dwell(self.move.capability)
        self.drive = None
        self._enter(self.move)
        if len(self.move.path) == 1:
            self.move = None

    def resume(self) -> None:
        if self.move and not self.drive:
            self._launch(self.move)

    def abort(self, forced: bool = False) -> None:
        """Go back to where the move came from. A `forced` abort has been made by a change."""
        assert self.move
        capability = self._model.capabilities[self.move.capability]
        if self.drive:
            self._emit(Cancel(self.drive.number))
            self.cancelled[self.drive.number] = self.drive
        if not forced and capability.state != capability.origin:
            capability.abort()
            self._emit(Stepped(self._model.name, {capability.name: capability.state}, abort=True))
        self.move = None
        self.drive = None

    def drop_drive(self) -> None:
        """The driver has given its transition up, so `resume` asks for that again."""
        self.drive = None

    def end_cancelled(self, number: int) -> Drive | None:
        """Its driver is done with a cancelled drive. Return that, if there is one."""
        return self.cancelled.pop(number, None)

    def dwell(self, name: str) -> None:
        self.dwelling[name] = self.start_timer(self._timing.dwell)

    def start_timer(self, seconds: float) -> int:
        number = next(self._numbers)
        self._emit(Wake(number, seconds))
        return number

    def wake(self, number: int) -> None:
        self.dwelling = {name: timer for name, timer in self.dwelling.items() if timer != number}

    def way(self, move: Move) -> tuple[Labels, ...]:
        """The robot's labels in each state of a move."""
        others = self.left_behind(move)
        return tuple(self._model.labels({**others, move.capability: state}) for state in move.path)

    def left_behind(self, move: Move) -> dict[str, str]:
        """The actions whose results the robot gives up by setting off, with their next states."""
        if move.capability != MOTION or move == self.move:
            return {}
        return {
            action.name: action.initial
            for action in self._model.anchoring
            if action.allows((action.state, action.initial))
        }

    def origin(self) -> dict[str, str] | None:
        """The state that an abort leads to, if the robot can wait there."""
        if self.move is None or self._past_return:
            return None
        capability = self._model.capabilities[self.move.capability]
        if not capability.settles(capability.origin):
            return None
        return {capability.name: capability.origin}

    def forced_exits(self) -> Iterator[Move]:
        """The moves out of a state in which the robot may no longer wait."""
        for name, capability in self._model.capabilities.items():
            if not capability.at_rest and not (self.move and self.move.capability == name):
                yield from capability.moves(capability.state)
                return

    def loss(self, failure: Failure) -> Change:
        """The change that takes away what the driver could not do.

        Only motion fails as a whole. Another capability would drop out of its present state.
        """
        assert self.drive and self.move
        name = self.drive.capability
        via = self.drive.via
        source = self.drive.source
        target = self.drive.target
        between_regions = {source, target} <= self._model.scenario.map.regions.keys()
        if name == MOTION and failure is Failure.UNAVAILABLE:
            return Change(fail=(MOTION,))
        through_door = name == MOTION and via == crossing(source, target) and between_regions
        if through_door and failure is Failure.BLOCKED:
            return Change(close=((source, target),))
        hops = [(via or source, target)]
        if via in self._model.capabilities[name].exits(source):
            hops.insert(0, (source, via))
        return Change(remove=tuple(Transition(name, *hop) for hop in hops))

    def _launch(self, move: Move) -> None:
        capability = self._model.capabilities[move.capability]
        if not self.may_launch(move):
            return
        if capability.state == capability.origin and capability.duration(move.path[1]) is not None:
            move = self._enter(move)
        duration = capability.duration(capability.state)
        via = '' if duration is None else capability.state
        number = next(self._numbers)
        source = capability.origin
        target = move.path[1]
        self.drive = Drive(
            number, move.capability, source, via, target, duration or 0, self._onward
        )
        self._emit(self.drive)
        self._emit(Wake(self.drive.number, self._timing.deadline(self.drive.duration)))

    def _enter(self, move: Move) -> Move:
        self.move = move._replace(path=move.path[1:])
        capability = self._model.capabilities[move.capability]
        self._past_return = capability.duration(move.path[0]) is not None
        capability.enter(move.path[1])
        states = {move.capability: move.path[1]}
        self._emit(Stepped(self._model.name, states, together=self._together))
        self._together = 0
        return self.move
