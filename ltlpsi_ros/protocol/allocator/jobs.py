"""Each job: from when it is accepted, through the decisions about it, to its end.

The store says which jobs there are and which have ended. The decision in force says which have
robots. A job is stored as ended before it gives those up, so it can never begin a second time.
"""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from ltlpsi_ros.errors import some_of
from ltlpsi_ros.model.capability import known_propositions
from ltlpsi_ros.model.job import FINAL, TASK, Job
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.allocator.dispatcher import NO_ROBOT, Dispatcher
from ltlpsi_ros.protocol.allocator.epoch import Epoch
from ltlpsi_ros.protocol.allocator.ledger import Amendment
from ltlpsi_ros.protocol.allocator.mandate import Mandate, Robots, Roster, Shortfall
from ltlpsi_ros.protocol.allocator.queue import JobQueue, Refused
from ltlpsi_ros.protocol.allocator.store import Store
from ltlpsi_ros.protocol.allocator.waiting import Waiting
from ltlpsi_ros.protocol.effects import JobEffect
from ltlpsi_ros.protocol.journal import JobTotals
from ltlpsi_ros.protocol.messages import (
    Decision,
    JobRun,
    JobStatus,
    Status,
    describe_awaited,
    describe_holds,
)
from ltlpsi_ros.protocol.timing import Timing

_OUTDATED = 'waiting to be planned again, after a change'
_STALE = 4  # heartbeats for which a reason is shown after a change that may have undone it
_RETOLD = 100  # ended jobs, in case an earlier allocator died before it could tell of them


class Jobs:
    """`statuses`, as an argument, has the last of each robot that is heard."""

    def __init__(self, scenario: Scenario, timing: Timing, boot_id: int, store: Store) -> None:
        self._scenario = scenario
        self._timing = timing
        self._store = store
        self.queue = JobQueue(store, frozenset(each.job.name for each in scenario.jobs))
        # Why those cannot be done that name something which the scenario no longer has.
        self.misfits = _find_misfits([each.job for each in self.queue.open.values()], scenario)
        self._ending: dict[str, tuple[str, str]] = {}  # the states and reasons yet to be stored
        self.dispatcher = Dispatcher(scenario.robots, timing, boot_id)
        # The store does not say which of its jobs have robots.
        self._found = frozenset(self.queue.open)
        self.recovering = bool(self._found)
        self._waits: set[str] = set()  # the reasons that were given before the first decision
        self.stale = True  # something has happened since the last `review`
        self._effects: list[JobEffect] = []
        self._runs: Mapping[str, JobRun] = {}  # as in the last decision
        self._unexplained: dict[str, float] = {}  # since when a queued job has had no reason
        self._news = 0  # the last of the waiting list's that it has seen
        self._retract_at = math.inf
        self._doubts: dict[str, float] = {}  # until when the monitor may report a violation
        self._evicted: set[str] = set()  # those that are to give up their robots for another
        self._task_violated = False
        self._restored = False

    @property
    def busy(self) -> bool:
        """Whether some job may yet get robots, or end, without any robot doing anything."""
        dispatcher = self.dispatcher
        return bool(self.queue.open and (self.stale or self._doubts or dispatcher.auction))

    def take_effects(self) -> list[JobEffect]:
        effects = [*self._effects, *self.queue.news]
        self._effects = []
        self.queue.news = []
        return effects

    def restore(self, now: float) -> None:
        """Take up the stored jobs, once."""
        if self._restored:
            return
        self._restored = True
        for name in self.misfits:
            self.queue.update(name, reason=self.misfits[name])
        self.queue.news = []
        if ended := [each for each in self.queue if each.state in FINAL]:
            totals = Counter(each.state for each in ended)
            self._effects += [*ended[-_RETOLD:], JobTotals(*(totals[state] for state in FINAL))]
        self._effects += self.queue.open.values()
        for each in list(self.queue.open.values()):
            self._enqueue(now, each.job)

    def explain_wait(self, cause: str) -> None:
        """The first decision is slow to come, so say why in place of how the jobs stand."""
        self.recovering = False
        if_begun = f'{cause}; if it had begun, it will go on'
        self._waits |= {cause, if_begun}
        for name, known in list(self.queue.open.items()):
            reason = if_begun if name in self._found else cause
            if known.reason != reason and self._is_going(name):
                self.queue.update(name, reason=reason)

    def note_mismatched(self, decision: Decision, robots: Collection[str]) -> None:
        """Running jobs wait for those of their robots that run another scenario."""
        for name in self._runs:
            known = self.queue.open.get(name)
            if known and (robots or known.reason) and known.state == 'running':
                awaited = [robot for robot in decision.team(name) if robot in robots]
                if self._is_going(name):
                    self.queue.update(name, reason=describe_awaited(awaited))

    def submit(self, now: float, jobs: Sequence[Job]) -> list[JobStatus | Refused]:
        new = dict.fromkeys(job.name for job in jobs if not self.queue.get(job.name))
        outcomes = self.queue.add(jobs)
        for status in filter(None, map(self.queue.get, new)):
            self._enqueue(now, status.job)
        return outcomes

    def cancel(self, name: str) -> None:
        if not (known := self.queue.get(name)):
            raise Refused('unknown_job', self.queue.describe_unknown(name))
        if known.state in FINAL:
            self.queue.news.append(known)
        self.end(name, 'cancelled')

    def end(self, name: str, state: str, reason: str = '') -> bool:
        """Say whether it has ended. If that cannot be stored, it stops and waits for the store."""
        self._task_violated |= name == TASK and state == 'violated'
        state, reason = self._ending.pop(name, (state, reason))
        if state == 'done' and (known := self.queue.open.get(name)):
            self.queue.update(name, passed=max(known.passed, known.stages))
        self.dispatcher.waiting.remove(name)
        self._unexplained.pop(name, None)
        self.stale = True
        if self.queue.end(name, state, reason):
            self.misfits.pop(name, None)
            return True
        self._ending[name] = state, reason
        self.queue.update(name, reason=f'{state} as soon as that is stored: {self._store.trouble}')
        return False

    def end_unstored(self) -> None:
        """Try again."""
        for name, (state, reason) in list(self._ending.items()):
            self.end(name, state, reason)

    def doubt(self, now: float, name: str) -> None:
        self._doubts[name] = now + self._timing.silence

    def note_change(self, robot: str) -> None:
        self.dispatcher.waiting.note_change(robot)
        self.stale = True

    def note_long_search(self, name: str) -> None:
        self.stale |= self.dispatcher.note_long_search(name)

    def follow(self, now: float, decision: Decision, amendment: Amendment) -> None:
        """Take a decision that this allocator has made."""
        self.recovering = False
        waiting = self.dispatcher.waiting
        earlier = self._runs
        self._runs = decision.runs
        for name in earlier:
            if name not in self._runs and (known := self.queue.open.get(name)):
                reason = amendment.reason if name == amendment.name else ''
                self.queue.update(
                    name, state='queued', reason=reason, assignment={}, passed=0, stages=0
                )
                self._enqueue(now, known.job)
        for name, run in self._runs.items():
            if name == amendment.name or earlier.get(name) != run:
                self._take_over(run.job)
                record = waiting.get(name)
                holds = decision.holding(name)
                if record and not record.begun:
                    self.dispatcher.note_start(record)
                if not holds:
                    waiting.remove(name)
                elif self._is_going(name) and not (record and record.begun):
                    waiting.add(Waiting(run.job, now, begun=True))
                reason = describe_holds(each.reason for each in holds)
                team = decision.team(name)
                state = 'blocked' if holds else 'running'
                self.queue.update(name, state=state, reason=reason, assignment=team)
        if not decision.holding(TASK):
            waiting.remove(TASK)
        self._evicted.discard(amendment.name)
        self.stale = True

    def conclude(self, now: float, mandate: Mandate, shortfall: Shortfall | None) -> None:
        """A round is over, with a decision or without."""
        name = mandate.name
        waiting = self.dispatcher.waiting
        self.stale = True
        if shortfall and (name == TASK or self._is_going(name)) and not waiting.get(name):
            waiting.add(Waiting(mandate.job or Job(TASK, ''), now, begun=True))
        self.dispatcher.conclude(now, mandate, shortfall)

    def mandate(self, name: str, epoch: Epoch, statuses: Mapping[str, Status]) -> Mandate | None:
        """None if there is nothing to decide about that job."""
        if name == TASK:
            may_end = TASK in self._evicted and self._yields(TASK, epoch, statuses)
            asks = self._runs or self.dispatcher.waiting.get(TASK)
            return Mandate(
                roster=self._roster(epoch, statuses) if asks else Roster(), may_end=may_end
            )
        run = self._runs.get(name)
        known = self.queue.get(name)
        if run and not known and not (known := self._take_over(run.job)):
            return None  # until it can be stored
        if run and known and known.job != run.job:
            return Mandate(run.job, release='queued')
        if not known or not self._is_going(name):
            self.dispatcher.attempts.pop(name, None)
            if not (run and known):
                return None
            state, reason = self._ending.get(name, (known.state, known.reason))
            if state not in FINAL:
                state = 'queued'
                reason = self.misfits[name]
            return Mandate(run.job, release=state, reason=reason)
        if name in self._evicted and self._yields(name, epoch, statuses):
            reason = f'{known.reason}; another job needs its robots, so it will begin afresh'
            return Mandate(known.job, release='queued', reason=reason)
        mandate = self.dispatcher.mandate(known.job, bool(run), self._roster(epoch, statuses))
        return mandate._replace(may_end=not (name in self._doubts or known.job.task.standing))

    def review(
        self,
        now: float,
        epoch: Epoch,
        statuses: Mapping[str, Status],
        engaged: Robots,
        in_round: Collection[str],
    ) -> list[str]:
        """The jobs that need a round, besides those `in_round`. The `engaged` robots have one."""
        self.stale = False
        self._doubts = {name: until for name, until in self._doubts.items() if until > now}
        if not (self._runs or self.queue.open):
            return []
        due = []
        for name, run in self._runs.items():
            passed, stages = epoch.progress(name)
            known = self.queue.open.get(name)
            if known and (known.passed, known.stages) != (passed, stages):
                self.queue.update(name, passed=passed, stages=stages)
            over = not known or (known.job is not run.job and known.job != run.job)
            if (
                over
                or not self._is_going(name)
                or not all(each.has_plan for each in epoch.decision.subteams_in(name))
                or self._has_ended(name, epoch, statuses)
                or epoch.may_resume(name, (), statuses)
            ):
                due.append(name)
        dispatcher = self.dispatcher
        due += dispatcher.dispatch(now, self._roster(epoch, statuses), engaged)
        for name, robots in dispatcher.demanded.items():
            if name not in self._evicted:
                owners = dict.fromkeys(map(epoch.decision.job_of, sorted(robots)))
                self._evicted.update(owners)
                due += owners
        self._explain(now)
        return [name for name in due if name not in in_round]

    def _take_over(self, job: Job) -> JobStatus | None:
        """One that the robots have, from an allocator that may have had another store."""
        if not self.queue.get(job.name):
            self.queue.add([job])
            self.misfits |= _find_misfits([job], self._scenario)
        return self.queue.get(job.name)

    def _is_going(self, name: str) -> bool:
        """Whether it is open, and worth any robots."""
        return name in self.queue.open and name not in self.misfits and name not in self._ending

    def _enqueue(self, now: float, job: Job) -> None:
        if not self._is_going(job.name):
            return
        self.dispatcher.waiting.add(Waiting(job, now))
        self._unexplained[job.name] = now
        self.stale = True

    def _explain(self, now: float) -> None:
        """A job that is being tried gets its reason from that, unless it takes long."""
        waiting = self.dispatcher.waiting
        if waiting.news != self._news:
            self._news = waiting.news
            self._retract_at = min(self._retract_at, now + _STALE * self._timing.heartbeat)
        if now >= self._retract_at:  # a long queue takes long to be searched again
            self._retract_at = math.inf
            waiting.retract(_OUTDATED)
        explained = waiting.explained
        for each in (each for each in explained if not each.begun):
            self.queue.update(each.job.name, reason=each.advice.reason)
        explained.clear()
        auction = self.dispatcher.auction
        attempts = self.dispatcher.attempts
        auctioned = (
            {each.job.name for each in auction.jobs} if auction and self._unexplained else ()
        )
        for name, since in list(self._unexplained.items()):
            if now - since > self._timing.lease or not (name in auctioned or name in attempts):
                del self._unexplained[name]
                if (known := self.queue.open.get(name)) and known.state == 'queued':
                    reason = 'its team is being planned' if name in attempts else NO_ROBOT
                    if not known.reason or known.reason in self._waits:
                        self.queue.update(name, reason=reason)

    def _has_ended(self, name: str, epoch: Epoch, statuses: Mapping[str, Status]) -> bool:
        """Whether it is through its traces and at rest. A round then finds it met."""
        if not epoch.is_through(name) or name in self._doubts:
            return False
        return not any(r in statuses and statuses[r].moving for r in epoch.decision.team(name))

    def _yields(self, name: str, epoch: Epoch, statuses: Mapping[str, Status]) -> bool:
        """Whether it would give up its robots for another job."""
        if name == TASK:
            return not self._is_task_violated(epoch) and self._has_ended(TASK, epoch, statuses)
        if not epoch.decision.holding(name):
            return False
        carriers = epoch.carriers(name)
        no_handover = self._runs[name].job.no_handover
        for robot, own in epoch.decision.team(name).items():
            status = statuses.get(robot)
            if (
                status
                and status.present
                and own & no_handover
                and (robot in carriers or status.loaded)
            ):
                return False
        return True

    def _is_task_violated(self, epoch: Epoch) -> bool:
        return self._task_violated or epoch.decision.task_state == 'violated'

    def _roster(self, epoch: Epoch, statuses: Mapping[str, Status]) -> Roster:
        decision = epoch.decision
        everyone = frozenset(r for r, each in statuses.items() if each.present) - decision.lost
        free = everyone.difference(decision.subteam_index)
        ending = {robot for robot in free if statuses[robot].winding_down}
        available = spare = free - ending
        for name in (TASK, *self._runs):
            if self._yields(name, epoch, statuses):
                # Only the task ends as done. A robot that is loaded would leave any other held.
                team = everyone.intersection(decision.team(name))
                available |= {r for r in team if name == TASK or not statuses[r].loaded}
            elif name == TASK:
                ends = epoch.will_end(TASK) and not self._is_task_violated(epoch)
                ending.update(decision.team(TASK) if ends else ())
            elif epoch.will_end(name) or name not in self.queue.open:
                ending.update(decision.team(name))
        return Roster(spare, available, available | everyone & ending, everyone)


def _find_misfits(jobs: Sequence[Job], scenario: Scenario) -> dict[str, str]:
    reasons: dict[str, str] = {}  # by formula, as a long queue has few
    for job in jobs:
        if job.formula not in reasons:
            lacking = job.task.propositions - known_propositions(scenario)
            names = some_of(sorted({name.removesuffix('_c') for name in lacking}))
            reasons[job.formula] = names and f'the scenario no longer has {names}'
    return {job.name: reasons[job.formula] for job in jobs if reasons[job.formula]}
