"""Holds a base's pose against where its planner has it, and turns a difference into a change.

Publishes  /team/poses, and subscribes to what `PoseSource` does
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from rclpy.node import Node

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.control.kinematics import Pose
from ltlpsi_ros.control.locator import OFF_THE_MAP, Locator, Way
from ltlpsi_ros.control.region_tracker import RegionTracker
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.ros.drivers.pose_source import PoseSource
from ltlpsi_ros.ros.runtime.clock import rearm, steady_timer
from ltlpsi_ros.ros.transport.team_poses import PosePublisher

# Real seconds that a pose has to follow, when the robot is said to be in a new place.
_CARRIED = 2.0
_CARRIED_BY_A_SIMULATOR = 20.0  # it is sure to follow
_MOVED = 0.2  # metres


class Belief(NamedTuple):
    """What the planner has of a robot's motion."""

    way: Way
    present: bool = True
    off_the_map: bool = False  # that is why it is not present
    failed: bool = False


class PoseMonitor:
    """`under_way` gives the moves that drivers are at, and on their way back from.

    With an `outside` driver it may be that nobody gives a pose. Then it has nothing to say.
    """

    def __init__(
        self,
        node: Node,
        robot: str,
        floor: Floor,
        start: str,
        outside: bool,
        free_paths: bool,
        under_way: Callable[[], list[Way]],
        on_detected: Callable[[Change, str], None],
    ) -> None:
        self.locator = Locator(floor, robot)
        self.source = PoseSource(node, robot, self._agrees, self._on_pose)
        self._simulated = False
        self._notify: Callable[[], None] = lambda: None
        self._floor = floor
        self._start = start
        self._outside = outside
        self._under_way = under_way
        self._on_detected = on_detected
        self._tracker = RegionTracker(self.locator, free_paths)
        self._belief: Belief | None = None  # None: the robot has yet to join
        self._reported: object = None
        self._strayed: Way | None = None  # the last move that has led elsewhere
        self._first: complex | None = None
        self._moved = False
        self._publisher = PosePublisher(node, robot)
        self._timer = steady_timer(node, 1.0, self._judge)
        self._timer.cancel()

    @property
    def is_on_course(self) -> bool:
        self._judge()
        return self._tracker.on_course

    @property
    def has_strayed(self) -> bool:
        return self._tracker.has_strayed

    @property
    def is_located(self) -> bool:
        return self._point is not None

    def notify(self, on_pose: Callable[[], None]) -> None:
        """Have the base's driver called after each pose."""
        self._notify = on_pose

    def note_simulator(self) -> None:
        """The base is one of our simulator's."""
        self._simulated = True

    def lacks(self) -> str:
        """What keeps the robot from joining."""
        if self._belief or (self._outside and not self.source.is_chosen):
            return ''
        if self.source.pose and self.first_region() == OFF_THE_MAP:
            return f'a pose on the map: {self._spelled} is in no region, and not in {self._start}'
        return self.source.lacks()

    def first_region(self) -> str:
        point = self._point
        if point is None:
            return self._start
        return self.locator.locate(point, [(self._start, self._start)])

    def objection(self, region: str) -> str:
        """Why the base cannot have arrived there, if its pose says so."""
        point = self._point
        if point is None or region not in self._floor.regions:
            return ''
        found = self.locator.locate(point, [(region, region)])
        if found == region:
            return ''
        where = f'in {found}' if found else 'in no region'
        return f'it claims to be in {region}, but {self._spelled} is {where}'

    def follow(self, belief: Belief) -> None:
        before = self._belief
        self._belief = belief
        if before and before.way[1] == belief.way[0] != before.way[0]:
            if self._strayed == before.way:
                self._strayed = None
            if self._floor.is_ride(*before.way):
                self.allow_carrying()
        elif before and belief.way[0] not in before.way:  # by a `position`
            self.allow_carrying()
        self._judge()

    def allow_carrying(self) -> None:
        seconds = _CARRIED_BY_A_SIMULATOR if self._simulated else _CARRIED
        self._tracker.allow(time.monotonic() + seconds)

    @property
    def _point(self) -> complex | None:
        """None where it says nothing of the robot: an outside driver may leave our base alone."""
        pose = self.source.pose
        ours = self._moved if self._simulated else self._floor.plan.surveyed
        return pose.position if pose and (ours or not self._outside) else None

    @property
    def _spelled(self) -> str:
        assert self.source.pose
        at = self.source.pose.position
        return f'its pose ({at.real:.2f}, {at.imag:.2f})'

    def _are_regions(self, way: Way) -> bool:
        return all(end in self._floor.regions for end in way)

    def _agrees(self, point: complex) -> bool:
        found = self.locator.locate(point, [(self._start, self._start)], strict=True)
        return found == self._start and not self._outside

    def _on_pose(self) -> None:
        source = self.source
        floor = self._floor
        assert source.pose
        position, heading = source.pose
        if self._first is None:
            self._first = position
        self._moved |= abs(position - self._first) > _MOVED
        if not source.is_odometry or len(floor.plan.levels) > 1:
            region = self._belief.way[0] if self._belief else self._start
            shift = floor.shift(region if region in floor.regions else self._start)
            self._publisher.publish(Pose(position + shift, heading), source.stamp)
        self._judge(new=True)
        self._notify()

    def _judge(self, new: bool = False) -> None:
        belief = self._belief
        point = self._point
        tracker = self._tracker
        if belief is None or point is None:
            self._timer.cancel()
            return
        ways = [belief.way, *self._under_way()]
        now = time.monotonic()
        # A change may have given motion states that are no regions.
        tracker.judge(now, point, ways if all(map(self._are_regions, ways)) else [], new)
        if tracker.due < math.inf and (belief.off_the_map or not tracker.on_course):
            rearm(self._timer, tracker.due - now)
        else:
            self._timer.cancel()
        if tracker.region is None:
            self._reported = None
        elif (found := (tracker.region, tracker.on_course, belief)) != self._reported:
            self._reported = found
            self._report(tracker.region, belief)

    def _report(self, region: str, belief: Belief) -> None:
        if region == OFF_THE_MAP:
            self._on_detected(Change(leave=True), f'{self._spelled} is in no region of the map')
        elif belief.off_the_map:
            change = Change(join=True, position={MOTION: region})
            self._on_detected(change, f'{self._spelled} is on the map again')
        elif not self._tracker.on_course:
            self._report_stray(region, belief.way)

    def _report_stray(self, region: str, way: Way) -> None:
        source, target = way
        cause = f'{self._spelled} is not in {" or ".join(dict.fromkeys(way))}'
        closed: tuple[Way, ...] = ()
        if source != target:
            if way == self._strayed:  # or else it would be sent back to that door for ever
                closed = (way,)
                cause += ', once more on that way'
            self._strayed = way
        self._on_detected(Change(position={MOTION: region}, close=closed), cause)
