"""A robot's saved state on disk."""

from pathlib import Path

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.effects import SavedState
from ltlpsi_ros.scenario.canonical import state_key
from ltlpsi_ros.storage import state_file
from ltlpsi_ros.storage.rotating import RotatingFiles


class Store:
    """Each robot and scenario has files of its own, so no state is read into another task."""

    def __init__(self, folder: str, robot: str, scenario: Scenario) -> None:
        """Reads `saved`, the last state that was saved. Raises InputError."""
        self.folder = Path(folder).expanduser()
        stem = f'{robot}-{state_key(scenario)}'
        self._files = files = RotatingFiles(self.folder, stem, state_file.VERSION)
        if files.damaged:
            raise InputError(
                f'{files.pattern} are damaged. '
                'Delete them to start this robot afresh, and publish its faults again'
            )
        latest = files.latest
        self.saved: SavedState | None = latest and state_file.decode(latest, scenario.task)

    def save(self, saved: SavedState) -> None:
        """Raises OSError."""
        self._files.write(lambda serial: state_file.encode(serial, saved))
        self.saved = saved
