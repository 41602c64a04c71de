"""What the robots, and of jobs the allocator, tell the monitor."""

from collections.abc import Mapping
from dataclasses import dataclass

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.protocol.messages import Decision, JobStatus, Response, Ticket


@dataclass(frozen=True)
class Stepped:
    robot: str
    states: Mapping[str, str]  # capability to its new state; empty if a joint leap needed no move
    abort: bool = False
    together: int = 0  # for a joint leap: how many robots report it


@dataclass(frozen=True)
class Changed:
    ticket: Ticket
    change: Change
    detected: bool = False
    cause: str = ''  # of a detected change


@dataclass(frozen=True)
class Adopted:
    """A decision is in force from the moment that the first robot adopts it."""

    robot: str
    decision: Decision


@dataclass(frozen=True)
class Intent:
    """What a robot is about, for people to see."""

    robot: str
    round: int  # of its subteam
    passed: int
    # moving, giving way, waiting, paused, holding, cut off, done, winding down, held, spare, away
    activity: str
    route: tuple[str, ...]  # regions ahead, from the present one; given only when it is new
    waiting_for: tuple[str, ...]
    place: str = ''  # the region that those robots keep it from, if that is why it waits
    held: str = ''  # why it takes no job, whatever it is doing


@dataclass(frozen=True)
class Snapshot:
    """All of a robot's changes so far, for whoever has missed some."""

    robot: str
    history: Change
    suspension: Change
    states: Mapping[str, str]  # with a move under way counted as aborted
    tickets: tuple[Ticket, ...]  # that have no response yet


@dataclass(frozen=True)
class JobTotals:
    """How many of the jobs that a new allocator remembers have ended."""

    done: int
    cancelled: int
    violated: int


Entry = Stepped | Changed | Response | Adopted | Intent | Snapshot | JobStatus | JobTotals
