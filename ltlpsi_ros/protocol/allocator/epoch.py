"""The decision that this allocator made last, and each subteam's progress under it."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.planning.trace import Trace
from ltlpsi_ros.protocol.allocator.ledger import Ledger
from ltlpsi_ros.protocol.allocator.snapshots import Snapshots
from ltlpsi_ros.protocol.barrier import Barrier
from ltlpsi_ros.protocol.messages import Status, Subteam


class Considered(NamedTuple):
    """What a round knew. A group that it left without a team is tried again once there is more."""

    changes: Mapping[str, int]  # as in each robot's status
    through: frozenset[Trace]  # the traces that had been gone through


class _Followed(NamedTuple):
    subteam: Subteam
    barrier: Barrier
    snapshots: Snapshots
    considered: Considered


class Epoch:
    def __init__(
        self, task: Task, ledger: Ledger, before: 'Epoch | None', considered: Considered
    ) -> None:
        self.decision = ledger.decision
        known = {(f.subteam.round, f.subteam.bindings): f for f in before._all} if before else {}
        self._all: list[_Followed] = [
            known.get((each.round, each.bindings))
            or _Followed(each, Barrier(task, each), Snapshots(task, each, checkpoint), considered)
            for each, checkpoint in zip(self.decision.subteams, ledger.checkpoints, strict=True)
        ]
        self._by_robot = {robot: each for each in self._all for robot in each.subteam.assignment}

    @property
    def ledger(self) -> Ledger:
        return Ledger(self.decision, tuple(each.snapshots.checkpoint for each in self._all))

    @property
    def passed(self) -> tuple[int, ...]:
        return tuple(each.barrier.passed for each in self._all)

    def hear(self, status: Status, last: Status | None) -> bool:
        """Say whether a stage has passed."""
        own, report = self._by_robot.get(status.robot), status.report
        if own is None or report.round != own.subteam.round:
            return False
        passed = own.barrier.passed
        if not last or last.report != report:
            own.barrier.hear(status.robot, report.reached, report.passed)
        own.snapshots.hear(status)
        return own.barrier.passed != passed

    def take_snapshots(
        self, beats: range, statuses: Mapping[str, Status], paused: set[str]
    ) -> None:
        for each in self._all:
            if paused.isdisjoint(each.subteam.assignment):
                each.snapshots.take(beats, statuses)

    @property
    def through(self) -> frozenset[Trace]:
        """The traces that have come to rest, or to the end of their first lap."""
        traces = ((each.subteam.trace, each.barrier.passed) for each in self._all)
        return frozenset(t for t, passed in traces if t and passed >= len(t.stages) - t.rests)

    def in_mid_move(self, robots: Collection[str], statuses: Mapping[str, Status]) -> set[str]:
        """The robots of subteams whose round has to wait for a move that passes two stages."""
        found = set[str]()
        for subteam, barrier, *_ in self._all:
            if subteam.trace and subteam.trace.ends_move(barrier.passed):
                leaper = subteam.trace.at(barrier.passed).leap
                if leaper in robots and statuses[leaper].moving:
                    found.update(subteam.assignment)
        return found

    def may_resume(self, robots: Collection[str], statuses: Mapping[str, Status]) -> bool:
        """Whether there is news for a group that holds.

        One that has never had robots waits for a change. Else one robot would in the end do, one
        after the other, what `distinct` gives to two.
        """
        holding = [each for each in self._all if each.subteam.holding]
        later = self.in_mid_move(robots, statuses) if holding else set()
        if any(later & each.subteam.assignment.keys() for each in holding):
            return False
        for subteam, *_, known in holding:
            if any(statuses[robot].changes > known.changes.get(robot, -1) for robot in robots):
                return True
            if subteam.assignment and not self.through <= known.through:
                return True
        return False
