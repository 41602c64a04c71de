"""The course of a simulated run, in either simulator: its start, its pace and its events.

Subscribes  /team/assignment
Publishes   /simulator/pace, /<robot>/fault, /team/fault
Serves      /simulator/play_events
"""

import time
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger

from ltlpsi_ros import msg
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.scenario import ALL, Scenario
from ltlpsi_ros.ros.parameters import checked_speedup, read
from ltlpsi_ros.ros.runtime.clock import ScenarioClock, ros_time
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import to_ros
from ltlpsi_ros.scenario.canonical import fingerprint


class Playback:
    """Calls `set_rate` with the rate that `clock` is to have, unless that follows /clock."""

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        clock: ScenarioClock,
        set_rate: Callable[[float], None] | None = None,
    ) -> None:
        self.speedup = checked_speedup(read(node, 'speedup'))
        self.started = False
        self.paused = False
        self._logger = node.get_logger()
        self._clock = clock
        self._set_rate = set_rate
        self._node = node
        self._zero = 0.0  # on `clock`
        self._playing = read(node, 'events')
        self._fingerprint = fingerprint(scenario)
        self._script = deque(scenario.events)
        self._faults = {
            name: (topics.TEAM_FAULT if name == ALL else topics.FAULT).publisher(node, name)
            for name in {event.robot for event in self._script}
        }
        self._pace = topics.PACE.publisher(node)
        topics.TEAM_ASSIGNMENT.subscribe(node, self._on_assignment)
        serve(node, Trigger, topics.PLAY_EVENTS, self._play_events)
        self._announce()

    def set_pace(self, paused: bool, speedup: float) -> None:
        self.paused = paused
        self.speedup = speedup
        self._announce()

    def _announce(self) -> None:
        if self._set_rate:
            self._set_rate(self.speedup if self.started and not self.paused else 0.0)
        t = self._clock.now() - self._zero if self.started else 0.0
        self._pace.publish(
            msg.Pace(
                fingerprint=self._fingerprint,
                wall=time.time(),
                t=t,
                rate=self._clock.rate,
                speedup=self.speedup,
                paused=self.paused,
                playing=self._playing,
                events_left=len(self._script),
                outside_clock=self._clock.is_outside,
                started=self.started,
                origin=ros_time(self._node) - t if self.started else 0.0,
            )
        )

    def _on_assignment(self, _: Any) -> None:
        if not self.started:
            self.started = True
            self._zero = self._clock.now()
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

    def _play_events(self, _: Any) -> None:
        if self._playing:
            raise InputError('the events have been started already')
        if not self._script:
            raise InputError('the scenario has no events')
        self._playing = True
        self._announce()
        if self.started:
            self._schedule_events()


def serve(
    node: Node, kind: Any, name: str, handle: Callable[[Any], Awaitable[None] | None]
) -> None:
    """Offer a service that answers with `success`, or with the `message` of an InputError."""

    async def answer(request: Any, response: Any) -> Any:
        try:
            if pending := handle(request):
                await pending
            response.success = True
        except InputError as error:
            response.message = str(error)
        return response

    node.create_service(kind, name, answer)
