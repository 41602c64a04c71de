"""Import an Open-RMF navigation graph: metres, directed lanes and plain parameters."""

from collections.abc import Mapping
from typing import Any

from ltlpsi_ros.model.map import Map
from ltlpsi_ros.scenario.maps.waypoints import (
    INDEX,
    LEVEL_NAME,
    VERTEX_NAME,
    Level,
    Vertex,
    check_ends,
    join_levels,
)
from ltlpsi_ros.scenario.shapes import Field, Items, Number, Record, Row, Table

_PARAMETERS = Record(
    dict.fromkeys(['name', 'lift', 'lift_cabin'], Field(VERTEX_NAME)), extensible=True
)
_LEVEL = Record(
    {
        'vertices': Field(Items(Row('[x, y, {parameters}]', (Number(), Number(), _PARAMETERS), 2))),
        'lanes': Field(Items(Row('[from, to, {parameters}]', (INDEX, INDEX), 2))),
    },
    extensible=True,
)
_GRAPH = Record(
    {
        'levels': Field(Table(LEVEL_NAME, _LEVEL), required=True),
        'lifts': Field(Record({}, extensible=True)),
    },
    extensible=True,
)


def is_navigation_graph(data: Mapping[str, Any]) -> bool:
    """Tell by a vertex, whose third entry is the height in a building map."""
    if not isinstance(data['levels'], dict):
        return False
    for level in data['levels'].values():
        match level:
            case {'vertices': [[_, _, *rest], *_]}:
                return not rest or isinstance(rest[0], dict)
    return False


def read_navigation_graph(data: Mapping[str, Any]) -> Map:
    graph = _GRAPH.read(data)
    levels = {}
    for name, level in graph['levels'].items():
        vertices = [_vertex(*row) for row in level.get('vertices', [])]
        lanes = level.get('lanes', [])
        for i, lane in enumerate(lanes):
            check_ends(lane, len(vertices), 'levels', name, 'lanes', i)
        levels[name] = Level(vertices, lanes)
    return join_levels(levels, graph.get('lifts', ()))


def _vertex(x: float, y: float, parameters: Mapping[str, str] | None) -> Vertex:
    given = parameters or {}
    return Vertex((x, y), given.get('name', ''), given.get('lift') or given.get('lift_cabin', ''))
