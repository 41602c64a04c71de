"""The allocator's store: its jobs, the robots' places, and how far the run has come."""

import contextlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.allocator.store import StoredJob, StoredRun
from ltlpsi_ros.storage.database import Database, Statement, put_fact
from ltlpsi_ros.storage.importers import import_allocator
from ltlpsi_ros.storage.job_facts import job_from_facts, job_to_facts
from ltlpsi_ros.storage.progress_facts import checkpoint_from_data, checkpoint_to_data
from ltlpsi_ros.traffic.messages import StoredPlaces


class Origin(NamedTuple):
    """The ROS time at which scenario time began.

    The rest says when it was written, so that a jump of that clock since then can be noticed.
    """

    seconds: float
    t: float  # scenario time
    wall: float  # system time
    rate: float  # scenario seconds in a real one


def allocator_file(folder: Path) -> Path:
    return folder / 'allocator.db'


def check_allocator(folder: Path, scenario: Scenario, source: Path) -> None:
    """Raise the InputError that an `AllocatorStore` would. It stores nothing."""
    if (path := allocator_file(folder)).exists():
        with contextlib.closing(Database(path, exclusive=True)) as database:
            if not database.is_new:
                database.check_site(scenario)
                return
    import_allocator(folder, scenario, source)


class AllocatorStore:
    """A `Store`. Without a `folder` it is in memory. `source` is the scenario's file.

    Raises InputError.
    """

    def __init__(self, folder: Path | None, scenario: Scenario, source: Path | None = None) -> None:
        self.notes: list[str] = []  # for people
        self.database = Database(allocator_file(folder) if folder else None, exclusive=True)
        self.database.begin_use(scenario, lambda: self._imported(folder, scenario, source))
        self._held: Mapping[str, tuple[str, ...]] | None = None  # as last written
        self._run: StoredRun | None = None  # likewise

    @property
    def trouble(self) -> str:
        return self.database.trouble

    def load_jobs(self) -> list[StoredJob]:
        query = 'SELECT value, serial, state, reason FROM jobs ORDER BY serial'
        with self.database.reading():
            rows = self.database.connection.execute(query)
            return [StoredJob(job_from_facts(json.loads(value)), *rest) for value, *rest in rows]

    def save_jobs(self, jobs: Sequence[StoredJob], forgotten: Iterable[str] = ()) -> bool:
        statements: list[Statement] = []
        for name in forgotten:
            statements.append(('DELETE FROM jobs WHERE name = ?', (name,)))
        for stored in jobs:
            facts = job_to_facts(stored.job)
            statements.append(_put_job(stored.serial, stored.state, stored.reason, facts))
        return self.database.write(statements, durable=True)

    def load_places(self) -> StoredPlaces | None:
        with self.database.reading():
            if not (grants := self.database.fact('grants')):
                return None
            rows = self.database.connection.execute('SELECT robot, value FROM places')
            held = {robot: tuple(json.loads(value)) for robot, value in rows}
            return StoredPlaces(grants['number'], held, tuple(grants['unknown']))

    def save_places(self, places: StoredPlaces | None) -> bool:
        if not self.database.write(list(self._place_statements(places))):
            return False
        self._held = places.held if places else None
        return True

    def load_reserved(self) -> int:
        with self.database.reading():
            return int(self.database.fact('reserved') or 0)

    def save_reserved(self, number: int) -> bool:
        return self.database.write([put_fact('reserved', number)], durable=True)

    def load_run(self) -> StoredRun:
        database = self.database
        with database.reading():
            rows = database.connection.execute('SELECT round, bindings, value FROM progress')
            progress = {}
            for round_, bindings, value in rows:
                key = round_, frozenset(json.loads(bindings))
                progress[key] = checkpoint_from_data(round_, json.loads(value))
            team = frozenset(database.fact('team') or ())
            self._run = StoredRun(team, database.fact('epoch') or 0, progress)
        return self._run

    def save_run(self, run: StoredRun) -> bool:
        """It writes only what differs."""
        last = self._run or self.load_run()
        statements: list[Statement] = []
        if (run.team, run.epoch) != (last.team, last.epoch):
            statements += [put_fact('team', sorted(run.team)), put_fact('epoch', run.epoch)]
        for round_, bindings in last.progress.keys() - run.progress.keys():
            key = round_, json.dumps(sorted(bindings))
            statements.append(('DELETE FROM progress WHERE round = ? AND bindings = ?', key))
        for (round_, bindings), checkpoint in run.progress.items():
            if checkpoint is not last.progress.get((round_, bindings)):
                row = (
                    round_,
                    json.dumps(sorted(bindings)),
                    json.dumps(checkpoint_to_data(checkpoint)),
                )
                statements.append(('REPLACE INTO progress VALUES (?, ?, ?)', row))
        if statements and not self.database.write(statements):
            return False
        self._run = run
        return True

    def load_origin(self) -> Origin | None:
        with self.database.reading():
            data = self.database.fact('origin')
            return Origin(data['origin'], data['t'], data['wall'], data['rate']) if data else None

    def save_origin(self, origin: Origin) -> bool:
        data = {'origin': origin.seconds, 't': origin.t, 'wall': origin.wall, 'rate': origin.rate}
        return self.database.write([put_fact('origin', data)])

    def _place_statements(self, places: StoredPlaces | None) -> Iterator[Statement]:
        """Only for the robots whose places differ."""
        known = self._held or {}
        if not places or not self._held or not places.held.keys() >= known.keys():
            known = {}
            yield 'DELETE FROM places', ()
        if places is None:
            yield put_fact('grants', None)
            return
        yield put_fact('grants', {'number': places.number, 'unknown': places.unknown})
        for robot, own in places.held.items():
            if own != known.get(robot):
                yield _put_places(robot, own)

    def _imported(
        self, folder: Path | None, scenario: Scenario, source: Path | None
    ) -> list[Statement]:
        if not folder:
            return []
        found = import_allocator(folder, scenario, source)
        self.notes = found.notes
        return [
            *(put_fact(name, value) for name, value in found.facts.items()),
            *(_put_job(*row) for row in found.jobs),
            *(_put_places(robot, own) for robot, own in found.places.items()),
        ]


def _put_job(serial: int, state: str, reason: str, job: Mapping[str, Any]) -> Statement:
    values = serial, job['name'], state, reason, json.dumps(job)
    return 'REPLACE INTO jobs VALUES (?, ?, ?, ?, ?)', values


def _put_places(robot: str, places: Sequence[str]) -> Statement:
    return 'REPLACE INTO places VALUES (?, ?)', (robot, json.dumps(places))
