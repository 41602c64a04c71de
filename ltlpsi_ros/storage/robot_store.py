"""A robot's saved state on disk: its facts, and a cache of its plan."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.effects import SavedState
from ltlpsi_ros.protocol.messages import Checkpoint, Decision, Report
from ltlpsi_ros.storage import plan_cache, robot_facts
from ltlpsi_ros.storage.database import Database, Statement, put_fact
from ltlpsi_ros.storage.importers import import_robot
from ltlpsi_ros.storage.job_facts import job_to_facts
from ltlpsi_ros.storage.progress_facts import checkpoint_to_data

_FACTS = ('task', 'changes', 'robot', 'team', 'progress')
_CACHED = {'report': Report, 'decision': Decision | None, 'checkpoints': tuple[Checkpoint, ...]}


def robot_file(folder: Path, robot: str) -> Path:
    return folder / f'robot-{robot}.db'


def read_robot(folder: Path, robot: str, scenario: Scenario, source: Path) -> SavedState | None:
    """What a `RobotStore` would begin with. It stores nothing. Raises InputError."""
    if (path := robot_file(folder, robot)).exists():
        with contextlib.closing(Database(path)) as database:
            if not database.is_new:
                database.check_site(scenario)
                return _load(database, robot)
    facts, _ = import_robot(folder, robot, scenario, source)
    return robot_facts.from_facts(robot, facts) if facts else None


class RobotStore:
    """Without a `folder` it is in memory. `source` is the scenario's file. Raises InputError."""

    def __init__(
        self, folder: Path | None, robot: str, scenario: Scenario, source: Path | None = None
    ) -> None:
        self._robot = robot
        self.notes: list[str] = []  # for people
        self.database = Database(robot_file(folder, robot) if folder else None)
        self.database.begin_use(scenario, lambda: self._imported(folder, scenario, source))
        self._written: SavedState | None = None

    def load(self) -> SavedState | None:
        """Without its plan, if the cache is gone or is another release's."""
        return _load(self.database, self._robot)

    def save(self, saved: SavedState) -> bool:
        """Say whether that has worked. If not, `database.trouble` says why."""
        if not self.database.write(self._statements(saved, self._written)):
            return False
        self._written = saved
        return True

    def _imported(
        self, folder: Path | None, scenario: Scenario, source: Path | None
    ) -> list[Statement]:
        if not folder:
            return []
        facts, self.notes = import_robot(folder, self._robot, scenario, source)
        return [put_fact(name, value) for name, value in facts.items()]

    def _statements(self, saved: SavedState, last: SavedState | None) -> Iterator[Statement]:
        """Only for what differs: most saves are for one move."""

        def differs(*fields: str) -> bool:
            return not last or any(
                getattr(saved, name) is not getattr(last, name)
                and getattr(saved, name) != getattr(last, name)
                for name in fields
            )

        if not last:
            yield _put_cache('stamp', plan_cache.stamp())
        if differs('task'):
            yield put_fact('task', job_to_facts(saved.task))
        if differs('history', 'suspension', 'misfits', 'pending'):
            yield put_fact('changes', robot_facts.changes_to_data(saved))
        if differs('decision'):
            yield put_fact('team', robot_facts.team_to_data(saved.decision))
        if differs('checkpoints'):
            yield put_fact('progress', list(map(checkpoint_to_data, saved.checkpoints)))
        yield put_fact('robot', robot_facts.robot_to_data(self._robot, saved))
        for name in _CACHED:
            if differs(name):
                yield _put_cache(name, plan_cache.encode(getattr(saved, name)))


def _put_cache(name: str, text: str) -> Statement:
    return 'REPLACE INTO cache VALUES (?, ?)', (name, text)


def _load(database: Database, robot: str) -> SavedState | None:
    with database.reading(), database.connection:
        database.connection.execute('BEGIN')  # its robot may be writing
        facts = {name: database.fact(name) for name in _FACTS}
        if not facts['robot']:
            return None
        saved = robot_facts.from_facts(robot, facts)
        cache = dict(database.connection.execute('SELECT name, value FROM cache'))
    # The cache may be gone, or damaged.
    with contextlib.suppress(LookupError, ValueError, TypeError, AttributeError):
        if cache['stamp'] == plan_cache.stamp():
            plan = {name: plan_cache.decode(cache[name], kind) for name, kind in _CACHED.items()}
            return replace(saved, **plan)
    return saved
