"""A robot as a state machine: messages, changes and time in; effects out.

It answers a change by itself where it can (Steps 1 and 2). Otherwise it keeps a ticket and asks
for a round, which its `Voter` handles.
"""

import math
import time
from collections.abc import Callable, Mapping

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.history import history
from ltlpsi_ros.model.job import TASK, Job
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.model.suspension import losses, unless_overruled
from ltlpsi_ros.protocol.effects import Failure, Rejection, RobotEffect, SavedState
from ltlpsi_ros.protocol.journal import Changed, Entry, Snapshot
from ltlpsi_ros.protocol.messages import (
    THE_ALLOCATOR,
    Beat,
    Commit,
    Committed,
    Decision,
    Pause,
    Propose,
    Query,
    Request,
    Response,
    Sync,
    Ticket,
    describe_mismatch,
)
from ltlpsi_ros.protocol.robot.admission import Admission
from ltlpsi_ros.protocol.robot.announcer import Announcer
from ltlpsi_ros.protocol.robot.executive import Executive
from ltlpsi_ros.protocol.robot.lease import Lease
from ltlpsi_ros.protocol.robot.resuming import Resumed
from ltlpsi_ros.protocol.robot.retries import Retries
from ltlpsi_ros.protocol.robot.traffic_client import TrafficClient
from ltlpsi_ros.protocol.robot.voter import Voter
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.traffic.messages import Grant

_LEAVE_WAITS = 3  # heartbeats: a robot that has voted to take a binding stays for the commit
_RESTARTED = 'it has restarted'
_ELSEWHERE = 'it does not begin in its start region'
_SNAPSHOT_PERIOD = 500  # entries; the journal keeps more for a monitor that starts late
_MOST_PREEMPTIONS = 5  # in a row, after which somebody else has evidently taken the hardware over


class Robot:
    """`now` is steady time. `boot_id` differs at each start; `saved` is its last saved state."""

    def __init__(
        self,
        scenario: Scenario,
        name: str,
        fingerprint: str,
        timing: Timing,
        boot_id: int,
        saved: SavedState | None = None,
        position: Mapping[str, str] | None = None,
        *,
        stopwatch: Callable[[], float] = time.perf_counter,
    ) -> None:
        self._resumed = resumed = Resumed(scenario, name, saved, position)
        self.name = name
        self.model = resumed.model
        saved = resumed.saved
        self.notes = resumed.notes  # on what it has kept of the saved state
        self._fingerprint = fingerprint
        self._timing = timing
        self._stopwatch = stopwatch
        self._task = Job.of(TASK, scenario.task)
        self._history = history(self.model)
        self._suspension = self.model.suspension()
        self._misfits = saved.misfits if saved else Change()
        self._effects: list[RobotEffect] = [self._snapshot(saved.tickets if saved else ())]
        self._entries = 0  # of the journal, since the last snapshot
        self.model.place(position or {})
        self.executive = Executive(self.model, timing, self._effects.append, saved)
        if resumed.left_task:
            self.executive.wind_down.leave(TASK, unfinished=True)
        self._lease = Lease(name, scenario.robots, timing)
        self._traffic_client = (
            TrafficClient(self.executive, boot_id) if scenario.map.is_limited else None
        )
        self._retries = Retries(self.model, timing.backoff, self.executive.mover.start_timer)
        for loss in losses(self.model, self._suspension):
            self._retries.note(loss, blind=bool(loss.capability))
        self._has_doors = self.name in self.executive.plan.decision.newcomers
        self._preemptions = 0
        self._winding_down = False
        self._announcer = Announcer(
            self.executive,
            self._lease,
            fingerprint,
            timing,
            boot_id,
            self._traffic_client,
            self._retries,
            saved.highest_epoch if saved else 0,
        )
        self._admission = Admission(self.executive, self._traffic_client, timing)
        if saved:
            self._admission.waiting += ((change, for_all, '') for change, for_all in saved.pending)
        self._last_ticket = saved.last_ticket if saved else 0
        self._voter = Voter(self.executive, self._lease, saved, self._effects.append, stopwatch)
        self._stored: SavedState | None = None
        self._rejoining = _RESTARTED if saved and saved.decision else _ELSEWHERE * bool(position)
        self._unlogged = dict(position or {})
        self._alarms: dict[str, int] = {}  # the round of the latest plan in which a peer raised one
        self._postponed: list[tuple[Change, bool, str]] = []
        self._postponed_until = math.inf
        self.mismatched: set[str] = set()  # the peers that were last heard with another scenario
        self._link: tuple[bool, bool] | None = (
            None  # leased and without the allocator, when it last acted
        )

    @property
    def next_tick(self) -> float:
        expiry = self._lease.until if self._link and self._link[0] else math.inf
        return min(
            self._announcer.next_tick, self._postponed_until, self._admission.deadline, expiry
        )

    @property
    def wants_round(self) -> bool:
        """Whether it needs a decision before it can go on."""
        return self._paused or self.executive.needs_repair or bool(self._postponed)

    @property
    def is_quiet(self) -> bool:
        """Whether it has no change left to take or to have answered, and has wound down."""
        busy = self._admission.waiting or self._retries.pending or self._winding_down
        return not (self.wants_round or busy)

    def tick(self, now: float) -> list[RobotEffect]:
        if self._link == self._link_at(now) and not (self._postponed or self._admission.waiting):
            return self._announcer.repeat(now)
        return self._step(now)

    def receive(self, now: float, message: Beat | Sync | Grant) -> list[RobotEffect]:
        match message:
            case Beat():
                if not self._hear_beat(now, message):
                    return self.tick(now)
            case Sync():
                if not self._hear_sync(now, message):
                    return []
            case Grant():
                self._hear_grant(message)
        return self._step(now)

    def serve(self, now: float, message: Request, fingerprint: str) -> list[RobotEffect]:
        """It yields exactly one reply, unless the allocator runs another scenario."""
        if self._is_mismatched(THE_ALLOCATOR, fingerprint):
            return self._step(now)
        voter = self._voter
        if isinstance(message, Propose | Commit):
            self._inherit_doors(message.decision)
        match message:
            case Pause():
                self._rejoin(now)
                if voter.open_round(message):
                    self._catch_up()
                self._effects.append(voter.report(message))
            case Query():
                self._effects.append(voter.answer(message))
            case Propose():
                if voter.is_open(message) and self.executive.plan.is_given_up_in(message.decision):
                    for change in self._retries.take_urgent():  # so it votes against
                        self._apply_change(change, cause='nothing else works, so it tries again')
                self._effects.append(voter.vote(now, message, bool(self._postponed)))
            case Commit():
                if voter.commit(message):
                    self._rejoining = _RESTARTED
                self._effects.append(Committed(self.name, self.executive.plan.decision.epoch))
        return self._step(now)

    def change(
        self, now: float, change: Change, for_all: bool = False, cause: str = ''
    ) -> list[RobotEffect]:
        """Take a change. One with a `cause` was detected by the system itself.

        A door that it closes is tried again. Whoever detects any other loss says when it is over.
        """
        self._admission.waiting.append((change, for_all, cause))
        return self._step(now)

    def finished(
        self, now: float, number: int, error: str = '', failure: Failure = Failure.BLOCKED
    ) -> list[RobotEffect]:
        """A driver has made its transition, or says why it could not."""
        mover = self.executive.mover
        if mover.drive and mover.drive.number == number:
            preempted = bool(error) and failure is Failure.PREEMPTED
            self._preemptions = (self._preemptions + 1) * preempted
            if not error:
                self._retries.note_success(mover.drive)
                self.executive.arrive()
            elif preempted and self._preemptions < _MOST_PREEMPTIONS:
                self.executive.repeat_drive()
            else:
                change = mover.loss(Failure.UNAVAILABLE if preempted else failure)
                self._apply_change(change, cause=f'its {mover.drive.capability} driver: {error}')
                for loss in losses(self.model, change):
                    if failure is Failure.UNSUPPORTED:
                        self._retries.give_up(loss)
                    else:
                        self._retries.note(loss)
        return self._step(now)

    def returned(self, now: float, number: int, error: str = '') -> list[RobotEffect]:
        """The driver of a cancelled move is back at its source, or `error` says why it is not."""
        executive = self.executive
        drive = executive.mover.cancelled.pop(number, None)
        if drive and error and drive.capability != MOTION and not executive.plan.bindings:
            executive.wind_down.note_lost_driver(drive.capability, error)
        return self._step(now) if drive else []

    def note_store(self, now: float, trouble: str) -> list[RobotEffect]:
        """Why its state could not be stored, or nothing once it has been.

        A restart would forget what it does meanwhile, so it stops.
        """
        self.executive.wind_down.unstored = trouble
        if trouble:
            self.executive.stop()
        self._note_unlogged_change()
        return self._step(now)

    def wake(self, now: float, number: int) -> list[RobotEffect]:
        self.executive.mover.wake(number)
        if change := self._retries.wake(number):
            self._apply_change(change, cause='it is time to try again')
        return self.finished(now, number, 'no answer in time')

    @property
    def _paused(self) -> bool:
        voter = self._voter
        plan = self.executive.plan
        alarms = (
            raised for peer, raised in self._alarms.items() if peer in plan.subteam.assignment
        )
        return bool(voter.in_round or voter.tickets or max(alarms, default=0) >= plan.round)

    def _step(self, now: float) -> list[RobotEffect]:
        """Do what has become due, and hand over the effects with the state to save first."""
        executive = self.executive
        voter = self._voter
        traffic_client = self._traffic_client
        for each in self._admission.take(now):
            self._take_change(now, *each)
        self._rejoin(now)
        if self._postponed and (now >= self._postponed_until or not executive.proposal):
            self._catch_up()
        leased, _ = self._link = self._link_at(now)
        if not leased:
            executive.stop_without_lease()
        placed = self.model.present and not self._admission.waiting  # or it is not where it thinks
        free = leased and placed and not (self._paused or executive.wind_down.unstored)
        self._winding_down = executive.advance_winding_down(free, self._retries.pending)
        (traffic_client or executive).advance(free and not self._winding_down)
        if traffic_client and traffic_client.disturbance:
            voter.add_ticket(self._log(Change(), traffic_client.disturbance))
            traffic_client.disturbance = ''
        self._effects += self._announcer.announce(
            now, voter.round, voter.in_round, self.wants_round, voter.changes
        )
        self._entries += sum(isinstance(effect, Entry) for effect in self._effects)
        if self._entries >= _SNAPSHOT_PERIOD:
            self._entries = 0
            self._effects.append(self._snapshot(voter.tickets))
        saved = self._resumed.to_store(self._saved_state())
        effects: list[RobotEffect] = [saved] * (saved != self._stored)
        effects += self._effects
        self._effects.clear()
        self._stored = saved
        return effects

    def _saved_state(self) -> SavedState:
        executive = self.executive
        voter = self._voter
        wind_down = self.executive.wind_down
        waiting = (*self._postponed, *self._admission.waiting)
        return SavedState(
            history=self._history,
            suspension=self._suspension,
            misfits=self._misfits,
            pending=tuple((change, for_all) for change, for_all, cause in waiting if not cause),
            states=self.model.origins,
            last_ticket=self._last_ticket,
            tickets=voter.tickets,
            round=voter.round,
            highest_epoch=voter.highest_epoch,
            held=wind_down.held,
            last_job=wind_down.last_job,
            carried=wind_down.carried,
            task=self._task,
            report=executive.report(),
            decision=executive.plan.decision if executive.plan.round else None,
            checkpoints=voter.checkpoints,
        )

    def _snapshot(self, tickets: tuple[Ticket, ...]) -> Snapshot:
        return Snapshot(self.name, self._history, self._suspension, self.model.origins, tickets)

    def _inherit_doors(self, decision: Decision) -> None:
        """A door that is closed for the whole team is closed for a robot that is added to it."""
        if self.name not in decision.newcomers or self._has_doors:
            return
        self._has_doors = True
        if decision.doors and decision.doors != Change():
            self._apply_change(decision.doors, for_all=True)

    def _take_change(self, now: float, change: Change, for_all: bool, cause: str) -> None:
        proposal = self.executive.proposal
        gaining = proposal and not proposal.bindings <= self.executive.plan.bindings
        if self._postponed or (change.leave and gaining):
            self._postponed.append((change, for_all, cause))
            deadline = now + _LEAVE_WAITS * self._timing.heartbeat
            self._postponed_until = min(self._postponed_until, deadline)
        else:
            self._rejoin(now)
            self._apply_news(change, for_all, cause)

    def _catch_up(self) -> None:
        postponed = self._postponed
        self._postponed = []
        self._postponed_until = math.inf
        for each in postponed:
            self._apply_news(*each)

    def _apply_news(self, change: Change, for_all: bool, cause: str) -> None:
        if not cause:
            self._apply_change(change, for_all)
        elif (change := unless_overruled(self.model, change)) != Change():
            self._apply_change(change, cause=cause)
            for loss in losses(self.model, change):
                self._retries.note(loss, blind=bool(loss.hops))

    def _link_at(self, now: float) -> tuple[bool, bool]:
        return now < self._lease.until, self._lease.lost_allocator(now)

    def _rejoin(self, now: float) -> None:
        if cause := self._rejoining:
            self._rejoining = ''
            position = self._unlogged
            self._unlogged = {}
            self._lease.forgot(now)
            if self.model.present:
                change = Change(join=True, position=self.model.states)
                self._voter.add_ticket(self._log(change, cause))
            elif position:
                self._apply_change(Change(position=position), cause=cause)

    def _log(self, change: Change, cause: str, at: int | None = None) -> Ticket:
        self._last_ticket += 1
        ticket = Ticket(self.name, self._last_ticket)
        at = len(self._effects) if at is None else at
        self._effects.insert(at, Changed(ticket, change, bool(cause), cause))
        return ticket

    def _apply_change(self, change: Change, for_all: bool = False, cause: str = '') -> None:
        executive = self.executive
        voter = self._voter
        began = self._stopwatch()
        at = len(self._effects)
        try:
            own = self.model.applicable(change) if for_all else change
            outcome = executive.apply_change(own, detected=bool(cause))
        except InputError as error:
            self._effects.append(Rejection(self.name, str(error)))
            return
        spent = 1000 * (self._stopwatch() - began)
        ticket = self._log(change, cause, at)
        if outcome or self._suspension != Change():  # a user may have made a detected loss final
            self._history, self._suspension = history(self.model), self.model.suspension()
        if outcome:
            voter.invalidate(ticket)
            if self._traffic_client and not _only_resumes(change):
                self._traffic_client.note_change()
        holding = executive.plan.job_holds  # this change may be what such a group needs
        if outcome and (
            outcome == 'needs_repair' or holding or executive.proposal or voter.tickets
        ):
            voter.add_ticket(ticket, outcome == 'replanned', spent)
        else:
            replanned = (self.name,) * (outcome == 'replanned')
            self._effects.append(Response(ticket, outcome or 'stored', '', (), replanned, spent))

    def _is_mismatched(self, peer: str, fingerprint: str) -> bool:
        if fingerprint == self._fingerprint:
            self.mismatched.discard(peer)
            return False
        if peer not in self.mismatched:
            self.mismatched.add(peer)
            self._effects.append(Rejection(self.name, describe_mismatch(peer, self.name)))
        return True

    def _hear_grant(self, grant: Grant) -> None:
        """An obstacle is logged as a change only if it needs a decision."""
        executive = self.executive
        voter = self._voter
        if not (self._traffic_client and self._traffic_client.places.hear(grant)):
            self._announcer.hear_grant_again()
        elif grant.obstacles != (known := executive.planners.obstacles):
            began = self._stopwatch()
            if executive.avoid(grant.obstacles):
                new = [each for each in grant.obstacles if each not in known] or grant.obstacles
                cause = '; '.join(dict.fromkeys(each.reason for each in new))
                voter.add_ticket(
                    self._log(Change(), cause), spent=1000 * (self._stopwatch() - began)
                )
            self._note_unlogged_change()

    def _note_unlogged_change(self) -> None:
        """What it can do is different now, so a search that has failed is worth another."""
        self._last_ticket += 1
        self._voter.invalidate(Ticket(self.name, self._last_ticket))

    def _hear_beat(self, now: float, beat: Beat) -> bool:
        """Say whether it was news, apart from the lease."""
        if self._is_mismatched(THE_ALLOCATOR, beat.fingerprint):
            return True
        self._lease.hear_beat(now, beat)
        self._announcer.hear_beat(beat.number)
        plan = self.executive.plan
        place = plan.decision.subteam_index.get(self.name, len(beat.checkpoints))
        if beat.epoch != plan.decision.epoch or place >= min(
            len(beat.checkpoints), len(beat.passed)
        ):
            return False
        news = self._voter.hear_checkpoint(beat.checkpoints[place])
        if beat.checkpoints[place].round == plan.round and beat.passed[place] > plan.barrier.passed:
            plan.announce(beat.passed[place])
            return True
        return news

    def _hear_sync(self, now: float, sync: Sync) -> bool:
        """Say whether it was news. In a large team most are not."""
        if sync.robot == self.name or sync.robot not in self.model.scenario.robots:
            return False
        if self._is_mismatched(sync.robot, sync.fingerprint):
            return True
        plan = self.executive.plan
        proposal = self.executive.proposal
        teammate = sync.robot in plan.subteam.assignment
        if sync.alarm and sync.round >= plan.round:
            self._alarms[sync.robot] = max(self._alarms.get(sync.robot, 0), sync.round)
            if teammate or (proposal and sync.robot in proposal.subteam.assignment):
                self.executive.on_alarm()
        known = plan.decision.rounds[sync.robot]
        current = sync.round == known or (
            sync.round > known and sync.robot not in plan.decision.lost
        )
        if sync.lost_allocator and current:
            self._lease.hear_peer(now, sync, grant=not self._voter.in_round)
        if not teammate or sync.round != plan.round:
            return sync.alarm or sync.lost_allocator
        return (
            plan.barrier.hear(sync.robot, sync.reached, sync.passed)
            or sync.alarm
            or sync.lost_allocator
        )


def _only_resumes(change: Change) -> bool:
    """That opens no way. To try each hopeless goal again would only have the next robot held."""
    return MOTION not in change.position and change == Change(position=change.position, resume=True)
