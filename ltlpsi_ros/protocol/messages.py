"""What robots and the allocator say to each other.

Every message states how things stand, so one that is lost, late or repeated does no harm.
A literal is an atom's number in `Task.atoms`, from 1, negative where the atom is false. Literals,
bindings and Büchi states are those of one job. The scenario's task is the job named `TASK`.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ltlpsi_ros.logic.progress import TaskProgress
from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.job import TASK, Job
from ltlpsi_ros.planning.options import Answer, Question
from ltlpsi_ros.planning.trace import Trace
from ltlpsi_ros.traffic.messages import Claim

Assignment = Mapping[str, frozenset[str]]

BOOT_IDS = 2**20  # a round's number ends in the boot id of its allocator, so that no two are equal
THE_ALLOCATOR = 'the allocator'  # as a robot speaks of it; no robot can have this name
_MOST_REASONS = 4


@dataclass(frozen=True)
class Ticket:
    """Names one change to one robot until it has its response."""

    robot: str
    number: int  # 0 for a silence that the allocator detected


@dataclass(frozen=True)
class Response:
    ticket: Ticket
    outcome: str  # stored, replanned, reallocated, resynthesized or infeasible
    reason: str = ''
    reassigned: tuple[str, ...] = ()
    replanned: tuple[str, ...] = ()
    compute_ms: float = 0.0


@dataclass(frozen=True)
class Hold:
    """A group for which no team was found."""

    bindings: frozenset[str]
    reason: str
    guarded: Cube = frozenset()  # a robot that works for other groups keeps those that it meets


def describe_holds(reasons: Iterable[str], others: str = 'groups hold') -> str:
    told = list(reasons)
    if len(told) > _MOST_REASONS:
        told[_MOST_REASONS:] = [f'{len(told) - _MOST_REASONS} more {others}']
    return '. Also, '.join(told)


def describe_awaited(robots: Collection[str]) -> str:
    """Empty, if there are none."""
    return f'waiting for {", ".join(robots)} to run the same scenario' if robots else ''


def describe_mismatch(peer: str, own: str) -> str:
    return (
        f'{peer} runs another scenario than {own}, which waits for it; '
        'restart whichever has the older file'
    )


@dataclass(frozen=True)
class Subteam:
    """Groups that share robots, and those robots. It has its own trace, barrier and rounds."""

    round: int  # that decided on it
    epoch: int  # in which it came into force
    bindings: frozenset[str]  # of its groups
    assignment: Assignment
    trace: Trace | None = None  # for those of its groups that do not hold
    start: int = 0  # stages of `trace` that count as passed
    holding: tuple[Hold, ...] = ()
    step: int = 0  # of the paper, by which it came about
    job: str = TASK
    vacant: frozenset[str] = frozenset()  # bindings whose robots the scenario no longer has

    @property
    def has_plan(self) -> bool:
        """One that was made from stored facts has none, until its next round."""
        return bool(self.trace or self.holding)

    @property
    def key(self) -> tuple[int, frozenset[str]]:
        """No other has the same, since a round is about one job."""
        return self.round, self.bindings


def _assignment_of(subteams: Iterable[Subteam]) -> Assignment:
    return {robot: held for subteam in subteams for robot, held in subteam.assignment.items()}


@dataclass(frozen=True)
class JobRun:
    """A submitted job that has robots."""

    job: Job
    round: int  # in which it began; one that goes back to the queue later begins afresh


@dataclass(frozen=True)
class Decision:
    """One epoch of the whole team. Each round replaces some of its subteams."""

    epoch: int
    generation: int  # the latest round that was about all robots, and that half of them voted in
    subteams: tuple[Subteam, ...]
    rounds: Mapping[str, int]  # for every robot of the scenario, the latest that was about it
    lost: frozenset[str]  # robots that have gone silent
    responses: tuple[Response, ...]  # for each robot, those of its latest round
    jobs: tuple[JobRun, ...] = ()
    task_state: str = ''  # done once it has let its robots go, or violated; else nothing
    unfinished: frozenset[str] = frozenset()  # robots whose last job was not done when they left it
    newcomers: frozenset[str] = frozenset()  # that an edit has added, until they have taken part
    doors: Change | None = None  # for those: what all the others have closed or opened

    @staticmethod
    def first(robots: Iterable[str]) -> 'Decision':
        """Stands in until there is one."""
        return Decision(0, 0, (), dict.fromkeys(robots, 0), frozenset(), ())

    @cached_property
    def recency(self) -> tuple[int, ...]:
        return self.generation, self.epoch, max(self.rounds.values(), default=0)

    @cached_property
    def assignment(self) -> Assignment:
        """Of every robot, in whichever job; a spare holds nothing."""
        held = _assignment_of(self.subteams)
        return {robot: held.get(robot, frozenset()) for robot in self.rounds}

    @cached_property
    def qualified(self) -> Assignment:
        """Likewise, as people are shown it: a submitted job's binding reads `order17/c`."""
        shown = dict(self.assignment)
        for job in self.runs:
            for robot, held in self.team(job).items():
                if robot in shown:
                    shown[robot] = frozenset(f'{job}/{binding}' for binding in held)
        return shown

    @property
    def job_names(self) -> tuple[str, ...]:
        """Of all that may have robots."""
        return TASK, *self.runs

    @cached_property
    def runs(self) -> Mapping[str, JobRun]:
        return {run.job.name: run for run in self.jobs}

    @cached_property
    def _by_job(self) -> Mapping[str, list[Subteam]]:
        found: dict[str, list[Subteam]] = {}
        for subteam in self.subteams:
            found.setdefault(subteam.job, []).append(subteam)
        return found

    @cached_property
    def formed(self) -> bool:
        """Whether robots may act: some team has been formed, or there is no task to wait for."""
        return bool(self.task_state or self.jobs) or self.started(TASK)

    def subteams_in(self, job: str) -> Sequence[Subteam]:
        return self._by_job.get(job, ())

    def team(self, job: str) -> Assignment:
        """Of the robots that a job has."""
        return _assignment_of(self.subteams_in(job))

    def holding(self, job: str) -> tuple[Hold, ...]:
        return tuple(hold for subteam in self.subteams_in(job) for hold in subteam.holding)

    def started(self, job: str) -> bool:
        """Whether it has got a team, by this decision or an earlier one."""
        return any(s.trace or s.assignment or s.vacant for s in self.subteams_in(job))

    def task_of(self, job: str, scenario_task: Task) -> Task:
        return scenario_task if job == TASK else self.runs[job].job.task

    def is_done(self, job: str) -> bool:
        """A submitted job leaves the decision when it ends, so only the task can be."""
        return job == TASK and self.task_state == 'done'

    def is_violated(self, job: str) -> bool:
        """Likewise."""
        return job == TASK and self.task_state == 'violated'

    def job_of(self, robot: str) -> str:
        """A spare counts with the task."""
        return self.subteams[self.subteam_index[robot]].job if robot in self.subteam_index else TASK

    @cached_property
    def subteam_index(self) -> Mapping[str, int]:
        """Where in `subteams` each robot with bindings is."""
        return {robot: i for i, subteam in enumerate(self.subteams) for robot in subteam.assignment}

    def subteam_of(self, robot: str) -> Subteam:
        """A spare's is empty."""
        if robot in self.subteam_index:
            return self.subteams[self.subteam_index[robot]]
        return Subteam(self.rounds.get(robot, 0), 0, frozenset(), {})


@dataclass(frozen=True)
class Checkpoint:
    """How far a subteam had come at one instant. Robots keep it for a restarted allocator.

    A group that has never had robots has no states in it. Nor has a `no_handover` part that its
    present robots can no longer meet.
    """

    round: int  # of the subteam
    serial: int
    passed: int  # stages
    sure: frozenset[int]  # Büchi states from which the team may go on
    possible: frozenset[int]  # Büchi states that the run may be in
    versions: Mapping[str, int]  # each robot's `Report.version` at that instant
    letter: Cube = frozenset()  # in a subteam's first: what held until it began, barring faults
    automata: str = ''  # the digest of those whose states these are
    progress: TaskProgress = field(default_factory=TaskProgress)  # the same, for any others


@dataclass(frozen=True)
class Report:
    """What a robot has contributed to the team's word."""

    round: int  # that decided on its present part
    version: int  # grows whenever `reached` or `truth` changes
    reached: int  # stages that it is ready to leave behind
    passed: int  # stages that it knows the team has left behind
    truth: Cube  # one literal for each atom, by this robot's own labels
    changed: tuple[int, ...]  # for each atom, the version at which it last changed
    off_plan: frozenset[int]  # atoms that a fault has changed against the plan since that round
    job: str = TASK  # whose atoms these are
    provisional: frozenset[int] = frozenset()  # atoms that an abort would change back
    leaping: bool = False  # its leap has passed the gate, but counts only once the move has ended
    leap_failed: bool = False  # that move was aborted or has failed, so it earns nothing
    credit: tuple[TaskProgress, ...] = ()  # how far the team got while it was unheard
    load_lost: frozenset[str] = frozenset()  # bindings whose load a change has taken


@dataclass(frozen=True)
class Status:
    """A robot's heartbeat, sent also whenever it changes. Topic `/<robot>/status`."""

    robot: str
    fingerprint: str  # of the scenario
    boot_id: int  # differs after each restart
    serial: int
    sent: float  # on the robot's own steady clock; the allocator echoes it
    round: int  # the latest that it has taken part in
    wants_round: bool
    lost_allocator: bool  # it has lost the allocator, and may be carrying on with its peers
    present: bool
    report: Report
    beat: int  # the latest that it has heard
    beat_version: int  # `report.version` when it heard that beat
    states: Mapping[str, str]
    moving: bool
    changes: int  # the ticket of the latest change that altered it
    claim: Claim | None = None  # on a map with capacities
    retrying: bool = False  # it is too early to take one of its detected losses as final
    loaded: bool = False  # it would be held if it left its job unfinished
    winding_down: bool = False  # it has left its job, and is not yet ready for another
    held: str = ''  # why it takes no job until a person sends `resume`
    last_job: str = TASK  # that it has left
    epoch: int = 0  # of the latest decision that it has
    stored_epoch: int = 0  # the highest that it knew of when it started


@dataclass(frozen=True)
class Sync:
    """Readiness for each stage. Topic `/team/sync`, from robot to robot."""

    robot: str
    fingerprint: str
    round: int  # of its subteam
    reached: int
    passed: int
    alarm: bool  # a fault has broken what the others count on
    lost_allocator: bool  # it has lost the allocator
    sent: float  # on the sender's own steady clock
    heard: Mapping[
        str, float
    ]  # from one that has lost the allocator: the latest `sent` of each peer


@dataclass(frozen=True)
class Beat:
    """The allocator's heartbeat. Topic `/allocator/beat`."""

    fingerprint: str
    number: int
    heard: Mapping[str, float]  # the latest `Status.sent` of each robot: its lease runs from then
    epoch: int
    passed: tuple[int, ...]  # each subteam's stages, for a robot that has missed a Sync
    checkpoints: tuple[Checkpoint, ...]


@dataclass(frozen=True)
class Pause:
    """Opens a round: start nothing new, and say where you stand. Service `/<robot>/pause`."""

    round: int
    decided: int  # the latest round about this robot that the allocator has committed
    recency: tuple[int, ...]  # of its decision; a robot that has a later one sends that along


@dataclass(frozen=True)
class Paused:
    robot: str
    round: int  # the robot's own; it differs from the request's if that was stale
    present: bool
    needs_repair: bool  # it cannot go on with its bindings
    moving: bool
    report: Report
    may_change: frozenset[int]  # atoms that its move under way may yet change
    tickets: tuple[Ticket, ...]
    highest_epoch: int  # that was ever proposed to it
    decision: Decision | None
    checkpoints: tuple[Checkpoint, ...]
    changes: int  # as in Status
    compute_ms: float


@dataclass(frozen=True)
class Query:
    """Asks for the options R_j on some traces, or for bids. Service `/<robot>/options`.

    The robot need not be paused.
    """

    round: int
    number: int
    question: Question
    job: Job | None = None  # that the traces are of; None for the task
    bid_on: tuple[str, ...] = ()  # the formulas of waiting jobs


@dataclass(frozen=True)
class Answered:
    robot: str
    round: int
    number: int
    answers: tuple[Answer, ...]  # one for each trace
    compute_ms: float
    bids: tuple[float, ...] = ()  # for each binding of each formula to bid on, in their order
    lengths: tuple[
        float, ...
    ] = ()  # for each formula to bid on: about the seconds from its first goal on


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
    preparing: bool = False  # no vote yet: it has first to wind down, or to switch something on


@dataclass(frozen=True)
class Commit:
    """Puts a decision in force. Service `/<robot>/commit`."""

    round: int
    decision: Decision
    checkpoints: tuple[Checkpoint, ...]  # one for each subteam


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


@dataclass(frozen=True)
class JobStatus:
    """How a job stands, sent when that changes. Topic `/team/jobs`."""

    job: Job
    serial: int  # counts the accepted jobs, from 1
    state: str  # one of `STATES`; model/job_states.py has the steps between them
    reason: str = ''  # why it waits, is blocked or was violated
    assignment: Assignment = field(default_factory=dict)  # of the robots that it has, or had last
    passed: int = 0  # stages of its traces, laps included
    stages: int = 0  # that it has to pass to be done; 0 if it has no team or no end


@dataclass(frozen=True)
class HeldRobot:
    """One that may still carry something, and takes no job until a person sends `resume`."""

    robot: str
    job: str  # that it has left, or TASK
    reason: str


@dataclass(frozen=True)
class Violation:
    """The monitor has seen a job broken, which the robots' reports alone may leave in doubt."""

    fingerprint: str
    job: str  # or TASK
    reason: str


Request = Pause | Query | Propose | Commit
Reply = Paused | Answered | Vote | Committed
