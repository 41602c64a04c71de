"""Crash runs in which planners stall too, so that only their renewal keeps the leases going."""

from functools import partial

from ltlpsi_ros.protocol.messages import Beat, TeamStatus
from ltlpsi_ros.sim.team import ALLOCATOR
from support.chaos_team import Ambush, Chaos
from support.inspection import require


class StallChaos(Chaos):
    """It also checks that the allocator never has a robot both leased and replaced."""

    def __init__(self, seed, scenario, counts_work=False):
        super().__init__(seed, scenario, counts_work)
        self._leased_until = dict.fromkeys(scenario.robots, 0.0)  # by any beat, heard or not
        self._replaced = frozenset()

    def play(self):
        rng = self.rng
        for _ in range(rng.randint(1, 4)):
            if rng.random() < 0.3:
                self._ambushes.append(Ambush(rng.randint(1, 6), self._stall))
            else:
                self._at(rng.uniform(0, 25), self._stall)
        super().play()

    def _crash(self):
        super()._crash()
        self._stall_soon()

    def _partition(self):
        super()._partition()
        self._stall_soon()

    def _stall_soon(self):
        """While leases run out and robots are replaced."""
        if self.rng.random() < 0.7:
            self._at(self.clock.now + self.rng.uniform(0, self.timing.silence + 2), self._stall)

    def _stall(self, node=None):
        rng = self.rng
        timing = self.timing
        node = node or rng.choice([ALLOCATOR, rng.choice(self.nodes)])
        if not self.is_running(node):
            return
        about = rng.choice([timing.heartbeat, 2, timing.lease, timing.silence, 3 * timing.silence])
        seconds = about * rng.uniform(0.8, 1.3)
        self.stall(node, seconds)
        end = self.clock.now + seconds
        self.calm_from = max(self.calm_from, end)
        if node != ALLOCATOR:  # it hears no alarm meanwhile
            self.outages.append((self.clock.now, end))

    def _from_allocator(self, effects):
        for effect in effects:
            if isinstance(effect, TeamStatus):
                if effect.silent - self._replaced and self.rng.random() < 0.3:
                    # Its last beat is then from before the decision.
                    self._at(self.clock.now, partial(self._stall, ALLOCATOR))
                self._replaced = effect.silent
                self._check_leases()
        super()._from_allocator(effects)

    def _broadcast(self, source, message):
        if isinstance(message, Beat):
            for robot, sent in message.heard.items():
                until = sent + self.timing.lease
                self._leased_until[robot] = max(self._leased_until[robot], until)
            self._check_leases()
        super()._broadcast(source, message)

    def _check_leases(self):
        now = self.clock.now
        for robot in sorted(self._replaced):
            until = self._leased_until[robot]
            require(until <= now, f'{now} s: {robot} is replaced, but has a lease until {until} s')
