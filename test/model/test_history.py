"""A robot's changes, summed up and put on another model of it."""

import contextlib
import random

import pytest

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.history import difference, history, take_up
from ltlpsi_ros.model.robot import RobotModel
from support.random_changes import SITE, random_change
from support.sketches import sketch


def changed(rng):
    model = RobotModel(SITE, 'ant')
    for _ in range(rng.randint(1, 15)):
        with contextlib.suppress(InputError):
            model.apply(random_change(rng))
    return model


def abilities(model):
    """The moves of each capability that works."""
    return {
        name: {move for state in (*own.system.states, *own.new_states) for move in own.moves(state)}
        for name, own in model.capabilities.items()
        if not own.failed
    }


@pytest.mark.parametrize('seed', range(200))
def test_its_history_makes_the_same_robot_again(seed):
    model = changed(random.Random(seed))
    again = RobotModel(SITE, 'ant')
    assert take_up(again, history(model)) == []
    assert (abilities(again), again.present) == (abilities(model), model.present)
    assert difference(again, model) == Change()


@pytest.mark.parametrize('seed', range(200))
def test_the_difference_makes_one_robot_as_able_as_another(seed):
    rng = random.Random(seed)
    one = changed(rng)
    other = changed(rng)
    one.apply(difference(one, other))
    assert abilities(one) == abilities(other)


def test_a_way_that_was_opened_is_kept_by_its_ends_and_not_by_its_duration():
    before = RobotModel(sketch(None, jobs=[], ant='a'), 'ant')
    before.apply(Change(open=(('a', 'd'),)))
    assert history(before) == Change(open=(('a', 'd'),))
