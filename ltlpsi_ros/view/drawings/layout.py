"""Places for an automaton's states, arrows and labels, from Graphviz's dot."""

from collections.abc import Mapping
from dataclasses import dataclass

import pygraphviz

Link = tuple[int, int]

RADIUS = 17
_LOOP = 30


@dataclass(frozen=True)
class Layout:
    centres: Mapping[int, complex]
    arrows: Mapping[Link, tuple[list[complex], complex]]  # Béziers, and the label's left edge
    width: float
    height: float


def arrange(
    states: Mapping[int, tuple[float, float, float]], labels: Mapping[Link, tuple[float, float]]
) -> Layout:
    """`states`, from the top, have the room on their left and the size of their loop's label."""
    dot = pygraphviz.AGraph(directed=True, strict=False, nodesep=0.3, ranksep=0.8)
    # A state's box holds its loop, because dot draws arrows through the labels of its own loops.
    for state, (left, wide, tall) in states.items():
        room = _room(max(2 * RADIUS, tall), left, RADIUS, RADIUS, _LOOP + wide)
        dot.add_node(state, shape='plain', label=room)
    downward = {link: sorted(link, key=list(states).index) for link in labels}
    for link, (wide, tall) in labels.items():
        port = 'p1' if downward[link][0] == link[0] else 'p2'  # arrows down and up stay apart
        ports = {'tailport': f'{port}:s', 'headport': f'{port}:n'}
        dot.add_edge(*downward[link], str(link), label=_room(tall, wide + 12), **ports)
    dot.layout('dot')
    width, height = map(float, dot.graph_attr['bb'].split(',')[2:])

    def point(text: str) -> complex:
        x, y = text.split(',')[-2:]
        return complex(float(x), height - float(y))

    centres = {}
    arrows = {}
    for state, (left, wide, _) in states.items():
        box_centre = point(dot.get_node(state).attr['pos'])
        centre = box_centre + (left - _LOOP - wide) / 2
        centres[state] = centre
        loop = [centre + step for step in (14 - 9j, 50 - 26j, 50 + 26j, 14 + 9j)]
        arrows[state, state] = loop, centre + RADIUS + _LOOP
    for link, (upper, lower) in downward.items():
        placed = dot.get_edge(upper, lower, str(link)).attr
        way = 1 if upper == link[0] else -1
        _, *curve = map(point, placed['pos'].split())
        top = centres[upper] - 8 * way + 15j
        end = centres[lower] - 8 * way - 15j
        curve = [top, top + 1j, curve[0], *curve, curve[-1], end - 1j, end]
        arrows[link] = curve[::way], point(placed['lp']) - labels[link][0] / 2
    return Layout(centres, arrows, width, height)


def _room(height: float, *widths: float) -> str:
    """A label of empty cells, so that the layout depends on no font."""
    cell = '<td port="p{}" fixedsize="true" width="{:.0f}" height="{:.0f}"></td>'
    cells = ''.join(cell.format(i, width, height) for i, width in enumerate(widths))
    return f'<<table border="0" cellspacing="0"><tr>{cells}</tr></table>>'
