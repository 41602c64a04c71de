"""A robot's memory on disk: a checksum and one serialized `Memory` message."""

import hashlib
import os
from pathlib import Path

from rclpy.serialization import deserialize_message, serialize_message

from ltlpsi_ros import msg
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.nodes.conversions import from_ros, to_ros
from ltlpsi_ros.protocol.effects import Memory

_DIGEST_SIZE = 16


class Store:
    """Each robot and scenario has a file of its own, so no memory is read into another task."""

    def __init__(self, folder: str, robot: str, fingerprint: str) -> None:
        self.path = Path(folder).expanduser() / f'{robot}-{fingerprint}.memory'
        self._draft = self.path.with_suffix('.draft')
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._draft.touch()
            self._draft.unlink()
        except OSError as error:
            raise InputError(f'{folder}: cannot write to state_dir: {error.strerror}') from None

    def load(self) -> Memory | None:
        try:
            content = self.path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f'{self.path}: cannot read it: {error.strerror}') from None
        digest, body = content[:_DIGEST_SIZE], content[_DIGEST_SIZE:]
        if digest != _digest(body):
            raise InputError(
                f'{self.path} is damaged, or from another version. Delete it to start this robot '
                'afresh, and publish its faults again')
        return from_ros(deserialize_message(body, msg.Memory), Memory)

    def save(self, memory: Memory) -> None:
        """The file is whole at every moment, also through a power cut. Raises OSError."""
        body = serialize_message(to_ros(memory, msg.Memory))
        with self._draft.open('wb') as file:
            file.write(_digest(body) + body)
            file.flush()
            os.fsync(file.fileno())
        self._draft.replace(self.path)


def _digest(body: bytes) -> bytes:
    layout = repr(msg.Memory.get_fields_and_field_types()).encode()
    return hashlib.blake2b(layout + body, digest_size=_DIGEST_SIZE).digest()
