"""A robot's saved state, through crashes, power cuts and other versions."""

import shutil
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ltlpsi_ros import load_scenario
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.protocol.effects import SavedState
from ltlpsi_ros.protocol.messages import Report
from ltlpsi_ros.storage import state_file
from ltlpsi_ros.storage.store import Store
from support.random_values import values
from support.sketches import sketch

WAREHOUSE = load_scenario('warehouse')
REPORT = Report(3, 0, 0, 0, frozenset(), (), frozenset())
DOCKED = SavedState((), {'motion': 'dock'}, REPORT, 0, (), 0, 0, None, ())


def store(folder, scenario=WAREHOUSE):
    return Store(str(folder), 'pink', scenario)


@settings(max_examples=15)
@given(states=st.lists(values(SavedState), min_size=3, max_size=3))
def test_the_store_gives_the_last_whole_state_of_the_same_task(tmp_path_factory, states):
    folder = tmp_path_factory.mktemp('state')
    writer = store(folder)
    for state in states:
        writer.save(state)
        assert store(folder).saved == state
    folder = shutil.copytree(folder, folder / 'crash', ignore=shutil.ignore_patterns('*.[2d]*'))
    older, newer = sorted(folder.glob('pink-*'))
    assert store(folder, sketch('F b_c^1', pink='a')).saved is None
    newer.write_bytes(newer.read_bytes()[:40])
    assert store(folder).saved == states[-2]
    older.write_bytes(b'nonsense')
    with pytest.raises(InputError, match='are damaged'):
        store(folder)


@given(at=st.integers(0, 300), byte=st.integers(0, 255))
def test_a_file_with_any_byte_changed_is_not_taken_for_whole(at, byte):
    content = bytearray(state_file.encode(1, DOCKED))
    unchanged, content[at] = content[at] == byte, byte
    assert (state_file.unpack(bytes(content)) is not None) == unchanged


def test_a_copy_of_the_state_outlasts_a_power_cut(tmp_path):
    store(tmp_path).save(DOCKED)
    [synced] = tmp_path.glob('pink-*.2')
    deadline = time.monotonic() + 60
    while not synced.stat().st_size and time.monotonic() < deadline:
        time.sleep(0.05)
    for unsynced in tmp_path.glob('pink-*.[01]'):
        unsynced.write_bytes(bytes(100))
    assert store(tmp_path).saved == DOCKED


def test_the_state_of_a_later_release_is_refused_and_left_as_it_is(tmp_path, monkeypatch):
    later = state_file.VERSION + 1
    with monkeypatch.context() as patch:
        patch.setattr(state_file, 'VERSION', later)
        store(tmp_path).save(DOCKED)
    [path] = tmp_path.glob('pink-*.1')
    content = path.read_bytes()
    with pytest.raises(InputError, match=f'pink-.* have format version {later}, but this release'):
        store(tmp_path)
    assert path.read_bytes() == content


def test_a_state_dir_that_cannot_be_written_is_refused_at_once(tmp_path):
    (tmp_path / 'file').touch()
    with pytest.raises(InputError, match='cannot write to state_dir'):
        store(tmp_path / 'file' / 'state')
