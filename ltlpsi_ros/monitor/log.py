"""The run log: one JSON object a line."""

import itertools
import json
import mmap
import os
from pathlib import Path
from typing import Any

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.job_states import STATES
from ltlpsi_ros.scenario.schema import CHANGE_FIELDS, NAME
from ltlpsi_ros.scenario.shapes import (
    Choice,
    DataError,
    Field,
    Flag,
    Items,
    Number,
    Record,
    Table,
    Text,
)
from ltlpsi_ros.scenario.text import read_text

Line = dict[str, Any]

VERSION = 1
MOST_LOG_MIB = 256
FATAL = ('infeasible', 'violated')  # the statuses of a task that is not on course

_INPUT_SUFFIXES = ('.yaml', '.yml', '.map')
_OUTCOMES = ('stored', 'replanned', 'reallocated', 'resynthesized', 'infeasible')
_STATUSES = ('satisfied', 'running', *FATAL)
_ROBOT = Field(NAME, required=True)
_REASON = Field(Text(most=1_000_000))


def timed(**fields: Field) -> Record:
    """The shape of a line with a time and these fields."""
    return Record({'t': Field(Number(least=0), required=True), **fields}, extensible=True)


_TYPED = Record({'type': Field(Text(), required=True)}, extensible=True)
_SHAPES = {
    'start': Record(
        {
            'version': Field(Number(VERSION, VERSION, whole=True), required=True),
            'name': Field(Text()),
        },
        extensible=True,
    ),
    'step': timed(
        states=Field(Table(NAME, Table(NAME, Text()))),
        assignment=Field(Table(NAME, Items(NAME))),
        abort=Field(Flag()),
    ),
    'change': timed(robot=_ROBOT, detected=Field(Flag()), **CHANGE_FIELDS),
    'response': timed(
        robot=_ROBOT,
        outcome=Field(Choice('outcome', _OUTCOMES), required=True),
        reason=_REASON,
        reassigned=Field(Items(NAME)),
        replanned=Field(Items(NAME)),
        compute_ms=Field(Number(least=0)),
    ),
    'job': timed(
        job=Field(Text(), required=True),
        state=Field(Choice('state', STATES), required=True),
        assignment=Field(Table(NAME, Items(NAME))),
        reason=_REASON,
    ),
    'held': timed(robot=_ROBOT, reason=Field(Text(most=1_000_000), required=True)),
    'violation': timed(reason=_REASON, job=Field(Text())),
    'end': timed(status=Field(Choice('status', _STATUSES), required=True), reason=_REASON),
}


class LogWriter:
    """Writes each line through at once, so that a crash loses at most the line under way."""

    def __init__(self, path: str | os.PathLike[str], append: bool = False) -> None:
        self._path = Path(path)
        if self._path.suffix in _INPUT_SUFFIXES and os.path.isfile(path):
            raise InputError(f'{path}: the log would overwrite a scenario or a map; rename the log')
        try:
            if append and self._path.is_file():
                _mend(self._path)
            self._file = self._path.open('ab' if append else 'wb', buffering=0)
            self._file.write(b'')  # a full device refuses even this
        except OSError as error:
            raise self._unwritable(error) from None

    def write(self, line: Line) -> None:
        rest = json.dumps(line).encode() + b'\n'
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except BrokenPipeError:
            raise  # the reader has seen enough, which is not bad input
        except OSError as error:
            raise self._unwritable(error) from None

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> 'LogWriter':
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f'{self._path}: cannot write the log: {error.strerror}')


def _mend(path: Path) -> None:
    """Finish a last line that lacks only its line end, and drop one that lacks more."""
    with path.open('r+b') as file:
        if not file.seek(0, os.SEEK_END):
            return
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            start = content.rfind(b'\n') + 1
            last = content[start:]
        try:
            json.loads(last)
        except (ValueError, RecursionError):
            file.truncate(start)
        else:
            file.write(b'\n')


def keep_as_old(path: Path) -> Path:
    """Rename a log, which takes no room on the disk, and give its new name."""
    names = (Path(f'{path}.old{n}') for n in itertools.chain([''], itertools.count(2)))
    kept = next(name for name in names if not os.path.lexists(name))
    try:
        return path.rename(kept)
    except OSError as error:
        raise InputError(f'{path}: cannot rename it to {kept.name}: {error.strerror}') from None


def parts(lines: list[Line]) -> list[list[Line]]:
    """A run that is resumed with another scenario has a `start` line of its own."""
    starts = [i for i, line in enumerate(lines) if line['type'] == 'start']
    return [lines[first:end] for first, end in itertools.pairwise([*starts, len(lines)])]


def read_log(path: str | os.PathLike[str]) -> list[Line]:
    """The lines of a log, up to the place where it was cut off, if it was."""
    text = read_text(Path(path), MOST_LOG_MIB)
    rows = text.rstrip('\0').rstrip().split('\n')  # a power cut can end a log with zeros
    lines: list[Line] = []
    now = 0.0
    for number, row in enumerate(rows, 1):
        if not row.strip():
            continue
        try:
            line = _read_line(row, is_first=not lines)
            if line['type'] in _SHAPES and line['type'] != 'start':
                if line['t'] < now:
                    raise DataError(f'time runs backwards, from {now} to {line["t"]}', 't')
                now = line['t']
        except json.JSONDecodeError as error:
            if number == len(rows) and _is_cut_off(error):
                break
            raise InputError(
                f'{path}:{number}: not a line of a run log, which is one JSON object '
                f'({error.msg}: column {error.colno})'
            ) from None
        except RecursionError:
            raise InputError(f'{path}:{number}: the line is nested too deeply') from None
        except ValueError as error:
            raise InputError(f'{path}:{number}: {error}') from None
        lines.append(line)
    if not lines:
        raise InputError(f'{path}: the log is empty, or was cut off in its first line')
    return lines


def _is_cut_off(error: json.JSONDecodeError) -> bool:
    """Whether the text lacks the end of an object, and is not merely a whole line with a flaw."""
    if not error.doc.lstrip().startswith('{') or error.msg == 'Extra data':
        return False
    is_open = error.pos == len(error.doc) or error.msg.startswith('Unterminated')
    return is_open or not error.doc.endswith('}')


def _read_line(row: str, is_first: bool) -> Line:
    line = _TYPED.read(_DECODER.decode(row))
    if is_first and line['type'] != 'start':
        raise DataError('a run log begins with a line of type start')
    return _SHAPES.get(line['type'], _TYPED).read(line)


def _refuse_repeats(pairs: list[tuple[str, Any]]) -> Line:
    line: Line = {}
    for key, value in pairs:
        if key in line:
            raise DataError('this key is given twice', key)
        line[key] = value
    return line


def _refuse_constant(name: str) -> None:
    raise DataError(f'{name} is not a number that JSON allows')


_DECODER = json.JSONDecoder(object_pairs_hook=_refuse_repeats, parse_constant=_refuse_constant)
