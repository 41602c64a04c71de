"""The error for bad input, from a file, a command line or a topic; and words for messages."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

_MOST_NAMES_LISTED = 12
_MOST_NAMED = 3
_LONGEST_NAME_SHOWN = 100


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the place."""


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f'{noun}s'


def some_of(names: Sequence[str]) -> str:
    """The first few, and how many more there are."""
    more = len(names) - _MOST_NAMED
    first = ', '.join(names[:_MOST_NAMED])
    return f'{first} and {more:,} more' if more > 0 else first


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, and offer the nearest valid name."""
    names = sorted(known)
    folded = {valid.casefold(): valid for valid in names}
    if len(name) > _LONGEST_NAME_SHOWN:
        name = name[:_LONGEST_NAME_SHOWN] + '...'
    if nearest := get_close_matches(name.casefold(), folded, n=1):
        return f"unknown {kind} '{name}'; did you mean '{folded[nearest[0]]}'?"
    listed = ', '.join(names[:_MOST_NAMES_LISTED])
    if len(names) > _MOST_NAMES_LISTED:
        listed += ', ...'
    return f"unknown {kind} '{name}'; known: {listed or 'none'}"
