"""The states of a round, and every step between them.

A round decides nothing until all its robots have voted. So it can be given up in any state, and
held again: after a refusal, an exception, or news of a robot that it counts on.
"""

from collections.abc import Mapping
from enum import Enum, auto


class RoundState(Enum):
    PAUSING = auto()  # its robots start nothing new, and say where they stand
    SEARCHING = auto()  # for a plan, asking robots for their options
    ENLISTING = auto()  # it has a plan that needs spares, and waits to be given those
    PAUSING_RECRUITS = auto()
    VOTING = auto()
    DECIDED = auto()
    UNDECIDED = auto()


class RoundEvent(Enum):
    ALL_PAUSED = auto()
    FOUND = auto()  # something to propose: a plan, or the job's end
    NEEDS_SPARES = auto()
    ENLISTED = auto()
    ALL_AGREED = auto()
    GIVEN_UP = auto()


ROUND_STEPS: Mapping[RoundState, Mapping[RoundEvent, RoundState]] = {
    RoundState.PAUSING: {
        RoundEvent.ALL_PAUSED: RoundState.SEARCHING,
        RoundEvent.GIVEN_UP: RoundState.UNDECIDED,
    },
    RoundState.SEARCHING: {
        RoundEvent.FOUND: RoundState.VOTING,
        RoundEvent.NEEDS_SPARES: RoundState.ENLISTING,
        RoundEvent.GIVEN_UP: RoundState.UNDECIDED,
    },
    RoundState.ENLISTING: {
        RoundEvent.ENLISTED: RoundState.PAUSING_RECRUITS,
        RoundEvent.GIVEN_UP: RoundState.UNDECIDED,
    },
    RoundState.PAUSING_RECRUITS: {
        RoundEvent.ALL_PAUSED: RoundState.VOTING,
        RoundEvent.GIVEN_UP: RoundState.UNDECIDED,
    },
    RoundState.VOTING: {
        RoundEvent.ALL_AGREED: RoundState.DECIDED,
        RoundEvent.GIVEN_UP: RoundState.UNDECIDED,
    },
    RoundState.DECIDED: {},
    RoundState.UNDECIDED: {},
}
