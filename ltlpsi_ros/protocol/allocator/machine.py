"""The allocator as a state machine: the only writer of the assignment.

It stores its jobs and the places, but no decision. A new one holds a round with all robots,
in which they tell it the decision in force, the progress under it and their unanswered changes.
After that, each subteam and each job has rounds of its own. A robot obeys only the latest round.
"""

import math
import time
import traceback
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, replace

from ltlpsi_ros.errors import some_of
from ltlpsi_ros.model.job import FINAL, TASK, Job
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.planning.trace import Trace
from ltlpsi_ros.protocol.allocator.agenda import Agenda, Scope
from ltlpsi_ros.protocol.allocator.announcer import Announcer
from ltlpsi_ros.protocol.allocator.calls import Calls
from ltlpsi_ros.protocol.allocator.epoch import Considered, Epoch
from ltlpsi_ros.protocol.allocator.jobs import Jobs
from ltlpsi_ros.protocol.allocator.ledger import Amendment
from ltlpsi_ros.protocol.allocator.liveness import Liveness
from ltlpsi_ros.protocol.allocator.mandate import Mandate, Robots, Shortfall
from ltlpsi_ros.protocol.allocator.queue import JobQueue, Refused
from ltlpsi_ros.protocol.allocator.round import Calling, Round, Widen
from ltlpsi_ros.protocol.allocator.store import Store, StoredRun
from ltlpsi_ros.protocol.allocator.traffic import Traffic
from ltlpsi_ros.protocol.effects import AllocatorEffect, Rejection, RoundFailed
from ltlpsi_ros.protocol.messages import (
    BOOT_IDS,
    THE_ALLOCATOR,
    Answered,
    Commit,
    Committed,
    HeldRobot,
    JobStatus,
    Paused,
    Reply,
    Status,
    Violation,
    describe_awaited,
    describe_mismatch,
)
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.traffic.messages import Grant
from ltlpsi_ros.traffic.reservations import Reservations, carried_over

_RECOVERY = 2  # times `silence`, for which users are kept waiting rather than told half of it
_RESERVED = 999
_REPLY_TIMEOUT = 4  # times `muster`, for a robot that is heard but does not answer


@dataclass(eq=False)
class _Open:
    """A round under way."""

    round: Round
    steps: Calling[Amendment | Widen | None]
    calls: Calls
    through: frozenset[Trace]  # as in Considered, when it began
    put_off: float = math.inf  # until when at the latest, though it has all its replies

    @property
    def can_wait(self) -> bool:
        """Its steps take long, here and in the robots, and no robot stands still for it."""
        return self.round.is_long and not self.round.robots


class Allocator:
    """`now` is steady time. `boot_id` is below `BOOT_IDS`, and differs at each start."""

    def __init__(
        self,
        scenario: Scenario,
        fingerprint: str,
        timing: Timing,
        boot_id: int,
        store: Store,
        seed: int = 0,
        *,
        stopwatch: Callable[[], float] = time.perf_counter,
    ) -> None:
        self._scenario = scenario
        self._fingerprint = fingerprint
        self._timing = timing
        self._boot_id = boot_id
        self._seed = seed
        self._stopwatch = stopwatch
        self._effects: list[AllocatorEffect] = []
        self._store = store
        self._last_run = store.load_run()
        self._adopted = self._last_run.epoch
        self._liveness = Liveness(scenario, timing, self._last_run)
        self._statuses: Mapping[str, Status] = self._liveness.statuses
        self._heard: Set[str] = self._liveness.heard.keys()
        self._mismatched: set[str] = set()
        self._announcer = Announcer(fingerprint, timing, boot_id, self._liveness)
        # Above all of any earlier allocator, though a power cut has made the robots forget some.
        self._reserved = self._least_epoch = store.load_reserved()
        self._highest_round = self._reserved * BOOT_IDS
        self._epoch: Epoch | None = None
        self._agenda = Agenda(scenario)
        self._jobs = Jobs(scenario, timing, boot_id, store)
        self._traffic = Traffic(scenario, timing, boot_id, store)
        self._rounds: list[_Open] = []
        self._commits = Calls(0.0, {}, timing)

    @property
    def next_tick(self) -> float:
        dues = [*(calls.due for calls in self._calls), *(each.put_off for each in self._rounds)]
        return min(self._announcer.beat_due, self._agenda.due, self._traffic.next_tick, *dues)

    @property
    def planning(self) -> bool:
        return self._is_deciding or self._traffic.has_news

    @property
    def jobs(self) -> JobQueue:
        return self._jobs.queue

    @property
    def held(self) -> tuple[HeldRobot, ...]:
        statuses = self._statuses.values()
        return tuple(HeldRobot(s.robot, s.last_job, s.held) for s in statuses if s.held)

    @property
    def accepting(self) -> bool:
        """Whether it is ready to be asked about jobs."""
        return not self._jobs.recovering

    @property
    def notes(self) -> list[str]:
        """On what it has found in the store, for people."""
        jobs = self.jobs
        misfits = self._jobs.misfits
        notes = []
        if total := sum(1 for _ in jobs):
            notes.append(f'kept the jobs: {len(jobs.open)} open, {total - len(jobs.open)} ended')
        for reason in dict.fromkeys(misfits.values()):
            names = some_of([name for name in misfits if misfits[name] == reason])
            notes.append(f'{reason}, so the jobs for that stay queued: {names}')
        robots = self._scenario.robots
        team = self._last_run.team
        if gone := sorted(team - robots.keys()):
            notes.append(
                f'the scenario no longer has {some_of(gone)}, nor their places and changes'
            )
        if team and (added := [robot for robot in robots if robot not in team]):
            notes.append(f'new to the team: {some_of(added)}')
        if stored := self._store.load_places():
            places = Reservations(self._scenario, carried_over(stored, self._scenario))
            for place in filter(places.is_overfull, places.capacity):
                names = some_of(places.holders(place))
                notes.append(f'{place} is held by {names}, which is more than its capacity')
        return notes

    def submit(
        self, now: float, jobs: Sequence[Job]
    ) -> tuple[list[JobStatus | Refused], list[AllocatorEffect]]:
        """Give what became of each. They must be valid, and within the translator's limits."""
        self._jobs.restore(now)
        outcomes = self._jobs.submit(now, jobs)
        return outcomes, self._step(now)

    def cancel(self, now: float, name: str) -> list[AllocatorEffect]:
        """Raises Refused. The job stays open for as long as its end cannot be stored."""
        self._jobs.restore(now)
        self._jobs.cancel(name)
        self._abandon(now, name)
        return self._step(now)

    def knows(self, status: Status) -> bool:
        """Whether it has heard all that a robot's status tells, or has given the robot up."""
        return self._liveness.knows(status)

    def tick(self, now: float) -> list[AllocatorEffect]:
        for calls in (each.calls for each in self._rounds):
            if now - calls.began > _REPLY_TIMEOUT * self._timing.muster:
                self._liveness.ignore(now, calls.open)
                calls.began = now
        for robot in self._liveness.expire(now):
            self._commits.open.pop(robot, None)
            self._begin_again(now, robot)
        if now >= self._announcer.beat_due:
            self._jobs.stale = True
            self._jobs.end_unstored()
            self._store_run()
        return self._step(now)

    def receive(self, now: float, message: Status | Reply | Violation) -> list[AllocatorEffect]:
        if isinstance(message, Status):
            news = self._hear(now, message)
            self._jobs.stale |= news
            if not (news or self._agenda or self._effects or self._jobs.stale or not self._epoch):
                return [*self._control_traffic(now)]
        elif isinstance(message, Violation):
            if message.fingerprint == self._fingerprint:
                self._jobs.restore(now)
                self._jobs.end(message.job, 'violated', message.reason)
                self._abandon(now, message.job)
        elif message.robot in self._scenario.robots:
            self._take(now, message)
        return self._step(now)

    @property
    def _calls(self) -> list[Calls]:
        auction = self._jobs.dispatcher.auction
        return [self._commits, *(each.calls for each in [*self._rounds, auction] if each)]

    @property
    def _is_deciding(self) -> bool:
        return bool(self._agenda or self._rounds) or self._epoch is None or self._jobs.busy

    @property
    def _is_urgent(self) -> bool:
        """Whether replies are due that a long search would hold up."""
        patient = [each.calls for each in self._rounds if each.can_wait]
        return any(calls.open for calls in self._calls if calls not in patient)

    def _hear(self, now: float, status: Status) -> bool:
        """Say whether it is news for the team's status, or for a group that holds."""
        robot = status.robot
        last = self._statuses.get(status.robot)
        if status.fingerprint != self._fingerprint or robot not in self._scenario.robots:
            self._liveness.hear_mismatch(now, status)
            if robot not in self._mismatched and len(self._mismatched) < len(self._scenario.robots):
                self._mismatched.add(robot)
                pair = (robot, THE_ALLOCATOR) if status.fingerprint else ('the simulator', robot)
                self._effects.append(Rejection(robot, describe_mismatch(*pair)))
            return False
        self._mismatched.discard(robot)
        was_silent = robot not in self._heard
        if not self._liveness.hear(now, status):
            return False
        self._traffic.hear(now, status, self._epoch)
        if was_silent or (last and last.boot_id != status.boot_id):
            self._begin_again(now, robot)
        elif last and (last.changes, last.held) != (status.changes, status.held):
            self._jobs.note_change(robot)
        elif last and last.winding_down != status.winding_down:
            self._jobs.stale = True
        self._jobs.stale |= self._jobs.dispatcher.note_status(status, last)
        self._note_round(now, status.round)
        epoch = self._epoch
        if epoch is None or any(robot in each.round.robots for each in self._rounds):
            return False
        if status.wants_round and status.report.round >= epoch.decision.rounds[robot]:
            self._agenda.add(frozenset([robot]))
        return epoch.hear(status, last) or not last or last.changes != status.changes

    def _take(self, now: float, reply: Reply) -> None:
        if isinstance(reply, Committed):
            self._commits.take(reply)
            self._effects += self._announcer.take_decisions(reply.epoch)
            self._adopted = max(self._adopted, reply.epoch)
        elif not isinstance(reply, Answered):
            self._note_round(now, reply.round)
        elif auction := self._jobs.dispatcher.auction:
            self._jobs.stale |= auction.calls.take(reply) and not auction.calls.open
        told = reply.decision if isinstance(reply, Paused) else None
        if told and self._epoch and told.recency > self._epoch.decision.recency:
            self._epoch = None  # another allocator has decided since
            self._begin_again(now, reply.robot)
        for each in list(self._rounds):
            if each in self._rounds and each.calls.take(reply) and not each.calls.open:
                if each.can_wait and self._is_urgent:
                    each.put_off = now + self._timing.retry
                else:
                    self._resume(now, each, each.calls.replies)

    def _note_round(self, now: float, seen: int) -> None:
        """An earlier allocator's round is still the latest that some robot knows."""
        if seen > self._highest_round:
            self._highest_round = seen
            for each in list(self._rounds):
                self._close(now, each)

    def _begin_again(self, now: float, robot: str) -> None:
        """A robot has come or gone, so a round that counts on it has to begin again."""
        self._agenda.add(frozenset([robot]))
        self._jobs.note_change(robot)
        for each in list(self._rounds):
            if robot in each.round.robots or robot in each.calls.open or not self._epoch:
                self._close(now, each)

    def _abandon(self, now: float, job: str) -> None:
        """A job has ended, so there is no use in searching for its team."""
        for each in list(self._rounds) if job else ():
            if each.round.mandate.name == job and not each.round.mandate.release:
                self._close(now, each)

    def _close(
        self, now: float, open_: _Open, more: Robots = NO_BINDINGS, after: float = 0
    ) -> None:
        """Nothing is decided, so the robots that it has paused need another round."""
        round_ = open_.round
        self._rounds.remove(open_)
        self._conclude(now, round_)
        if round_.robots or not round_.mandate.job:
            self._agenda.add(round_.robots | more, after)

    def _conclude(self, now: float, round_: Round) -> None:
        if round_.off_plan:
            self._jobs.doubt(now, round_.mandate.name)
        self._jobs.conclude(now, round_.mandate, round_.shortfall)

    def _step(self, now: float) -> list[AllocatorEffect]:
        self._jobs.restore(now)
        self._attend(now)
        if self._jobs.recovering or now >= self._announcer.beat_due:
            self._explain_waits(now)
        for each in [each for each in self._rounds if each.put_off < math.inf]:
            if each in self._rounds and (now >= each.put_off or not self._is_urgent):
                each.put_off = math.inf
                self._resume(now, each, each.calls.replies)
                self._attend(now)
        self._effects += [*self._jobs.take_effects(), *self._control_traffic(now)]
        rounds = [each.round for each in self._rounds]
        if now >= self._announcer.beat_due:
            self._effects.append(self._announcer.beat(now, self._epoch, rounds))
        for calls in self._calls:
            self._effects += calls.send(now, self._fingerprint)
        self._agenda.wake(now)
        gathering = not self._epoch and self._agenda.due == math.inf
        self._effects += self._announcer.status(
            self._epoch, rounds, self._store.trouble, gathering=gathering, planning=self.planning
        )
        effects = self._effects
        self._effects = []
        return effects

    def _explain_waits(self, now: float) -> None:
        liveness = self._liveness
        if self._epoch:
            self._jobs.note_mismatched(self._epoch.decision, liveness.mismatched)
        elif not liveness.mustered and liveness.age(now) > _RECOVERY * self._timing.silence:
            cause = describe_awaited(liveness.mismatched) or self._store.trouble
            usual = 'the team is being formed' if self._rounds else 'waiting to hear the robots'
            self._jobs.explain_wait(cause or usual)

    def _control_traffic(self, now: float) -> list[Grant]:
        return self._traffic.step(
            now, self._epoch, self._statuses, self._heard, self.jobs.open, self._is_deciding
        )

    def _attend(self, now: float) -> None:
        ready = self._liveness.has_waited(now) and self._heard
        if ready and self._reserve(self._highest_round // BOOT_IDS + 1):
            self._open_rounds(now)
        elif self._epoch:
            self._review_jobs(now, self._epoch)

    def _open_rounds(self, now: float) -> None:
        """A round may end at once, and so call for another."""
        self._agenda.wake(now)
        self._traffic.begin(self._statuses)
        while True:
            epoch = self._epoch
            rounds = [each.round for each in self._rounds]
            if epoch and self._may_resume_task(epoch, rounds):
                self._agenda.add(epoch.to_stop(TASK, self._statuses))
            if epoch and self._jobs.stale:
                self._review_jobs(now, epoch)
            waits = self._not_ready(epoch) if epoch and self._agenda else set()
            scope = self._agenda.take(epoch.decision if epoch else None, rounds, waits)
            if scope is None:
                return
            mandate = (
                self._jobs.mandate(scope.job, epoch, self._liveness.live) if epoch else Mandate()
            )
            if mandate:
                self._open(now, scope, mandate)

    def _not_ready(self, epoch: Epoch) -> set[str]:
        """Those whose round waits: for the end of a move, or for a robot to run this scenario.

        A job that has ended has no use for either.
        """
        robots = epoch.in_mid_move(self._heard, self._statuses)
        for robot in self._liveness.mismatched:
            robots.update(epoch.decision.subteam_of(robot).assignment)
        jobs = {robot: epoch.decision.job_of(robot) for robot in robots}
        return {robot for robot, job in jobs.items() if job == TASK or job in self.jobs.open}

    def _may_resume_task(self, epoch: Epoch, rounds: list[Round]) -> bool:
        decision = epoch.decision
        if not decision.holding(TASK) or self._agenda or not all(r.mandate.job for r in rounds):
            return False
        taken = NO_BINDINGS.union(
            *(each.robots for each in rounds), *map(decision.team, decision.runs)
        )
        return epoch.may_resume(TASK, self._heard - taken, self._statuses)

    def _review_jobs(self, now: float, epoch: Epoch) -> None:
        rounds = [each.round for each in self._rounds]
        engaged = NO_BINDINGS.union(*(each.robots for each in rounds), *self._agenda.wishes)
        in_round = {each.mandate.name for each in rounds}
        for name in self._jobs.review(now, epoch, self._liveness.live, engaged, in_round):
            self._agenda.add(name or frozenset(epoch.decision.team(TASK)))

    def _next_round(self) -> int:
        self._highest_round = (self._highest_round // BOOT_IDS + 1) * BOOT_IDS + self._boot_id
        self._reserve(self._highest_round // BOOT_IDS)
        return self._highest_round

    def _reserve(self, number: int) -> bool:
        """The numbers of rounds and epochs, many at a time, since that waits for the disk."""
        if number > self._reserved and self._store.save_reserved(number + _RESERVED):
            self._reserved = number + _RESERVED
        return number <= self._reserved

    def _open(self, now: float, scope: Scope, mandate: Mandate) -> None:
        round_ = Round(
            self._scenario,
            self._next_round(),
            scope.robots,
            scope.groups,
            mandate,
            self._epoch.ledger if self._epoch else None,
            dict(self._statuses),
            frozenset(self._heard),
            self._seed,
            self._enlist,
            self._last_run,
        )
        through = self._epoch.through(scope.job) if self._epoch else frozenset()
        self._rounds.append(_Open(round_, round_.run(), Calls(now, {}, self._timing), through))
        self._resume(now, self._rounds[-1], None)

    def _enlist(self, round_: Round, robots: Robots) -> bool:
        """They may have been in later rounds meanwhile, so it needs a later number."""
        assert self._epoch
        decision = self._epoch.decision
        taken = decision.lost.union(decision.subteam_index, *(e.round.robots for e in self._rounds))
        if robots & taken or not robots <= self._heard:
            return False
        round_.number = self._next_round()
        round_.ledger = self._epoch.ledger
        round_.robots |= robots
        return True

    def _resume(self, now: float, open_: _Open, replies: Mapping[str, Reply] | None) -> None:
        began = self._stopwatch()
        result = None
        round_ = open_.round
        try:
            requests = next(open_.steps) if replies is None else open_.steps.send(replies)
            while not requests:
                requests = open_.steps.send({})
        except StopIteration as stop:
            requests = {}
            result = stop.value
        except Exception:  # a round decides nothing until it is over, so the others can go on
            self._effects.append(RoundFailed(round_.mandate.name, traceback.format_exc()))
            round_.shortfall = Shortfall("its search has failed; see the allocator's log")
            self._close(now, open_, after=now + self._timing.lease)
            return
        round_.compute_ms += 1000 * (self._stopwatch() - began)
        if isinstance(result, Amendment) and not self._store_end(result):
            self._close(now, open_, after=now + self._timing.heartbeat)
            self._agenda.add(result.name, after=now + self._timing.heartbeat)
        elif isinstance(result, Amendment):
            self._rounds.remove(open_)
            self._commit(now, open_, result)
        elif isinstance(result, Widen):
            self._close(now, open_, result.robots)
        elif requests and requests.keys() <= self._heard:
            open_.calls = Calls(now, requests, self._timing)
            if round_.is_long:
                self._jobs.note_long_search(round_.mandate.name)
        else:
            self._close(now, open_, after=now + self._timing.retry)

    def _store_run(self) -> None:
        if self._epoch:
            decision, checkpoints = self._epoch.ledger
            progress = {s.key: each for s, each in zip(decision.subteams, checkpoints, strict=True)}
            team = frozenset(decision.rounds) - decision.newcomers
            self._store.save_run(StoredRun(team, self._adopted, progress))

    def _store_end(self, amendment: Amendment) -> bool:
        """A job that let its robots go before its end was stored could begin again."""
        if amendment.state not in FINAL:
            return True
        return self._jobs.end(amendment.name, amendment.state, amendment.reason)

    def _commit(self, now: float, open_: _Open, amendment: Amendment) -> None:
        """Every robot stores the decision, so that any one can tell a new allocator of it."""
        round_ = open_.round
        considered = Considered(round_.considered, open_.through, round_.is_long)
        responses = tuple(replace(r, compute_ms=round_.compute_ms) for r in amendment.responses)
        ledger = self._epoch.ledger if self._epoch else round_.ledger
        assert ledger
        number = 1 + max(ledger.decision.epoch, round_.epoch, self._least_epoch)
        self._reserve(number)
        recovered = not self._epoch
        ledger = ledger.amended(amendment._replace(responses=responses), number)
        self._epoch = Epoch(self._scenario, ledger, self._epoch, considered)
        self._epoch.note_search(round_.statuses, self._statuses)
        self._liveness.mustered = True
        decision = ledger.decision
        if recovered:
            self._store_run()
        self._jobs.follow(now, decision, amendment)
        self._conclude(now, round_)
        for name in (TASK, *decision.runs) if recovered and round_.epoch else ():
            if name:
                self._agenda.add(name)
            if decision.task_of(name, self._scenario.task).guarded:
                self._jobs.doubt(now, name)  # as the last allocator may have had one
        self._announcer.note_decision(now, decision, responses)
        robots = [r for r in self._scenario.robots if r in self._heard and r not in decision.lost]
        commit = Commit(self._highest_round, *ledger)
        self._commits = Calls(now, dict.fromkeys(robots, commit), self._timing)
