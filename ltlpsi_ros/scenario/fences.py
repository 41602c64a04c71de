"""Explain the failure of a file that was pasted together with its Markdown code fence."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.scenario.shapes import brief

# On a line of its own, or stuck to the end of the last line that was copied.
_FENCE = re.compile(r'^(?P<before>[ \t>]*|[^#`\n]*(?=```$))(?P<fence>(```|~~~).*)', re.MULTILINE)
_KEY_WITH_VALUE = re.compile(r'^[^#\n]*?:[ \t]+\S', re.MULTILINE)


@contextmanager
def blaming_fences(text: str, path: Path) -> Iterator[None]:
    """Name the fence, if there is one, in place of whatever error it led to.

    Only a file that fails is looked at, so a fence within a description does no harm.
    """
    try:
        yield
    except InputError as error:
        if message := _explain(text, path, str(error)):
            raise InputError(message) from None
        raise


def _explain(text: str, path: Path, problem: str) -> str:
    fences = list(_numbered(text))
    first_key = _KEY_WITH_VALUE.search(text)

    def is_stray(line: int, found: re.Match[str]) -> bool:
        # An indented one may be part of a value, and is then to blame only if the error shows it.
        return (
            not found['before']
            or not first_key
            or found.start() < first_key.start()
            or problem.startswith(f'{path}:{line}:')
            or (len(fences) == 1 and found['fence'] in problem)
        )

    stray = [(line, found) for line, found in fences if is_stray(line, found)]
    if not stray:
        return ''
    line, found = stray[0]
    # A closing fence is indented like its opening one.
    others = [n for n, fence in fences if n > line and fence['before'] == found['before']]
    if not others:
        advice = 'delete it, and any text that was copied with it'
    elif len(others) == 1:
        advice = f'delete it, the one on line {others[0]}, and any text before and after the two'
    else:
        advice = 'delete the fences, and keep only the block that belongs in this file'
    return f"{path}:{line}: '{brief(found['fence'].rstrip())}' is a Markdown code fence; {advice}"


def _numbered(text: str) -> Iterator[tuple[int, re.Match[str]]]:
    line = 1
    counted = 0
    for found in _FENCE.finditer(text):
        line += text.count('\n', counted, found.start())
        counted = found.start()
        yield line, found
