"""A simulated network that delays, loses and repeats messages, and can be cut."""

import random
from collections.abc import Callable

from ltlpsi_ros.sim.clock import Clock


class Network:
    def __init__(self, clock: Clock, rng: random.Random, delay: float, loss: float) -> None:
        self._clock, self._rng = clock, rng
        self.delay, self.loss = delay, loss
        self.scatter = 0.0  # seconds by which a message may be later still, and so be overtaken
        self.repeats = 0.0  # the chance that a message arrives twice
        self.cuts: set[tuple[str, str]] = set()  # from, to

    def send(self, source: str, target: str, deliver: Callable[[], None]) -> None:
        draw = self._rng.random
        if (source, target) in self.cuts or (self.loss and draw() < self.loss):
            return
        for _ in range(1 + bool(self.repeats and draw() < self.repeats)):
            late = self.scatter and self.scatter * draw()
            self._clock.at(self._clock.now + self.delay + late, deliver)
