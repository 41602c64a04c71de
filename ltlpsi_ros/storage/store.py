"""A robot's saved state on disk.

It is written to two files in turn, each time with a checksum and a serial number, so a crash in the
middle leaves the one before. Waiting for the disk would take longer than a whole reallocation, so
a third copy, which also outlasts a power cut, follows on another thread.
"""

import contextlib
import os
import threading
import time
from pathlib import Path

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.effects import SavedState
from ltlpsi_ros.scenario.canonical import state_key
from ltlpsi_ros.storage import state_file

_SYNC_PERIOD = 1.0  # real seconds


class Store:
    """Each robot and scenario has files of its own, so no state is read into another task."""

    def __init__(self, folder: str, robot: str, scenario: Scenario) -> None:
        """Reads `saved`, the last state that was saved. Raises InputError."""
        self.folder = Path(folder).expanduser()
        key = state_key(scenario)
        self._paths = [self.folder / f'{robot}-{key}.{turn}' for turn in range(3)]
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            for path in self._paths:
                path.open('ab').close()
            contents = [path.read_bytes() for path in self._paths]
        except OSError as error:
            raise InputError(f'{folder}: cannot write to state_dir: {error.strerror}') from None
        records = filter(None, map(state_file.unpack, contents))
        latest = max(records, key=lambda record: record['serial'], default=None)
        files = self._paths[0].with_suffix('.*')
        if any(contents) and not latest:
            raise InputError(
                f'{files} are damaged. '
                'Delete them to start this robot afresh, and publish its faults again'
            )
        if latest and latest['version'] > state_file.VERSION:
            raise InputError(
                f'{files} have format version {latest["version"]}, but this release reads up to '
                f'{state_file.VERSION}. Run the later release that wrote them'
            )
        self._serial: int = latest['serial'] if latest else 0
        self.saved: SavedState | None = latest and state_file.decode(latest, scenario.task)
        self._content = b''
        self._fresh = threading.Event()
        self._syncer = threading.Thread(target=self._sync, daemon=True)

    def save(self, saved: SavedState) -> None:
        """Raises OSError."""
        serial = self._serial + 1
        self._content = state_file.encode(serial, saved)
        with self._paths[serial % 2].open('r+b') as file:
            file.write(self._content)
            file.truncate()
        self._serial, self.saved = serial, saved
        self._fresh.set()
        if not self._syncer.is_alive():
            self._syncer.start()

    def _sync(self) -> None:
        draft = self._paths[2].with_suffix('.draft')
        while self._fresh.wait():
            time.sleep(_SYNC_PERIOD)
            self._fresh.clear()
            with contextlib.suppress(OSError):  # `save` reports a disk that is full or gone
                with draft.open('wb') as file:
                    file.write(self._content)
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(self._paths[2])
