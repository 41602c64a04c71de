"""Many changes as one, in which the later word wins. Importing this needs no ROS."""

from collections.abc import Set
from dataclasses import replace

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.change import Change, NewState, Transition
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.model.system import crossing

Subject = tuple[str, ...]  # what one item of a change is about, such as a door

_PRESENCE = ('presence',)


class Fold:
    """`model` is its own, and follows every change that is checked, folded or not.

    Within one change a loss is applied after a gain. So a gain takes out the earlier loss, and a
    loss can stand beside the earlier gain, which may have made the capability or the door.
    """

    def __init__(self, model: RobotModel) -> None:
        self._model = model
        self._rejected: tuple[Change, str] | None = None
        self._clear()

    def _clear(self) -> None:
        self._fail: dict[str, None] = {}
        self._gain: dict[str, None] = {}
        self._close: dict[Subject, tuple[str, str]] = {}
        self._open: dict[Subject, tuple[str, str]] = {}
        self._remove: dict[Subject, Transition] = {}
        self._add: dict[Subject, Transition] = {}
        self._states: dict[Subject, NewState] = {}
        self._position: dict[str, str] = {}
        self._present: bool | None = None
        self._resume = False

    def check(self, change: Change, for_all: bool) -> Change:
        """Give the part that concerns this robot. Raises InputError if it would be rejected."""
        own = self._model.applicable(change) if for_all else change
        if self._rejected and self._rejected[0] == own:  # a hint is slow to find on a large map
            raise InputError(self._rejected[1])
        try:
            self._model.apply(own)
        except InputError as error:
            self._rejected = own, str(error)
            raise
        self._rejected = None
        return own

    def add(self, change: Change) -> None:
        """Fold in what `check` has given."""
        self._add_capabilities(change)
        self._add_doors(change)
        for state in change.states:
            self._states[state.capability, state.name] = state
        for transition in change.add:
            self._remove.pop(_hop(transition), None)
            self._add[_hop(transition)] = transition
        for transition in change.remove:
            self._add.pop(_hop(transition), None)
            self._remove[_hop(transition)] = transition
        self._position.update(change.position)
        if change.leave or change.join:
            self._present = change.join
        self._resume |= change.resume

    def take(self) -> Change:
        """All that was added since the last call."""
        change = Change(
            fail=tuple(self._fail),
            gain=tuple(self._gain),
            close=tuple(self._close.values()),
            open=tuple(self._open.values()),
            remove=tuple(self._remove.values()),
            add=tuple(self._add.values()),
            states=tuple(self._states.values()),
            leave=self._present is False,
            join=self._present is True,
            position=self._position,
            resume=self._resume,
        )
        self._clear()
        return change

    def _add_capabilities(self, change: Change) -> None:
        for name in change.gain:
            if name in self._fail and name != MOTION:  # the failure has still dropped its state
                self._position.setdefault(name, self._model.capabilities[name].initial)
            self._fail.pop(name, None)
            self._gain[name] = None
        for name in change.fail:
            if name != MOTION:
                self._position.pop(name, None)
            self._fail[name] = None

    def _add_doors(self, change: Change) -> None:
        """Single transitions are applied after doors, so a door takes out those that it undoes."""
        if MOTION not in self._model.capabilities:
            return
        for a, b in change.open:
            self._close.pop(_door(a, b), None)
            self._open[_door(a, b)] = a, b
            for hop in _hops_through(a, b):
                self._remove.pop(hop, None)
        for a, b in change.close:
            self._close[_door(a, b)] = a, b
            for hop in _hops_through(a, b):
                self._add.pop(hop, None)


def subjects(change: Change) -> set[Subject]:
    """What a later change could undo."""
    found: set[Subject] = {('capability', name) for name in (*change.fail, *change.gain)}
    found.update(_door(a, b) for a, b in (*change.close, *change.open))
    found.update(map(_hop, (*change.remove, *change.add)))
    found.update(('position', name) for name in change.position)
    if change.leave or change.join:
        found.add(_PRESENCE)
    return found


def without(change: Change, settled: Set[Subject]) -> Change:
    return replace(
        change,
        fail=tuple(name for name in change.fail if ('capability', name) not in settled),
        gain=tuple(name for name in change.gain if ('capability', name) not in settled),
        close=tuple(pair for pair in change.close if _door(*pair) not in settled),
        open=tuple(pair for pair in change.open if _door(*pair) not in settled),
        remove=tuple(hop for hop in change.remove if _hop(hop) not in settled),
        add=tuple(hop for hop in change.add if _hop(hop) not in settled),
        leave=change.leave and _PRESENCE not in settled,
        join=change.join and _PRESENCE not in settled,
        position={
            n: state for n, state in change.position.items() if ('position', n) not in settled
        },
    )


def _door(a: str, b: str) -> Subject:
    return 'door', min(a, b), max(a, b)


def _hop(transition: Transition) -> Subject:
    return 'hop', transition.capability, transition.source, transition.target


def _hops_through(a: str, b: str) -> list[Subject]:
    hops = []
    for source, target in ((a, b), (b, a)):
        via = crossing(source, target)
        hops.append(_hop(Transition(MOTION, source, via)))
        hops.append(_hop(Transition(MOTION, via, target)))
    return hops
