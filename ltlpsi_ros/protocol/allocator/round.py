"""One round: pause the robots, work out where the task stands, decide, and take their votes."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar, cast

from ltlpsi_ros.logic.buchi import translate
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.planning.allocation.problem import IDLE
from ltlpsi_ros.planning.team.repair import Repair, repair
from ltlpsi_ros.planning.team.staffing import Asking, initial_situation
from ltlpsi_ros.planning.trace import TOGETHER
from ltlpsi_ros.protocol.allocator.progress import Progress, advance, stages_passed
from ltlpsi_ros.protocol.messages import (
    Answered,
    Checkpoint,
    Commit,
    Decision,
    Pause,
    Paused,
    Propose,
    Query,
    Reply,
    Report,
    Request,
    Ticket,
    Vote,
)

_Result = TypeVar('_Result')
# It yields one request for each of some robots, and is sent all their replies.
Calling = Generator[Mapping[str, Request], Mapping[str, Reply], _Result]


class DecisionRecord(NamedTuple):
    """A decision, and the progress that was last established under it."""

    decision: Decision
    checkpoint: Checkpoint

    def recency(self) -> tuple[int, int, int]:
        return self.decision.epoch, self.decision.round, self.checkpoint.serial


@dataclass
class Round:
    scenario: Scenario
    number: int
    voters: tuple[str, ...]
    latest: DecisionRecord | None  # the latest that the allocator knows of
    last_reports: Mapping[str, Report]  # also of robots that have gone silent
    seed: int
    compute_ms: float = 0.0
    traces: int = 0  # asked about so far

    def run(self) -> Calling[DecisionRecord | None]:
        """Return what all voters agreed to, or None if the round has to be held again."""
        paused = yield from self._pause()
        lost = frozenset(self.scenario.robots) - set(self.voters)
        present = tuple(robot for robot in self.voters if paused[robot].present)
        situation = replace(initial_situation(self.scenario, self.seed), robots=present)
        before = self.latest.decision if self.latest else None
        progress = self._progress(paused, lost)
        if progress is None:
            return None
        checkpoint, trace, passed = progress.checkpoint, None, 0
        if before and before.started:
            buchi, trace, passed = translate(self.scenario.task), before.trace, checkpoint.passed
            situation = replace(
                situation,
                sure=checkpoint.sure,
                preferred=before.assignment,
                started=True,
                needed=IDLE.union(*map(buchi.mentions, checkpoint.possible)),
                broken_at=progress.letter if progress.broken else None,
            )
            passed -= bool(trace and trace.at(passed).leap)
        troubled = {robot for robot in self.voters if paused[robot].troubled}
        found = yield from self._consult(repair(situation, trace, passed, troubled))
        decision = self._decide(found, before, paused, lost)
        replies = yield dict.fromkeys(self.voters, Propose(self.number, decision))
        votes = cast(Mapping[str, Vote], replies)
        if not all(vote.agreed for vote in votes.values()):
            return None
        self.compute_ms += sum(paused[r].compute_ms + votes[r].compute_ms for r in self.voters)
        replanned = tuple(robot for robot in self.voters if votes[robot].replanned)
        outcome = 'replanned' if replanned and decision.outcome == 'stored' else decision.outcome
        return DecisionRecord(
            replace(decision, outcome=outcome, replanned=replanned),
            replace(
                checkpoint,
                epoch=decision.epoch,
                serial=0,
                passed=decision.start,
                letter=progress.letter,
            ),
        )

    def _pause(self) -> Calling[dict[str, Paused]]:
        """Pause the voters, learn what they know, and bring all up to the same decision."""
        epoch = self.latest.decision.epoch if self.latest else 0
        replies = yield dict.fromkeys(self.voters, Pause(self.number, epoch))
        paused = dict(cast(Mapping[str, Paused], replies))
        known = [
            DecisionRecord(p.decision, p.checkpoint)
            for p in paused.values()
            if p.decision and p.checkpoint
        ]
        if known:
            self.latest = max(known, key=DecisionRecord.recency)
        if self.latest:
            decision = self.latest.decision
            behind = [
                robot
                for robot, each in paused.items()
                if each.report.epoch != decision.epoch or robot in decision.lost
            ]
            if behind:
                yield dict.fromkeys(behind, Commit(self.number, *self.latest))
            # A late copy of a first reply could be taken for the second.
            while behind:
                replies = yield dict.fromkeys(behind, Pause(self.number, decision.epoch))
                paused.update(cast(Mapping[str, Paused], replies))
                behind = [robot for robot in behind if paused[robot].report.epoch < decision.epoch]
        return paused

    def _progress(self, paused: Mapping[str, Paused], lost: frozenset[str]) -> Progress | None:
        """Where the task stands, or None while the team is in the middle of a joint leap."""
        task = self.scenario.task
        if not (self.latest and self.latest.decision.started):
            initial = translate(task).initial
            versions = {robot: each.report.version for robot, each in paused.items()}
            return Progress(Checkpoint(0, 0, 0, initial, initial, versions), frozenset(), False)
        decision, checkpoint = self.latest
        reports = {**self.last_reports, **{robot: each.report for robot, each in paused.items()}}
        barrier = stages_passed(task, decision, reports)
        if decision.trace and decision.trace.at(barrier.passed).leap == TOGETHER:
            due = [
                paused[r] for r in barrier.waiting_for() if r in paused and not paused[r].troubled
            ]
            if any(each.moving or barrier.someone_has_left() for each in due):
                return None
        unsteady = {robot: each.unsteady for robot, each in paused.items()}
        return advance(task, decision, checkpoint, reports, unsteady, lost)

    def _consult(self, asking: Asking[_Result]) -> Calling[_Result]:
        """Put a search's questions to the robots."""
        number = 0
        try:
            question, robots = next(asking)
            while True:
                number += 1
                replies = yield dict.fromkeys(robots, Query(self.number, number, question))
                answered = cast(Mapping[str, Answered], replies)
                self.compute_ms += sum(each.compute_ms for each in answered.values())
                self.traces += len(question.traces)
                question, robots = asking.send({r: each.answers for r, each in answered.items()})
        except StopIteration as stop:
            return cast(_Result, stop.value)

    def _decide(
        self,
        found: Repair | str,
        before: Decision | None,
        paused: Mapping[str, Paused],
        lost: frozenset[str],
    ) -> Decision:
        previous = before.assignment if before else dict.fromkeys(self.scenario.robots, IDLE)
        epoch = 1 + max(before.epoch if before else 0, *(p.highest_epoch for p in paused.values()))
        tickets = [ticket for robot in self.voters for ticket in paused[robot].tickets]
        tickets += [Ticket(robot, 0) for robot in sorted(lost ^ (before.lost if before else set()))]
        holding = Decision(
            epoch, self.number, previous, None, 0, lost, tuple(tickets), 'infeasible'
        )
        if isinstance(found, str):
            away = [
                f'{r} is silent' if r in lost else f'{r} has left'
                for r, held in previous.items()
                if held and (r in lost or not paused[r].present)
            ]
            return replace(holding, reason=f'{found} ({", ".join(away)})' if away else found)
        assignment = {robot: found.assignment.get(robot, IDLE) for robot in self.scenario.robots}
        reassigned = tuple(robot for robot, held in assignment.items() if held != previous[robot])
        if found.step == 4:
            outcome = 'resynthesized'
        elif any(assignment[robot] - previous[robot] for robot in reassigned):
            outcome = 'reallocated'
        else:
            outcome = 'replanned' if reassigned else 'stored'
        return replace(
            holding,
            assignment=assignment,
            trace=found.trace,
            start=found.start,
            outcome=outcome,
            reassigned=reassigned,
        )
