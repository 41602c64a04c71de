"""The world that is made from a scenario, read back from its SDF."""

import cmath
import math
from itertools import product
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltlpsi_ros.cli.main import main
from ltlpsi_ros.control.wayfinder import Wayfinder
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.gazebo import lettering
from ltlpsi_ros.gazebo.world import World
from ltlpsi_ros.gazebo.world_file import read_world
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.geometry import distance_to
from ltlpsi_ros.scenario.loader import load_scenario, scenario_from_data
from ltlpsi_ros.view.style import colours
from support import ROOT
from support.gazebo import walls

ROOMS = {'shed': {'rect': [0, 0, 4, 4]}, 'yard': {'rect': [4, 0, 8, 4]}}


def site(regions=ROOMS, doors=(), robots=None, radius=0.3):
    start = next(iter(regions), '')
    spec = {'start': start, 'radius': radius, 'capabilities': ['motion']}
    return scenario_from_data(
        {
            'version': 1,
            'jobs': [],
            'map': {'regions': regions, 'doors': list(doors)},
            'robots': dict.fromkeys(robots or ['ant'], spec),
        }
    )


def models(text):
    return {model.get('name'): model for model in ElementTree.fromstring(text).iter('model')}


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def gaps(found, point, kinds=('wall-', 'rack-', 'door-')):
    """From a point to each solid box of these kinds; 0 inside one."""
    for name, model in found.items():
        if not name.startswith(kinds):
            continue
        for solid in model.iter('collision'):
            x, y, _, _, _, heading = numbers(solid, 'pose')
            length, width, _ = numbers(solid, 'geometry/box/size')
            at = (point - complex(x, y)) * cmath.rect(1, -heading)
            yield math.hypot(max(abs(at.real) - length / 2, 0), max(abs(at.imag) - width / 2, 0))


def gap(found, point):
    return min(gaps(found, point), default=math.inf)


def edited(world, found, own=None):
    removed, added = world.edits(own)
    kept = {name: model for name, model in found.items() if name not in removed}
    for document in added:
        assert not kept.keys() & models(document).keys()
        kept |= models(document)
    return kept


@st.composite
def floors(draw):
    """Rooms in rows and columns, with a door in some of the walls between them."""
    sizes = st.lists(st.integers(2, 6), min_size=1, max_size=3)
    xs, ys = ([sum(row[:i]) for i in range(len(row) + 1)] for row in (draw(sizes), draw(sizes)))
    cells = list(product(range(len(xs) - 1), range(len(ys) - 1)))
    regions = {f'r{i}_{j}': {'rect': [xs[i], ys[j], xs[i + 1], ys[j + 1]]} for i, j in cells}
    doors = [
        {'between': [f'r{i}_{j}', f'r{k}_{m}'], 'at': at}
        for i, j in cells
        for k, m, at in [
            (i + 1, j, [xs[i + 1], (ys[j] + ys[j + 1]) / 2]),
            (i, j + 1, [(xs[i] + xs[i + 1]) / 2, ys[j + 1]]),
        ]
        if (k, m) in cells and draw(st.booleans())
    ]
    return site(regions, doors)


@given(floors())
def test_walls_stand_on_the_outlines_and_nowhere_else(scenario):
    found = models(World(scenario).sdf())
    expected = list(walls(scenario))
    for start, end in expected:
        assert all(gap(found, start + (end - start) * i / 8) < 1e-5 for i in range(9))
    for door in scenario.map.doors:
        assert gap(found, complex(*door.at)) == pytest.approx(0.6, abs=1e-5)
    for region in scenario.map.regions.values():
        centre = complex(*region.centre)
        assert gap(found, centre) > min(distance_to(centre, *wall) for wall in expected) - 0.05


@given(st.sets(st.tuples(st.integers(0, 5), st.integers(0, 4)), min_size=1))
def test_each_blocked_cell_of_a_grid_is_in_one_rack_and_no_free_one_is(free):
    regions = {f'x{x}_y{y}': {'rect': [x, y, x + 1, y + 1]} for x, y in sorted(free)}
    doors = [
        [f'x{x}_y{y}', f'x{x + dx}_y{y + dy}']
        for x, y in sorted(free)
        for dx, dy in [(1, 0), (0, 1)]
        if (x + dx, y + dy) in free
    ]
    found = models(World(site(regions, doors)).sdf())
    xs, ys = zip(*free)
    for x, y in product(range(min(xs), max(xs) + 1), range(min(ys), max(ys) + 1)):
        away = list(gaps(found, complex(x + 0.5, y + 0.5)))
        if (x, y) in free:
            assert min(away) > 0.499
        else:
            assert away.count(0) == 1


def test_the_warehouse_has_its_robots_in_their_colours_and_few_walls():
    scenario = load_scenario('warehouse')
    found = models(World(scenario).sdf())
    for robot, colour in colours(list(scenario.robots)).items():
        shades = [numbers(visual, 'material/diffuse')[:3] for visual in found[robot].iter('visual')]
        assert colour in {'#' + bytes(round(255 * c) for c in shade).hex() for shade in shades}
        at = complex(*numbers(found[robot], 'pose')[:2])
        assert at == complex(*scenario.map.regions[scenario.robots[robot].start].centre)
    assert 'door-roomB-roomG' in found
    assert sum(name.startswith('wall-') for name in found) < len(list(walls(scenario))) / 2


@pytest.mark.parametrize('path', sorted(ROOT.glob('config/*.yaml')), ids=lambda path: path.stem)
def test_each_bundled_world_is_whole_in_itself_and_leaves_the_robots_free(path, capsys):
    assert main(['world', str(path)]) == 0
    text = capsys.readouterr().out
    scenario = load_scenario(path)
    assert text == World(scenario).sdf()
    assert not any(word in text for word in ('<uri>', '<include>', '://'))
    found = models(text)
    for robot, spec in scenario.robots.items():
        assert gap(found, complex(*numbers(found[robot], 'pose')[:2])) > spec.radius


@pytest.mark.parametrize('width', [0.62, 0.7, 0.9, 1.2])
def test_a_wall_reaches_less_far_into_a_room_than_the_driver_keeps_from_it(width):
    world = World(site(doors=[{'between': ['shed', 'yard'], 'width': width}]))
    margin = Wayfinder(world.floor, 'ant', 2 + 2j, 'shed', 'yard').margin
    assert 1 - margin < gap(models(world.sdf()), 2 + 1j) < 1


def test_a_lane_opens_every_wall_that_it_leads_through():
    regions = {**ROOMS, 'gate': {'at': [10, 2]}}
    found = models(World(site(regions, [['shed', 'gate']])).sdf())
    assert all(gap(found, complex(x / 10, 2)) > 0.59 for x in range(20, 100))


def test_a_door_shuts_only_once_it_is_clear_and_opens_again():
    world = World(site(doors=[['shed', 'yard']]))
    found = models(world.sdf())
    world.positions['ant'] = 3.9 + 2j
    world.floor.set_door('yard', 'shed', shut=True)
    assert world.edits(None) == ([], [])
    assert world.doors_wait
    world.positions['ant'] = 3 + 2j
    found = edited(world, found)
    assert (gap(found, 4 + 2j), world.doors_wait) == (0, False)
    world.floor.set_door('shed', 'yard', shut=False)
    assert gap(edited(world, found), 4 + 2j) == pytest.approx(0.6)


@pytest.mark.parametrize('doors', [[], [{'between': ['shed', 'yard'], 'closed': True}]])
def test_a_change_opens_a_closed_door_or_a_wall_without_one(doors):
    world = World(site(doors=doors))
    found = models(world.sdf())
    assert gap(found, 4 + 2j) == 0
    world.floor.learn('ant', Change(open=(('shed', 'yard'),)))
    after = edited(world, found)
    assert gap(after, 4 + 2j) == pytest.approx(0.6)
    assert gap(after, 4 + 0.5j) == gap(after, 8 + 2j) == 0


def test_the_walls_of_a_world_of_the_users_own_are_left_alone():
    world = World(site())
    world.floor.learn('ant', Change(open=(('shed', 'yard'),)))
    assert world.edits({'my_building', 'ant'}) == ([], [])


def test_a_robot_without_a_radius_meets_only_the_floor_and_doors():
    closed = [{'between': ['shed', 'yard'], 'closed': True}]
    found = models(World(site(doors=closed, robots=['ant', 'bee'], radius=0)).sdf())

    def meets(a, b):
        one, other = (int(found[name].findtext('.//collide_bitmask')) for name in (a, b))
        return bool(one & other)

    others = ['bee', 'wall-1', 'ground-plane', 'door-shed-yard']
    assert [meets('ant', other) for other in others] == [False, False, True, True]


def test_a_robot_without_a_radius_crosses_a_wall_at_its_door():
    world = World(site({**ROOMS, 'yard': {'rect': [4, 0, 20, 9]}}, [['shed', 'yard']], radius=0))
    doorway = world.floor.doorway('shed', 'yard')
    assert doorway.real == 4
    assert gap(models(world.sdf()), doorway) == pytest.approx(0.6)


def test_a_robot_without_a_radius_starts_inside_a_room_that_is_not_convex():
    corners = [[0, 0], [10, 0], [10, 3], [4, 3], [4, 8], [0, 8]]
    world = World(site({'bend': {'polygon': corners}}, radius=0))
    assert world.floor.clearance('bend', world.positions['ant']) > 1


@given(st.text(min_size=1, max_size=8))
def test_any_name_is_written_within_its_width(text):
    reach = lettering.width_of(text) / 2 + lettering.STROKE
    for point in (end for stroke in lettering.strokes(text, 0j, 1.0) for end in stroke):
        assert abs(point.real) <= reach
        assert abs(point.imag) <= 0.5 + lettering.STROKE


@pytest.mark.parametrize(
    ('sketch', 'message'),
    [
        ({'regions': {**ROOMS, 'attic': {}}}, 'needs geometry, but map.regions.attic has no rect'),
        (
            {'regions': {**ROOMS, 'attic': {'at': [0, 0], 'level': 'top'}}},
            r'one level, but this has 2: \(none\), top',
        ),
        ({'robots': [f'r{i}' for i in range(16)], 'radius': 0}, 'give robots.r15 and the others'),
    ],
)
def test_what_gazebo_cannot_hold_is_refused(sketch, message):
    with pytest.raises(InputError, match=message):
        World(site(**sketch))


@pytest.mark.parametrize(
    ('text', 'message'),
    [
        ('<sdf><world name="a">', 'mine.sdf: this is not SDF: .* line 1'),
        ('<sdf><model name="a"/></sdf>', 'mine.sdf: this is not a world'),
    ],
)
def test_a_file_that_is_no_world_is_refused(tmp_path, text, message):
    (tmp_path / 'mine.sdf').write_text(text)
    with pytest.raises(InputError, match=message):
        read_world(str(tmp_path / 'mine.sdf'))


@pytest.mark.parametrize(
    'opening',
    [
        '<sdf>',
        '<sdf xmlns:gz="urn:gz">',
        '\n<?xml version="1.0" encoding="bogus"?>\n<sdf>',
        '\ufeff<!-- gz service --reqtype <world name="no"> -->\r\n<sdf>',
    ],
)
def test_a_world_is_read_as_leniently_as_gazebo_does(tmp_path, opening):
    body = '<world name="a"><gz::priority/><model name="b" gz:x="1"/></world>'
    (tmp_path / 'mine.sdf').write_text(f'{opening}{body}</sdf>', encoding='utf-8')
    assert read_world(str(tmp_path / 'mine.sdf'))[1:] == ('a', {'b'})
