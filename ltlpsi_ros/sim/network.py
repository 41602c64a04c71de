"""A simulated network that delays, loses and repeats messages, and can be cut."""

import random
from collections.abc import Callable, Iterable
from functools import partial

from ltlpsi_ros.sim.clock import Clock


class Network:
    def __init__(self, clock: Clock, rng: random.Random, delay: float, loss: float) -> None:
        self._clock = clock
        self._rng = rng
        self.delay = delay
        self.loss = loss
        self.scatter = 0.0  # seconds by which a message may be later still, and so be overtaken
        self.repeats = 0.0  # the chance that a message arrives twice
        self.cuts: set[tuple[str, str]] = set()  # from, to

    def send(self, source: str, targets: Iterable[str], deliver: Callable[[str], None]) -> None:
        """Copies that arrive together are one action of the clock, as a team may be large."""
        draw = self._rng.random
        arrivals = dict[float, list[str]]()
        for target in targets:
            if (source, target) in self.cuts or (self.loss and draw() < self.loss):
                continue
            copies = 2 if self.repeats and draw() < self.repeats else 1
            for _ in range(copies):
                late = self.scatter * draw() if self.scatter else 0.0
                arrivals.setdefault(late, []).append(target)
        for late, some in arrivals.items():
            self._clock.at(
                self._clock.now + self.delay + late, partial(_deliver_all, deliver, some)
            )


def _deliver_all(deliver: Callable[[str], None], targets: list[str]) -> None:
    for target in targets:
        deliver(target)
