"""What a round is about, what it is to do, and what it reports if its job lacks robots."""

from typing import NamedTuple

from ltlpsi_ros.model.job import Job

Robots = frozenset[str]
NO_ROBOTS: Robots = frozenset()


class Scope(NamedTuple):
    """Rounds that are under way together share no robot and no group."""

    job: str
    robots: Robots  # silent ones too
    groups: frozenset[str]  # the bindings of their subteams


class Availability(NamedTuple):
    """The robots that can be given work, by how soon. Each set contains the one before."""

    spare: Robots = NO_ROBOTS
    available: Robots = NO_ROBOTS  # also those whose job would give them up for another
    coming: Robots = NO_ROBOTS  # also those whose work has an end
    everyone: Robots = NO_ROBOTS


class RoundSpec(NamedTuple):
    job: Job
    candidates: Robots = NO_ROBOTS  # the spares to try first
    looks_further: bool = False  # if those will not do, it finds out who would
    availability: Availability = Availability()  # whom it asks then
    may_enlist: bool = False  # or else it is not this job's turn, and the round only gives advice
    may_end: bool = False  # the job is done if it is met
    release: str = ''  # one of `RELEASES`: the job gives up its robots, whatever it has done
    reason: str = ''  # for that


class Shortfall(NamedTuple):
    reason: str
    wanted: Robots = NO_ROBOTS  # with whom it would have a team; nobody if no robots would do
    taken: bool = False  # other jobs got them while it was being planned
