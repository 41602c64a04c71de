"""The plan that a robot keeps beside its facts, so that a restart disturbs nothing.

It is the planner's own classes, field by field. So only the very code that wrote it reads it.
"""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

_PACKAGES = ('logic', 'model', 'planning', 'protocol')  # that give the plan its meaning


@cache
def stamp() -> str:
    root = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for path in sorted(path for name in _PACKAGES for path in (root / name).rglob('*.py')):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def encode(value: object) -> str:
    return json.dumps(value, default=_plain, check_circular=False)


def decode(text: str, hint: Any) -> Any:
    return _typed(json.loads(text), hint)


def _plain(value: Any) -> object:
    if isinstance(value, frozenset):
        return sorted(value)
    kind: type = type(value)
    return {name: getattr(value, name) for name in _hints(kind)}


@cache
def _hints(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)


def _typed(data: Any, hint: Any) -> Any:
    origin = get_origin(hint)
    arguments = get_args(hint)
    if dataclasses.is_dataclass(hint) and isinstance(hint, type):
        return hint(**{name: _typed(value, _hints(hint)[name]) for name, value in data.items()})
    if origin is Mapping:
        return {key: _typed(value, arguments[1]) for key, value in data.items()}
    if origin in (tuple, frozenset):
        return origin(_typed(item, arguments[0]) for item in data)
    return _typed(data, arguments[0]) if arguments and data is not None else data
