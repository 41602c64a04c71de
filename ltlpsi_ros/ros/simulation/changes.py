"""What the robots' changes do to a simulated floor: they open ways, and put robots down.

Subscribes  /team/events
"""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.ros.parameters import read
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import from_ros
from ltlpsi_ros.sim.floor import SimulatedFloor
from ltlpsi_ros.storage.store import Store


def resume(node: Node, scenario: Scenario, floor: SimulatedFloor) -> dict[str, str]:
    """Take up the run in `state_dir`, if any, and give the region where each base still stands."""
    folder, regions = read(node, 'state_dir'), {}
    for name, spec in scenario.robots.items():
        if saved := folder and spec.start and Store(folder, name, scenario).saved:
            for change in saved.history:
                floor.learn(name, change)
            if saved.states.get(MOTION) in floor.regions:
                regions[name] = saved.states[MOTION]
    return regions


def follow_changes(
    node: Node,
    scenario: Scenario,
    floor: SimulatedFloor,
    on_change: Callable[[str, str | None], None],
) -> None:
    """Calls `on_change` with the robot, and the region that somebody has carried it to, if so."""

    def on_event(message: Any) -> None:
        for changed in message.changed:
            robot, change = changed.ticket.robot, from_ros(changed.change, Change)
            if robot in scenario.robots and scenario.robots[robot].start:
                floor.learn(robot, change)
                region = change.position.get(MOTION)
                on_change(
                    robot, region if region in floor.regions and not changed.detected else None
                )

    topics.EVENTS.subscribe(node, on_event, writers=len(scenario.robots))
