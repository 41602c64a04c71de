"""Follows a base from pose to pose, and tells a move to another region from a stray reading."""

import math
from collections.abc import Sequence

from ltlpsi_ros.control.locator import OFF_THE_MAP, Locator, Way

_SAMPLES = 3  # that agree, over at least
_SHORTEST = 0.25  # seconds; or else
_LONGEST = 1.5  # seconds without one that disagrees, as AMCL is silent while a base stands


class RegionTracker:
    """With `free_paths`, something else than the map chooses the way, and may lead off it."""

    def __init__(self, locator: Locator, free_paths: bool) -> None:
        self._locator = locator
        self._free_paths = free_paths
        self.on_course = True  # the last pose is where it is expected, or cannot be judged
        self.region: str | None = None  # once that is certain; it may be OFF_THE_MAP
        self._seen: str | None = None
        self._since = 0.0
        self._samples: dict[str | None, tuple[float, int]] = {}  # the first one's time; how many
        self._carried_until = -math.inf
        self._judged: object = None

    @property
    def has_strayed(self) -> bool:
        return not self.on_course and self.region is not None

    @property
    def due(self) -> float:
        """When to judge the last pose again, if no other comes."""
        doubt = self.region is None and self._seen is not None
        return max(self._since + _LONGEST, self._carried_until) if doubt else math.inf

    def allow(self, until: float) -> None:
        """It is said to be in a new place, and its pose has until then to follow."""
        self._carried_until = until
        self.region = None
        self._judged = None

    def judge(self, now: float, point: complex, expected: Sequence[Way], new: bool) -> None:
        """`new` says that the point is another reading, if only of the same."""
        if (point, expected) != self._judged:
            self._judged = point, expected
            self._look(now, point, expected)
        first, count = self._samples.get(self._seen, (now, 0))
        if new:
            count += 1
        self._samples[self._seen] = first, count
        if self.on_course:
            self._carried_until = -math.inf
        steady = now - self._since >= _LONGEST or (now - first >= _SHORTEST and count >= _SAMPLES)
        self.region = self._seen if steady and now >= self._carried_until else None

    def _look(self, now: float, point: complex, expected: Sequence[Way]) -> None:
        strict = self._seen == OFF_THE_MAP and self.region is not None
        seen = self._locator.locate(point, expected, strict) if expected else None
        if seen == OFF_THE_MAP and self._free_paths and any(a != b for a, b in expected):
            seen = None
        self.on_course = seen is None or any(seen in way for way in expected)
        if seen != self._seen:
            self._seen = seen
            self._since = now
            # Noise between two wrong regions must not hide that it is in neither of the right ones.
            if self.on_course or self.region is not None:
                self._samples = {}
