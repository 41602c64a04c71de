"""The error for bad input, from a file, a command line or a topic."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_NAMES_LISTED = 12
_LONGEST_NAME_SHOWN = 100


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the place."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, and offer the nearest valid name."""
    names = sorted(known)
    folded = {each.casefold(): each for each in names}
    if len(name) > _LONGEST_NAME_SHOWN:
        name = name[:_LONGEST_NAME_SHOWN] + '...'
    if nearest := get_close_matches(name.casefold(), folded, n=1):
        return f"unknown {kind} '{name}'; did you mean '{folded[nearest[0]]}'?"
    listed = ', '.join(names[:_MOST_NAMES_LISTED]) + (', ...' * (len(names) > _MOST_NAMES_LISTED))
    return f"unknown {kind} '{name}'; known: {listed or 'none'}"
