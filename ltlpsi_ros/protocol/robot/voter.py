"""A robot's side of a round: it reports, votes and adopts the decision.

A robot starts no move between its vote and the commit, so what it voted for still holds when any
robot puts the decision in force. From the pause to the vote, it only gets ready to join a job.
"""

from collections.abc import Callable

from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.protocol.effects import RobotEffect, SavedState
from ltlpsi_ros.protocol.journal import Adopted
from ltlpsi_ros.protocol.messages import (
    BOOT_IDS,
    Checkpoint,
    Commit,
    Decision,
    Pause,
    Paused,
    Propose,
    Vote,
)
from ltlpsi_ros.protocol.robot.change_log import ChangeLog
from ltlpsi_ros.protocol.robot.changeover import Changeover, Preparation
from ltlpsi_ros.protocol.robot.executive import Executive
from ltlpsi_ros.protocol.robot.lease import Lease
from ltlpsi_ros.protocol.robot.query_handler import QueryHandler
from ltlpsi_ros.protocol.robot.robot_states import VOTER_STEPS, VoterEvent, VoterState
from ltlpsi_ros.protocol.states import StateMachine


class Voter:
    """Owns the robot's `VoterState`, and the checkpoints that it keeps for the allocator."""

    def __init__(
        self,
        model: RobotModel,
        executive: Executive,
        changeover: Changeover,
        queries: QueryHandler,
        log: ChangeLog,
        lease: Lease,
        emit: Callable[[RobotEffect], None],
        stopwatch: Callable[[], float],
        saved: SavedState | None,
    ) -> None:
        self._model = model
        self._name = model.name
        self._executive = executive
        self._commitments = executive.commitments
        self._changeover = changeover
        self._queries = queries
        self._log = log
        self._lease = lease
        self._emit = emit
        self._stopwatch = stopwatch
        self.round = saved.round if saved else 0  # the latest that it knows to be about it
        self.highest_epoch = saved.highest_epoch if saved else 0
        self.checkpoints = saved.checkpoints if saved else ()
        self._vote = self._refusal()  # the last that it gave
        initial = VoterState.RUNNING if self._has_decision() else VoterState.OUTDATED
        self._machine = StateMachine(f"{model.name}'s part in a round", VOTER_STEPS, initial)

    @property
    def in_round(self) -> bool:
        return self._machine.state is not VoterState.RUNNING

    def note_change(self) -> None:
        """What the robot can do has changed, so what it has said in this round no longer holds."""
        self._queries.forget_searches()
        self._machine.on(VoterEvent.CHANGE)

    def pause(self, pause: Pause) -> bool:
        """Say whether this withdraws a proposal that the robot had voted for."""
        if pause.round <= self.round:
            return False
        self.round = pause.round
        self._machine.on(VoterEvent.PAUSE)
        self._executive.stop_leap()
        proposal = self._commitments.proposal
        if not proposal:
            return False
        given_up = pause.decided < proposal.round and _same_allocator(proposal.round, pause.round)
        if given_up:
            self._commitments.withdraw_proposal()
        return given_up

    def report(self, pause: Pause) -> Paused:
        executive = self._executive
        plan = executive.plan
        knows_more = plan.decision.recency > pause.recency
        return Paused(
            robot=self._name,
            round=self.round,
            present=self._model.present,
            needs_repair=executive.needs_repair or plan.behaviour is None,
            moving=executive.mover.move is not None,
            report=self._commitments.report(),
            may_change=self._commitments.may_change(),
            tickets=self._log.open_tickets,
            highest_epoch=self.highest_epoch,
            decision=plan.decision if knows_more else None,
            checkpoints=self.checkpoints if knows_more else (),
            changes=self._log.last_alteration,
            compute_ms=self._log.compute_ms,
        )

    def has_to_vote_on(self, propose: Propose) -> bool:
        undecided = self._machine.state in (VoterState.PAUSED, VoterState.OUTDATED)
        return undecided and propose.round == self.round

    def vote(self, now: float, propose: Propose, changes_wait: bool) -> Vote:
        began = self._stopwatch()
        if propose.round != self.round or not self.in_round:
            return self._refusal()
        if self._machine.state is VoterState.VOTED:
            return self._vote
        decision = propose.decision
        self.highest_epoch = max(self.highest_epoch, decision.epoch)
        is_up_to_date = self._machine.state is VoterState.PAUSED and not changes_wait
        if not (is_up_to_date and self._lease.may_replace(now, self._replaced_by(decision))):
            return self._cast(Preparation.IMPOSSIBLE, began)
        if not self._changeover.get_ready(decision):
            self._machine.on(VoterEvent.PREPARE)
            return Vote(self._name, self.round, False, False, 0.0, preparing=True)
        return self._cast(self._changeover.prepare(decision), began)

    def commit(self, commit: Commit) -> bool:
        """Take the decision if it is new. Say whether it shows that the robot's state was lost."""
        decision = commit.decision
        plan = self._commitments.plan
        superseded = commit.round < self.round and not _same_allocator(commit.round, self.round)
        if superseded or decision.recency <= plan.decision.recency:
            return False
        self._emit(Adopted(self._name, decision))
        is_first = not self.highest_epoch
        self.highest_epoch = max(self.highest_epoch, decision.epoch)
        checkpoint = self._own_checkpoint()
        self.checkpoints = commit.checkpoints
        if decision.rounds[self._name] == plan.round:  # it is about other robots
            plan.note_decision(decision)
            self.hear_checkpoint(checkpoint)
            return False
        self._adopt(decision, checkpoint)
        has_taken_part = self._name not in decision.lost or bool(decision.assignment[self._name])
        state_lost = is_first and has_taken_part
        if state_lost:
            self._forget_history()
        return state_lost

    def hear_checkpoint(self, other: Checkpoint | None) -> bool:
        """Keep one of its own subteam if it is later, and say so."""
        own = self._own_checkpoint()
        if not (own and other and other.round == own.round and other.serial > own.serial):
            return False
        self.checkpoints = tuple(other if kept is own else kept for kept in self.checkpoints)
        return True

    def _has_decision(self) -> bool:
        """Whether its plan is that of the latest round."""
        return self.round == self._commitments.plan.round

    def _own_checkpoint(self) -> Checkpoint | None:
        place = self._commitments.plan.decision.subteam_index.get(self._name)
        return None if place is None else self.checkpoints[place]

    def _replaced_by(self, decision: Decision) -> list[str]:
        """The silent robots that it gives up, or whose bindings it changes."""
        known = self._commitments.plan.decision
        return [
            robot
            for robot in decision.lost
            if robot not in known.lost or known.assignment[robot] != decision.assignment[robot]
        ]

    def _refusal(self) -> Vote:
        return Vote(self._name, self.round, agreed=False, replanned=False, compute_ms=0.0)

    def _cast(self, preparation: Preparation, began: float) -> Vote:
        agreed = preparation is not Preparation.IMPOSSIBLE
        replanned = preparation is Preparation.NEW_BEHAVIOUR or self._log.replanned
        compute_ms = 1000 * (self._stopwatch() - began)
        self._machine.on(VoterEvent.AGREE if agreed else VoterEvent.REFUSE)
        self._vote = Vote(self._name, self.round, agreed, replanned, compute_ms)
        return self._vote

    def _adopt(self, decision: Decision, checkpoint: Checkpoint | None) -> None:
        self.round = max(self.round, decision.rounds[self._name])
        self._queries.forget_searches()
        self._log.close(decision.responses)
        self._changeover.adopt(decision, checkpoint)
        self._machine.on(VoterEvent.ADOPT if self._has_decision() else VoterEvent.ADOPT_EARLIER)

    def _forget_history(self) -> None:
        checkpoint = self._own_checkpoint()
        version = checkpoint.versions.get(self._name, 0) if checkpoint else 0
        self._commitments.reporter.forget_history(version, self._commitments.plan)


def _same_allocator(one_round: int, other_round: int) -> bool:
    return one_round % BOOT_IDS == other_round % BOOT_IDS
