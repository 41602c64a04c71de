"""A robot's saved on disk.

It is written to two files in turn, each time with a checksum and a serial number, so a crash in the
middle leaves the one before. Waiting for the disk would take longer than a whole reallocation, so
a third copy, which also outlasts a power cut, follows on another thread.
"""

import contextlib
import hashlib
import os
import struct
import threading
import time
from pathlib import Path

from rclpy.serialization import deserialize_message, serialize_message

from ltlpsi_ros import msg
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.protocol.effects import SavedState
from ltlpsi_ros.ros.transport.conversions import from_ros, to_ros

_HEADER = struct.Struct('<16sQQ')  # checksum, serial number, length of the `SavedState` message
_SYNC_PERIOD = 1.0  # real seconds


class Store:
    """Each robot and scenario has files of its own, so no saved is read into another task."""

    def __init__(self, folder: str, robot: str, fingerprint: str) -> None:
        """Reads `saved`, the last that was saved. Raises InputError."""
        self.folder = Path(folder).expanduser()
        self._paths = [self.folder / f'{robot}-{fingerprint}.{turn}' for turn in range(3)]
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            for path in self._paths:
                path.open('ab').close()
            contents = [path.read_bytes() for path in self._paths]
        except OSError as error:
            raise InputError(f'{folder}: cannot write to state_dir: {error.strerror}') from None
        self._serial, body = max(map(_unpack, contents))
        if any(contents) and not body:
            raise InputError(
                f'{self._paths[0].with_suffix(".*")} are damaged, or from another version. '
                'Delete them to start this robot afresh, and publish its faults again'
            )
        self.saved = from_ros(deserialize_message(body, msg.Memory), SavedState) if body else None
        self._content = b''
        self._fresh = threading.Event()
        threading.Thread(target=self._sync, daemon=True).start()

    def save(self, saved: SavedState) -> None:
        """Raises OSError."""
        serial, body = self._serial + 1, serialize_message(to_ros(saved, msg.Memory))
        self._content = _HEADER.pack(_checksum(serial, body), serial, len(body)) + body
        with self._paths[serial % 2].open('r+b') as file:
            file.write(self._content)
        self._serial, self.saved = serial, saved
        self._fresh.set()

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


def _unpack(content: bytes) -> tuple[int, bytes]:
    if len(content) > _HEADER.size:
        checksum, serial, length = _HEADER.unpack_from(content)
        body = content[_HEADER.size :][:length]
        if checksum == _checksum(serial, body):
            return serial, body
    return 0, b''


def _checksum(serial: int, body: bytes) -> bytes:
    layout = f'{serial} {msg.Memory.get_fields_and_field_types()}'.encode()
    return hashlib.blake2b(layout + body, digest_size=16).digest()
