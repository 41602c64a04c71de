"""What the nodes add to the protocol: heartbeats during long work, and the pace of time."""

import sys

import pytest
import rclpy
from rosgraph_msgs.msg import Clock

from ltlpsi_ros.ros.transport import topics
from support.live import Team

LIFTERS = """
version: 1
task: {formula: F lift_c^1}
capabilities: {lift: {kind: action, duration: 1000}}
robots: {pink: {capabilities: [lift]}, blue: {capabilities: [lift]}}
"""
# The node as it is, but for a planner that once takes longer than `silence`.
SLOW = """
import os, time
from ltlpsi_ros.ros.nodes.{node} import {machine}, main
from ltlpsi_ros.protocol.messages import {message}

quick = {machine}.{method}

def slow(self, now, message, *more):
    if isinstance(message, {message}) and os.path.exists('slow'):
        {machine}.{method} = quick
        time.sleep(3.5)
    return quick(self, now, message, *more)

{machine}.{method} = slow
main()
"""
# A node that asks itself twice, and whose first callback for each answer fails.
CARELESS = """
from rclpy.task import Future
from std_srvs.srv import Trigger
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.ros.runtime.node import run

def careless(_):
    raise KeyError('no such thing')

def refusing(_):
    raise InputError('a bad answer')

def build(runtime):
    node, own = runtime.node, Future()
    node.create_service(Trigger, 'ask', lambda _, response: response)
    client = node.create_client(Trigger, 'ask')
    client.wait_for_service()
    first, second = (client.call_async(Trigger.Request()) for _ in range(2))
    for future in (first, second):
        future.add_done_callback(careless)
    second.add_done_callback(lambda _: own.set_result(None))
    own.add_done_callback(refusing)
    own.add_done_callback(lambda _: runtime.stop())

run('node', build)
"""


def lifters(folder, **parameters):
    (folder / 'lifters.yaml').write_text(LIFTERS)
    return Team(folder, folder / 'lifters.yaml', **parameters)


def test_long_planning_shows_progress_and_holds_up_no_heartbeat(tmp_path):
    with lifters(tmp_path, heartbeat=0.2, lease=2.5, silence=3.0) as team:
        team.start('monitor', 'blue')
        for name, node, method, message in [
            ('pink', 'robot', 'serve', 'Pause'),
            ('allocator', 'allocator', 'receive', 'Paused'),
        ]:
            program = SLOW.format(node=node, machine=node.title(), method=method, message=message)
            team.spawn(name, sys.executable, '-c', program, *team.ros_arguments(name))
        team.wait(lambda: 'running' in team.path('pink', 'lift'), 'the lift')
        (tmp_path / 'slow').touch()
        team.fault('blue', leave=True)
        team.wait(lambda: team.lines('response'), 'the response')
        assert 'still planning after' in team.output('pink')
        assert 'still planning after' in team.output('allocator')
        assert not team.lines('change', detected=True)
        assert team.path('pink', 'lift') == ['idle', 'running']


def test_an_exception_in_a_futures_callback_is_logged_like_any_other(tmp_path):
    with Team(tmp_path) as team:
        team.spawn('node', sys.executable, '-c', CARELESS)
        assert team.exit_status('node') == 0
        output = team.output('node')
        del team.processes['node']  # its tracebacks are meant
    assert output.count('[node]: internal error; carrying on') == 2
    assert output.count('in careless') == 2
    assert '[node]: a bad answer' in output


def test_with_use_sim_time_a_robot_follows_an_outside_clock(tmp_path):
    with lifters(tmp_path, use_sim_time=True, exit_when_done=True) as team:
        team.start('pink', 'blue', 'allocator', 'monitor')
        clock = team.publisher(topics.CLOCK)
        ticks = Clock()

        def hurry():
            ticks.clock.sec += 10
            clock.publish(ticks)
            return team.lines('end')

        assert team.wait(hurry, 'the end')[0]['status'] == 'satisfied'
        assert team.lines('step')[-1]['t'] >= 900


@pytest.mark.parametrize('text', ['no', 'y', '12', '1e3', '[a: #', 'ä "b" \\ \'c\'', 'a:=b'])
def test_ros_reads_any_file_name_as_it_was_given(tmp_path, text):
    with Team(tmp_path) as team:
        arguments = team.ros_arguments('monitor', log=text)
        node = rclpy.create_node('monitor', context=team.node.context, cli_args=arguments)
        assert node.declare_parameter('log', '').value == text
        node.destroy_node()
