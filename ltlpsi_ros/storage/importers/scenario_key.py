"""The hash by which the earlier releases named a scenario's files.

They did not store the task. So only this hash can prove that stored progress is of the same one.
"""

import contextlib
import hashlib
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.map import Map
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.scenario.canonical import task_to_data, to_data
from ltlpsi_ros.scenario.document import MOST_FILE_MIB, parse_yaml
from ltlpsi_ros.scenario.maps.rmf_building import read_building
from ltlpsi_ros.scenario.schema import NAME, PATH
from ltlpsi_ros.scenario.text import read_text

_REGION = 'rect polygon at labels level'


def scenario_keys(scenario: Scenario, source: Path | None) -> set[str]:
    """`source` is its file."""
    maps = [scenario.map]
    if source:
        maps += _first_reading(scenario, source)
    return {_key(replace(scenario, map=site)) for site in maps}


def _key(scenario: Scenario) -> str:
    data = _only(to_data(replace(scenario, jobs=())), 'version map capabilities robots')
    data['task'] = task_to_data(scenario.task_job)
    for name, robot in data['robots'].items():
        data['robots'][name] = _only(robot, 'start capabilities speed prefer present')
    for name, spec in data['capabilities'].items():
        data['capabilities'][name] = _only(spec, 'kind duration initial states transitions')
    regions = data['map']['regions']
    if isinstance(regions, dict):
        regions = {name: _only(region, _REGION) for name, region in regions.items()}
        regions = regions if any(regions.values()) else list(regions)
    doors = [_only(door, 'between at length one_way closed') for door in data['map']['doors']]
    data['map'] = {'regions': regions, 'doors': doors}
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def _only(entry: dict[str, Any], keys: str) -> dict[str, Any]:
    return {key: entry[key] for key in keys.split() if key in entry}


def _first_reading(scenario: Scenario, source: Path) -> Iterator[Map]:
    """The hash has an Open-RMF building without the cabins of its lifts, and in no projection."""
    with contextlib.suppress(InputError):  # it is another kind of map
        section = _yaml(source).get('map') or {}
        if 'file' not in section:
            return
        building = _yaml(source.parent / Path(PATH.read(section['file'])).expanduser())
        if 'levels' not in building:
            return
        building['lifts'] = {name: {} for name in building.get('lifts') or ()}
        if building.get('coordinate_system') == 'wgs84':
            building.pop('parameters', None)
        site = read_building(building, section.get('graph'))
        labels = [NAME.read(label) for label in section.get('labels', ())]
        regions = {}
        for name, region in site.regions.items():
            now = scenario.map.regions.get(name, region).labels
            given = [label for label in labels if label in now and label not in region.labels]
            regions[name] = replace(region, labels=(*region.labels, *given))
        yield replace(site, regions=regions)


def _yaml(path: Path) -> Any:
    data = parse_yaml(read_text(path, MOST_FILE_MIB), path).data
    return data if isinstance(data, dict) else {}
