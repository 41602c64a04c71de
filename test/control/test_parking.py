"""Where bodies stand, their doors, and what `ltlpsi check` says of those that do not fit."""

from itertools import combinations

import pytest

from ltlpsi_ros.cli.main import main
from ltlpsi_ros.control.checks import check_bodies
from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.control.parking import door_zone
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.scenario.loader import bundled, find_scenario, load_scenario
from support.fleet import rect, site

ROOMS = {'a': rect(0, 0, 6, 6), 'b': rect(6, 0, 12, 6)}
CELLS = {'a': rect(0, 0, 1, 1), 'b': rect(1, 0, 2, 1)}
WAYPOINTS = {'a': {'at': [0, 0]}, 'b': {'at': [1, 0]}}


@pytest.mark.parametrize('name', bundled())
def test_each_bundled_room_has_a_spot_for_every_body_clear_of_walls_doors_and_the_rest(name):
    scenario = load_scenario(name)
    floor = Floor(scenario)
    assert check_bodies(scenario) == []
    if not floor.bodies:
        return
    for region in floor.regions:
        spots = floor.spots(region)
        radius = floor.largest
        assert all(abs(a - b) > 2 * radius for a, b in combinations(spots, 2))
        assert all(floor.clearance(region, spot) > radius for spot in spots)
        if not floor.parking(region):
            continue
        for other in floor.neighbours(region):
            assert min(map(floor.passage(region, other).distance, spots)) > door_zone(radius)


@pytest.mark.parametrize(
    ('keys', 'radius', 'door', 'width'),
    [
        ({}, 0.3, 6 + 3j, 1.2),
        ({}, 0.5, 6 + 3j, 1.6),
        ({'at': [6.2, 0.1], 'width': 2}, 0.3, 6 + 1j, 2),
        ({'width': 9}, 0.3, 6 + 3j, 6),
    ],
)
def test_a_door_is_fitted_into_its_wall(keys, radius, door, width):
    floor = Floor(
        site(ROOMS, [{'between': ['a', 'b'], **keys}], [{'start': 'a', 'radius': radius}])
    )
    passage = floor.passage('b', 'a')
    assert (passage.door, passage.width) == pytest.approx((door, width))
    assert sum(abs(q - p) for p, q in floor.walls('a', ['b'])) == pytest.approx(24 - width)


@pytest.mark.parametrize(
    ('regions', 'robots', 'words'),
    [
        (ROOMS, 'a' * 40, r'robots\.r\d+\.start: a has room for \d+ of these bodies'),
        (CELLS, 'aa', r'robots\.r1\.start: a has room for 1 .* start of r0 already'),
        (CELLS, [{'start': 'a', 'radius': 0.6}], 'a is too small for a radius of 0.6'),
        (WAYPOINTS, ['a', {'start': 'b', 'radius': 0.8}], 'in b it would touch r0 in a'),
    ],
)
def test_bodies_that_cannot_start_are_refused(regions, robots, words):
    with pytest.raises(InputError, match=words):
        check_bodies(site(regions, [['a', 'b']], robots))


@pytest.mark.parametrize('regions', [CELLS, WAYPOINTS], ids=['grid', 'waypoints'])
def test_bodies_on_cells_or_waypoints_need_a_capacity(regions):
    [warning] = check_bodies(site(regions, [['a', 'b']], 'ab'))
    assert 'only 1 of the 2 bodies in a, b' in warning
    assert 'set capacity: 1' in warning
    assert not check_bodies(site(regions, [['a', 'b']], 'ab', capacity=1))


def test_waypoints_that_are_closer_than_two_bodies_are_warned_of():
    robots = [{'start': 'a', 'radius': 0.5}]
    [warning] = check_bodies(site(WAYPOINTS, [['a', 'b']], robots, capacity=1))
    assert 'radius 0.5 does not keep within a, b' in warning


def test_a_body_that_has_no_place_is_warned_of():
    robots = ['a', {'start': 'b', 'present': False}]
    [warning] = check_bodies(site(CELLS, [['a', 'b']], robots, capacity=1))
    assert 'r1 has no place of its own, but its body fills b' in warning


def test_check_names_a_door_that_is_too_narrow(tmp_path, capsys):
    text = find_scenario('warehouse').read_text().replace('[18, 9]', '[18, 9], width: 0.5')
    (tmp_path / 'site.yaml').write_text(text)
    assert main(['check', str(tmp_path / 'site.yaml')]) == 0
    note = 'green is 0.6 m wide, and will fail at the door between roomB and dock (0.5 m)'
    assert note in capsys.readouterr().err
