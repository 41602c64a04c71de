"""A robot's side of a round: it reports, gives its options, votes and adopts the decision.

A robot starts no move between its vote and the commit, so what it voted for still holds when any
robot puts the decision in force. From the pause to the vote, it only gets ready to join a job.
"""

import traceback
from collections.abc import Callable
from dataclasses import replace

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.job import TASK, Job
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.planning.options import Answer
from ltlpsi_ros.planning.product.bidder import no_bids
from ltlpsi_ros.planning.product.option_finder import OptionFinder
from ltlpsi_ros.protocol.effects import RobotEffect, RoundFailed, SavedState
from ltlpsi_ros.protocol.journal import Adopted
from ltlpsi_ros.protocol.messages import (
    BOOT_IDS,
    Answered,
    Checkpoint,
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
        self._executive = executive
        self._name = executive.model.name
        self._lease = lease
        self._emit = emit
        self._stopwatch = stopwatch
        self.tickets = saved.tickets if saved else ()
        self.round = saved.round if saved else 0
        self.highest_epoch = saved.highest_epoch if saved else 0
        self.checkpoints = saved.checkpoints if saved else ()
        self.changes = saved.last_ticket if saved else 0  # the ticket of the last that altered it
        self._stale = True  # a change has come since this round's pause
        self._replanned, self._spent = False, 0.0  # for the open tickets
        self._finders: dict[Task, tuple[object, OptionFinder]] = {}
        self._answered: Answered | None = None  # the last, in case it is asked again
        self._vote: Vote | None = None  # likewise

    @property
    def in_round(self) -> bool:
        return self.round != self._executive.plan.round

    def invalidate(self, ticket: Ticket) -> None:
        """The robot's model has changed, so what it has said in this round no longer holds."""
        self._finders = {}
        self._stale = True
        self.changes = ticket.number

    def add_ticket(self, ticket: Ticket, replanned: bool = False, spent: float = 0.0) -> None:
        self.tickets += (ticket,)
        self._replanned |= replanned
        self._spent += spent

    def open_round(self, pause: Pause) -> bool:
        """Say whether this withdraws a proposal that the robot had voted for."""
        executive = self._executive
        if pause.round > self.round:
            self.round = pause.round
            self._stale = False
            self._vote = None
            executive.stop_leap()
            voted = executive.proposal.round if executive.proposal else 0
            if pause.decided < voted and voted % BOOT_IDS == pause.round % BOOT_IDS:
                executive.proposal = None  # its own allocator has moved on without it
                return True
        return False

    def report(self, pause: Pause) -> Paused:
        executive = self._executive
        news = executive.plan.decision.recency > pause.recency
        return Paused(
            self._name,
            self.round,
            executive.model.present,
            executive.needs_repair or executive.plan.behaviour is None,
            executive.mover.move is not None,
            executive.report(),
            executive.may_change(),
            self.tickets,
            self.highest_epoch,
            executive.plan.decision if news else None,
            self.checkpoints if news else (),
            self.changes,
            self._spent,
        )

    def answer(self, query: Query) -> Answered:
        """Another subteam's round may ask too. The robot then goes on as it was."""
        last = self._answered
        if last and (last.round, last.number) == (query.round, query.number):
            return last
        began = self._stopwatch()
        try:
            answered = self._answer(query)
        except Exception:  # it has altered nothing, so one bad job need not end the robot
            self._finders = {}
            self._emit(RoundFailed(query.job.name if query.job else TASK, traceback.format_exc()))
            answered = self._refusal(query, f"{self._name}'s planner has failed; see its log")
        self._answered = replace(answered, compute_ms=1000 * (self._stopwatch() - began))
        return self._answered

    def _answer(self, query: Query) -> Answered:
        executive = self._executive
        question = query.question
        if not executive.plan.bindings and (objection := executive.wind_down.objection()):
            return self._refusal(query, objection)
        answers: tuple[Answer, ...] = ()
        if question.traces:
            answers = self._finder(query.job, question.switching).answer(question)
        planners = executive.planners
        bids = tuple(bid for formula in query.bid_on for bid in planners.bidder.bids(formula))
        lengths = tuple(planners.bidder.length(formula) for formula in query.bid_on)
        return Answered(self._name, query.round, query.number, answers, 0.0, bids, lengths)

    def _refusal(self, query: Query, reason: str) -> Answered:
        answers = (Answer((), obstacle=reason),) * len(query.question.traces)
        bids = tuple(bid for formula in query.bid_on for bid in no_bids(formula))
        return Answered(self._name, query.round, query.number, answers, 0.0, bids)

    def _finder(self, job: Job | None, switching: bool) -> OptionFinder:
        executive = self._executive
        plan = self._executive.plan
        name, task = (job.name, job.task) if job else (TASK, executive.model.scenario.task)
        wanted = plan.bindings if plan.job == name else NO_BINDINGS
        if not (job or plan.decision.started(TASK)):
            wanted = executive.model.spec.prefer
        is_member = plan.bindings and plan.job == name
        starts = executive.starts() if is_member else executive.joining_starts(switching)
        known = self._finders.pop(task, None)
        planner = executive.planners.of(task, name)
        if known is None or known[0] != (starts, wanted, planner):
            known = (starts, wanted, planner), OptionFinder(planner, starts, wanted)
        if len(self._finders) >= budgets.CACHED_PLANNERS:
            del self._finders[next(iter(self._finders))]
        self._finders[task] = known
        return known[1]

    def is_open(self, propose: Propose) -> bool:
        """Whether the robot has yet to vote on it."""
        return propose.round == self.round and self.in_round and self._vote is None

    def vote(self, now: float, propose: Propose, changes_wait: bool) -> Vote:
        decision = propose.decision
        began = self._stopwatch()
        if propose.round != self.round or not self.in_round:
            return Vote(self._name, self.round, False, False, 0.0)
        if self._vote is None:
            self.highest_epoch = max(self.highest_epoch, decision.epoch)
            known = self._executive.plan.decision
            replaced = (
                robot
                for robot in decision.lost
                if robot not in known.lost or known.assignment[robot] != decision.assignment[robot]
            )
            willing = not (self._stale or changes_wait) and self._lease.may_replace(now, replaced)
            if willing and not self._executive.get_ready(decision):
                return Vote(self._name, self.round, False, False, 0.0, preparing=True)
            prepared = self._executive.prepare(decision) if willing else None
            replanned = bool(prepared or self._replanned)
            spent = 1000 * (self._stopwatch() - began)
            self._vote = Vote(self._name, self.round, prepared is not None, replanned, spent)
        return self._vote

    def commit(self, commit: Commit) -> bool:
        """Take the decision if it is new. Say whether it shows that the robot's state was lost."""
        new = commit.decision
        plan = self._executive.plan
        superseded = commit.round < self.round and commit.round % BOOT_IDS != self.round % BOOT_IDS
        if superseded or new.recency <= plan.decision.recency:
            return False
        self._emit(Adopted(self._name, new))
        unknowing = not self.highest_epoch
        self.highest_epoch = max(self.highest_epoch, new.epoch)
        own = self.checkpoint
        self.checkpoints = commit.checkpoints
        if new.rounds[self._name] == plan.round:
            plan.decision = new  # it is about other robots
            self.hear_checkpoint(own)
            return False
        self.round = max(self.round, new.rounds[self._name])
        self._finders = {}
        answered = {response.ticket for response in new.responses}
        self.tickets = tuple(each for each in self.tickets if each not in answered)
        if not self.tickets:
            self._replanned = False
            self._spent = 0.0
        self._executive.adopt(new, own)
        state_lost = unknowing and (self._name not in new.lost or bool(new.assignment[self._name]))
        if state_lost:
            own = self.checkpoint
            self._executive.forget_history(own.versions.get(self._name, 0) if own else 0)
        return state_lost

    @property
    def checkpoint(self) -> Checkpoint | None:
        """That of its own subteam."""
        place = self._executive.plan.decision.subteam_index.get(self._name)
        return None if place is None else self.checkpoints[place]

    def hear_checkpoint(self, other: Checkpoint | None) -> bool:
        """Keep one of its own subteam if it is later, and say so."""
        own = self.checkpoint
        if not (own and other and other.round == own.round and other.serial > own.serial):
            return False
        self.checkpoints = tuple(other if each is own else each for each in self.checkpoints)
        return True
