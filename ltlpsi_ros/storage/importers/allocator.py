"""The allocator's files of the second release: job store 2 and place store 1."""

from pathlib import Path
from typing import Any, NamedTuple

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.storage.importers import files
from ltlpsi_ros.storage.importers.choice import choose_key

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
    key, notes = choose_key(folder, scenario, source)
    found = Imported({}, [], {}, notes)
    paths = stored.get(key, [])
    for log in (path for path in paths if path.suffix == '.log'):
        records = files.job_records(log)
        for record in files.latest_jobs(records).values():
            job = job_record_to_facts(record)
            found.jobs.append((record['serial'], record['state'], record['reason'], job))
        for record in records:
            if 'origin' in record:
                found.facts['origin'] = record
    if copies := [path for path in paths if path.suffix != '.log']:
        places = files.latest_copy(copies, [1])['state']
        found.facts['grants'] = {'number': places['number'], 'unknown': places['unknown']}
        found.places.update(places['held'])
    beside = files.by_key(files.robot_files(folder, '*')).get(key, ())
    robots = {path.stem.rpartition('-')[0] for path in beside}
    found.facts['team'] = sorted(robots.union(found.places))
    return found


def job_record_to_facts(record: Any) -> dict[str, Any]:
    return {**{key: record[key] for key in _JOB_KEYS}, 'template': '', 'values': {}}
