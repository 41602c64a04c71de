"""The allocator as a state machine: the only writer of the assignment.

It stores nothing. A new one holds a round with all robots, in which they tell it the decision in
force, the progress under it and their unanswered changes. After that, each subteam has rounds of
its own. A robot obeys only the latest round that it has seen.
"""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.planning.trace import Trace
from ltlpsi_ros.protocol.allocator.agenda import Agenda
from ltlpsi_ros.protocol.allocator.calls import Calls
from ltlpsi_ros.protocol.allocator.epoch import Considered, Epoch
from ltlpsi_ros.protocol.allocator.ledger import Amendment
from ltlpsi_ros.protocol.allocator.round import Calling, Round, Widen
from ltlpsi_ros.protocol.effects import AllocatorEffect, Rejection
from ltlpsi_ros.protocol.messages import (
    LIVES,
    Answered,
    Beat,
    Commit,
    Committed,
    Decision,
    Paused,
    Reply,
    Report,
    Response,
    Status,
    TeamStatus,
    describe_holds,
)
from ltlpsi_ros.protocol.timing import Timing

_BEATS = 2**40  # a beat's number begins with the life of its allocator
_REPLY_TIMEOUT = 4  # times `muster`, for a robot that is heard but does not answer


@dataclass(eq=False)
class _Open:
    """A round under way."""

    round: Round
    steps: Calling[Amendment | Widen | None]
    calls: Calls
    through: frozenset[Trace]  # as in Considered, when it began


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
        self._epoch: Epoch | None = None
        self._mustered = False
        self._agenda = Agenda(scenario)
        self._rounds: list[_Open] = []
        self._commits = Calls(0.0, {}, timing)
        self._unpublished: list[tuple[Decision, tuple[Response, ...]]] = []
        self._published: TeamStatus | None = None

    @property
    def next_tick(self) -> float:
        calls = (each.calls.due for each in self._rounds)
        return min(self._beat_due, self._commits.due, self._agenda.due, *calls)

    @property
    def planning(self) -> bool:
        return bool(self._agenda or self._rounds) or self._epoch is None

    def knows(self, robot: str, report: Report) -> bool:
        """Whether it has heard a robot's report, or has given the robot up."""
        return robot not in self._heard or self._statuses[robot].report.version == report.version

    def tick(self, now: float) -> list[AllocatorEffect]:
        timing = self._timing
        for calls in (each.calls for each in self._rounds):
            if now - calls.began > _REPLY_TIMEOUT * timing.muster:
                self._ignored.update(dict.fromkeys(calls.open, now + timing.muster))
                calls.began = now
        for robot in [r for r, heard in self._heard.items() if now - heard > timing.silence]:
            del self._heard[robot]
            self._commits.open.pop(robot, None)
            self._begin_again(robot)
        return self._step(now)

    def receive(self, now: float, message: Status | Reply) -> list[AllocatorEffect]:
        if isinstance(message, Status):
            if not (self._hear(now, message) or self.planning or self._effects):
                return []
        elif message.robot in self._scenario.robots:
            self._take(now, message)
        return self._step(now)

    def _hear(self, now: float, status: Status) -> bool:
        """Say whether it is news for the team's status, or for a group that holds."""
        robot, last = status.robot, self._statuses.get(status.robot)
        if status.fingerprint != self._fingerprint or robot not in self._scenario.robots:
            if robot not in self._mismatched and len(self._mismatched) < len(self._scenario.robots):
                self._mismatched.add(robot)
                self._effects.append(
                    Rejection(robot, f'{robot} runs another scenario; ignoring it')
                )
            return False
        overtaken = last and last.life == status.life and status.serial < last.serial
        # A robot that cannot hear the allocator is as good as silent.
        if status.orphan or now < self._ignored.get(robot, 0) or overtaken:
            return False
        if robot not in self._heard or (last and last.life != status.life):
            self._begin_again(robot)
        self._statuses[robot], self._heard[robot] = status, now
        self._note_round(status.round)
        epoch = self._epoch
        if epoch is None or any(robot in each.round.robots for each in self._rounds):
            return False
        if status.wants_round and status.report.round >= epoch.decision.rounds[robot]:
            self._agenda.add(frozenset([robot]))
        return epoch.hear(status, last) or not last or last.changes != status.changes

    def _take(self, now: float, reply: Reply) -> None:
        if isinstance(reply, Committed):
            self._commits.take(reply)
            while self._unpublished and self._unpublished[0][0].epoch <= reply.epoch:
                decision, responses = self._unpublished.pop(0)
                self._effects += [decision, *responses]
        elif not isinstance(reply, Answered):
            self._note_round(reply.round)
        told = reply.decision if isinstance(reply, Paused) else None
        if told and self._epoch and told.recency > self._epoch.decision.recency:
            self._epoch = None  # another allocator has decided since
            self._begin_again(reply.robot)
        for each in list(self._rounds):
            if each.calls.take(reply) and not each.calls.open:
                self._resume(now, each, each.calls.replies)

    def _note_round(self, seen: int) -> None:
        """An earlier allocator's round is still the latest that some robot knows."""
        if seen > self._highest_round:
            self._highest_round = seen
            for each in list(self._rounds):
                self._close(each)

    def _begin_again(self, robot: str) -> None:
        """A robot has come or gone, so a round that counts on it has to begin again."""
        self._agenda.add(frozenset([robot]))
        for each in list(self._rounds):
            if robot in each.round.robots or robot in each.calls.open or not self._epoch:
                self._close(each)

    def _close(self, open_: _Open, more: frozenset[str] = frozenset(), after: float = 0) -> None:
        self._rounds.remove(open_)
        self._agenda.add(open_.round.robots | more, after)

    def _step(self, now: float) -> list[AllocatorEffect]:
        self._started = min(self._started, now)
        if self._heard and not self._missing(now):
            self._open_rounds(now)
        if now >= self._beat_due:
            self._send_beat(now)
        for calls in (self._commits, *(each.calls for each in self._rounds)):
            self._effects += calls.send(now)
        self._agenda.wake(now)
        if (team_status := self._make_status()) != self._published:
            self._published = team_status
            self._effects.append(team_status)
        effects, self._effects = self._effects, []
        return effects

    def _missing(self, now: float) -> list[str]:
        """The robots that a new allocator still waits for."""
        timing, robots, age = self._timing, self._scenario.robots, now - self._started
        overdue = age > max(timing.muster, timing.silence)
        if self._mustered or len(self._heard) == len(robots) or overdue:
            return []
        missing = [robot for robot in robots if robot not in self._heard]
        # A minority may have been left out of the latest decisions, so it is trusted only late.
        resumed = 2 * len(self._heard) >= len(robots) and any(
            status.report.round for status in self._statuses.values()
        )
        expected = not resumed and any(robots[robot].present for robot in missing)
        return missing if age <= timing.silence or expected else []

    def _open_rounds(self, now: float) -> None:
        self._agenda.wake(now)
        epoch = self._epoch
        if epoch and not self.planning and epoch.may_resume(self._heard, self._statuses):
            self._agenda.add(frozenset())
        later = epoch.in_mid_move(self._heard, self._statuses) if epoch and self._agenda else set()
        while scope := self._agenda.take(
            self._epoch.decision if self._epoch else None,
            [each.round for each in self._rounds],
            later,
        ):
            self._highest_round = (self._highest_round // LIVES + 1) * LIVES + self._life
            round_ = Round(
                self._scenario,
                self._highest_round,
                *scope,
                self._epoch.ledger if self._epoch else None,
                dict(self._statuses),
                frozenset(self._heard),
                self._seed,
            )
            through = self._epoch.through if self._epoch else frozenset()
            self._rounds.append(_Open(round_, round_.run(), Calls(now, {}, self._timing), through))
            self._resume(now, self._rounds[-1], None)

    def _resume(self, now: float, open_: _Open, replies: Mapping[str, Reply] | None) -> None:
        began, result = self._stopwatch(), None
        try:
            requests = next(open_.steps) if replies is None else open_.steps.send(replies)
            while not requests:
                requests = open_.steps.send({})
        except StopIteration as stop:
            requests, result = {}, stop.value
        open_.round.compute_ms += 1000 * (self._stopwatch() - began)
        if isinstance(result, Amendment):
            self._rounds.remove(open_)
            self._commit(now, open_, result)
        elif isinstance(result, Widen):
            self._close(open_, result.robots)
        elif requests and requests.keys() <= self._heard.keys():
            open_.calls = Calls(now, requests, self._timing)
        else:
            self._close(open_, after=now + self._timing.retry)

    def _commit(self, now: float, open_: _Open, amendment: Amendment) -> None:
        """Every robot stores the decision, so that any one can tell a new allocator of it."""
        round_, considered = open_.round, Considered(open_.round.considered, open_.through)
        responses = tuple(replace(r, compute_ms=round_.compute_ms) for r in amendment.responses)
        ledger = self._epoch.ledger if self._epoch else round_.ledger
        assert ledger
        number = 1 + max(ledger.decision.epoch, round_.epoch)
        ledger = ledger.amended(amendment._replace(responses=responses), number)
        self._epoch = Epoch(self._scenario.task, ledger, self._epoch, considered)
        self._mustered = True
        self._unpublished.append((ledger.decision, responses))
        robots = [
            r for r in self._scenario.robots if r in self._heard and r not in ledger.decision.lost
        ]
        commit = Commit(self._highest_round, *ledger)
        self._commits, self._beat_due = Calls(now, dict.fromkeys(robots, commit), self._timing), now

    def _send_beat(self, now: float) -> None:
        self._beat, self._beat_due = self._beat + 1, now + self._timing.heartbeat
        epoch = self._epoch
        if epoch is None:
            self._effects.append(Beat(self._fingerprint, self._beat, {}, 0, (), ()))
            return
        paused = {robot for each in self._rounds for robot in each.round.robots}
        epoch.take_snapshots(range(self._beat, (self._life + 1) * _BEATS), self._statuses, paused)
        leased = {r: self._statuses[r].sent for r in self._heard if r not in epoch.decision.lost}
        number, checkpoints = epoch.decision.epoch, epoch.ledger.checkpoints
        beat = Beat(self._fingerprint, self._beat, leased, number, epoch.passed, checkpoints)
        self._effects.append(beat)

    def _make_status(self) -> TeamStatus:
        epoch = self._epoch
        team_status = TeamStatus('running')
        if epoch:
            decision = epoch.decision
            reason = describe_holds(hold.reason for hold in decision.holding(''))
            phase = 'holding' if reason else 'running'
            team_status = TeamStatus(
                phase, reason, decision.epoch, sum(epoch.passed), decision.lost
            )
        if self._rounds:
            traces = sum(each.round.traces for each in self._rounds)
            return replace(
                team_status, phase='planning', detail=f'{traces} traces tried' * bool(traces)
            )
        if not epoch and self._agenda.due == math.inf:
            missing = [robot for robot in self._scenario.robots if robot not in self._heard]
            detail = f'waiting for {", ".join(missing)}'
            return replace(team_status, phase='gathering', detail=detail)
        return replace(team_status, phase='planning', detail='') if self.planning else team_status
