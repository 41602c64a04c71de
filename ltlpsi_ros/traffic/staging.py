"""Spreading the free robots over the floor, so that one is near wherever the next job begins.

Where recent jobs began stands for where the next will. Each time that a job takes a robot, the one
free robot moves whose move shortens the way to those places most, if that is worth the drive.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ltlpsi_ros.planning import budgets
from ltlpsi_ros.traffic.participant import Participant
from ltlpsi_ros.traffic.roadmap import ANYWHERE, Roadmap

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
        self.due, graph = False, self._roadmap.graph(ANYWHERE)
        spots = [
            each for each in dict.fromkeys(self._starts) if len(graph.exits(each)) >= _OPEN_FLOOR
        ]
        if len(free) < 2 or not spots:
            return None
        fields = [self._roadmap.field(graph, (start,)) for start in self._starts]
        now, then = (
            np.array([[field.get(region, _NO_WAY) for field in fields] for region in regions])
            for regions in ([robot.route[-1] for robot in free], spots)
        )
        nearest = np.argsort(now, axis=0, kind='stable')[:2]
        first, second = np.take_along_axis(now, nearest, 0)
        columns = list(map(self._starts.index, spots))
        best = 0.0
        found = None
        for i, robot in enumerate(free):
            if robot.idle:
                without = np.where(nearest[0] == i, second, first)
                gains = first.mean() - np.minimum(then, without).mean(1) - _WORTH * now[i, columns]
                if gains.max() > best:
                    best = gains.max()
                    found = (robot, spots[int(gains.argmax())])
        return found
