"""The `map` section of a scenario."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ltlpsi_ros.model.map import Door, Map, Region, default_length
from ltlpsi_ros.model.occupancy import Occupancy
from ltlpsi_ros.scenario.maps.cells import check_cells, default_cell_size, divide
from ltlpsi_ros.scenario.maps.importer import import_map
from ltlpsi_ros.scenario.maps.inline_image import image_from_data
from ltlpsi_ros.scenario.maps.rooms import find_doors
from ltlpsi_ros.scenario.names import check_name, check_names
from ltlpsi_ros.scenario.paths import named_file
from ltlpsi_ros.scenario.points import region_at
from ltlpsi_ros.scenario.schema import LEAST_POSITIVE
from ltlpsi_ros.scenario.shapes import MOST_MAGNITUDE, DataError, under

_NUMBER = re.compile('-?[0-9.]+')


def read_map(data: Mapping[str, Any], folder: Path, radius: float) -> Map:
    """`radius` is that of the largest robot, which decides what fits on an occupancy map."""
    site = _from_file(data, folder, radius) if 'file' in data else _inline(data)
    if 'image' in data:
        with under('image'):
            site = _over_image(site, data['image'], folder)
    site = replace(_labelled(site, data.get('labels', {})), capacity=data.get('capacity'))
    places = place_names(site)
    if ambiguous := places & {f'{place}_c' for place in places}:
        name = min(ambiguous)
        keys = ['regions', name] if 'regions' in data else []
        raise DataError(
            f"the proposition '{name}' would mean both 'in {name[:-2]}' and 'on the way to "
            f"{name}'; rename one",
            *keys,
        )
    return site


def place_names(site: Map) -> set[str]:
    """The names and labels of all regions."""
    return {*site.regions, *(label for region in site.regions.values() for label in region.labels)}


def find_region(name: str | list[float], site: Map) -> str:
    """The region at this point or with this name, or else the only one with this label."""
    if not isinstance(name, str):
        return region_at(name, site)
    if name in site.regions:
        return name
    check_name('region', name, place_names(site))
    first, *others = (bearer for bearer, region in site.regions.items() if name in region.labels)
    if others:
        raise DataError(f"'{name}' names {len(others) + 1} regions; choose one, such as {first}")
    return first


def _inline(data: Mapping[str, Any]) -> Map:
    if 'graph' in data:
        raise DataError('this chooses among the graphs in a map file, but there is none', 'graph')
    regions = _regions(data.get('regions', []))
    if 'cell_size' in data:
        if not regions:
            raise DataError('this divides an occupancy map; name one under file', 'cell_size')
        check_cells(regions, data['cell_size'])
    return Map(regions, _doors(data.get('doors', []), regions), cell_size=data.get('cell_size'))


def _from_file(data: Mapping[str, Any], folder: Path, radius: float) -> Map:
    with under('file'):
        found = import_map(named_file(folder, data['file']), data.get('graph'))
    if isinstance(found, Occupancy):
        site = _rooms(data, found, radius) if data.get('regions') else _cells(data, found, radius)
        return replace(site, image=found)
    for key in ('regions', 'doors'):
        if data.get(key):
            raise DataError(f'give either file or {key}, not both', key)
    if 'cell_size' in data:
        raise DataError('this divides an occupancy map, but the file is none', 'cell_size')
    return found


def _cells(data: Mapping[str, Any], image: Occupancy, radius: float) -> Map:
    if data.get('doors'):
        raise DataError('the doors between cells come from the image; leave these out', 'doors')
    with under('cell_size' if 'cell_size' in data else 'file'):
        return divide(image, data.get('cell_size') or default_cell_size(radius), radius)


def _rooms(data: Mapping[str, Any], image: Occupancy, radius: float) -> Map:
    """A door that is listed replaces the one that is found, and takes its place and width."""
    if 'cell_size' in data:
        raise DataError('give either cell_size or regions, not both', 'cell_size')
    regions = _regions(data['regions'])
    found = {frozenset((door.a, door.b)): door for door in find_doors(image, regions, radius)}
    entries = []
    for entry in map(_in_full, data.get('doors', [])):
        door = None if 'at' in entry else found.get(frozenset(entry['between']))
        entries.append({'at': door.at, 'width': door.width, **entry} if door else entry)
    listed = _doors(entries, regions)
    pairs = {frozenset((door.a, door.b)) for door in listed}
    return Map(regions, (*listed, *(door for pair, door in found.items() if pair not in pairs)))


def _over_image(site: Map, given: str | Mapping[str, Any], folder: Path) -> Map:
    if site.image:
        raise DataError('the file is an occupancy map, and is drawn already; leave this out')
    if not site.regions:
        raise DataError('there are no regions to lie on it; for cells, name it under file instead')
    for name, region in site.regions.items():
        if not region.centre:
            raise DataError(f'{name} has no place on it; give each region a rect, polygon or at')
    if len(levels := {region.level for region in site.regions.values()}) > 1:
        raise DataError(f'an image shows one level, but the map has {len(levels)}')
    if not isinstance(given, str):
        return replace(site, image=image_from_data(given))
    image = import_map(named_file(folder, given))
    if not isinstance(image, Occupancy):
        raise DataError(f"{given} is no occupancy map, which has 'image' and 'resolution'")
    return replace(site, image=image)


def _in_full(door: Sequence[str] | dict[str, Any]) -> dict[str, Any]:
    return door if isinstance(door, dict) else {'between': door}


def _regions(data: Sequence[str] | Mapping[str, Any]) -> dict[str, Region]:
    if isinstance(data, Mapping):
        return {name: _region(name, region) for name, region in data.items()}
    check_names('region', data, set(data), 'regions')
    return dict.fromkeys(data, Region())


def _region(name: str, data: Mapping[str, Any]) -> Region:
    rect = data.get('rect')
    polygon = data.get('polygon')
    at = data.get('at')
    if len([shape for shape in (rect, polygon, at) if shape]) > 1:
        raise DataError('give only one of rect, polygon and at', 'regions', name)
    if rect and (rect[0] >= rect[2] or rect[1] >= rect[3]):
        problem = 'expected [left, bottom, right, top], with left < right and bottom < top'
        raise DataError(problem, 'regions', name, 'rect')
    return Region(
        tuple(rect) if rect else None,
        tuple(map(tuple, polygon)) if polygon else None,
        tuple(at) if at else None,
        tuple(data.get('labels', ())),
        data.get('level', ''),
        data.get('capacity'),
    )


def _doors(data: Sequence[Any], regions: Mapping[str, Region]) -> tuple[Door, ...]:
    doors: dict[tuple[str, str], Door] = {}
    for i, entry in enumerate(data):
        door = _door(i, _in_full(entry), regions)
        back = doors.get((door.b, door.a))
        if (door.a, door.b) in doors or (back and not (back.one_way and door.one_way)):
            raise DataError(f'the way between {door.a} and {door.b} is given twice', 'doors', i)
        if back and back.closed != door.closed:
            raise DataError(
                f'the two ways between {door.a} and {door.b} open and close together; mark both '
                'closed, or neither',
                'doors',
                i,
            )
        if back and back.capacity != door.capacity:
            raise DataError(
                f'the two ways between {door.a} and {door.b} are one door; give them one capacity',
                'doors',
                i,
            )
        doors[door.a, door.b] = door
    return tuple(doors.values())


def _door(i: int, data: Mapping[str, Any], regions: Mapping[str, Region]) -> Door:
    a, b = data['between']
    for end in (a, b):
        check_name('region', end, regions, 'doors', i, 'between')
    if a == b:
        raise DataError(f"a door joins two regions, but both ends are '{a}'", 'doors', i)
    at = tuple(data['at']) if 'at' in data else None
    length = data.get('length') or default_length(regions[a], regions[b], at)
    if not LEAST_POSITIVE <= length <= MOST_MAGNITUDE:
        raise DataError(f'{a} and {b} are {length:g} m apart; give the door a length', 'doors', i)
    return Door(
        a,
        b,
        length,
        at,
        one_way=data.get('one_way', False),
        closed=data.get('closed', False),
        capacity=data.get('capacity'),
        width=data.get('width'),
    )


def _labelled(site: Map, labels: Mapping[str, Sequence[str | list[float]]]) -> Map:
    bearers = {}
    for label, places in labels.items():
        with under('labels', label):
            bearers[label] = _bearers(places, site)
    regions = dict(site.regions)
    for label, names in bearers.items():
        for name in names:
            if label not in (name, *regions[name].labels):
                regions[name] = replace(regions[name], labels=(*regions[name].labels, label))
    return replace(site, regions=regions)


def _bearers(places: Sequence[str | list[float]], site: Map) -> list[str]:
    """Points may fall in one region, but a name that is given twice is a slip."""
    written = [place for place in places if isinstance(place, str)]
    numbers = [name for name in written if name not in site.regions and _NUMBER.fullmatch(name)]
    if len(numbers) == len(places) == 2:
        raise DataError(f'write a point within the list, as in [[{", ".join(numbers)}]]')
    names = []
    for i, place in enumerate(places):
        with under(i):
            if isinstance(place, str):
                check_name('region', place, site.regions)
            names.append(find_region(place, site))
    check_names('region', written, site.regions)
    return names
