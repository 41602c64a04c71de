"""Beginning anew: the stored state is moved to a folder of its own, and nothing is deleted."""

import contextlib
import sqlite3
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import mkdtemp

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.storage.allocator_store import allocator_file
from ltlpsi_ros.storage.database import is_locked
from ltlpsi_ros.storage.importers import allocator_files, robot_files
from ltlpsi_ros.storage.robot_store import robot_file

EVERY_ROBOT = '*'


def set_aside(folder: Path, robot: str = '', allocator: bool = False) -> Path | None:
    """That of one robot or `EVERY_ROBOT`, and the allocator's. Give where it now is, if any."""
    databases: list[Path] = []
    earlier: list[Path] = []
    if robot:
        databases += folder.glob(robot_file(folder, robot).name)
        earlier += robot_files(folder, robot)
    if allocator:
        databases += folder.glob(allocator_file(folder).name)
        earlier += allocator_files(folder)
    for path in databases:
        _require_unused(path)
    logs = [log for path in databases for log in folder.glob(f'{path.name}-*')]
    return _move([*logs, *databases, *earlier], folder / 'set-aside')


def _require_unused(path: Path) -> None:
    """One that cannot be read is set aside all the same."""
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=0)) as connection:
            connection.execute('PRAGMA locking_mode = EXCLUSIVE')
            connection.execute('BEGIN EXCLUSIVE')
    except sqlite3.DatabaseError as error:
        if is_locked(error):
            raise InputError(f'a node is using {path}; end it before you begin anew') from None


def _move(paths: Sequence[Path], parent: Path) -> Path | None:
    if not paths:
        return None
    try:
        parent.mkdir(exist_ok=True)
        target = Path(mkdtemp(prefix=time.strftime('%Y-%m-%d-%H%M%S-'), dir=parent))
        for path in paths:
            path.rename(target / path.name)
    except OSError as error:
        raise InputError(f'{parent}: cannot set the state aside there: {error.strerror}') from None
    return target
