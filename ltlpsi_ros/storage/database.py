"""One node's SQLite file: its tables, the site that it belongs to, and writes that may fail."""

import contextlib
import json
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.storage.site import WAY_OUT, require_same_site, site_to_data

VERSION = 1  # of the tables and of the facts' keys. The cache has a stamp of its own.
SYNC_DELAY = 0.2  # real seconds by which a write that does not wait for the disk may trail
_ROOM = 128 * 1024  # bytes

Statement = tuple[str, Sequence[object]]

_TABLES = (
    'CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID',
    'CREATE TABLE cache (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID',
    'CREATE TABLE places (robot TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID',
    'CREATE TABLE progress (round INTEGER, bindings TEXT, value TEXT NOT NULL,'
    ' PRIMARY KEY (round, bindings)) WITHOUT ROWID',
    'CREATE TABLE jobs (serial INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE,'
    ' state TEXT NOT NULL, reason TEXT NOT NULL, value TEXT NOT NULL)',
)


def put_fact(name: str, value: object) -> Statement:
    return 'REPLACE INTO facts VALUES (?, ?)', (name, json.dumps(value))


def is_locked(error: sqlite3.Error) -> bool:
    return 'is locked' in str(error)  # Python 3.10 gives no code


class Database:
    """Without a `path` it is in memory. An `exclusive` one is locked until it is closed.

    Raises InputError. Not thread-safe.
    """

    def __init__(self, path: Path | None, exclusive: bool = False) -> None:
        self.path = path
        self.trouble = ''  # why the last write has failed
        self._exclusive = exclusive
        self._deleted: sqlite3.Connection | None = None
        self._unsynced = threading.Event()
        self._syncer = threading.Thread(target=self._sync, daemon=True)
        with self.reading():
            self.connection = self._connect()

    @property
    def is_new(self) -> bool:
        return not self._version()

    def begin_use(self, scenario: Scenario, first: Callable[[], Iterable[Statement]]) -> None:
        """Make it the store of this scenario's site. If it is new, it is filled with `first`."""
        site = site_to_data(scenario)
        statements: list[Statement] = []
        if self.is_new:
            statements += [(sql, ()) for sql in _TABLES]
            statements += [put_fact('site', site), *first()]
        elif self.check_site(scenario) != site:
            self.write([put_fact('site', site)])
        if self._version() < VERSION:  # so that no earlier release passes over a newer key
            statements.append((f'PRAGMA user_version = {VERSION}', ()))
            if not self.write(statements, durable=True):
                raise InputError(self.trouble)
        if self.path:
            self._reserve_room()

    def check_site(self, scenario: Scenario) -> Any:
        with self.reading():
            site = self.fact('site')
            require_same_site(self.path, site['robots'], site['regions'], scenario)
        return site

    def fact(self, name: str) -> Any:
        """None if there is none."""
        row = self.connection.execute('SELECT value FROM facts WHERE name = ?', (name,)).fetchone()
        return json.loads(row[0]) if row else None

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        """Turns what a file that cannot be read raises into advice."""
        try:
            yield
        except InputError:
            raise
        except OSError as error:
            raise InputError(f'{self.path}: cannot write to state_dir: {error.strerror}') from None
        except sqlite3.OperationalError as error:
            if is_locked(error):
                raise InputError(
                    f'another node is using {self.path}; end it, or choose another state_dir'
                ) from None
            raise InputError(
                f'cannot open {self.path}: {error}. Is its disk full, or read-only?'
            ) from None
        except (sqlite3.DatabaseError, ValueError, LookupError, TypeError) as error:
            raise InputError(
                f'{self.path} is damaged ({error}). Put back a copy of it, or {WAY_OUT}'
            ) from None

    def write(self, statements: Iterable[Statement], durable: bool = False) -> bool:
        """All or nothing; say which. A `durable` write waits for the disk."""
        statements = list(statements)
        try:
            if self.path and not self.path.exists():
                self._write_anew()
            try:
                self._commit(statements, durable)
            except sqlite3.OperationalError:  # if the log cannot grow, it may still begin again
                self.connection.execute('PRAGMA wal_checkpoint(PASSIVE)')
                self._commit(statements, durable)
        except (sqlite3.DatabaseError, OSError) as error:
            self.trouble = f'cannot write to {self.path}: {getattr(error, "strerror", error)}'
            return False
        self.trouble = ''
        if self.path and not durable:
            self._sync_soon()
        return True

    def close(self) -> None:
        self.connection.close()

    def _version(self) -> int:
        with self.reading():
            version: int = self.connection.execute('PRAGMA user_version').fetchone()[0]
        if version > VERSION:
            raise InputError(
                f'{self.path} has format version {version}, but this release reads up to '
                f'{VERSION}. Run the later release that wrote it'
            )
        return version

    def _connect(self) -> sqlite3.Connection:
        if self.path:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(
            self.path or ':memory:',
            timeout=0 if self._exclusive else 30,  # a simulator may be reading it
            isolation_level=None,
            check_same_thread=False,
        )
        if self._exclusive:
            connection.execute('PRAGMA locking_mode = EXCLUSIVE')
        connection.execute('PRAGMA journal_mode = WAL')
        connection.execute('PRAGMA synchronous = NORMAL')
        return connection

    def _commit(self, statements: Sequence[Statement], durable: bool) -> None:
        connection = self.connection
        try:
            if durable:
                connection.execute('PRAGMA synchronous = FULL')
            with connection:
                connection.execute('BEGIN IMMEDIATE')
                for sql, values in statements:
                    connection.execute(sql, values)
        finally:
            if durable:
                connection.execute('PRAGMA synchronous = NORMAL')

    def _reserve_room(self) -> None:
        """In the file and in its log. Neither shrinks, so a disk that fills leaves them that."""
        with contextlib.suppress(sqlite3.DatabaseError):
            self.connection.execute("REPLACE INTO cache VALUES ('room', zeroblob(?))", (_ROOM,))
            self.connection.execute("DELETE FROM cache WHERE name = 'room'")
            self.connection.execute('PRAGMA wal_checkpoint(PASSIVE)')

    def _write_anew(self) -> None:
        """The file was deleted. SQLite would go on writing to it, and nobody could read that."""
        old = self.connection
        new = self._connect()
        old.backup(new)
        self.connection = new
        self._deleted = old  # closing it would delete the new one's log, which has the same name

    def _sync_soon(self) -> None:
        self._unsynced.set()
        if not self._syncer.is_alive():
            self._syncer.start()

    def _sync(self) -> None:
        """Left alone, the system would keep the log's last writes in memory for half a minute."""
        while self._unsynced.wait():
            time.sleep(SYNC_DELAY)
            self._unsynced.clear()
            with contextlib.suppress(OSError), open(f'{self.path}-wal', 'rb') as log:
                os.fsync(log.fileno())
