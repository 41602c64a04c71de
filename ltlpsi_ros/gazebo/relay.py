"""Gazebo's half of the bridge: it passes messages between Gazebo and its standard streams.

It is a script for whichever Python has Gazebo's bindings, so it imports nothing of ours. In a
process of their own, those need not match the Python, the libstdc++ or the protobuf of ROS.

Each argument is a topic and its type, as in `/clock@gz.msgs.Clock`. With none, it only checks that
the bindings are there. Each line is JSON: a topic, and then the fields of one message.
"""

import json
import os
import signal
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

_BINDINGS = [('gz.transport14', 'gz.msgs11'), ('gz.transport13', 'gz.msgs10')]  # Ionic, Harmonic
_CLOCK_RATE = 50  # messages in a real second; Gazebo sends one with each step


def _clock(message: Any) -> list[object]:
    return [message.sim.sec, message.sim.nsec]


def _odometry(message: Any) -> list[object]:
    header = message.header
    pose = message.pose
    twist = message.twist
    frames = {entry.key: ''.join(entry.value[:1]) for entry in header.data}
    return [
        [header.stamp.sec, header.stamp.nsec],
        [frames.get('frame_id', ''), frames.get('child_frame_id', '')],
        [pose.position.x, pose.position.y, pose.position.z],
        [pose.orientation.x, pose.orientation.y, pose.orientation.z, pose.orientation.w],
        [twist.linear.x, twist.linear.y, twist.angular.z],
    ]


def _writer(topic: str, fields: Callable[[Any], list[object]]) -> Callable[[Any], None]:
    def write(message: Any) -> None:
        os.write(sys.stdout.fileno(), json.dumps([topic, *fields(message)]).encode() + b'\n')

    return write


def _bindings() -> tuple[Any, str]:
    for transport, messages in _BINDINGS:
        try:
            import_module(f'{messages}.twist_pb2')
            return import_module(transport), messages
        except ImportError:
            continue
    sys.exit(f'{sys.executable} has no bindings for Gazebo Harmonic or Ionic')


def main(arguments: list[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    transport, messages = _bindings()
    if not arguments:
        return
    node = transport.Node()
    publishers = {}
    for topic, _, full_name in (argument.rpartition('@') for argument in arguments):
        name = full_name.removeprefix('gz.msgs.')
        kind = getattr(import_module(f'{messages}.{name.lower()}_pb2'), name)
        options = transport.SubscribeOptions()
        if name == 'Twist':
            publishers[topic] = node.advertise(topic, kind), kind()
        elif name == 'Clock':
            options.msgs_per_sec = _CLOCK_RATE
            node.subscribe(kind, topic, _writer(topic, _clock), options)
        else:
            node.subscribe(kind, topic, _writer(topic, _odometry), options)
    for line in sys.stdin:
        topic, *velocity = json.loads(line)
        publisher, twist = publishers[topic]
        twist.linear.x, twist.linear.y, twist.angular.z = velocity
        publisher.publish(twist)
    os._exit(0)  # the bindings' threads would call into a Python that is shutting down


if __name__ == '__main__':
    main(sys.argv[1:])
