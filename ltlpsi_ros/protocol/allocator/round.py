"""One round: pause some subteams, work out where they stand, decide, and take their votes.

The other subteams go on. If a group is left without a team, their robots are asked too, and only
if they could help is the round held again with them.
"""

from collections.abc import Generator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar, cast

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.planning.allocation.problem import IDLE
from ltlpsi_ros.planning.subteams.organisation import Organisation, Standing, organise
from ltlpsi_ros.planning.team.situation import Asking, Situation, initial_situation
from ltlpsi_ros.planning.trace import TOGETHER
from ltlpsi_ros.protocol.allocator.ledger import Amendment, Ledger, recovered
from ltlpsi_ros.protocol.allocator.outcome import amend, respond
from ltlpsi_ros.protocol.allocator.progress import Progress, advance, stages_passed
from ltlpsi_ros.protocol.messages import (
    Answered,
    Commit,
    Decision,
    Pause,
    Paused,
    Propose,
    Query,
    Reply,
    Report,
    Request,
    Status,
    Subteam,
    Vote,
)

_UNHEARD_EPOCHS = 100  # that an earlier allocator may have told only to robots that are now silent
_Result = TypeVar('_Result')
# It yields one request for each of some robots, and is sent all their replies.
Calling = Generator[Mapping[str, Request], Mapping[str, Reply], _Result]


class Widen(NamedTuple):
    """The round has to be held again, with these robots too."""

    robots: frozenset[str]


@dataclass
class Round:
    scenario: Scenario
    number: int
    robots: frozenset[str]  # that it is about, silent ones too
    groups: frozenset[str]  # the bindings of the subteams that it is about
    ledger: Ledger | None  # None: it has to be learnt from the robots, so all take part
    statuses: Mapping[str, Status]  # the last of each robot
    heard: frozenset[str]
    seed: int
    compute_ms: float = 0.0
    traces: int = 0  # asked about so far
    epoch: int = 0  # the highest that its voters know of
    considered: dict[str, int] = field(default_factory=dict)  # each robot's changes that it knew of
    _queries: int = 0

    @property
    def voters(self) -> tuple[str, ...]:
        return tuple(r for r in self.scenario.robots if r in self.robots and r in self.heard)

    def run(self) -> Calling[Amendment | Widen | None]:
        """Return what all voters agreed to, or None if the round has to be held again."""
        recovering, paused = self.ledger is None, (yield from self._pause())
        ledger = self.ledger = self.ledger or Ledger(Decision.first(self.scenario.robots), ())
        before, lost = ledger.decision, self.robots - self.heard
        self.epoch = max([before.epoch, *(each.highest_epoch for each in paused.values())])
        if recovering and self.epoch and lost - before.lost and 2 * len(lost) <= len(self.robots):
            self.epoch += _UNHEARD_EPOCHS
        self.considered = {robot: each.changes for robot, each in paused.items()}
        reports = {robot: status.report for robot, status in self.statuses.items()}
        reports |= {robot: each.report for robot, each in paused.items()}
        own = [each for each in before.subteams if each.bindings <= self.groups]
        if any(self._in_mid_leap(subteam, paused, reports) for subteam in own):
            return None
        unsteady = {robot: each.unsteady for robot, each in paused.items()}
        progress = self._progress(own, reports, unsteady)
        present = [robot for robot in self.voters if paused[robot].present]
        troubled = {robot for robot in self.voters if paused[robot].troubled}
        situation = self._situation(progress, present)
        found = yield from self._organise(situation, progress, troubled)
        if found.holding and self.heard - self.robots:
            wider = yield from self._look_further(progress, reports, present, troubled, found)
            if isinstance(wider, Widen):
                return wider
            found = wider
        versions = {robot: each.report.version for robot, each in paused.items()}
        away = {r: 'is silent' if r in lost else 'has left' for r in self.robots - {*present}}
        planned = amend(situation, found, progress.values(), versions, away, self.number)
        amendment = Amendment(self.number, self.robots, lost, *planned)
        proposed = ledger.amended(amendment, self.epoch + 1).decision
        replies = yield dict.fromkeys(self.voters, Propose(self.number, proposed))
        votes = cast(Mapping[str, Vote], replies)
        if not all(vote.agreed for vote in votes.values()):
            return None
        self.compute_ms += sum(paused[r].compute_ms + votes[r].compute_ms for r in self.voters)
        tickets = [ticket for robot in self.voters for ticket in paused[robot].tickets]
        replanned = tuple(robot for robot in self.voters if votes[robot].replanned)
        return amendment._replace(
            responses=respond(before, proposed, amendment, tickets, replanned)
        )

    def _pause(self) -> Calling[dict[str, Paused]]:
        """Pause the voters, learn what they know, and bring all up to the decision in force."""

        def pause(robots: tuple[str, ...]) -> Calling[Mapping[str, Paused]]:
            known = self.ledger.decision if self.ledger else Decision.first(robots)
            replies = yield {r: Pause(self.number, known.rounds[r], known.recency) for r in robots}
            return cast(Mapping[str, Paused], replies)

        paused = dict((yield from pause(self.voters)))
        copies = (Ledger(p.decision, p.checkpoints) for p in paused.values() if p.decision)
        self.ledger = self.ledger or recovered(copies)
        if self.ledger:
            rounds = self.ledger.decision.rounds
            behind = tuple(r for r in paused if paused[r].report.round != rounds[r])
            yield dict.fromkeys(behind, Commit(self.number, *self.ledger))
            # A late copy of a first reply could be taken for the second.
            while behind:
                paused.update((yield from pause(behind)))
                behind = tuple(r for r in behind if paused[r].report.round != rounds[r])
        return paused

    def _in_mid_leap(
        self, subteam: Subteam, paused: Mapping[str, Paused], reports: Mapping[str, Report]
    ) -> bool:
        """Whether a joint leap, or a move that passes two stages, has still to end."""
        barrier, trace = stages_passed(self.scenario.task, subteam, reports), subteam.trace
        due = [paused[robot] for robot in barrier.waiting_for() if robot in paused]
        if trace and trace.at(barrier.passed).leap == TOGETHER:
            return any(not p.troubled and (p.moving or barrier.someone_has_left()) for p in due)
        return bool(trace and trace.ends_move(barrier.passed) and any(p.moving for p in due))

    def _progress(
        self,
        subteams: list[Subteam],
        reports: Mapping[str, Report],
        unsteady: Mapping[str, frozenset[int]],
    ) -> dict[Standing, Progress]:
        assert self.ledger
        silent, found = frozenset(self.scenario.robots) - self.heard, {}
        for subteam, checkpoint in zip(self.ledger.decision.subteams, self.ledger.checkpoints):
            if subteam in subteams:
                now = advance(self.scenario.task, subteam, checkpoint, reports, unsteady, silent)
                trace, passed = subteam.trace, now.checkpoint.passed
                while trace and trace.at(passed).leap:
                    passed -= 1
                found[Standing(subteam.bindings, trace, passed)] = now
        return found

    def _situation(self, progress: Mapping[Standing, Progress], robots: list[str]) -> Situation:
        assert self.ledger
        decision, nothing = self.ledger.decision, frozenset[int]()
        situation = initial_situation(self.scenario, self.seed)
        situation = replace(situation, robots=tuple(r for r in self.scenario.robots if r in robots))
        if not decision.started(''):
            return situation
        automata, known = situation.automata, progress.values()
        sure = nothing.union(*(each.checkpoint.sure for each in known))
        possible = nothing.union(*(each.checkpoint.possible for each in known))
        bindings = IDLE.union(*(standing.bindings for standing in progress))
        groups = (group.bindings for group in automata.groups_in(bindings))
        unbegun = IDLE.union(*(g for g in groups if sure.isdisjoint(automata.states(g))))
        return replace(
            situation,
            bindings=bindings,
            sure=sure | automata.initial(unbegun) if unbegun else sure,
            needed=automata.mentions(possible) | unbegun,
            preferred=decision.assignment,
            started=True,
            spent=automata.spent(sure),
            likely=situation.likely & situation.task.literals_for(unbegun),
            letter=nothing.union(*(each.letter for each in known)),
            broken=IDLE.union(*(each.broken for each in known)),
        )

    def _organise(
        self, situation: Situation, progress: Mapping[Standing, Progress], troubled: set[str]
    ) -> Calling[Organisation]:
        standings = list(progress) if situation.started else [Standing(situation.bindings)]
        return self._consult(organise(situation, standings, troubled))

    def _look_further(
        self,
        progress: Mapping[Standing, Progress],
        reports: Mapping[str, Report],
        present: list[str],
        troubled: set[str],
        found: Organisation,
    ) -> Calling[Organisation | Widen]:
        """Plan again with the robots that are not paused. They move, so this is only advice."""
        assert self.ledger
        decision = self.ledger.decision
        others = [each for each in decision.subteams if not each.bindings <= self.groups]
        usable = [s for s in others if not s.holding and self.heard >= s.assignment.keys()]
        unusable = {robot for each in others if each not in usable for robot in each.assignment}
        outsiders = self.heard - self.robots - unusable - decision.lost
        self.considered |= {robot: self.statuses[robot].changes for robot in outsiders}
        helpers = [robot for robot in outsiders if self.statuses[robot].present]
        if not helpers:
            return found
        everything = {**progress, **self._progress(usable, reports, {})}
        situation = self._situation(everything, present + helpers)
        advice = yield from self._organise(situation, everything, troubled)
        if not advice.holding.keys() >= found.holding.keys():
            needed = {r for team in advice.teams if team.step > 2 for r in team.robots} & outsiders
            return Widen(frozenset(needed or outsiders))
        if not advice.certain:
            return Widen(outsiders)
        return found._replace(holding={group: advice.holding[group] for group in found.holding})

    def _consult(self, asking: Asking[_Result]) -> Calling[_Result]:
        """Put a search's questions to the robots."""
        try:
            questions = next(asking)
            while True:
                self._queries += 1
                queries = {q: Query(self.number, self._queries, q) for q in {*questions.values()}}
                replies = yield {robot: queries[question] for robot, question in questions.items()}
                answered = cast(Mapping[str, Answered], replies)
                self.compute_ms += sum(each.compute_ms for each in answered.values())
                self.traces += max(len(question.traces) for question in queries)
                questions = asking.send({r: each.answers for r, each in answered.items()})
        except StopIteration as stop:
            return cast(_Result, stop.value)
