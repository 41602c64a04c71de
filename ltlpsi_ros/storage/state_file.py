"""The content of a state file: a line of JSON, and a line with its checksum.

Every version keeps those two lines and the keys `version` and `serial`, so that a release can tell
a later one's file from a damaged one. `state` has the fields of `SavedState`. To change any of
them, raise VERSION and have `unpack` bring the data of earlier versions up to date.
"""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from typing import Any, get_args, get_origin, get_type_hints

from ltlpsi_ros.protocol.effects import SavedState
from ltlpsi_ros.storage.unnumbered import read_unnumbered

VERSION = 1


def encode(serial: int, state: SavedState) -> bytes:
    record = {'version': VERSION, 'serial': serial, 'state': state}
    line = json.dumps(record, default=lambda v: sorted(v) if isinstance(v, frozenset) else vars(v))
    return f'{line}\n{hashlib.sha256(line.encode()).hexdigest()}\n'.encode()


def unpack(content: bytes) -> Any:
    """A file's `version`, `serial` and `state` as plain data, or None if it is not whole."""
    line, _, rest = content.partition(b'\n')
    whole = rest.startswith(hashlib.sha256(line).hexdigest().encode())
    return json.loads(line) if whole else read_unnumbered(content)


def decode(data: Any, hint: Any = SavedState) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if dataclasses.is_dataclass(hint) and isinstance(hint, type):
        hints = get_type_hints(hint)
        return hint(**{name: decode(value, hints[name]) for name, value in data.items()})
    if origin is Mapping:
        return {key: decode(value, arguments[1]) for key, value in data.items()}
    if origin in (tuple, frozenset):
        return origin(decode(item, arguments[0]) for item in data)
    return decode(data, arguments[0]) if arguments and data is not None else data
