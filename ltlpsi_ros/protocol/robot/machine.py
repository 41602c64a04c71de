"""A robot as a state machine: messages, changes and time in; effects out.

`Robot` hands each input to one of its parts, and then has them all do what has become due. Each
part alone writes its own fields.

    ChangeHandler  a change, from its arrival to its response
    Voter          a round: pause, vote and commit
    QueryHandler   options and bids
    Listener       beats and syncs
    Executive      following the plan that `Commitments` holds, by the moves of the `Mover`
    TrafficClient  on a map with capacities, asking for places and going where it is granted
    WindDown       the time between two jobs
    StatusSender   statuses and syncs
    Intents        what it shows people

Its states are in robot_states.py, and the kinds of change in change_kinds.py.
"""

import math
import time
from collections.abc import Callable, Mapping, Set

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.protocol.effects import Drive, Failure, RobotEffect, SavedState
from ltlpsi_ros.protocol.messages import (
    THE_ALLOCATOR,
    Beat,
    Commit,
    Committed,
    Pause,
    Paused,
    Propose,
    Query,
    Reply,
    Request,
    Sync,
    Vote,
)
from ltlpsi_ros.protocol.robot.admission import Arrival
from ltlpsi_ros.protocol.robot.change_handler import ChangeHandler
from ltlpsi_ros.protocol.robot.change_kinds import ChangeDispatcher
from ltlpsi_ros.protocol.robot.change_log import ChangeLog
from ltlpsi_ros.protocol.robot.changeover import Changeover
from ltlpsi_ros.protocol.robot.commitments import Commitments
from ltlpsi_ros.protocol.robot.executive import Executive
from ltlpsi_ros.protocol.robot.intents import Intents
from ltlpsi_ros.protocol.robot.lease import Lease, Link
from ltlpsi_ros.protocol.robot.listener import Listener
from ltlpsi_ros.protocol.robot.local_repair import LocalRepair
from ltlpsi_ros.protocol.robot.mover import Mover
from ltlpsi_ros.protocol.robot.outbox import Outbox
from ltlpsi_ros.protocol.robot.query_handler import QueryHandler
from ltlpsi_ros.protocol.robot.restoring import Restored
from ltlpsi_ros.protocol.robot.retries import Retries
from ltlpsi_ros.protocol.robot.robot_summary import RobotSummary
from ltlpsi_ros.protocol.robot.status_sender import StatusSender
from ltlpsi_ros.protocol.robot.traffic_client import TrafficClient
from ltlpsi_ros.protocol.robot.voter import Voter
from ltlpsi_ros.protocol.robot.wind_down import WindDown
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.traffic.messages import Grant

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
        position = position or {}
        self._restored = Restored(scenario, name, saved, position)
        model = self._restored.model
        saved = self._restored.saved
        self.name = name
        self.model = model
        self.notes = self._restored.notes  # on what it has kept of the saved state
        self._misfits = saved.misfits if saved else Change()
        self._preemptions = 0  # of its driver, in a row
        self._link: Link | None = None  # at its last step
        self._has_to_wind_down = False  # likewise

        self._outbox = Outbox()
        emit = self._outbox.emit
        self._log = ChangeLog(model, self._outbox, saved)
        emit(self._log.snapshot())
        model.place(position)

        self._mover = Mover(model, timing, emit)
        self._wind_down = WindDown(model, self._mover, saved)
        self._commitments = Commitments(model, self._mover, saved)
        self.executive = Executive(
            model, self._mover, self._commitments, self._wind_down, emit, saved
        )
        if self._restored.left_task:
            self._wind_down.leave(scenario.task_job.name, unfinished=True)
        self._traffic_client: TrafficClient | None = None
        if scenario.map.is_limited:
            self._traffic_client = TrafficClient(model, self.executive, self._wind_down, boot_id)

        self._lease = Lease(name, scenario.robots, timing)
        self._queries = QueryHandler(model, self._commitments, self._wind_down, emit, stopwatch)
        self._voter = Voter(
            model,
            self.executive,
            Changeover(model, self.executive, self._wind_down),
            self._queries,
            self._log,
            self._lease,
            emit,
            stopwatch,
            saved,
        )
        self._retries = Retries(model, timing.backoff, self._mover.start_timer)
        dispatcher = ChangeDispatcher(model, self._commitments, self._wind_down)
        self._changes = ChangeHandler(
            model,
            self._commitments,
            LocalRepair(model, self.executive, dispatcher, emit),
            self._voter,
            self._log,
            self._retries,
            self._lease,
            self._traffic_client,
            self._outbox,
            timing,
            stopwatch,
            saved,
            position,
        )
        self._listener = Listener(
            model, fingerprint, self.executive, self._voter, self._lease, emit
        )
        self._sender = StatusSender(
            name,
            fingerprint,
            boot_id,
            timing,
            self._lease,
            self._commitments.report(),
            self._voter.highest_epoch,
        )
        self._intents = Intents(model)

    @property
    def next_tick(self) -> float:
        expiry = self._lease.until if self._link and self._link.leased else math.inf
        return min(self._sender.next_tick, self._changes.next_tick, expiry)

    @property
    def wants_round(self) -> bool:
        """Whether it needs a decision before it can go on."""
        return (
            self._awaits_decision() or self.executive.needs_repair or self._changes.waits_for_commit
        )

    @property
    def is_quiet(self) -> bool:
        """Whether it has no change left to take or to have answered, and has wound down."""
        busy = self._changes.waits_for_place or self._retries.pending or self._has_to_wind_down
        return not (self.wants_round or busy)

    @property
    def mismatched(self) -> Set[str]:
        """The peers that were last heard with another scenario."""
        return self._listener.mismatched

    def tick(self, now: float) -> list[RobotEffect]:
        changes_wait = self._changes.waits_for_commit or self._changes.waits_for_place
        if changes_wait or self._link != self._lease.link(now):
            return self._step(now)
        return self._sender.repeat(now)

    def receive(self, now: float, message: Beat | Sync | Grant) -> list[RobotEffect]:
        match message:
            case Beat():
                if self._listener.accepts(THE_ALLOCATOR, message.fingerprint):
                    self._sender.hear_beat(message.number)
                    if not self._listener.hear_beat(now, message):
                        return self.tick(now)
            case Sync():
                if not self._listener.hear_sync(now, message):
                    return []
            case Grant():
                if self._traffic_client and self._traffic_client.places.hear(message):
                    self._changes.avoid(message.obstacles)
                else:
                    self._sender.hear_grant_again()
        return self._step(now)

    def serve(self, now: float, message: Request, fingerprint: str) -> list[RobotEffect]:
        """It yields exactly one reply, unless the allocator runs another scenario."""
        if self._listener.accepts(THE_ALLOCATOR, fingerprint):
            self._outbox.emit(self._reply_to(now, message))
        return self._step(now)

    def change(
        self, now: float, change: Change, for_all: bool = False, cause: str = ''
    ) -> list[RobotEffect]:
        """Take a change. One with a `cause` was detected by the system itself.

        A door that it closes is tried again. Whoever detects any other loss says when it is over.
        """
        self._changes.add(Arrival(change, for_all, cause))
        return self._step(now)

    def finished(
        self, now: float, number: int, error: str = '', failure: Failure = Failure.BLOCKED
    ) -> list[RobotEffect]:
        """A driver has made its transition, or says why it could not."""
        drive = self._mover.drive
        if drive and drive.number == number:
            if error:
                self._fail_drive(drive, error, failure)
            else:
                self._preemptions = 0
                self._retries.note_success(drive)
                self.executive.arrive()
        return self._step(now)

    def returned(self, now: float, number: int, error: str = '') -> list[RobotEffect]:
        """The driver of a cancelled move is back at its source, or `error` says why it is not."""
        drive = self._mover.end_cancelled(number)
        if drive is None:
            return []
        if error and drive.capability != MOTION and not self._commitments.plan.bindings:
            self._wind_down.note_lost_driver(drive.capability, error)
        return self._step(now)

    def note_store(self, now: float, trouble: str) -> list[RobotEffect]:
        """Why its state could not be stored, or nothing once it has been.

        A restart would forget what it does meanwhile, so it stops.
        """
        self._wind_down.note_store(trouble)
        if trouble:
            self.executive.stop()
        self._changes.note_unrecorded_change()
        return self._step(now)

    def wake(self, now: float, number: int) -> list[RobotEffect]:
        """A timer has run out: that of a dwell, of a second try, or of a driver."""
        self._mover.wake(number)
        self._changes.retry_after_timer(number)
        return self.finished(now, number, 'no answer in time')

    def _reply_to(self, now: float, request: Request) -> Reply:
        match request:
            case Pause():
                return self._pause(now, request)
            case Query():
                return self._queries.answer(request)
            case Propose():
                return self._vote(now, request)
            case Commit():
                return self._commit(request)

    def _pause(self, now: float, pause: Pause) -> Paused:
        self._changes.rejoin(now)
        proposal_withdrawn = self._voter.pause(pause)
        if proposal_withdrawn:
            self._changes.take_postponed()
        return self._voter.report(pause)

    def _vote(self, now: float, propose: Propose) -> Vote:
        decision = propose.decision
        self._changes.inherit_doors(decision)
        if self._voter.has_to_vote_on(propose) and self._commitments.plan.is_given_up_in(decision):
            self._changes.retry_at_once()  # if there is anything to try, it then votes against
        return self._voter.vote(now, propose, self._changes.waits_for_commit)

    def _commit(self, commit: Commit) -> Committed:
        self._changes.inherit_doors(commit.decision)
        state_lost = self._voter.commit(commit)
        if state_lost:
            self._changes.note_lost_state()
        return Committed(self.name, self._commitments.plan.decision.epoch)

    def _fail_drive(self, drive: Drive, error: str, failure: Failure) -> None:
        if failure is Failure.PREEMPTED:
            self._preemptions += 1
            if self._preemptions < _MOST_PREEMPTIONS:
                self.executive.repeat_drive()
                return
            failure = Failure.UNAVAILABLE
        else:
            self._preemptions = 0
        cause = f'its {drive.capability} driver: {error}'
        self._changes.lose(
            self._mover.loss(failure), cause, for_good=failure is Failure.UNSUPPORTED
        )

    def _awaits_decision(self) -> bool:
        if self._voter.in_round or self._log.open_tickets:
            return True
        return not self._listener.has_valid_plan()

    def _step(self, now: float) -> list[RobotEffect]:
        """Do what has become due, and hand over the effects with the state to save first."""
        self._changes.take_due(now)
        link = self._lease.link(now)
        self._link = link
        retrying = self._retries.pending
        self._work(link, retrying)
        self._tell(now, self._summarise(link, retrying))
        return self._outbox.hand_over(self._restored.to_store(self._saved_state()))

    def _work(self, link: Link, retrying: bool) -> None:
        if not link.leased:
            self.executive.stop_without_lease()
        may_move = link.leased and self._may_begin_moves()
        self._has_to_wind_down = False
        if not (self._commitments.plan.bindings or self._commitments.is_gaining_bindings):
            self._has_to_wind_down = self._wind_down.advance_as_spare(may_move, retrying)
        if self._has_to_wind_down:
            may_move = False
        if self._traffic_client:
            stuck_by_giving_way = self._traffic_client.advance(may_move)
            if stuck_by_giving_way:
                self._changes.note_stuck_by_giving_way()
        else:
            self.executive.advance(may_move)

    def _may_begin_moves(self) -> bool:
        """Whether it may start a move, leaving the lease aside."""
        if not self.model.present or self._changes.waits_for_place:
            return False  # it is not where its model has it
        return not (self._awaits_decision() or self._wind_down.store_error)

    def _tell(self, now: float, summary: RobotSummary) -> None:
        hold_up = self._traffic_client.hold_up() if self._traffic_client else None
        if intent := self._intents.news(summary, hold_up):
            self._outbox.emit(intent)
        self._outbox.emit(*self._sender.update(now, summary))
        if self._outbox.take_snapshot_turn():
            self._outbox.emit(self._log.snapshot())

    def _summarise(self, link: Link, retrying: bool) -> RobotSummary:
        executive = self.executive
        wind_down = self._wind_down
        traffic_client = self._traffic_client
        return RobotSummary(
            plan=self._commitments.plan,
            report=self._commitments.report(),
            present=self.model.present,
            states=self.model.states,
            move=self._mover.move,
            giving_way=executive.giving_way,
            needs_repair=executive.needs_repair,
            alarm=executive.alarm,
            round=self._voter.round,
            in_round=self._voter.in_round,
            wants_round=self.wants_round,
            changes=self._log.last_alteration,
            lost_allocator=link.lost_allocator,
            cut_off=not link.leased and self._lease.was_ever_granted,
            claim=traffic_client.claim(self._changes.joining) if traffic_client else None,
            retrying=retrying,
            loaded=wind_down.loaded,
            winding_down=wind_down.is_under_way(),
            held=wind_down.reason,
            store_error=wind_down.store_error,
            last_job=wind_down.last_job,
        )

    def _saved_state(self) -> SavedState:
        plan = self._commitments.plan
        return SavedState(
            history=self._log.history,
            suspension=self._log.suspension,
            misfits=self._misfits,
            pending=self._changes.pending(),
            states=self.model.origins,
            last_ticket=self._log.last_ticket,
            tickets=self._log.open_tickets,
            round=self._voter.round,
            highest_epoch=self._voter.highest_epoch,
            held=self._wind_down.held,
            last_job=self._wind_down.last_job,
            carried=self._wind_down.carried,
            task=self.model.scenario.task_job,
            report=self._commitments.report(),
            decision=plan.decision if plan.round else None,
            checkpoints=self._voter.checkpoints,
        )
