"""Find a scenario, read it, and check that its parts fit together."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.model.map import Map
from ltlpsi_ros.model.scenario import NO_TASK, Scenario
from ltlpsi_ros.scenario.blanks import with_any_spaces
from ltlpsi_ros.scenario.document import MOST_FILE_MIB, parse_yaml
from ltlpsi_ros.scenario.events import read_events
from ltlpsi_ros.scenario.fences import blaming_fences
from ltlpsi_ros.scenario.job_reader import read_jobs
from ltlpsi_ros.scenario.map import read_map
from ltlpsi_ros.scenario.maps.importer import is_map
from ltlpsi_ros.scenario.schema import SCENARIO
from ltlpsi_ros.scenario.shapes import DataError, under
from ltlpsi_ros.scenario.share import share_folder
from ltlpsi_ros.scenario.task import check_propositions, read_task
from ltlpsi_ros.scenario.team import read_capabilities, read_robots
from ltlpsi_ros.scenario.templates import read_templates
from ltlpsi_ros.scenario.text import read_text

Source = str | os.PathLike[str] | Mapping[str, Any]


def load_scenario(source: Source) -> Scenario:
    """Read a scenario file, a bundled scenario, or a dict with a file's keys. Raises InputError.

    >>> list(load_scenario('warehouse').robots)
    ['green', 'blue', 'orange', 'pink']
    """
    if isinstance(source, Mapping):
        return scenario_from_data(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f'a scenario is a path, a name or a dict, not {type(source).__name__}')
    path = find_scenario(source)
    text = read_text(path, MOST_FILE_MIB)
    with blaming_fences(text, path):
        return with_any_spaces(lambda spaced: _from_text(spaced, path), text)


def _from_text(text: str, path: Path) -> Scenario:
    document = parse_yaml(text, path)
    if is_map(text, document.data):
        raise InputError(f'{path}: this is a map; name it in a scenario, as map: {{file: ...}}')
    if document.data is None:
        raise InputError(f'{path}: the file is empty; a scenario begins with version: 1')
    with document.locating():
        return _build(document.data, path.stem, path.parent)


def scenario_from_data(data: Mapping[str, Any], name: str = 'scenario') -> Scenario:
    """Read a scenario from plain data. A `map.file` is relative to the working directory."""
    return _build(data, name, Path())


def bundled() -> dict[str, Path]:
    """The scenarios that come with the package, by name."""
    return {path.stem: path for path in sorted(share_folder().glob('config/*.yaml'))}


def find_scenario(source: str | os.PathLike[str]) -> Path:
    """The file that `source` names: a path if there is such a file, or else a bundled scenario."""
    name = os.fspath(source)
    path = Path(os.path.expanduser(name))
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    scenarios = bundled()
    if name in scenarios:
        return scenarios[name]
    if name and os.path.isdir(path):
        raise InputError(f'{path}: this is a folder, not a scenario file')
    if os.sep in name:
        raise InputError(f'{path}: no such file')
    nearby = [file.name for file in Path().glob('*.y*ml')]
    raise InputError(f'no such file, and {unknown("scenario", name, [*scenarios, *nearby])}')


def _build(data: object, name: str, folder: Path) -> Scenario:
    read = SCENARIO.read(data)
    if 'task' not in read and 'jobs' not in read:
        raise DataError("'task' is missing. Say what the team must do, or write jobs: [].")
    with under('task'):
        task = read_task(read['task']) if 'task' in read else NO_TASK
    radius = max((robot.get('radius', 0.0) for robot in read['robots'].values()), default=0.0)
    with under('map'):
        site = read_map(read['map'], folder, radius) if read.get('map') else Map({}, ())
    with under('capabilities'):
        capabilities = read_capabilities(read.get('capabilities', {}), site)
    with under('robots'):
        robots = read_robots(read['robots'], task, site, capabilities)
    scenario = Scenario(name, task, site, capabilities, robots)
    with under('events'):
        scenario = replace(scenario, events=read_events(read.get('events', []), scenario))
    if 'task' in read:
        with under('task', 'formula'):
            check_propositions(task.formula, read['task']['formula'], scenario)
    with under('templates'):
        scenario = replace(scenario, templates=read_templates(read.get('templates', {}), scenario))
    with under('jobs'):
        return replace(scenario, jobs=read_jobs(read.get('jobs', []), scenario))
