"""Reading Nav2's occupancy maps and route graphs."""

import json
import random
import re

import numpy as np
import pytest
from PIL import Image

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.scenario.canonical import to_data
from ltlpsi_ros.scenario.lint import find_warnings
from ltlpsi_ros.scenario.loader import load_scenario, scenario_from_data
from ltlpsi_ros.scenario.maps.importer import import_map
from support.file_forms import TYPED, damage
from support.nav2_maps import METADATA, edge, geojson, node, on_map, pgm, save_map, two_rooms

SHADES = np.array([[0, 89, 90], [205, 206, 255]], np.uint8)
MARKS = ['##?', '?..']
GRAPH = geojson(
    node(7, 1, 1, frame='map'),
    node(0, 4, 5),
    node(12, 4, 1, metadata={'class': 'dock'}),
    node(3, 9, 9),
    edge(7, 0),
    edge(0, 7, 'MultiLineString'),
    edge(12, 0),
    edge(12, 0),
    edge(7, 7),
    {'type': 'Feature', 'properties': {}, 'geometry': {'type': 'Polygon'}},
    {'type': 'Feature', 'properties': None, 'geometry': None},
)


@pytest.fixture
def marks(tmp_path):
    """The rows, from the top, that an image gives with these edits to the YAML."""

    def marks(image, *edits):
        if isinstance(image, bytes):
            (tmp_path / 'floor.pgm').write_bytes(image)
        else:
            image.save(tmp_path / 'floor.pgm', 'PNG')
        text = METADATA
        for old, new in edits:
            text = text.replace(old, new)
        (tmp_path / 'floor.yaml').write_text(text)
        return [row.tobytes().decode() for row in import_map(tmp_path / 'floor.yaml').pixels[::-1]]

    return marks


@pytest.fixture
def load(tmp_path):
    def load(content, **keys):
        (tmp_path / 'floor.pgm').write_bytes(pgm(two_rooms()))
        (tmp_path / 'floor').write_bytes(content if type(content) is bytes else content.encode())
        return on_map({'file': str(tmp_path / 'floor'), **keys})

    return load


def in_mode(mode):
    return 'negate: 0', f'negate: 0\nmode: {mode}'


@pytest.mark.parametrize(
    'image',
    [
        b'P5 3 2 255\n' + SHADES.tobytes(),
        b'P5\n# a comment\n3 # and another\n2\n255\n' + SHADES.tobytes(),
        b'P2\r\n# plain\r\n3 2\r\n255\r\n0 89 90\r\n205 206 255\r\n',
        b'P2 3 2 1000 0 349 353 804 808 1000',
        b'P5 3 2 65535\n' + (SHADES.astype(int) * 257).astype('>u2').tobytes(),
        Image.fromarray(SHADES.astype(np.uint16) * 257),
        *(Image.fromarray(SHADES).convert(mode) for mode in ('L', 'LA', 'RGB', 'RGBA', 'P')),
    ],
    ids=lambda image: getattr(image, 'mode', None) or repr(image[:14]),
)
def test_each_kind_of_image_gives_the_same_map(marks, image):
    assert marks(image) == MARKS


def test_a_colour_counts_by_its_brightness(marks):
    colours = np.array([[(255, 255, 0), (255, 0, 0), (0, 255, 0), (0, 0, 255)]], np.uint8)
    assert marks(Image.fromarray(colours)) == ['.#?#']


@pytest.mark.parametrize('mode', ['trinary', 'Scale'])
def test_what_is_not_opaque_is_unknown(marks, mode):
    pixels = np.array([[(255, 255), (255, 254), (0, 0), (0, 255), (150, 255)]], np.uint8)
    assert marks(Image.fromarray(pixels), in_mode(mode)) == ['.??#?']
    palette = Image.fromarray(SHADES).convert('P')
    palette.info['transparency'] = 255
    assert marks(palette, in_mode(mode)) == ['##?', '?.?']


@pytest.mark.parametrize('word', ['1', 'true', 'True', '2'])
def test_negate_swaps_black_and_white(marks, word):
    assert marks(Image.fromarray(255 - SHADES), ('negate: 0', f'negate: {word}')) == MARKS


def test_a_shade_on_a_threshold_is_within_it(marks):
    image = Image.fromarray(np.array([[204, 203, 52, 51]], np.uint8))
    edits = ('0.196', '0.2'), ('0.65', '0.8'), ('negate: 0', 'negate: false')
    assert marks(image, *edits) == ['.??#']


def test_a_raw_image_holds_percentages(marks):
    image = Image.fromarray(np.array([[0, 19, 50, 100, 101, 255]], np.uint8))
    assert marks(image, in_mode('raw'), ('negate: 0', 'negate: 1')) == ['..?#??']


def test_the_image_may_lie_elsewhere(tmp_path):
    expected = import_map(tmp_path / save_map(tmp_path / 'maps', two_rooms(), (-1, 2, 0)))
    for path in ('maps/floor.pgm', tmp_path / 'maps' / 'floor.pgm'):
        (tmp_path / 'other.yaml').write_text(METADATA.replace('floor.pgm', str(path)))
        assert import_map(tmp_path / 'other.yaml') == expected


@pytest.mark.parametrize(
    ('image', 'message'),
    [
        (b'', 'not a PGM, PNG'),
        (b'version https://git-lfs.github.com/spec/v1\n', 'not a PGM, PNG'),
        (b'P5 3 2 255\n\xff\xff', 'the image is damaged'),
        (b'P2 3 2 255 0 0 0 0 0 x', 'the image is damaged'),
        (b'P5 9000 9000 255\n', 'over the limit of 64,000,000 pixels'),
        (b'P5 90000 90000 255\n', 'over the limit of 64,000,000 pixels'),
        (b'P2 2 1 255 0 205', 'no pixel of it is free'),
    ],
)
def test_a_wrong_image_is_refused(marks, image, message):
    with pytest.raises(InputError, match=rf'floor\.yaml:1: image: .*{message}'):
        marks(image)


def test_a_route_graph_gives_waypoints_and_directed_lanes(load):
    scenario = load(GRAPH)
    centres = {name: region.at for name, region in scenario.map.regions.items()}
    assert centres == {'n0': (4, 5), 'n3': (9, 9), 'n7': (1, 1), 'n12': (4, 1)}
    lanes = [(door.a, door.b, door.length, door.one_way) for door in scenario.map.doors]
    assert lanes == [('n0', 'n7', 5, False), ('n12', 'n0', 4, True)]
    assert not list(find_warnings(scenario))


def test_a_route_graph_in_another_frame_gets_a_note(load):
    graph = geojson(node(0, 0, 0, frame='world'), node(1, 1, 0, frame='world'), edge(0, 1))
    assert ["frame 'world'" in note for note in find_warnings(load(graph))] == [True]


@pytest.mark.parametrize(
    ('text', 'message'),
    [
        (METADATA.replace('floor.pgm', 'flor.pgm'), 'flor.pgm: cannot read it: No such file'),
        (METADATA.replace('resolution: 0.1', 'resolution: 0'), ':2: resolution: expected a num'),
        (METADATA.replace(', 0.0]', ']'), ':3: origin: expected [x, y, yaw], found a list of 2'),
        (METADATA.replace('negate: 0', 'negate: maybe'), ':4: negate: expected true or false'),
        (METADATA.replace('0.196', '0.7'), ':6: free_thresh: this must not be above occupied'),
        (METADATA.replace('0.65', '65'), ':5: occupied_thresh: expected a number from 0 to 1'),
        (METADATA.replace('image', 'imgae'), ":1: 'image' is missing"),
        (METADATA + 'mode: ternary', ":7: mode: unknown mode 'ternary'; did you mean 'trinary'"),
        (GRAPH.replace('"id": 0', '"id" 0'), 'floor:21: not valid JSON'),
        (GRAPH.replace('"id": 0', '"id": 7'), 'features[1].properties.id: node 7 is given twice'),
        (GRAPH.replace('"id": 0', '"di": 0'), "features[1].properties: 'id' is missing"),
        (GRAPH.replace('"id": 0', '"id": 1'), 'features[4].properties.endid: there is no node 0'),
        (GRAPH.replace('"map"', '"odom"'), "node 0 is in the frame 'map', but those before it"),
        (geojson(node(0, float('nan'), 0)), 'features[0].geometry.coordinates[0]: expected a'),
        ('// a comment\n' + GRAPH, 'floor:1: not valid JSON'),
        (geojson(node(0, 0, 0)), 'features: the graph has no edges'),
        ('{"features": ' + '[' * 100_000, 'nested too deeply'),
    ],
    ids=lambda value: value[-24:],
)
def test_a_wrong_file_is_refused_with_its_place_and_cause(load, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(text)


@pytest.mark.parametrize('text', [METADATA, json.dumps(json.loads(GRAPH))])
def test_a_map_is_not_taken_for_a_scenario(tmp_path, text):
    (tmp_path / 'floor.yaml').write_text(text)
    with pytest.raises(InputError, match='this is a map; name it in a scenario'):
        load_scenario(tmp_path / 'floor.yaml')


@pytest.mark.parametrize('form', TYPED)
@pytest.mark.parametrize('text', [METADATA, GRAPH], ids=['occupancy', 'graph'])
def test_however_it_was_saved_a_map_is_the_same(load, text, form):
    assert to_data(load(TYPED[form](text))) == to_data(load(text))


@pytest.mark.parametrize('text', [METADATA, GRAPH], ids=['occupancy', 'graph'])
def test_a_damaged_map_is_refused_or_else_can_be_written_inline(load, text):
    accepted = 0
    for seed in range(300):
        try:
            data = to_data(load(damage(text, random.Random(seed))))
        except InputError as error:
            assert str(error).startswith('map.file: '), seed
            assert len(str(error)) < 600, seed
        else:
            accepted += 1
            assert to_data(scenario_from_data(json.loads(json.dumps(data)))) == data, seed
    assert accepted > 10
