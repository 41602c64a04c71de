"""Server-sent events for any number of pages, in bounded memory."""

import json
import queue
import threading
from collections.abc import Callable, Generator

_MOST_QUEUED = 2000
_KEEPALIVE = 1.0  # seconds; the page takes a longer silence for a lost connection


class Broadcast:
    """Gives each listener `opening()` and then every frame.

    Hold `lock` from changing what `opening` reports until the frame that says so is sent.
    A listener that falls behind is dropped; its page reconnects and gets a new opening.
    """

    def __init__(self, opening: Callable[[], object]) -> None:
        self.lock = threading.RLock()
        self._opening = opening
        self._listeners: set[queue.SimpleQueue[bytes | None]] = set()

    @property
    def watched(self) -> bool:
        return bool(self._listeners)

    def send(self, frame: object) -> None:
        with self.lock:
            event = _event('frame', frame) if self._listeners else b''
            for listener in list(self._listeners):
                if listener.qsize() < _MOST_QUEUED:
                    listener.put(event)
                else:
                    self._drop(listener)

    def hang_up(self) -> None:
        with self.lock:
            for listener in list(self._listeners):
                self._drop(listener)

    def listen(self) -> Generator[bytes, None, None]:
        listener: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        with self.lock:
            event: bytes | None = _event('opening', self._opening())
            self._listeners.add(listener)
        try:
            while event:
                yield event
                try:
                    event = listener.get(timeout=_KEEPALIVE)
                except queue.Empty:
                    event = _event('frame', {})
        finally:
            with self.lock:
                self._listeners.discard(listener)

    def _drop(self, listener: queue.SimpleQueue[bytes | None]) -> None:
        self._listeners.remove(listener)
        listener.put(None)


def _event(name: str, data: object) -> bytes:
    return f'event: {name}\ndata: {json.dumps(data, separators=(",", ":"))}\n\n'.encode()
