"""What the robots' changes do to a simulated floor: they open ways, and put robots down.

Subscribes  /team/events
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from rclpy.node import Node

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.history import history
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.protocol.robot.restoring import Restored
from ltlpsi_ros.ros.parameters import declared_source, read
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import from_ros
from ltlpsi_ros.sim.collisions import SimulatedFloor
from ltlpsi_ros.storage.robot_store import read_robot


def resume(node: Node, scenario: Scenario, floor: SimulatedFloor) -> dict[str, str]:
    """Take up the run in `state_dir`, if any, and give the region of each base.

    Those that have stood there come first, so that a new robot does not take their spot.
    """
    folder = read(node, 'state_dir')
    regions = dict[str, str]()
    if read(node, 'fresh') or not folder:
        return regions
    starts = {name: spec.start for name, spec in scenario.robots.items() if spec.start}
    for name in starts:
        if saved := read_robot(Path(folder).expanduser(), name, scenario, declared_source(node)):
            model = Restored(scenario, name, saved).model
            floor.learn(name, history(model))
            if model.origins.get(MOTION) in floor.regions:
                regions[name] = model.origins[MOTION]
    if not regions:
        return regions
    for name, start in starts.items():
        if name in regions:
            continue
        is_present = scenario.robots[name].present
        regions[name] = floor.nearest_with_room(name, start, regions) if is_present else start
        if regions[name] != start:
            node.get_logger().warning(f'{start} is full, so {name} begins in {regions[name]}')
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
            robot = changed.ticket.robot
            change = from_ros(changed.change, Change)
            if robot in scenario.robots and scenario.robots[robot].start:
                floor.learn(robot, change)
                region = change.position.get(MOTION)
                was_carried = region in floor.regions and not changed.detected
                on_change(robot, region if was_carried else None)

    topics.EVENTS.subscribe(node, on_event, writers=len(scenario.robots))
