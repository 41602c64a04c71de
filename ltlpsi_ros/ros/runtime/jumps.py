"""Tells a jump of an outside clock from its running, however fast or coarse that is."""

from collections import deque
from statistics import median

_SMALL = 1.0  # seconds: no step up to this is a jump
_FACTOR = 4.0  # a jump is so many times what the clock's recent running would explain
_STALL = 2.0  # real seconds that a clock may stand and then catch up; any longer, it was paused
_RECENT = 20  # steps
_STREAK = 3  # so many large steps in a row are a new pace
_RATE_WINDOW = 1.0  # real seconds over which the rate is measured


class JumpFilter:
    """Adds up a clock's steps, but for those that go back or are out of all proportion.

    A clock that has just become faster looks like one that has jumped. So a large step is held
    back, and counts after all if the next ones are like it. `now` is steady time.
    """

    def __init__(self, now: float) -> None:
        self.elapsed = 0.0
        self.rate = 1.0  # seconds in a real one, lately
        self.reading = 0.0  # 0 until it is heard
        self._read_at = now
        self._moved_at = now
        self._window = now, 0.0
        self._steps: deque[float] = deque(maxlen=_RECENT)
        self._held: list[float] = []

    def observe(self, now: float, reading: float) -> None:
        if reading != self.reading:
            if self.reading:
                self._take(reading - self.reading, self._allowed(now))
            self.reading = reading
            self._moved_at = now
        self._read_at = now
        began, elapsed_then = self._window
        if now - began > _RATE_WINDOW:
            self.rate = (self.elapsed - elapsed_then) / (now - began)
            self._window = now, self.elapsed

    def _allowed(self, now: float) -> float:
        # It is no pause if it was the reader that stood.
        real = min(now - self._moved_at, _STALL + now - self._read_at)
        return max(_SMALL, _FACTOR * max([max(self.rate, 1.0) * real, *self._steps]))

    def _take(self, step: float, allowed: float) -> None:
        if step <= allowed:
            steps = [step] if step > 0 else []
        else:
            self._held.append(step)
            if len(self._held) < _STREAK:
                return
            steps = [held for held in self._held if held <= _FACTOR * median(self._held)]
        self._held = []
        self._steps += steps
        self.elapsed += sum(steps)
