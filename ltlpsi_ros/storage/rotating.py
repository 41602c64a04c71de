"""A small record on disk that is replaced often.

It is written to two files in turn, each time with a checksum and a serial number, so a crash in the
middle leaves the one before. Waiting for the disk would take longer than a whole reallocation, so
a third copy, which also outlasts a power cut, follows on another thread.
"""

import contextlib
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.storage import state_file

_SYNC_PERIOD = 1.0  # real seconds


class RotatingFiles:
    def __init__(self, folder: Path, stem: str, version: int) -> None:
        """Reads `latest`, the last whole record. Raises InputError, also for a later `version`."""
        self._paths = [folder / f'{stem}.{turn}' for turn in range(3)]
        self.pattern = self._paths[0].with_suffix('.*')
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for path in self._paths:
                path.open('ab').close()
            contents = [path.read_bytes() for path in self._paths]
        except OSError as error:
            raise InputError(f'{folder}: cannot write to state_dir: {error.strerror}') from None
        records = filter(None, map(state_file.unpack, contents))
        self.latest: Any = max(records, key=lambda record: record['serial'], default=None)
        self.damaged = any(contents) and not self.latest
        if self.latest and self.latest['version'] > version:
            raise InputError(
                f'{self.pattern} have format version {self.latest["version"]}, but this release '
                f'reads up to {version}. Run the later release that wrote them'
            )
        self._serial: int = self.latest['serial'] if self.latest else 0
        self._content = b''
        self._fresh = threading.Event()
        self._syncer = threading.Thread(target=self._sync, daemon=True)

    def write(self, encode: Callable[[int], bytes]) -> None:
        """`encode` makes the record with a serial number. Raises OSError."""
        serial = self._serial + 1
        self._content = encode(serial)
        with self._paths[serial % 2].open('r+b') as file:
            file.write(self._content)
            file.truncate()
        self._serial = serial
        self._fresh.set()
        if not self._syncer.is_alive():
            self._syncer.start()

    def _sync(self) -> None:
        draft = self._paths[2].with_suffix('.draft')
        while self._fresh.wait():
            time.sleep(_SYNC_PERIOD)
            self._fresh.clear()
            with contextlib.suppress(OSError):  # `write` reports a disk that is full or gone
                with draft.open('wb') as file:
                    file.write(self._content)
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(self._paths[2])
