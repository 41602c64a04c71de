"""Requests to the services of a running world. Each may safely be repeated.

They go through the `gz` command, which every Gazebo has, unlike Python bindings.
"""

import json
from typing import NamedTuple


class Request(NamedTuple):
    service: str
    kind: str
    text: str  # the message, in protobuf's text format


def set_paused(paused: bool) -> Request:
    return Request('control', 'WorldControl', f'pause: {json.dumps(paused)}')


def set_speedup(speedup: float) -> Request:
    """With no step size in it, that stays as it is."""
    return Request('set_physics', 'Physics', f'real_time_factor: {speedup}')


def set_position(model: str, at: complex) -> Request:
    pose = f'position: {{x: {at.real}, y: {at.imag}}}, orientation: {{w: 1}}'
    return Request('set_pose', 'Pose', f'name: {_quoted(model)}, {pose}')


def add_model(document: str) -> Request:
    return Request('create', 'EntityFactory', f'sdf: {_quoted(document)}')


def remove_model(name: str) -> Request:
    return Request('remove', 'Entity', f'name: {_quoted(name)}, type: MODEL')


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
