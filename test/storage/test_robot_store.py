"""A robot's saved state: its facts, its cache, and files that cannot be used."""

import contextlib
import shutil
import sqlite3
from dataclasses import replace

import pytest

from ltlpsi_ros import load_scenario
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.protocol.robot.facts import without_plan
from ltlpsi_ros.storage import database, plan_cache
from ltlpsi_ros.storage.robot_store import RobotStore, read_robot
from support import chaos
from support.sketches import sketch
from support.stepped_run import SteppedRun

WAREHOUSE = load_scenario('warehouse')


@pytest.fixture(scope='module')
def saved():
    run = SteppedRun('warehouse')
    run.until(10)
    return run.saved_states['pink']


def stored(folder, saved):
    store = RobotStore(folder, 'pink', WAREHOUSE)
    assert store.save(saved)
    store.database.close()
    return folder / 'robot-pink.db'


def loaded(folder, scenario=WAREHOUSE):
    return read_robot(folder, 'pink', scenario, None)


@pytest.mark.parametrize('seed', range(4))
@pytest.mark.parametrize('kind', chaos.KINDS)
def test_each_state_comes_back_whole_and_its_facts_are_that_without_the_plan(
    kind, seed, monkeypatch
):
    run = chaos.new_run(seed, kind)
    stores = {}
    save = run.save

    def check(robot, saved):
        save(robot, saved)
        if robot not in stores:
            stores[robot] = RobotStore(None, robot.name, robot.model.scenario)
        assert stores[robot].save(saved)
        assert stores[robot].load() == saved
        with monkeypatch.context() as other_release:
            other_release.setattr(plan_cache, 'stamp', lambda: 'another')
            assert stores[robot].load() == without_plan(robot.name, saved)

    run.save = check
    run.play()
    assert stores


def test_what_a_killed_node_has_written_is_there(tmp_path, saved):
    store = RobotStore(tmp_path / 'live', 'pink', WAREHOUSE)
    store.save(saved)
    shutil.copytree(tmp_path / 'live', tmp_path / 'killed')
    assert loaded(tmp_path / 'killed') == saved


def test_a_write_that_fails_alters_nothing_and_the_next_makes_up_for_it(tmp_path, saved):
    store = RobotStore(tmp_path, 'pink', WAREHOUSE)
    store.save(replace(saved, decision=None, checkpoints=()))
    store.database.connection.execute('PRAGMA query_only = true')
    assert not store.save(saved)
    assert f'cannot write to {tmp_path}' in store.database.trouble
    assert loaded(tmp_path).decision is None
    store.database.connection.execute('PRAGMA query_only = false')
    assert store.save(replace(saved, held='later'))
    assert (loaded(tmp_path), store.database.trouble) == (replace(saved, held='later'), '')


@pytest.mark.parametrize('damage', ['the head', 'cut short', 'a fact'])
def test_a_damaged_file_is_refused_with_the_way_out_and_left_as_it_is(tmp_path, saved, damage):
    path = stored(tmp_path, saved)
    if damage == 'a fact':
        with contextlib.closing(sqlite3.connect(path)) as connection, connection:
            connection.execute("UPDATE facts SET value = '{}' WHERE name = 'changes'")
    else:
        whole = path.read_bytes()
        path.write_bytes(whole[:5000] if damage == 'cut short' else b'nonsense' + whole[8:])
    content = path.read_bytes()
    with pytest.raises(InputError, match=r'robot-pink\.db is damaged.*--fresh'):
        loaded(tmp_path)
    assert path.read_bytes() == content


@pytest.mark.parametrize('text', ['nonsense', '[]', '{}'])
def test_a_damaged_cache_costs_only_the_plan(tmp_path, saved, text):
    with contextlib.closing(sqlite3.connect(stored(tmp_path, saved))) as connection, connection:
        connection.execute("UPDATE cache SET value = ? WHERE name = 'decision'", [text])
    assert loaded(tmp_path) == without_plan('pink', saved) != saved


@pytest.mark.parametrize('upgraded', [False, True])
def test_a_later_version_is_refused(tmp_path, saved, monkeypatch, upgraded):
    if upgraded:
        stored(tmp_path, saved)
    with monkeypatch.context() as later:
        later.setattr(database, 'VERSION', database.VERSION + 1)
        stored(tmp_path, saved)
    with pytest.raises(InputError, match='Run the later release'):
        RobotStore(tmp_path, 'pink', WAREHOUSE)


def test_another_site_is_refused_with_the_way_out(tmp_path, saved):
    stored(tmp_path, saved)
    with pytest.raises(InputError, match=r'another site, with the robots blue.*--fresh'):
        RobotStore(tmp_path, 'pink', sketch('F b_c^1', pink='a'))
    assert loaded(tmp_path) == saved


def test_a_site_may_change_wholly_by_steps(tmp_path):
    for doors in ('a-b b-c', 'c-d d-e', 'e-f f-g'):
        RobotStore(tmp_path, 'pink', sketch(None, doors, jobs=[], pink=doors[0])).database.close()
    with pytest.raises(InputError, match='another site'):
        RobotStore(tmp_path, 'pink', sketch(None, 'a-b b-c', jobs=[], pink='a'))


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / 'file').touch()
    with pytest.raises(InputError, match='cannot write to state_dir'):
        RobotStore(tmp_path / 'file' / 'state', 'pink', WAREHOUSE)
