"""From poses to regions."""

import cmath
import math
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.control.free_spot import free_spot
from ltlpsi_ros.control.kinematics import Pose, compose, displacement, frame_between
from ltlpsi_ros.control.locator import OFF_THE_MAP, Locator
from ltlpsi_ros.control.region_tracker import RegionTracker
from support.fleet import rect, site


def locator(regions, doors):
    scenario = site(regions, doors, [{'start': next(iter(regions)), 'radius': 0}])
    return Locator(Floor(scenario), 'r0')


ROOMS = locator(
    {'a': rect(0, 0, 8, 4), 'b': rect(8, 0, 12, 4), 'c': rect(0, 10, 4, 14), 'd': rect(0, 6, 8, 8)},
    [{'between': ['a', 'b'], 'at': [8, 2]}, {'between': ['a', 'c'], 'at': [2, 5]}],
)
CELLS = locator(
    {f'x{x}_y{y}': rect(x, y, x + 1, y + 1) for x in range(3) for y in range(3)},
    [[f'x{x}_y{y}', f'x{x + 1}_y{y}'] for x in range(2) for y in range(3)],
)
CROSS = locator(
    {'w': {'at': [-8, 0]}, 'e': {'at': [8, 0]}, 's': {'at': [1, -8]}, 'n': {'at': [1, 12]}},
    [['w', 'e'], ['s', 'n']],
)
LEVELS = locator(
    {
        'low': {**rect(0, 0, 4, 4), 'level': 'L1'},
        'lobby': {**rect(4, 0, 8, 4), 'level': 'L1'},
        'high': {**rect(0, 0, 4, 4), 'level': 'L2'},
        'ward': {**rect(4, 0, 8, 4), 'level': 'L2'},
    },
    [['low', 'lobby'], ['high', 'ward'], {'between': ['low', 'high'], 'length': 5}],
)


@pytest.mark.parametrize(
    ('site_locator', 'point', 'way', 'found'),
    [
        (ROOMS, 7.8 + 2j, 'b b', 'b'),
        (ROOMS, 7.5 + 2j, 'b b', 'a'),
        (ROOMS, 12.5 + 2j, 'b b', 'b'),
        (ROOMS, 14 + 2j, 'b b', OFF_THE_MAP),
        (ROOMS, 6 + 8.4j, 'b b', OFF_THE_MAP),  # behind the wall of d
        (ROOMS, 2 + 7j, 'a c', 'c'),  # the lane leads through d
        (ROOMS, 6 + 7j, 'a c', 'd'),
        (CELLS, 1.1 + 1.1j, 'x0_y0 x1_y0', 'x1_y0'),  # a corner is cut
        (CELLS, 1.5 + 1.5j, 'x0_y0 x1_y0', 'x1_y1'),
        (CELLS, 3.4 + 2.5j, 'x0_y0 x0_y0', 'x2_y2'),  # beside a wall, where no cell fits
        (CROSS, 1 + 0.5j, 'w e', 'e'),  # where two lanes cross
        (CROSS, 1 + 3j, 'w e', 'n'),
        (CROSS, 7 + 0j, 'w w', 'e'),
        (CROSS, -8 + 6j, 'w w', OFF_THE_MAP),
        (LEVELS, 6 + 2j, 'low low', 'lobby'),
        (LEVELS, 6 + 2j, 'high high', 'ward'),
        (LEVELS, 2 + 2j, 'high ward', 'high'),
    ],
)
def test_where_a_pose_is(site_locator, point, way, found):
    assert site_locator.locate(point, [tuple(way.split())]) == found


cells = st.tuples(st.integers(0, 2), st.integers(0, 2))


@given(cells, cells)
def test_the_middle_of_a_region_is_in_it_whatever_is_expected(cell, expected):
    own, other = (f'x{x}_y{y}' for x, y in (cell, expected))
    assert CELLS.locate(complex(*cell) + 0.5 + 0.5j, [(other, other)]) == own


@given(st.floats(8, 12), st.floats(0, 4), st.floats(0, 0.29), st.floats(0, math.tau))
def test_noise_takes_no_pose_out_of_its_region(x, y, size, direction):
    assert ROOMS.locate(complex(x, y) + cmath.rect(size, direction), [('b', 'b')]) == 'b'


def track(points, period=0.1, way=('b', 'b'), tracker=None):
    tracker = tracker or RegionTracker(ROOMS, free_paths=False)
    strays = []
    for now, point in zip(count(0, period), points):
        tracker.judge(now, point, [way], new=True)
        if tracker.has_strayed:
            strays.append(tracker.region)
    return list(dict.fromkeys(strays))


@pytest.mark.parametrize('period', [0.01, 0.1, 1])
def test_stray_readings_are_no_move_but_a_steady_one_is(period):
    assert track([10 + 2j, 4 + 2j, 4 + 2j] * 50, period) == []
    assert track([10 + 2j, *[4 + 2j] * 50], period) == ['a']


@pytest.mark.parametrize('period', [0.01, 0.1])
def test_noise_between_two_wrong_regions_is_a_move_but_a_few_wild_readings_are_none(period):
    assert track([7.9 + 2j, 8.1 + 2j] * 50, period, way=('c', 'c'))[0] in ('a', 'b')
    assert track([2 + 12j, 4 + 2j, 10 + 2j, 4 + 2j, 10 + 2j] * 50, period, way=('c', 'c')) == []


def test_one_reading_counts_once_none_has_followed_it():
    tracker = RegionTracker(ROOMS, free_paths=False)
    assert track([4 + 2j], tracker=tracker) == []
    tracker.judge(tracker.due, 4 + 2j, [('b', 'b')], new=False)
    assert (tracker.region, tracker.due) == ('a', math.inf)


def test_a_pose_has_time_to_follow_a_robot_that_is_said_to_be_elsewhere():
    for until, strays in [(2, []), (0.5, ['a'])]:
        tracker = RegionTracker(ROOMS, free_paths=False)
        tracker.allow(until)
        assert track([4 + 2j] * 10 + [10 + 2j] * 20, tracker=tracker) == strays


@pytest.mark.parametrize(('free_paths', 'strays'), [(True, []), (False, [OFF_THE_MAP])])
def test_only_a_driver_that_finds_its_own_path_may_leave_the_map(free_paths, strays):
    tracker = RegionTracker(ROOMS, free_paths)
    assert track([8 - 3j] * 10, way=('a', 'b'), tracker=tracker) == strays


@pytest.mark.parametrize(('middle', 'apart'), [('8.', 0), ('3.2#3.', 1.0)])
def test_a_goal_for_nav2_keeps_clear_of_what_stands_in_a_room(middle, apart):
    rows = ['8.'] * 3 + [middle] * 2 + ['8.'] * 3
    image = {'resolution': 0.5, 'origin': [0, 0, 0], 'rows': rows}
    floor = Floor(site({'room': rect(0, 0, 4, 4)}, [], ['room'], image=image))
    assert abs(free_spot(floor, 'r0', 'room') - (2 + 2j)) == pytest.approx(apart, abs=0.11)


poses = st.builds(Pose, st.complex_numbers(max_magnitude=1e3), st.floats(-4, 4))


@given(poses, poses)
def test_the_frame_between_two_readings_takes_one_to_the_other(outer, inner):
    assert max(displacement(compose(frame_between(outer, inner), inner), outer)) < 1e-6
