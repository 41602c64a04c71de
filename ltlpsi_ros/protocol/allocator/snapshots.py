"""Checkpoints taken while the team runs, so that goals reached in passing count too.

The reports at hand when a beat goes out all held at that instant, if each robot's version was
still the same when it heard that beat or a later one.
"""

from collections.abc import Mapping

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.protocol.allocator.state_estimate import advance, stages_passed, stamped
from ltlpsi_ros.protocol.messages import Checkpoint, Report, Status, Subteam


class Snapshots:
    def __init__(self, task: Task, subteam: Subteam, checkpoint: Checkpoint) -> None:
        self._task = task
        self._subteam = subteam
        self.checkpoint = checkpoint
        self._holders = list(subteam.assignment)
        self._beats = range(0)  # that can confirm the snapshot
        self._reports: dict[str, Report] = {}
        self._unconfirmed: set[str] = set()

    def take(self, beats: range, statuses: Mapping[str, Status]) -> None:
        """Call as the first of `beats` goes out."""
        if self._unconfirmed or not all(robot in statuses for robot in self._holders):
            return
        reports = {robot: statuses[robot].report for robot in self._holders}
        known = self.checkpoint
        trace = self._subteam.trace
        if any(r.round != known.round or r.off_plan or r.load_lost for r in reports.values()):
            return
        if all(report.version == known.versions.get(robot) for robot, report in reports.items()):
            return
        if not (trace and trace.at(stages_passed(self._task, self._subteam, reports).passed).leap):
            self._beats = beats
            self._reports = reports
            self._unconfirmed = set(reports)

    def hear(self, status: Status) -> None:
        if status.robot not in self._unconfirmed or status.beat not in self._beats:
            return
        self._unconfirmed.remove(status.robot)
        if status.beat_version != self._reports[status.robot].version:
            self._unconfirmed.clear()
        elif not self._unconfirmed:
            progress = advance(self._task, self._subteam, self.checkpoint, self._reports, {})
            self.checkpoint = stamped(self._task, progress.checkpoint)
