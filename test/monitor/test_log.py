"""Writing run logs, and reading them whole, cut off or damaged."""

import json
import random

import pytest

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.monitor import log
from ltlpsi_ros.monitor.log import LogWriter, read_log
from support.file_forms import SAVED, damage

LINES = [
    {'type': 'start', 'version': 1, 'clock': 'simulated', 'name': 'küche {1}', 'events': True},
    {'type': 'step', 't': 0, 'states': {'no': {'motion': 'küche'}}, 'assignment': {'no': ['1']}},
    {'type': 'step', 't': 1e-05, 'states': {'no': {'motion': 'küche->12'}}, 'abort': False},
    {'type': 'change', 't': 7.5, 'robot': 'no', 'fail': ['camera'], 'mood': None},
    {'type': 'weather', 'rain': [1, {'mm': -2}]},
    {'type': 'response', 't': 7.5, 'robot': 'no', 'outcome': 'infeasible', 'reason': 'a "}" b'},
    {'type': 'end', 't': 52.4, 'status': 'infeasible'},
]
TEXT = ''.join(json.dumps(line, ensure_ascii=False) + '\n' for line in LINES)


@pytest.fixture
def path(tmp_path):
    return tmp_path / 'run.jsonl'


def write(path, lines, append=False):
    with LogWriter(path, append) as writer:
        for line in lines:
            writer.write(line)


def test_each_line_can_be_read_as_soon_as_it_is_written(path):
    path.write_text('an older log')
    with LogWriter(path) as writer:
        for count, line in enumerate(LINES, 1):
            writer.write(line)
            assert read_log(path) == LINES[:count]


@pytest.mark.parametrize('form', SAVED)
def test_however_it_was_saved_a_log_is_the_same(path, form):
    path.write_bytes(SAVED[form](TEXT))
    assert read_log(path) == LINES


def test_quoted_numbers_and_bare_names_are_read_as_meant(path):
    path.write_text(TEXT.replace('7.5', '"7.5"').replace('["1"]', '[1]'), encoding='utf-8')
    assert read_log(path) == LINES


@pytest.mark.parametrize('tail', [b'', b'\0' * 8])
def test_a_log_cut_at_any_byte_is_read_up_to_its_last_whole_line(path, tail):
    write(path, LINES)
    whole = path.read_bytes()
    ends = [i for i, byte in enumerate(whole) if byte == ord('\n')]
    for size in range(ends[0], len(whole)):
        path.write_bytes(whole[:size] + tail)
        assert read_log(path) == LINES[: sum(end <= size for end in ends)], size


@pytest.mark.parametrize('encoding', ['utf-8', 'utf-16'])
def test_a_log_cut_at_any_character_and_saved_again_is_read_likewise(path, encoding):
    ends = [i for i, char in enumerate(TEXT) if char == '\n']
    for size in range(ends[0], len(TEXT)):
        path.write_bytes(TEXT[:size].encode(encoding))
        assert read_log(path) == LINES[: sum(end <= size for end in ends)], size


@pytest.mark.parametrize(('lost', 'kept'), [(0, 3), (1, 3), (2, 2), (30, 2)])
def test_appending_to_a_cut_log_leaves_no_broken_line(path, lost, kept):
    write(path, LINES[:3])
    path.write_bytes(path.read_bytes()[: -lost or None])
    write(path, LINES[3:], append=True)
    assert read_log(path) == LINES[:kept] + LINES[3:]


@pytest.mark.parametrize(
    ('right', 'wrong', 'message'),
    [
        (TEXT, '', ': the log is empty'),
        (TEXT, TEXT[:20], ': the log is empty, or was cut off in its first line'),
        (TEXT, 'version: 1\n', ':1: not a line of a run log'),
        ('"start"', '"begin"', ':1: a run log begins with a line of type start'),
        ('"version": 1', '"version": 2', ':1: version: expected a whole number from 1 to 1'),
        ('"t": 0,', '', ":2: 't' is missing"),
        ('"t": 0,', '"t": NaN,', ':2: NaN is not a number'),
        ('"t": 0,', '"t": 0, "t": 1,', ':2: t: this key is given twice'),
        ('"abort": false}', '"abort": fal', ':3: not a line of a run log'),
        ('["camera"]', '{}', ':4: fail: expected a list of names'),
        ('[1, {', '[' * 100_000, ':5: the line is nested too deeply'),
        (
            '"outcome": "infeasible"',
            '"outcome": "storred"',
            ":6: outcome: unknown outcome 'storred'",
        ),
        ('52.4', '5', ':7: t: time runs backwards'),
        ('"infeasible"}\n', '"infeasible"},\n', ':7: not a line of a run log'),
        ('"infeasible"}\n', '"infeasible",}\n', ':7: not a line of a run log'),
    ],
    ids=lambda value: value[:24],
)
def test_a_wrong_log_is_refused_with_its_line_and_cause(path, right, wrong, message):
    assert TEXT.count(right) == 1
    path.write_text(TEXT.replace(right, wrong), encoding='utf-8')
    with pytest.raises(InputError) as caught:
        read_log(path)
    assert str(caught.value).startswith(f'{path}{message}')


def test_a_damaged_log_is_read_or_refused(path):
    refused = 0
    for seed in range(1000):
        path.write_text(damage(TEXT, random.Random(seed)), encoding='utf-8')
        try:
            assert read_log(path)[0]['type'] == 'start', seed
        except InputError as error:
            assert str(error).startswith(f'{path}:'), seed
            refused += 1
    assert 100 < refused < 900


def test_a_log_past_the_size_limit_is_refused(path, monkeypatch):
    monkeypatch.setattr(log, 'MOST_LOG_MIB', 1)
    path.write_text(TEXT + ' ' * 2**20, encoding='utf-8')
    with pytest.raises(InputError, match='larger than the limit of 1 MiB'):
        read_log(path)


@pytest.mark.parametrize('append', [False, True])
@pytest.mark.parametrize(
    ('name', 'cause'),
    [('missing/run.jsonl', 'No such file'), ('.', 'Is a directory'), ('/dev/full', 'No space')],
)
def test_a_log_that_cannot_be_written_is_reported_on_opening(tmp_path, name, cause, append):
    with pytest.raises(InputError, match=f'cannot write the log: {cause}'):
        LogWriter(tmp_path / name, append)


def test_a_log_does_not_overwrite_a_scenario(tmp_path):
    (tmp_path / 'lab.yaml').write_text('version: 1')
    with pytest.raises(InputError, match='would overwrite a scenario'):
        LogWriter(tmp_path / 'lab.yaml')
    assert (tmp_path / 'lab.yaml').read_text() == 'version: 1'
