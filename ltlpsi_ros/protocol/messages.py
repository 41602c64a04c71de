"""What robots and the allocator say to each other.

Every message states how things stand, so one that is lost, late or repeated does no harm.
A literal is an atom's number in `Task.atoms`, from 1, negative where the atom is false.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.planning.options import Answer, Question
from ltlpsi_ros.planning.trace import Trace

Assignment = Mapping[str, frozenset[str]]

LIVES = 2**20  # a round's number ends in the life of its allocator, so that no two are equal


@dataclass(frozen=True)
class Ticket:
    """Names one change to one robot until it has its response."""

    robot: str
    number: int  # 0 for a silence that the allocator detected


@dataclass(frozen=True)
class Decision:
    """One epoch: the assignment, the trace and what brought them about."""

    epoch: int
    round: int
    assignment: Assignment  # every robot of the scenario; a spare holds nothing
    trace: Trace | None  # None: no team was found, and everybody holds still
    start: int  # stages of `trace` that count as passed
    lost: frozenset[str]  # robots that have gone silent
    tickets: tuple[Ticket, ...]  # the changes that this answers
    outcome: str
    reason: str = ''
    reassigned: tuple[str, ...] = ()
    replanned: tuple[str, ...] = ()
    compute_ms: float = 0.0

    @property
    def started(self) -> bool:
        """Whether a team has been formed, by this decision or an earlier one."""
        return self.trace is not None or any(self.assignment.values())


@dataclass(frozen=True)
class Checkpoint:
    """How far the task had come at one instant. Robots keep it for a restarted allocator."""

    epoch: int
    serial: int
    passed: int  # stages
    sure: frozenset[int]  # Büchi states from which the team may go on
    possible: frozenset[int]  # Büchi states that the run may be in
    versions: Mapping[str, int]  # each robot's `Report.version` at that instant
    letter: Cube = frozenset()  # in an epoch's first: what held until it began, barring faults


@dataclass(frozen=True)
class Report:
    """What a robot has contributed to the team's word."""

    epoch: int
    version: int  # grows whenever `reached` or `truth` changes
    reached: int  # stages that it is ready to leave behind
    passed: int  # stages that it knows the team has left behind
    truth: Cube  # one literal for each atom, by this robot's own labels
    changed: tuple[int, ...]  # for each atom, the version at which it last changed
    upset: frozenset[int]  # atoms that a fault has changed against the plan in this epoch


@dataclass(frozen=True)
class Status:
    """A robot's heartbeat, sent also whenever it changes. Topic `/<robot>/status`."""

    robot: str
    fingerprint: str  # of the scenario
    life: int  # differs after each restart
    serial: int
    sent: float  # on the robot's own steady clock; the allocator echoes it
    round: int  # the latest that it has taken part in
    wants_round: bool
    orphan: bool  # it has lost the allocator, and may be carrying on with its peers
    present: bool
    report: Report
    beat: int  # the latest that it has heard
    beat_version: int  # `report.version` when it heard that beat
    states: Mapping[str, str]


@dataclass(frozen=True)
class Sync:
    """Readiness for each stage. Topic `/team/sync`, from robot to robot."""

    robot: str
    fingerprint: str
    epoch: int
    reached: int
    passed: int
    alarm: bool  # a fault has broken what the others count on
    orphan: bool  # it has lost the allocator
    sent: float  # on the sender's own steady clock
    heard: Mapping[str, float]  # from an orphan: the latest `sent` of each peer


@dataclass(frozen=True)
class Beat:
    """The allocator's heartbeat. Topic `/allocator/beat`."""

    fingerprint: str
    number: int
    heard: Mapping[str, float]  # the latest `Status.sent` of each robot: its lease runs from then
    epoch: int
    passed: int  # stages, for a robot that has missed a Sync
    checkpoint: Checkpoint | None


@dataclass(frozen=True)
class Pause:
    """Opens a round: start nothing new, and say where you stand. Service `/<robot>/pause`."""

    round: int
    epoch: int  # that the allocator knows; a robot that knows more sends it along


@dataclass(frozen=True)
class Paused:
    robot: str
    round: int  # the robot's own; it differs from the request's if that was stale
    present: bool
    troubled: bool  # it cannot go on with its bindings
    moving: bool
    report: Report
    unsteady: frozenset[int]  # atoms that its move under way may yet change
    tickets: tuple[Ticket, ...]
    highest_epoch: int  # that was ever proposed to it
    decision: Decision | None
    checkpoint: Checkpoint | None
    compute_ms: float


@dataclass(frozen=True)
class Query:
    """Asks for the options R_j on some traces. Service `/<robot>/options`."""

    round: int
    number: int
    question: Question


@dataclass(frozen=True)
class Answered:
    robot: str
    round: int
    number: int
    answers: tuple[Answer, ...]  # one for each trace
    compute_ms: float


@dataclass(frozen=True)
class Propose:
    """Asks whether the robot can take its part from where it now is. Service `/<robot>/propose`."""

    round: int
    decision: Decision


@dataclass(frozen=True)
class Vote:
    robot: str
    round: int
    agreed: bool
    replanned: bool
    compute_ms: float


@dataclass(frozen=True)
class Commit:
    """Puts a decision in force. Service `/<robot>/commit`."""

    round: int
    decision: Decision
    checkpoint: Checkpoint


@dataclass(frozen=True)
class Committed:
    robot: str
    epoch: int  # now in force at this robot


@dataclass(frozen=True)
class TeamStatus:
    """The allocator's view, sent when it changes. Topic `/team/status`."""

    phase: str  # gathering, planning, running or holding
    detail: str = ''  # who is missing, how far the search is, or why no team was found
    epoch: int = 0
    passed: int = 0
    silent: frozenset[str] = field(default_factory=frozenset)


Request = Pause | Query | Propose | Commit
Reply = Paused | Answered | Vote | Committed
