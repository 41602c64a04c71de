"""The robots' routes on the map, as SVG."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from xml.etree.ElementTree import Element

from ltlpsi_ros.control.floorplan import Box, lay_out
from ltlpsi_ros.logic.parts import find_groups
from ltlpsi_ros.model.map import Point
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.view.backdrop import backdrop
from ltlpsi_ros.view.drawings.svg import LINE, SOFT, add, document, width_of, write
from ltlpsi_ros.view.style import LANE, SHUT, WALL, colours, goals, tags, titles

_WIDTH = 1000
_HEIGHT = 640
_BORDER = 44
_ROOM = '#f7f9fb'
_GOAL = '#ffe9a8'
_MOST_STOPS_LISTED = 9


def draw_routes(
    scenario: Scenario,
    routes: Mapping[str, Sequence[str]],
    assignment: Mapping[str, frozenset[str]],
) -> str:
    """A self-contained SVG document. A route is the regions that a robot passes, from its start."""
    sheet = _Sheet(scenario)
    sheet.draw_floor()
    names = list(scenario.robots)
    colour = colours(names)
    tag = tags(names)
    routes = {robot: route for robot, route in routes.items() if route}
    for i, (robot, route) in enumerate(routes.items()):
        shift = (i - (len(routes) - 1) / 2) * min(4, 20 / len(routes))  # shared ways stay apart
        points = [(x + shift, y + shift) for x, y in map(sheet.place, sheet.plan.path(route))]
        pen = {'stroke': colour[robot], 'stroke_width': 2.5, 'stroke_linejoin': 'round'}
        add(sheet.body, 'path', d=_line(points), fill='none', **pen)
        add(sheet.body, 'circle', cx=points[-1][0], cy=points[-1][1], r=4, fill=colour[robot])
    sheet.draw_titles()
    for robot, route in routes.items():
        sheet.draw_tag(route[0], tag[robot], colour[robot])
    notes = ['A route runs from the tag to the dot. Yellow: in the task. ○: door. ×: closed.']
    groups = find_groups(scenario.task.formula)
    for robot, route in routes.items():
        stops = route if len(route) <= _MOST_STOPS_LISTED else [*route[:4], '…', *route[-2:]]
        who = robot if tag[robot] == robot else f'{tag[robot]} ({robot})'
        if len(groups) > 1:
            held = assignment[robot]
            own = [str(n) for n, group in enumerate(groups, 1) if group.bindings & held]
            noun = 'groups' if len(own) > 1 else 'group'
            who += f', {noun} {", ".join(own)}'
        notes += textwrap.wrap(f'{who}: {" → ".join(stops)}', 120)
    return document(f'Routes in {scenario.name}', sheet.body, sheet.width, sheet.height, notes)


class _Sheet:
    """The map in pixels. Text goes only where there is none yet."""

    def __init__(self, scenario: Scenario) -> None:
        self.body = Element('g')
        self.plan = lay_out(scenario.map)
        self._scenario = scenario
        self._goals = goals(scenario)
        self._taken: list[Box] = []
        left, bottom, right, top = self.plan.bounds
        self._scale = min(_WIDTH / max(right - left, 1), _HEIGHT / max(top - bottom, 1))
        self.width = (right - left) * self._scale + 2 * _BORDER
        self.height = (top - bottom) * self._scale + 2 * _BORDER

    def place(self, point: Point) -> Point:
        left, _, _, top = self.plan.bounds
        return _BORDER + (point[0] - left) * self._scale, _BORDER + (top - point[1]) * self._scale

    def draw_floor(self) -> None:
        self._draw_ground()
        self._draw_regions()
        self._draw_doors()

    def _draw_ground(self) -> None:
        plan = self.plan
        if plan.image:
            x, y = self.place((0, 0))
            scale = self._scale
            metres = add(self.body, 'g', transform=f'translate({x} {y}) scale({scale} {-scale})')
            add(metres, 'image', **backdrop(plan.image))
        for level, (left, bottom, right, top) in plan.levels.items():
            x0, y0 = self.place((left, top))
            x1, y1 = self.place((right, bottom))
            if plan.grid and not plan.image:
                add(self.body, 'rect', x=x0, y=y0, width=x1 - x0, height=y1 - y0, fill=WALL)
            if len(plan.levels) > 1:
                self._title(level, [(x0, y0 - 2 * LINE)], font_weight='bold', font_size=14)
        if not plan.grid:
            doors = self._scenario.map.doors
            lanes = (_line(map(self.place, plan.path((door.a, door.b)))) for door in doors)
            add(self.body, 'path', d=''.join(lanes), fill='none', stroke=LANE, stroke_width=2)

    def _draw_regions(self) -> None:
        plan = self.plan
        for fill, regions in ((_ROOM, plan.centres), (_GOAL, self._goals)):
            areas = (
                _line(map(self.place, plan.outlines[name])) + 'Z'
                for name in regions
                if name in plan.outlines
            )
            walls = 'none' if plan.grid else WALL
            path = add(self.body, 'path', d=''.join(areas), fill=fill, stroke_width=3, stroke=walls)
            if plan.image:
                path.set('opacity', '0.3' if fill == _ROOM else '0.7')
        for name, centre in plan.centres.items():
            if name not in plan.outlines:
                x, y = self.place(centre)
                radius, fill = (7, _GOAL) if name in self._goals else (2.5, WALL)
                add(self.body, 'circle', cx=x, cy=y, r=radius, fill=fill, stroke=WALL)

    def _draw_doors(self) -> None:
        plan = self.plan
        for door in self._scenario.map.doors:
            x, y = self.place(plan.doorway(door.a, door.b))
            if door.closed:
                add(self.body, 'circle', cx=x, cy=y, r=8, fill=SHUT)
                write(self.body, x, y, '×', fill='#fff', text_anchor='middle', font_weight='bold')
            elif not plan.grid and door.a in plan.outlines:
                add(self.body, 'circle', cx=x, cy=y, r=12, fill='#fff', stroke=LANE)

    def draw_titles(self) -> None:
        named = titles(self._scenario)
        for name in sorted(named, key=lambda name: name not in self._goals)[:200]:
            x, y = self.place(self.plan.centres[name])
            width = width_of(named[name])
            xs, ys = zip(*map(self.place, self.plan.outlines.get(name, [self.plan.centres[name]])))
            spots = [(x - width / 2, y + LINE), (x - width / 2, y - LINE), (x + 12, y)]
            fits_in_corner = len(xs) == 4 and max(xs) - min(xs) > width + 12
            if fits_in_corner:
                spots.insert(0, (min(xs) + 8, min(ys) + 14))
            self._title(named[name], spots, fill=SOFT)

    def draw_tag(self, region: str, text: str, colour: str) -> None:
        x, y = self.place(self.plan.centres[region])
        width = width_of(text) + 14
        steps = sorted(
            ((i, j) for i in range(-8, 9) for j in range(-12, 13)),
            key=lambda step: abs(complex(2 * step[0], step[1])),
        )
        spots = [(x - width / 2 + i * (width + 2), y + j * (LINE + 4)) for i, j in steps]
        left, middle = self._claim(width, spots) or spots[0]
        add(self.body, 'rect', x=left, y=middle - 9.5, width=width, height=19, rx=9, fill=colour)
        write(self.body, left + 7, middle, text, fill='#fff', font_weight='bold')

    def _title(self, text: str, spots: Iterable[Point], **style: object) -> None:
        if spot := self._claim(width_of(text), spots):
            halo = {'stroke': '#fff', 'stroke_width': 3, 'stroke_linejoin': 'round'}
            write(self.body, *spot, text, **halo, paint_order='stroke', **style)

    def _claim(self, width: float, spots: Iterable[Point]) -> Point | None:
        """The first spot with room for a line of text."""
        for x, y in spots:
            box = x, y - LINE / 2 - 1, x + width, y + LINE / 2 + 1
            inside = x >= 0 and box[2] <= self.width and 0 <= y <= self.height
            if inside and not any(
                box[0] < x1 and x0 < box[2] and box[1] < y1 and y0 < box[3]
                for x0, y0, x1, y1 in self._taken
            ):
                self._taken.append(box)
                return x, y
        return None


def _line(points: Iterable[Point]) -> str:
    return 'M' + 'L'.join(f'{x:.1f},{y:.1f}' for x, y in points)
