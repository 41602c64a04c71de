"""The `simulator` executable: the robots' bases, the clock and the scenario's events.

Subscribes  /<robot>/cmd_vel and, on a map with levels, /<robot>/status
Publishes   /<robot>/odom, /simulator/contacts, /clock
Serves      /simulator/set_pace, /simulator/set_door
and all that `Playback`, `follow_changes` and `TfPublisher` do
"""

import time
from collections import deque
from functools import partial
from typing import Any, NoReturn

from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from ltlpsi_ros import msg, srv
from ltlpsi_ros.control.kinematics import hold, period
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.protocol.messages import Status
from ltlpsi_ros.ros.parameters import checked_speedup, declare_scenario, read
from ltlpsi_ros.ros.runtime.clock import ScenarioClock, rearm, steady_timer
from ltlpsi_ros.ros.runtime.node import Health, Runtime, run
from ltlpsi_ros.ros.simulation.changes import follow_changes, resume
from ltlpsi_ros.ros.simulation.playback import Playback, serve
from ltlpsi_ros.ros.simulation.tf_publisher import TfPublisher
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import from_ros, pose_to_ros, velocity_from_ros
from ltlpsi_ros.sim.base import Base
from ltlpsi_ros.sim.bodies import Bodies, Contact
from ltlpsi_ros.sim.collisions import SimulatedFloor

_AT_REST = 1.0  # real seconds between two odometry messages of a base that stands still
_BEFORE_START = 0.25  # the same while robots wait for their first
_NOTICE = 1.0  # real seconds that the drivers may take to hear of a new rate
_CONTACTS_KEPT = 20


class Simulator:
    def __init__(self, runtime: Runtime) -> None:
        node = runtime.node
        self._logger = node.get_logger()
        scenario = declare_scenario(node)
        stamped = read(node, 'stamped')
        self._clock = ScenarioClock(node, rate=0.0)
        self._stepped = 0.0  # scenario time
        self._next_report = 0.0  # steady time
        self._floor = SimulatedFloor(scenario)
        self._steered = False  # a body has had a command since the last step, if only to wait
        self._rates: deque[tuple[float, float]] = deque()  # earlier ones, each with when it ended
        self._contacts = msg.Contacts()
        bodies = Bodies(self._floor, self._on_contact)
        if resumed := resume(node, scenario, self._floor):
            bodies.place_all(resumed)
        self._bases = {
            name: Base(self._floor, name, resumed.get(name, spec.start), bodies)
            for name, spec in scenario.robots.items()
            if spec.start
        }

        self._odometry = {
            name: (topics.ODOM.publisher(node, name), Odometry(child_frame_id=f'{name}/base_link'))
            for name in self._bases
        }
        self._tf = TfPublisher(node)
        self._contacts_out = topics.CONTACTS.publisher(node)
        self._contacts_out.publish(self._contacts)
        self._ticks = topics.CLOCK.publisher(node)
        self._period = _BEFORE_START
        self._timer = steady_timer(node, self._period, self._step)
        for name in self._bases:
            topics.cmd_vel(stamped).subscribe(node, partial(self._on_command, name), name)
            if len(self._floor.plan.levels) > 1:
                topics.STATUS.subscribe(node, partial(self._on_status, name), name)
        follow_changes(node, scenario, self._floor, self._on_change)
        serve(node, srv.SetPace, topics.SET_PACE, self._set_pace)
        serve(node, srv.SetDoor, topics.SET_DOOR, self._set_door)
        runtime.diagnose(self._health)
        self._playback = Playback(node, scenario, self._clock, self._set_rate)

    def _set_rate(self, rate: float) -> None:
        self._rates.append((self._clock.rate, time.monotonic()))
        self._clock.set_rate(rate)

    def _on_change(self, robot: str, region: str | None) -> None:
        if region:
            self._bases[robot].place(region)
            self._next_report = 0.0

    def _on_status(self, name: str, message: Any) -> None:
        """It is the lift too: a base is on the other level once its robot's ride is over."""
        region, _, _ = from_ros(message, Status).states.get(MOTION, '').partition('->')
        if self._bases[name].ride_to(region):
            self._next_report = 0.0
            self._step()

    def _on_command(self, name: str, message: Any) -> None:
        base = self._bases[name]
        solid = name in self._floor.bodies
        rate = self._clock.rate
        base.command(velocity_from_ros(message), hold(self._known_rate() if solid else rate))
        self._steered |= solid
        if (base.busy or solid) and rate and self._period > period(rate):
            self._stepped = self._clock.now()
            self._step_every(period(rate))

    def _known_rate(self) -> float:
        """The least that a driver may be steering for. A longer hold would not be safe."""
        while self._rates and self._rates[0][1] < time.monotonic() - _NOTICE:
            self._rates.popleft()
        return min([self._clock.rate, *(rate for rate, _ in self._rates)])

    def _on_contact(self, contact: Contact) -> None:
        self._logger.warning(str(contact))
        robot, other, region, at = contact
        new = msg.Contact(
            t=self._stepped, robot=robot, other=other, region=region, x=at.real, y=at.imag
        )
        self._contacts.count += 1
        self._contacts.latest = [*self._contacts.latest, new][-_CONTACTS_KEPT:]
        self._contacts_out.publish(self._contacts)

    def _step(self) -> None:
        before = self._stepped
        self._stepped = self._clock.now()
        stamp = Time(seconds=self._stepped).to_msg()
        rest = _AT_REST if self._playback.started else _BEFORE_START
        everybody = time.monotonic() >= self._next_report
        if everybody:
            self._next_report = time.monotonic() + 0.9 * rest
        # A driver cannot tell a teammate at rest from one whose messages are lost.
        solid = self._floor.bodies
        watched = self._steered or any(self._bases[name].busy for name in solid)
        self._steered = False
        reported = {}
        for name, base in self._bases.items():
            if base.busy or everybody or (watched and name in solid):
                base.step(self._stepped - before)
                self._report(name, base, stamp)
                reported[name] = base.pose
        self._tf.publish(reported, stamp)
        if followed := self._ticks.get_subscription_count():
            self._ticks.publish(Clock(clock=stamp))
        busy = followed or watched or any(base.busy for base in self._bases.values())
        self._step_every(period(self._clock.rate) if busy and self._clock.rate else rest)

    def _step_every(self, seconds: float) -> None:
        if seconds != self._period:
            self._period = seconds
            rearm(self._timer, seconds)

    def _report(self, name: str, base: Base, stamp: Any) -> None:
        publisher, odometry = self._odometry[name]
        odometry.header.stamp = stamp
        odometry.header.frame_id = 'map'
        pose_to_ros(base.own_pose, odometry.pose.pose)
        twist = odometry.twist.twist
        linear, angular = base.velocity
        twist.linear.x = linear.real
        twist.linear.y = linear.imag
        twist.angular.z = angular
        publisher.publish(odometry)

    def _set_pace(self, request: Any) -> None:
        speedup = checked_speedup(request.speedup or self._playback.speedup)
        self._playback.set_pace(request.paused, speedup)
        self._next_report = 0.0
        self._step()

    def _set_door(self, request: Any) -> None:
        self._floor.set_door(request.a, request.b, request.shut)

    def _health(self) -> Health:
        count = self._contacts.count
        now = round(self._clock.now(), 1)
        trouble = 'bodies have touched; see /simulator/contacts' if count else ''
        return trouble, {'time': now, 'rate': self._clock.rate, 'contacts': count}


def main() -> NoReturn:
    run('simulator', Simulator)
