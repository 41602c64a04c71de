"""Whatever the protocol says survives the trip through DDS's wire format."""

import math
from typing import get_args

import pytest
from geometry_msgs.msg import Pose as RosPose
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message

from ltlpsi_ros import action, msg, srv
from ltlpsi_ros.control.kinematics import Pose
from ltlpsi_ros.model.change import Change, Transition
from ltlpsi_ros.protocol import effects, journal, messages
from ltlpsi_ros.ros.transport import conversions, topics
from ltlpsi_ros.ros.transport.job_requests import Submission
from support.random_values import values

PAIRS = [
    *(
        (kind, getattr(msg, kind.__name__))
        for kind in (
            messages.Status,
            messages.Sync,
            messages.Beat,
            messages.TeamStatus,
            messages.Violation,
            effects.Rejection,
        )
    ),
    (Change, msg.CapabilityChange),
    (Submission, srv.SubmitJob.Request),
    (Submission, action.RunJob.Goal),
    *((kind, service.service_type.Request) for kind, service in topics.ROBOT_SERVICES.items()),
    *((service.reply, service.service_type.Response) for service in topics.ROBOT_SERVICES.values()),
]
FEW = settings(max_examples=15)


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
