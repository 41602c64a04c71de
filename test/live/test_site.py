"""A site on real nodes whose scenario is edited, whose disk fills, or that begins anew."""

import json
import re
import resource
import urllib.request

import pytest
import yaml

from ltlpsi_ros import msg
from ltlpsi_ros.monitor.log import parts, read_log
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.job_requests import Code, JobError, Submission
from support.live import CRAWL, Team

ROOMS = ['dock', 'hall', 'bench', 'yard']
RING = [['dock', 'hall'], ['hall', 'bench'], ['bench', 'yard'], ['yard', 'dock']]
FETCH = 'F ((hall_c & pick_c)^1 & F yard_c^1)'


def write_site(folder, side_room='shed', **more_robots):
    robots = {'ant': ['pick', 'camera'], 'bee': ['pick'], **more_robots}
    data = {
        'version': 1,
        'map': {'regions': [*ROOMS, side_room], 'doors': [*RING, ['yard', side_room]]},
        'capabilities': {
            'pick': {'kind': 'action', 'duration': 1},
            'camera': {'kind': 'switch'},
            'lamp': {'kind': 'switch'},
        },
        'robots': {
            name: {'start': 'dock', 'capabilities': ['motion', *own]}
            for name, own in robots.items()
        },
        'jobs': [],
    }
    path = folder / 'site.yaml'
    path.write_text(yaml.safe_dump(data))
    return path


def up(team, *words):
    scenario = team.parameters['scenario']
    state = team.parameters['state_dir']
    team.ltlpsi('up', scenario, '--port', 0, '--state-dir', state, '--log', team.log_path, *words)


def states(team):
    return {status.job.name: status.state for status in team.jobs.jobs()}


def first_frame(team):
    """What a browser is told when it opens the dashboard."""
    url = team.wait(lambda: re.search(r'Dashboard: (\S+)\n', team.output('up')), 'the page')[1]
    with urllib.request.urlopen(f'{url.rstrip("/")}/events') as stream:
        return json.loads(next(line for line in stream if line.startswith(b'data:'))[5:])['frame']


def test_an_edited_site_keeps_its_jobs_its_closed_door_and_its_failed_camera(tmp_path):
    with Team(tmp_path, write_site(tmp_path)) as team:
        up(team, '--speedup', CRAWL)
        team.await_job(team.jobs.submit(Submission('first', 'F dock_c^1')).job.name, 'done')
        assert team.run('fault', 'all', '--close', 'dock', 'hall')[0] == 0
        assert team.run('fault', 'ant', '--fail', 'camera')[0] == 0
        orders = [f'order{i}' for i in range(27)]
        for i, name in enumerate(orders):
            formula = f'F ({ROOMS[1 + i % 3]}_c & pick_c)^1'
            team.jobs.submit(Submission(name, formula, no_handover=frozenset('1')))
        team.jobs.submit(Submission('tidy', template_name='go_to', values={'place': 'shed'}))
        team.jobs.submit(Submission('film', 'F (bench_c & camera)^1'))
        team.jobs.submit(Submission('light', 'F (hall_c & lamp)^1'))
        team.wait(lambda: team.lines('job', job='light'), 'the log to have them')
        assert sum(state != 'done' for state in states(team).values()) == 30
        team.stop('up')
        earlier = team.log_path.read_bytes()

        write_site(tmp_path, side_room='loft', cat=['lamp'])
        up(team, '--speedup', 10)
        team.jobs.submit(Submission('upstairs', 'F (loft_c & lamp)^1'))
        wanted = [*orders, 'light', 'upstairs']
        team.wait(lambda: len(team.lines('job', state='done')) > len(wanted), 'the jobs')
        team.wait(lambda: 'camera has failed' in team.jobs.get('film').reason, 'its reason')
        listed = {job['name']: job for job in json.loads(team.run('jobs', '--json')[1])}
        team.wait(lambda: first_frame(team)['team']['counts']['done'] > len(wanted), 'the page')
        ant = first_frame(team)['robots']['ant']
        said = team.output('up')

    assert 'kept the jobs: 30 open, 1 ended' in said
    assert 'the scenario no longer has shed, so the jobs for that stay queued: tidy' in said
    assert 'camera fails, door dock-hall closes' in said
    done = [line['job'] for line in team.lines('job', state='done')]
    assert sorted(done) == sorted(['first', *wanted])
    assert sum(team.path(robot, 'pick').count('done') for robot in ('ant', 'bee')) == len(orders)
    assert listed['light']['assignment'] == {'cat': ['1']}
    for robot in ('ant', 'bee', 'cat'):
        assert not {'dock->hall', 'hall->dock'} & set(team.path(robot))
    tidy = [listed['tidy'][key] for key in ('state', 'reason', 'template', 'values')]
    assert tidy == ['queued', 'the scenario no longer has shed', 'go_to', {'place': 'shed'}]
    assert listed['order0']['no_handover'] == ['1']
    assert ant['doors'] == [['dock', 'hall', False]]
    failed = [capability['name'] for capability in ant['capabilities'] if capability['failed']]
    assert failed == ['camera']
    assert team.log_path.read_bytes().startswith(earlier)
    assert len(parts(read_log(team.log_path))) == 2


def test_nodes_take_an_edit_one_at_a_time_and_a_load_stays_on_its_robot(tmp_path):
    with Team(tmp_path, write_site(tmp_path), speedup=2.0, silence=30.0, muster=100.0) as team:
        team.start()
        statuses = team.listen(topics.TEAM_STATUS)
        team.fault('bee', fail=['pick'])
        team.wait(lambda: team.lines('response', robot='bee'), 'the response')
        team.jobs.submit(Submission('fetch', FETCH, no_handover=frozenset('1')))
        team.wait(lambda: 'done' in team.path('ant', 'pick'), 'the pick')
        team.set_pace(paused=True)
        write_site(tmp_path, cat=['pick'])
        team.robots.append('cat')
        for node in ('ant', 'allocator', 'simulator', 'monitor', 'bee'):
            team.stop(node)
            del statuses[:]
            team.start(node)
            if node in ('ant', 'allocator'):
                team.wait(lambda: any('the same scenario' in s.detail for s in statuses), 'a wait')
            if node == 'allocator':
                said = 'bee runs another scenario than the allocator, which waits'
                team.wait(lambda said=said: said in team.output('allocator'), 'the cause')
        team.start('cat')
        assert team.await_job('fetch', 'done').assignment['ant'] >= {'1'}
        team.jobs.submit(Submission('both', 'F (bench_c & pick_c)^1', min_robots={'1': 2}))
        assert 'cat' in team.await_job('both', 'done').assignment
        team.wait(lambda: team.lines('job', job='both', state='done'), 'the log')
    assert team.path('ant', 'pick').count('done') == 2


def test_a_resumed_log_goes_on_and_a_fresh_start_deletes_nothing(tmp_path):
    with Team(tmp_path, write_site(tmp_path)) as team:
        for name in ('one', 'two'):
            up(team, '--speedup', 10)
            team.jobs.submit(Submission(name, FETCH))
            team.wait(lambda name=name: team.lines('job', job=name, state='done'), name)
            team.stop('up')
        kinds = [line['type'] for line in read_log(team.log_path)]
        assert [kind for kind in kinds if kind in ('start', 'resume', 'end')] == [
            'start',
            'end',
            'resume',
            'end',
        ]
        logged = team.log_path.read_bytes()

        status, said = team.run('up', 'warehouse', '--state-dir', team.parameters['state_dir'])
        assert status == 2
        assert 'holds another site' in said
        assert '--fresh' in said
        up(team, '--fresh')
        assert team.jobs.jobs() == []
    [aside] = (tmp_path / 'state' / 'set-aside').iterdir()
    assert {path.name for path in aside.glob('*.db')} == {
        'allocator.db',
        'robot-ant.db',
        'robot-bee.db',
    }
    assert (tmp_path / 'run.jsonl.old').read_bytes() == logged


def test_on_a_full_disk_no_job_is_accepted_or_ends_and_robots_hold_still(tmp_path):
    def limit_files(node, size):
        limits = size, resource.RLIM_INFINITY
        resource.prlimit(team.processes[node].pid, resource.RLIMIT_FSIZE, limits)

    with Team(tmp_path, write_site(tmp_path), speedup=10.0) as team:
        team.start()
        team.await_job(team.jobs.submit(Submission('first', 'F hall_c^1')).job.name, 'done')
        team.jobs.submit(Submission('never', 'F lamp^1'))
        limit_files('allocator', 0)
        with pytest.raises(JobError, match='the job is refused: cannot write') as refusal:
            team.jobs.submit(Submission('during', 'F hall_c^1'))
        assert refusal.value.code == Code.NOT_STORED
        with pytest.raises(JobError, match='cancelled as soon as that is stored'):
            team.jobs.cancel('never')
        assert states(team) == {'first': 'done', 'never': 'queued'}
        limit_files('allocator', resource.RLIM_INFINITY)
        team.await_job('never', 'cancelled')

        limit_files('ant', 0)
        team.fault('ant', close=[msg.Door(a='dock', b='hall')])
        team.wait(lambda: 'cannot write' in str(team.jobs.overview()[1]), 'ant to be held')
        team.jobs.submit(Submission('look', 'F (yard_c & camera)^1'))
        team.wait(lambda: 'ant is held' in team.jobs.get('look').reason, 'the reason')
        limit_files('ant', resource.RLIM_INFINITY)
        team.await_job('look', 'done')
        team.kill('allocator')
        team.start('allocator')
        assert states(team) == {'first': 'done', 'never': 'cancelled', 'look': 'done'}
