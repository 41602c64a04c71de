"""The safety filter alone keeps bodies apart, even if each wants to ram the next."""

from functools import partial

import pytest

from ltlpsi_ros.control.kinematics import hold
from ltlpsi_ros.control.steering import head_for
from support.fleet import Conditions, Fleet, rect, site


def ram(conditions, filtered, seed=0):
    robots = [{'start': 'a', 'speed': speed} for speed in (0.5, 1, 2, 3, 3)]
    fleet = Fleet(site({'a': rect(0, 0, 9, 7)}, [], robots), conditions, seed)
    walls = fleet.floor.walls('a', ())
    aims = {}

    def steer(robot, pose, now, rate):
        if robot not in aims or fleet.rng.random() < 0.03:
            aims[robot] = fleet.rng.choice([*robot.teammates, None])
        offset = aims[robot].position - pose.position if aims[robot] else 20 - 9j
        wanted = head_for(9 * offset, pose.heading, robot.limits.speed, 2.0, hold(rate))
        safe, _ = robot.safety.limit(wanted, pose, walls, robot.teammates, 0.06, now, rate)
        return safe if filtered else wanted

    for robot in fleet.robots:
        robot.route = ['a']
        robot.steer = partial(steer, robot)
    for _ in range(1000):
        fleet.step()
    return fleet.contacts


@pytest.mark.parametrize(
    'conditions',
    [
        Conditions(rate=1, late=0.5, lost=0.1),
        Conditions(rate=1, late=0.2, lag=0.2),
        Conditions(rate=1, late=0.5, lag=0.2, tick=0.02),
        Conditions(rate=8, late=0.5, lost=0.2),
        Conditions(rate=100, late=0.5, lost=0.2),
    ],
    ids=str,
)
def test_nothing_touches_with_the_filter_and_much_without(conditions):
    assert ram(conditions, filtered=True) == []
    assert any(contact.other for contact in ram(conditions, filtered=False))
