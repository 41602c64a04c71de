"""Import a route graph of Nav2: GeoJSON, with points for nodes and lines for directed edges."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.map import Door, Map, Point, Region
from ltlpsi_ros.scenario.maps.waypoints import door_length
from ltlpsi_ros.scenario.schema import MOST_REGIONS
from ltlpsi_ros.scenario.shapes import (
    DataError,
    Field,
    Items,
    Number,
    Record,
    Row,
    Shape,
    Text,
    brief,
    under,
)

_FRAME = 'map'
_GEOJSON = re.compile(r'\s*[{/].*"(features|FeatureCollection)"', re.DOTALL)  # / begins a comment
_ID = Number(0, 2**32 - 1, whole=True)


def _having(**shapes: Shape) -> Record:
    fields = {key: Field(shape, required=True) for key, shape in shapes.items()}
    return Record(fields, extensible=True)


_FEATURE = Record({'geometry': Field(_having(type=Text()))}, extensible=True)
_COLLECTION = _having(features=Items(_FEATURE))
_NODE = _having(
    properties=Record({'id': Field(_ID, required=True), 'frame': Field(Text())}, extensible=True),
    geometry=_having(coordinates=Row('[x, y]', (Number(), Number()), 2)),
)
_EDGE = _having(properties=_having(startid=_ID, endid=_ID))


def is_route_graph(text: str) -> bool:
    return bool(_GEOJSON.match(text))


def read_route_graph(text: str, path: Path) -> Map:
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f'{path}:{error.lineno}: not valid JSON: {error.msg}') from None
    except (RecursionError, ValueError):
        raise InputError(f'{path}: the JSON is nested too deeply, or has a huge number') from None
    try:
        features = _COLLECTION.read(data)['features']
        with under('features'):
            return _graph(features)
    except DataError as error:
        raise InputError(f'{path}: {error}') from None


def _graph(features: list[Mapping[str, Any]]) -> Map:
    def of_kind(*kinds: str) -> dict[int, Mapping[str, Any]]:
        types = (feature.get('geometry', {}).get('type') for feature in features)
        return {i: features[i] for i, kind in enumerate(types) if kind in kinds}

    nodes, frame = _nodes(of_kind('Point'))
    lanes = _lanes(of_kind('LineString', 'MultiLineString'), nodes)
    doors = tuple(
        Door(f'n{a}', f'n{b}', door_length(math.dist(nodes[a], nodes[b])), one_way=one_way)
        for a, b in sorted(lanes)
        if (one_way := (b, a) not in lanes) or a < b
    )
    regions = {f'n{node}': Region(at=nodes[node]) for node in sorted(nodes)}
    if frame == _FRAME:
        return Map(regions, doors)
    note = f"the route graph is in the frame '{brief(frame)}', which is taken to be the map's"
    return Map(regions, doors, notes=(note,))


def _nodes(features: Mapping[int, Mapping[str, Any]]) -> tuple[dict[int, Point], str]:
    """Where each is, and the one frame that they are in."""
    if len(features) > MOST_REGIONS:
        raise DataError(f'there are more nodes than the limit of {MOST_REGIONS:,}')
    nodes: dict[int, Point] = {}
    frames = []
    for i, feature in features.items():
        with under(i):
            read = _NODE.read(feature)
        node = read['properties']['id']
        x, y = read['geometry']['coordinates']
        if node in nodes:
            raise DataError(f'node {node} is given twice', i, 'properties', 'id')
        frames.append(read['properties'].get('frame', '').lstrip('/') or _FRAME)
        if frames[-1] != frames[0]:
            raise DataError(
                f"node {node} is in the frame '{brief(frames[-1])}', but those before it are in "
                f"'{brief(frames[0])}'; give them all in the map's frame",
                i,
            )
        nodes[node] = round(x, 4), round(y, 4)
    return nodes, frames[0] if frames else _FRAME


def _lanes(
    features: Mapping[int, Mapping[str, Any]], nodes: Mapping[int, Point]
) -> set[tuple[int, int]]:
    """An edge's own id and coordinates say nothing about where it leads."""
    lanes = set()
    for i, feature in features.items():
        with under(i):
            ends = _EDGE.read(feature)['properties']
        for key in ('startid', 'endid'):
            if ends[key] not in nodes:
                raise DataError(f'there is no node {ends[key]}', i, 'properties', key)
        if ends['startid'] != ends['endid']:
            lanes.add((ends['startid'], ends['endid']))
    if not lanes:
        raise DataError('the graph has no edges, so a robot has nowhere to go')
    return lanes
