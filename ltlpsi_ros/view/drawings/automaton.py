"""Each part's Büchi automaton as SVG, group by group, with the collective trace β marked."""

import textwrap
from collections.abc import Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element

import networkx as nx

from ltlpsi_ros.errors import plural
from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.logic.buchi import NUMBERS, Buchi
from ltlpsi_ros.logic.conditions import spell
from ltlpsi_ros.logic.hoa import Edge
from ltlpsi_ros.logic.task import Cube, Task, natural_order
from ltlpsi_ros.planning.trace import Trace
from ltlpsi_ros.view.drawings.layout import RADIUS, Link, arrange
from ltlpsi_ros.view.drawings.svg import ACCENT, LINE, SOFT, add, document, width_of, write

_MOST_STATES = 10  # drawn, unless β alone has more
_MOST_LINKS = 24  # likewise
_MOST_PARTS = 24
_ROW = 1200  # pixels across a row of parts
_GAP = 40  # pixels between two parts
_MOST_CUBES = 10  # on one arrow
_MOST_LETTERS = 46  # in a line of a guard


def draw_automata(task: Task, traces: Sequence[Trace]) -> str:
    """A self-contained SVG document. In a group without a trace, nothing is marked."""
    automata = translate(task)
    body = Element('g')
    notes = list[str]()
    room = _MOST_PARTS
    width = 0.0
    top = 0.0
    for number, group in enumerate(automata.groups, 1):
        trace = next((trace for trace in traces if trace.bindings >= group.bindings), None)
        parts = automata.within(group.bindings)[: max(room, 0)]
        left = 0.0
        tallest = 0.0
        if parts and len(automata.groups) > 1:
            heading = f'Group {number}: {"bindings" if len(group.bindings) > 1 else "binding"} '
            heading += textwrap.shorten(', '.join(sorted(group.bindings, key=natural_order)), 80)
            write(body, 0, top, heading, font_weight='bold')
            width = max(width, width_of(heading))
            top += 1.5 * LINE
        for part in parts:
            panel = Element('g')
            wide, tall = _panel(panel, task, part, trace, notes)
            if left and left + wide > _ROW:
                left = 0
                top += tallest
                tallest = 0
            panel.set('transform', f'translate({left:.0f} {top:.0f})')
            body.append(panel)
            width = max(width, left + wide)
            tallest = max(tallest, tall + _GAP)
            left = left + wide + _GAP
        room -= len(parts)
        top += tallest
    if len(automata.parts) > _MOST_PARTS:
        notes.append(f'The first {_MOST_PARTS} of {len(automata.parts)} parts are drawn.')
    notes = list(dict.fromkeys(notes))
    if traces:
        notes.insert(0, 'Thick blue: the collective trace β.')
    return document('Büchi automata, one for each part', body, width, top - _GAP, notes)


def _panel(
    panel: Element, task: Task, buchi: Buchi, trace: Trace | None, notes: list[str]
) -> tuple[float, float]:
    """Draw one part under its formula, and add to the notes. Return its width and height."""
    graph = _graph(buchi)
    walk = _walk(graph, buchi, trace)
    marked = {*pairwise(walk), *((state, state) for state in walk[1:])} & set(graph.edges)
    states, links = _excerpt(graph, walk, marked)
    accepting = _accepting(graph, buchi)
    guards = {
        link: _guard(task, buchi, graph.edges[link]['edges'], link[0] not in accepting)
        for link in links
    }
    stages = {state: _stages(trace, state) for state in states}

    sides = {s: (width_of(stages[s]) + 8, *_size(guards.get((s, s), []))) for s in states}
    sizes = {link: _size(guards[link]) for link in links if link[0] != link[1]}
    layout = arrange(sides, sizes)
    body = add(panel, 'g')
    for link in sorted(links, key=marked.__contains__):
        curve, left = layout.arrows[link]
        _arrow(body, curve, link in marked)
        _label(body, left.real, left.imag, guards[link], link in marked)
    for state, centre in layout.centres.items():
        _state(body, centre, state % NUMBERS, state in accepting, bool(trace) and state in walk)
        x = centre.real - RADIUS - sides[state][0]
        write(body, x, centre.imag, stages[state], fill=ACCENT, font_weight='bold')
        if state in buchi.initial:
            top = centre - RADIUS * 1j
            _arrow(body, [top - 20j, top - 20j, top - 10j, top], False)

    if accepting & set(states):
        notes.append('A double ring is accepting.')
    title = textwrap.wrap(str(buchi.formula), _MOST_LETTERS, max_lines=3, placeholder=' …')
    if buchi.restarts:
        title.append('since the last handover')
    if any('{' in line for lines in guards.values() for line in lines):
        title.append(f'accepted by passing {_marks(buchi.marks)} for ever')
    if len(states) < len(graph) or len(links) < len(graph.edges):
        title.append(
            f'only {len(states)} of {len(graph)} states, {len(links)} of {len(graph.edges)} arrows'
        )
    if not buchi.initial:
        title.append('contradicts itself, so it has no state')
    for i, line in enumerate(title):
        write(panel, 0, i * LINE, line)
    above = LINE * len(title) + 20
    body.set('transform', f'translate(0 {above})')
    return max(layout.width, *map(width_of, title)), above + layout.height


def _graph(buchi: Buchi) -> nx.DiGraph:
    """The states that can be reached. Each link has the automaton's `edges` between its two."""
    graph = nx.DiGraph()
    graph.add_nodes_from(buchi.initial)
    for row in buchi.edges.values():
        for edge in row:
            if edge.relaxed:
                graph.add_edge(edge.source, edge.target)
                graph.edges[edge.source, edge.target].setdefault('edges', []).append(edge)
    for start in buchi.initial:
        graph = graph.subgraph({start, *nx.descendants(graph, start)}).copy()
    return graph


def _walk(graph: nx.DiGraph, buchi: Buchi, trace: Trace | None) -> list[int]:
    """The states that β passes, from the initial one round to the start of its cycle."""
    walk = sorted(buchi.initial)
    if trace is None:
        return walk
    for stage in (*trace.stages, trace.stages[trace.loop]):
        (state,) = stage.states & buchi.states
        graph.add_node(state)
        if walk and walk[-1] != state and nx.has_path(graph, walk[-1], state):
            walk += nx.shortest_path(graph, walk[-1], state)[1:]
        else:
            walk.append(state)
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


def _guard(task: Task, buchi: Buchi, edges: Sequence[Edge], with_marks: bool) -> list[str]:
    """The lines of an arrow's label."""
    terms = []
    for edge in sorted(edges, key=lambda edge: len(edge.marks)):
        marks = f' {_marks(edge.marks)}' if with_marks and edge.marks else ''
        terms += [_unbroken(task, buchi, cube) + marks for cube in sorted(edge.relaxed, key=len)]
    terms = list(dict.fromkeys(terms))
    wrapper = textwrap.TextWrapper(
        _MOST_LETTERS, subsequent_indent='\xa0\xa0', break_long_words=False
    )
    lines = []
    for i, term in enumerate(terms[:_MOST_CUBES]):
        lines += wrapper.wrap(term if i == 0 else f'| {term}')
    if len(terms) > _MOST_CUBES:
        lines.append(f'| … and {len(terms) - _MOST_CUBES} more')
    return lines


def _unbroken(task: Task, buchi: Buchi, cube: Cube) -> str:
    """A cube whose lines may break only between its conditions."""
    spelled = (spell(task, buchi.condition(n)) for n in sorted(cube, key=abs))
    parts = (textwrap.shorten(text, 2 * _MOST_LETTERS, placeholder=' …') for text in spelled)
    return ' &\xa0'.join(part.replace(' ', '\xa0') for part in parts) or 'true'


def _marks(marks: frozenset[int]) -> str:
    return '{' + ','.join(str(mark % NUMBERS) for mark in sorted(marks)) + '}'


def _stages(trace: Trace | None, state: int) -> str:
    if trace is None:
        return ''
    numbers = [i + 1 for i, stage in enumerate(trace.stages) if state in stage.states]
    resting = trace.rests and len(trace.stages) in numbers
    if resting:
        numbers.pop()
    parts = []
    if numbers:
        parts.append(f'{plural("stage", len(numbers))} {", ".join(map(str, numbers))}')
    if resting:
        parts.append('at rest')
    return textwrap.shorten(', '.join(parts), _MOST_LETTERS, placeholder=' …')


def _size(lines: Sequence[str]) -> tuple[float, float]:
    return max(map(width_of, lines), default=0), LINE * len(lines)


def _arrow(body: Element, points: Sequence[complex], marked: bool) -> None:
    def listed(*some: complex) -> str:
        return ' '.join(f'{point.real:.1f},{point.imag:.1f}' for point in some)

    colour = ACCENT if marked else SOFT
    tip = points[-1]
    back = (points[-2] - tip) / abs(points[-2] - tip) * (11 if marked else 8)
    shaft = f'M{listed(points[0])}C{listed(*points[1:-1], tip + back / 2)}'
    head = listed(tip, tip + back * (1 + 0.45j), tip + back * (1 - 0.45j))
    add(body, 'path', d=shaft, fill='none', stroke=colour, stroke_width=3 if marked else 1)
    add(body, 'polygon', points=head, fill=colour)


def _label(body: Element, x: float, y: float, lines: Sequence[str], marked: bool) -> None:
    for i, line in enumerate(lines):
        write(body, x, y + (i - (len(lines) - 1) / 2) * LINE, line, fill=ACCENT if marked else SOFT)


def _state(body: Element, centre: complex, state: int, accepting: bool, marked: bool) -> None:
    x = centre.real
    y = centre.imag
    fill, stroke, width = ('#e9f0ff', ACCENT, 2) if marked else ('#fff', SOFT, 1)
    radii = [RADIUS, RADIUS - 4] if accepting else [RADIUS]
    for radius in radii:
        add(body, 'circle', cx=x, cy=y, r=radius, fill=fill, stroke=stroke, stroke_width=width)
    write(body, x, y, str(state), text_anchor='middle')
