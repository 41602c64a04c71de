"""Who sees a simulated team, when every shell has the range that ROS's set-up exports."""

import contextlib
import subprocess
import sys

import pytest

from support.launcher import Run, needs_ros2
from support.live import Team
from support.network import network_or_skip

# It says which nodes it has seen so far, and is itself seen as its argument.
ONLOOKER = """
import sys, time, rclpy

rclpy.init(args=[])
node, seen = rclpy.create_node(sys.argv[1]), set()
while rclpy.ok():
    for name in set(node.get_node_names()) - seen:
        seen.add(name)
        print('sees', name, flush=True)
    time.sleep(0.1)
"""


@pytest.fixture(params=['up', pytest.param('launch', marks=needs_ros2)])
def launcher(request):
    return request.param


@pytest.fixture
def team(tmp_path):
    """All of it runs on the hub, but for what is named `far`."""
    with contextlib.ExitStack() as closing:
        network = network_or_skip(['far'], closing)
        team = closing.enter_context(Team(tmp_path, 'patrol'))
        team.prefixes = {name: network.prefix(name) for name in ('up', 'watch', 'near', 'far')}
        team.environment = {
            **{name: value for name, value in team.environment.items() if 'PROFILES' not in name},
            'ROS_AUTOMATIC_DISCOVERY_RANGE': 'SUBNET',
        }
        yield team
        for onlooker in {'near', 'far'} & team.processes.keys():
            team.kill(onlooker)


def test_only_its_own_host_sees_it(team, launcher):
    team.spawn('far', sys.executable, '-c', ONLOOKER, 'far')
    run = Run(team, launcher)
    run.wait_for_team()
    assert 'LTLPSI_SIMULATION_RANGE=SUBNET' in team.output('up')
    listing = [*team.prefixes['near'], 'ss', '--udp', '--all', '--numeric', '--no-header']
    sockets = subprocess.run(listing, check=True, capture_output=True, text=True).stdout
    addresses = {line.split()[3].partition(':')[0] for line in sockets.splitlines()}
    assert addresses == {'127.0.0.1', '239.255.0.1'}  # the second is how it hears a newcomer
    team.ltlpsi('watch')
    team.wait(lambda: 'epoch' in team.output('watch'), 'the assignment')
    team.spawn('near', sys.executable, '-c', ONLOOKER, 'near')
    team.wait(lambda: 'sees allocator' in team.output('near'), 'the team, from its own host')
    team.wait(lambda: 'sees near' in team.output('far'), 'the network to carry discovery')
    assert 'sees allocator' not in team.output('far')
    run.press_ctrl_c()
    assert run.exit_status() == 0


def test_other_hosts_see_it_if_the_user_asks(team, launcher):
    team.environment['LTLPSI_SIMULATION_RANGE'] = 'SUBNET'
    run = Run(team, launcher)
    team.spawn('far', sys.executable, '-c', ONLOOKER, 'far')
    team.wait(lambda: 'sees allocator' in team.output('far'), 'the team, from another host')
    run.press_ctrl_c()
    assert run.exit_status() == 0
