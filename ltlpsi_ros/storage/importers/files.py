"""The files of the earlier releases. Each has a key in its name: a hash of its scenario."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.storage.importers.cdr import read_unnumbered
from ltlpsi_ros.storage.site import WAY_OUT

VERSIONS = (0, 1, 4)  # the unnumbered state, the places, and the second release's state

_KEY = '[0-9a-f]' * 16
_PLACES = 'allocator-places'


def robot_files(folder: Path, robot: str) -> list[Path]:
    """`robot` may be a pattern."""
    paths = folder.glob(f'{robot}-{_KEY}.[012]')
    return sorted(path for path in paths if not path.name.startswith(f'{_PLACES}-'))


def allocator_files(folder: Path) -> list[Path]:
    return sorted([*folder.glob(f'jobs-{_KEY}.lo*'), *folder.glob(f'{_PLACES}-{_KEY}.[012]')])


def by_key(paths: Iterable[Path]) -> dict[str, list[Path]]:
    """Of those that are not empty, the key that was last written to first."""
    found = defaultdict(list)
    for path in sorted(paths, key=lambda path: -path.stat().st_mtime):
        if path.stat().st_size:
            found[path.stem.rpartition('-')[2]].append(path)
    return dict(found)


def latest_copy(paths: Sequence[Path], versions: Sequence[int]) -> Any:
    """Of a record in three copies: its `version` and `state`. Version 0 is the unnumbered one."""
    records = [record for path in paths if (record := _unpack(_read(path)))]
    name = paths[0].with_suffix('.*')
    if not records:
        raise InputError(f'{name} are damaged. Put back a copy of them, or {WAY_OUT}')
    latest = max(records, key=lambda record: record['serial'])
    _require_version(name, latest['version'], versions)
    return latest


def job_records(path: Path) -> list[Any]:
    """Each line is a checksum and JSON. A crash may have torn the last."""
    lines = [_unpack_line(line) for line in _read(path).splitlines(keepends=True)]
    while len(lines) > 1 and lines[-1] is None:
        lines.pop()
    if None in lines:
        raise InputError(
            f'{path}:{lines.index(None) + 1}: this line is damaged. Delete it to go on without '
            'what it said: a job in it is then lost, or is done again'
        )
    head, *writes = lines
    _require_version(path, head['version'], [2])
    return [record for write in writes for record in write]


def latest_jobs(records: Iterable[Any]) -> dict[str, Any]:
    return {record['name']: record for record in records if 'name' in record}


def team_of(state: Any) -> list[str]:
    """The robots that a robot's state knows of."""
    decision = state['decision'] or {}
    return list(decision.get('rounds') or decision.get('assignment') or ())


def _require_version(path: Path, version: int, versions: Sequence[int]) -> None:
    if version not in versions:
        raise InputError(f'{path}: no release has written format version {version}; {WAY_OUT}')


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f'{path}: cannot read it: {error.strerror}') from None


def _unpack(content: bytes) -> Any:
    line, _, rest = content.partition(b'\n')
    whole = rest.startswith(hashlib.sha256(line).hexdigest().encode())
    return json.loads(line) if whole else read_unnumbered(content)


def _unpack_line(line: bytes) -> Any:
    checksum, _, text = line.partition(b' ')
    whole = text.endswith(b'\n') and checksum == hashlib.sha256(text[:-1]).hexdigest()[:16].encode()
    return json.loads(text) if whole else None
