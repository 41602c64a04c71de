"""The Büchi automaton as SVG, with the collective trace β marked."""

import textwrap
from collections.abc import Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element

import networkx as nx

from ltlpsi_ros.logic.buchi import Buchi, Edge
from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.planning.trace import Trace
from ltlpsi_ros.view.drawings.layout import RADIUS, Link, arrange
from ltlpsi_ros.view.drawings.svg import ACCENT, LINE, SOFT, add, document, width_of, write

_MOST_STATES, _MOST_LINKS = 10, 24  # drawn, unless β alone has more
_MOST_CUBES = 10  # on one arrow
_MOST_LETTERS = 46  # in a line of a guard


def draw_automaton(task: Task, buchi: Buchi, trace: Trace | None) -> str:
    """A self-contained SVG document. Without a trace, nothing is marked."""
    graph = nx.DiGraph()
    graph.add_nodes_from(buchi.initial)
    for edge in (edge for row in buchi.edges for edge in row if edge.relaxed):
        graph.add_edge(edge.source, edge.target)
        graph.edges[edge.source, edge.target].setdefault('edges', []).append(edge)
    for start in buchi.initial:
        graph = graph.subgraph({start, *nx.descendants(graph, start)}).copy()
    walk = _walk(graph, buchi, trace)
    marked = {*pairwise(walk), *((state, state) for state in walk[1:])} & set(graph.edges)
    states, links = _excerpt(graph, walk, marked)
    accepting = _accepting(graph, buchi)
    guards = {
        link: _guard(task, graph.edges[link]['edges'], link[0] not in accepting) for link in links
    }
    stages = {state: _stages(trace, state) for state in states}

    sides = {s: (width_of(stages[s]) + 8, *_size(guards.get((s, s), []))) for s in states}
    sizes = {link: _size(guards[link]) for link in links if link[0] != link[1]}
    layout = arrange(sides, sizes)
    body = Element('g')
    for link in sorted(links, key=marked.__contains__):
        curve, left = layout.arrows[link]
        _arrow(body, curve, link in marked)
        _label(body, left.real, left.imag, guards[link], link in marked)
    for state, centre in layout.centres.items():
        _state(body, centre, state, state in accepting, bool(trace) and state in walk)
        x = centre.real - RADIUS - sides[state][0]
        write(body, x, centre.imag, stages[state], fill=ACCENT, font_weight='bold')
        if state in buchi.initial:
            top = centre - RADIUS * 1j
            _arrow(body, [top - 20j, top - 20j, top - 10j, top], False)

    notes = ['Thick blue: the collective trace β.'] * bool(trace)
    notes += ['A double ring is accepting.'] * bool(accepting & set(states))
    if any('{' in line for lines in guards.values() for line in lines):
        notes.append(f'An accepted run passes each of {_marks(buchi.marks)} again and again.')
    if len(states) < len(graph) or len(links) < len(graph.edges):
        notes.append(
            f'Only {"β" if trace else "the start"} and its neighbours are drawn: {len(states)} of '
            f'{len(graph)} states, {len(links)} of {len(graph.edges)} arrows.'
        )
    if not buchi.initial:
        notes = ['The task contradicts itself, so the automaton is empty.']
    return document('Büchi automaton', body, layout.width, layout.height, notes)


def _walk(graph: nx.DiGraph, buchi: Buchi, trace: Trace | None) -> list[int]:
    """The states that β passes, from the initial one round to the start of its cycle."""
    walk = sorted(buchi.initial)
    for stage in (*trace.stages, trace.stages[trace.loop]) if trace else ():
        graph.add_node(stage.state)
        joined = walk and nx.has_path(graph, walk[-1], stage.state)
        path = nx.shortest_path(graph, walk[-1], stage.state)[1:] if joined else []
        walk += path or [stage.state]
    return walk


def _excerpt(graph: nx.DiGraph, walk: list[int], marked: set[Link]) -> tuple[list[int], list[Link]]:
    """The states to draw, from top to bottom, and the arrows between them."""
    own = dict.fromkeys(walk)
    nearest = [state for layer in nx.bfs_layers(graph, list(own)) for state in layer]
    if len(graph) > _MOST_STATES:
        nearest = [state for source in own for state in graph[source]]
    chosen = list(own | dict.fromkeys(nearest))[: max(_MOST_STATES, len(own))]
    part = graph.subgraph(chosen)
    ranked = sorted(
        part.edges,
        key=lambda link: (link not in marked, link[0] not in own, link[0] != link[1], link),
    )
    links = ranked[: max(_MOST_LINKS, len(marked))]
    # A state that can reach more of the others goes higher, so that most arrows point down.
    drawn = {*walk, *(state for link in links for state in link)}
    states = sorted(drawn, key=lambda s: (-len(nx.descendants(part, s) - {s}), chosen.index(s)))
    return states, links


def _accepting(graph: nx.DiGraph, buchi: Buchi) -> set[int]:
    """The states on a cycle whose every edge that stays on one carries all marks."""
    found = set()
    for part in nx.strongly_connected_components(graph):
        for state in part:
            looping = [edge for edge in buchi.edges[state] if edge.relaxed and edge.target in part]
            if looping and all(edge.marks >= buchi.marks for edge in looping):
                found.add(state)
    return found


def _guard(task: Task, edges: Sequence[Edge], with_marks: bool) -> list[str]:
    """The lines of an arrow's label."""
    spelled = (
        _unbroken(task, cube) + (f' {_marks(edge.marks)}' if with_marks and edge.marks else '')
        for edge in sorted(edges, key=lambda edge: len(edge.marks))
        for cube in sorted(edge.relaxed, key=len)
    )
    terms = list(dict.fromkeys(spelled))
    wrapper = textwrap.TextWrapper(
        _MOST_LETTERS, subsequent_indent='\xa0\xa0', break_long_words=False
    )
    lines = []
    for i, term in enumerate(terms[:_MOST_CUBES]):
        lines += wrapper.wrap('| ' * (i > 0) + term)
    return lines + [f'| … and {len(terms) - _MOST_CUBES} more'] * (len(terms) > _MOST_CUBES)


def _unbroken(task: Task, cube: Cube) -> str:
    """A cube whose lines may break only between its literals."""
    parts = (task.describe(frozenset([n])).replace(' ', '\xa0') for n in sorted(cube, key=abs))
    return ' &\xa0'.join(parts) or task.describe(cube)


def _marks(marks: frozenset[int]) -> str:
    return '{' + ','.join(map(str, sorted(marks))) + '}'


def _stages(trace: Trace | None, state: int) -> str:
    if trace is None:
        return ''
    own = [i + 1 for i, stage in enumerate(trace.stages) if stage.state == state]
    resting = trace.rests and len(trace.stages) in own
    numbers = ', '.join(map(str, own[: len(own) - resting]))
    parts = [f'stage{"s" * ("," in numbers)} {numbers}'] * bool(numbers) + ['at rest'] * resting
    return textwrap.shorten(', '.join(parts), _MOST_LETTERS, placeholder=' …')


def _size(lines: Sequence[str]) -> tuple[float, float]:
    return max(map(width_of, lines), default=0), LINE * len(lines)


def _arrow(body: Element, points: Sequence[complex], marked: bool) -> None:
    def listed(*some: complex) -> str:
        return ' '.join(f'{point.real:.1f},{point.imag:.1f}' for point in some)

    colour, tip = ACCENT if marked else SOFT, points[-1]
    back = (points[-2] - tip) / abs(points[-2] - tip) * (11 if marked else 8)
    shaft = f'M{listed(points[0])}C{listed(*points[1:-1], tip + back / 2)}'
    head = listed(tip, tip + back * (1 + 0.45j), tip + back * (1 - 0.45j))
    add(body, 'path', d=shaft, fill='none', stroke=colour, stroke_width=3 if marked else 1)
    add(body, 'polygon', points=head, fill=colour)


def _label(body: Element, x: float, y: float, lines: Sequence[str], marked: bool) -> None:
    for i, line in enumerate(lines):
        write(body, x, y + (i - (len(lines) - 1) / 2) * LINE, line, fill=ACCENT if marked else SOFT)


def _state(body: Element, centre: complex, state: int, accepting: bool, marked: bool) -> None:
    x, y = centre.real, centre.imag
    fill, stroke, width = ('#e9f0ff', ACCENT, 2) if marked else ('#fff', SOFT, 1)
    for radius in (RADIUS, RADIUS - 4)[: 1 + accepting]:
        add(body, 'circle', cx=x, cy=y, r=radius, fill=fill, stroke=stroke, stroke_width=width)
    write(body, x, y, str(state), text_anchor='middle')
