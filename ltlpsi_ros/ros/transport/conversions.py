"""The core's dataclasses to and from ROS messages, field by field.

A set or tuple is an array; a mapping is an array of messages with two fields, key and value; a
pair is a message with two fields; what may be absent is an array of at most one, or UNSET.
"""

import dataclasses
import math
import re
import types
from collections.abc import Callable, Iterable, Mapping
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeVar, Union, get_args, get_origin, get_type_hints

from ltlpsi_ros import msg
from ltlpsi_ros.control.kinematics import Pose, Velocity
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.progress import TaskProgress
from ltlpsi_ros.logic.task import natural_order
from ltlpsi_ros.planning.trace import Trace

T = TypeVar('T')

_SENT_AGAIN = (Trace, TaskProgress)  # in each commit and each beat, and only ever within others
_MOST_KEPT = 1024


class _Codec(NamedTuple):
    encode: Callable[[Any], Any]
    decode: Callable[[Any], Any]


def to_ros(value: object, message_type: Any, **more: object) -> Any:
    """A dataclass as a message that has its fields, and perhaps `more`."""
    kind: Any = type(value)
    message = _codec(kind, message_type).encode(value)
    for name, extra in more.items():
        setattr(message, name, extra)
    return message


def from_ros(message: Any, kind: type[T]) -> T:
    value: T = _codec(kind, type(message)).decode(message)  # type: ignore[arg-type]
    return value


def one_of(value: object, message_type: Any, **more: object) -> Any:
    """A JournalEntry or TeamEvent: the value goes in the field that is named after its class."""
    name = type(value).__name__
    return message_type(**{_field(name): [to_ros(value, getattr(msg, name))]}, **more)


def from_one_of(message: Any, union: Any) -> Any:
    for kind in get_args(union):
        for part in getattr(message, _field(kind.__name__)):
            return from_ros(part, kind)
    raise InputError(f'a {type(message).__name__} message is empty')


def assignment_to_ros(robot: str, bindings: Iterable[str]) -> Any:
    return msg.Assignment(robot=robot, bindings=sorted(bindings, key=natural_order))


def pose_to_ros(pose: Pose, message: Any) -> None:
    """Fill in a geometry_msgs/Pose."""
    _pose_to(pose, message.position, message.orientation)


def pose_from_ros(message: Any) -> Pose:
    return _pose_from(message.position, message.orientation)


def pose_to_transform(pose: Pose, message: Any) -> None:
    _pose_to(pose, message.translation, message.rotation)


def pose_from_transform(message: Any) -> Pose:
    return _pose_from(message.translation, message.rotation)


def frame_of(message: Any) -> str:
    return str(message.header.frame_id).lstrip('/')


def seconds_from_ros(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def velocity_from_ros(message: Any) -> Velocity:
    """From a Twist or a TwistStamped."""
    twist = getattr(message, 'twist', message)
    return Velocity(complex(twist.linear.x, twist.linear.y), twist.angular.z)


def _pose_to(pose: Pose, point: Any, q: Any) -> None:
    point.x = pose.position.real
    point.y = pose.position.imag
    q.z = math.sin(pose.heading / 2)
    q.w = math.cos(pose.heading / 2)


def _pose_from(point: Any, q: Any) -> Pose:
    heading = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
    return Pose(complex(point.x, point.y), heading)


@cache
def _field(class_name: str) -> str:
    return re.sub(r'\B(?=[A-Z])', '_', class_name).lower()


@cache
def _codec(hint: Any, message_type: Any) -> _Codec:
    """How to convert values of a type; `message_type` is that of the innermost ROS elements."""
    origin = get_origin(hint)
    arguments = get_args(hint)
    if hint in _SENT_AGAIN:
        record = _record(hint, message_type)
        return _Codec(lru_cache(_MOST_KEPT)(record.encode), record.decode)
    if dataclasses.is_dataclass(hint):
        return _record(hint, message_type)
    if origin in (Union, types.UnionType):
        return _optional(arguments[0], message_type)
    if origin is Mapping:
        pair = _codec(tuple[arguments], message_type)  # type: ignore[valid-type]
        return _Codec(
            lambda mapping: [pair.encode(item) for item in mapping.items()],
            lambda array: dict(map(pair.decode, array)),
        )
    if origin is frozenset or (origin is tuple and arguments[-1] is ...):
        item = _codec(arguments[0], message_type)
        ordered: Any = sorted if origin is frozenset else iter
        return _Codec(
            lambda values: [item.encode(value) for value in ordered(values)],
            lambda array: origin(map(item.decode, array)),
        )
    if origin is tuple:
        parts = _parts(
            dict(zip(message_type.get_fields_and_field_types(), arguments)), message_type
        )
        return _Codec(
            lambda values: message_type(
                **{name: part.encode(value) for (name, part), value in zip(parts, values)}
            ),
            lambda message: tuple(part.decode(getattr(message, name)) for name, part in parts),
        )
    return _Codec(hint, hint)  # also turns numpy's numbers, and an int for a float, into the type


def _record(kind: Any, message_type: Any) -> _Codec:
    parts = _parts(get_type_hints(kind), message_type)
    return _Codec(
        lambda value: message_type(
            **{name: part.encode(getattr(value, name)) for name, part in parts}
        ),
        lambda message: kind(**{name: part.decode(getattr(message, name)) for name, part in parts}),
    )


def _optional(hint: Any, message_type: Any) -> _Codec:
    if hint is float:
        unset = msg.Transition.UNSET
        return _Codec(
            lambda value: unset if value is None else float(value),
            lambda number: None if number == unset else number,
        )
    item = _codec(hint, message_type)
    return _Codec(
        lambda value: [] if value is None else [item.encode(value)],
        lambda array: item.decode(array[0]) if array else None,
    )


def _parts(hints: Mapping[str, Any], message_type: Any) -> list[tuple[str, _Codec]]:
    declared = message_type.get_fields_and_field_types()
    nested = {name: re.search(r'ltlpsi_ros/(\w+)', declared[name]) for name in hints}
    return [
        (name, _codec(hints[name], getattr(msg, found[1]) if found else None))
        for name, found in nested.items()
    ]
