"""What is solid on a grid of any size, and on an occupancy image."""

import cmath
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltlpsi_ros.control.floorplan import lay_out
from ltlpsi_ros.gazebo.walls import obstacles
from ltlpsi_ros.gazebo.world import World
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.sim.collisions import SimulatedFloor
from support.nav2_maps import on_map, save_map, two_rooms

CELLS = st.sets(st.tuples(st.integers(0, 5), st.integers(0, 4)), min_size=1)
YAWS = st.sampled_from([0.0, 0.7, -2.0])


def covers(solids, point):
    """How many of them."""

    def holds(solid):
        start, end = solid.line
        along = (point - start) / (end - start)
        return 0 < along.real < 1 and abs(along.imag) * abs(end - start) < solid.width / 2

    return sum(map(holds, solids))


@given(CELLS, st.sampled_from([0.3, 0.7, 1.1, 2.0]), YAWS)
def test_a_grid_of_any_size_has_racks_and_walls_where_it_has_no_way(free, size, yaw):
    def at(x, y):
        return complex(-7.14, 0.1) + complex(x, y) * cmath.rect(size, yaw)

    def square(x, y):
        corners = at(x, y), at(x + 1, y), at(x + 1, y + 1), at(x, y + 1)
        return {'polygon': [[round(corner.real, 8), round(corner.imag, 8)] for corner in corners]}

    regions = {f'x{x}_y{y}': square(x, y) for x, y in free}
    doors = [[f'x{x}_y{y}', f'x{x + 1}_y{y}'] for x, y in free if (x + 1, y) in free]
    scenario = on_map({'regions': regions, 'doors': doors, 'cell_size': size})
    solids = obstacles(SimulatedFloor(scenario), 0.02)
    xs, ys = zip(*free)
    for x, y in product(range(min(xs), max(xs) + 1), range(min(ys), max(ys) + 1)):
        assert covers(solids, at(x + 0.5, y + 0.5)) == ((x, y) not in free)
        if {(x, y), (x + 1, y)} <= free:
            assert covers(solids, at(x + 1, y + 0.5)) == 0
        if {(x, y), (x, y + 1)} <= free:
            assert covers(solids, at(x + 0.5, y + 1)) == 1
    assert covers(solids, at(min(xs) - 0.1 / size, min(ys) + 0.5)) == 1


def test_equal_squares_are_rooms_unless_they_are_declared_to_be_cells():
    regions = {f'r{x}': {'rect': [2 * x, 0, 2 * x + 2, 2]} for x in range(3)}
    assert not lay_out(on_map({'regions': regions}).map).grid
    assert lay_out(on_map({'regions': regions, 'cell_size': 2}).map).grid


@given(CELLS, YAWS)
def test_the_walls_of_an_image_are_its_occupied_pixels(occupied, yaw):
    rows = [''.join('#' if (x, y) in occupied else '?' for x in range(6)) + '.' for y in range(5)]
    image = {'resolution': 0.05, 'origin': [3, -2, yaw], 'rows': rows[::-1]}
    scenario = on_map({'regions': {'hall': {'rect': [2, -3, 3.1, -1.9]}}, 'image': image})
    solids = obstacles(SimulatedFloor(scenario), 0.02)
    for x, y in product(range(-1, 8), range(-1, 6)):
        point = complex(3, -2) + complex(x + 0.5, y + 0.5) * cmath.rect(0.05, yaw)
        assert bool(covers(solids, point)) == ((x, y) in occupied)


@pytest.mark.parametrize(
    ('keys', 'way'),
    [
        ({'cell_size': 1}, ('x2_y1', 'x3_y1')),
        ({'regions': {'a': {'rect': [0, 0, 3, 3]}, 'b': {'rect': [3, 0, 6, 3]}}}, ('a', 'b')),
    ],
)
def test_a_straight_wall_is_one_box_until_a_change_opens_it(tmp_path, keys, way):
    world = World(on_map({'file': save_map(tmp_path, two_rooms(())), **keys}, [1, 1], 0.3))
    text = world.sdf()
    assert (text.count('<model name="wall-'), text.count('<collision name="wall-')) == (1, 5)
    assert covers(obstacles(world.floor, 0.02), 3.05 + 1.5j)
    world.floor.learn('ant', Change(open=(way,)))
    assert tuple(map(len, world.edits(None))) == (1, 1)
    assert not covers(obstacles(world.floor, 0.02), 3.05 + 1.5j)
