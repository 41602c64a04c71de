"""A simulated planner that is busy, and the inputs that wait for it."""

from collections import deque
from collections.abc import Callable

Work = Callable[[float], None]  # takes the time that the planner is told


class Stall:
    """It lasts until `end`, and then until the planner has caught up.

    The inputs are ordered and dated as by a real node's `Inbox`.
    """

    def __init__(self, start: float, end: float) -> None:
        self.start = start
        self.end = end
        self._replies: deque[Work] = deque()
        self._queue: deque[tuple[float, Work]] = deque()
        self._requests: deque[Work] = deque()

    def prolong(self, end: float) -> None:
        self.end = max(self.end, end)

    def put(self, now: float, work: Work) -> None:
        self._queue.append((now, work))

    def put_reply(self, work: Work) -> None:
        self._replies.append(work)

    def put_request(self, work: Work) -> None:
        self._requests.append(work)

    def take(self, now: float) -> tuple[float, Work] | None:
        """The next input, with its time."""
        if self._replies:
            early = self._queue[0][0] if self._queue else now
            return early, self._replies.popleft()
        if self._queue:
            return self._queue.popleft()
        if self._requests:
            return now, self._requests.popleft()
        return None
