"""The places that robots hold, on the allocator's disk. The files are laid out as a robot's are.

`state` has the fields of `StoredPlaces`. Damaged files count as none: a new allocator then waits to
hear every robot.
"""

from pathlib import Path

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.scenario.canonical import state_key
from ltlpsi_ros.storage import state_file
from ltlpsi_ros.storage.rotating import RotatingFiles
from ltlpsi_ros.traffic.messages import StoredPlaces

VERSION = 1


class PlaceStore:
    def __init__(self, folder: Path, scenario: Scenario) -> None:
        """Reads `stored`. Raises InputError."""
        self._files = RotatingFiles(folder, f'allocator-places-{state_key(scenario)}', VERSION)
        latest = self._files.latest
        self.stored: StoredPlaces | None = latest and state_file.typed(
            latest['state'], StoredPlaces
        )
        self.trouble = ''  # why the last could not be saved

    def save(self, places: StoredPlaces) -> None:
        try:
            self._files.write(lambda serial: state_file.encode(serial, places, VERSION))
            self.trouble = ''
        except OSError as error:
            self.trouble = f'cannot write to {self._files.pattern}: {error.strerror}'
