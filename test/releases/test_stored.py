"""What users stored with a release still opens, whole."""

import contextlib
import dataclasses
import json
import shutil
from pathlib import Path

import pytest

from ltlpsi_ros import load_scenario, simulate
from ltlpsi_ros.cli.main import main
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.model.job import Distinct, Job
from ltlpsi_ros.monitor.log import read_log
from ltlpsi_ros.monitor.recorder import Recorder
from ltlpsi_ros.protocol.effects import StoredJob
from ltlpsi_ros.scenario import canonical
from ltlpsi_ros.sim.team import SimulatedTeam
from ltlpsi_ros.storage import job_file, state_file, whole_automaton
from ltlpsi_ros.storage.job_store import JobStore
from ltlpsi_ros.storage.place_store import PlaceStore
from ltlpsi_ros.storage.store import Store
from support import RELEASES
from support.inspection import inspect
from support.spot_version import reads_version_1

EVERY_FIELD = Path(__file__).with_name('every_field')
LAB = load_scenario(EVERY_FIELD / 'lab.yaml')


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request, tmp_path):
    """A copy, as opening a state_dir writes to it."""
    return shutil.copytree(request.param, tmp_path / 'release')


@pytest.fixture(params=['its own file', 'the bundled name', 'keys of a later release'])
def warehouse(request, release, monkeypatch):
    scenario = load_scenario('warehouse')
    if request.param == 'keys of a later release':
        before, to_data = canonical.fingerprint(scenario), canonical._without_jobs

        def with_more_keys(scenario):
            data = to_data(scenario) | {'lifts': [{'name': 'north'}]}
            data['map']['capacity'] = 2
            for entries, key in [
                (data['robots'].values(), 'radius'),
                (data['map']['regions'].values(), 'capacity'),
                (data['map']['doors'], 'width'),
            ]:
                for entry in entries:
                    entry[key] = 1
            return data

        monkeypatch.setattr(canonical, '_without_jobs', with_more_keys)
        assert canonical.fingerprint(scenario) != before
    return load_scenario(release / 'warehouse.yaml') if 'file' in request.param else scenario


def json_lines(path):
    return [json.loads(line) for line in path.read_text(encoding='utf-8').splitlines()]


def as_in_version_4(state):
    """The fields that it had, as JSON has them. The later ones have to be empty."""
    data = state_file.unpack(state_file.encode(0, state))['state']
    changes = [*data['history'], data['suspension']]
    later = [*map(data.pop, ('held', 'last_job', 'carried')), data['decision'].pop('unfinished')]
    later += [
        data['report'].pop(key) for key in ('provisional', 'leaping', 'voided', 'credit', 'spilled')
    ]
    assert not any([*later, *(change.pop('resume') for change in changes)])
    return data


def as_in_version_1(state):
    """Likewise, but for Büchi states: those are numbered anew."""
    data = as_in_version_4(state)
    decision, [checkpoint] = data['decision'], data.pop('checkpoints')
    [subteam] = decision['subteams']
    assert not any(data.pop('suspension').values())
    data['report']['epoch'] = checkpoint['epoch'] = decision['epoch']
    assert data['report'].pop('round') == checkpoint.pop('round') == subteam['round']
    del subteam['trace']['bindings']
    assert (data['report'].pop('job'), subteam['job'], decision['jobs']) == ('', '', [])
    answers = [{k: v for k, v in each.items() if k != 'ticket'} for each in decision['responses']]
    data['decision'] = {
        **{key: decision[key] for key in ('epoch', 'lost')},
        **{key: subteam[key] for key in ('round', 'trace', 'start')},
        'assignment': {robot: subteam['assignment'].get(robot, []) for robot in decision['rounds']},
        'tickets': [each['ticket'] for each in decision['responses']],
        **answers[0],
    }
    return without_buchi_states(data | {'checkpoint': checkpoint})


def without_buchi_states(data):
    del data['checkpoint']['sure'], data['checkpoint']['possible']
    for stage in data['decision']['trace']['stages']:
        del stage['state' if 'state' in stage else 'states']
    return data


def test_a_scenario_means_what_it_did(release):
    log, scenario = read_log(release / 'simulated.jsonl'), load_scenario(release / 'warehouse.yaml')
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


@reads_version_1
def test_every_robot_reads_the_state_that_it_stored(release, warehouse):
    stored = {k: v for line in json_lines(release / 'state.jsonl') for k, v in line.items()}
    assert stored.keys() == warehouse.robots.keys()
    for robot, state in stored.items():
        saved = Store(str(release / 'state'), robot, warehouse).saved
        assert as_in_version_1(saved) == without_buchi_states(state)


@reads_version_1
def test_the_team_goes_on_from_that_state(release, warehouse):
    log = []
    team = SimulatedTeam(warehouse, log.append)
    for robot in warehouse.robots:
        team.saved_states[robot] = Store(str(release / 'state'), robot, warehouse).saved
    team.recorder = Recorder(warehouse, read_log(release / 'killed.jsonl'))
    team.start_all()
    team.clock.run(lambda: team.recorder.settled and team.quiet, 300)
    assert team.recorder.status == 'satisfied'
    assert team.robots['pink'].model.capabilities['camera'].failed
    assert team.saved_states['green'].decision.assignment['green'] == {'2'}


@reads_version_1
def test_a_new_state_takes_over_from_the_old_and_a_torn_one_falls_back_on_it(release):
    def store():
        return Store(str(release / 'state'), 'pink', load_scenario('warehouse'))

    before = {path: path.read_bytes() for path in release.glob('state/pink-*.[01]')}
    old, new = store().saved, dataclasses.replace(store().saved, last_ticket=99)
    store().save(new)
    assert store().saved == new
    [written] = [path for path in before if path.read_bytes() != before[path]]
    torn = shutil.ignore_patterns('*.[2d]*', written.name)
    copy = shutil.copytree(release / 'state', release / 'crash', ignore=torn)
    (copy / written.name).write_bytes(written.read_bytes()[:100] + before[written][100:])
    assert Store(str(copy), 'pink', load_scenario('warehouse')).saved == old


@pytest.mark.parametrize('version', ['unnumbered', 1, 2])
@reads_version_1
def test_each_earlier_version_of_the_state_keeps_every_field(tmp_path, version):
    folder = shutil.copytree(EVERY_FIELD / str(version), tmp_path / 'state')
    [stored] = json_lines(EVERY_FIELD / 'state.json')
    assert as_in_version_1(Store(str(folder), 'bee', LAB).saved) == without_buchi_states(stored)


@pytest.mark.parametrize(
    ('whole', 'met'), [(0, ['F (küche_c & scan_c)^1']), (1, [])], ids=['goal met', 'goal open']
)
@reads_version_1
def test_progress_in_the_whole_automaton_becomes_progress_in_each_part(whole, met):
    [stored] = json_lines(EVERY_FIELD / 'state.json')
    stored['checkpoint']['sure'] = [whole]
    [checkpoint] = state_file.decode({'version': 1, 'state': stored}, LAB.task).checkpoints
    automata = translate(LAB.task)
    over = [
        part
        for part in automata.parts
        if not all(map(part.mentions, checkpoint.sure & part.states))
    ]
    assert [str(part.formula) for part in over] == met


def test_version_1_is_refused_by_a_spot_that_would_misread_its_progress(release, monkeypatch):
    monkeypatch.setattr(whole_automaton, 'spot_version', lambda: '2.16')
    with pytest.raises(InputError, match=r'needs Spot 2\.13, and this is Spot 2\.16'):
        Store(str(release / 'state'), 'pink', load_scenario('warehouse'))


@reads_version_1
def test_a_binding_that_version_1_had_done_with_needs_no_robot(release):
    """Binding 3 has only to beep in the storage room, which is the first stage."""
    warehouse = load_scenario('warehouse')
    automata, state = translate(warehouse.task), json_lines(release / 'state.jsonl')[0].popitem()[1]
    first, second = (stage['state'] for stage in state['decision']['trace']['stages'][:2])
    for whole, needed in [(first, {'1', '2', '3'}), (second, {'1', '2'})]:
        state['checkpoint'] |= {'sure': [whole], 'possible': [whole]}
        [checkpoint] = state_file.decode({'version': 1, 'state': state}, warehouse.task).checkpoints
        assert automata.mentions(checkpoint.possible) == needed


@pytest.mark.parametrize('version', [3, 4])
def test_versions_3_and_4_of_the_state_keep_every_field(version):
    [path] = (EVERY_FIELD / str(version)).iterdir()
    record = state_file.unpack(path.read_bytes())
    again = as_in_version_4(state_file.decode(record, LAB.task))
    if version == 3:
        assert not any(again.pop('suspension').values())
    assert again == record['state']


@pytest.mark.parametrize('lasting', [False, True])
def test_jobs_under_way_in_464bc91_go_on_and_no_pick_is_repeated(tmp_path, lasting):
    release = shutil.copytree(Path(__file__).with_name('464bc91'), tmp_path / 'release')
    data = canonical.to_data(load_scenario(release / 'site.yaml'))
    data['capabilities']['pick']['lasting'] = lasting
    site, log = load_scenario(data), []
    team = SimulatedTeam(site, log.append)
    team.recorder = Recorder(site, read_log(release / 'stopped.jsonl'))
    for robot in site.robots:
        team.saved_states[robot] = Store(str(release / 'state'), robot, site).saved
    with contextlib.closing(JobStore(release / 'state', site, list)) as store:
        team.stored_jobs = {stored.job.name: stored for stored in store.load()}
    team.stored_places = PlaceStore(release / 'state', site).stored
    team.start_all()
    team.clock.run(lambda: team.recorder.settled and team.quiet, 300)
    states = {status.job.name: status.state for status in team.allocator.jobs}
    assert states == dict.fromkeys(['first', 'bolts', 'nuts', 'last'], 'done') | {'film': 'queued'}
    assert "bee's camera has failed" in team.allocator.jobs.get('film').reason
    steps = [line for line in log if line['type'] == 'step']
    bolts_done = next(x['t'] for x in log if (x.get('job'), x.get('state')) == ('bolts', 'done'))
    ants = [x['states'].get('ant', {}) for x in steps if x['t'] < bolts_done]
    assert {'pick': 'running'} not in ants
    assert not {'aisle->bench', 'bench->aisle'} & {
        own.get('motion') for step in steps for own in step['states'].values()
    }


def test_the_state_is_written_as_its_version_says():
    """If this fails, raise VERSION, read the earlier data, and add a sample in every_field/."""
    [path] = (EVERY_FIELD / str(state_file.VERSION)).iterdir()
    record = state_file.unpack(path.read_bytes())
    assert record['version'] == state_file.VERSION
    state = state_file.decode(record, LAB.task)
    assert state_file.encode(record['serial'], state) == path.read_bytes()


@pytest.mark.parametrize('version', range(1, job_file.VERSION + 1))
def test_each_version_of_the_job_store_keeps_every_field(tmp_path, version):
    folder = shutil.copytree(EVERY_FIELD / 'jobs' / str(version), tmp_path / 'state')
    apart, formula = (Distinct(frozenset('ab')),), 'F küche_c^a & F scan_c^b'
    job = Job('küche.1', formula, {'a': 2}, apart, 'cheapest', frozenset('b'), -3)
    with contextlib.closing(JobStore(folder, LAB, list)) as store:
        assert store.load() == [
            StoredJob(job, 1, 'violated', 'bee has failed'),
            StoredJob(Job('plain', 'F küche_c^1'), 2, 'queued'),
        ]
        written = (30.5, 1700000015.5, 2.0) if version > 1 else ()
        assert store.origin == job_file.Origin(1700000000.25, *written)


def test_jobs_are_written_as_their_version_says():
    """If this fails, raise VERSION, read the earlier data, and add a sample of it."""
    [path] = (EVERY_FIELD / 'jobs' / str(job_file.VERSION)).iterdir()
    records, _ = job_file.decode(path.read_bytes(), path)
    writes = (records[:1], records[1:3], records[3:])
    assert job_file.header() + b''.join(map(job_file.encode, writes)) == path.read_bytes()
