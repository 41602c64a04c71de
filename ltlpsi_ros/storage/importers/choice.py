"""Which set of the earlier files to read. There is one for each version of each scenario."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.parser import parse
from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.storage.importers import files
from ltlpsi_ros.storage.importers.scenario_key import scenario_keys
from ltlpsi_ros.storage.site import another_site

_FEW_PLACES = 2  # that an edit may well have taken out


class _Clues(NamedTuple):
    """The files do not list their site's names, but mention some."""

    robots: set[str]
    places: set[str]
    open_jobs: int


def choose_key(folder: Path, scenario: Scenario, source: Path | None) -> tuple[str, list[str]]:
    """That of this very scenario, or else the latest of the same site. With notes for people.

    Every host finds the same, since the nodes of a team wrote to one set at a time.
    """
    stored = files.by_key([*files.robot_files(folder, '*'), *files.allocator_files(folder)])
    clues = {key: _clues(paths) for key, paths in stored.items()}
    exact = scenario_keys(scenario, source).intersection(stored)
    fitting = [key for key in stored if key in exact or _fits(clues[key], scenario)]
    if not fitting:
        robots, places, _ = next(iter(clues.values()))
        raise another_site(folder, robots, places)
    key = next((candidate for candidate in fitting if candidate in exact), fitting[0])
    notes = [f"read the earlier release's files {folder}/*-{key}.*, which are no longer used"]
    notes += [
        f'left the files *-{other}.* unread, with {clues[other].open_jobs} open jobs: they are of '
        'another scenario, or of another version of this one'
        for other in stored
        if other != key
    ]
    return key, notes


def _fits(clues: _Clues, scenario: Scenario) -> bool:
    if any(map(scenario.map.named, clues.places)):
        return True
    same_robots = not clues.robots or not clues.robots.isdisjoint(scenario.robots)
    return same_robots and len(clues.places) <= _FEW_PLACES


def _clues(paths: Sequence[Path]) -> _Clues:
    """A damaged file gives none. Its own node says so."""
    robots: set[str] = set()
    places: set[str] = set()
    jobs = {}
    for stem in {path.stem for path in paths}:
        own = [path for path in paths if path.stem == stem]
        with contextlib.suppress(InputError):
            if own[0].suffix == '.log':
                jobs = files.latest_jobs(files.job_records(own[0]))
                continue
            state = files.latest_copy(own, files.VERSIONS)['state']
            if 'held' in state:
                robots.update(state['held'])
                places.update(place for held in state['held'].values() for place in held)
            else:
                robots.update([stem.rpartition('-')[0], *files.team_of(state)])
                if region := state['states'].get(MOTION):
                    places.add(region)
    for formula in {job['formula'] for job in jobs.values()}:
        names = Task(parse(formula)).propositions
        places.update(name.removesuffix('_c') for name in names if name.endswith('_c'))
    return _Clues(robots, places, sum(job['state'] == 'queued' for job in jobs.values()))
