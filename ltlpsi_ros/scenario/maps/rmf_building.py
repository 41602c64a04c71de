"""Import one fleet's graph from an Open-RMF building map, in metres."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from ltlpsi_ros.model.map import Map
from ltlpsi_ros.scenario.maps.rmf_globe import (
    TILE,
    projected_plane,
    tile_to_degrees,
    touching_plane,
)
from ltlpsi_ros.scenario.maps.rmf_lifts import LIFTS, Cabin, read_cabins, reference_level
from ltlpsi_ros.scenario.maps.waypoints import (
    INDEX,
    LEVEL_NAME,
    VERTEX_NAME,
    Level,
    Vertex,
    check_ends,
    join_levels,
)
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
    under,
)

_Data = Mapping[str, Any]
_ToMetres = Callable[[float, float], complex]  # x + yj, so that one product turns and scales

_ON_THE_GLOBE = ('wgs84', 'web_mercator')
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
            Choice('coordinate system', ('reference_image', 'cartesian_meters', *_ON_THE_GLOBE))
        ),
        'reference_level_name': Field(LEVEL_NAME),
        'levels': Field(Table(LEVEL_NAME, _LEVEL), required=True),
        'lifts': Field(LIFTS),
    },
    extensible=True,
)
_GLOBE_PARAMETERS = _parameters(
    generate_crs=Text(most=1000),
    generate_origin_vertex=VERTEX_NAME,
    suggested_offset_x=Number(),
    suggested_offset_y=Number(),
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
    frames, note = _frames(building) if graphs else ({}, '')
    cabins = read_cabins(building, lambda on, x, y: frames[on](x, y) if on in frames else None)
    site = _site(building, graph, frames, cabins)
    return replace(site, notes=(note, *site.notes)) if note else site


def _site(
    building: _Data, graph: int, frames: Mapping[str, _ToMetres], cabins: Sequence[Cabin]
) -> Map:
    levels = {
        name: _level(name, level, graph, frames.get(name), cabins)
        for name, level in building['levels'].items()
    }
    return join_levels(levels, building.get('lifts', ()))


def _value(parameters: _Data | None, name: str, default: Any) -> Any:
    return parameters[name][1] if parameters and name in parameters else default


def _level(
    name: str, level: _Data, graph: int, to_metres: _ToMetres | None, cabins: Sequence[Cabin]
) -> Level:
    lanes = []
    for i, j, parameters in level['lanes']:
        if _value(parameters, 'graph_idx', 0) == graph:
            lanes += [(i, j), (j, i)] if _value(parameters, 'bidirectional', False) else [(i, j)]
    if not lanes:
        return Level([], [])
    if not to_metres:
        raise DataError(
            'the size of a pixel is unknown: add a measurement, or two fiducials that a measured '
            'reference level also has',
            'levels',
            name,
        )
    elevation = level.get('elevation', 0.0)
    vertices = []
    for x, y, _, title, parameters in level['vertices']:
        at = to_metres(x, y)
        lifts = (cabin.lift for cabin in cabins if cabin.holds(at, elevation))
        tag = _value(parameters, 'lift_cabin', '')
        lift = tag or next(lifts, '')
        vertices.append(Vertex((at.real, at.imag), title or '', lift, untagged=lift != tag))
    return Level(vertices, lanes, elevation)


def _frames(building: _Data) -> tuple[dict[str, _ToMetres], str]:
    """For each level whose scale is known, and what is doubtful about them."""
    system = building.get('coordinate_system', 'reference_image')
    levels = building['levels']
    if system in _ON_THE_GLOBE:
        to_metres, note = _from_globe(building, in_tiles=system == 'web_mercator')
        return dict.fromkeys(levels, to_metres), note
    if system == 'cartesian_meters':
        return dict.fromkeys(levels, complex), ''
    return {name: frame for name in levels if (frame := _from_pixels(building, name))}, ''


def _from_globe(building: _Data, in_tiles: bool) -> tuple[_ToMetres, str]:
    """In the map's `generate_crs`, from the origin of the world that RMF generates for it."""
    levels = building['levels']
    with under('parameters'):
        parameters = _GLOBE_PARAMETERS.read(building.get('parameters'))
    for name, level in levels.items():
        if not level['lanes']:
            continue
        for i, (x, y, *_) in enumerate(level['vertices']):
            if in_tiles and not (0 <= x <= TILE and abs(y) <= TILE):
                raise DataError(f'expected x and y from 0 to {TILE}', 'levels', name, 'vertices', i)
            if not in_tiles and (abs(x) > 180 or abs(y) > 90):
                problem = 'expected a longitude and a latitude'
                raise DataError(problem, 'levels', name, 'vertices', i)

    def degrees(x: float, y: float) -> tuple[float, float]:
        return tile_to_degrees(x, y) if in_tiles else (x, y)

    origin = 0j
    if crs := _value(parameters, 'generate_crs', ''):
        with under('parameters', 'generate_crs'):
            plane = projected_plane(crs)
        if in_tiles:
            wanted = _value(parameters, 'generate_origin_vertex', 'origin')
            named = (
                plane.project(*degrees(x, y))
                for level in levels.values()
                for x, y, _, title, _ in level.get('vertices', ())
                if title == wanted
            )
            origin = next(named, origin)
        else:
            origin = complex(*(_value(parameters, f'suggested_offset_{xy}', 0) for xy in 'xy'))
    else:
        first = next(level['vertices'][0] for level in levels.values() if level['lanes'])
        plane = touching_plane(*degrees(*first[:2]))
    return lambda x, y: plane.project(*degrees(x, y)) - origin, plane.note


def _from_pixels(building: _Data, name: str) -> _ToMetres | None:
    """Lay the level over the reference level by their fiducials, or else scale it by itself."""
    levels = building['levels']
    reference = reference_level(building)
    fit = _fit(levels[name], levels[reference]) if _scale(levels[reference]) else None
    scale = _scale(levels[reference if fit else name])
    if not scale:
        return None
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


def _fiducials(level: _Data) -> dict[str, complex]:
    return {name: complex(x, -y) for x, y, name in level.get('fiducials', []) if name}


def _fit(level: _Data, reference: _Data) -> tuple[complex, complex] | None:
    """The least-squares turn and shift from the level's fiducials to the reference level's."""
    own = _fiducials(level)
    target = _fiducials(reference)
    pairs = [(own[name], target[name]) for name in own if name in target]
    if len(pairs) < 2:
        return None
    here, there = (sum(points) / len(pairs) for points in zip(*pairs, strict=True))
    spread = sum(abs(a - here) ** 2 for a, _ in pairs)
    overlap = sum((b - there) * (a - here).conjugate() for a, b in pairs)
    if min(spread, abs(overlap)) < _LEAST_PIXELS:
        return None
    return overlap / spread, there - overlap / spread * here
