"""Jobs on real nodes: the action, the commands, crashes, bad input and the limits."""

import json
import resource
import shutil
import sys
from functools import partial
from types import SimpleNamespace

import pytest
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient

from ltlpsi_ros import action, msg, srv
from ltlpsi_ros.ros.jobs.board import MOST_SHOWN
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.job_requests import Code, JobError, Submission
from support.live import CRAWL, Team, bindings

SITE = """
version: 1
map:
  regions:
    shed: {rect: [0, 0, 6, 6]}
    hall: {rect: [6, 0, 12, 6]}
    yard: {rect: [12, 0, 18, 6]}
    dock: {rect: [18, 0, 24, 6]}
    vault: {rect: [0, 6, 6, 12]}
  doors:
    - {between: [shed, hall], at: [6, 3]}
    - {between: [hall, yard], at: [12, 3]}
    - {between: [yard, dock], at: [18, 3]}
capabilities: {camera: {kind: switch}}
"""
SLOW = 'hall_c^1 U (' + ' & '.join(f'F dock_c^{i}' for i in range(2, 22)) + ')'
NOBODY_CAN = 'F vault_c^1'


def site(folder, robots=('ant',), jobs='[]', task='', **parameters):
    team = {name: {'start': 'shed', 'capabilities': ['motion', 'camera']} for name in robots}
    work = f'task: {{formula: {task}}}' if task else f'jobs: {jobs}'
    (folder / 'site.yaml').write_text(f'{SITE}robots: {json.dumps(team)}\n{work}\n')
    return Team(folder, folder / 'site.yaml', **{'speedup': CRAWL, **parameters})


@pytest.fixture
def solo(tmp_path):
    with site(tmp_path) as team:
        yield team


def start_allocator(team, *patches):
    """With some constants changed: each patch is a module and an assignment."""
    lines = [f'import ltlpsi_ros.{module} as m; m.{change}' for module, change in patches]
    code = '; '.join([*lines, 'from ltlpsi_ros.ros.nodes.allocator import main; main()'])
    team.spawn('allocator', sys.executable, '-c', code, *team.ros_arguments('allocator'))


class Goals:
    """A user's own action client."""

    def __init__(self, team):
        self._team = team
        self._client = ActionClient(team.node, action.RunJob, topics.RUN_JOB)
        team.wait(self._client.server_is_ready, 'the action')
        team.jobs.jobs()  # by now the server has discovered the client too

    def send(self, **fields):
        feedback = []
        sent = self._client.send_goal_async(
            action.RunJob.Goal(**fields), lambda message: feedback.append(message.feedback)
        )
        self._team.wait(sent.done, 'the goal to be accepted')
        handle = sent.result()
        assert handle.accepted
        return SimpleNamespace(handle=handle, feedback=feedback, end=handle.get_result_async())

    def end(self, goal):
        self._team.wait(goal.end.done, 'the result')
        return goal.end.result().status, goal.end.result().result

    def refusal(self, **fields):
        status, result = self.end(self.send(**fields))
        assert status == GoalStatus.STATUS_ABORTED
        return result.error_code, result.error_msg


def refusal(team, **fields):
    with pytest.raises(JobError) as caught:
        team.jobs.submit(Submission(**fields))
    return caught.value.code, str(caught.value)


def history(team, name):
    return [line['state'] for line in team.lines('job', job=name)]


def await_log(team, **ends):
    for name, state in ends.items():
        team.wait(partial(team.lines, 'job', job=name, state=state), f'{name} {state} in the log')
        assert history(team, name)[-1] == state
        assert history(team, name).count(state) == 1
    assert not team.lines('violation')


def test_jobs_outlast_the_allocator_and_a_working_robot(tmp_path):
    with site(tmp_path, ['ant', 'bee', 'cat'], state_dir='') as team:
        team.start()
        goals = Goals(team)
        assignments = team.listen(topics.TEAM_ASSIGNMENT)
        goals.send(name='photo', formula='F (dock_c & camera)^1')
        unwanted = goals.send(name='rounds', formula='G F yard_c^1 & G F hall_c^1')
        team.ltlpsi('submit', '--template', 'go_to', 'place=yard', '--name', 'errand', '--wait')
        team.wait(lambda: 'job errand running' in team.output('submit'), 'the errand to begin')
        team.jobs.submit(Submission('later', 'F (yard_c^c & F hall_c^c)'))
        [worker] = team.await_job('photo', 'running').assignment
        team.wait(lambda: assignments and bindings(assignments[-1])[worker] == ['photo/1'], 'it')

        unwanted.handle.cancel_goal_async()
        status, result = goals.end(unwanted)
        assert (status, result.error_code) == (GoalStatus.STATUS_CANCELED, Code.CANCELLED)
        team.jobs.submit(Submission('last', 'F dock_c^1'))
        team.kill('allocator')
        team.start('allocator')
        assert team.jobs.get('photo').state == 'running'
        again = Goals(team).send(name='photo')
        team.kill(worker)
        team.wait(lambda: team.lines('change', robot=worker, leave=True), 'its loss')
        team.set_pace(speedup=10.0)

        status, result = goals.end(again)
        assert (status, result.error_code) == (GoalStatus.STATUS_SUCCEEDED, Code.NONE)
        assert any(news.state == 'running' and news.assignment for news in again.feedback)
        assert team.exit_status('submit') == 0
        ends = dict.fromkeys(['photo', 'errand', 'later', 'last'], 'done') | {'rounds': 'cancelled'}
        await_log(team, **ends)
        status, printed = team.run('jobs', '--json')
        assert {job['name']: job['state'] for job in json.loads(printed)} == ends
    assert team.lines('end')[-1]['status'] == 'satisfied'


def test_jobs_outlast_the_death_of_every_node(tmp_path):
    script = '[{name: first, formula: F hall_c^1}, {name: late, at: 30, formula: F shed_c^1}]'
    with site(tmp_path, ['ant', 'bee'], script, speedup=5.0) as team:
        team.start()
        team.jobs.submit(Submission('unwanted', NOBODY_CAN))
        team.wait(lambda: 'done' in history(team, 'first'), 'the first job')
        team.set_pace(speedup=CRAWL)
        for name in ('one', 'two', 'three'):
            team.jobs.submit(Submission(name, 'F (dock_c^1 & F yard_c^1)'))
        team.await_job('one', 'running')
        team.jobs.cancel('unwanted')
        for name in team.processes:
            team.kill(name)
        team.start(speedup=10.0, exit_when_done=True)
        assert team.verdict() == 'satisfied'
        ends = dict.fromkeys(['first', 'one', 'two', 'three', 'late'], 'done')
        states = {status.job.name: status.state for status in team.jobs.jobs()}
        assert states == ends | {'unwanted': 'cancelled'}
        assert history(team, 'first').count('running') <= 1


def test_a_monitor_that_has_missed_a_jobs_beginning_does_not_call_it_broken(tmp_path):
    with site(tmp_path, speedup=3.0) as team:
        team.start()
        team.jobs.submit(Submission('tour', '(!dock_c U hall_c)^1 & F dock_c^1'))
        team.wait(lambda: 'yard' in team.path('ant'), 'ant to have left the hall behind')
        for name in team.processes:
            team.kill(name)
        team.start(speedup=10.0, exit_when_done=True)
        assert team.verdict() == 'satisfied'
        assert team.jobs.get('tour').state == 'done'


def test_a_job_that_a_fault_breaks_is_violated_also_for_an_allocator_that_was_away(solo):
    solo.start()
    solo.jobs.submit(Submission('careful', 'G !(vault_c^1) & F dock_c^1'))
    solo.wait(lambda: 'running' in history(solo, 'careful'), 'the job')
    solo.kill('allocator')
    vault = msg.CapabilityState(capability='motion', state='vault')
    solo.fault('ant', join=True, position=[vault])
    solo.wait(lambda: solo.lines('violation', job='careful'), 'the violation')
    solo.start('allocator')
    solo.await_job('careful', 'violated')
    assert Goals(solo).refusal(name='careful')[0] == Code.VIOLATED


def test_without_a_state_dir_jobs_outlast_all_nodes_unless_fresh_is_asked_for(tmp_path):
    with site(tmp_path, state_dir='') as team:
        team.start('simulator', 'allocator', 'ant')
        team.jobs.submit(Submission('old', NOBODY_CAN))
        team.stop('simulator', 'allocator', 'ant')
        team.start('simulator', 'allocator', 'ant')
        assert [status.job.name for status in team.jobs.jobs()] == ['old']
        team.stop('allocator')
        team.start('allocator', fresh=True)
        assert team.jobs.jobs() == []


def test_a_team_takes_a_job_once_its_task_is_met(tmp_path):
    with site(tmp_path, task='F yard_c^1', speedup=10.0) as team:
        team.start()
        status, printed = team.run('submit', 'F (hall_c & camera)^1', '--name', 'look', '--wait')
        assert (status, printed.splitlines()[-1].partition(':')[0]) == (0, 'job look done')
        await_log(team, look='done')
    assert team.lines('end')[-1]['status'] == 'satisfied'


def test_scripted_jobs_keep_their_times_through_a_new_allocator(tmp_path):
    script = """
    - {name: rounds, formula: G F hall_c^1 & G F shed_c^1, cancel_at: 40}
    - {name: late, at: 60, formula: F yard_c^1}"""
    with site(tmp_path, jobs=script, exit_when_done=True) as team:
        team.start()
        team.wait(lambda: 'running' in history(team, 'rounds'), 'the rounds')
        team.kill('allocator')
        team.start('allocator')
        assert [status.job.name for status in team.jobs.jobs()] == ['rounds']
        team.set_pace(speedup=10.0)
        assert team.verdict() == 'satisfied'
    await_log(team, rounds='cancelled', late='done')
    assert team.lines('job', state='cancelled')[0]['t'] >= 40
    assert team.lines('job', job='late')[0]['t'] >= 60


def test_scripted_jobs_need_no_simulator_and_a_full_queue_only_delays_them(tmp_path):
    jobs = [{'name': f'j{i}', 'at': 1, 'formula': 'F camera^1'} for i in range(4)]
    jobs[3]['cancel_at'] = 1
    scenario = {
        'version': 1,
        'capabilities': {'camera': {'kind': 'switch'}},
        'robots': {'eye': {'capabilities': ['camera']}},
        'jobs': jobs,
    }
    (tmp_path / 'eye.yaml').write_text(json.dumps(scenario))
    with Team(tmp_path, tmp_path / 'eye.yaml', exit_when_done=True) as team:
        team.start('eye', 'monitor')
        start_allocator(team, ('protocol.allocator.queue', 'MOST_OPEN = 2'))
        assert team.verdict() == 'satisfied'
    await_log(team, j0='done', j1='done', j2='done')
    assert history(team, 'j3')[-1] in ('cancelled', 'done')


def test_a_bad_job_is_refused_with_its_code_and_its_cause(solo):
    solo.start('allocator')
    goals = Goals(solo)
    solo.jobs.submit(Submission('taken', 'F dock_c^1'))
    place = [msg.TemplateValue(key='place', value='dock_c^1 | true')]
    for fields, code, text in [
        ({'formula': 'F dok_c^1'}, Code.BAD_FORMULA, "did you mean 'dock_c'"),
        ({'formula': 'F (dock_c^1'}, Code.BAD_FORMULA, 'never closed'),
        ({'template_name': 'goto'}, Code.BAD_TEMPLATE, "did you mean 'go_to'"),
        ({'template_name': 'go_to', 'values': place}, Code.BAD_TEMPLATE, 'values.place'),
        ({'formula': 'F dock_c^1', 'team': 'best'}, Code.BAD_JOB, 'team'),
        ({'formula': 'F dock_c^1', 'name': 'a/b'}, Code.BAD_JOB, 'name'),
        ({}, Code.BAD_JOB, "'formula' is missing"),
        ({'formula': 'F yard_c^1', 'name': 'taken'}, Code.NAME_TAKEN, 'choose another name'),
        ({'name': 'token'}, Code.UNKNOWN_JOB, "did you mean 'taken'"),
    ]:
        found, message = goals.refusal(**fields)
        assert found == code, message
        assert text in message
    assert solo.jobs.submit(Submission('taken', 'F  (dock_c^1)')).serial == 1
    assert len(solo.jobs.jobs()) == 1


def test_the_commands_say_what_became_of_a_job(solo):
    assert solo.run('jobs', '--timeout', 0.5)[0] == 2
    assert 'no allocator was found' in solo.output('jobs')
    solo.start('simulator', 'allocator', 'ant')
    solo.ltlpsi('watch')
    status, printed = solo.run('submit', 'F dok_c^1')
    assert status == 2
    assert "did you mean 'dock_c'" in printed
    assert solo.run('cancel', 'nothing')[0] == 2
    solo.ltlpsi('submit', NOBODY_CAN, '--name', 'stuck', '--priority', 2, '--wait')
    solo.wait(lambda: 'job stuck queued: ' in solo.output('watch'), 'the reason')
    [listed] = json.loads(solo.run('jobs', '--json')[1])
    assert (listed['name'], listed['state'], listed['assignment']) == ('stuck', 'queued', {})
    assert listed['reason'] in solo.run('jobs')[1]
    for _ in range(2):
        status, printed = solo.run('cancel', 'stuck')
        assert status == 0
        assert printed.startswith('job stuck cancelled')
    assert solo.exit_status('submit') == 1
    assert "did you mean 'stuck'" in solo.run('cancel', 'stuk')[1]
    assert 'another name' in solo.run('submit', NOBODY_CAN, '--name', 'stuck', '--priority', 2)[1]
    solo.wait(lambda: 'job stuck cancelled' in solo.output('watch'), 'its end')


def test_each_limit_is_named(solo):
    start_allocator(
        solo,
        ('protocol.allocator.queue', 'MOST_OPEN = 2'),
        ('ros.jobs.services', 'MOST_AT_ONCE = 20; m.MOST_A_SECOND = 0'),
        ('ros.jobs.goals', 'MOST_FOLLOWED = 1'),
    )
    goals = Goals(solo)
    followed = goals.send(formula=NOBODY_CAN)
    code, text = goals.refusal(formula=NOBODY_CAN)
    assert code == Code.BUSY
    assert topics.SUBMIT_JOB in text
    solo.jobs.submit(Submission(formula=NOBODY_CAN))
    refusals = [refusal(solo, formula=NOBODY_CAN) for _ in range(20)]
    assert refusals[0][0] == Code.QUEUE_FULL
    code, text = refusals[-1]
    assert code == Code.BUSY
    assert '20 at once' in text
    solo.jobs.cancel(solo.jobs.jobs()[0].job.name)
    status, result = goals.end(followed)
    assert (status, result.error_code) == (GoalStatus.STATUS_ABORTED, Code.CANCELLED)


def test_a_job_that_cannot_be_stored_is_refused_and_never_done(solo):
    folder = solo.folder / 'jobs'
    solo.start('allocator', state_dir=str(folder))
    solo.jobs.submit(Submission('before', NOBODY_CAN))
    shutil.rmtree(folder)
    folder.touch()
    code, text = refusal(solo, name='during', formula=NOBODY_CAN)
    assert code == Code.NOT_STORED
    assert str(folder) in text
    with pytest.raises(JobError, match='cancelled as soon as that is stored'):
        solo.jobs.cancel('before')
    folder.unlink()
    solo.jobs.submit(Submission('after', NOBODY_CAN))
    solo.await_job('before', 'cancelled')
    solo.kill('allocator')
    solo.start('allocator', state_dir=str(folder))
    states = {status.job.name: status.state for status in solo.jobs.jobs()}
    assert states == {'before': 'cancelled', 'after': 'queued'}


def test_a_slow_formula_holds_up_no_other_job(solo):
    solo.start('simulator', 'ant')
    start_allocator(solo, ('logic.translator', 'MAX_CPU_SECONDS = 30'))
    client = solo.node.create_client(srv.SubmitJob, topics.SUBMIT_JOB)
    solo.await_job(solo.jobs.submit(Submission(formula='F shed_c^1')).job.name, 'done')
    slow = [client.call_async(srv.SubmitJob.Request(formula=SLOW)) for _ in range(10)]
    [translator] = solo.wait(lambda: solo.children('allocator'), 'the translation to begin')
    solo.await_job(solo.jobs.submit(Submission(formula='F shed_c^1')).job.name, 'done')
    assert not any(future.done() for future in slow)
    resource.prlimit(translator, resource.RLIMIT_CPU, (1, 1))  # so that its time is up
    solo.wait(lambda: all(future.done() for future in slow), 'the refusals')
    assert {future.result().error_code for future in slow} == {Code.BAD_FORMULA}
    assert 'too complex' in slow[0].result().error_msg


def test_a_burst_of_jobs_is_listed_and_logged_whole(tmp_path):
    jobs = [{'name': f'j{i}', 'formula': 'F dock_c^1'} for i in range(6000)]
    with site(tmp_path, jobs=json.dumps(jobs)) as team:
        team.start()
        boards = team.listen(topics.JOBS)
        team.wait(lambda: boards and boards[-1].queued == len(jobs) - 1, 'all to be queued')
        assert len(boards[-1].jobs) == 1 + MOST_SHOWN
        names = [job['name'] for job in jobs]
        assert [status.job.name for status in team.jobs.jobs()] == names
        team.wait(lambda: team.lines('job', job=names[-1]), 'the last line')
        assert [line['job'] for line in team.lines('job') if 'task' in line] == names


def test_up_goes_on_with_the_jobs_in_its_state_dir(solo):
    words = solo.parameters['scenario'], '--port', 0, '--state-dir', solo.folder / 'kept'
    solo.ltlpsi('up', *words, '--speedup', CRAWL)
    solo.jobs.submit(Submission('errand', 'F dock_c^1'))
    solo.await_job('errand', 'running')
    solo.stop('up')
    solo.ltlpsi('up', *words, '--speedup', 10, '--exit-when-done')
    assert solo.exit_status('up') == 0
    assert 'job errand done' in solo.output('up')
