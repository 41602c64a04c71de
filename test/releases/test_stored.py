"""What users stored with a release still opens, whole."""

import json
import os
import shutil
import sqlite3
from pathlib import Path

import pytest

from ltlpsi_ros import load_scenario, simulate
from ltlpsi_ros.cli.main import main
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.job import Distinct, Job
from ltlpsi_ros.monitor.log import read_log
from ltlpsi_ros.monitor.recorder import Recorder
from ltlpsi_ros.protocol.allocator.store import StoredJob
from ltlpsi_ros.scenario import canonical
from ltlpsi_ros.storage.allocator_store import AllocatorStore, Origin, check_allocator
from ltlpsi_ros.storage.fresh import EVERY_ROBOT, set_aside
from ltlpsi_ros.storage.importers import whole_automaton
from ltlpsi_ros.storage.robot_store import RobotStore, read_robot
from support import RELEASES
from support.inspection import inspect
from support.job_runs import completed, steps
from support.other_spot import other_spot
from support.site_run import SiteRun
from support.sketches import sketch
from support.spot_version import reads_version_1

HERE = Path(__file__).parent
EVERY_FIELD = HERE / 'every_field'
LAB = load_scenario(EVERY_FIELD / 'lab.yaml')


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request, tmp_path):
    """A copy, as opening a state_dir writes to it."""
    return shutil.copytree(request.param, tmp_path / 'release')


@pytest.fixture
def second(tmp_path):
    return shutil.copytree(HERE / '464bc91', tmp_path / 'release')


def json_lines(path):
    return [json.loads(line) for line in path.read_text(encoding='utf-8').splitlines()]


def edited(path, edit):
    data = canonical.to_data(load_scenario(path))
    edit(data)
    return load_scenario(data)


def add_robot(data):
    data['robots']['cat'] = {
        'start': next(iter(data['map']['regions'])),
        'capabilities': ['motion'],
    }


def test_a_scenario_means_what_it_did(release):
    log = read_log(release / 'simulated.jsonl')
    scenario = load_scenario(release / 'warehouse.yaml')
    assert canonical.to_data(scenario) == canonical.to_data(load_scenario(log[0]['scenario']))
    run = simulate(scenario)
    assert (run.status, run.outcomes) == ('satisfied', ['stored', 'replanned', 'reallocated'])
    inspect(scenario, log)


@pytest.mark.parametrize('name', ['simulated.jsonl', 'killed.jsonl'])
def test_a_log_is_read_whole_and_replayed(release, name):
    assert read_log(release / name) == json_lines(release / name)
    assert main(['replay', str(release / name), '--html', str(release / 'run.html')]) == 0
    assert 'Step 3: reallocated' in (release / 'run.html').read_text(encoding='utf-8')


def test_a_log_without_its_end_can_be_taken_up(release):
    log = read_log(release / 'killed.jsonl')
    end = Recorder(load_scenario(release / 'warehouse.yaml'), log).end(log[-1]['t'])[-1]
    assert (end['type'], end['status']) == ('end', 'running')


def assert_kept(saved, state):
    """Against what the first release itself read."""
    own = 'states', 'last_ticket', 'round', 'highest_epoch'
    assert [getattr(saved, key) for key in own] == [state[key] for key in own]
    assert [vars(ticket) for ticket in saved.tickets] == state['tickets']
    # A release has only ever stored one, which sums all up.
    change = state['history'][0] if state['history'] else {}
    made = {key: value for key, value in change.items() if value}
    assert json.loads(json.dumps(saved.history, default=vars)).items() >= made.items()
    decision = state['decision']
    assignment = {robot: sorted(held) for robot, held in saved.decision.assignment.items()}
    assert assignment == decision['assignment']
    assert saved.decision.epoch == decision['epoch']
    assert sorted(saved.decision.lost) == decision['lost']


@reads_version_1
def test_every_robot_reads_the_state_that_it_stored(release):
    stored = {k: v for line in json_lines(release / 'state.jsonl') for k, v in line.items()}
    warehouse = load_scenario(release / 'warehouse.yaml')
    assert stored.keys() == warehouse.robots.keys()
    for robot, state in stored.items():
        assert_kept(RobotStore(release / 'state', robot, warehouse).load(), state)


@reads_version_1
@pytest.mark.parametrize('edit', [lambda data: None, add_robot], ids=['the same', 'a robot more'])
def test_the_team_goes_on_from_that_state(release, edit):
    run = SiteRun(edited('warehouse', edit), release / 'state')
    assert 'green: kept its place in hall, its progress in the task' in run.notes
    assert run.finish() == 'satisfied'
    assert run.robots['pink'].model.capabilities['camera'].failed
    assert '2' in run.robots['green'].executive.plan.bindings


def test_a_task_that_cannot_be_known_to_be_the_same_begins_afresh_and_the_rest_is_kept(release):
    scenario = edited('warehouse', lambda data: data['robots']['pink'].update(speed=2))
    run = SiteRun(scenario, release / 'state')
    assert 'nothing shows it to be this one' in run.stores['pink'].notes[-1]
    assert 'pink: the task is not the one that was stored, so it begins afresh' in run.notes
    assert run.robots['green'].model.states['motion'] == 'hall'
    assert run.finish() == 'satisfied'
    assert run.robots['pink'].model.capabilities['camera'].failed


@pytest.mark.parametrize('version', [pytest.param('unnumbered', marks=reads_version_1), '4'])
def test_each_released_state_keeps_every_field(tmp_path, version):
    saved = RobotStore(
        shutil.copytree(EVERY_FIELD / version, tmp_path / 'state'), 'bee', LAB
    ).load()
    assert_kept(saved, *json_lines(EVERY_FIELD / 'state.json'))
    if version == '4':
        [path] = (EVERY_FIELD / version).iterdir()
        detected = json.loads(path.read_bytes().splitlines()[0])['state']['suspension']
        assert saved.suspension != Change()
        assert json.loads(json.dumps(saved.suspension, default=vars)).items() >= detected.items()


@pytest.mark.parametrize(
    ('whole', 'met'), [(0, ['F (küche_c & scan_c)^1']), (1, [])], ids=['goal met', 'goal open']
)
@reads_version_1
def test_progress_in_the_whole_automaton_becomes_progress_in_each_part(whole, met):
    [stored] = json_lines(EVERY_FIELD / 'state.json')
    stored['checkpoint']['sure'] = [whole]
    [checkpoint] = whole_automaton.upgrade(stored, LAB.task)['checkpoints']
    parts = translate(LAB.task).parts
    over = [part for part in parts if not all(map(part.mentions, checkpoint['sure'] & part.states))]
    assert [str(part.formula) for part in over] == met


@reads_version_1
def test_a_binding_that_the_first_release_had_done_with_needs_no_robot(release):
    """Binding 3 has only to beep in the storage room, which is the first stage."""
    task = load_scenario('warehouse').task
    state = json_lines(release / 'state.jsonl')[0].popitem()[1]
    first, second = (stage['state'] for stage in state['decision']['trace']['stages'][:2])
    for whole, needed in [(first, {'1', '2', '3'}), (second, {'1', '2'})]:
        state['checkpoint'] |= {'sure': [whole], 'possible': [whole]}
        [checkpoint] = whole_automaton.upgrade(state, task)['checkpoints']
        assert translate(task).mentions(checkpoint['possible']) == needed


def test_the_first_state_is_refused_by_a_spot_that_would_misread_it(release, monkeypatch):
    monkeypatch.setattr(whole_automaton, 'spot_version', lambda: '2.16')
    with pytest.raises(InputError, match=r'needs Spot 2\.13, and this is Spot 2\.16'):
        RobotStore(release / 'state', 'pink', load_scenario('warehouse'))


def test_the_second_is_too_and_opens_afterwards_with_the_right_one(second):
    site = load_scenario(second / 'site.yaml')
    with other_spot(), pytest.raises(InputError, match='in the numbers of another Spot'):
        RobotStore(second / 'state', 'ant', site)
    assert RobotStore(second / 'state', 'ant', site).load().decision.job_of('ant') == 'bolts'


def remodel(data):
    add_robot(data)
    data['robots']['ant']['speed'] = 2
    data['map']['regions']['loft'] = {'rect': [0, 8, 18, 12]}
    data['map']['doors'].append(['yard', 'loft'])


SECOND_EDITS = {
    'the same': lambda data: None,
    'a lasting pick': lambda data: data['capabilities']['pick'].update(lasting=True),
    'a robot, a speed and a region': remodel,
}


@pytest.mark.parametrize('edit', SECOND_EDITS)
def test_jobs_under_way_in_464bc91_go_on_and_no_pick_is_repeated(second, edit):
    before = {path: path.read_bytes() for path in (second / 'state').iterdir()}
    run = SiteRun(edited(second / 'site.yaml', SECOND_EDITS[edit]), second / 'state')
    assert 'kept the jobs: 4 open, 1 ended' in run.notes
    run.finish()
    states = {status.job.name: status.state for status in run.allocator.jobs}
    assert states == dict.fromkeys(['first', 'bolts', 'nuts', 'last'], 'done') | {'film': 'queued'}
    assert "bee's camera has failed" in run.job('film').reason
    assert run.job('bolts').assignment == {'ant': {'carrier'}}
    for robot in run.robots:
        assert not completed(run.log, robot, 'pick')
        assert not {'motion aisle->bench', 'motion bench->aisle'} & set(steps(run.log, robot))
    assert {path: path.read_bytes() for path in before} == before


def written_by_464bc91(name, tmp_path):
    """Ant has pushed in b and is on its way on, for the task or for a job with `distinct`."""
    folder = shutil.copytree(HERE / '464bc91' / name, tmp_path / name)
    return folder, canonical.to_data(load_scenario(folder / 'site.yaml'))


@pytest.mark.parametrize('speed', [1, 2])
@pytest.mark.parametrize('name', ['task', 'distinct'])
def test_its_task_and_its_job_for_two_keep_their_progress(tmp_path, name, speed):
    folder, data = written_by_464bc91(name, tmp_path)
    data['robots']['ant']['speed'] = speed
    run = SiteRun(load_scenario(data), folder)
    assert run.finish() == 'satisfied'
    assert completed(run.log, 'ant', 'push') == ['d']


@pytest.mark.parametrize(
    'formula',
    [
        'F ((a_c & push_c)^1 & F (d_c & push_c)^1 & F c_c^2)',
        'F (a_c & push_c)^1 & F (d_c & push_c)^1',
    ],
)
def test_another_task_does_not_get_that_progress(tmp_path, formula):
    folder, data = written_by_464bc91('task', tmp_path)
    data['task']['formula'] = formula
    run = SiteRun(load_scenario(data), folder)
    assert 'so it begins afresh' in run.notes
    assert run.finish() == 'satisfied'
    pushed_in = [region for robot in run.robots for region in completed(run.log, robot, 'push')]
    assert sorted(pushed_in) == ['a', 'd']


def test_the_files_are_of_the_same_site_though_the_robots_region_is_gone(tmp_path):
    folder, _ = written_by_464bc91('task', tmp_path)
    run = SiteRun(sketch('F x_c^1', 'x-y', ant='x push'), folder)
    assert 'it was in b, which the scenario no longer has' in run.notes


def test_the_importers_run_once(second):
    site = load_scenario(second / 'site.yaml')
    run = SiteRun(site, second / 'state')
    run.finish()
    run.close()
    again = SiteRun(site, second / 'state')
    assert 'kept the jobs: 1 open, 4 ended' in again.notes
    assert not any(store.notes for store in (again.store, *again.stores.values()))


def test_of_several_versions_of_a_scenario_its_own_is_read_and_the_rest_reported(second):
    state = second / 'state'
    site = load_scenario(second / 'site.yaml')
    [log] = state.glob('jobs-*.log')
    other = state / 'jobs-0123456789abcdef.log'
    other.write_bytes(b''.join(log.read_bytes().splitlines(keepends=True)[:2]))
    os.utime(log, (0, 0))
    store = AllocatorStore(state, site)
    assert len(store.load_jobs()) == 5
    assert 'left the files *-0123456789abcdef.* unread, with 1 open jobs' in store.notes[-1]


def test_the_files_of_another_site_are_refused_until_they_are_set_aside(second):
    state = second / 'state'
    other = sketch(None, jobs=[], ant='a')
    with pytest.raises(InputError, match=r'another site, with the robots ant, bee.*--fresh'):
        check_allocator(state, other, None)
    with pytest.raises(InputError, match='another site'):
        read_robot(state, 'ant', other, None)
    names = {path.name for path in state.iterdir()}
    assert {path.name for path in set_aside(state, EVERY_ROBOT, allocator=True).iterdir()} == names
    assert read_robot(state, 'ant', other, None) is None


def test_a_torn_last_write_is_left_out_and_other_damage_is_refused(second):
    state = second / 'state'
    site = load_scenario(second / 'site.yaml')
    [log] = state.glob('jobs-*.log')
    whole = log.read_bytes()
    log.write_bytes(whole.replace(b'"film"', b'"flim"'))
    with pytest.raises(InputError, match=r'\.log:4: this line is damaged'):
        check_allocator(state, site, None)
    log.write_bytes(whole[:-20])
    assert [stored.job.name for stored in AllocatorStore(state, site).load_jobs()][-1] == 'nuts'
    first, *others = sorted(state.glob('ant-*'))
    for path in others:
        path.write_bytes(path.read_bytes()[:100])
    assert read_robot(state, 'ant', site, None).decision
    first.write_bytes(b'nonsense')
    with pytest.raises(InputError, match='are damaged'):
        read_robot(state, 'ant', site, None)


def test_the_released_jobs_and_places_keep_every_field(tmp_path):
    folder = shutil.copytree(EVERY_FIELD / 'jobs' / '2', tmp_path / 'state')
    shutil.copytree(EVERY_FIELD / 'places' / '1', folder, dirs_exist_ok=True)
    apart = (Distinct(frozenset('ab')),)
    formula = 'F küche_c^a & F scan_c^b'
    job = Job('küche.1', formula, {'a': 2}, apart, 'cheapest', frozenset('b'), -3)
    store = AllocatorStore(folder, LAB)
    assert store.load_jobs() == [
        StoredJob(job, 1, 'violated', 'bee has failed'),
        StoredJob(Job('plain', 'F küche_c^1'), 2, 'queued'),
    ]
    assert store.load_origin() == Origin(1700000000.25, 30.5, 1700000015.5, 2.0)
    [path] = folder.glob('allocator-places-*')
    places = json.loads(path.read_bytes().splitlines()[0])['state']
    assert json.loads(json.dumps(store.load_places(), default=vars)) == places


def test_a_site_in_version_1_of_the_databases_goes_on(tmp_path):
    """If this fails, raise VERSION in storage/database.py, and migrate the earlier facts."""
    for dump in (HERE / 'databases' / '1').glob('*.sql'):
        connection = sqlite3.connect(tmp_path / f'{dump.stem}.db')
        connection.executescript(dump.read_text(encoding='utf-8'))
        connection.close()
    run = SiteRun(load_scenario(HERE / '464bc91' / 'site.yaml'), tmp_path)
    assert 'is kept until it does: door loft-yard closes' in run.notes
    run.finish()
    states = {status.job.name: status.state for status in run.allocator.jobs}
    assert states == {'first': 'done', 'bolts': 'done', 'film': 'queued'}
    assert run.job('bolts').job.values == {'from': 'shelf', 'to': 'bench'}
    assert not completed(run.log, 'ant', 'pick')
    assert [s for s in steps(run.log, 'ant') if '->' in s][-1] == 'motion yard->bench'
