"""Spreading the free robots over the floor, so that one is near wherever the next job begins.

Where recent jobs began stands for where the next will. Each time that a job takes a robot, the one
free robot moves whose move shortens the way to those places most, if that is worth the drive.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ltlpsi_ros.model.arrays import Floats
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.traffic.participant import Participant
from ltlpsi_ros.traffic.roadmap import ANYWHERE, Field, Roadmap

_EVIDENCE = 20  # jobs, before any robot moves
_WORTH = 0.015  # metres to be saved on the way to each job, for each metre driven
_NO_WAY = 1e4  # metres
_OPEN_FLOOR = 3  # ways out of a region: with fewer, a robot that waits there is in the way


class Staging:
    def __init__(self, roadmap: Roadmap) -> None:
        self._roadmap = roadmap
        self._starts = deque[str](maxlen=min(budgets.RECENT_JOBS, roadmap.cached_fields // 2))
        self.due = False

    def note_start(self, region: str) -> None:
        self._starts.append(region)
        self.due = len(self._starts) >= _EVIDENCE

    def choose(self, free: Sequence[Participant]) -> tuple[Participant, str] | None:
        """A robot, and where it had better wait."""
        self.due = False
        graph = self._roadmap.graph(ANYWHERE)
        starts = dict.fromkeys(self._starts)
        spots = [region for region in starts if len(graph.exits(region)) >= _OPEN_FLOOR]
        if len(free) < 2 or not spots:
            return None
        fields = [self._roadmap.field(graph, (start,)) for start in self._starts]
        from_robots = _distances([robot.route[-1] for robot in free], fields)
        from_spots = _distances(spots, fields)
        # For each recent job: the two robots that are nearest to its start, and how near.
        nearest = np.argsort(from_robots, axis=0, kind='stable')[:2]
        first, second = np.take_along_axis(from_robots, nearest, 0)
        spot_columns = [self._starts.index(spot) for spot in spots]
        best_gain = 0.0
        found = None
        for i, robot in enumerate(free):
            if not robot.idle:
                continue
            from_others = np.where(nearest[0] == i, second, first)
            saved = first.mean() - np.minimum(from_spots, from_others).mean(1)
            gains = saved - _WORTH * from_robots[i, spot_columns]
            if gains.max() > best_gain:
                best_gain = gains.max()
                found = (robot, spots[int(gains.argmax())])
        return found


def _distances(regions: Sequence[str], fields: Sequence[Field]) -> Floats:
    """A row for each region, and a column for each field."""
    return np.array([[field.get(region, _NO_WAY) for field in fields] for region in regions])
