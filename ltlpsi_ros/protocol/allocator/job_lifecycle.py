"""Each job: from when it is accepted, through the decisions about it, to its end.

The store says which jobs there are and which have ended. The decision in force says which have
robots. A job is stored as ended before it gives those up, so it can never begin a second time.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from ltlpsi_ros.errors import some_of
from ltlpsi_ros.model.capability import known_propositions
from ltlpsi_ros.model.job import TASK, Job, policy_of
from ltlpsi_ros.model.job_states import FINAL, RELEASES, WAITING, JobEvent
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.allocator.calls import Calls
from ltlpsi_ros.protocol.allocator.dispatcher import Dispatcher
from ltlpsi_ros.protocol.allocator.epoch import Epoch
from ltlpsi_ros.protocol.allocator.ledger import Amendment
from ltlpsi_ros.protocol.allocator.queue import JobQueue, Refused
from ltlpsi_ros.protocol.allocator.round_spec import Availability, Robots, RoundSpec, Shortfall
from ltlpsi_ros.protocol.allocator.store import Store
from ltlpsi_ros.protocol.allocator.wait_reasons import WaitReasons
from ltlpsi_ros.protocol.allocator.waiting import Urgency
from ltlpsi_ros.protocol.allocator.workload import Workload
from ltlpsi_ros.protocol.effects import JobEffect
from ltlpsi_ros.protocol.journal import JobTotals
from ltlpsi_ros.protocol.messages import (
    Answered,
    Decision,
    JobRun,
    JobStatus,
    Status,
    describe_awaited,
    describe_holds,
)
from ltlpsi_ros.protocol.timing import Timing

_RETOLD = 100  # ended jobs, in case an earlier allocator died before it could tell of them


class JobLifecycle:
    """`statuses`, as an argument, has the last of each robot that is heard."""

    def __init__(self, scenario: Scenario, timing: Timing, boot_id: int, store: Store) -> None:
        self._scenario = scenario
        self._timing = timing
        self._store = store
        self.queue = JobQueue(store, frozenset(scripted.job.name for scripted in scenario.jobs))
        self.found_in_store = frozenset(self.queue.open)
        # Why those cannot be done that name something which the scenario no longer has.
        self.misfits = _find_misfits([status.job for status in self.queue.open.values()], scenario)
        self.needs_review = True  # something has happened since the last `review`
        self._dispatcher = Dispatcher(scenario.robots, timing, boot_id)
        self._reasons = WaitReasons(timing, self.queue, self._dispatcher)
        self._effects: list[JobEffect] = []
        self._runs: Mapping[str, JobRun] = {}  # as in the last decision
        self._unstored_ends: dict[str, tuple[str, str]] = {}  # each job's final state and reason
        self._awaiting_monitor: dict[str, float] = {}  # until when it may report a violation
        self._violated: set[str] = set()  # those that carry on all the same
        self._yielding: set[str] = set()  # those that are to give up their robots for another

    @property
    def busy(self) -> bool:
        """Whether some job may yet get robots, or end, without any robot doing anything."""
        if not self.queue.open:
            return False
        return self.needs_review or bool(self._awaiting_monitor or self.calls)

    @property
    def calls(self) -> list[Calls]:
        """For bids, while there is an auction."""
        auction = self._dispatcher.auction
        return [auction.calls] if auction else []

    def has_ended(self, name: str) -> bool:
        return policy_of(name).submitted and name not in self.queue.open

    def take_effects(self) -> list[JobEffect]:
        effects = [*self._effects, *self.queue.take_news()]
        self._effects = []
        return effects

    # What users and the store bring.

    def restore(self, now: float) -> None:
        """Take up the stored jobs, and tell of them."""
        for name, reason in self.misfits.items():
            self.queue.update(name, reason=reason)
        self.queue.take_news()  # each is told of once, below
        if ended := [status for status in self.queue if status.state in FINAL]:
            totals = Counter(status.state for status in ended)
            self._effects += ended[-_RETOLD:]
            self._effects.append(JobTotals(*(totals[state] for state in FINAL)))
        for status in self.queue.open.values():
            self._effects.append(status)
            self._enqueue(now, status.job)

    def submit(self, now: float, jobs: Sequence[Job]) -> list[JobStatus | Refused]:
        new = dict.fromkeys(job.name for job in jobs if not self.queue.get(job.name))
        outcomes = self.queue.add(jobs)
        for name in new:
            if accepted := self.queue.get(name):
                self._enqueue(now, accepted.job)
        return outcomes

    def cancel(self, name: str) -> None:
        status = self.queue.get(name)
        if not status:
            raise Refused('unknown_job', self.queue.describe_unknown(name))
        if status.state in FINAL:
            self.queue.tell_again(name)
        self.end(name, 'cancelled')

    def end(self, name: str, state: str, reason: str = '') -> bool:
        """Say whether it has ended. If that cannot be stored, it stops and waits for the store."""
        if state == 'violated' and not policy_of(name).ends_when_violated:
            self._violated.add(name)
        state, reason = self._unstored_ends.pop(name, (state, reason))  # the first end counts
        if state == 'done' and (status := self.queue.open.get(name)):
            self.queue.update(name, passed=max(status.passed, status.stages))
        self._dispatcher.remove(name)
        self._reasons.note_ended(name)
        self.request_review()
        if self.queue.end(name, state, reason):
            self.misfits.pop(name, None)
            return True
        self._unstored_ends[name] = state, reason
        self.queue.update(name, reason=f'{state} as soon as that is stored: {self._store.trouble}')
        return False

    def tick(self) -> None:
        """Once a heartbeat."""
        self.request_review()
        for name, (state, reason) in list(self._unstored_ends.items()):
            self.end(name, state, reason)

    def explain_slow_start(self, cause: str) -> None:
        """The first decision is slow to come, so say why in place of how the jobs stand."""
        for name in list(self.queue.open):
            if not self._is_worth_robots(name):
                continue
            if name in self.found_in_store:
                self._reasons.explain_slow_start(name, f'{cause}; if it had begun, it will go on')
            else:
                self._reasons.explain_slow_start(name, cause)

    def explain_mismatch(self, decision: Decision, robots: Collection[str]) -> None:
        """Running jobs wait for those of their robots that run another scenario."""
        for name in self._runs:
            if not self._is_worth_robots(name):
                continue
            status = self.queue.open[name]
            if status.state == 'running' and (robots or status.reason):
                awaited = [robot for robot in decision.team(name) if robot in robots]
                self.queue.update(name, reason=describe_awaited(awaited))

    # What the robots bring.

    def request_review(self) -> None:
        self.needs_review = True

    def hear(self, status: Status, last: Status | None) -> None:
        if not last:
            return
        has_given_way = self._dispatcher.note_status(status, last)
        if has_given_way or last.winding_down != status.winding_down:
            self.request_review()

    def note_change(self, robot: str) -> None:
        self._dispatcher.note_change(robot)
        self.request_review()

    def take_bids(self, reply: Answered) -> None:
        for calls in self.calls:
            if calls.take(reply) and not calls.open:
                self.request_review()

    # Rounds: which jobs need one, what it is to do, and what has come of it.

    def review(
        self, now: float, epoch: Epoch, statuses: Mapping[str, Status], engaged: Robots
    ) -> list[str]:
        """The jobs that need a round. The `engaged` robots have one, or are about to."""
        self.needs_review = False
        self._awaiting_monitor = {
            name: until for name, until in self._awaiting_monitor.items() if until > now
        }
        if not (self._runs or self.queue.open):
            return []
        workload = self._workload(epoch, statuses)
        due = []
        for name, run in self._runs.items():
            self._show_progress(name, epoch)
            if self._needs_round(run.job, workload):
                due.append(name)
        dispatch = self._dispatcher.dispatch(now, workload.availability(), engaged)
        due += dispatch.to_try
        for name, robots in dispatch.demands.items():
            if name not in self._yielding:  # or two blocked jobs would yield to each other
                owners = dict.fromkeys(map(epoch.decision.job_of, sorted(robots)))
                self._yielding.update(owners)
                due += owners
        self._reasons.review(now)
        return due

    def spec_for(self, name: str, epoch: Epoch, statuses: Mapping[str, Status]) -> RoundSpec | None:
        """None if there is nothing to decide about that job."""
        workload = self._workload(epoch, statuses)
        yields = name in self._yielding and workload.would_yield(name)
        if not policy_of(name).submitted:
            # Its round has the spares, so only robots of other jobs could do more for it.
            has_rivals = self._runs or self._dispatcher.is_waiting(name)
            availability = workload.availability() if has_rivals else Availability()
            return RoundSpec(
                self._scenario.task_job,
                looks_further=bool(availability.everyone),
                availability=availability,
                may_end=yields,
            )
        run = self._runs.get(name)
        status = self._take_over(run.job) if run else self.queue.get(name)
        if run and not status:
            return None  # until it can be stored
        if run and status and status.job != run.job:
            return RoundSpec(run.job, release='queued')
        if not status or not self._is_worth_robots(name):
            self._dispatcher.drop_attempt(name)
            return self._spec_to_release(run.job, status) if run and status else None
        if yields:
            reason = f'{status.reason}; another job needs its robots, so it will begin afresh'
            return RoundSpec(status.job, release='queued', reason=reason)
        spec = self._dispatcher.spec_for(status.job, run is not None, workload.availability())
        may_end = name not in self._awaiting_monitor and not status.job.task.standing
        return spec._replace(may_end=may_end)

    def note_long_search(self, name: str) -> None:
        if self._dispatcher.note_long_search(name):
            self.request_review()

    def await_monitor(self, now: float, name: str) -> None:
        """The robots' reports leave open whether a fault has broken it, so it is not done yet."""
        self._awaiting_monitor[name] = now + self._timing.silence

    def follow(self, now: float, decision: Decision, amendment: Amendment) -> None:
        """Take a decision that this allocator has made."""
        decided = amendment.job.name
        earlier = self._runs
        self._runs = decision.runs
        for name in earlier:
            if name in self._runs or name not in self.queue.open:
                continue
            if name == decided and amendment.state in WAITING:
                self._requeue(now, name, amendment.state, amendment.reason)
            else:  # by a decision of another allocator
                self._requeue(now, name, 'queued', '')
        for name, run in self._runs.items():
            if name == decided or earlier.get(name) != run:
                self._follow_run(now, run.job, decision)
        if not decision.holding(TASK):
            self._dispatcher.remove(TASK)
        self._yielding.discard(decided)
        self.request_review()

    def note_round_over(self, now: float, spec: RoundSpec, shortfall: Shortfall | None) -> None:
        """With a decision or without."""
        job = spec.job
        is_wanted = not job.policy.submitted or self._is_worth_robots(job.name)
        if shortfall and is_wanted and not self._dispatcher.is_waiting(job.name):
            self._dispatcher.add(now, job, Urgency.BEGUN)
        self._dispatcher.note_round_over(now, spec, shortfall)
        self.request_review()

    def _workload(self, epoch: Epoch, statuses: Mapping[str, Status]) -> Workload:
        return Workload(epoch, statuses, self.queue.open, self._awaiting_monitor, self._violated)

    def _is_worth_robots(self, name: str) -> bool:
        is_stopped = name in self.misfits or name in self._unstored_ends
        return name in self.queue.open and not is_stopped

    def _needs_round(self, job: Job, workload: Workload) -> bool:
        """For one that has robots."""
        name = job.name
        epoch = workload.epoch
        if not self._is_worth_robots(name):
            return True
        accepted = self.queue.open[name].job
        if accepted is not job and accepted != job:  # another job of that name
            return True
        if not all(subteam.has_plan for subteam in epoch.decision.subteams_in(name)):
            return True
        return workload.has_finished(name) or epoch.may_resume(name, (), workload.statuses)

    def _show_progress(self, name: str, epoch: Epoch) -> None:
        passed, stages = epoch.progress(name)
        status = self.queue.open.get(name)
        if status and (status.passed, status.stages) != (passed, stages):
            self.queue.update(name, passed=passed, stages=stages)

    def _spec_to_release(self, job: Job, status: JobStatus) -> RoundSpec:
        """For one that has robots, but has ended or no longer fits the scenario."""
        state, reason = self._unstored_ends.get(job.name, (status.state, status.reason))
        if state in FINAL:
            return RoundSpec(job, release=state, reason=reason)
        return RoundSpec(job, release='queued', reason=self.misfits[job.name])

    def _take_over(self, job: Job) -> JobStatus | None:
        """One that the robots have, from an allocator that may have had another store."""
        if not self.queue.get(job.name):
            self.queue.add([job])
            self.misfits |= _find_misfits([job], self._scenario)
        return self.queue.get(job.name)

    def _enqueue(self, now: float, job: Job) -> None:
        if self._is_worth_robots(job.name):
            self._dispatcher.add(now, job, Urgency.QUEUED)
            self._reasons.note_queued(now, job.name)
            self.request_review()

    def _requeue(self, now: float, name: str, state: str, reason: str) -> None:
        self.queue.step(name, RELEASES[state], reason=reason, assignment={}, passed=0, stages=0)
        self._enqueue(now, self.queue.open[name].job)

    def _follow_run(self, now: float, job: Job, decision: Decision) -> None:
        name = job.name
        self._take_over(job)
        holds = decision.holding(name)
        self._dispatcher.note_run(now, job, bool(holds) and self._is_worth_robots(name))
        if name in self.queue.open:  # or it has ended during the round
            event = JobEvent.NO_TEAM if holds else JobEvent.TEAM_FOUND
            reason = describe_holds(hold.reason for hold in holds)
            self.queue.step(name, event, reason=reason, assignment=decision.team(name))


def _find_misfits(jobs: Sequence[Job], scenario: Scenario) -> dict[str, str]:
    reasons: dict[str, str] = {}  # by formula, as a long queue has few
    for job in jobs:
        if job.formula not in reasons:
            reasons[job.formula] = _why_misfit(job, scenario)
    return {job.name: reasons[job.formula] for job in jobs if reasons[job.formula]}


def _why_misfit(job: Job, scenario: Scenario) -> str:
    lacking = job.task.propositions - known_propositions(scenario)
    if not lacking:
        return ''
    names = sorted({proposition.removesuffix('_c') for proposition in lacking})
    return f'the scenario no longer has {some_of(names)}'
