"""A robot's memory on disk.

It is written to two files in turn, each time with a checksum and a serial number, so a crash or a
power cut in the middle leaves the one before. Writing in place spares the file system's journal,
which would take longer than the planning does.
"""

import hashlib
import os
import struct
from pathlib import Path

from rclpy.serialization import deserialize_message, serialize_message

from ltlpsi_ros import msg
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.nodes.conversions import from_ros, to_ros
from ltlpsi_ros.protocol.effects import Memory

_HEADER = struct.Struct('<16sQQ')  # checksum, serial number, length of the `Memory` message


class Store:
    """Each robot and scenario has files of its own, so no memory is read into another task."""

    def __init__(self, folder: str, robot: str, fingerprint: str) -> None:
        """Reads `memory`, the last that was saved. Raises InputError."""
        self.folder = Path(folder).expanduser()
        self._paths = [self.folder / f'{robot}-{fingerprint}.{turn}' for turn in (0, 1)]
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
                f'{self._paths[0]} and {self._paths[1].name} are damaged, or from another version. '
                'Delete them to start this robot afresh, and publish its faults again')
        self.memory = from_ros(deserialize_message(body, msg.Memory), Memory) if body else None

    def save(self, memory: Memory) -> None:
        """Raises OSError."""
        serial, body = self._serial + 1, serialize_message(to_ros(memory, msg.Memory))
        with self._paths[serial % 2].open('r+b') as file:
            file.write(_HEADER.pack(_checksum(serial, body), serial, len(body)) + body)
            file.flush()
            os.fdatasync(file.fileno())
        self._serial, self.memory = serial, memory


def _unpack(content: bytes) -> tuple[int, bytes]:
    if len(content) > _HEADER.size:
        checksum, serial, length = _HEADER.unpack_from(content)
        body = content[_HEADER.size:][:length]
        if checksum == _checksum(serial, body):
            return serial, body
    return 0, b''


def _checksum(serial: int, body: bytes) -> bytes:
    layout = f'{serial} {msg.Memory.get_fields_and_field_types()}'.encode()
    return hashlib.blake2b(layout + body, digest_size=16).digest()
