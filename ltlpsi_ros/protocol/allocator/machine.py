"""The allocator: messages and the time go in, and effects come out. It alone writes the assignment.

This file passes each input to the part that owns its subject, and gathers what those have to say:

    Liveness      which robots are heard
    Startup       whether this allocator is in charge yet
    JobLifecycle  the jobs, and which of them need a round
    Coordinator   the rounds, and the decision in force
    Traffic       who may take which place
    Announcer     the beat, and the team's status
"""

import time
from collections.abc import Callable, Sequence

from ltlpsi_ros.model.job import Job, policy_of
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.allocator.announcer import Announcer
from ltlpsi_ros.protocol.allocator.coordinator import Coordinator
from ltlpsi_ros.protocol.allocator.epoch import Epoch
from ltlpsi_ros.protocol.allocator.job_lifecycle import JobLifecycle
from ltlpsi_ros.protocol.allocator.liveness import Liveness
from ltlpsi_ros.protocol.allocator.numbering import Numbering
from ltlpsi_ros.protocol.allocator.queue import JobQueue, Refused
from ltlpsi_ros.protocol.allocator.round import Setting
from ltlpsi_ros.protocol.allocator.startup import Startup, StartupEvent, StartupState
from ltlpsi_ros.protocol.allocator.startup_notes import (
    notes_on_jobs,
    notes_on_places,
    notes_on_team,
)
from ltlpsi_ros.protocol.allocator.store import Store, StoredRun
from ltlpsi_ros.protocol.allocator.traffic import Traffic
from ltlpsi_ros.protocol.effects import AllocatorEffect, Rejection
from ltlpsi_ros.protocol.messages import (
    THE_ALLOCATOR,
    Answered,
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
from ltlpsi_ros.protocol.renewal import BeatRenewal
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.traffic.messages import Grant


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
        self._store = store
        self._last_run = store.load_run()
        self._adopted = self._last_run.epoch  # the latest epoch that some robot has
        self._effects: list[AllocatorEffect] = []
        self._rejected: set[str] = set()  # robots that have been told of another scenario
        self.renewal = BeatRenewal(timing)  # its caller tells that what is sent and heard, and when
        self._liveness = Liveness(scenario, timing, self.renewal)
        self._startup = Startup(scenario, timing, self._last_run, self._liveness)
        self._announcer = Announcer(fingerprint, timing, boot_id, self._liveness)
        self._numbering = Numbering(boot_id, store)
        self._jobs = JobLifecycle(scenario, timing, boot_id, store)
        self._traffic = Traffic(scenario, timing, boot_id, store, self._startup, self._liveness)
        self._coordinator = Coordinator(
            Setting(scenario, timing, seed, stopwatch, self._last_run),
            self._numbering,
            self._liveness,
            self._jobs,
            self._announcer,
        )

    @property
    def next_tick(self) -> float:
        return min(self._announcer.beat_due, self._coordinator.next_tick, self._traffic.next_tick)

    @property
    def planning(self) -> bool:
        return self._is_deciding or self._traffic.has_news

    @property
    def jobs(self) -> JobQueue:
        return self._jobs.queue

    @property
    def held(self) -> tuple[HeldRobot, ...]:
        statuses = self._liveness.statuses.values()
        return tuple(HeldRobot(s.robot, s.last_job, s.held) for s in statuses if s.held)

    @property
    def accepting(self) -> bool:
        """Whether it may be asked about jobs. The store does not say which of them have begun."""
        is_early = self._startup.state in (StartupState.NEW, StartupState.GATHERING)
        return not (is_early and self._jobs.found_in_store)

    @property
    def notes(self) -> list[str]:
        """On what it has found in the store, for people."""
        return [
            *notes_on_jobs(self.jobs, self._jobs.misfits),
            *notes_on_team(self._scenario, self._last_run.team),
            *notes_on_places(self._scenario, self._store.load_places()),
        ]

    def knows(self, status: Status) -> bool:
        """Whether it has heard all that a robot's status tells, or has given the robot up."""
        return self._liveness.knows(status)

    def submit(
        self, now: float, jobs: Sequence[Job]
    ) -> tuple[list[JobStatus | Refused], list[AllocatorEffect]]:
        """Give what became of each. They must be valid, and within the translator's limits."""
        self._begin(now)
        outcomes = self._jobs.submit(now, jobs)
        return outcomes, self._step(now)

    def cancel(self, now: float, name: str) -> list[AllocatorEffect]:
        """Raises Refused. The job stays open for as long as its end cannot be stored."""
        self._begin(now)
        self._jobs.cancel(name)
        self._coordinator.note_job_ended(now, name)
        return self._step(now)

    def tick(self, now: float) -> list[AllocatorEffect]:
        self._begin(now)
        self._liveness.ignore(now, self._coordinator.take_unanswering(now))
        for robot in self._liveness.expire(now):
            self._coordinator.note_silent(now, robot)
        if now >= self._announcer.beat_due:
            self._jobs.tick()
            self._store_run()
        return self._step(now)

    def receive(self, now: float, message: Status | Reply | Violation) -> list[AllocatorEffect]:
        self._begin(now)
        if isinstance(message, Status):
            self._hear_status(now, message)
            if self._is_at_rest:  # as after most heartbeats
                return [*self._control_traffic(now)]
        elif isinstance(message, Violation):
            self._hear_violation(now, message)
        elif message.robot in self._scenario.robots:
            self._hear_reply(now, message)
        return self._step(now)

    @property
    def _epoch(self) -> Epoch | None:
        return self._coordinator.epoch

    @property
    def _is_deciding(self) -> bool:
        coordinator = self._coordinator
        has_rounds = coordinator.wants_round or bool(coordinator.rounds)
        return has_rounds or self._epoch is None or self._jobs.busy

    @property
    def _is_at_rest(self) -> bool:
        has_work = self._coordinator.wants_round or self._jobs.needs_review or self._effects
        return self._epoch is not None and not has_work

    def _hear_status(self, now: float, status: Status) -> None:
        robot = status.robot
        if status.fingerprint != self._fingerprint or robot not in self._scenario.robots:
            self._reject(now, status)
            return
        self._rejected.discard(robot)
        last = self._liveness.statuses.get(robot)
        was_silent = robot not in self._liveness.heard
        if not self._liveness.hear(now, status):
            return
        self._traffic.hear(now, status, self._epoch)
        if was_silent or (last and last.boot_id != status.boot_id):
            self._coordinator.note_come_or_gone(now, robot)
        elif last and (last.changes, last.held) != (status.changes, status.held):
            self._jobs.note_change(robot)
        self._jobs.hear(status, last)
        self._coordinator.note_round(now, status.round)
        if self._coordinator.hear(status, last):
            self._jobs.request_review()

    def _reject(self, now: float, status: Status) -> None:
        """It runs another scenario."""
        self._liveness.hear_mismatch(now, status)
        robot = status.robot
        if robot in self._rejected or len(self._rejected) >= len(self._scenario.robots):
            return
        self._rejected.add(robot)
        if status.fingerprint:
            reason = describe_mismatch(robot, THE_ALLOCATOR)
        else:
            reason = describe_mismatch('the simulator', robot)
        self._effects.append(Rejection(robot, reason))

    def _hear_violation(self, now: float, violation: Violation) -> None:
        if violation.fingerprint != self._fingerprint:
            return
        self._jobs.end(violation.job, 'violated', violation.reason)
        if policy_of(violation.job).ends_when_violated:
            self._coordinator.note_job_ended(now, violation.job)

    def _hear_reply(self, now: float, reply: Reply) -> None:
        if isinstance(reply, Committed):
            self._effects += self._announcer.take_decisions(reply.epoch)
            self._adopted = max(self._adopted, reply.epoch)
        elif isinstance(reply, Answered):
            self._jobs.take_bids(reply)
        else:
            self._coordinator.note_round(now, reply.round)
        if isinstance(reply, Paused) and self._tells_of_later_decision(reply):
            self._startup.on(StartupEvent.LATER_DECISION_SEEN, now)
            self._coordinator.forget_decision(now, reply.robot)
        self._coordinator.take_reply(now, reply)

    def _tells_of_later_decision(self, reply: Paused) -> bool:
        if not (reply.decision and self._epoch):
            return False
        return reply.decision.recency > self._epoch.decision.recency

    def _step(self, now: float) -> list[AllocatorEffect]:
        """Do all that an input calls for, and give its effects."""
        coordinator = self._coordinator
        self._hold_rounds(now)
        self._explain_waits(now)
        while coordinator.resume_put_off(now):
            self._hold_rounds(now)
        self._effects += coordinator.take_failures()
        self._effects += self._jobs.take_effects()
        self._effects += self._control_traffic(now)
        if now >= self._announcer.beat_due:
            self.renewal.note_made(now)
            self._effects.append(self._announcer.beat(now, self._epoch, coordinator.rounds))
        for calls in coordinator.calls:
            self._effects += calls.send(now, self._fingerprint)
        coordinator.wake(now)
        self._effects += self._announcer.status(
            self._epoch,
            coordinator.rounds,
            self._store.trouble,
            gathering=not self._epoch and not coordinator.is_backing_off,
            planning=self.planning,
        )
        effects = self._effects
        self._effects = []
        return effects

    def _begin(self, now: float) -> None:
        if self._startup.state is StartupState.NEW:
            self._startup.on(StartupEvent.FIRST_INPUT, now)
            self._jobs.restore(now)

    def _take_charge(self, now: float, epoch: Epoch) -> None:
        """A round with all robots has decided."""
        is_first = not self._startup.has_decided
        self._startup.on(StartupEvent.DECIDED, now)
        self._store_run()
        if is_first:
            self._traffic.start_granting(now, epoch)

    def _hold_rounds(self, now: float) -> None:
        if self._epoch and self._startup.state is not StartupState.IN_CHARGE:
            self._take_charge(now, self._epoch)
        if self._startup.may_hold_rounds(now) and self._numbering.reserve_next_round():
            self._traffic.prepare()
            self._coordinator.open_rounds(now)
        else:
            self._coordinator.review_jobs(now)

    def _explain_waits(self, now: float) -> None:
        """Give the jobs a reason where the start-up, or an edit of the scenario, holds them up."""
        is_due = now >= self._announcer.beat_due
        if self._startup.has_timed_out(now):
            is_due = is_due or not self.accepting
            self._startup.on(StartupEvent.TIMED_OUT, now)
        if not is_due:
            return
        mismatched = self._liveness.mismatched
        if self._epoch:
            self._jobs.explain_mismatch(self._epoch.decision, mismatched)
        elif self._startup.state is StartupState.SLOW:
            is_forming = bool(self._coordinator.rounds)
            usual = 'the team is being formed' if is_forming else 'waiting to hear the robots'
            cause = describe_awaited(mismatched) or self._store.trouble or usual
            self._jobs.explain_slow_start(cause)

    def _control_traffic(self, now: float) -> list[Grant]:
        return self._traffic.step(now, self._epoch, self.jobs.open, self._is_deciding)

    def _store_run(self) -> None:
        if not self._epoch:
            return
        decision, checkpoints = self._epoch.ledger
        pairs = zip(decision.subteams, checkpoints, strict=True)
        progress = {subteam.key: checkpoint for subteam, checkpoint in pairs}
        team = frozenset(decision.rounds) - decision.newcomers
        self._store.save_run(StoredRun(team, self._adopted, progress))
