"""The floor plan and the team as markers for RViz, in the frame `map`.

Publishes  /dashboard/floor, /dashboard/team
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

from geometry_msgs.msg import Point as Place
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ltlpsi_ros.control.floorplan import Floorplan
from ltlpsi_ros.model.map import Point
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.ros.transport.topics import Topic
from ltlpsi_ros.view.robot_view import RobotView
from ltlpsi_ros.view.style import INK, LANE, SHUT, WALL, colours, titles

FLOOR = Topic('/dashboard/floor', MarkerArray, latched=True)
TEAM = Topic('/dashboard/team', MarkerArray, latched=True)


class Markers:
    """Builds nothing until somebody subscribes, and then sends only what is new."""

    def __init__(self, node: Node, scenario: Scenario, floorplan: Floorplan) -> None:
        self._scenario = scenario
        self._plan = floorplan
        self._floor = FLOOR.publisher(node)
        self._team = TEAM.publisher(node)
        self._colours = colours(list(scenario.robots))
        self._floor_sent = False
        self._shown: object = None

    @property
    def watched(self) -> bool:
        return bool(self._team.get_subscription_count())

    def show(self, robots: Mapping[str, RobotView], poses: Mapping[str, Point]) -> None:
        if not self._floor_sent and self._floor.get_subscription_count():
            self._floor_sent = True
            _publish(self._floor, self._draw_floor())
        if not self.watched:
            return
        shown = poses, [robot.view() for robot in robots.values()]
        if shown != self._shown:
            self._shown = shown
            markers = list(self._draw_doors(robots))
            for name, pose in poses.items():
                markers += self._draw_robot(name, robots[name], pose)
            _publish(self._team, markers)

    def _draw_floor(self) -> Iterator[Any]:
        plan = self._plan
        if plan.grid:
            tile = 0.95 * plan.cell_size, 0.95 * plan.cell_size, 0.01
            yield _marker('cells', Marker.CUBE_LIST, LANE, tile, plan.centres.values())
        else:
            rooms = ([*corners, corners[0]] for corners in plan.outlines.values())
            lanes = (plan.path((door.a, door.b)) for door in self._scenario.map.doors)
            yield _lines('walls', WALL, 0.12, rooms, height=0.02)
            yield _lines('lanes', LANE, 0.06, lanes)
        for name, title in titles(self._scenario).items():
            x, y = plan.centres[name]
            yield _text('regions', title, WALL, (x, y - 1))

    def _draw_doors(self, robots: Mapping[str, RobotView]) -> Iterator[Any]:
        shut = {(min(d.a, d.b), max(d.a, d.b)) for d in self._scenario.map.doors if d.closed}
        movers = {name: robot for name, robot in robots.items() if robot.mobile}
        for pair in sorted(shut.union(*(robot.doors for robot in movers.values()))):
            on_map = pair not in shut  # whether it is open, until a change says otherwise
            barred = [name for name, robot in movers.items() if not robot.doors.get(pair, on_map)]
            if barred:
                x, y = self._plan.doorway(*pair)
                whom = 'all' if len(barred) == len(movers) else ', '.join(barred)
                yield _marker('doors', Marker.CUBE_LIST, SHUT, (0.5, 0.5, 0.5), [(x, y)])
                yield _text('doors', f'closed for {whom}', SHUT, (x, y - 0.6))

    def _draw_robot(self, name: str, robot: RobotView, pose: Point) -> Iterator[Any]:
        colour = self._colours[name] if robot.model.present else LANE
        words = [f'{name} {{{", ".join(robot.bindings)}}}']
        for capability in robot.model.capabilities.values():
            if capability.failed:
                words.append(f'{capability.name} failed')
        if not robot.model.present:
            words.append('out of the team')
        yield _marker('robots', Marker.SPHERE_LIST, colour, (0.6, 0.6, 0.6), [pose], height=0.3)
        yield _text('names', '\n'.join(words), INK, (pose[0], pose[1] + 0.3 + 0.25 * len(words)))
        ahead = self._plan.path(robot.route[robot.along + 1 :]) if robot.model.present else []
        if ahead:
            yield _lines('routes', colour, 0.08, [[pose, *ahead]], height=0.04)


def _publish(publisher: Any, markers: Iterable[Any]) -> None:
    drawn = [marker for marker in markers if marker.points or marker.text]
    for number, marker in enumerate(drawn, 1):
        marker.id = number
    clear = Marker(action=Marker.DELETEALL)
    clear.header.frame_id = 'map'
    publisher.publish(MarkerArray(markers=[clear, *drawn]))


def _marker(
    space: str,
    kind: int,
    colour: str,
    size: tuple[float, float, float],
    points: Iterable[Point] = (),
    height: float = 0.0,
) -> Any:
    red, green, blue = (channel / 255 for channel in bytes.fromhex(colour[1:]))
    marker = Marker(
        ns=space,
        type=kind,
        color=ColorRGBA(r=red, g=green, b=blue, a=1.0),
        points=[Place(x=float(x), y=float(y), z=height) for x, y in points],
    )
    marker.header.frame_id = 'map'
    marker.scale.x, marker.scale.y, marker.scale.z = size
    return marker


def _lines(
    space: str, colour: str, width: float, lines: Iterable[list[Point]], height: float = 0.0
) -> Any:
    ends = (end for line in lines for leg in pairwise(line) for end in leg)
    return _marker(space, Marker.LINE_LIST, colour, (width, 0.0, 0.0), ends, height)


def _text(space: str, text: str, colour: str, at: Point) -> Any:
    marker = _marker(space, Marker.TEXT_VIEW_FACING, colour, (0.0, 0.0, 0.45))
    marker.text = text
    marker.pose.position = Place(x=float(at[0]), y=float(at[1]), z=0.7)
    return marker
