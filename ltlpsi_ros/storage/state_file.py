"""The content of a state file: a line of JSON, and a line with its checksum.

Every version keeps those two lines and the keys `version` and `serial`, so that a release can tell
a later one's file from a damaged one. `state` has the fields of `SavedState`. To change any of
them, raise VERSION and have `decode` bring the data of earlier versions up to date.
"""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.protocol.effects import SavedState
from ltlpsi_ros.storage.unnumbered import read_unnumbered
from ltlpsi_ros.storage.whole_automaton import upgrade

VERSION = 5  # what it adds to version 2 has defaults


def encode(serial: int, state: object, version: int = 0) -> bytes:
    """With a `version`, a state of another kind than a robot's."""
    record = {'version': version or VERSION, 'serial': serial, 'state': state}
    line = json.dumps(record, default=_plain, check_circular=False)
    return f'{line}\n{hashlib.sha256(line.encode()).hexdigest()}\n'.encode()


def _plain(value: Any) -> object:
    if isinstance(value, frozenset):
        return sorted(value)
    kind: type = type(value)
    return {name: getattr(value, name) for name in _field_names(kind)}


@cache
def _field_names(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


def unpack(content: bytes) -> Any:
    """A file's `version`, `serial` and `state` as plain data, or None if it is not whole."""
    line, _, rest = content.partition(b'\n')
    whole = rest.startswith(hashlib.sha256(line).hexdigest().encode())
    return json.loads(line) if whole else read_unnumbered(content)


def decode(record: Any, task: Task) -> SavedState:
    data = upgrade(record['state'], task) if record['version'] == 1 else record['state']
    state: SavedState = typed(data, SavedState)
    return state


def typed(data: Any, hint: Any) -> Any:
    """Plain data as the dataclass, or other type, that it was written from."""
    origin, arguments = get_origin(hint), get_args(hint)
    if dataclasses.is_dataclass(hint) and isinstance(hint, type):
        hints = get_type_hints(hint)
        return hint(**{name: typed(value, hints[name]) for name, value in data.items()})
    if origin is Mapping:
        return {key: typed(value, arguments[1]) for key, value in data.items()}
    if origin in (tuple, frozenset):
        return origin(typed(item, arguments[0]) for item in data)
    return typed(data, arguments[0]) if arguments and data is not None else data
