"""What the state machines ask of whoever drives them, besides sending their messages."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.job import Job
from ltlpsi_ros.protocol.journal import Entry, JobTotals
from ltlpsi_ros.protocol.messages import (
    Beat,
    Checkpoint,
    Decision,
    JobStatus,
    Reply,
    Report,
    Request,
    Response,
    Status,
    Sync,
    TeamStatus,
    Ticket,
)
from ltlpsi_ros.traffic.messages import Grant


@dataclass(frozen=True)
class Drive:
    """Make one transition, then call `Robot.finished` with this number."""

    number: int
    capability: str
    source: str
    via: str  # the state with a duration that it passes through; empty for an instant move
    target: str
    duration: float  # expected scenario seconds
    onward: bool = False  # its behaviour goes straight on from `target`, so it need not stop there


class Failure(enum.Enum):
    """Why a driver has not made its transition, as far as that decides what the robot loses."""

    BLOCKED = enum.auto()  # the transition or its door, for a while
    UNSUPPORTED = enum.auto()  # the transition, until a user gives it back
    UNAVAILABLE = enum.auto()  # no door is to blame: motion as a whole, for a while
    PREEMPTED = enum.auto()  # another goal took its driver over: nothing, so it tries again


@dataclass(frozen=True)
class Cancel:
    """Give up that drive and go back to its source. The robot counts as being there at once.

    Until `Robot.returned` is called with this number, it keeps the place that it was making for,
    and neither winds down nor joins a job.
    """

    number: int


@dataclass(frozen=True)
class Reset:
    """A change has put a capability in this state without a transition: a failed switch is off."""

    capability: str
    state: str
    placed: bool = False  # it is there already, so a drive that was just cancelled need not go back


@dataclass(frozen=True)
class Wake:
    """Call `Robot.wake` with this number after so many scenario seconds."""

    number: int
    after: float


@dataclass(frozen=True)
class SavedState:
    """What a restarted robot needs. Store it before carrying out the effects that follow it.

    If that fails, tell `Robot.note_store`.
    """

    history: Change  # rebuilds its model; does not grow with repeated faults
    suspension: Change  # a detected one, to follow `history`
    misfits: Change  # what names something that the scenario no longer has
    pending: tuple[tuple[Change, bool], ...]  # yet to be taken, each with whether it is for all
    states: Mapping[str, str]  # with a move under way counted as aborted
    last_ticket: int
    tickets: tuple[Ticket, ...]
    round: int
    highest_epoch: int
    held: str  # as in Status
    last_job: str  # likewise
    carried: frozenset[str]  # `no_handover` bindings that it has done an action for
    task: Job  # the scenario's, which the rest is about
    report: Report
    decision: Decision | None
    checkpoints: tuple[Checkpoint, ...]  # one for each subteam


@dataclass(frozen=True)
class Rejection:
    """A change, or a peer, that was refused. Log it and publish it."""

    robot: str
    reason: str


@dataclass(frozen=True)
class RoundFailed:
    """A search has raised an exception, so its job has no team for now. Log it as an error."""

    job: str
    trace: str


@dataclass(frozen=True)
class Call:
    """Send a request to a robot's service, and pass the reply to `Allocator.receive`."""

    robot: str
    request: Request
    fingerprint: str  # of the scenario, for `Robot.serve`


RobotEffect = (
    Status
    | Sync
    | Reply
    | Entry
    | Drive
    | Cancel
    | Reset
    | Wake
    | SavedState
    | Rejection
    | RoundFailed
)
# A Decision is to be published as the assignment in force.
JobEffect = JobStatus | JobTotals
AllocatorEffect = (
    Beat | Call | Decision | Response | TeamStatus | Rejection | RoundFailed | JobEffect | Grant
)
