"""Even out the blanks that YAML heeds but an editor does not show. Lines keep their numbers."""

import re
from collections.abc import Callable
from typing import TypeVar

from ltlpsi_ros.errors import InputError

T = TypeVar('T')

_NO_BREAK_SPACE = '\xa0'
# Marks of no width, or of direction.
_INVISIBLE = r'[\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]+'
_ODD_SPACE = rf'[{_NO_BREAK_SPACE}\u2000-\u200a\u202f\u205f\u3000]'
# Tried only from the first blank of a run, which keeps the time linear.
_TRAILING = re.compile(r'[ \t](?<![ \t].)[ \t]*(?=\n)')


def trim(text: str) -> str:
    """Without blanks at the end of a line or of the text, or invisible marks before a line.

    A no-break space becomes a space, since a web page indents with those.
    """
    text = text.replace(_NO_BREAK_SPACE, ' ')
    # Such a mark would make an unknown key of `negate`, and a map's unknown keys are passed over.
    text = re.sub(f'\n{_INVISIBLE}', '\n', f'\n{text}')[1:]
    return _TRAILING.sub('', text.rstrip(' \t\n'))


def plain(text: str) -> str:
    """With no-break, narrow and wide spaces as plain ones, and without invisible marks."""
    return re.sub(_ODD_SPACE, ' ', re.sub(_INVISIBLE, '', text))


def with_any_spaces(read: Callable[[str], T], text: str) -> T:
    """Read `text`, and if that fails, read it made `plain`.

    Not plain at once: in a value a wide space may follow a colon, where a plain one may not, and
    the name of a level counts towards the key of a stored state.
    """
    try:
        return read(text)
    except InputError:
        if (evened := plain(text)) == text:
            raise
    return read(evened)
