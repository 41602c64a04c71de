"""The `map` section of a scenario."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ltlpsi_ros.model.map import Door, Map, Region, default_length
from ltlpsi_ros.scenario.maps.importer import import_map
from ltlpsi_ros.scenario.names import check_name, check_names
from ltlpsi_ros.scenario.schema import LEAST_POSITIVE
from ltlpsi_ros.scenario.shapes import MOST_MAGNITUDE, DataError, under


def read_map(data: Mapping[str, Any], folder: Path) -> Map:
    if 'file' in data:
        for key in ('regions', 'doors'):
            if data.get(key):
                raise DataError(f'give either file or {key}, not both', key)
        with under('file'):
            site = import_map(folder / os.path.expanduser(data['file']), data.get('graph'))
    elif 'graph' in data:
        raise DataError('this chooses among the graphs in a map file, but there is none', 'graph')
    else:
        regions = _regions(data.get('regions', []))
        site = Map(regions, _doors(data.get('doors', []), regions))
    site = replace(_labelled(site, data.get('labels', {})), capacity=data.get('capacity'))
    places = place_names(site)
    for name in sorted(places & {f'{place}_c' for place in places}):
        raise DataError(
            f"the proposition '{name}' would mean both 'in {name[:-2]}' and 'on the way to "
            f"{name}'; rename one",
            *(['regions', name] if 'regions' in data else []),
        )
    return site


def place_names(site: Map) -> set[str]:
    """The names and labels of all regions."""
    return {*site.regions, *(label for region in site.regions.values() for label in region.labels)}


def find_region(name: str, site: Map) -> str:
    """The region with this name, or else the only one with this label."""
    if name in site.regions:
        return name
    check_name('region', name, place_names(site))
    first, *others = (each for each, region in site.regions.items() if name in region.labels)
    if others:
        raise DataError(f"'{name}' names {len(others) + 1} regions; choose one, such as {first}")
    return first


def _regions(data: Sequence[str] | Mapping[str, Any]) -> dict[str, Region]:
    if isinstance(data, Mapping):
        return {name: _region(name, region) for name, region in data.items()}
    check_names('region', data, set(data), 'regions')
    return dict.fromkeys(data, Region())


def _region(name: str, data: Mapping[str, Any]) -> Region:
    rect, polygon, at = data.get('rect'), data.get('polygon'), data.get('at')
    if bool(rect) + bool(polygon) + bool(at) > 1:
        raise DataError('give only one of rect, polygon and at', 'regions', name)
    if rect and (rect[0] >= rect[2] or rect[1] >= rect[3]):
        problem = 'expected [left, bottom, right, top], with left < right and bottom < top'
        raise DataError(problem, 'regions', name, 'rect')
    return Region(
        rect and tuple(rect),
        polygon and tuple(map(tuple, polygon)),
        at and tuple(at),
        tuple(data.get('labels', ())),
        data.get('level', ''),
        data.get('capacity'),
    )


def _doors(data: Sequence[Any], regions: Mapping[str, Region]) -> tuple[Door, ...]:
    doors: dict[tuple[str, str], Door] = {}
    for i, entry in enumerate(data):
        door = _door(i, entry if isinstance(entry, dict) else {'between': entry}, regions)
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
    at = data.get('at')
    at = at and tuple(at)
    length = data.get('length') or default_length(regions[a], regions[b], at)
    if not LEAST_POSITIVE <= length <= MOST_MAGNITUDE:
        raise DataError(f'{a} and {b} are {length:g} m apart; give the door a length', 'doors', i)
    flags = data.get('one_way', False), data.get('closed', False)
    return Door(a, b, length, at, *flags, data.get('capacity'), data.get('width'))


def _labelled(site: Map, labels: Mapping[str, Sequence[str]]) -> Map:
    regions = dict(site.regions)
    for label, names in labels.items():
        check_names('region', names, regions, 'labels', label)
        for name in names:
            if label not in (name, *regions[name].labels):
                regions[name] = replace(regions[name], labels=(*regions[name].labels, label))
    return Map(regions, site.doors)
