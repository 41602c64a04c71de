"""Each kind of change reaches the part of the robot that takes it. A new kind needs a row here."""

from dataclasses import fields

import pytest

from ltlpsi_ros.model.change import Change, NewState, Transition
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.protocol.robot.change_kinds import ChangeDispatcher
from ltlpsi_ros.protocol.robot.commitments import Commitments
from ltlpsi_ros.protocol.robot.mover import Mover
from ltlpsi_ros.protocol.robot.wind_down import WindDown
from ltlpsi_ros.protocol.timing import Timing
from support.sketches import sketch

# For each field of `Change`, a value that alters the robot below.
EXAMPLES = {
    'fail': ('camera',),
    'gain': ('beep',),
    'close': (('a', 'b'),),
    'open': (('c', 'd'),),
    'remove': (Transition('camera', 'idle', 'active'),),
    'add': (Transition('camera', 'idle', 'active', cost=7),),
    'states': (NewState('camera', 'zoomed'),),
    'leave': True,
    'join': True,
    'position': {'motion': 'b'},
    'resume': True,
}


def held_robot(present):
    """The dispatcher of one that is held, and knows the door from c to d to be closed."""
    model = RobotModel(sketch('F b_c^1', ant='a camera', bee='a beep'), 'ant')
    model.apply(Change(close=(('c', 'd'),), leave=not present))
    mover = Mover(model, Timing(), emit=[].append)
    wind_down = WindDown(model, mover, saved=None)
    wind_down.note_lost_driver('camera', 'no answer')
    return ChangeDispatcher(model, Commitments(model, mover, saved=None), wind_down)


@pytest.mark.parametrize('kind', [field.name for field in fields(Change)])
def test_each_kind_alters_a_robot_and_a_second_copy_does_not(kind):
    dispatcher = held_robot(present=kind != 'join')
    change = Change(**{kind: EXAMPLES[kind]})
    assert dispatcher.dispatch(change, detected=False) is not None
    assert dispatcher.dispatch(change, detected=False) is None
