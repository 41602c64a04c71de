"""The nodes' parameters. Launch files read the table too, so importing it needs no ROS."""

import dataclasses
import math
from pathlib import Path
from typing import Any, NamedTuple

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.scenario.loader import find_scenario, load_scenario


class Parameter(NamedTuple):
    default: str | bool | int | float
    description: str


_TIMING = {
    'heartbeat': 'Real seconds between two heartbeats of a robot or the allocator.',
    'retry': 'Real seconds before a message that somebody waits for is sent again.',
    'lease': 'Real seconds after which a robot that nobody answers stops.',
    'silence': 'Real seconds after which a robot that is not heard is replaced.',
    'muster': 'Real seconds that the first team waits for the others, once a robot is there.',
    'dwell': 'Seconds that a capability stays in a state that it has switched to.',
    'driver_slack': 'Seconds that a driver has for a move, besides those from driver_factor.',
    'driver_factor': 'A driver has this many times the duration of a move, plus driver_slack.',
    'backoff': 'Seconds before what a driver has failed at is tried again; they double each time.',
}

PARAMETERS = {
    'scenario': Parameter('warehouse', 'A scenario file, or the name of a bundled scenario.'),
    'robot': Parameter('', "The robot's name in the scenario; by default the node's namespace."),
    'state_dir': Parameter('', 'Where robots and the allocator keep what a restart needs.'),
    'fresh': Parameter(False, 'Whether to set the stored state aside, and begin anew.'),
    'drivers': Parameter('', 'Capabilities that have an outside driver, separated by commas.'),
    'nav2': Parameter(False, "Whether Nav2 drives the base, through the robot's navigate_to_pose."),
    'pose': Parameter('', 'Where the pose in the map comes from: odom, tf or a topic; or any.'),
    'map_frame': Parameter('map', "The frame that the scenario's coordinates are in."),
    'stamped': Parameter(False, 'Whether cmd_vel is a TwistStamped and not a Twist.'),
    'turn_rate': Parameter(2.0, 'The fastest that the motion driver turns, in radians a second.'),
    'blocked_after': Parameter(3.0, 'Seconds without progress before the motion driver gives up.'),
    'teammate_timeout': Parameter(
        120.0, 'Seconds that the motion driver waits for a robot that stands in its way.'
    ),
    'seed': Parameter(0, "The seed for the allocator's choices between equals."),
    'speedup': Parameter(1.0, 'Scenario seconds in one real second.'),
    'events': Parameter(False, "Whether to play the scenario's events."),
    'gazebo': Parameter(False, 'Whether to run on Gazebo, in place of the built-in simulator.'),
    'headless': Parameter(False, "Whether to leave out Gazebo's window."),
    'world': Parameter('', 'An SDF file for Gazebo, in place of the world made from the scenario.'),
    'log': Parameter('', 'The file to write the run log to; or none.'),
    'exit_when_done': Parameter(False, 'Whether to exit once the task and jobs are settled.'),
    'host': Parameter('127.0.0.1', 'The address that the dashboard listens on; 0.0.0.0 for all.'),
    'port': Parameter(8642, 'The port that the dashboard listens on; 0 for a free one.'),
    'restartable': Parameter(False, 'Whether exit status 75 makes the launcher restart the team.'),
    'use_sim_time': Parameter(False, 'Whether to follow the /clock of an outside simulator.'),
    **{
        field.name: Parameter(getattr(Timing, field.name), _TIMING[field.name])
        for field in dataclasses.fields(Timing)
    },
}

_SPEEDUPS = (0.01, 100.0)
_KINDS = {
    str: 'text (put it in quotes)',
    bool: 'true or false',
    int: 'a whole number',
    float: 'a number above 0',
}


def declare(node: Any, name: str, default: Any, description: str) -> Any:
    """Declare a parameter that is read once, and give its value in the type of `default`."""
    from rcl_interfaces.msg import ParameterDescriptor

    # ROS would refuse 5 for 5.0, and with a traceback.
    descriptor = ParameterDescriptor(description=description, read_only=True, dynamic_typing=True)
    value = node.declare_parameter(name, default, descriptor).value
    kind = type(default)
    if kind is str and isinstance(value, list):
        value = ','.join(map(str, value))
    if type(value) is int and kind in (str, float):
        value = kind(value)
    if type(value) is not kind or (kind is float and not 0 < value < math.inf):
        raise InputError(f'the parameter {name} must be {_KINDS[kind]}, not {value!r}')
    return value


def read(node: Any, name: str) -> Any:
    return declare(node, name, *PARAMETERS[name])


def checked_speedup(speedup: float) -> float:
    least, most = _SPEEDUPS
    if not least <= speedup <= most:
        raise InputError(f'speedup must be from {least:g} to {most:g}, not {speedup:g}')
    return speedup


def declare_scenario(node: Any) -> Scenario:
    return load_scenario(read(node, 'scenario'))


def declared_source(node: Any) -> Path:
    """The file of the scenario that has been declared."""
    return find_scenario(str(node.get_parameter('scenario').value))


def declare_timing(node: Any) -> Timing:
    return Timing(**{name: read(node, name) for name in _TIMING})
