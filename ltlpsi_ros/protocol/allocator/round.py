"""One round: pause some subteams of one job, work out where they stand, decide, and take votes.

The work of each state is a generator. It yields one request for each of some robots, is sent all
their replies, and returns the event that ends the state.
"""

import math
import traceback
from collections.abc import Callable, Generator, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar, cast

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.planning.team.situation import Asking
from ltlpsi_ros.protocol.allocator.assessment import violation
from ltlpsi_ros.protocol.allocator.calls import Calls
from ltlpsi_ros.protocol.allocator.epoch import Considered, Epoch
from ltlpsi_ros.protocol.allocator.ledger import Amendment, Ledger
from ltlpsi_ros.protocol.allocator.liveness import Liveness
from ltlpsi_ros.protocol.allocator.outcome import Proposal, amendment_for, respond
from ltlpsi_ros.protocol.allocator.paused_team import PausedTeam
from ltlpsi_ros.protocol.allocator.recovery import recovered
from ltlpsi_ros.protocol.allocator.recruiting import (
    Recruitment,
    describe_wait,
    recruit,
    robots_in,
)
from ltlpsi_ros.protocol.allocator.round_spec import NO_ROBOTS, Robots, RoundSpec, Scope, Shortfall
from ltlpsi_ros.protocol.allocator.round_states import ROUND_STEPS, RoundEvent, RoundState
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
    Request,
    Status,
    Vote,
)
from ltlpsi_ros.protocol.states import StateMachine
from ltlpsi_ros.protocol.timing import Timing

_UNHEARD_EPOCHS = 100  # that an earlier allocator may have told only to robots that are now silent
_QUICK = 16  # questions, after which a search is a long one

_Result = TypeVar('_Result')
_Calling = Generator[Mapping[str, Request], Mapping[str, Reply], _Result]


class Setting(NamedTuple):
    """What is the same for all rounds of one allocator."""

    scenario: Scenario
    timing: Timing
    seed: int
    stopwatch: Callable[[], float]
    last_run: StoredRun  # as the allocator before this one stored it


class Agreement(NamedTuple):
    """What all voters have agreed to, and what they knew."""

    amendment: Amendment
    ledger: Ledger  # that it amends, unless other rounds have decided since
    highest_epoch: int  # that any voter knows of
    considered: Considered
    statuses: Mapping[str, Status]  # when the round began


class RoundResult(NamedTuple):
    spec: RoundSpec
    robots: Robots  # that it has paused, or tried to
    agreement: Agreement | None
    shortfall: Shortfall | None
    off_plan: bool  # a fault has gone against the plan
    widen_by: Robots  # it has to be held again, with these robots too
    error: str  # the traceback, if it has raised


class Round:
    """Without an `epoch` it learns the decision from the robots, so all of them take part."""

    def __init__(
        self,
        setting: Setting,
        now: float,
        number: int,
        scope: Scope,
        spec: RoundSpec,
        epoch: Epoch | None,
        liveness: Liveness,
    ) -> None:
        self.scope = scope
        self.spec = spec
        self.calls = Calls(now, {}, setting.timing)
        self.put_off_until = math.inf  # at the latest, though it has all its replies
        self.traces = 0  # asked about so far
        self._setting = setting
        self._number = number
        self._machine = StateMachine(f'round {number}', ROUND_STEPS, RoundState.PAUSING)
        self._work: _Calling[RoundEvent] | None = None  # of its state, once that has begun
        self._queries = 0
        self._compute_ms = 0.0
        # How things stood when it began.
        self._ledger = epoch.ledger if epoch else None
        self._through = epoch.through(scope.job) if epoch else frozenset()
        self._statuses = dict(liveness.statuses)
        self._heard = frozenset(liveness.heard)
        # What PAUSING finds.
        self._team: PausedTeam | None = None
        self._founding = False
        self._highest_epoch = 0
        self._changes: dict[str, int] = {}  # of each robot that it has considered
        self._off_plan = False
        # What SEARCHING finds.
        self._recruitment = Recruitment(None)
        self._proposal = Proposal()
        # How it ends.
        self._amendment: Amendment | None = None
        self._error = ''

    @property
    def state(self) -> RoundState:
        return self._machine.state

    @property
    def is_over(self) -> bool:
        return self.state in (RoundState.DECIDED, RoundState.UNDECIDED)

    @property
    def is_long(self) -> bool:
        return self._queries > _QUICK

    @property
    def can_wait(self) -> bool:
        """Its steps take long, here and in the robots, and no robot stands still for it."""
        return self.is_long and not self.scope.robots

    @property
    def recruits(self) -> Robots:
        """The spares that its plan needs."""
        found = self._recruitment.organisation
        return robots_in(found) - self.scope.robots if found else NO_ROBOTS

    def advance(self, now: float) -> None:
        """Go on until it has `calls` to be answered, is ENLISTING, or is over."""
        self.put_off_until = math.inf
        began = self._setting.stopwatch()
        try:
            if requests := self._next_requests():
                self.calls = Calls(now, requests, self._setting.timing)
        except Exception:  # nothing is decided yet, so the other rounds can go on
            self._error = traceback.format_exc()
            self._fall_short(Shortfall("its search has failed; see the allocator's log"))
        self._compute_ms += 1000 * (self._setting.stopwatch() - began)

    def put_off(self, until: float) -> None:
        self.put_off_until = until

    def enlist(self, number: int, ledger: Ledger) -> None:
        """Its recruits may have been in later rounds meanwhile, so it needs a later number."""
        self._machine.on(RoundEvent.ENLISTED)
        self.scope = self.scope._replace(robots=self.scope.robots | self.recruits)
        self._number = number
        self._ledger = ledger

    def lose_recruits(self) -> None:
        reason = describe_wait(self._paused_team.decision, self.spec, self.recruits)
        self._fall_short(Shortfall(reason, self.recruits, taken=True))

    def give_up(self) -> None:
        self._machine.on(RoundEvent.GIVEN_UP)

    def result(self) -> RoundResult:
        agreement = None
        if amendment := self._amendment:
            timed = tuple(replace(r, compute_ms=self._compute_ms) for r in amendment.responses)
            agreement = Agreement(
                amendment._replace(responses=timed),
                self._paused_team.ledger,
                self._highest_epoch,
                Considered(self._changes, self._through, self.is_long),
                self._statuses,
            )
        return RoundResult(
            self.spec,
            self.scope.robots,
            agreement,
            self._recruitment.shortfall,
            self._off_plan,
            self._recruitment.widen_by,
            self._error,
        )

    @property
    def _paused_team(self) -> PausedTeam:
        assert self._team, 'the robots have yet to pause'
        return self._team

    @property
    def _voters(self) -> tuple[str, ...]:
        voters = self.scope.robots & self._heard
        return tuple(robot for robot in self._setting.scenario.robots if robot in voters)

    def _next_requests(self) -> Mapping[str, Request]:
        work_in = {
            RoundState.PAUSING: self._pause,
            RoundState.SEARCHING: self._search,
            RoundState.PAUSING_RECRUITS: self._pause_recruits,
            RoundState.VOTING: self._vote,
        }
        while self.state in work_in:
            try:
                if self._work:
                    requests = self._work.send(self.calls.replies)
                else:
                    self._work = work_in[self.state]()
                    requests = next(self._work)
                while not requests:
                    requests = self._work.send({})
                return requests
            except StopIteration as end:
                self._work = None
                self._machine.on(end.value)
        return {}

    def _fall_short(self, shortfall: Shortfall) -> None:
        self._recruitment = Recruitment(None, shortfall)
        self.give_up()

    def _pause(self) -> _Calling[RoundEvent]:
        scenario = self._setting.scenario
        is_first = self._ledger is None
        paused = yield from self._pause_voters()
        reports = {robot: status.report for robot, status in self._statuses.items()}
        reports.update({robot: reply.report for robot, reply in paused.items()})
        self._ledger = self._ledger or Ledger(Decision.first(scenario.robots), ())
        team = PausedTeam(
            scenario,
            self._setting.seed,
            self.spec.job,
            self.scope,
            self._ledger,
            self._heard,
            self._statuses,
            paused,
            reports,
        )
        self._founding = _is_founding(team)
        self._highest_epoch = team.decision.epoch
        self._note_epochs(paused)
        if is_first:
            if self._may_have_missed_epochs(team.decision):
                self._highest_epoch += _UNHEARD_EPOCHS
            team = _without_those_for_later(team)
            self.scope = team.scope
        self._team = team
        self._changes = {robot: reply.changes for robot, reply in team.paused.items()}
        self._off_plan = team.is_off_plan
        return RoundEvent.ALL_PAUSED

    def _search(self) -> _Calling[RoundEvent]:
        team = self._paused_team
        spec = self.spec
        if team.has_no_work:
            return self._propose_end('done')
        if any(map(team.in_joint_leap, team.subteams)):
            return RoundEvent.GIVEN_UP
        if spec.release:
            return self._propose_end(spec.release, spec.reason)
        if any(map(team.is_leaping, team.subteams)):
            return RoundEvent.GIVEN_UP
        assessment = team.assess()
        broken = violation(team.task, assessment)
        if broken and spec.job.policy.ends_when_violated:
            return self._propose_end('violated', broken)
        if spec.may_end and not broken and team.is_met(assessment):
            return self._propose_end('done')
        self._recruitment = yield from self._consult(recruit(team, spec, assessment))
        for robot in self._recruitment.asked:
            self._changes[robot] = self._statuses[robot].changes
        if self._recruitment.organisation is None:
            return RoundEvent.GIVEN_UP
        state = 'violated' if broken else ''
        self._proposal = Proposal(state, broken, self._recruitment.organisation, assessment)
        return RoundEvent.NEEDS_SPARES if self.recruits else RoundEvent.FOUND

    def _pause_recruits(self) -> _Calling[RoundEvent]:
        """The others pause again, under the new number. The plan holds if they have no news."""
        earlier = self._paused_team.paused
        paused = yield from self._pause_voters()
        self._note_epochs(paused)
        if any(_faults(paused[robot]) != _faults(reply) for robot, reply in earlier.items()):
            return RoundEvent.GIVEN_UP
        assert self._ledger
        self._team = replace(
            self._paused_team, scope=self.scope, ledger=self._ledger, paused={**paused, **earlier}
        )
        return RoundEvent.ALL_PAUSED

    def _vote(self) -> _Calling[RoundEvent]:
        team = self._paused_team
        voters = self._voters
        amendment = amendment_for(team, self._proposal, self._number, self._founding)
        proposed = team.ledger.amended(amendment, self._highest_epoch + 1).decision
        replies = yield dict.fromkeys(voters, Propose(self._number, proposed))
        votes = cast(Mapping[str, Vote], replies)
        if not all(vote.agreed for vote in votes.values()):
            return RoundEvent.GIVEN_UP
        self._compute_ms += sum(team.paused[r].compute_ms + votes[r].compute_ms for r in voters)
        tickets = [ticket for robot in voters for ticket in team.paused[robot].tickets]
        replanned = tuple(robot for robot in voters if votes[robot].replanned)
        responses = respond(team.decision, proposed, amendment, tickets, replanned)
        self._amendment = amendment._replace(responses=responses)
        return RoundEvent.ALL_AGREED

    def _propose_end(self, state: str, reason: str = '') -> RoundEvent:
        self._proposal = Proposal(state, reason)
        return RoundEvent.FOUND

    def _pause_voters(self) -> _Calling[dict[str, Paused]]:
        """Learn what they know, and bring all of them up to the decision in force."""
        paused = dict((yield from self._request_pause(self._voters)))
        if not self._ledger:
            copies = [Ledger(p.decision, p.checkpoints) for p in paused.values() if p.decision]
            self._ledger = recovered(copies, self._setting.last_run, self._setting.scenario.task)
        if not self._ledger:
            return paused
        decision, checkpoints = self._ledger

        def is_behind(robot: str) -> bool:
            return paused[robot].report.round != decision.rounds[robot]

        behind = tuple(filter(is_behind, paused))
        yield dict.fromkeys(behind, Commit(self._number, decision, checkpoints))
        while behind:  # a late copy of a first reply could be taken for the second
            paused.update((yield from self._request_pause(behind)))
            behind = tuple(filter(is_behind, behind))
        return paused

    def _request_pause(self, robots: tuple[str, ...]) -> _Calling[Mapping[str, Paused]]:
        known = self._ledger.decision if self._ledger else Decision.first(robots)
        replies = yield {r: Pause(self._number, known.rounds[r], known.recency) for r in robots}
        return cast(Mapping[str, Paused], replies)

    def _note_epochs(self, paused: Mapping[str, Paused]) -> None:
        for reply in paused.values():
            self._highest_epoch = max(self._highest_epoch, reply.highest_epoch)

    def _may_have_missed_epochs(self, decision: Decision) -> bool:
        if self._setting.last_run.team:  # the store has the number
            return False
        newly_silent = self.scope.robots - self._heard - decision.lost
        return bool(self._highest_epoch and self._founding and newly_silent)

    def _consult(self, asking: Asking[_Result]) -> _Calling[_Result]:
        """Put a search's questions to the robots."""
        job = self.spec.job if self.spec.job.policy.submitted else None  # or the scenario has it
        try:
            questions = next(asking)
            while True:
                self._queries += 1
                queries = {
                    question: Query(self._number, self._queries, question, job)
                    for question in set(questions.values())
                }
                replies = yield {robot: queries[question] for robot, question in questions.items()}
                answered = cast(Mapping[str, Answered], replies)
                self._compute_ms += sum(reply.compute_ms for reply in answered.values())
                self.traces += max(len(question.traces) for question in queries)
                questions = asking.send({r: reply.answers for r, reply in answered.items()})
        except StopIteration as end:
            return cast(_Result, end.value)


def _is_founding(team: PausedTeam) -> bool:
    """A minority may have been left out of later decisions, so its own must not outrank those."""
    everyone = team.scenario.robots.keys()
    members = everyone - team.decision.newcomers
    return team.scope.robots >= everyone and 2 * len(members - team.heard) <= len(members)


def _without_those_for_later(team: PausedTeam) -> PausedTeam:
    """Each other job stays paused until a round of its own. So does a subteam in mid-leap."""
    job, robots, groups = team.scope
    for subteam in team.decision.subteams:
        if subteam.job != job:
            robots = robots.difference(subteam.assignment)
        elif team.is_leaping(subteam):
            robots = robots.difference(subteam.assignment)
            groups = groups - subteam.bindings
    paused = {robot: reply for robot, reply in team.paused.items() if robot in robots}
    return replace(team, scope=Scope(job, robots, groups), paused=paused)


def _faults(reply: Paused) -> object:
    return reply.changes, reply.tickets, reply.needs_repair, reply.report.off_plan
