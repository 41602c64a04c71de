"""Holding rounds: it opens those that are wanted, passes them their replies, and commits.

Each subteam and each job has rounds of its own, and those that share no robot run at the same time.
A robot obeys only the latest round that it has seen.
"""

import math
from collections.abc import Iterator

from ltlpsi_ros.model.job import TASK, policy_of
from ltlpsi_ros.model.job_states import FINAL
from ltlpsi_ros.protocol.allocator.agenda import Agenda
from ltlpsi_ros.protocol.allocator.announcer import Announcer
from ltlpsi_ros.protocol.allocator.calls import Calls
from ltlpsi_ros.protocol.allocator.epoch import Epoch
from ltlpsi_ros.protocol.allocator.job_lifecycle import JobLifecycle
from ltlpsi_ros.protocol.allocator.ledger import Amendment
from ltlpsi_ros.protocol.allocator.liveness import Liveness
from ltlpsi_ros.protocol.allocator.numbering import Numbering
from ltlpsi_ros.protocol.allocator.round import Agreement, Round, RoundResult, Setting
from ltlpsi_ros.protocol.allocator.round_spec import NO_ROBOTS, Robots, RoundSpec, Scope
from ltlpsi_ros.protocol.allocator.round_states import RoundState
from ltlpsi_ros.protocol.effects import RoundFailed
from ltlpsi_ros.protocol.messages import Commit, Committed, Reply, Status

_REPLY_TIMEOUT = 4  # times `muster`, for a robot that is heard but does not answer


class Coordinator:
    def __init__(
        self,
        setting: Setting,
        numbering: Numbering,
        liveness: Liveness,
        jobs: JobLifecycle,
        announcer: Announcer,
    ) -> None:
        self.epoch: Epoch | None = None  # None until a round with all robots has decided
        self.rounds: list[Round] = []  # under way
        self._setting = setting
        self._scenario = setting.scenario
        self._timing = setting.timing
        self._numbering = numbering
        self._liveness = liveness
        self._jobs = jobs
        self._announcer = announcer
        self._agenda = Agenda(setting.scenario)
        self._commits = Calls(0.0, {}, setting.timing)
        self._failures: list[RoundFailed] = []

    @property
    def calls(self) -> list[Calls]:
        """All of the allocator's requests, the auction's too."""
        return [self._commits, *(round_.calls for round_ in self.rounds), *self._jobs.calls]

    @property
    def next_tick(self) -> float:
        resends = (calls.due for calls in self.calls)
        return min(self._agenda.due, *resends, *(r.put_off_until for r in self.rounds))

    @property
    def wants_round(self) -> bool:
        return bool(self._agenda)

    @property
    def is_backing_off(self) -> bool:
        """Whether a round that came to nothing is to be held again later."""
        return self._agenda.due < math.inf

    def take_failures(self) -> list[RoundFailed]:
        failures = self._failures
        self._failures = []
        return failures

    def hear(self, status: Status, last: Status | None) -> bool:
        """Say whether it is news for the team's status, or for a group that holds."""
        robot = status.robot
        if self.epoch is None or any(robot in round_.scope.robots for round_ in self.rounds):
            return False
        if status.wants_round and status.report.round >= self.epoch.decision.rounds[robot]:
            self._agenda.add_robots(frozenset([robot]))
        return self.epoch.hear(status, last) or not last or last.changes != status.changes

    def take_reply(self, now: float, reply: Reply) -> None:
        if isinstance(reply, Committed):
            self._commits.take(reply)
        for round_ in self._each_round():
            if not round_.calls.take(reply) or round_.calls.open:
                continue
            if round_.can_wait and self._is_urgent:
                round_.put_off(now + self._timing.retry)
            else:
                self._advance(now, round_)

    def note_round(self, now: float, seen: int) -> None:
        """If an earlier allocator's round is the latest that a robot knows, it obeys none here."""
        if self._numbering.note_round(seen):
            for round_ in self._each_round():
                self._give_up(now, round_)

    def note_come_or_gone(self, now: float, robot: str) -> None:
        """A round that counts on this robot has to begin again."""
        self._agenda.add_robots(frozenset([robot]))
        self._jobs.note_change(robot)
        for round_ in self._each_round():
            if robot in round_.scope.robots or robot in round_.calls.open or not self.epoch:
                self._give_up(now, round_)

    def note_silent(self, now: float, robot: str) -> None:
        self._commits.withdraw(robot)
        self.note_come_or_gone(now, robot)

    def note_job_ended(self, now: float, job: str) -> None:
        """There is no use in searching for its team any more."""
        for round_ in self._each_round():
            if round_.scope.job == job and not round_.spec.release:
                self._give_up(now, round_)

    def forget_decision(self, now: float, told_by: str) -> None:
        """Another allocator has decided since."""
        self.epoch = None
        self.note_come_or_gone(now, told_by)

    def take_unanswering(self, now: float) -> list[str]:
        """The robots for which some round has waited too long."""
        timeout = _REPLY_TIMEOUT * self._timing.muster
        return [r for round_ in self.rounds for r in round_.calls.take_overdue(now, timeout)]

    def wake(self, now: float) -> None:
        self._agenda.wake(now)

    def open_rounds(self, now: float) -> None:
        """A round may end at once, and so call for another."""
        self._agenda.wake(now)
        while scope := self._next_scope(now):
            if self.epoch:
                spec = self._jobs.spec_for(scope.job, self.epoch, self._liveness.live)
            else:
                spec = RoundSpec(self._scenario.task_job)
            if spec:
                number = self._numbering.next_round()
                round_ = Round(self._setting, now, number, scope, spec, self.epoch, self._liveness)
                self.rounds.append(round_)
                self._advance(now, round_)

    def resume_put_off(self, now: float) -> bool:
        """Go on with one round that was put off, if its time has come. Say whether there was."""
        for round_ in self.rounds:
            until = round_.put_off_until
            if until < math.inf and (now >= until or not self._is_urgent):
                self._advance(now, round_)
                return True
        return False

    def review_jobs(self, now: float) -> None:
        """Put those on the agenda that need a round."""
        if not self.epoch:
            return
        engaged = self._robots_in_rounds() | self._agenda.robots
        in_round = {round_.scope.job for round_ in self.rounds}
        for name in self._jobs.review(now, self.epoch, self._liveness.live, engaged):
            if name not in in_round:
                self._agenda.add_job(name, self.epoch.decision)

    @property
    def _is_urgent(self) -> bool:
        """Whether replies are due that a long search would hold up."""
        patient = [round_.calls for round_ in self.rounds if round_.can_wait]
        return any(calls.open for calls in self.calls if calls not in patient)

    def _each_round(self) -> Iterator[Round]:
        """Rounds may end meanwhile."""
        return (round_ for round_ in list(self.rounds) if round_ in self.rounds)

    def _robots_in_rounds(self) -> Robots:
        return NO_ROBOTS.union(*(round_.scope.robots for round_ in self.rounds))

    def _next_scope(self, now: float) -> Scope | None:
        epoch = self.epoch
        if not epoch:
            return None if self.rounds else self._agenda.take_first()
        self._review_task(epoch)
        if self._jobs.needs_review:
            self.review_jobs(now)
        if not self._agenda:
            return None
        under_way = [round_.scope for round_ in self.rounds]
        return self._agenda.take(epoch.decision, under_way, self._not_ready(epoch))

    def _review_task(self, epoch: Epoch) -> None:
        """Its groups that hold may go on with the spares, which no auction hands to them."""
        decision = epoch.decision
        if not decision.holding(TASK) or self._agenda:
            return
        if any(round_.scope.job == TASK for round_ in self.rounds):
            return
        taken = self._robots_in_rounds().union(*map(decision.team, decision.runs))
        statuses = self._liveness.statuses
        if epoch.may_resume(TASK, self._liveness.heard.keys() - taken, statuses):
            self._agenda.add_robots(epoch.to_stop(TASK, statuses))

    def _not_ready(self, epoch: Epoch) -> set[str]:
        """Those whose round waits: for the end of a move, or for a robot to run this scenario.

        A job that has ended has no use for either.
        """
        decision = epoch.decision
        robots = epoch.in_mid_move(self._liveness.heard, self._liveness.statuses)
        for robot in self._liveness.mismatched:
            robots.update(decision.subteam_of(robot).assignment)
        return {robot for robot in robots if not self._jobs.has_ended(decision.job_of(robot))}

    def _advance(self, now: float, round_: Round) -> None:
        round_.advance(now)
        if round_.state is RoundState.ENLISTING:
            self._enlist(round_)
            round_.advance(now)
        if round_.is_over:
            self.rounds.remove(round_)
            self._finish(now, round_.result())
        elif not round_.calls.open.keys() <= self._liveness.heard.keys():
            self._give_up(now, round_, after=now + self._timing.retry)
        elif round_.is_long:
            self._jobs.note_long_search(round_.scope.job)

    def _enlist(self, round_: Round) -> None:
        assert self.epoch
        decision = self.epoch.decision
        taken = self._robots_in_rounds().union(decision.lost, decision.subteam_index)
        recruits = round_.recruits
        if recruits.isdisjoint(taken) and recruits <= self._liveness.heard.keys():
            round_.enlist(self._numbering.next_round(), self.epoch.ledger)
        else:
            round_.lose_recruits()

    def _give_up(self, now: float, round_: Round, after: float = 0.0) -> None:
        round_.give_up()
        self.rounds.remove(round_)
        self._hold_again(now, round_.result(), after)

    def _finish(self, now: float, result: RoundResult) -> None:
        job = result.spec.job.name
        agreement = result.agreement
        if agreement and self._store_end(agreement.amendment):
            self._commit(now, result, agreement)
        elif agreement:
            after = now + self._timing.heartbeat
            self._hold_again(now, result, after)
            self._agenda.add_job(job, agreement.ledger.decision, after)
        elif result.error:
            self._failures.append(RoundFailed(job, result.error))
            self._hold_again(now, result, after=now + self._timing.lease)
        elif result.widen_by:
            self._hold_again(now, result, after=0.0)
        else:
            self._hold_again(now, result, after=now + self._timing.retry)

    def _hold_again(self, now: float, result: RoundResult, after: float) -> None:
        """Nothing is decided, so the robots that were paused need another round."""
        self._conclude(now, result)
        # A submitted job without robots waits in the queue instead.
        if result.robots or not result.spec.job.policy.submitted:
            self._agenda.add_robots(result.robots | result.widen_by, after)

    def _conclude(self, now: float, result: RoundResult) -> None:
        if result.off_plan:
            self._jobs.await_monitor(now, result.spec.job.name)
        self._jobs.note_round_over(now, result.spec, result.shortfall)

    def _store_end(self, amendment: Amendment) -> bool:
        """A job that let its robots go before its end was stored could begin again."""
        if amendment.state not in FINAL:
            return True
        return self._jobs.end(amendment.job.name, amendment.state, amendment.reason)

    def _commit(self, now: float, result: RoundResult, agreement: Agreement) -> None:
        """Every robot stores the decision, so that any one can tell a new allocator of it."""
        amendment = agreement.amendment
        before = self.epoch
        ledger = before.ledger if before else agreement.ledger
        number = self._numbering.next_epoch(max(ledger.decision.epoch, agreement.highest_epoch))
        ledger = ledger.amended(amendment, number)
        decision = ledger.decision
        self.epoch = Epoch(self._scenario, ledger, before, agreement.considered)
        self.epoch.note_search(agreement.statuses, self._liveness.statuses)
        self._jobs.follow(now, decision, amendment)
        self._conclude(now, result)
        if not before and agreement.highest_epoch:
            self._take_over(now, self.epoch)
        self._announcer.note_decision(now, decision, amendment.responses)
        reachable = self._liveness.heard.keys() - decision.lost
        commit = Commit(self._numbering.highest_round, decision, ledger.checkpoints)
        requests = {robot: commit for robot in self._scenario.robots if robot in reachable}
        self._commits = Calls(now, requests, self._timing)

    def _take_over(self, now: float, epoch: Epoch) -> None:
        """From an earlier allocator. The first round has left the other jobs' robots paused."""
        decision = epoch.decision
        for name in decision.job_names:
            if policy_of(name).submitted:
                self._agenda.add_job(name, decision)
            if decision.task_of(name, self._scenario.task).guarded:
                self._jobs.await_monitor(now, name)  # as that allocator may have done
