"""Import one fleet's graph from an Open-RMF building map, in metres."""

import math
from collections.abc import Callable, Mapping
from statistics import fmean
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
from ltlpsi_ros.scenario.names import check_name
from ltlpsi_ros.scenario.shapes import (
    Choice,
    DataError,
    Field,
    Flag,
    Items,
    Number,
    Record,
    Row,
    Shape,
    Table,
    Text,
)

_Data = Mapping[str, Any]
_ToMetres = Callable[[float, float], complex]  # x + yj, so that one product turns and scales

_EQUATOR_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014  # of WGS 84
_LEAST_PIXELS = 1e-6


def _parameters(**shapes: Shape) -> Record:
    fields = {
        name: Field(Row('[type, value]', (INDEX, shape), 2)) for name, shape in shapes.items()
    }
    return Record(fields, extensible=True)


def _edges(**parameters: Shape) -> Field:
    row = Row('[from, to, {parameters}]', (INDEX, INDEX, _parameters(**parameters)), 2)
    return Field(Items(row))


_VERTEX = Row(
    '[x, y, z, name, {parameters}]',
    (Number(), Number(), Number(), VERTEX_NAME, _parameters(lift_cabin=VERTEX_NAME)),
    2,
)
_LEVEL = Record(
    {
        'elevation': Field(Number()),
        'vertices': Field(Items(_VERTEX)),
        'lanes': _edges(bidirectional=Flag(), graph_idx=INDEX),
        'measurements': _edges(distance=Number(least=0)),
        'fiducials': Field(Items(Row('[x, y, name]', (Number(), Number(), Text()), 3))),
    },
    extensible=True,
)
_BUILDING = Record(
    {
        'coordinate_system': Field(
            Choice('coordinate system', ('reference_image', 'cartesian_meters', 'wgs84'))
        ),
        'reference_level_name': Field(LEVEL_NAME),
        'levels': Field(Table(LEVEL_NAME, _LEVEL), required=True),
    },
    extensible=True,
)


def read_building(data: _Data, graph: int | None) -> Map:
    building = _BUILDING.read(data)
    for name, level in building['levels'].items():
        for kind in ('lanes', 'measurements'):
            for i, edge in enumerate(level.setdefault(kind, [])):
                check_ends(edge[:2], len(level.get('vertices', [])), 'levels', name, kind, i)
    graphs = {
        _value(parameters, 'graph_idx', 0)
        for level in building['levels'].values()
        for _, _, parameters in level['lanes']
    }
    if graph is None or not graphs:
        graph = min(graphs, default=0)
    elif graph not in graphs:
        raise DataError(
            f'no lane is in graph {graph}; the graphs are {", ".join(map(str, sorted(graphs)))}'
        )
    return join_levels({name: _level(building, name, graph) for name in building['levels']})


def _value(parameters: _Data | None, name: str, default: Any) -> Any:
    return parameters[name][1] if parameters and name in parameters else default


def _level(building: _Data, name: str, graph: int) -> Level:
    level, lanes = building['levels'][name], []
    for i, j, parameters in level['lanes']:
        if _value(parameters, 'graph_idx', 0) == graph:
            lanes += [(i, j), (j, i)] if _value(parameters, 'bidirectional', False) else [(i, j)]
    if not lanes:
        return Level([], [])
    to_metres, vertices = _frame(building, name), []
    for x, y, _, title, parameters in level['vertices']:
        at, lift = to_metres(x, y), _value(parameters, 'lift_cabin', '')
        vertices.append(Vertex((at.real, at.imag), title or '', lift))
    return Level(vertices, lanes, level.get('elevation', 0.0))


def _frame(building: _Data, name: str) -> _ToMetres:
    system = building.get('coordinate_system', 'reference_image')
    if system == 'reference_image':
        return _from_pixels(building, name)
    return _from_degrees(building, name) if system == 'wgs84' else complex


def _from_degrees(building: _Data, name: str) -> _ToMetres:
    """Metres east and north of the map's first vertex, on the plane that touches Earth there."""
    levels = building['levels']
    for i, (longitude, latitude, *_) in enumerate(levels[name]['vertices']):
        if abs(longitude) > 180 or abs(latitude) > 90:
            raise DataError('expected a longitude and a latitude', 'levels', name, 'vertices', i)
    east, north, *_ = next(level['vertices'][0] for level in levels.values() if level['lanes'])
    flattening = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(north)) ** 2
    parallel = _EQUATOR_RADIUS_M * math.cos(math.radians(north)) / math.sqrt(flattening)
    meridian = _EQUATOR_RADIUS_M * (1 - _ECCENTRICITY_SQUARED) / flattening**1.5
    return lambda x, y: complex(
        parallel * math.radians(math.remainder(x - east, 360)), meridian * math.radians(y - north)
    )


def _from_pixels(building: _Data, name: str) -> _ToMetres:
    """Lay the level over the reference level by their fiducials, or else scale it by itself."""
    levels = building['levels']
    reference = building.get('reference_level_name') or next(iter(levels))
    check_name('level', reference, levels, 'reference_level_name')
    fit = _fit(levels[name], levels[reference]) if _scale(levels[reference]) else None
    scale = _scale(levels[reference if fit else name])
    if not scale:
        raise DataError(
            'the size of a pixel is unknown: add a measurement, or two fiducials that a measured '
            'reference level also has',
            'levels',
            name,
        )
    turn, shift = fit or (1, 0)
    return lambda x, y: scale * (turn * complex(x, -y) + shift)  # in an image, y points down


def _scale(level: _Data) -> float:
    """Metres a pixel, or 0 if nothing is measured."""
    scales = []
    for i, j, parameters in level['measurements']:
        pixels = math.dist(level['vertices'][i][:2], level['vertices'][j][:2])
        if pixels > _LEAST_PIXELS and (metres := _value(parameters, 'distance', 0)):
            scales.append(metres / pixels)
    return fmean(scales) if scales else 0.0


def _fit(level: _Data, reference: _Data) -> tuple[complex, complex] | None:
    """The least-squares turn and shift from the level's fiducials to the reference level's."""
    own, target = (
        {name: complex(x, -y) for x, y, name in each.get('fiducials', []) if name}
        for each in (level, reference)
    )
    pairs = [(own[name], target[name]) for name in own if name in target]
    if len(pairs) < 2:
        return None
    here, there = (sum(points) / len(pairs) for points in zip(*pairs, strict=True))
    spread = sum(abs(a - here) ** 2 for a, _ in pairs)
    overlap = sum((b - there) * (a - here).conjugate() for a, b in pairs)
    if min(spread, abs(overlap)) < _LEAST_PIXELS:
        return None
    return overlap / spread, there - overlap / spread * here
