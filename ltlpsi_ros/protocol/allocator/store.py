"""What the allocator needs of a store. It acts on nothing that it could not store first."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from ltlpsi_ros.model.job import Job
from ltlpsi_ros.protocol.messages import Checkpoint
from ltlpsi_ros.traffic.messages import StoredPlaces


@dataclass(frozen=True)
class StoredJob:
    job: Job
    serial: int
    state: str  # queued for any job that is open, or a final state
    reason: str = ''


@dataclass(frozen=True)
class StoredRun:
    """For a new allocator, which may not hear every robot again. It trails by a heartbeat."""

    team: frozenset[str]  # the robots that know which jobs have begun
    epoch: int  # the latest that some robot has adopted
    progress: Mapping[tuple[int, frozenset[str]], Checkpoint]  # by `Subteam.key`


class Store(Protocol):
    """Each `save` says whether it has worked. If not, nothing is altered; `trouble` says why."""

    @property
    def trouble(self) -> str: ...

    def load_jobs(self) -> list[StoredJob]: ...

    def save_jobs(self, jobs: Sequence[StoredJob], forgotten: Iterable[str] = ()) -> bool:
        """Each replaces any of the same name. They are on the disk when this returns."""

    def load_places(self) -> StoredPlaces | None: ...

    def save_places(self, places: StoredPlaces | None) -> bool: ...

    def load_reserved(self) -> int:
        """No round and no epoch has had a higher number."""

    def save_reserved(self, number: int) -> bool: ...

    def load_run(self) -> StoredRun: ...

    def save_run(self, run: StoredRun) -> bool: ...
