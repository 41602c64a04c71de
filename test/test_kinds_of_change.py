"""Each kind of change gets through all that carries changes. A new kind needs a row in `KINDS`.

The tests that then fail name the places which have yet to learn of it.
"""

import argparse
import json
from dataclasses import fields

import pytest

from ltlpsi_ros import msg
from ltlpsi_ros.cli import fault
from ltlpsi_ros.model.change import Change, NewState, Transition, describe
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.protocol.robot.change_kinds import ChangeDispatcher
from ltlpsi_ros.protocol.robot.commitments import Commitments
from ltlpsi_ros.protocol.robot.mover import Mover
from ltlpsi_ros.protocol.robot.wind_down import WindDown
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.ros.transport.conversions import from_ros, to_ros
from ltlpsi_ros.ros.transport.folding import Fold
from ltlpsi_ros.scenario.canonical import change_from_data, change_to_data
from ltlpsi_ros.storage import robot_facts
from support.sketches import sketch

# By the field of `Change`: a value that alters `ant`, and `ltlpsi fault`'s flags.
KINDS = {
    'fail': (('camera',), '--fail camera'),
    'gain': (('beep',), '--gain beep'),
    'close': ((('a', 'b'),), '--close a b'),
    'open': ((('c', 'd'),), '--open c d'),
    'remove': ((Transition('camera', 'idle', 'active'),), '--remove camera idle active'),
    'add': ((Transition('camera', 'idle', 'active', 2.0),), '--add camera idle active 2'),
    'states': ((NewState('camera', 'zoomed', ('camera',)),), '--state camera zoomed camera'),
    'leave': (True, '--leave'),
    'join': (True, '--join'),
    'position': ({'motion': 'b'}, '--position motion b'),
    'resume': (True, '--resume'),
}


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture
def change(kind):
    return Change(**{kind: KINDS[kind][0]})


@pytest.fixture
def ant(kind):
    """It knows the door from c to d to be closed, and is away if it is to join."""
    model = RobotModel(sketch('F b_c^1', ant='a camera', bee='a beep'), 'ant')
    model.apply(Change(close=(('c', 'd'),), leave=kind == 'join'))
    return model


def test_each_field_of_a_change_has_a_row():
    assert list(KINDS) == [field.name for field in fields(Change)]


def test_model_change_describes_it(change):
    assert describe(change) != describe(Change())


def test_model_robot_keeps_it_in_a_change_for_all(change, ant):
    assert ant.applicable(change) == change


def test_scenario_schema_and_canonical_carry_it_in_events_and_logs(change):
    assert change_from_data(json.loads(json.dumps(change_to_data(change)))) == change


def test_storage_robot_facts_reads_it_back_if_it_was_pending(change):
    assert robot_facts._change_from_data(json.loads(json.dumps(change_to_data(change)))) == change


def test_msg_capability_change_carries_it(change):
    assert from_ros(to_ros(change, msg.CapabilityChange), Change) == change


def test_ros_transport_folding_keeps_it_in_a_flood(change, ant):
    fold = Fold(ant)
    fold.add(fold.check(change, for_all=False))
    assert fold.take() == change


def test_cli_fault_has_a_flag_for_it(kind, change):
    parser = argparse.ArgumentParser()
    fault.configure(parser)
    assert fault._read_change(parser.parse_args(['ant', *KINDS[kind][1].split()])) == change


def test_protocol_robot_change_kinds_gives_it_an_effect_and_a_second_copy_none(change, ant):
    mover = Mover(ant, Timing(), emit=[].append)
    wind_down = WindDown(ant, mover, saved=None)
    wind_down.note_lost_driver('camera', 'no answer')  # so it is held
    dispatcher = ChangeDispatcher(ant, Commitments(ant, mover, saved=None), wind_down)
    assert dispatcher.dispatch(change, detected=False) is not None
    assert dispatcher.dispatch(change, detected=False) is None
