"""Keeps a running Gazebo world in step with the robots' changes and the doors that users shut.

Subscribes  /<robot>/odom, and what `follow_changes` does
Serves      /simulator/set_door
"""

import math
from collections.abc import Collection
from functools import partial
from typing import Any

from ltlpsi_ros import srv
from ltlpsi_ros.gazebo import requests
from ltlpsi_ros.gazebo.robot import model_name
from ltlpsi_ros.gazebo.world import World
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.ros.runtime.clock import ros_time, steady_timer
from ltlpsi_ros.ros.runtime.executor import Polled
from ltlpsi_ros.ros.runtime.node import Runtime
from ltlpsi_ros.ros.simulation.changes import follow_changes
from ltlpsi_ros.ros.simulation.playback import serve
from ltlpsi_ros.ros.simulation.request_queue import RequestQueue
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import pose_from_ros, seconds_from_ros

_POLL = 0.25  # real seconds between checks of whether a robot has left a door that is to shut


class WorldEditor:
    """`models` are those of the user's file, if the world is one."""

    def __init__(
        self,
        runtime: Runtime,
        scenario: Scenario,
        world: World,
        queue: RequestQueue,
        models: Collection[str] | None,
    ) -> None:
        self._runtime = runtime
        node = runtime.node
        self._world = world
        self._queue = queue
        self._models = models
        self._odometry = {
            robot: Polled(partial(topics.ODOM.subscribe, node, robot=robot))
            for robot in world.robots
        }
        # The ROS time at which each was put down. Older odometry is of where it no longer is.
        self._carried = dict.fromkeys(world.robots, -math.inf)
        follow_changes(node, scenario, world.floor, self._on_change)
        serve(node, srv.SetDoor, topics.SET_DOOR, self._set_door)
        steady_timer(node, _POLL, self._retry_doors)
        runtime.post(self._edit)

    def _on_change(self, robot: str, region: str | None) -> None:
        self._runtime.post(partial(self._put_down, robot, region) if region else self._edit)

    async def _put_down(self, robot: str, region: str) -> None:
        self._locate_robots()
        self._carried[robot] = math.inf
        try:
            await self._edit(
                requests.set_position(model_name(robot), self._world.place(robot, region))
            )
        finally:
            self._carried[robot] = ros_time(self._runtime.node)

    async def _set_door(self, request: Any) -> None:
        self._world.floor.set_door(request.a, request.b, request.shut)
        await self._edit()

    def _retry_doors(self) -> None:
        if self._world.doors_wait:
            self._runtime.post(self._edit)

    async def _edit(self, *first: requests.Request) -> None:
        """It returns once Gazebo has these edits and all earlier ones."""
        self._locate_robots()
        removed, added = self._world.edits(self._models)
        # A robot may already be on its way to what is removed.
        edits = [*map(requests.remove_model, removed), *map(requests.add_model, added)]
        await self._queue.send([*first, *edits])

    def _locate_robots(self) -> None:
        for robot, topic in self._odometry.items():
            if message := topic.take():
                pose = pose_from_ros(message.pose.pose)
                stamp = message.header.stamp
                if pose.is_finite and seconds_from_ros(stamp) > self._carried[robot]:
                    self._world.positions[robot] = pose.position
