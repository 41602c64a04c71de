"""Laying out any map, and telling robots apart."""

import math
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ltlpsi_ros.control.floorplan import lay_out
from ltlpsi_ros.model.map import Door, Map, Region
from ltlpsi_ros.scenario.loader import load_scenario
from ltlpsi_ros.view.style import colours, tags


def apart(a, b):
    return a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


@st.composite
def maps_without_geometry(draw):
    names = [f'r{i}' for i in range(draw(st.integers(1, 12)))]
    pairs = list(combinations(names, 2))
    joined = draw(st.lists(st.sampled_from(pairs), unique=True, max_size=20)) if pairs else []
    return Map(dict.fromkeys(names, Region()), tuple(Door(a, b, 1) for a, b in joined))


@settings(max_examples=30)
@given(maps_without_geometry())
def test_made_up_rooms_have_an_area_and_do_not_overlap(site):
    plan = lay_out(site)
    boxes = [(*plan.outlines[name][0], *plan.outlines[name][2]) for name in site.regions]
    assert not plan.surveyed
    assert all(right - left > 0.5 for left, _, right, _ in boxes)
    assert all(apart(a, b) for a, b in combinations(boxes, 2))


def test_a_surveyed_map_keeps_its_coordinates():
    plan = lay_out(load_scenario('warehouse').map)
    assert plan.surveyed
    assert plan.path(['roomG', 'hall']) == [(15, 3), (10, 6), (9, 9)]


@pytest.mark.parametrize(
    ('share', 'point'), [(-1, (3, 15)), (0.5, (6, 15)), (0.75, (7.5, 15)), (2, (9, 15))]
)
def test_a_crossing_goes_through_the_door(share, point):
    plan = lay_out(load_scenario('warehouse').map)
    assert math.dist(plan.on_the_way('roomE', 'roomD', share), point) < 1e-9


def test_levels_lie_side_by_side():
    regions = {
        f'{level}{i}': Region(at=(9 * i, 5 * i), level=level) for level in 'abcde' for i in range(2)
    }
    plan = lay_out(Map(regions, ()))
    assert len(plan.levels) == 5
    assert all(apart(a, b) for a, b in combinations(plan.levels.values(), 2))


@given(st.lists(st.from_regex(r'[ab]{1,10}[0-9]{0,2}|pink', fullmatch=True), unique=True))
def test_each_robot_has_a_tag_and_a_colour_of_its_own(robots):
    assert len(set(tags(robots).values())) == len(set(colours(robots).values())) == len(robots)
