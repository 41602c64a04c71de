"""What the allocator needs of a store. It acts on nothing that it could not store first."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

from ltlpsi_ros.model.job import Job
from ltlpsi_ros.traffic.messages import StoredPlaces


@dataclass(frozen=True)
class StoredJob:
    job: Job
    serial: int
    state: str  # queued for any job that is open, or a final state
    reason: str = ''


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

    def load_epoch(self) -> int:
        """The latest that some robot is known to have adopted."""

    def save_epoch(self, epoch: int) -> bool: ...

    def load_team(self) -> frozenset[str]:
        """The robots that know which jobs have begun."""

    def save_team(self, robots: frozenset[str]) -> bool: ...
