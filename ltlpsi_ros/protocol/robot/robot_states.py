"""A robot's states, and every step between them. A step that is not listed raises.

There are two tables, because a fault and a round do not wait for each other: a robot may come to
need repair in any state of a round, and may be paused whatever it is doing.

Messages are lost, late and repeated, so an event is never just a message. It is what the table's
owner has made of one, once it has put aside those of other rounds.
"""

from collections.abc import Mapping
from enum import Enum, auto

# Its part in a round, which the `Voter` owns.
#
# The allocator plans with what a robot has said since the pause. So a robot that has changed since
# then must not agree, and none may vote twice. A new pause begins it all again: the allocator may
# have given the round up, or have been replaced. A robot that restarts in a round is OUTDATED.


class VoterState(Enum):
    RUNNING = auto()  # it has the decision of the latest round that it knows of
    PAUSED = auto()  # it starts no move for its bindings, and what it has reported still holds
    OUTDATED = auto()  # it has changed since the pause, so it will refuse
    VOTED = auto()  # it waits for a decision, and gives the same vote if it is asked again


class VoterEvent(Enum):
    PAUSE = auto()  # of a later round than any before
    CHANGE = auto()  # what the robot can do has changed
    PREPARE = auto()  # it puts its vote off, to wind down or to switch something on
    AGREE = auto()
    REFUSE = auto()
    ADOPT = auto()  # the decision of that round, or of a later one
    ADOPT_EARLIER = auto()  # a decision that is new to it, but leaves that round open


VOTER_STEPS: Mapping[VoterState, Mapping[VoterEvent, VoterState]] = {
    VoterState.RUNNING: {
        VoterEvent.PAUSE: VoterState.PAUSED,
        VoterEvent.CHANGE: VoterState.RUNNING,
        VoterEvent.ADOPT: VoterState.RUNNING,  # of a round that it has missed
        VoterEvent.ADOPT_EARLIER: VoterState.VOTED,  # another allocator has overruled its round
    },
    VoterState.PAUSED: {
        VoterEvent.PAUSE: VoterState.PAUSED,
        VoterEvent.CHANGE: VoterState.OUTDATED,
        VoterEvent.PREPARE: VoterState.PAUSED,
        VoterEvent.AGREE: VoterState.VOTED,
        VoterEvent.REFUSE: VoterState.VOTED,
        VoterEvent.ADOPT: VoterState.RUNNING,
        VoterEvent.ADOPT_EARLIER: VoterState.PAUSED,
    },
    VoterState.OUTDATED: {
        VoterEvent.PAUSE: VoterState.PAUSED,
        VoterEvent.CHANGE: VoterState.OUTDATED,
        VoterEvent.REFUSE: VoterState.VOTED,
        VoterEvent.ADOPT: VoterState.RUNNING,
        VoterEvent.ADOPT_EARLIER: VoterState.OUTDATED,
    },
    VoterState.VOTED: {
        VoterEvent.PAUSE: VoterState.PAUSED,
        VoterEvent.CHANGE: VoterState.VOTED,  # the vote stands; the change gets the next round
        VoterEvent.ADOPT: VoterState.RUNNING,
        VoterEvent.ADOPT_EARLIER: VoterState.VOTED,
    },
}

# Its work, which the `Executive` owns.
#
# A robot that needs repair does not know what the others can count on, so it neither takes a step
# of its behaviour nor plans another by itself. It may still give way, since traffic must flow, and
# it finishes the move with which it does. A spare is ON_PLAN too: its plan is to do nothing.


class WorkState(Enum):
    ON_PLAN = auto()  # it follows its behaviour, or will plan one as soon as it is free to
    GIVING_WAY = auto()  # its move is no part of its behaviour, and it plans again after that
    NEEDS_REPAIR = auto()  # only a round can say how it goes on
    GIVING_WAY_NEEDS_REPAIR = auto()  # both of those


class WorkEvent(Enum):
    STEP = auto()  # it tries the next step of its behaviour
    REPLAN = auto()  # it looks for another behaviour for the same bindings
    GET_STUCK = auto()  # it has no behaviour, or has lost something that the team counts on
    GET_PLAN = auto()  # it has found a behaviour, or has adopted a decision that it can follow
    GIVE_WAY = auto()
    END_GIVING_WAY = auto()


WORK_STEPS: Mapping[WorkState, Mapping[WorkEvent, WorkState]] = {
    WorkState.ON_PLAN: {
        WorkEvent.STEP: WorkState.ON_PLAN,
        WorkEvent.REPLAN: WorkState.ON_PLAN,
        WorkEvent.GET_STUCK: WorkState.NEEDS_REPAIR,
        WorkEvent.GET_PLAN: WorkState.ON_PLAN,
        WorkEvent.GIVE_WAY: WorkState.GIVING_WAY,
    },
    WorkState.GIVING_WAY: {
        WorkEvent.STEP: WorkState.GIVING_WAY,  # just after that move was aborted
        WorkEvent.REPLAN: WorkState.GIVING_WAY,
        WorkEvent.GET_STUCK: WorkState.GIVING_WAY_NEEDS_REPAIR,
        WorkEvent.GET_PLAN: WorkState.GIVING_WAY,
        WorkEvent.GIVE_WAY: WorkState.GIVING_WAY,
        WorkEvent.END_GIVING_WAY: WorkState.ON_PLAN,
    },
    WorkState.NEEDS_REPAIR: {
        WorkEvent.GET_STUCK: WorkState.NEEDS_REPAIR,
        WorkEvent.GET_PLAN: WorkState.ON_PLAN,
        WorkEvent.GIVE_WAY: WorkState.GIVING_WAY_NEEDS_REPAIR,
    },
    WorkState.GIVING_WAY_NEEDS_REPAIR: {
        WorkEvent.GET_STUCK: WorkState.GIVING_WAY_NEEDS_REPAIR,
        WorkEvent.GET_PLAN: WorkState.GIVING_WAY,
        WorkEvent.GIVE_WAY: WorkState.GIVING_WAY_NEEDS_REPAIR,
        WorkEvent.END_GIVING_WAY: WorkState.NEEDS_REPAIR,
    },
}
