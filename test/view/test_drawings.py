"""The SVG drawings of `ltlpsi plan`."""

from dataclasses import replace
from xml.etree import ElementTree

import pytest

from ltlpsi_ros import load_scenario
from ltlpsi_ros.api.plan import OfflinePlanner
from ltlpsi_ros.logic.buchi import translate
from ltlpsi_ros.scenario.loader import scenario_from_data
from ltlpsi_ros.view.drawings.automaton import draw_automaton
from ltlpsi_ros.view.drawings.routes import draw_routes
from ltlpsi_ros.view.drawings.svg import ACCENT

WAREHOUSE = load_scenario('warehouse')


def shapes(svg, tag, **attributes):
    found = ElementTree.fromstring(svg).iterfind(f'.//{{*}}{tag}')
    return [each for each in found if each.attrib.items() >= attributes.items()]


def texts(svg):
    return [''.join(each.itertext()).replace('\xa0', ' ') for each in shapes(svg, 'text')]


def automaton(scenario):
    return draw_automaton(scenario.task, translate(scenario.task), OfflinePlanner(scenario).trace)


def switches(formula):
    return scenario_from_data(
        {
            'version': 1,
            'task': {'formula': formula},
            'capabilities': {name: {'kind': 'switch'} for name in 'abcdef'},
            'robots': {'one': {'capabilities': list('abcdef')}},
        }
    )


def test_the_warehouse_has_the_papers_four_states_with_three_on_beta():
    svg = automaton(WAREHOUSE)
    assert len(shapes(svg, 'circle', r='17')) == 4
    assert len(shapes(svg, 'circle', r='17', stroke=ACCENT)) == 3
    assert len(shapes(svg, 'circle', r='13')) == 1
    assert {'stage 1', 'stages 2, 3', 'at rest'} <= set(texts(svg))


def test_a_large_automaton_is_cut_down_and_says_so():
    svg = automaton(switches(' & '.join(f'F {name}^1' for name in 'abcdef')))
    assert len(shapes(svg, 'circle', r='17')) <= 10
    assert any('of 64 states' in text for text in texts(svg))


@pytest.mark.parametrize(
    ('formula', 'words'),
    [('G a^1 & F !(a^1)', 'contradicts itself'), ('GF a^1 & GF (!a)^1', 'again and again')],
)
def test_an_unusual_automaton_is_explained(formula, words):
    assert words in texts(automaton(switches(formula)))[-1]


def test_each_route_is_drawn_and_spelt_out():
    routes = {'orange': ['roomE', 'roomD', 'roomC'], 'pink': ['roomG'], 'blue': []}
    svg = draw_routes(replace(WAREHOUSE, name='<a> & \x00'), routes)
    assert {'orange: roomE → roomD → roomC', 'pink', *WAREHOUSE.map.regions} <= set(texts(svg))
    assert 'Routes in <a> &  ' in texts(svg)
    lines = shapes(svg, 'path', **{'stroke-width': '2.5'})
    assert [line.get('d').count('L') for line in lines] == [4, 0]
