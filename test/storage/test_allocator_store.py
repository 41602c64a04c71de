"""The allocator's store, and setting a site's state aside."""

import resource
import shutil
from dataclasses import astuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.progress import TaskProgress
from ltlpsi_ros.model.job import Job
from ltlpsi_ros.protocol.allocator.store import StoredJob, StoredRun
from ltlpsi_ros.protocol.messages import Checkpoint
from ltlpsi_ros.storage.allocator_store import AllocatorStore, Origin, check_allocator
from ltlpsi_ros.storage.fresh import EVERY_ROBOT, set_aside
from ltlpsi_ros.storage.robot_store import RobotStore
from ltlpsi_ros.traffic.messages import StoredPlaces
from support.random_values import values
from support.sketches import sketch

SITE = sketch(None, jobs=[], ant='a', bee='b')
WALK = StoredJob(Job('walk', 'F b_c^1'), 1, 'queued')
BEGUN = Checkpoint(3, 1, 1, frozenset(), frozenset(), {}, progress=TaskProgress((), ('a_c^1',)))
RUN = StoredRun(frozenset(['ant']), 5, {(3, frozenset('1')): BEGUN})


@settings(max_examples=30)
@given(jobs=st.lists(values(Job), max_size=5))
def test_it_gives_the_latest_of_each_name_with_all_that_was_submitted(jobs):
    store = AllocatorStore(None, SITE)
    latest = {}
    for serial, job in enumerate(jobs):
        latest.pop(job.name, None)
        latest[job.name] = StoredJob(job, serial, 'done', job.formula)
        assert store.save_jobs([latest[job.name]])
    assert list(map(astuple, store.load_jobs())) == list(map(astuple, latest.values()))


@settings(max_examples=50)
@given(sequence=st.lists(st.none() | values(StoredPlaces), max_size=4))
def test_it_gives_the_last_places(sequence):
    store = AllocatorStore(None, SITE)
    for places in sequence:
        assert store.save_places(places)
        assert store.load_places() == places


def test_all_of_it_outlasts_a_kill(tmp_path):
    store = AllocatorStore(tmp_path / 'live', SITE)
    places = StoredPlaces(7, {'ant': ('a', 'a->b')}, ('bee',))
    origin = Origin(1.5, 2, 3, 4)
    store.save_jobs([WALK, StoredJob(Job('old', 'F a_c^1'), 2, 'done')])
    store.save_jobs([], forgotten=['old'])
    store.save_places(places)
    store.save_origin(origin)
    store.save_run(RUN)
    store.save_reserved(1000)
    again = AllocatorStore(shutil.copytree(tmp_path / 'live', tmp_path / 'killed'), SITE)
    assert (again.load_jobs(), again.load_places(), again.load_origin()) == ([WALK], places, origin)
    assert (again.load_run(), again.load_reserved()) == (RUN, 1000)


def test_the_progress_of_a_subteam_that_has_ended_goes():
    store = AllocatorStore(None, SITE)
    later = StoredRun(RUN.team, 6, {})
    store.save_run(RUN)
    store.save_run(later)
    assert store.load_run() == later


def test_a_full_disk_takes_none_of_a_write(tmp_path):
    store = AllocatorStore(tmp_path, SITE)
    store.database.connection.execute('PRAGMA max_page_count = 1')
    assert not store.save_jobs([WALK, StoredJob(Job('long', 'F b_c^1' * 99999), 2, 'queued')])
    assert (store.load_jobs(), store.trouble.endswith('disk is full')) == ([], True)
    assert store.save_jobs([WALK])
    assert (store.load_jobs(), store.trouble) == ([WALK], '')


def test_a_store_goes_on_in_the_room_that_it_has_when_no_file_can_grow(tmp_path):
    store = AllocatorStore(tmp_path, SITE)
    jobs = [StoredJob(Job(f'walk{n}', 'F b_c^1'), n, 'queued') for n in range(1, 200)]
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    largest = max(file.stat().st_size for file in tmp_path.iterdir())
    resource.setrlimit(resource.RLIMIT_FSIZE, (largest, limits[1]))
    try:
        saved = [store.save_jobs([job]) for job in jobs]
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert all(saved)
    assert store.load_jobs() == jobs


def test_a_folder_that_has_been_deleted_is_filled_again(tmp_path):
    store = AllocatorStore(tmp_path / 'state', SITE)
    store.save_jobs([WALK])
    shutil.rmtree(tmp_path / 'state')
    assert store.save_run(RUN)
    again = AllocatorStore(shutil.copytree(tmp_path / 'state', tmp_path / 'killed'), SITE)
    assert (again.load_jobs(), again.load_run()) == ([WALK], RUN)


def test_a_store_in_use_is_neither_shared_nor_set_aside(tmp_path):
    stores = AllocatorStore(tmp_path, SITE), RobotStore(tmp_path, 'ant', SITE)
    with pytest.raises(InputError, match='another node is using'):
        AllocatorStore(tmp_path, SITE)
    for whose in ({'allocator': True}, {'robot': 'ant'}):
        with pytest.raises(InputError, match='a node is using'):
            set_aside(tmp_path, **whose)
    assert stores[0].save_jobs([WALK])


@pytest.mark.parametrize(
    ('doors', 'robots', 'same'),
    [
        ('a-x', 'ant', True),
        ('a-b b-c c-d d-x', 'cat', True),
        ('a-x x-y', 'cat', False),
        ('x-y', 'ant bee', False),
    ],
)
def test_a_site_is_known_by_its_robots_and_regions(tmp_path, doors, robots, same):
    AllocatorStore(tmp_path, SITE).database.close()
    other = sketch(None, doors, jobs=[], **dict.fromkeys(robots.split(), doors[0]))
    if same:
        assert check_allocator(tmp_path, other, None) is None
    else:
        with pytest.raises(InputError, match='holds another site'):
            check_allocator(tmp_path, other, None)


def test_setting_aside_deletes_nothing_and_leaves_the_others_alone(tmp_path):
    store = AllocatorStore(tmp_path, SITE)
    store.save_jobs([WALK])
    store.database.close()
    for robot in SITE.robots:
        RobotStore(tmp_path, robot, SITE).database.close()
    (tmp_path / 'robot-cat.db').write_text('damaged')
    (tmp_path / 'notes.txt').write_text("the user's own")

    def names(folder):
        return sorted(path.name for path in folder.iterdir())

    assert names(set_aside(tmp_path, 'ant')) == ['robot-ant.db']
    aside = set_aside(tmp_path, EVERY_ROBOT, allocator=True)
    assert names(aside) == ['allocator.db', 'robot-bee.db', 'robot-cat.db']
    assert names(tmp_path) == ['notes.txt', 'set-aside']
    assert set_aside(tmp_path, EVERY_ROBOT, allocator=True) is None
    assert AllocatorStore(tmp_path, SITE).load_jobs() == []
    assert AllocatorStore(aside, SITE).load_jobs() == [WALK]
