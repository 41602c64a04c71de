"""Cells, rooms and points on an occupancy image."""

import cmath
import math
import re
from itertools import product

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from ltlpsi_ros.cli.main import main
from ltlpsi_ros.control.floorplan import lay_out
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.geometry import distance_to
from ltlpsi_ros.model.occupancy import Occupancy
from ltlpsi_ros.scenario.canonical import fingerprint, to_data
from ltlpsi_ros.scenario.document import dump_yaml
from ltlpsi_ros.scenario.lint import find_warnings
from ltlpsi_ros.scenario.loader import load_scenario
from ltlpsi_ros.scenario.maps.cells import divide
from ltlpsi_ros.scenario.maps.inline_image import image_from_data, image_to_data
from ltlpsi_ros.scenario.shapes import DataError
from support.nav2_maps import edge, geojson, node, on_map, save_map, two_rooms

ROOMS = {'shed': {'rect': [0.1, 0.1, 3, 2.9]}, 'yard': {'rect': [3.1, 0.1, 5.9, 2.9]}}


@pytest.fixture
def floor(tmp_path):
    return save_map(tmp_path, two_rooms())


@pytest.fixture
def graph(tmp_path):
    nodes = node(1, 2.5, 0.5), node(2, 2.5, 1.5), node(3, 3.4, 1.5), node(4, 4.2, 0.5)
    (tmp_path / 'graph.geojson').write_text(geojson(*nodes, edge(1, 2), edge(2, 3), edge(1, 4)))
    return str(tmp_path / 'graph.geojson')


def pairs(site):
    return {(door.a, door.b) for door in site.doors}


def notes(scenario):
    return '\n'.join(find_warnings(scenario))


@st.composite
def images(draw):
    width = draw(st.integers(6, 24))
    height = draw(st.integers(6, 24))
    marks = bytearray(b'.' * width * height)
    for at in draw(st.sets(st.integers(0, len(marks) - 1), max_size=8)):
        marks[at] = draw(st.sampled_from(b'#?'))
    origin = draw(st.tuples(*[st.sampled_from([0.0, -7.14, 2.5])] * 3))
    return Occupancy(bytes(marks), width, draw(st.sampled_from([0.1, 0.07])), origin)


def room_along(image, start, end):
    """From a level or upright line, in pixels, to what is not free: by brute force, in metres."""
    left, right = sorted([start.real, end.real])
    bottom, top = sorted([start.imag, end.imag])
    gaps = [
        math.hypot(max(x - right, left - x - 1, 0), max(y - top, bottom - y - 1, 0))
        for x, y in product(range(image.width), range(image.height))
        if image.pixels[y, x] != ord('.')
    ]
    return image.resolution * min(*gaps, left, bottom, image.width - right, image.height - top)


@given(images(), st.sampled_from([0.33, 0.4, 0.5]), st.sampled_from([0, 0.1, 0.15]))
def test_there_is_a_cell_and_a_door_exactly_where_a_robot_fits(image, size, radius):
    side = size / image.resolution
    centres = {(x, y): side * complex(x + 0.5, y + 0.5) for x, y in product(range(9), repeat=2)}

    def fits(a, b):
        return room_along(image, centres[a], centres[b]) >= radius + 0.05 - 1e-9

    cells = {cell: 'x{}_y{}'.format(*cell) for cell in centres if fits(cell, cell)}
    if not cells:
        with pytest.raises(DataError, match='no cell'):
            divide(image, size, radius)
        return
    site = divide(image, size, radius)
    assert set(site.regions) == set(cells.values())
    assert pairs(site) == {
        (name, cells[other])
        for (x, y), name in cells.items()
        for other in [(x + 1, y), (x, y + 1)]
        if other in cells and fits((x, y), other)
    }
    x, y, yaw = image.origin
    for cell, name in cells.items():
        expected = complex(x, y) + centres[cell] * cmath.rect(image.resolution, yaw)
        assert complex(*site.regions[name].centre) == pytest.approx(expected, abs=1e-6)


@given(images())
def test_an_image_can_be_written_inline(image):
    assert image_from_data(image_to_data(image)) == image


@given(images(), st.sampled_from([0.33, 0.5]))
def test_a_cell_is_named_by_its_own_centre(image, size):
    assume(image.marks.count(b'.') > 60)
    site = divide(image, size, 0)
    labels = {f'at_{name}': [region.centre] for name, region in site.regions.items()}
    written = {name: {'polygon': region.corners} for name, region in site.regions.items()}
    keys = {'regions': written, 'cell_size': size, 'image': image_to_data(image), 'labels': labels}
    for name, region in on_map(keys).map.regions.items():
        assert region.labels == (f'at_{name}',)


@pytest.mark.parametrize(('radius', 'size'), [(0, 0.5), (0.2, 0.6), (0.22, 0.7), (0.3, 0.8)])
def test_the_default_cell_holds_the_largest_robot(floor, radius, size):
    scenario = on_map({'file': floor}, [1, 1], radius)
    assert scenario.map.cell_size == lay_out(scenario.map).cell_size == size


@pytest.mark.parametrize('wall', '#?')
def test_no_door_leads_through_a_thin_wall(tmp_path, wall):
    site = on_map({'file': save_map(tmp_path, two_rooms(wall=wall)), 'cell_size': 1}).map
    assert len(site.regions) == 18
    assert site.regions['x2_y0'].rect == (2, 0, 3, 1)
    assert [y for y in range(3) if (f'x2_y{y}', f'x3_y{y}') in pairs(site)] == [1]


def test_cells_that_miss_a_doorway_get_a_note(tmp_path):
    def said(doorway):
        keys = {'file': save_map(tmp_path, two_rooms(doorway)), 'cell_size': 1}
        return notes(on_map({**keys, 'labels': {'dock': [[5, 1]]}}, [0.5, 0.5], 0.3))

    assert 'no cells join x0_y0 and x4_y0, though' in said(range(6, 15))
    assert said(range(10, 20)) == said(range(0)) == said(range(8, 12)) == ''


@pytest.mark.parametrize('yaw', [0, 0.5, math.pi / 2])
@pytest.mark.parametrize(('left', 'right'), [(3, 3.1), (3.05, 3.05), (2.7, 3.5), (2.6, 2.6)])
def test_the_door_between_two_rooms_is_in_their_doorway(tmp_path, yaw, left, right):
    def placed(x, y):
        point = complex(-4, 7) + complex(x, y) * cmath.rect(1, yaw)
        return point.real, point.imag

    rooms = {
        name: {'polygon': [placed(a, 0.1), placed(a, 2.9), placed(b, 2.9), placed(b, 0.1)]}
        for name, a, b in [('shed', 0.1, left), ('yard', right, 5.9)]
    }
    for doorway, expected in [(range(15, 26), [('shed', 'yard')]), (range(0), [])]:
        floor = save_map(tmp_path, two_rooms(doorway), (-4, 7, yaw))
        doors = on_map({'file': floor, 'regions': rooms}, radius=0.1).map.doors
        assert [(door.a, door.b) for door in doors] == expected
        for door in doors:
            assert math.dist(door.at, placed((left + right) / 2, 2.05)) < 0.11
            assert door.width == pytest.approx(1.1, abs=0.25)


def test_of_two_doorways_the_wider_is_the_door_if_the_robots_fit(tmp_path):
    keys = {
        'file': save_map(tmp_path, two_rooms([*range(3, 10), *range(16, 25)])),
        'regions': ROOMS,
    }
    [door] = on_map(keys, radius=0.3).map.doors
    assert (door.at, door.width) == ((3.05, 2.05), 0.9)
    assert 'no door leads to shed, yard' in notes(on_map(keys, radius=0.45))


def test_rooms_that_meet_only_at_a_corner_have_no_door(tmp_path):
    rooms = {
        f'r{x}{y}': {'rect': [2 * x, 2 * y, 2 * x + 2, 2 * y + 2]}
        for x, y in product((0, 1), repeat=2)
    }
    site = on_map({'file': save_map(tmp_path, ['.' * 40] * 40), 'regions': rooms}).map
    assert pairs(site) == {('r00', 'r01'), ('r00', 'r10'), ('r01', 'r11'), ('r10', 'r11')}
    for door in site.doors:
        ends = (complex(*site.regions[name].centre) for name in (door.a, door.b))
        assert distance_to(complex(*door.at), *ends) < 0.01


def test_a_listed_door_stands_in_for_the_one_that_is_found(floor):
    listed = {'between': ['yard', 'shed'], 'one_way': True, 'capacity': 1}
    [found] = on_map({'file': floor, 'regions': ROOMS}).map.doors
    [door] = on_map({'file': floor, 'regions': ROOMS, 'doors': [listed]}).map.doors
    assert (door.a, door.one_way, door.capacity) == ('yard', True, 1)
    assert (door.at, door.width) == (found.at, found.width)


def test_what_disagrees_with_the_image_gets_a_note(floor, graph):
    assert notes(on_map({'file': floor, 'regions': ROOMS}, 'shed', 0.3)) == ''
    assert notes(on_map({'file': graph, 'image': floor})) == (
        'the lane between n1 and n4 crosses what is not free on the image'
    )
    said = notes(on_map({'image': floor, 'regions': {'low': {'rect': [1, 0.1, 5, 1]}}}, 'low', 0.3))
    assert 'no room for a robot at the centre of low' in said
    assert 'obstacles within low' in said


def test_points_name_cells_rooms_and_waypoints(floor, graph):
    cells = {'file': floor, 'cell_size': 1, 'labels': {'dock': [[3.2, 1.5], [3.3, 1.6], 'x0_y0']}}
    scenario = on_map(cells, [1.2, 2.2])
    labelled = [name for name, region in scenario.map.regions.items() if region.labels]
    assert labelled == ['x0_y0', 'x3_y1']
    assert scenario.robots['ant'].start == 'x1_y2'
    for keys, point, region in [
        ({'file': floor, 'regions': ROOMS}, [5, 2], 'yard'),
        ({'regions': ROOMS}, [3, 2.9], 'shed'),
        ({'file': graph}, [3.2, 0.5], 'n1'),
        ({'file': graph, 'image': floor}, [3.2, 0.5], 'n4'),  # n1 is behind the wall
        ({'file': floor, 'cell_size': 0.9}, [2.9, 0.5], 'x2_y0'),  # x3_y0 is on the wall
    ]:
        assert on_map(keys, point).robots['ant'].start == region


def test_a_wrong_map_section_is_refused_with_its_key_and_cause(tmp_path, floor, graph):
    unknown = save_map(tmp_path / 'other', two_rooms(wall='?'))
    inline = {'resolution': 1, 'origin': [0, 0, 0], 'rows': ['3.', '#.']}
    levels = {level: {'at': [0, 0], 'level': level} for level in 'ab'}
    for keys, start, message in [
        ({'file': floor}, [3.05, 0.5], 'robots.ant.start: [3.05, 0.5] is in a wall'),
        ({'file': unknown}, [3.05, 0.5], 'is in space that the map does not know to be free'),
        ({'file': floor}, [7, 1], '[7, 1] is off the map, which lies between [0, 0] and [6, 3]'),
        ({'file': graph}, [9, 0.5], 'over 1 m from any waypoint; the nearest is n4, at [4.2, 0.5]'),
        ({'regions': ROOMS}, [3.04, 1], '[3.04, 1] is in no region; the nearest is yard'),
        ({'regions': ['hall']}, [0, 0], 'names no region, since none has a rect'),
        ({'regions': levels}, [0, 0], 'is on 2 levels; name one of a, b'),
        ({'file': floor}, [1, 2, 3], 'start: expected a point, [x, y], found a list of 3'),
        (
            {'file': floor, 'labels': {'dock': [[0, 0]]}},
            None,
            'labels.dock[0]: [0, 0] is in a wall',
        ),
        ({'file': floor, 'labels': {'dock': ['3.2', '-1']}}, None, 'as in [[3.2, -1]]'),
        ({'file': floor, 'cell_size': 0.6}, None, 'cell_size: a robot of radius 0.3 does not fit'),
        ({'file': floor, 'cell_size': 9}, None, 'cell_size: no cell of 9 m has room'),
        ({'file': floor, 'cell_size': 1, 'regions': ROOMS}, None, 'either cell_size or regions'),
        ({'file': graph, 'cell_size': 1}, None, 'cell_size: this divides an occupancy map'),
        ({'regions': ROOMS, 'cell_size': 2}, None, 'regions.shed: with cell_size, each region is'),
        ({'file': floor, 'doors': [['x1_y1', 'x2_y1']]}, None, 'doors: the doors between cells'),
        ({'file': floor, 'regions': ['hall']}, None, 'regions: outline the rooms on the image'),
        (
            {'file': floor, 'regions': {'far': {'rect': [7, 0, 9, 3]}}},
            None,
            'far: this room is not',
        ),
        (
            {'file': floor, 'regions': {'gap': {'rect': [0, 0, 0.3, 3]}}},
            None,
            'gap: the image leav',
        ),
        ({'file': floor.replace('.yaml', '.pgm')}, None, 'an image alone has no scale'),
        ({'file': floor, 'image': floor}, None, 'map.image: the file is an occupancy map'),
        ({'image': floor}, None, 'map.image: there are no regions to lie on it'),
        ({'image': graph, 'regions': ROOMS}, None, 'graph.geojson is no occupancy map'),
        ({'image': floor, 'regions': ['hall']}, None, 'map.image: hall has no place on it'),
        ({'image': floor, 'regions': levels}, None, 'an image shows one level, but the map has 2'),
        (
            {'image': inline, 'regions': ROOMS},
            None,
            'rows[1]: this row has 2 pixels, but the first',
        ),
        ({'image': {**inline, 'rows': ['99999999.']}, 'regions': ROOMS}, None, 'over the limit'),
    ]:
        with pytest.raises(InputError, match=re.escape(message)):
            on_map(keys, start, 0.3)


@pytest.mark.parametrize('kind', ['cells', 'turned cells', 'rooms', 'graph'])
def test_the_printed_scenario_is_the_same_and_needs_no_file(tmp_path, capsys, graph, kind):
    yaw = 0.1 if kind == 'turned cells' else 0.0
    floor = save_map(tmp_path / 'maps', two_rooms(), (0, 0, yaw))
    site = {'rooms': {'regions': ROOMS}, 'graph': {'file': graph, 'image': floor}}.get(kind, {})
    robots = {'ant': {'start': [2.3, 1], 'radius': 0.2, 'capabilities': ['motion']}}
    site = {'file': floor, 'labels': {'dock': [[3.5, 1.5]]}, **site}
    data = {'version': 1, 'task': {'formula': 'F dock_c^1'}, 'map': site, 'robots': robots}
    (tmp_path / 'lab.yaml').write_text(dump_yaml(data, 'utf-8'))
    assert main(['check', '--print', str(tmp_path / 'lab.yaml')]) == 0
    (tmp_path / 'printed.yaml').write_text(capsys.readouterr().out)
    scenario = load_scenario(tmp_path / 'lab.yaml')
    (tmp_path / 'maps').rename(tmp_path / 'gone')
    printed = load_scenario(tmp_path / 'printed.yaml')
    assert (to_data(printed), printed.map.image) == (to_data(scenario), scenario.map.image)
    assert lay_out(printed.map).grid == kind.endswith('cells')


def test_the_fingerprint_is_of_the_image_and_not_of_its_path(tmp_path):
    def over(folder, rows):
        return on_map({'regions': ROOMS, 'image': save_map(tmp_path / folder, rows)})

    here = over('here', two_rooms())
    there = over('there', two_rooms())
    edited = over('edited', two_rooms(range(5)))
    bare = on_map({'regions': ROOMS})
    assert fingerprint(here) == fingerprint(there) != fingerprint(edited)
    assert fingerprint(here) != fingerprint(bare)
    assert set(to_data(bare)['map']) == {'regions', 'doors'}
