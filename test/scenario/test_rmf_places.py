"""Where an Open-RMF building map has its lifts, and its origin on the globe."""

import cmath
import math
import re

import pytest
import yaml
from hypothesis import assume, given
from hypothesis import strategies as st

from ltlpsi_ros import load_scenario, simulate
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.scenario.lint import find_warnings
from ltlpsi_ros.scenario.maps.rmf_building import read_building
from ltlpsi_ros.storage.importers.scenario_key import scenario_keys
from support.nav2_maps import on_map

# The origin of EPSG:3414, Singapore's grid, by its definition: in degrees, and in metres.
LONGITUDE = 103 + 50 / 60
LATITUDE = 1 + 22 / 60
EASTING = 28001.642
NORTHING = 38744.572


def tower(upstairs=(100, 0), **lift):
    """A pixel is 0.1 m. No vertex has `lift_cabin`."""

    def level(elevation, name, end):
        return {
            'elevation': elevation,
            'vertices': [[0, 0, 0, name], [*end, 0, ''], [100, 0, 0, '']],
            'lanes': [[0, 1, {'bidirectional': [4, True]}]],
            'measurements': [[0, 2, {'distance': [3, 10]}]],
        }

    cabin = {'x': 100, 'y': 0, 'yaw': 0, 'width': 2, 'depth': 2, 'reference_floor_name': 'L1'}
    return {
        'levels': {'L1': level(0, 'lobby', (100, 0)), 'L2': level(4, 'ward', upstairs)},
        'lifts': {'Lift1': {**cabin, 'level_doors': {'L1': ['d'], 'L2': ['d']}, **lift}},
    }


def park(system, *vertices, **parameters):
    level = {'vertices': [list(vertex) for vertex in vertices], 'lanes': [[0, 1, {}]]}
    typed = {name: [1, value] for name, value in parameters.items()}
    return {'coordinate_system': system, 'parameters': typed, 'levels': {'L1': level}}


def tile(longitude, latitude):
    north = math.log(math.tan(math.pi / 4 + math.radians(latitude) / 2))
    return 128 + longitude * 128 / 180, 128 - north * 128 / math.pi


def rides(building):
    return [
        (site.regions[door.a].labels[-1], site.regions[door.b].labels[-1])
        for site in [read_building(building, None)]
        for door in site.doors
        if site.regions[door.a].level != site.regions[door.b].level
    ]


@pytest.fixture
def load(tmp_path):
    def load(building, **keys):
        (tmp_path / 'site.yaml').write_text(yaml.safe_dump(building))
        return on_map({'file': str(tmp_path / 'site.yaml')}, **keys)

    return load


def test_a_robot_rides_a_lift_that_no_vertex_names(load):
    scenario = load(tower(), start='lobby', formula='F ward_c^1')
    assert simulate(scenario).log[-1]['status'] == 'satisfied'
    assert not list(find_warnings(scenario))


@given(st.floats(-4, 4), st.floats(-3, 3), st.floats(-1.5, 1.5))
def test_a_vertex_is_in_a_cabin_if_it_is_in_its_turned_rectangle(yaw, across, deep):
    assume(abs(abs(across) - 2.05) > 1e-6 and abs(abs(deep) - 0.55) > 1e-6)
    offset = complex(across, deep) * cmath.rect(10, yaw)
    building = tower((100 + offset.real, -offset.imag), yaw=yaw, width=4, depth=1)
    assert (('Lift1_L1', 'Lift1_L2') in rides(building)) == (
        abs(across) < 2.05 and abs(deep) < 0.55
    )


@pytest.mark.parametrize(('level', 'x', 'y'), [('L1', 100, 0), ('L2', 50, 270), ('', 100, 0)])
def test_a_cabin_lies_where_its_reference_floor_has_it(level, x, y):
    building = tower((50, 270), reference_floor_name=level, x=x, y=y)
    # The upper floor is drawn twice as large, turned by a right angle, and shifted.
    building['levels']['L1']['fiducials'] = [[0, 0, 'a'], [50, 0, 'b']]
    building['levels']['L2'] |= {'fiducials': [[50, 70, 'a'], [50, 170, 'b']], 'measurements': []}
    assert rides(building) == [('Lift1_L1', 'Lift1_L2')]


@pytest.mark.parametrize(
    ('building', 'where'),
    [
        (tower((130, 0)), 'only on L1'),
        (tower(highest_floor='L1'), 'only on L1'),
        (tower(lowest_floor='L2'), 'only on L2'),
        (tower(x=500), 'on no level'),
        (tower(level_doors={}), 'on no level'),
        (
            {
                'levels': {
                    'L1': {'vertices': [[0, 0], [1, 0, {'lift': 'Lift1'}]], 'lanes': [[0, 1]]}
                }
            },
            'only on L1',
        ),
    ],
)
def test_a_lift_that_joins_nothing_gets_a_note(load, building, where):
    note = f"the lift 'Lift1' joins nothing: a lane ends in its cabin {where}"
    assert list(find_warnings(load(building))) == [note]


def test_wgs84_is_projected_and_counts_from_the_suggested_offset():
    vertices = (LONGITUDE + 0.001, LATITUDE, 0, 'east'), (LONGITUDE, LATITUDE, 0, 'gate')
    for x, y in [(0, 0), (22000, 31500)]:
        offsets = {'suggested_offset_x': x, 'suggested_offset_y': y} if x else {}
        site = read_building(park('wgs84', *vertices, generate_crs='EPSG:3414', **offsets), None)
        assert site.regions['gate'].at == pytest.approx((EASTING - x, NORTHING - y), abs=1e-3)
        assert site.regions['east'].at[0] == pytest.approx(EASTING - x + 111.29, abs=0.01)
        assert not site.notes


@pytest.mark.parametrize('sign', [1, -1])
@pytest.mark.parametrize(
    ('name', 'parameters', 'gate'),
    [
        ('origin', {}, (0, -110.58)),
        ('mast', {'generate_origin_vertex': 'mast'}, (0, -110.58)),
        ('mast', {}, (EASTING, NORTHING)),
    ],
)
def test_web_mercator_is_projected_and_counts_from_the_origin_vertex(sign, name, parameters, gate):
    offsets = {'gate': (0, 0), 'east': (0.001, 0), name: (0, 0.001)}
    tiles = {title: tile(LONGITUDE + x, LATITUDE + y) for title, (x, y) in offsets.items()}
    vertices = [(x, sign * y, 0, title) for title, (x, y) in tiles.items()]
    building = park('web_mercator', *vertices, generate_crs='EPSG:3414', **parameters)
    site = read_building(building, None)
    assert site.regions['gate'].at == pytest.approx(gate, abs=0.01)
    assert site.doors[0].length == pytest.approx(111.29, abs=0.01)


SINGAPORE = (LONGITUDE + 0.001, LATITUDE, 0, 'L1_v1'), (LONGITUDE, LATITUDE, 0, 'lobby')


@pytest.mark.parametrize(
    ('building', 'released'),
    [
        (tower(), '5fba267d54882059'),
        (park('wgs84', *SINGAPORE, generate_crs='EPSG:3414'), '9b2242ad854a075c'),
    ],
)
def test_a_scenario_of_the_first_release_keeps_its_names_and_stored_state(
    tmp_path, building, released
):
    (tmp_path / 'site.yaml').write_text(yaml.safe_dump(building))
    scenario = {
        'version': 1,
        'task': {'formula': 'F goal_c^1'},
        'map': {'file': str(tmp_path / 'site.yaml'), 'labels': {'goal': ['L1_v1']}},
        'robots': {'ant': {'start': 'lobby', 'capabilities': ['motion']}},
    }
    (source := tmp_path / 'scenario.yaml').write_text(yaml.safe_dump(scenario))
    assert released in scenario_keys(load_scenario(source), source)


def test_a_frame_that_may_surprise_gets_a_note():
    vertices = (9, 0, 0, 'gate'), (9.001, 0, 0, 'east')
    utm = read_building(park('wgs84', *vertices, generate_crs='EPSG:32632'), None)
    assert utm.regions['gate'].at == pytest.approx((0, 500_000), abs=1e-3)
    assert 'x points north and y east' in utm.notes[0]
    local = read_building(park('wgs84', *vertices), None)
    assert local.regions['gate'].at == (0, 0)
    assert 'its origin is its first vertex' in local.notes[0]


@pytest.mark.parametrize(
    ('building', 'message'),
    [
        (tower(lowest_floor='L0'), "lifts.Lift1.lowest_floor: unknown level 'L0'"),
        (tower(width=-1), 'lifts.Lift1.width: expected a number from 0'),
        (park('web_mercator', (0, 0, 0), (300, 0, 0)), 'vertices[1]: expected x and y from 0 to'),
        (park('wgs84', (0, 0, 0), (1, 0, 0), generate_crs='SVY'), "generate_crs: 'SVY' is no"),
        (park('wgs84', (0, 0, 0), (1, 0, 0), generate_crs='EPSG:4326'), 'not a projection in me'),
        (park('wgs84', (99, 0, 0), (98, 0, 0), generate_crs='EPSG:32632'), 'is too far away'),
    ],
)
def test_a_wrong_lift_or_projection_is_refused(load, building, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(building)
