"""The allocator as a state machine: the only writer of the assignment.

It stores nothing. A new one holds a round, in which the robots tell it the decision in force, the
progress under it and their unanswered changes. A robot obeys only the latest round it has seen.
"""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.allocator.calls import Calls
from ltlpsi_ros.protocol.allocator.round import Calling, DecisionRecord, Round
from ltlpsi_ros.protocol.allocator.snapshots import Snapshots
from ltlpsi_ros.protocol.barrier import Barrier
from ltlpsi_ros.protocol.effects import AllocatorEffect, Rejection
from ltlpsi_ros.protocol.journal import response
from ltlpsi_ros.protocol.messages import LIVES, Beat, Commit, Committed, Reply, Status, TeamStatus
from ltlpsi_ros.protocol.timing import Timing

_BEATS = 2**40  # a beat's number begins with the life of its allocator
_REPLY_TIMEOUT = 4  # times `muster`, for a robot that is heard but does not answer


class _Epoch:
    """A decision that this allocator has made, and the team's progress under it."""

    def __init__(self, scenario: Scenario, record: DecisionRecord) -> None:
        self.decision = record.decision
        self.barrier = Barrier(scenario.task, self.decision)
        self.snapshots = Snapshots(scenario.task, *record)
        self.published = False

    @property
    def record(self) -> DecisionRecord:
        return DecisionRecord(self.decision, self.snapshots.checkpoint)


class Allocator:
    """`now` is steady time. `life` is below `LIVES`, and differs at each start."""

    def __init__(
        self,
        scenario: Scenario,
        fingerprint: str,
        timing: Timing,
        life: int,
        seed: int = 0,
        *,
        stopwatch: Callable[[], float] = time.perf_counter,
    ) -> None:
        self._scenario, self._fingerprint, self._timing = scenario, fingerprint, timing
        self._life, self._seed, self._stopwatch = life, seed, stopwatch
        self._effects: list[AllocatorEffect] = []
        self._started = math.inf
        self._statuses: dict[str, Status] = {}
        self._heard: dict[str, float] = {}  # when each robot that counts as alive last showed it
        self._ignored: dict[str, float] = {}  # until when
        self._mismatched: set[str] = set()
        self._beat, self._beat_due = life * _BEATS, 0.0
        self._highest_round = 0
        self._epoch: _Epoch | None = None
        self._round: Round | None = None
        self._running: Calling[DecisionRecord | None] | None = None
        self._calls = Calls(0.0, {}, timing)
        self._wanted = True  # a round
        self._not_before = 0.0
        self._published: TeamStatus | None = None

    @property
    def next_tick(self) -> float:
        waiting = self._not_before if self._wanted and self._not_before else math.inf
        return min(self._beat_due, self._calls.due, waiting)

    @property
    def planning(self) -> bool:
        return self._wanted or self._round is not None

    def tick(self, now: float) -> list[AllocatorEffect]:
        timing = self._timing
        if self._round and now - self._calls.began > _REPLY_TIMEOUT * timing.muster:
            self._ignored.update(dict.fromkeys(self._calls.open, now + timing.muster))
            self._calls.began = now
        for robot in [r for r, heard in self._heard.items() if now - heard > timing.silence]:
            del self._heard[robot]
            self._cancel_round()
        return self._step(now)

    def receive(self, now: float, message: Status | Reply) -> list[AllocatorEffect]:
        if isinstance(message, Status):
            self._hear(now, message)
            epoch, published = self._epoch, self._published
            same_stage = epoch and published and epoch.barrier.passed == published.passed
            if same_stage and not (self.planning or self._effects):
                return []
        elif message.robot in self._scenario.robots:
            self._take(now, message)
        return self._step(now)

    def _hear(self, now: float, status: Status) -> None:
        robot, last = status.robot, self._statuses.get(status.robot)
        if status.fingerprint != self._fingerprint or robot not in self._scenario.robots:
            if robot not in self._mismatched and len(self._mismatched) < len(self._scenario.robots):
                self._mismatched.add(robot)
                self._effects.append(
                    Rejection(robot, f'{robot} runs another scenario; ignoring it')
                )
            return
        overtaken = last and last.life == status.life and status.serial < last.serial
        # A robot that cannot hear the allocator is as good as silent.
        if status.orphan or now < self._ignored.get(robot, 0) or overtaken:
            return
        if robot not in self._heard or (last and last.life != status.life):
            self._cancel_round()
        self._statuses[robot], self._heard[robot] = status, now
        self._note_round(status.round)
        epoch = self._epoch
        if epoch is None or self._round:
            return
        if status.report.epoch == epoch.decision.epoch:
            if not last or last.report != status.report:
                epoch.barrier.hear(robot, status.report.reached, status.report.passed)
            epoch.snapshots.hear(status)
        self._wanted |= status.wants_round and status.report.epoch >= epoch.decision.epoch

    def _take(self, now: float, reply: Reply) -> None:
        epoch = self._epoch
        if not isinstance(reply, Committed):
            self._note_round(reply.round)
        elif epoch and not epoch.published and reply.epoch == epoch.decision.epoch:
            epoch.published = True
            self._effects.append(epoch.decision)
            self._effects += [response(epoch.decision, each) for each in epoch.decision.tickets]
        if self._calls.take(reply) and not self._calls.open and self._round:
            self._resume(now, self._calls.replies)

    def _note_round(self, seen: int) -> None:
        """An earlier allocator's round is still the latest that some robot knows."""
        if seen > self._highest_round:
            self._highest_round = seen
            self._cancel_round()

    def _cancel_round(self) -> None:
        """The robots have changed, so any round under way has to begin again."""
        self._round = self._running = None
        self._calls, self._wanted = Calls(0.0, {}, self._timing), True

    def _step(self, now: float) -> list[AllocatorEffect]:
        self._started = min(self._started, now)
        if now >= self._not_before:
            self._not_before = 0.0
            if self._wanted and self._heard and not self._missing(now):
                self._open_round(now)
        if now >= self._beat_due:
            self._send_beat(now)
        self._effects += self._calls.send(now)
        if (team_status := self._make_status()) != self._published:
            self._published = team_status
            self._effects.append(team_status)
        effects, self._effects = self._effects, []
        return effects

    def _missing(self, now: float) -> list[str]:
        """The robots that a new allocator still waits for."""
        timing, robots, age = self._timing, self._scenario.robots, now - self._started
        overdue = age > max(timing.muster, timing.silence)
        if self._epoch or len(self._heard) == len(robots) or overdue:
            return []
        missing = [robot for robot in robots if robot not in self._heard]
        # A minority may have been left out of the latest decisions, so it is trusted only late.
        resumed = 2 * len(self._heard) >= len(robots) and any(
            status.report.epoch for status in self._statuses.values()
        )
        expected = not resumed and any(robots[robot].present for robot in missing)
        return missing if age <= timing.silence or expected else []

    def _open_round(self, now: float) -> None:
        self._highest_round = (self._highest_round // LIVES + 1) * LIVES + self._life
        self._round = Round(
            self._scenario,
            self._highest_round,
            tuple(robot for robot in self._scenario.robots if robot in self._heard),
            self._epoch.record if self._epoch else None,
            {robot: status.report for robot, status in self._statuses.items()},
            self._seed,
        )
        self._running, self._wanted = self._round.run(), False
        self._resume(now, None)

    def _resume(self, now: float, replies: Mapping[str, Reply] | None) -> None:
        round_, running, began = self._round, self._running, self._stopwatch()
        assert round_ and running
        try:
            requests = next(running) if replies is None else running.send(replies)
        except StopIteration as stop:
            self._cancel_round()
            if stop.value is None:
                self._not_before = now + self._timing.retry
            else:
                self._commit(now, round_, stop.value)
        else:
            self._calls = Calls(now, requests, self._timing)
        round_.compute_ms += 1000 * (self._stopwatch() - began)

    def _commit(self, now: float, round_: Round, agreed: DecisionRecord) -> None:
        agreed = agreed._replace(decision=replace(agreed.decision, compute_ms=round_.compute_ms))
        self._epoch, self._wanted = _Epoch(self._scenario, agreed), False
        commits = dict.fromkeys(round_.voters, Commit(round_.number, *agreed))
        self._calls, self._beat_due = Calls(now, commits, self._timing), now

    def _send_beat(self, now: float) -> None:
        self._beat, self._beat_due = self._beat + 1, now + self._timing.heartbeat
        epoch = self._epoch
        if epoch is None:
            self._effects.append(Beat(self._fingerprint, self._beat, {}, 0, 0, None))
            return
        if not self.planning:
            epoch.snapshots.take(range(self._beat, (self._life + 1) * _BEATS), self._statuses)
        leased = {r: self._statuses[r].sent for r in self._heard if r not in epoch.decision.lost}
        passed, checkpoint = epoch.barrier.passed, epoch.snapshots.checkpoint
        beat = Beat(self._fingerprint, self._beat, leased, epoch.decision.epoch, passed, checkpoint)
        self._effects.append(beat)

    def _make_status(self) -> TeamStatus:
        epoch = self._epoch
        team_status = TeamStatus('running')
        if epoch:
            decision, passed = epoch.decision, epoch.barrier.passed
            phase = 'running' if decision.trace else 'holding'
            team_status = TeamStatus(phase, decision.reason, decision.epoch, passed, decision.lost)
        if self._round:
            asked = f'{self._round.traces} traces tried' * bool(self._round.traces)
            return replace(team_status, phase='planning', detail=asked)
        if self._wanted and not self._not_before:
            missing = [robot for robot in self._scenario.robots if robot not in self._heard]
            detail = f'waiting for {", ".join(missing)}'
            return replace(team_status, phase='gathering', detail=detail)
        return replace(team_status, phase='planning', detail='') if self._wanted else team_status
