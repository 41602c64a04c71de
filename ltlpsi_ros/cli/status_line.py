"""A line of progress on standard error, for work that takes over a second."""

import sys
import threading
import time

_PAUSE = 1.0
_PAUSE_IN_A_FILE = 10.0


class StatusLine:
    """Set `what` as the work goes on, and print through it so that lines do not collide."""

    def __init__(self, what: str) -> None:
        self.what = what
        self._over = threading.Event()
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._show, daemon=True)
        self._shown = False

    def __enter__(self) -> 'StatusLine':
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._thread.join()
        self._wipe()

    def print(self, text: str) -> None:
        with self._lock:
            self._wipe()
            print(text)

    def _show(self) -> None:
        began = time.monotonic()
        pause = _PAUSE
        terminal = sys.stderr.isatty()
        while not self._over.wait(pause):
            with self._lock:
                self._wipe()
                text = f'{self.what} ... {time.monotonic() - began:.0f} s'
                print(text, end='' if terminal else '\n', file=sys.stderr, flush=True)
                self._shown = terminal
                pause = _PAUSE if terminal else _PAUSE_IN_A_FILE

    def _wipe(self) -> None:
        if self._shown:
            print('\r\x1b[K', end='', file=sys.stderr, flush=True)
            self._shown = False
