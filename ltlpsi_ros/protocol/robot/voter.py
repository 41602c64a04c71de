"""A robot's side of a round: it reports, gives its options, votes and adopts the decision.

A robot starts no move between a round's pause and its commit, so what it voted for still holds
when any robot puts the decision in force.
"""

from collections.abc import Callable

from ltlpsi_ros.planning.product.option_finder import OptionFinder
from ltlpsi_ros.protocol.effects import RobotEffect, SavedState
from ltlpsi_ros.protocol.journal import Adopted
from ltlpsi_ros.protocol.messages import (
    LIVES,
    Answered,
    Commit,
    Pause,
    Paused,
    Propose,
    Query,
    Ticket,
    Vote,
)
from ltlpsi_ros.protocol.robot.executive import Executive
from ltlpsi_ros.protocol.robot.lease import Lease


class Voter:
    def __init__(
        self,
        executive: Executive,
        lease: Lease,
        saved: SavedState | None,
        emit: Callable[[RobotEffect], None],
        stopwatch: Callable[[], float],
    ) -> None:
        self._executive, self._name, self._lease = executive, executive.model.name, lease
        self._emit, self._stopwatch = emit, stopwatch
        self.tickets = saved.tickets if saved else ()
        self.round = saved.round if saved else 0
        self.highest_epoch = saved.highest_epoch if saved else 0
        self.checkpoint = saved.checkpoint if saved else None
        self._stale = True  # a change has come since this round's pause
        self._replanned, self._spent = False, 0.0  # for the open tickets
        self._finder: tuple[object, OptionFinder] | None = None
        self._reply: Answered | Vote | None = None  # the last, in case it is asked again

    @property
    def epoch(self) -> int:
        return self._executive.plan.decision.epoch

    @property
    def in_round(self) -> bool:
        return self.round != self._executive.plan.decision.round

    def invalidate(self) -> None:
        """The robot's model has changed, so what it has said in this round no longer holds."""
        self._finder, self._stale = None, True

    def add_ticket(self, ticket: Ticket, replanned: bool = False, spent: float = 0.0) -> None:
        self.tickets += (ticket,)
        self._replanned |= replanned
        self._spent += spent

    def open_round(self, pause: Pause) -> bool:
        """Say whether this withdraws a proposal that the robot had voted for."""
        executive = self._executive
        if pause.round > self.round:
            self.round, self._stale, self._reply = pause.round, False, None
            executive.stop_leap()
            voted = executive.proposal.decision if executive.proposal else None
            if voted and voted.round % LIVES == pause.round % LIVES and pause.epoch < voted.epoch:
                executive.proposal = None  # its own allocator has moved on without it
                return True
        return False

    def report(self, pause: Pause) -> Paused:
        executive, news = self._executive, self.epoch > pause.epoch
        return Paused(
            self._name,
            self.round,
            executive.model.present,
            executive.troubled or executive.plan.behaviour is None,
            executive.mover.move is not None,
            executive.report(),
            executive.unsteady(),
            self.tickets,
            self.highest_epoch,
            executive.plan.decision if news else None,
            self.checkpoint if news else None,
            self._spent,
        )

    def answer(self, query: Query) -> Answered:
        last = self._reply
        if isinstance(last, Answered) and (last.round, last.number) == (query.round, query.number):
            return last
        if query.round != self.round:
            return Answered(self._name, self.round, query.number, (), 0.0)
        began, executive, plan = self._stopwatch(), self._executive, self._executive.plan
        starts = executive.starts()
        wanted = plan.bindings if plan.decision.started else executive.model.spec.prefer
        if self._finder is None or self._finder[0] != (starts, wanted):
            self._finder = (starts, wanted), OptionFinder(executive.planner, starts, wanted)
        answers = self._finder[1].answer(query.question)
        spent = 1000 * (self._stopwatch() - began)
        self._reply = Answered(self._name, self.round, query.number, answers, spent)
        return self._reply

    def vote(self, now: float, propose: Propose, changes_wait: bool) -> Vote:
        decision, began = propose.decision, self._stopwatch()
        if propose.round != self.round or not self.in_round:
            return Vote(self._name, self.round, False, False, 0.0)
        if not isinstance(self._reply, Vote):
            self.highest_epoch = max(self.highest_epoch, decision.epoch)
            newly_lost = decision.lost - self._executive.plan.decision.lost
            willing = not (self._stale or changes_wait) and self._lease.may_replace(now, newly_lost)
            prepared = self._executive.prepare(decision) if willing else None
            replanned, spent = bool(prepared or self._replanned), 1000 * (self._stopwatch() - began)
            self._reply = Vote(self._name, self.round, prepared is not None, replanned, spent)
        return self._reply

    def commit(self, commit: Commit) -> bool:
        """Adopt the decision if it is new. Say whether it shows that the robot's state was lost."""
        new, old = commit.decision, self._executive.plan.decision
        if commit.round < self.round or (new.epoch, new.round) <= (old.epoch, old.round):
            return False
        took_part = self._name not in new.lost or bool(new.assignment[self._name])
        state_lost = took_part and not self.highest_epoch
        self._emit(Adopted(self._name, new))
        self.round, self.highest_epoch = commit.round, max(self.highest_epoch, new.epoch)
        self.checkpoint, self._finder = commit.checkpoint, None
        self.tickets = tuple(each for each in self.tickets if each not in new.tickets)
        if not self.tickets:
            self._replanned, self._spent = False, 0.0
        self._executive.adopt(new)
        if state_lost:
            self._executive.forget_history(commit.checkpoint.versions.get(self._name, 0))
        return state_lost
