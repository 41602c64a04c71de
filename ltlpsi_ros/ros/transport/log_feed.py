"""The run log, live, for any node.

Subscribes  /team/journal, /<robot>/status, /allocator/beat, /simulator/pace
"""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from rclpy.node import Node

from ltlpsi_ros.model.job import policy_of
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.monitor.merge import ALLOCATOR, Mark, Merged, Merger
from ltlpsi_ros.monitor.recorder import Recorder
from ltlpsi_ros.monitor.run_clock import Reading, RunClock
from ltlpsi_ros.protocol.journal import Adopted, Entry
from ltlpsi_ros.protocol.messages import Status
from ltlpsi_ros.ros.runtime.clock import node_clock, scenario_time, steady_timer
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import from_one_of, from_ros
from ltlpsi_ros.scenario.canonical import fingerprint

_PERIOD = 0.25  # real seconds between checks of the deadlines
_JUMP = 1.0  # seconds by which the origin has to move before the log states it again


class LogFeed:
    """Merges the journals and passes each log line to `on_line`, once `begin` is called.

    Lines trail the robots by up to a heartbeat. Each has the system time of its cause as `wall`.
    Without our simulator, the line at which `t` starts has the ROS time as `origin`. So has the
    first line after each jump of that clock.
    """

    def __init__(self, node: Node, scenario: Scenario, on_line: Callable[[Line], None]) -> None:
        self.recorder = Recorder(scenario)
        self.heard: set[str] = set()
        self.oldest_start = math.inf  # system time at which the oldest robot that is heard started
        self.stored_epoch = 0  # the highest that any robot had in its store when it started
        self.horizon = -math.inf  # system time up to which the lines are complete
        self.last_beat = -math.inf  # steady time at which the allocator was last heard
        self.paces: list[Any] = []  # the simulator's Pace messages, oldest first
        self._node = node
        self._scenario = scenario
        self._on_line = on_line
        self._fingerprint = fingerprint(scenario)
        self._merger = Merger(scenario.robots)
        self._clock = RunClock()
        self._own_clock = node_clock(node)
        self._origin = math.inf  # as the log last gave it
        self._due: deque[Merged] = deque()
        self._foreign: set[str] = set()
        self._retrying: dict[str, float] = {}  # until which system time each robot was
        self._winding_down: set[str] = set()
        self._open = False
        self._t = 0.0
        self._wall = 0.0
        self._offset = 0.0  # of the log's time from our simulator's
        self._stated_offset = 0.0
        topics.PACE.subscribe(node, self._on_pace)
        depth = topics.JOB_JOURNAL.depth + topics.JOURNAL.depth * len(scenario.robots)
        replace(topics.JOURNAL, depth=depth).subscribe(node, self._on_entry)
        topics.BEAT.subscribe(node, self._on_beat)
        for robot in scenario.robots:
            topics.STATUS.subscribe(node, self._on_status, robot)
        steady_timer(node, _PERIOD, self._flush)

    @property
    def pending(self) -> bool:
        """Whether entries have arrived that are not yet in the lines."""
        return self._merger.pending

    @property
    def retrying(self) -> bool:
        """Whether a robot is to try a detected loss again, or the lines have yet to show that."""
        lost = self.recorder.tracker.lost
        return any(until > self.horizon for r, until in self._retrying.items() if r not in lost)

    @property
    def winding_down(self) -> bool:
        """Whether a robot has left a job, and is not yet ready for the next."""
        return bool(self._winding_down - set(self.recorder.tracker.lost))

    @property
    def violations(self) -> dict[str, str]:
        """Those that are certain: the task cannot be judged by a log that lacks some of it."""
        whole = self._merger.missed == -math.inf
        return {
            job: why
            for job, why in self.recorder.violations.items()
            if whole or policy_of(job).submitted
        }

    def time_ago(self, seconds: float) -> float:
        """Scenario time, so many real seconds ago. The lines trail it."""
        now = self._own_clock.read()
        then = now._replace(wall=now.wall - seconds, stamp=now.stamp - seconds * now.rate)
        if pace := self._pace_at(then.wall):
            return self._offset + scenario_time(pace, then.wall)
        return max(0.0, self._clock.estimate(then))

    def _pace_at(self, wall: float) -> Any:
        """Our simulator's pace at that system time, or None."""
        if not self._is_paced:
            return None
        return next((pace for pace in reversed(self.paces) if pace.wall <= wall), None)

    @property
    def _is_paced(self) -> bool:
        return bool(self.paces) and not self.paces[0].outside_clock

    def begin(self, events: bool = False, after: Sequence[Line] = ()) -> None:
        """Start a log, or a new part `after` the lines of one."""
        self._open_after(after)
        self._emit(self.recorder.start(clock='ros', events=events))

    def go_on(self, earlier: Sequence[Line]) -> None:
        """With the lines of a log's last part."""
        self._open_after(earlier)
        self.recorder = Recorder(self._scenario, earlier)
        self._merger.after = self._wall
        if next((line['epoch'] for line in earlier if 'epoch' in line), 1) > 1:
            self._merger.missed = max(self._merger.missed, 0.0)
        if stated := [line for line in earlier if 'origin' in line]:
            self._origin = stated[-1]['origin']
            rate = self._t / max(self._wall - stated[0].get('wall', 0.0), 1.0)
            self._clock.resume(Reading(self._t, self._origin + self._t, self._wall, rate))
        if self.oldest_start > self._wall:  # the last moves before the stop may be lacking
            self._emit(self.recorder.resume(self._t))

    def _open_after(self, lines: Sequence[Line]) -> None:
        """A new simulator begins at 0, but the log's time goes on."""
        self._open = True
        self._t = max((line.get('t', 0.0) for line in lines), default=0.0)
        self._wall = max((line.get('wall', 0.0) for line in lines), default=0.0)
        if self.paces and self.paces[0].wall < self._wall:
            self._offset = next((x['offset'] for x in reversed(lines) if 'offset' in x), 0.0)
        else:
            self._offset = self._t

    def catch_up(self) -> None:
        """Pass on what is still held back."""
        self._release(math.inf)

    def end(self, planning: bool = False) -> None:
        """Pass on the `end` line, after `catch_up`."""
        self._t = max(self._t, round(self.time_ago(0.0), 3))
        self._emit(self.recorder.end(self._t, planning))
        self._open = False

    def _ours(self, message: Any) -> bool:
        if message.fingerprint == self._fingerprint:
            return message.robot in self._scenario.robots or message.robot == ALLOCATOR
        # A robot has no fingerprint while it waits for its simulator to run the same scenario.
        if message.fingerprint and message.robot not in self._foreign:
            self._foreign.add(message.robot)
            name = message.robot or 'the allocator'
            self._node.get_logger().error(f'{name} runs another scenario, and is not followed')
        return False

    def _on_pace(self, pace: Any) -> None:
        if pace.fingerprint == self._fingerprint:
            self.paces.append(pace)

    def _on_entry(self, message: Any) -> None:
        if self._ours(message):
            now = time.monotonic()
            mark = self._note(message, message.robot)
            self._merger.add(now, message.robot, message.boot_id, mark, from_one_of(message, Entry))

    def _on_beat(self, message: Any) -> None:
        if message.fingerprint == self._fingerprint:
            self.last_beat = time.monotonic()
            self._merger.beat(time.monotonic(), message.boot_id, self._note(message, ALLOCATOR))

    def _on_status(self, message: Any) -> None:
        self.stored_epoch = max(self.stored_epoch, message.stored_epoch)
        if message.robot and self._ours(message):
            self.heard.add(message.robot)
            if message.winding_down:
                self._winding_down.add(message.robot)
            else:
                self._winding_down.discard(message.robot)
            if message.retrying or self._retrying.get(message.robot) == math.inf:
                self._retrying[message.robot] = math.inf if message.retrying else message.mark.wall
            self.oldest_start = min(self.oldest_start, time.time() - message.uptime)
            mark = self._note(message, message.robot)
            self._merger.mark(time.monotonic(), mark, from_ros(message, Status))

    def _note(self, message: Any, sender: str) -> Mark:
        mark = _mark(message.mark, (sender, message.boot_id))
        self._clock.note(mark)
        return mark

    def _flush(self) -> None:
        horizon = self._merger.horizon(time.monotonic())
        if self._open and horizon.wall > -math.inf:
            self._release(horizon.wall)
            self._emit(self.recorder.flush(self._time(horizon)))
            self.horizon = horizon.wall

    def _release(self, until: float) -> None:
        """An entry that cannot be recorded takes none of the later ones with it."""
        self._due.extend(self._merger.release(until))
        while self._due:
            self._record(self._due.popleft())

    def _record(self, merged: Merged) -> None:
        mark, item = merged
        self._wall = max(self._wall, mark.wall)
        if (
            isinstance(item, Adopted)
            and item.decision.epoch > 1
            and not self.recorder.tracker.epoch
        ):
            self._merger.missed = max(self._merger.missed, mark.wall)  # the log began in mid-run
            self._emit(self.recorder.resume(self._time(mark)))
        self.recorder.jobs.note_missing(mark.wall <= self._merger.missed)
        if isinstance(item, Adopted) and not (self._clock.is_started or self._is_paced):
            self._clock.start(mark, self._t)
        if isinstance(item, Status):
            self._emit(self.recorder.resync(self._time(mark), item))
        else:
            self._emit(self.recorder.record(self._time(mark), item))

    def _time(self, mark: Mark) -> float:
        """Scenario time: the simulator's, or else ROS time since the first team was formed."""
        t = self._clock.time(mark)
        if pace := self._pace_at(mark.wall):
            self._t = max(self._t, round(self._offset + scenario_time(pace, mark.wall), 3))
        elif not self._is_paced:
            self._t = max(self._t, round(t, 3))
        return self._t

    def _emit(self, lines: Sequence[Line]) -> None:
        for line in lines:
            extra = {'wall': self._wall} if self._wall else {}
            if self._clock.is_started and abs(self._clock.origin - self._origin) > _JUMP:
                self._origin = self._clock.origin
                extra['origin'] = self._origin
            if self._is_paced and self._offset != self._stated_offset:
                self._stated_offset = self._offset
                extra['offset'] = self._offset
            self._on_line({**line, **extra})


def _mark(mark: Any, sender: tuple[str, int]) -> Mark:
    times = mark.wall, mark.stamp, mark.elapsed, mark.rate
    return Mark(mark.sequence, *times, mark.simulated, sender)
