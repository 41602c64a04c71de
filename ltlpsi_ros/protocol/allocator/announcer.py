"""What the allocator tells everyone: its beat, its decisions and the team's status."""

from collections.abc import Collection, Set
from dataclasses import replace

from ltlpsi_ros.model.job import TASK
from ltlpsi_ros.protocol.allocator.epoch import Epoch
from ltlpsi_ros.protocol.allocator.liveness import Liveness
from ltlpsi_ros.protocol.allocator.round import Round
from ltlpsi_ros.protocol.messages import (
    Beat,
    Decision,
    Response,
    TeamStatus,
    describe_awaited,
    describe_holds,
)
from ltlpsi_ros.protocol.timing import Timing

_BEATS = 2**40  # a beat's number begins with the boot id of its allocator


class Announcer:
    def __init__(self, fingerprint: str, timing: Timing, boot_id: int, liveness: Liveness) -> None:
        self._fingerprint = fingerprint
        self._timing = timing
        self._liveness = liveness
        self._beat = boot_id * _BEATS
        self._end_of_beats = (boot_id + 1) * _BEATS
        self.beat_due = 0.0
        self._leased: Set[str] = frozenset()  # by the last beat
        self._unpublished: list[tuple[Decision, tuple[Response, ...]]] = []
        self._published: TeamStatus | None = None

    def note_decision(
        self, now: float, decision: Decision, responses: tuple[Response, ...]
    ) -> None:
        """It is not in force until a robot has adopted it, so it is kept until then."""
        self._unpublished.append((decision, responses))
        # A robot without a lease waits for the beat. To the others it would only delay the commit.
        leased = self._leased >= self._liveness.heard.keys() - decision.lost
        self.beat_due = min(self.beat_due, now + self._timing.retry) if leased else now

    def take_decisions(self, adopted: int) -> list[Decision | Response]:
        """Those up to this epoch, each with its responses."""
        due: list[Decision | Response] = []
        while self._unpublished and self._unpublished[0][0].epoch <= adopted:
            decision, responses = self._unpublished.pop(0)
            due += [decision, *responses]
        return due

    def beat(self, now: float, epoch: Epoch | None, rounds: Collection[Round]) -> Beat:
        self._beat += 1
        self.beat_due = now + self._timing.heartbeat
        if epoch is None:
            return Beat(self._fingerprint, self._beat, {}, 0, (), ())
        statuses = self._liveness.statuses
        alive = self._liveness.to_lease(now)
        paused = {robot for round_ in rounds for robot in round_.scope.robots}
        epoch.take_snapshots(range(self._beat, self._end_of_beats), statuses, paused)
        leased = {r: statuses[r].sent for r in alive if r not in epoch.decision.lost}
        self._leased = leased.keys()
        number = epoch.decision.epoch
        checkpoints = epoch.ledger.checkpoints
        return Beat(self._fingerprint, self._beat, leased, number, epoch.passed, checkpoints)

    def status(
        self,
        epoch: Epoch | None,
        rounds: Collection[Round],
        trouble: str,
        *,
        gathering: bool,
        planning: bool,
    ) -> list[TeamStatus]:
        """The team's status, if it has changed. `trouble` is the store's."""
        status = _in_force(epoch) if epoch else TeamStatus('running')
        if detail := describe_awaited(self._liveness.mismatched):
            status = replace(status, phase='gathering', detail=detail)
        elif rounds:
            traces = sum(round_.traces for round_ in rounds)
            detail = f'{traces} traces tried' if traces else ''
            status = replace(status, phase='planning', detail=detail)
        elif gathering:
            detail = trouble or f'waiting for {", ".join(self._liveness.unheard)}'
            status = replace(status, phase='gathering', detail=detail)
        elif planning:
            status = replace(status, phase='planning', detail='')
        last = self._published
        self._published = status
        return [] if status == last else [status]


def _in_force(epoch: Epoch) -> TeamStatus:
    decision = epoch.decision
    reason = describe_holds(hold.reason for hold in decision.holding(TASK))
    phase = 'holding' if reason else 'running'
    return TeamStatus(phase, reason, decision.epoch, sum(epoch.passed), decision.lost)
