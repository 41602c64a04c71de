"""Capacities on real nodes."""

from ltlpsi_ros import load_scenario
from ltlpsi_ros.ros.transport import topics
from support.inspection import inspect
from support.live import Team

PATIENT = {'muster': 600, 'lease': 19, 'silence': 20}  # a dozen processes on any computer


def test_a_crowded_grid_keeps_its_capacities_through_a_crash_of_the_allocator(tmp_path):
    with Team(tmp_path, 'aisles', exit_when_done=True, events=True, speedup=4, **PATIENT) as team:
        team.start()
        team.wait(lambda: len(team.lines('step')) > 30, 'robots to be under way')
        team.kill('allocator')
        team.start('allocator')
        for done in (1, 5, 10):
            team.wait(lambda done=done: len(team.lines('job', state='done')) >= done, 'more jobs')
        assert team.verdict() == 'satisfied'
        inspect(load_scenario('aisles'), team.lines())
        assert any(line.get('place') for line in team.lines('intent'))
        contacts = team.listen(topics.CONTACTS)
        assert team.wait(lambda: contacts, 'the contacts')[-1].count == 0
