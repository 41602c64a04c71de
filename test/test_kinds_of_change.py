"""Each kind of change gets through all that carries changes. A new kind needs a row in `KINDS`.

One that undoes another goes in `PAIRS` too. The tests that then fail name the places which have yet
to learn of it.
"""

import argparse
import json
from dataclasses import fields

import pytest

from ltlpsi_ros import msg
from ltlpsi_ros.cli import fault
from ltlpsi_ros.model.change import Change, NewState, Transition, describe
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.protocol.robot.machine import Robot
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.ros.transport.conversions import from_ros, to_ros
from ltlpsi_ros.ros.transport.folding import Fold, subjects, without
from ltlpsi_ros.scenario.canonical import change_from_data, change_to_data
from ltlpsi_ros.storage import robot_facts
from support.sketches import sketch

SITE = sketch('F b_c^1', ant='a camera')
# By the field of `Change`: a value that alters `ant`, and `ltlpsi fault`'s flags.
KINDS = {
    'fail': (('camera',), '--fail camera'),
    'gain': (('camera',), '--gain camera'),
    'close': ((('a', 'b'),), '--close a b'),
    'open': ((('a', 'b'),), '--open a b'),
    'remove': ((Transition('camera', 'idle', 'active'),), '--remove camera idle active'),
    'add': ((Transition('camera', 'idle', 'active', 2.0),), '--add camera idle active 2'),
    'states': ((NewState('camera', 'zoomed', ('camera',)),), '--state camera zoomed camera'),
    'leave': (True, '--leave'),
    'join': (True, '--join'),
    'position': ({'motion': 'b'}, '--position motion b'),
    'resume': (True, '--resume'),
}
# Each undoes the other, so their order matters.
PAIRS = [('fail', 'gain'), ('close', 'open'), ('remove', 'add'), ('leave', 'join')]
OPPOSITES = dict(PAIRS) | {second: first for first, second in PAIRS}


def example(kind):
    return Change(**{kind: KINDS[kind][0]})


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture
def change(kind):
    return example(kind)


@pytest.fixture
def ant():
    return RobotModel(SITE, 'ant')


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


@pytest.mark.parametrize('first', OPPOSITES)
def test_ros_transport_folding_lets_the_later_of_two_opposites_win(first, ant):
    earlier = example(first)
    later = example(OPPOSITES[first])
    fold = Fold(ant)
    for change in (earlier, later):
        fold.add(fold.check(change, for_all=False))
    folded = fold.take()
    assert getattr(folded, OPPOSITES[first])
    assert without(earlier, subjects(later)) == Change()  # a copy that comes late undoes nothing
    # Within one change a loss comes after a gain, so only a gain may stand beside its opposite.
    assert first in ('gain', 'open') or not getattr(folded, first)


def test_protocol_robot_change_kinds_gives_it_an_effect_and_a_second_copy_none(kind, change):
    robot = Robot(SITE, 'ant', '', Timing(), boot_id=1)
    robot.change(0, example(OPPOSITES[kind]) if kind in OPPOSITES else Change())
    robot._wind_down.note_lost_driver('camera', 'no answer')  # so it is held

    def alterations():
        return robot._log.last_alteration

    before = alterations()
    robot.change(1, change)
    after = alterations()
    robot.change(2, change)
    assert before < after == alterations()
