"""Nodes that start in any order, with other scenarios or bad parameters, or are stopped midway."""

import sys

import pytest
from std_srvs.srv import Trigger

from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.scenario.loader import find_scenario
from support.live import DEADLINE, Team

# The signal comes while a library is at work, which has its own way with exceptions.
INTERRUPTED = """
import signal, threading
from ltlpsi_ros.ros.runtime.node import run

def build(runtime):
    try:
        signal.raise_signal(signal.{name})
    except BaseException as error:
        {handling}
    threading.Event().wait()

run('node', build)
"""


def test_the_warehouse_ends_satisfied_whatever_the_order_of_starts(tmp_path):
    with Team(tmp_path, exit_when_done=True, events=True, speedup=4, muster=10 * DEADLINE) as team:
        team.start('pink', 'green')
        team.wait(lambda: team.node.count_publishers('/pink/status'), 'pink')
        team.start('allocator')
        statuses = team.listen(topics.TEAM_STATUS)
        team.wait(lambda: statuses, 'the allocator')
        team.start('simulator')
        ticks = team.listen(topics.CLOCK)
        team.wait(lambda: len(ticks) > 1, 'the clock')
        assert ticks[-1].clock.sec == ticks[-1].clock.nanosec == 0
        team.start('blue', 'orange')
        events = team.listen(topics.EVENTS)
        team.wait(lambda: sum(len(event.response) for event in events) == 3, 'three responses')
        assert not team.call(Trigger, topics.PLAY_EVENTS).success
        team.set_pace(speedup=15.0)
        team.start('monitor')
        assert team.verdict() == 'satisfied'
        assert team.exit_status('monitor') == 0
        assert [line['outcome'] for line in team.lines('response')] == [
            'stored',
            'replanned',
            'reallocated',
        ]
        assert 'roomC' in team.path('orange')
        team.stop(*team.processes)
        assert {process.returncode for process in team.processes.values()} == {0}


def test_nodes_whose_scenarios_differ_refuse_and_say_so(tmp_path):
    other = tmp_path / 'other.yaml'
    other.write_text(find_scenario('warehouse').read_text().replace('{1: 2}', '{1: 3}'))
    with Team(tmp_path, muster=10 * DEADLINE) as team:
        team.start('simulator', 'pink')
        team.start('allocator', 'monitor', 'blue', scenario=str(other))
        events, statuses = team.listen(topics.EVENTS), team.listen(topics.TEAM_STATUS)
        team.wait(lambda: statuses and any(event.rejection for event in events), 'a refusal')
        assert all('scenario' in each.reason for event in events for each in event.rejection)
        for name in ('allocator', 'monitor', 'pink', 'blue'):
            team.wait(lambda name=name: 'scenario' in team.output(name), f'{name} to say so')
        assert {status.phase for status in statuses} == {'gathering'}


@pytest.mark.parametrize(
    ('name', 'parameters', 'reason'),
    [
        ('pink', {'robot': 'pnik'}, "unknown robot 'pnik'"),
        ('pink', {'drivers': 'camra'}, "unknown capability 'camra'"),
        ('allocator', {'lease': 'long'}, "lease must be a number above 0, not 'long'"),
        ('simulator', {'speedup': 1000}, 'speedup must be from 0.01 to 100'),
        ('monitor', {'log': 'nowhere/run.jsonl'}, 'cannot write the log'),
    ],
)
def test_a_bad_parameter_ends_the_node_with_its_cause(tmp_path, name, parameters, reason):
    with Team(tmp_path) as team:
        team.start(name, **parameters)
        assert team.exit_status(name) == 2
        assert reason in team.output(name)


@pytest.mark.parametrize('name', ['SIGINT', 'SIGTERM'])
@pytest.mark.parametrize(
    'handling', ['pass', "raise ImportError('failed') from error"], ids=['dropped', 'wrapped']
)
def test_a_signal_ends_a_node_quietly_wherever_its_start_has_got_to(tmp_path, name, handling):
    with Team(tmp_path) as team:
        team.spawn('node', sys.executable, '-c', INTERRUPTED.format(name=name, handling=handling))
        assert team.exit_status('node') == 0
        assert team.output('node') == ''
