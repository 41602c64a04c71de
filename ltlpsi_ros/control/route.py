"""The shortest route round walls and bodies, by A* on a visibility graph."""

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ltlpsi_ros.model.geometry import TINY, Points, Segment, are_inside, distances

_SIDESTEP = 0.25  # metres, for a start that is hemmed in
_SIDES = 12  # of the polygon on which a route goes round a disc
_RING = np.array([cmath.rect(1.001, math.tau * i / _SIDES) for i in range(_SIDES)])
_RING /= math.cos(math.pi / _SIDES)


class Disc(NamedTuple):
    """What the centre of a robot stays out of."""

    centre: complex
    radius: float


class Router:
    """Within some outlines, at `clearance` from their walls. `hints` are points worth trying.

    The first leg may cut a corner by `tolerance`, since a robot is never quite on its route.
    """

    def __init__(
        self,
        outlines: Sequence[Sequence[Segment]],
        walls: Sequence[Segment],
        clearance: float,
        tolerance: float,
        hints: Sequence[complex],
    ) -> None:
        self._outlines = outlines
        self._walls = walls
        self._clearance = clearance
        self._tolerance = tolerance
        self._starts = np.array([a for a, _ in walls], complex)
        self._spans = np.array([b - a for a, b in walls], complex)
        self._corners = np.unique(np.append(self._starts, self._starts + self._spans).round(6))
        around = self._corners[:, None] + clearance * _RING
        self._turns = self._clear_of_walls(np.append(around, np.array(hints, complex)))

    def route(
        self, start: complex, goals: Mapping[complex, float], discs: Sequence[Disc]
    ) -> list[complex]:
        """The waypoints to the goal for which distance plus cost is least; none if there is no way.

        A start or goal that is too near to something may be left or reached, but from no nearer.
        """
        if not goals:
            return []
        ends = np.array(list(goals), complex)
        costs = np.array(list(goals.values()))
        bodies = np.array([disc.centre for disc in discs], complex)
        sizes = np.array([disc.radius for disc in discs], float)
        centres = np.append(bodies, self._corners)
        radii = np.append(sizes, np.full(len(self._corners), self._clearance))
        best = ends[[(abs(ends - start) + costs).argmin()]]
        if self._in_sight(start, best, centres, radii - self._tolerance)[0]:
            return [complex(best[0])]

        around = np.append(bodies[:, None] + sizes[:, None] * _RING, start + _SIDESTEP * _RING[::2])
        turns = np.append(self._turns, self._clear_of_walls(around))
        turns = turns[(abs(turns[:, None] - bodies) >= sizes).all(axis=1)]
        nodes = np.concatenate([ends, turns, [start]])
        estimate = (abs(nodes[:, None] - ends) + costs).min(axis=1)
        estimate[: len(ends)] = costs
        gone = np.full(len(nodes), np.inf)
        parent = np.full(len(nodes), -1)
        unvisited = np.ones(len(nodes), bool)
        gone[-1] = 0.0
        while True:
            total = np.where(unvisited, gone + estimate, np.inf)
            node = int(total.argmin())
            if total[node] == np.inf:
                return []
            if node < len(ends):
                break
            unvisited[node] = False
            through = gone[node] + abs(nodes - nodes[node])
            nearer = np.flatnonzero(unvisited & (through < gone - TINY))
            needed = radii if gone[node] else radii - self._tolerance
            nearer = nearer[self._in_sight(nodes[node], nodes[nearer], centres, needed)]
            gone[nearer] = through[nearer]
            parent[nearer] = node
        waypoints = []
        while parent[node] >= 0:
            waypoints.append(complex(nodes[node]))
            node = parent[node]
        return waypoints[::-1]

    def _clear_of_walls(self, points: Points) -> Points:
        inside = np.zeros(len(points), bool)
        for outline in self._outlines:
            inside |= are_inside(points, outline)
        points = points[inside]
        return points[distances(points, self._walls) >= self._clearance - TINY]

    def _in_sight(
        self, start: complex, ends: Points, centres: Points, radii: np.ndarray
    ) -> np.ndarray:
        steps = (ends - start + TINY**2)[:, None]
        offsets = centres - start
        passing = abs(offsets - steps * (offsets / steps).real.clip(0, 1))
        needed = np.minimum(np.minimum(radii, abs(offsets)), abs(offsets - steps))
        first = (self._starts - start) / steps
        last = first + self._spans / steps
        straddles = first.imag * last.imag < 0
        share = first.imag / np.where(straddles, first.imag - last.imag, 1.0)
        at = first.real + (last.real - first.real) * share
        crosses = straddles & (at > 0) & (at < 1)
        return np.asarray(((passing >= needed - TINY).all(axis=1)) & ~crosses.any(axis=1))
