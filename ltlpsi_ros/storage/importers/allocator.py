"""The allocator's files of the second release: job store 2 and place store 1."""

from pathlib import Path
from typing import Any, NamedTuple

from ltlpsi_ros.logic.parser import parse
from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.capability import known_propositions
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.storage.importers import files
from ltlpsi_ros.storage.importers.scenario_key import scenario_keys
from ltlpsi_ros.storage.site import another_site

_JOB_KEYS = ('name', 'formula', 'min_robots', 'distinct', 'team', 'no_handover', 'priority')


class Imported(NamedTuple):
    facts: dict[str, Any]
    jobs: list[tuple[int, str, str, dict[str, Any]]]  # each with its serial, state and reason
    places: dict[str, list[str]]
    notes: list[str]


def import_allocator(folder: Path, scenario: Scenario, source: Path | None) -> Imported:
    """Raises InputError."""
    stored = files.by_key(files.allocator_files(folder))
    if not stored:
        return Imported({}, [], {}, [])
    robots = files.by_key(files.robot_files(folder, '*'))

    def team(key: str) -> list[str]:
        return sorted({path.stem.rpartition('-')[0] for path in robots.get(key, ())})

    def is_exact(key: str) -> bool:
        return key in scenario_keys(scenario, source, team(key))

    key = files.choose_key(list(stored), is_exact, lambda key: _fits(_read(stored[key]), scenario))
    if key is None:
        raise another_site(folder, team(next(iter(stored))), ())
    found = _read(stored[key])
    found.facts['team'] = sorted({*team(key), *found.places})
    found.notes.extend(files.describe_import(folder, key, list(stored)))
    return found


def job_to_facts(record: Any) -> dict[str, Any]:
    return {**{key: record[key] for key in _JOB_KEYS}, 'template': '', 'values': {}}


def _read(paths: list[Path]) -> Imported:
    found = Imported({}, [], {}, [])
    jobs = {}
    for log in (path for path in paths if path.suffix == '.log'):
        for record in files.job_records(log):
            if 'origin' in record:
                found.facts['origin'] = record
            else:
                jobs[record['name']] = record
    found.jobs.extend(
        (r['serial'], r['state'], r['reason'], job_to_facts(r)) for r in jobs.values()
    )
    if copies := [path for path in paths if path.suffix != '.log']:
        places = files.latest_copy(copies, [1])['state']
        found.facts['grants'] = {'number': places['number'], 'unknown': places['unknown']}
        found.places.update(places['held'])
    return found


def _fits(found: Imported, scenario: Scenario) -> bool:
    """Whether any of its places is the scenario's, or any of its jobs could be done there."""
    places = {place for own in found.places.values() for place in own}
    formulas = {job['formula'] for *_, job in found.jobs}
    known = known_propositions(scenario)
    return (
        not (places or formulas)
        or not places.isdisjoint(scenario.map.regions)
        or any(Task(parse(formula)).propositions <= known for formula in formulas)
    )
