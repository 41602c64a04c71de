"""One round: pause some subteams of one job, work out where they stand, decide, and take votes.

All other robots go on. They may be asked what they could do, but that is only advice until they
have been paused too. So a long search holds up no robot but those of its own job.
"""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.planning.subteams.organisation import Organisation, Standing, organise
from ltlpsi_ros.planning.team.situation import (
    NOT_IN_TEAM,
    Asking,
    Situation,
    Team,
    beginning,
    initial_situation,
)
from ltlpsi_ros.planning.trace import TOGETHER
from ltlpsi_ros.protocol.allocator.assessment import (
    Assessment,
    assess,
    is_met,
    under_way,
    violation,
)
from ltlpsi_ros.protocol.allocator.ledger import Amendment, Ledger
from ltlpsi_ros.protocol.allocator.mandate import Mandate, Robots, Shortfall
from ltlpsi_ros.protocol.allocator.outcome import amend, respond
from ltlpsi_ros.protocol.allocator.recovery import recovered
from ltlpsi_ros.protocol.allocator.state_estimate import stages_passed
from ltlpsi_ros.protocol.allocator.store import StoredRun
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
    describe_holds,
)

_UNHEARD_EPOCHS = 100  # that an earlier allocator may have told only to robots that are now silent
_QUICK = 16  # questions, after which a search is a long one
_Result = TypeVar('_Result')
# It yields one request for each of some robots, and is sent all their replies.
Calling = Generator[Mapping[str, Request], Mapping[str, Reply], _Result]


class Widen(NamedTuple):
    """The round has to be held again, with these robots too."""

    robots: Robots


@dataclass(eq=False)
class Round:
    scenario: Scenario
    number: int
    robots: Robots  # that it is about, silent ones too
    groups: frozenset[str]  # the bindings of the subteams that it is about
    mandate: Mandate
    ledger: Ledger | None  # None: it has to be learnt from the robots, so all take part
    statuses: Mapping[str, Status]  # the last of each robot
    heard: Robots
    seed: int
    # Adds spares to `robots` if they are still free, and renews `number` and `ledger`.
    enlist: Callable[['Round', Robots], bool]
    last_run: StoredRun  # as the allocator before this one stored it
    compute_ms: float = 0.0
    traces: int = 0  # asked about so far
    queries: int = 0
    epoch: int = 0  # the highest that its voters know of
    considered: dict[str, int] = field(default_factory=dict)  # each robot's changes that it knew of
    off_plan: bool = False  # a fault has gone against the plan
    shortfall: Shortfall | None = None
    _paused: dict[str, Paused] = field(default_factory=dict)

    @property
    def voters(self) -> tuple[str, ...]:
        return tuple(r for r in self.scenario.robots if r in self.robots and r in self.heard)

    @property
    def is_long(self) -> bool:
        return self.queries > _QUICK

    def run(self) -> Calling[Amendment | Widen | None]:
        """Return what all voters agreed to, or None if nothing is decided."""
        recovering = self.ledger is None
        silent = self.robots - self.heard
        self._paused = yield from self._pause()
        self.ledger = self.ledger or Ledger(Decision.first(self.scenario.robots), ())
        # A minority may have been left out of later decisions, so its own must not outrank those.
        team = self.scenario.robots.keys() - self._before.newcomers
        founding = self.robots >= self.scenario.robots.keys() and 2 * len(silent & team) <= len(
            team
        )
        self.epoch = max([self._before.epoch, *(p.highest_epoch for p in self._paused.values())])
        if recovering:
            unheard = founding and silent - self._before.lost
            if self.epoch and unheard and not self.last_run.team:  # or the store has the number
                self.epoch += _UNHEARD_EPOCHS
            # Each job stays paused until a round of its own. So does a subteam in mid-leap.
            later = [s for s in self._before.subteams if s.job or self._is_leaping(s)]
            self.robots = self.robots.difference(*(subteam.assignment for subteam in later))
            self.groups = self.groups.difference(*(s.bindings for s in later if not s.job))
            self._paused = {robot: self._paused[robot] for robot in self.voters}
        self.considered = {robot: each.changes for robot, each in self._paused.items()}
        self.off_plan = any(each.report.off_plan for each in self._paused.values())
        amendment = yield from self._decide()
        if not isinstance(amendment, Amendment):
            return amendment
        amendment = amendment._replace(founding=founding)
        proposed = self.ledger.amended(amendment, self.epoch + 1).decision
        paused = self._paused
        replies = yield dict.fromkeys(self.voters, Propose(self.number, proposed))
        votes = cast(Mapping[str, Vote], replies)
        if not all(vote.agreed for vote in votes.values()):
            return None
        self.compute_ms += sum(paused[r].compute_ms + votes[r].compute_ms for r in self.voters)
        tickets = [ticket for robot in self.voters for ticket in paused[robot].tickets]
        replanned = tuple(robot for robot in self.voters if votes[robot].replanned)
        return amendment._replace(
            responses=respond(self._before, proposed, amendment, tickets, replanned)
        )

    @property
    def _before(self) -> Decision:
        assert self.ledger
        return self.ledger.decision

    @cached_property
    def _task(self) -> Task:
        return self.mandate.job.task if self.mandate.job else self.scenario.task

    def _pause(self) -> Calling[dict[str, Paused]]:
        """Pause the voters, learn what they know, and bring all up to the decision in force."""

        def pause(robots: tuple[str, ...]) -> Calling[Mapping[str, Paused]]:
            known = self.ledger.decision if self.ledger else Decision.first(robots)
            replies = yield {r: Pause(self.number, known.rounds[r], known.recency) for r in robots}
            return cast(Mapping[str, Paused], replies)

        paused = dict((yield from pause(self.voters)))
        copies = (Ledger(p.decision, p.checkpoints) for p in paused.values() if p.decision)
        self.ledger = self.ledger or recovered(copies, self.last_run, self.scenario.task)
        if self.ledger:
            rounds = self.ledger.decision.rounds
            behind = tuple(r for r in paused if paused[r].report.round != rounds[r])
            yield dict.fromkeys(behind, Commit(self.number, *self.ledger))
            # A late copy of a first reply could be taken for the second.
            while behind:
                paused.update((yield from pause(behind)))
                behind = tuple(r for r in behind if paused[r].report.round != rounds[r])
        return paused

    def _decide(self) -> Calling[Amendment | Widen | None]:
        mandate = self.mandate
        before = self._before
        if not mandate.job and (before.task_state == 'done' or not self.scenario.has_task):
            return self._amendment(state='done')
        own = [each for each in before.subteams_in(mandate.name) if each.bindings <= self.groups]
        if any(map(self._in_joint_leap, own)):
            return None
        if mandate.release:
            return self._amendment(mandate.release, mandate.reason)
        if any(map(self._is_leaping, own)):
            return None
        progress = self._assess(own, {r: each.may_change for r, each in self._paused.items()})
        broken = violation(self._task, progress.values())
        if broken and mandate.job:
            return self._amendment('violated', broken)
        if mandate.may_end and not broken and self._is_met(own, progress):
            return self._amendment('done')
        found = yield from (self._staff_job if mandate.job else self._staff_task)(progress)
        if not isinstance(found, Organisation):
            return found
        if found.holding and not mandate.job and mandate.roster.everyone:
            found = yield from self._look_further(progress, found, started=True)
        versions = {robot: each.report.version for robot, each in self._paused.items()}
        situation = self._situation(progress, NO_BINDINGS)
        subteams, checkpoints = amend(situation, found, progress, versions, self.number)
        vacant = NO_BINDINGS.union(*(each.vacant for each in own)) & NO_BINDINGS.union(
            *found.holding
        )
        return self._amendment('violated' * bool(broken), broken)._replace(
            subteams=tuple(
                replace(each, job=mandate.name, vacant=vacant & each.bindings) for each in subteams
            ),
            checkpoints=checkpoints,
        )

    def _amendment(self, state: str, reason: str = '') -> Amendment:
        lost = self.robots - self.heard
        return Amendment(self.number, self.robots, lost, self.mandate.job, state, reason)

    @cached_property
    def _reports(self) -> Mapping[str, Report]:
        reports = {robot: status.report for robot, status in self.statuses.items()}
        return reports | {robot: each.report for robot, each in self._paused.items()}

    @property
    def _present(self) -> Robots:
        return frozenset(robot for robot, each in self._paused.items() if each.present)

    def _in_joint_leap(self, subteam: Subteam) -> bool:
        barrier = stages_passed(self._task, subteam, self._reports)
        trace = subteam.trace
        if not trace or trace.at(barrier.passed).leap != TOGETHER:
            return False
        due = [self._paused[robot] for robot in barrier.waiting_for() if robot in self._paused]
        return any(not p.needs_repair and (p.moving or barrier.someone_has_left()) for p in due)

    def _is_leaping(self, subteam: Subteam) -> bool:
        """Whether a leap's move, which the pause could not abort, has still to end."""
        passed = stages_passed(self._task, subteam, self._reports).passed
        trace = subteam.trace
        leaper = self._paused.get(trace.at(passed).leap) if trace else None
        return bool(leaper and leaper.moving)

    def _assess(self, own: list[Subteam], may_change: Mapping[str, frozenset[int]]) -> Assessment:
        assert self.ledger
        silent = frozenset(self.scenario.robots) - self.heard
        return assess(self._task, self.ledger, own, self._reports, may_change, silent)

    def _is_met(self, own: list[Subteam], progress: Assessment) -> bool:
        """After a fault against the plan, the monitor first gets time to say if that broke it."""
        others = (each for each in self._before.subteams_in(self.mandate.name) if each not in own)
        return (
            bool(own)
            and not any(each.assignment or each.holding for each in others)
            and not (self.off_plan or any(each.moving for each in self._paused.values()))
            and is_met(self._task, progress)
        )

    def _situation(self, progress: Assessment, others: Robots) -> Situation:
        """For the paused robots and some `others`."""
        usable = self._present | others
        robots = tuple(robot for robot in self.scenario.robots if robot in usable)
        if self.mandate.job:
            regions = {r: self.statuses[r].states.get(MOTION, '') for r in robots}
            situation = replace(beginning(self.scenario, self._task, regions, self.seed), ends=True)
        else:
            situation = replace(initial_situation(self.scenario, self.seed), robots=robots)
        situation = replace(situation, away=self._away())
        if not self._before.started(self.mandate.name):
            return situation
        team = dict.fromkeys(self.scenario.robots, NO_BINDINGS) | {
            **self._before.team(self.mandate.name)
        }
        return under_way(situation, progress, team)

    def _away(self) -> dict[str, str]:
        """Why robots cannot be given work, whichever job they are in."""
        found = {}
        team = self._before.team(self.mandate.name)
        for robot in self.scenario.robots:
            if robot not in self.heard:
                found[robot] = 'is silent'
            elif not self._paused.get(robot, self.statuses[robot]).present:
                found[robot] = 'has left' if robot in team else NOT_IN_TEAM
        return found

    def _organise(
        self, progress: Assessment, others: Robots = NO_BINDINGS
    ) -> Calling[Organisation]:
        situation = self._situation(progress, others)
        standings = list(progress) if situation.started else [Standing(situation.bindings)]
        needs_repair = {robot for robot, each in self._paused.items() if each.needs_repair}
        return self._consult(organise(self._beside_others(situation), standings, needs_repair))

    def _beside_others(self, situation: Situation) -> Situation:
        """With the places that the subteams outside this round take."""
        if not situation.room.literals:
            return situation
        outside = [
            each
            for each in self._before.subteams_in(self.mandate.name)
            if each.bindings.isdisjoint(situation.bindings) and self.heard >= each.assignment.keys()
        ]
        held = dict(self._before.team(self.mandate.name))
        standings = self._assess(outside, {})
        return situation.alongside(Team(s.trace, held, s.passed) for s in standings if s.trace)

    def _staff_task(self, progress: Assessment) -> Calling[Organisation | Widen]:
        """If a group is left without a team, ask whether the other subteams could help."""
        found = yield from self._organise(progress)
        decision = self._before
        if not found.holding:
            return found
        others = [each for each in decision.subteams if each.job or each.bindings - self.groups]
        usable = [
            s for s in others if not (s.job or s.holding) and self.heard >= s.assignment.keys()
        ]
        unusable = {robot for each in others if each not in usable for robot in each.assignment}
        outsiders = self.heard - self.robots - unusable - decision.lost
        self.considered |= {robot: self.statuses[robot].changes for robot in outsiders}
        helpers = frozenset(robot for robot in outsiders if self.statuses[robot].present)
        if not helpers:
            return found
        advice = yield from self._organise({**progress, **self._assess(usable, {})}, helpers)
        if not advice.holding.keys() >= found.holding.keys():
            needed = {r for team in advice.teams if team.step > 2 for r in team.robots} & outsiders
            return Widen(frozenset(needed or outsiders))
        if not advice.certain:
            return Widen(outsiders)
        return found._replace(holding={group: advice.holding[group] for group in found.holding})

    def _staff_job(self, progress: Assessment) -> Calling[Organisation | None]:
        """A job begins whole or not at all. One that has begun goes on as far as it can."""
        roster = self.mandate.roster
        started = self._before.started(self.mandate.name)
        found = yield from self._organise(progress, self.mandate.candidates)
        if found.holding:
            found = yield from self._look_further(progress, found, started)
        if self.shortfall:
            soon = self.shortfall.wanted and self.shortfall.wanted <= roster.available
            if soon or not started:
                return None
        recruits = _robots(found) - self.robots
        if recruits and not self.enlist(self, recruits):
            self.shortfall = Shortfall(self._waiting_for(recruits), recruits, taken=True)
            return None
        earlier = self._paused
        paused = (yield from self._pause()) if recruits else self._paused
        self._paused = paused | earlier
        self.epoch = max([self.epoch, *(each.highest_epoch for each in paused.values())])
        same = all(_faults(paused[robot]) == _faults(each) for robot, each in earlier.items())
        return found if same else None

    def _look_further(
        self, progress: Assessment, found: Organisation, started: bool
    ) -> Calling[Organisation]:
        """Find out with whom it would do better, and who of those is free soonest."""

        def better(other: Organisation) -> bool:
            return other.holding.keys() < found.holding.keys() if started else not other.holding

        own = self.robots.union(self._before.team(self.mandate.name))
        ladder = [each - own for each in (self.mandate.candidates, *self.mandate.roster)]
        _, *wider = dict.fromkeys(ladder)
        advice = (yield from self._organise(progress, wider[-1])) if wider else found
        if not better(advice):
            reasons = {
                group: advice.holding.get(group, why) for group, why in found.holding.items()
            }
            self.shortfall = Shortfall(
                describe_holds((reasons if started else advice.holding).values())
            )
            return found._replace(holding=reasons)
        for robots in wider[:-1]:
            if _robots(advice) - self.robots <= robots:
                break
            if better(nearer := (yield from self._organise(progress, robots))):
                advice = nearer
                break
        wanted = _robots(advice) - self.robots
        if wanted <= self.mandate.roster.spare and self.mandate.may_enlist:
            return advice
        self.shortfall = Shortfall(self._waiting_for(wanted - self.mandate.roster.spare), wanted)
        helped = found.holding.keys() - advice.holding.keys()
        reasons = {g: f'{found.holding[g]}; {self.shortfall.reason}' for g in helped}
        return found._replace(holding=found.holding | reasons)

    def _waiting_for(self, robots: Robots) -> str:
        """It says so if their work is not going to let them go."""
        decision = self._before
        reason = f'waiting for {", ".join(sorted(robots))} to come free'
        kept = sorted(
            robot
            for robot in robots - self.mandate.roster.coming
            if robot in decision.subteam_index
        )
        if not kept:
            return reason
        job = decision.job_of(kept[0])
        if not job and decision.task_state == 'violated':
            keeper = 'the task, which is violated'
        elif decision.holding(job):
            keeper = f'job {job}, which is blocked' if job else 'the task, which has no team'
        else:
            keeper = f'job {job} until that is cancelled' if job else 'the task, which never ends'
        return f'{reason}; {kept[0]} is kept by {keeper}'

    def _consult(self, asking: Asking[_Result]) -> Calling[_Result]:
        """Put a search's questions to the robots."""
        try:
            questions = next(asking)
            while True:
                self.queries += 1
                queries = {
                    question: Query(self.number, self.queries, question, self.mandate.job)
                    for question in {*questions.values()}
                }
                replies = yield {robot: queries[question] for robot, question in questions.items()}
                answered = cast(Mapping[str, Answered], replies)
                self.compute_ms += sum(each.compute_ms for each in answered.values())
                self.traces += max(len(question.traces) for question in queries)
                questions = asking.send({r: each.answers for r, each in answered.items()})
        except StopIteration as stop:
            return cast(_Result, stop.value)


def _robots(found: Organisation) -> Robots:
    return frozenset(robot for team in found.teams for robot in team.robots)


def _faults(paused: Paused) -> object:
    return paused.changes, paused.tickets, paused.needs_repair, paused.report.off_plan
