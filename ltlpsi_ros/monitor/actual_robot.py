"""A robot as its journal has it, and the changes that bring the run log into step with that.

The two part ways when entries are missed, and when the allocator gives a robot up: it goes on
existing, though the log has it as away and at rest.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.history import difference
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.journal import Changed, Snapshot
from ltlpsi_ros.protocol.messages import Status, Ticket

_EARLIER = 'it was found earlier'


class ActualRobot:
    """It only reads `logged`, which is the same robot as the log has it."""

    def __init__(self, scenario: Scenario, logged: RobotModel) -> None:
        self._scenario = scenario
        self._logged = logged
        self._model = RobotModel(scenario, logged.name)
        self._no_ticket = Ticket(logged.name, 0)

    @property
    def at_rest(self) -> bool:
        return self._model.at_rest

    @property
    def in_step(self) -> bool:
        """Whether the log has it where it is."""
        return self._logged.present and self._logged.states == self._model.states

    @property
    def in_known_states(self) -> bool:
        """False in a state that a missed change has added."""
        capabilities = self._model.capabilities.values()
        return all(capability.has(capability.state) for capability in capabilities)

    def move(self, states: Mapping[str, str]) -> dict[str, str]:
        """Return the states, without those of capabilities that a missed change has added."""
        capabilities = self._model.capabilities
        known = {name: state for name, state in states.items() if name in capabilities}
        for name, state in known.items():
            capabilities[name].enter(state)
        return known

    def change(self, change: Change, detected: bool) -> None:
        self._model.apply(self._model.applicable(change), detected)

    def take_status(self, status: Status) -> None:
        self._model.present = status.present
        capabilities = self._model.capabilities
        for name, state in status.states.items():
            if name in capabilities and capabilities[name].has(state):
                capabilities[name].enter(state)

    def take_snapshot(self, snapshot: Snapshot) -> Iterator[Changed]:
        """Make the changes that it has and that were missed: the users', then the detected ones."""
        model = self._model
        true = RobotModel(self._scenario, model.name)
        true.apply(snapshot.history)
        by_users = difference(model.restored(), true)
        if model.present and not true.present:
            by_users = replace(by_users, leave=True, position=snapshot.states)
        if by_users != Change():
            model.apply(by_users)
            yield Changed(self._no_ticket, by_users, False, _EARLIER)
        true.apply(snapshot.suspension, detected=True)
        detected = difference(model, true)
        if detected != Change():
            model.apply(detected, detected=True)
            yield Changed(self._no_ticket, detected, True, _EARLIER)

    def correct_presence(self, is_lost: bool) -> Changed | None:
        """The change for a log that has it in the team when it is not, or the other way round."""
        in_team = self._model.present and not is_lost
        if in_team == self._logged.present:
            return None
        if in_team:
            return self._rejoin('it is back')
        cause = 'it is silent' if self._model.present else 'unrecorded'
        return Changed(self._no_ticket, Change(leave=True), True, cause)

    def correct_position(self) -> Changed | None:
        """The change for a log that has it in the team, but elsewhere."""
        if self._logged.present and not self.in_step:
            return self._rejoin('some of its moves went unrecorded')
        return None

    def _rejoin(self, cause: str) -> Changed:
        position = {
            name: capability.origin
            for name, capability in self._model.capabilities.items()
            if name in self._logged.capabilities
        }
        return Changed(self._no_ticket, Change(join=True, position=position), True, cause)
