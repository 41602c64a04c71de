"""Small maps in Nav2's formats, drawn as text: . is free, # occupied and ? unknown."""

import json

from ltlpsi_ros.scenario.loader import scenario_from_data

GREYS = {'.': 254, '#': 0, '?': 205}
METADATA = """\
image: floor.pgm
resolution: 0.1
origin: [-1.0, 2.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""


def two_rooms(doorway=range(10, 20), wall='#'):
    """6 m by 3 m at 0.1 m a pixel, with a wall at 3.0 to 3.1 m. `doorway` counts from below."""
    left = '#' + '.' * 29
    right = '.' * 28 + '#'
    inner = [left + ('.' if y in doorway else wall) + right for y in range(28, 0, -1)]
    return ['#' * 60, *inner, '#' * 60]


def pgm(rows):
    pixels = bytes(GREYS[mark] for row in rows for mark in row)
    return f'P5\n# CREATOR: a test\n{len(rows[0])} {len(rows)}\n255\n'.encode() + pixels


def save_map(folder, rows, origin=(0, 0, 0), resolution=0.1):
    folder.mkdir(exist_ok=True)
    (folder / 'floor.pgm').write_bytes(pgm(rows))
    text = METADATA.replace('[-1.0, 2.0, 0.0]', str(list(origin)))
    (folder / 'floor.yaml').write_text(text.replace('resolution: 0.1', f'resolution: {resolution}'))
    return str(folder / 'floor.yaml')


def node(number, x, y, **properties):
    geometry = {'type': 'Point', 'coordinates': [x, y]}
    return {'type': 'Feature', 'properties': {'id': number, **properties}, 'geometry': geometry}


def edge(start, end, kind='LineString'):
    properties = {'id': 100, 'startid': start, 'endid': end}
    return {'type': 'Feature', 'properties': properties, 'geometry': {'type': kind}}


def geojson(*features):
    return json.dumps({'type': 'FeatureCollection', 'features': features}, indent='\t')


def on_map(site, start=None, radius=0.0, formula='true'):
    """A scenario with this `map` section and one robot."""
    ant = {'start': start, 'radius': radius, 'capabilities': ['motion'] if start else []}
    return scenario_from_data(
        {'version': 1, 'task': {'formula': formula}, 'map': site, 'robots': {'ant': ant}}
    )
