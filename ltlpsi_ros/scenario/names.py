"""Checks on names that refer to something declared elsewhere."""

from collections.abc import Collection, Sequence

from ltlpsi_ros.errors import unknown
from ltlpsi_ros.scenario.shapes import DataError, Key


def check_name(kind: str, name: str, known: Collection[str], *keys: Key) -> None:
    if name not in known:
        raise DataError(unknown(kind, name, known), *keys)


def check_names(kind: str, names: Sequence[str], known: Collection[str], *keys: Key) -> None:
    """Each is known, and none is there twice."""
    seen = set()
    for i, name in enumerate(names):
        check_name(kind, name, known, *keys, i)
        if name in seen:
            raise DataError(f"{kind} '{name}' is given twice", *keys, i)
        seen.add(name)
