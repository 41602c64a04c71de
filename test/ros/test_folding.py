"""Changes that are folded into one leave a robot as they would one by one."""

import contextlib
import random

import pytest

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.history import history
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.ros.transport.folding import Fold, subjects, without
from support.random_changes import SITE, random_change


def condition(model):
    made = history(model)
    parts = made.fail, made.gain, made.open, made.close, made.add, made.remove, made.states
    return model.present, model.states, [set(part) for part in parts]


def folded(*changes):
    fold = Fold(RobotModel(SITE, 'ant'))
    for change in changes:
        with contextlib.suppress(InputError):
            fold.add(fold.check(change, for_all=False))
    return fold.take()


@pytest.mark.parametrize('seed', range(20))
def test_a_fold_does_what_its_good_changes_do_one_by_one(seed):
    rng = random.Random(seed)
    one_by_one = RobotModel(SITE, 'ant')
    at_once = RobotModel(SITE, 'ant')
    fold = Fold(RobotModel(SITE, 'ant'))
    for _ in range(30):
        for _ in range(rng.randint(1, 12)):
            change = random_change(rng)
            for_all = rng.random() < 0.3
            with contextlib.suppress(InputError):
                one_by_one.apply(one_by_one.applicable(change) if for_all else change)
            with contextlib.suppress(InputError):
                fold.add(fold.check(change, for_all))
        at_once.apply(fold.take())
        assert condition(at_once) == condition(one_by_one)


def test_a_fold_does_not_grow_with_repeats():
    flicker = [Change(fail=('lamp',)), Change(gain=('lamp',))]
    assert folded(*flicker * 150) == Change(gain=('lamp',), position={'lamp': 'idle'})


def test_a_bad_change_undoes_no_good_one():
    bad = Change(gain=('lamp',), fail=('wings',))
    assert folded(Change(fail=('lamp',)), bad, bad) == Change(fail=('lamp',))


def test_resume_is_kept():
    assert folded(Change(resume=True), Change(join=True)) == Change(join=True, resume=True)


def test_a_late_copy_loses_only_what_later_changes_have_settled():
    late = Change(fail=('lamp', 'horn'), close=(('a', 'b'),), leave=True)
    later = Change(gain=('lamp',), open=(('b', 'a'),), join=True)
    assert without(late, subjects(later)) == Change(fail=('horn',))
