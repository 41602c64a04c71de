"""A limit on how often something may happen."""

import time


class RateLimit:
    """So many at once, and then so many a second."""

    def __init__(self, at_once: int, a_second: int) -> None:
        self._at_once = at_once
        self._a_second = a_second
        self._allowance = float(at_once)
        self._counted = time.monotonic()

    def allows_one(self) -> bool:
        before = self._counted
        self._counted = time.monotonic()
        earned = (self._counted - before) * self._a_second
        self._allowance = min(self._at_once, self._allowance + earned)
        if self._allowance < 1:
            return False
        self._allowance -= 1
        return True
