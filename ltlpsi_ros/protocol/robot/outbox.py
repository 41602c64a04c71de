"""The effects that a robot has yet to hand over, in order."""

from ltlpsi_ros.protocol.effects import RobotEffect, SavedState
from ltlpsi_ros.protocol.journal import Entry

_SNAPSHOT_PERIOD = 500  # entries; the journal keeps more for a monitor that starts late


class Outbox:
    def __init__(self) -> None:
        self._effects: list[RobotEffect] = []
        self._entries = 0  # of the journal, since the last snapshot
        self._stored: SavedState | None = None

    @property
    def end(self) -> int:
        """Where the next effect goes, for `insert`."""
        return len(self._effects)

    def emit(self, *effects: RobotEffect) -> None:
        self._effects += effects

    def insert(self, place: int, effect: RobotEffect) -> None:
        self._effects.insert(place, effect)

    def take_snapshot_turn(self) -> bool:
        """Count this batch's entries, once. Say whether it is time for a snapshot."""
        self._entries += sum(isinstance(effect, Entry) for effect in self._effects)
        if self._entries < _SNAPSHOT_PERIOD:
            return False
        self._entries = 0
        return True

    def hand_over(self, state: SavedState) -> list[RobotEffect]:
        """The effects, after the state that they rest on if that has changed."""
        effects = self._effects
        if state != self._stored:
            effects.insert(0, state)
        self._effects = []
        self._stored = state
        return effects
