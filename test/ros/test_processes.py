"""The nodes that a launcher starts, and what follows when one ends."""

import os
import signal
from pathlib import Path
from typing import get_args

import pytest

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.ros.bringup.arguments import launch_arguments
from ltlpsi_ros.ros.bringup.processes import Backoff, ExitAction, Role, team_processes
from ltlpsi_ros.ros.parameters import PARAMETERS

KILLED = -signal.SIGKILL


def other_value(default):
    return default + type(default)(1)


def processes(role, **settings):
    found = team_processes(role, {'scenario': 'warehouse', **settings})
    return {spec.robot or spec.executable: spec for spec in found}


def test_a_simulation_is_the_hosts_shares_and_a_simulator():
    robots = ['green', 'blue', 'orange', 'pink']
    assert list(processes('allocator')) == ['allocator', 'monitor', 'dashboard']
    assert list(processes('robot', robot='pink')) == ['pink']
    assert list(processes('simulation')) == ['simulator', *robots, *processes('allocator')]


def test_each_node_gets_its_own_parameters_and_the_same_file(tmp_path, monkeypatch):
    bundled = processes('allocator')['monitor'].parameters['scenario']
    (tmp_path / 'mine.yaml').write_bytes(Path(bundled).read_bytes())
    monkeypatch.chdir(tmp_path)
    team = processes('simulation', scenario='mine.yaml', speedup=4.0, log='a.jsonl', lease=3.0)
    scenario = {'scenario': str(tmp_path / 'mine.yaml')}
    assert team['simulator'].parameters == scenario | {'speedup': 4.0}
    assert team['monitor'].parameters == scenario | {'log': 'a.jsonl'}
    assert team['pink'].parameters == team['allocator'].parameters == scenario | {'lease': 3.0}
    assert team['dashboard'].parameters == scenario | {'restartable': True}


@pytest.mark.parametrize('role', get_args(Role))
def test_every_launch_argument_reaches_a_node(role, tmp_path):
    settings = {name: other_value(PARAMETERS[name].default) for name in launch_arguments(role)}
    (world := tmp_path / 'mine.sdf').write_text('<sdf><world name="mine"/></sdf>')
    given = settings | {'scenario': 'warehouse', 'robot': 'pink'}
    given |= {'world': str(world)} if 'world' in settings else {}
    reached = {name for spec in processes(role, **given).values() for name in spec.parameters}
    assert settings.keys() - reached <= {'robot', 'gazebo', 'fresh'}
    assert 'fresh' not in reached  # or a node that is started again would lose its state


def test_on_gazebo_the_same_team_follows_its_clock():
    plain = processes('simulation')
    team = processes('simulation', gazebo=True)
    assert list(team) == ['gazebo', *list(plain)[1:]]
    for name in list(plain)[1:]:
        assert team[name].parameters == {**plain[name].parameters, 'use_sim_time': True}
    assert team['gazebo'].on_exit(os.EX_TEMPFAIL) is ExitAction.RESTART
    assert team['gazebo'].on_exit(KILLED) is ExitAction.END


def test_the_dashboard_cannot_restart_robots_on_other_hosts():
    given = processes('allocator')['dashboard'].parameters
    assert given.get('restartable', PARAMETERS['restartable'].default) is False


@pytest.mark.parametrize(
    ('role', 'settings', 'message'),
    [
        ('simulation', {'scenario': 'warehose'}, "did you mean 'warehouse'"),
        ('robot', {'robot': 'pnk'}, "unknown robot 'pnk'; did you mean 'pink'"),
        ('simulation', {'headless': True}, 'headless is a setting of Gazebo'),
        ('simulation', {'world': 'a.sdf'}, 'world is a setting of Gazebo'),
        ('simulation', {'gazebo': True, 'world': 'a.sdf'}, 'a.sdf: cannot read the world'),
        ('allocator', {'lease': 9.0}, 'the timeouts must grow'),
    ],
)
def test_bad_settings_are_refused_before_any_node_starts(role, settings, message):
    with pytest.raises(InputError, match=message):
        processes(role, **settings)


@pytest.mark.parametrize(
    ('name', 'status', 'exit_action', 'verdict'),
    [
        ('allocator', KILLED, ExitAction.RESPAWN, None),
        ('allocator', 0, ExitAction.RESPAWN, None),
        ('allocator', 1, ExitAction.END, None),
        ('allocator', os.EX_SOFTWARE, ExitAction.RESPAWN, None),
        ('pink', os.EX_SOFTWARE, ExitAction.RESPAWN, None),
        ('monitor', KILLED, ExitAction.RESPAWN, None),
        ('monitor', 0, ExitAction.END, 0),
        ('monitor', 1, ExitAction.END, 1),
        ('simulator', KILLED, ExitAction.END, None),
        ('pink', KILLED, ExitAction.CARRY_ON, None),
        ('pink', 2, ExitAction.END, 2),
        ('dashboard', 2, ExitAction.CARRY_ON, None),
        ('dashboard', os.EX_TEMPFAIL, ExitAction.RESTART, None),
    ],
)
def test_what_follows_an_exit(name, status, exit_action, verdict):
    spec = processes('simulation')[name]
    assert (spec.on_exit(status), spec.verdict(status)) == (exit_action, verdict)


def test_a_real_robots_node_is_respawned():
    pink = processes('robot', robot='pink')['pink']
    assert pink.describe_exit(KILLED) == 'robot pink was killed by SIGKILL; starting it again'


def test_a_node_that_keeps_failing_stays_down_for_ever_longer():
    team = processes('simulation')
    backoff = Backoff()
    pauses = []
    now = 0.0
    for _ in range(8):
        pauses.append(backoff.pause(team['pink'], os.EX_SOFTWARE, now))
        now += pauses[-1] + 3
    assert pauses == [0, 10, 20, 40, 80, 160, 300, 300]
    assert backoff.pause(team['blue'], os.EX_SOFTWARE, now) == 0
    assert backoff.pause(team['pink'], KILLED, now) == 0
    assert backoff.pause(team['pink'], os.EX_SOFTWARE, now + 3600) == 0
