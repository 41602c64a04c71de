"""The `simulator` executable: the robots' bases, the clock and the scenario's events.

Subscribes  /<robot>/cmd_vel, /team/assignment, /team/events
Publishes   /<robot>/odom, /simulator/pace, /simulator/contacts, /clock, /<robot>/fault, /team/fault
Serves      /simulator/set_pace, /simulator/set_door, /simulator/play_events
"""

import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from ltlpsi_ros import msg, srv
from ltlpsi_ros.control.kinematics import Velocity, hold, period
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import ALL, MOTION, Scenario
from ltlpsi_ros.ros.parameters import declare_scenario, read
from ltlpsi_ros.ros.runtime.clock import ScenarioClock, rearm, steady_timer
from ltlpsi_ros.ros.runtime.node import Health, Runtime, run
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import from_ros, pose_to_ros, to_ros
from ltlpsi_ros.scenario.canonical import fingerprint
from ltlpsi_ros.sim.base import Base
from ltlpsi_ros.sim.bodies import Bodies, Contact
from ltlpsi_ros.sim.floor import SimulatedFloor
from ltlpsi_ros.storage.store import Store

SPEEDUPS = (0.01, 100.0)
_AT_REST = 1.0  # real seconds between two odometry messages of a base that stands still
_BEFORE_START = 0.25  # the same while robots wait for their first
_NOTICE = 1.0  # real seconds that the drivers may take to hear of a new rate
_CONTACTS_KEPT = 20


class Simulator:
    def __init__(self, runtime: Runtime) -> None:
        node = runtime.node
        self._logger = node.get_logger()
        scenario = declare_scenario(node)
        self._speedup = _checked(read(node, 'speedup'))
        self._playing, self._stamped = read(node, 'events'), read(node, 'stamped')
        self._fingerprint = fingerprint(scenario)
        self._script = deque(scenario.events)
        self._started = self._paused = False
        self._clock = ScenarioClock(node, rate=0.0)
        self._stepped = 0.0  # scenario time
        self._next_report = 0.0  # steady time
        self._floor = SimulatedFloor(scenario)
        self._steered = False  # a body has had a command since the last step, if only to wait
        self._rates: deque[tuple[float, float]] = deque()  # earlier ones, each with when it ended
        self._contacts = msg.Contacts()
        bodies = Bodies(self._floor, self._on_contact)
        self._bases = {
            name: Base(self._floor, name, spec.start, bodies)
            for name, spec in scenario.robots.items()
            if spec.start
        }
        if folder := read(node, 'state_dir'):
            self._resume(folder, scenario)

        self._odometry = {
            name: (topics.ODOM.publisher(node, name), Odometry(child_frame_id=f'{name}/base_link'))
            for name in self._bases
        }
        self._faults = {
            name: (topics.TEAM_FAULT if name == ALL else topics.FAULT).publisher(node, name)
            for name in {event.robot for event in self._script}
        }
        self._pace = topics.PACE.publisher(node)
        self._contacts_out = topics.CONTACTS.publisher(node)
        self._contacts_out.publish(self._contacts)
        self._ticks = topics.CLOCK.publisher(node)
        self._period = _BEFORE_START
        self._timer = steady_timer(node, self._period, self._step)
        for name in self._bases:
            topics.cmd_vel(self._stamped).subscribe(node, partial(self._on_command, name), name)
        topics.TEAM_ASSIGNMENT.subscribe(node, self._on_assignment)
        topics.EVENTS.subscribe(node, self._on_event, writers=len(scenario.robots))
        for kind, name, handle in [
            (srv.SetPace, topics.SET_PACE, self._set_pace),
            (srv.SetDoor, topics.SET_DOOR, self._set_door),
            (Trigger, topics.PLAY_EVENTS, self._play_events),
        ]:
            node.create_service(kind, name, partial(_serve, handle))
        runtime.diagnose(self._health)
        self._announce()

    def _resume(self, folder: str, scenario: Scenario) -> None:
        """Real bases would still stand where their robots last were."""
        for name, base in self._bases.items():
            saved = Store(folder, name, scenario).saved
            for change in saved.history if saved else ():
                self._floor.learn(name, change)
            if saved and saved.states.get(MOTION) in self._floor.regions:
                base.place(saved.states[MOTION])

    def _announce(self) -> None:
        self._rates.append((self._clock.rate, time.monotonic()))
        self._clock.set_rate(self._speedup if self._started and not self._paused else 0.0)
        self._pace.publish(
            msg.Pace(
                fingerprint=self._fingerprint,
                wall=time.time(),
                t=self._clock.now(),
                rate=self._clock.rate,
                speedup=self._speedup,
                paused=self._paused,
                playing=self._playing,
                events_left=len(self._script),
            )
        )

    def _on_assignment(self, _: Any) -> None:
        if not self._started:
            self._started = True
            self._announce()
            if self._playing:
                self._schedule_events()

    def _schedule_events(self) -> None:
        for event in self._script:
            self._clock.after(event.at, self._play_next)

    def _play_next(self) -> None:
        event = self._script.popleft()
        publisher = self._faults[event.robot]
        if not publisher.get_subscription_count():
            self._logger.warning(f'nobody hears the event on {publisher.topic_name}')
        publisher.publish(to_ros(event.change, msg.CapabilityChange))
        if not self._script:
            self._announce()

    def _on_event(self, message: Any) -> None:
        for changed in message.changed:
            robot, change = changed.ticket.robot, from_ros(changed.change, Change)
            self._floor.learn(robot, change)
            region = change.position.get(MOTION)
            if robot in self._bases and region in self._floor.regions and not changed.detected:
                self._bases[robot].place(str(region))  # somebody has carried it there
                self._next_report = 0.0

    def _on_command(self, name: str, message: Any) -> None:
        twist = message.twist if self._stamped else message
        velocity = Velocity(complex(twist.linear.x, twist.linear.y), twist.angular.z)
        base, solid, rate = self._bases[name], name in self._floor.bodies, self._clock.rate
        base.command(velocity, hold(self._known_rate() if solid else rate))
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
        before, self._stepped = self._stepped, self._clock.now()
        stamp = Time(seconds=self._stepped).to_msg()
        rest = _AT_REST if self._started else _BEFORE_START
        if everybody := time.monotonic() >= self._next_report:
            self._next_report = time.monotonic() + 0.9 * rest
        # A driver cannot tell a teammate at rest from one whose messages are lost.
        solid = self._floor.bodies
        watched = self._steered or any(self._bases[name].busy for name in solid)
        self._steered = False
        for name, base in self._bases.items():
            if base.busy or everybody or (watched and name in solid):
                base.step(self._stepped - before)
                self._report(name, base, stamp)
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
        odometry.header.stamp, odometry.header.frame_id = stamp, 'map'
        pose_to_ros(base.pose, odometry.pose.pose)
        twist, (linear, angular) = odometry.twist.twist, base.velocity
        twist.linear.x, twist.linear.y, twist.angular.z = linear.real, linear.imag, angular
        publisher.publish(odometry)

    def _set_pace(self, request: Any) -> None:
        self._speedup = _checked(request.speedup or self._speedup)
        self._paused = request.paused
        self._announce()
        self._next_report = 0.0
        self._step()

    def _set_door(self, request: Any) -> None:
        self._floor.set_door(request.a, request.b, request.shut)

    def _play_events(self, _: Any) -> None:
        if self._playing:
            raise InputError('the events have been started already')
        if not self._script:
            raise InputError('the scenario has no events')
        self._playing = True
        self._announce()
        if self._started:
            self._schedule_events()

    def _health(self) -> Health:
        count, now = self._contacts.count, round(self._clock.now(), 1)
        trouble = 'bodies have touched; see /simulator/contacts' if count else ''
        return trouble, {'time': now, 'rate': self._clock.rate, 'contacts': count}


def _checked(speedup: float) -> float:
    least, most = SPEEDUPS
    if not least <= speedup <= most:
        raise InputError(f'speedup must be from {least:g} to {most:g}, not {speedup:g}')
    return speedup


def _serve(handle: Callable[[Any], None], request: Any, response: Any) -> Any:
    try:
        handle(request)
        response.success = True
    except InputError as error:
        response.message = str(error)
    return response


def main() -> NoReturn:
    run('simulator', Simulator)
