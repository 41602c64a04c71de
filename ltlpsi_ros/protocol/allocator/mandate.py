"""What a round is to do for its job, and what it reports if that job is left without a team."""

from typing import NamedTuple

from ltlpsi_ros.model.job import TASK, Job
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS

Robots = frozenset[str]


class Roster(NamedTuple):
    """The robots that can be given work, by how soon. Each set contains the one before."""

    spare: Robots = NO_BINDINGS
    available: Robots = (
        NO_BINDINGS  # also those of a blocked job, or of a met task, which gives them up
    )
    coming: Robots = NO_BINDINGS  # also those whose work has an end
    everyone: Robots = NO_BINDINGS


class Mandate(NamedTuple):
    job: Job | None = None  # None for the scenario's task
    candidates: Robots = NO_BINDINGS  # the spares to try first
    roster: Roster = Roster()  # whom to ask if those will not do
    may_enlist: bool = False  # or else it is not this job's turn, and the round only gives advice
    release: str = ''  # the state in which the job gives up its robots, whatever it has done
    reason: str = ''  # for that
    may_end: bool = False  # it is done if it is met

    @property
    def name(self) -> str:
        return self.job.name if self.job else TASK


class Shortfall(NamedTuple):
    reason: str
    wanted: Robots = (
        NO_BINDINGS  # with whom it would have a team; nobody if none of the roster would do
    )
    taken: bool = False  # other jobs got them while it was being planned
