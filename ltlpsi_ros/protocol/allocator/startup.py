"""How an allocator comes to be in charge.

It stores no decision, so it cannot tell a new run from one that is under way. It waits to hear the
robots, and then holds one round with them all, in which they tell it the decision in force.
"""

import math
from collections.abc import Mapping
from enum import Enum, auto

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.allocator.liveness import Liveness
from ltlpsi_ros.protocol.allocator.store import StoredRun
from ltlpsi_ros.protocol.states import StateMachine
from ltlpsi_ros.protocol.timing import Timing

_SLOW = 2  # times `silence`, for which users are kept waiting rather than told half of it


class StartupState(Enum):
    NEW = auto()  # it has had no input, and so does not know the time
    GATHERING = auto()  # it waits for the robots, or holds its first round
    SLOW = auto()  # likewise, but for so long that it tells users why
    IN_CHARGE = auto()  # it has made a decision
    SUPERSEDED = auto()  # another allocator has decided since, so it asks all robots again


class StartupEvent(Enum):
    FIRST_INPUT = auto()
    TIMED_OUT = auto()
    DECIDED = auto()
    LATER_DECISION_SEEN = auto()


STARTUP_STEPS: Mapping[StartupState, Mapping[StartupEvent, StartupState]] = {
    StartupState.NEW: {StartupEvent.FIRST_INPUT: StartupState.GATHERING},
    StartupState.GATHERING: {
        StartupEvent.TIMED_OUT: StartupState.SLOW,
        StartupEvent.DECIDED: StartupState.IN_CHARGE,
    },
    StartupState.SLOW: {StartupEvent.DECIDED: StartupState.IN_CHARGE},
    StartupState.IN_CHARGE: {StartupEvent.LATER_DECISION_SEEN: StartupState.SUPERSEDED},
    StartupState.SUPERSEDED: {StartupEvent.DECIDED: StartupState.IN_CHARGE},
}


class Startup:
    def __init__(
        self, scenario: Scenario, timing: Timing, last_run: StoredRun, liveness: Liveness
    ) -> None:
        self._robots = scenario.robots
        self._timing = timing
        self._liveness = liveness
        self._last_epoch = last_run.epoch
        self._last_team = [robot for robot in scenario.robots if robot in last_run.team]
        self._machine = StateMachine('the allocator', STARTUP_STEPS, StartupState.NEW)
        self._began = math.inf

    @property
    def state(self) -> StartupState:
        return self._machine.state

    @property
    def has_decided(self) -> bool:
        return self.state in (StartupState.IN_CHARGE, StartupState.SUPERSEDED)

    def on(self, event: StartupEvent, now: float) -> None:
        self._machine.on(event)
        self._began = min(self._began, now)

    def has_timed_out(self, now: float) -> bool:
        is_late = now - self._began > _SLOW * self._timing.silence
        return is_late and self.state is StartupState.GATHERING

    def may_hold_rounds(self, now: float) -> bool:
        """Whether it has waited long enough for the robots that it does not hear."""
        liveness = self._liveness
        heard = liveness.heard
        if not heard:
            return False
        if self.has_decided or len(heard) == len(self._robots):
            return True
        only_newcomers = self._last_team and heard.keys().isdisjoint(self._last_team)
        if liveness.mismatched or only_newcomers:
            return False
        # Not from its own start: a simulator that is slow to load keeps every robot away.
        if now - liveness.first_heard > max(self._timing.muster, self._timing.silence):
            return True
        if now - self._began <= self._timing.silence:
            return False
        expects_more = any(self._robots[robot].present for robot in liveness.unheard)
        return not expects_more or self._knows_the_run()

    def _knows_the_run(self) -> bool:
        """A minority may have been left out of the latest decisions."""
        team = self._last_team or list(self._robots)
        heard = [robot for robot in team if robot in self._liveness.heard]
        latest = max((status.epoch for status in self._liveness.statuses.values()), default=0)
        return 2 * len(heard) >= len(team) and latest >= max(self._last_epoch, 1)
