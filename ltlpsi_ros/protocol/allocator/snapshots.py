"""Checkpoints taken while the team runs, so that goals reached in passing count too.

The reports at hand when a beat goes out all held at that instant, if each robot's version was
still the same when it heard that beat or a later one.
"""

from collections.abc import Mapping

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.protocol.allocator.progress import advance, stages_passed
from ltlpsi_ros.protocol.messages import Checkpoint, Decision, Report, Status


class Snapshots:
    def __init__(self, task: Task, decision: Decision, checkpoint: Checkpoint) -> None:
        self._task, self._decision, self.checkpoint = task, decision, checkpoint
        self._holders = [robot for robot, held in decision.assignment.items() if held]
        self._beats = range(0)  # that can confirm the snapshot
        self._reports: dict[str, Report] = {}
        self._unconfirmed: set[str] = set()

    def take(self, beats: range, statuses: Mapping[str, Status]) -> None:
        """Call as the first of `beats` goes out."""
        if self._unconfirmed or not all(robot in statuses for robot in self._holders):
            return
        reports = {robot: statuses[robot].report for robot in self._holders}
        known, trace = self.checkpoint, self._decision.trace
        if any(each.epoch != known.epoch or each.upset for each in reports.values()) or all(
            each.version == known.versions.get(robot) for robot, each in reports.items()
        ):
            return
        if not (trace and trace.at(stages_passed(self._task, self._decision, reports).passed).leap):
            self._beats, self._reports, self._unconfirmed = beats, reports, set(reports)

    def hear(self, status: Status) -> None:
        if status.robot not in self._unconfirmed or status.beat not in self._beats:
            return
        self._unconfirmed.remove(status.robot)
        if status.beat_version != self._reports[status.robot].version:
            self._unconfirmed.clear()
        elif not self._unconfirmed:
            progress = advance(self._task, self._decision, self.checkpoint, self._reports, {})
            self.checkpoint = progress.checkpoint
