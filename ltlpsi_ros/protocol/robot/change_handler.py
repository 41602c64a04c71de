"""A change's way through a robot, from its arrival to its response.

1. `add` queues it, and `take_due` lets it through once it need not wait (admission.py).
2. `_apply` passes it to `LocalRepair`. That has it dispatched by its kind (change_kinds.py), takes
   the paper's Steps 1 and 2, and returns an `Outcome`.
3. The `ChangeLog` gives it a ticket, and the `Voter` learns that the robot is not as it said.
4. `_respond` answers the ticket, or leaves it open. An open ticket asks for a round.

Whatever else has to be answered like a change comes in here too: a driver's failure, a second try,
a restart and an obstacle.
"""

from collections.abc import Callable, Mapping

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.suspension import losses, unless_overruled
from ltlpsi_ros.planning.area import Obstacle
from ltlpsi_ros.protocol.effects import Rejection, SavedState
from ltlpsi_ros.protocol.messages import Decision, Response, Ticket
from ltlpsi_ros.protocol.robot.admission import Admission, Arrival, Postponement
from ltlpsi_ros.protocol.robot.change_kinds import may_open_a_way
from ltlpsi_ros.protocol.robot.change_log import ChangeLog
from ltlpsi_ros.protocol.robot.commitments import Commitments
from ltlpsi_ros.protocol.robot.lease import Lease
from ltlpsi_ros.protocol.robot.local_repair import LocalRepair, Outcome
from ltlpsi_ros.protocol.robot.outbox import Outbox
from ltlpsi_ros.protocol.robot.retries import Retries
from ltlpsi_ros.protocol.robot.traffic_client import TrafficClient
from ltlpsi_ros.protocol.robot.voter import Voter
from ltlpsi_ros.protocol.timing import Timing

_RESTARTED = 'it has restarted'
_ELSEWHERE = 'it does not begin in its start region'


class ChangeHandler:
    """Owns the changes that wait. `position` is where the robot was found when it started."""

    def __init__(
        self,
        model: RobotModel,
        commitments: Commitments,
        repair: LocalRepair,
        voter: Voter,
        log: ChangeLog,
        retries: Retries,
        lease: Lease,
        traffic_client: TrafficClient | None,
        outbox: Outbox,
        timing: Timing,
        stopwatch: Callable[[], float],
        saved: SavedState | None,
        position: Mapping[str, str],
    ) -> None:
        self._model = model
        self._commitments = commitments
        self._repair = repair
        self._voter = voter
        self._log = log
        self._retries = retries
        self._lease = lease
        self._traffic_client = traffic_client
        self._outbox = outbox
        self._stopwatch = stopwatch
        self._admission = Admission(
            model, traffic_client.places if traffic_client else None, timing
        )
        self._postponement = Postponement(timing)
        self._has_doors = model.name in commitments.plan.decision.newcomers
        self._found_at = dict(position)  # until that is in the journal
        self._rejoining = ''  # why it has yet to tell the team where it is
        if saved and saved.decision:
            self._rejoining = _RESTARTED
        elif position:
            self._rejoining = _ELSEWHERE
        if saved:
            for change, for_all in saved.pending:
                self.add(Arrival(change, for_all))
        for loss in losses(model, log.suspension):
            retries.note(loss, may_restore=bool(loss.capability))

    @property
    def next_tick(self) -> float:
        return min(self._postponement.deadline, self._admission.deadline)

    @property
    def waits_for_place(self) -> bool:
        return bool(self._admission.waiting)

    @property
    def waits_for_commit(self) -> bool:
        return bool(self._postponement.waiting)

    @property
    def joining(self) -> str:
        """The region in which the robot waits to appear."""
        return self._admission.joining

    def pending(self) -> tuple[tuple[Change, bool], ...]:
        """Those to store, as in `SavedState`. A detected one would be detected again."""
        waiting = (*self._postponement.waiting, *self._admission.waiting)
        return tuple((change, for_all) for change, for_all, cause in waiting if not cause)

    # Changes from outside

    def add(self, arrival: Arrival) -> None:
        self._admission.add(arrival)

    def take_due(self, now: float) -> None:
        commitments = self._commitments
        postponement = self._postponement
        for arrival in self._admission.take(now, bool(commitments.plan.bindings)):
            if postponement.applies_to(arrival.change, commitments.is_gaining_bindings):
                postponement.add(now, arrival)
            else:
                self.rejoin(now)
                self._take(arrival)
        self.rejoin(now)
        if postponement.waiting and (now >= postponement.deadline or not commitments.proposal):
            self.take_postponed()

    def take_postponed(self) -> None:
        for arrival in self._postponement.take_all():
            self._take(arrival)

    # Changes that the robot makes or finds itself

    def lose(self, change: Change, cause: str, for_good: bool) -> None:
        """Take out what a driver could not do."""
        self._apply(change, cause=cause)
        for loss in losses(self._model, change):
            if for_good:
                self._retries.give_up(loss)
            else:
                self._retries.note(loss)

    def retry_after_timer(self, number: int) -> None:
        if change := self._retries.wake(number):
            self._apply(change, cause='it is time to try again')

    def retry_at_once(self) -> None:
        for change in self._retries.take_urgent():
            self._apply(change, cause='nothing else works, so it tries again')

    def inherit_doors(self, decision: Decision) -> None:
        """A door that is closed for the whole team is closed for a robot that is added to it."""
        if self._model.name not in decision.newcomers or self._has_doors:
            return
        self._has_doors = True
        if decision.doors and decision.doors != Change():
            self._apply(decision.doors, for_all=True)

    def note_lost_state(self) -> None:
        """It turns out to have restarted without its saved state."""
        self._rejoining = _RESTARTED

    def rejoin(self, now: float) -> None:
        """Tell the team where it is, if it has yet to since it started."""
        cause = self._rejoining
        if not cause:
            return
        position = self._found_at
        self._rejoining = ''
        self._found_at = {}
        self._lease.note_restart(now)
        if self._model.present:
            self._ask_for_round(Change(join=True, position=self._model.states), cause)
        elif position:
            self._apply(Change(position=position), cause=cause)

    def avoid(self, obstacles: tuple[Obstacle, ...]) -> None:
        """An obstacle is recorded as a change only if it needs a decision."""
        known = self._commitments.planners.obstacles
        if obstacles == known:
            return
        began = self._stopwatch()
        if self._repair.avoid(obstacles):
            new = [obstacle for obstacle in obstacles if obstacle not in known] or obstacles
            cause = '; '.join(dict.fromkeys(obstacle.reason for obstacle in new))
            self._ask_for_round(Change(), cause, 1000 * (self._stopwatch() - began))
        self.note_unrecorded_change()

    def note_stuck_by_giving_way(self) -> None:
        self._ask_for_round(Change(), 'it has had to give way')

    def note_unrecorded_change(self) -> None:
        """What the robot can do has changed, so a search that has failed is worth another."""
        self._log.note_unrecorded_alteration()
        self._voter.note_change()

    def _take(self, arrival: Arrival) -> None:
        if not arrival.cause:
            self._apply(arrival.change, arrival.for_all)
            return
        change = unless_overruled(self._model, arrival.change)
        if change != Change():
            self._apply(change, cause=arrival.cause)
            for loss in losses(self._model, change):
                self._retries.note(loss, may_restore=bool(loss.hops))

    def _apply(self, change: Change, for_all: bool = False, cause: str = '') -> None:
        began = self._stopwatch()
        before_effects = self._outbox.end
        try:
            own = self._model.applicable(change) if for_all else change
            outcome = self._repair.apply(own, detected=bool(cause))
        except InputError as error:
            self._outbox.emit(Rejection(self._model.name, str(error)))
            return
        compute_ms = 1000 * (self._stopwatch() - began)
        ticket = self._log.record(change, cause, before_effects)
        if outcome is not Outcome.UNALTERED:
            self._note_alteration(change, ticket)
        elif self._log.suspension != Change():
            self._log.update_history()  # a user may have made a detected loss final
        self._respond(ticket, outcome, compute_ms)

    def _note_alteration(self, change: Change, ticket: Ticket) -> None:
        self._log.update_history()
        self._log.note_alteration(ticket)
        self._voter.note_change()
        if self._traffic_client and may_open_a_way(change):
            self._traffic_client.note_change()

    def _respond(self, ticket: Ticket, outcome: Outcome, compute_ms: float) -> None:
        replanned = outcome is Outcome.REPLANNED
        if self._is_for_a_round(outcome):
            self._log.keep_open(ticket, replanned, compute_ms)
        elif replanned:
            robots = (self._model.name,)
            self._outbox.emit(
                Response(ticket, 'replanned', replanned=robots, compute_ms=compute_ms)
            )
        else:
            self._outbox.emit(Response(ticket, 'stored', compute_ms=compute_ms))

    def _is_for_a_round(self, outcome: Outcome) -> bool:
        if outcome is Outcome.UNALTERED:
            return False
        if outcome is Outcome.NEEDS_REPAIR:
            return True
        round_is_due = bool(self._commitments.proposal or self._log.open_tickets)
        # The change may be just what a group without a team needs.
        return round_is_due or self._commitments.plan.job_holds

    def _ask_for_round(self, change: Change, cause: str, compute_ms: float = 0.0) -> None:
        """Record a change that there is no need to apply, and leave its ticket open."""
        self._log.keep_open(self._log.record(change, cause), compute_ms=compute_ms)
