"""The SVG drawings of `ltlpsi plan`."""

from dataclasses import replace
from xml.etree import ElementTree

import pytest

from ltlpsi_ros import load_scenario, plan
from ltlpsi_ros.api.plan import OfflinePlanner
from ltlpsi_ros.scenario.loader import scenario_from_data
from ltlpsi_ros.view.drawings.automaton import draw_automata
from ltlpsi_ros.view.drawings.routes import draw_routes
from ltlpsi_ros.view.drawings.svg import ACCENT
from support.nav2_maps import on_map, save_map, two_rooms

WAREHOUSE = load_scenario('warehouse')


def shapes(svg, tag, **attributes):
    found = ElementTree.fromstring(svg).iterfind(f'.//{{*}}{tag}')
    return [shape for shape in found if shape.attrib.items() >= attributes.items()]


def texts(svg):
    return [''.join(text.itertext()).replace('\xa0', ' ') for text in shapes(svg, 'text')]


def automaton(scenario):
    return draw_automata(scenario.task, [team.trace for team in OfflinePlanner(scenario).teams])


def switches(formula):
    return scenario_from_data(
        {
            'version': 1,
            'task': {'formula': formula},
            'capabilities': {name: {'kind': 'switch'} for name in 'abcdef'},
            'robots': {'one': {'capabilities': list('abcdef')}},
        }
    )


def test_the_warehouse_has_an_automaton_for_each_part_under_its_group():
    svg = automaton(WAREHOUSE)
    assert len(shapes(svg, 'circle', r='17', stroke=ACCENT)) == 2 + 2 + 1
    assert len(shapes(svg, 'circle', r='13')) == 3
    headings = ['Group 1: binding 3', 'Group 2: bindings 1, 2']
    assert {*headings, 'stage 1', 'stages 1, 2, 3', 'at rest'} <= set(texts(svg))


def test_a_large_automaton_is_cut_down_and_says_so():
    svg = automaton(switches('F (a^1 & F b^1 & F c^1 & F d^1 & F e^1)'))
    assert len(shapes(svg, 'circle', r='17')) <= 10
    assert any('of 17 states' in text for text in texts(svg))


def test_of_many_parts_the_first_are_drawn():
    svg = automaton(switches(' & '.join(f'F a^{i}' for i in range(30))))
    assert texts(svg)[-1] == 'The first 24 of 30 parts are drawn.'


@pytest.mark.parametrize(
    ('formula', 'words'),
    [('F (a^1 & !(a^1))', 'contradicts itself'), ('GF a^1 & GF (!a)^1', 'passing {0} for ever')],
)
def test_an_unusual_automaton_is_explained(formula, words):
    assert any(words in text for text in texts(automaton(switches(formula))))


def test_each_route_is_drawn_and_spelt_out():
    routes = {'orange': ['roomE', 'roomD', 'roomC'], 'pink': ['roomG'], 'blue': []}
    svg = draw_routes(replace(WAREHOUSE, name='<a> & \x00'), routes, plan(WAREHOUSE).assignment)
    assert {'orange, group 2: roomE → roomD → roomC', 'pink', *WAREHOUSE.map.regions} <= set(
        texts(svg)
    )
    assert 'Routes in <a> &  ' in texts(svg)
    lines = shapes(svg, 'path', **{'stroke-width': '2.5'})
    assert [line.get('d').count('L') for line in lines] == [4, 0]


def test_routes_are_drawn_over_the_occupancy_image(tmp_path):
    scenario = on_map({'file': save_map(tmp_path, two_rooms())}, [1, 1])
    [image] = shapes(draw_routes(scenario, {}, {}), 'image', width='60', height='30')
    assert image.get('href').startswith('data:image/png;base64,')
