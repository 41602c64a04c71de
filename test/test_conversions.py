"""Whatever the protocol says survives the trip through DDS's wire format, and through the store."""

import dataclasses
import math
import shutil
import time
import types
from collections.abc import Mapping
from typing import Union, get_args, get_origin, get_type_hints

import pytest
from geometry_msgs.msg import Pose as RosPose
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message

from ltlpsi_ros import msg
from ltlpsi_ros.control.kinematics import Pose
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.change import Change, Transition
from ltlpsi_ros.protocol import effects, journal, messages
from ltlpsi_ros.ros.transport import conversions, topics
from ltlpsi_ros.storage.store import Store

PAIRS = [
    *(
        (kind, getattr(msg, kind.__name__))
        for kind in (
            messages.Status,
            messages.Sync,
            messages.Beat,
            messages.TeamStatus,
            effects.SavedState,
            effects.Rejection,
        )
    ),
    (Change, msg.CapabilityChange),
    *((kind, each.service_type.Request) for kind, each in topics.ROBOT_SERVICES.items()),
    *((each.reply, each.service_type.Response) for each in topics.ROBOT_SERVICES.values()),
]
FEW = settings(max_examples=15)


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
        int: st.integers(-(2**31), 2**31 - 1),
        float: st.floats(0, 1e9),
        bool: st.booleans(),
        str: st.text('ab_>ψ ', max_size=3),
        type(None): st.none(),
    }[hint]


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
@given(saved_states=st.lists(values(effects.SavedState), min_size=3, max_size=3))
def test_the_store_gives_the_last_whole_memory_of_the_same_task(tmp_path_factory, saved_states):
    folder = tmp_path_factory.mktemp('state')
    store = Store(str(folder), 'pink', 'one')
    for saved in saved_states:
        store.save(saved)
        assert Store(str(folder), 'pink', 'one').saved == saved
    assert Store(str(folder), 'pink', 'another').saved is None
    folder = shutil.copytree(folder, folder / 'crash', ignore=shutil.ignore_patterns('*.[2d]*'))
    older, newer = sorted(folder.glob('pink-one.*'))
    newer.write_bytes(newer.read_bytes()[:40])
    assert Store(str(folder), 'pink', 'one').saved == saved_states[-2]
    older.write_bytes(b'nonsense')
    with pytest.raises(InputError, match='are damaged'):
        Store(str(folder), 'pink', 'one')


def test_a_copy_of_the_memory_outlasts_a_power_cut(tmp_path):
    report = messages.Report(3, 0, 0, 0, frozenset(), (), frozenset())
    saved = effects.SavedState((), {'motion': 'dock'}, report, 0, (), 0, 0, None, None)
    Store(str(tmp_path), 'pink', 'one').save(saved)
    deadline = time.monotonic() + 60
    while not (tmp_path / 'pink-one.2').stat().st_size and time.monotonic() < deadline:
        time.sleep(0.05)
    for unsynced in tmp_path.glob('pink-one.[01]'):
        unsynced.write_bytes(bytes(100))
    assert Store(str(tmp_path), 'pink', 'one').saved == saved


def test_a_state_dir_that_cannot_be_written_is_refused_at_once(tmp_path):
    (tmp_path / 'file').touch()
    with pytest.raises(InputError, match='cannot write to state_dir'):
        Store(str(tmp_path / 'file' / 'state'), 'pink', 'one')
