"""The importers of Open-RMF building maps, navigation graphs and MovingAI grids."""

import json
import random
import re

import pytest

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.scenario.canonical import to_data
from ltlpsi_ros.scenario.loader import load_scenario, scenario_from_data
from support.file_forms import TYPED, damage

# A pixel of the ground floor is 0.1 m. The upper floor is drawn twice as large, and shifted.
BUILDING = """\
name: clinic
coordinate_system: reference_image
levels:
  ground:
    elevation: 0
    vertices:
      - [0, 0, 0, ""]
      - [100, 0, 0, ""]
      - [0, 30, 0, küche, {is_charger: [4, true]}]
      - [40, 30, 0, ""]
      - [40, 90, 0, "", {lift_cabin: [1, lift]}]
      - [90, 90, 0, küche]
      - [90, 0, 0, 12]
    measurements:
      - [0, 1, {distance: [3, 8]}]
      - [1, 0, {distance: [3, 12]}]
    fiducials: [[0, 0, a], [100, 0, b]]
    lanes:
      - [2, 3, {bidirectional: [4, true], graph_idx: [2, 0]}]
      - [3, 4, {bidirectional: [4, false], graph_idx: [2, 0]}]
      - [4, 2, {graph_idx: [2, 0]}]
      - [5, 6, {bidirectional: [4, true], graph_idx: [2, 3]}]
    walls: [[0, 1, {}]]
  upper:
    elevation: 5
    vertices:
      - [90, 200, 0, "", {lift_cabin: [1, lift]}]
      - [150, 200, 0, ward A-1]
    fiducials: [[10, 20, a], [210, 20, b]]
    lanes:
      - [0, 1, {bidirectional: [4, true]}]
lifts: {lift: {x: 40, y: 90}}
"""
GLOBE = """\
coordinate_system: wgs84
levels:
  park:
    vertices: [[10, 60, 0, gate], [10.001, 60, 0, east], [10, 60.001, 0, north]]
    lanes: [[0, 1, {}], [0, 2, {}]]
"""
NAVIGATION = """\
building_name: clinic
levels:
  1:
    vertices:
    - [0, 0, {name: küche, is_charger: true}]
    - [3, -4, {name: ''}]
    - [3, 0, {name: no, lift: lift}]
    - [9, 9, {name: unused}]
    lanes: [[0, 1, {}], [1, 0, {door_name: front}], [1, 2, {}]]
  2:
    vertices: [[3, 0, {lift: lift}], [5, 0, {name: 12}]]
    lanes: [[0, 1, {}], [1, 0, {}]]
"""
GRID = 'type octile\nheight 3\nwidth 4\nmap\n..@.\nT.G.\nO@@.\n'
MAPS = {'building': BUILDING, 'globe': GLOBE, 'navigation': NAVIGATION, 'grid': GRID}


@pytest.fixture
def load(tmp_path):
    """Load a scenario whose map file, beside it, has this content."""

    def load(content, keys='', start=''):
        (tmp_path / 'floor').write_bytes(content if type(content) is bytes else content.encode())
        (tmp_path / 'lab.yaml').write_text(
            f'version: 1\ntask: {{formula: "true"}}\nmap: {{file: floor, {keys}}}\n'
            f'robots: {{ant: {{start: {start}, capabilities: []}}}}'
        )
        return load_scenario(tmp_path / 'lab.yaml')

    return load


def centres(scenario):
    return {name: region.centre for name, region in scenario.map.regions.items()}


def ways(scenario):
    return {f'{d.a} {"->" if d.one_way else "--"} {d.b}': d.length for d in scenario.map.doors}


def test_a_building_has_true_metres_one_way_lanes_and_lifts(load):
    scenario = load(BUILDING)
    assert centres(scenario) == {
        'küche': (0, -3),
        'ground_v3': (4, -3),
        'lift_ground': (4, -9),
        'lift_upper': (4, -9),
        'ward_A_1': (7, -9),
    }
    assert ways(scenario) == {
        'küche -- ground_v3': 4,
        'ground_v3 -> lift_ground': 6,
        'lift_ground -> küche': 7.2111,
        'lift_ground -- lift_upper': 5,
        'lift_upper -- ward_A_1': 3,
    }
    cabin = scenario.map.regions['lift_upper']
    assert (cabin.level, cabin.labels) == ('upper', ('lift',))


def test_a_name_may_mean_another_vertex_in_another_graph(load):
    assert centres(load(BUILDING, 'graph: 3')) == {'küche': (9, -9), '12': (9, 0)}


def test_a_name_that_waypoints_share_becomes_their_label(load):
    regions = load(BUILDING.replace('ward A-1', 'küche')).map.regions
    assert [name for name in regions if 'küche' in regions[name].labels] == [
        'ground_v2',
        'upper_v1',
    ]


def test_longitude_and_latitude_become_metres(load):
    # At 60° north a degree is 55.80 km long to the east, and 111.41 km to the north.
    assert ways(load(GLOBE)) == pytest.approx(
        {'gate -> east': 55.80, 'gate -> north': 111.41}, abs=0.01
    )


def test_a_building_in_metres_is_taken_as_it_is(load):
    assert centres(load(GLOBE.replace('wgs84', 'cartesian_meters')))['east'] == (10.001, 60)


def test_the_lanes_of_a_navigation_graph_are_directed(load):
    assert ways(load(NAVIGATION)) == {
        'küche -- 1_v1': 5,
        '1_v1 -> no': 4,
        'no -- lift_2': 4,
        'lift_2 -- 12': 2,
    }


@pytest.mark.parametrize('text', [GRID, GRID.replace('type octile\n', '')])
def test_a_grid_joins_each_free_cell_to_its_four_neighbours(load, text):
    scenario = load(text)
    assert ways(scenario) == dict.fromkeys(
        [
            'x0_y0 -- x1_y0',
            'x1_y0 -- x1_y1',
            'x1_y1 -- x2_y1',
            'x2_y1 -- x3_y1',
            'x3_y0 -- x3_y1',
            'x3_y1 -- x3_y2',
        ],
        1,
    )
    assert (centres(scenario)['x0_y0'], centres(scenario)['x3_y2']) == ((0.5, 2.5), (3.5, 0.5))


def test_labels_name_places_in_an_imported_map(load):
    scenario = load(GRID, 'labels: {home: x0_y0, edge: [x0_y0, x3_y2]}', start='home')
    assert scenario.map.regions['x0_y0'].labels == ('home', 'edge')
    assert scenario.robots['ant'].start == 'x0_y0'


def test_a_large_grid_loads_whole(load):
    site = load('height 100\nwidth 100\nmap\n' + ('.' * 100 + '\n') * 100).map
    assert (len(site.regions), len(site.doors)) == (10_000, 19_800)


@pytest.mark.parametrize('form', TYPED)
@pytest.mark.parametrize('kind', ['building', 'navigation', 'grid'])
def test_however_it_was_saved_a_map_is_the_same(load, kind, form):
    assert to_data(load(TYPED[form](MAPS[kind]))) == to_data(load(MAPS[kind]))


@pytest.mark.parametrize('text', [BUILDING, NAVIGATION])
def test_quoted_numbers_and_empty_sections_change_nothing(load, text):
    quoted = re.sub(r'(?<=[ \[])(-?[0-9]+|true|false)\b', r'"\1"', text)
    padded = text.replace('levels:\n', 'doors:\nlevels:\n').replace('    walls: [[0, 1, {}]]\n', '')
    padded = padded.replace('elevation: 5', 'elevation: 5\n    measurements:')
    assert to_data(load(quoted)) == to_data(load(padded)) == to_data(load(text))


@pytest.mark.parametrize(
    ('kind', 'right', 'wrong', 'message'),
    [
        ('globe', '[[0, 1, {}], [0, 2, {}]]', '', ':2: levels: the map has no lanes'),
        ('globe', '[10, 60, 0', '[10, 600, 0', ':4: levels.park.vertices[0]: expected a longitude'),
        (
            'globe',
            'wgs84',
            'wgs48',
            ":1: coordinate_system: unknown coordinate system 'wgs48'; did",
        ),
        ('globe', 'wgs84', 'reference_image', ':3: levels.park: the size of a pixel is unknown'),
        ('globe', 'levels', 'floors', ': neither an Open-RMF map'),
        ('building', '[4, 2, {', '[4, 7, {', ':21: levels.ground.lanes[2]: there is no vertex 7'),
        ('building', '[4, 2, {', '[4, -1, {', ':21: levels.ground.lanes[2][1]: expected a whole'),
        (
            'building',
            '[3, 8]',
            '[3, -8]',
            ':15: levels.ground.measurements[0][2].distance[1]: expec',
        ),
        (
            'building',
            '[4, false]',
            'false',
            ':20: levels.ground.lanes[1][2].bidirectional: expected',
        ),
        ('building', 'upper:', 'ground:', ":24: the key 'ground' is given twice, first on line 4"),
        (
            'building',
            'name: clinic',
            'reference_level_name: grund',
            ':1: reference_level_name: unk',
        ),
        (
            'building',
            '[210, 20, b]',
            '[10, 20, b]',
            ':24: levels.upper: the size of a pixel is unk',
        ),
        (
            'building',
            'ward A-1',
            'ground_v3',
            ':10: levels.ground.vertices[3]: this waypoint would',
        ),
        ('navigation', '[1, 2, {}]', '[1, 4, {}]', ':9: levels.1.lanes[2]: there is no vertex 4'),
        ('navigation', '[3, -4,', '[3, .inf,', ':6: levels.1.vertices[1][1]: expected a number'),
        ('navigation', '[9, 9,', '[' * 99, ':8: nesting is over the limit'),
        ('grid', 'width', 'widht', ":3: unknown header 'widht'; did you mean 'width'?"),
        ('grid', 'width 4', 'height 4', ":3: 'height' is given twice"),
        ('grid', 'width 4\n', '', ':3: expected height and width'),
        ('grid', 'height 3', 'height -3', ':2: expected a whole number from 1 to 10,000'),
        ('grid', 'height 3', 'height 4', ':7: the file ends after 3 rows'),
        ('grid', 'height 3', 'height 2', ':7: there are more rows than the height, 2'),
        ('grid', 'T.G.', 'T.G', ':6: this row has 3 cells, but the width is 4'),
        ('grid', 'T.G.', 'T.#.', ":6: '#' in column 2 is neither free"),
        ('grid', '..@.\nT.G.\nO@@.', '@@@@\n' * 3, ': the grid has 0 free cells'),
        (
            'grid',
            GRID,
            'height 600\nwidth 600\nmap' + ('\n' + '.' * 600) * 600,
            ': the grid has 360,',
        ),
        ('grid', GRID, ' \n', ': the file is empty'),
    ],
    ids=lambda value: value[:24],
)
def test_a_wrong_map_is_refused_with_its_line_and_cause(load, kind, right, wrong, message):
    assert MAPS[kind].count(right) == 1
    with pytest.raises(InputError, match=r'lab\.yaml:3: map\.file: ') as caught:
        load(MAPS[kind].replace(right, wrong))
    assert f'floor{message}' in str(caught.value)


@pytest.mark.parametrize(
    ('kind', 'keys', 'message'),
    [
        ('building', 'graph: 1', 'no lane is in graph 1; the graphs are 0, 3'),
        ('navigation', 'graph: 1', 'a navigation graph has no graph 1'),
        ('grid', 'graph: 1', 'a grid has no graph 1'),
        ('grid', 'regions: [hall]', 'map.regions: give either file or regions, not both'),
        ('grid', 'labels: {home: [x2_y0]}', "map.labels.home[0]: unknown region 'x2_y0'; did you"),
    ],
)
def test_the_scenario_asks_for_what_the_map_lacks(load, kind, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(MAPS[kind], keys)


def test_a_map_file_that_is_missing(load, tmp_path):
    load(GRID)
    (tmp_path / 'floor').unlink()
    with pytest.raises(InputError, match=r'floor: cannot read it: No such file'):
        load_scenario(tmp_path / 'lab.yaml')


@pytest.mark.parametrize('kind', MAPS)
def test_a_damaged_map_is_refused_or_else_can_be_written_inline(load, kind):
    accepted = 0
    for seed in range(500):
        try:
            data = to_data(load(damage(MAPS[kind], random.Random(seed))))
        except InputError as error:
            assert 'lab.yaml:3: map' in str(error), seed
            assert len(str(error)) < 600, seed
        else:
            accepted += 1
            assert to_data(scenario_from_data(json.loads(json.dumps(data)))) == data, seed
    assert accepted > 10
