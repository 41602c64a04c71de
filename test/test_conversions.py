"""Whatever the protocol says survives the trip through DDS's wire format, and through the store."""

import dataclasses
import math
import types
from collections.abc import Mapping
from typing import Union, get_args, get_origin, get_type_hints

import pytest
from geometry_msgs.msg import Pose as RosPose
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message

from ltlpsi_ros import msg
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.change import Change, Transition
from ltlpsi_ros.nodes import conversions, topics
from ltlpsi_ros.nodes.store import Store
from ltlpsi_ros.protocol import effects, journal, messages
from ltlpsi_ros.sim.kinematics import Pose

PAIRS = [
    *((kind, getattr(msg, kind.__name__)) for kind in (
        messages.Status, messages.Sync, messages.Beat, messages.TeamStatus, effects.Memory,
        effects.Rejection)),
    (Change, msg.CapabilityChange),
    *((kind, each.service_type.Request) for kind, each in topics.ROBOT_SERVICES.items()),
    *((each.reply, each.service_type.Response) for each in topics.ROBOT_SERVICES.values())]
FEW = settings(max_examples=15, deadline=None, derandomize=True, database=None)


def values(hint):
    origin, arguments = get_origin(hint), get_args(hint)
    if dataclasses.is_dataclass(hint):
        return st.builds(hint, **{name: values(of) for name, of in get_type_hints(hint).items()})
    if origin in (Union, types.UnionType):
        return st.one_of([values(each) for each in arguments])
    if origin is Mapping:
        return st.dictionaries(*map(values, arguments), max_size=2)
    if origin is frozenset or (origin is tuple and arguments[-1] is ...):
        return st.lists(values(arguments[0]), max_size=2).map(origin)
    if origin is tuple:
        return st.tuples(*map(values, arguments))
    return {
        int: st.integers(-2**31, 2**31 - 1), float: st.floats(0, 1e9), bool: st.booleans(),
        str: st.text('ab_>ψ ', max_size=3), type(None): st.none()}[hint]


def over_the_wire(message):
    return deserialize_message(serialize_message(message), type(message))


@pytest.mark.parametrize(('kind', 'message_type'), PAIRS, ids=[kind.__name__ for kind, _ in PAIRS])
@FEW
@given(data=st.data())
def test_a_message_comes_back_as_it_went(kind, message_type, data):
    value = data.draw(values(kind))
    message = over_the_wire(conversions.to_ros(value, message_type))
    assert conversions.from_ros(message, kind) == value


@pytest.mark.parametrize('kind', get_args(journal.Entry))
@FEW
@given(data=st.data())
def test_a_journal_entry_comes_back_as_it_went(kind, data):
    entry = data.draw(values(kind))
    message = over_the_wire(conversions.one_of(entry, msg.JournalEntry))
    assert conversions.from_one_of(message, journal.Entry) == entry


def test_a_cost_that_a_user_leaves_out_is_the_default_and_not_zero():
    message = msg.CapabilityChange(add=[msg.Transition(capability='arm', source='a', target='b')])
    assert conversions.from_ros(message, Change).add == (Transition('arm', 'a', 'b', None),)


@pytest.mark.parametrize('heading', [0.0, 1.0, -3.0, math.pi])
def test_a_pose_comes_back_as_it_went(heading):
    conversions.pose_to_ros(Pose(1 - 2j, heading), message := RosPose())
    assert conversions.pose_from_ros(message) == pytest.approx((1 - 2j, heading))


@FEW
@given(memory=values(effects.Memory))
def test_the_store_gives_a_memory_back_only_whole_and_for_the_same_task(tmp_path_factory, memory):
    folder = str(tmp_path_factory.mktemp('state'))
    Store(folder, 'pink', 'one').save(memory)
    store = Store(folder, 'pink', 'one')
    assert store.load() == memory
    assert Store(folder, 'pink', 'another').load() is None
    store.path.write_bytes(store.path.read_bytes()[:-1])
    with pytest.raises(InputError, match='is damaged'):
        store.load()


def test_a_state_dir_that_cannot_be_written_is_refused_at_once(tmp_path):
    (tmp_path / 'file').touch()
    with pytest.raises(InputError, match='cannot write to state_dir'):
        Store(str(tmp_path / 'file' / 'state'), 'pink', 'one')
