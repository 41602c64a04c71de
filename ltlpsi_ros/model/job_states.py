"""The states of a submitted job, and every step between them.

These are the states that users see. In the allocator, `JobQueue` takes each step, and
`JobLifecycle` says when. All else knows a state by the groups that follow the table.

The store knows only whether a job is open. So a new allocator starts each open job as `queued`,
and learns from the robots that it has begun. That is why `queued` allows the steps of a job that
has robots.
"""

from collections.abc import Mapping
from enum import Enum, auto


class JobEvent(Enum):
    TEAM_FOUND = auto()  # a decision gives each of its groups a team
    NO_TEAM = auto()  # a decision leaves it its robots, and some group without a team
    RELEASED = auto()  # it has given up its robots unfinished, and will begin afresh
    MET = auto()
    CANCELLED = auto()
    VIOLATED = auto()


JOB_STEPS: Mapping[str, Mapping[JobEvent, str]] = {
    'queued': {
        JobEvent.TEAM_FOUND: 'running',
        JobEvent.NO_TEAM: 'blocked',
        JobEvent.RELEASED: 'queued',
        JobEvent.MET: 'done',
        JobEvent.CANCELLED: 'cancelled',
        JobEvent.VIOLATED: 'violated',
    },
    'running': {
        JobEvent.TEAM_FOUND: 'running',
        JobEvent.NO_TEAM: 'blocked',
        JobEvent.RELEASED: 'queued',
        JobEvent.MET: 'done',
        JobEvent.CANCELLED: 'cancelled',
        JobEvent.VIOLATED: 'violated',
    },
    'blocked': {
        JobEvent.TEAM_FOUND: 'running',
        JobEvent.NO_TEAM: 'blocked',
        JobEvent.RELEASED: 'queued',
        JobEvent.MET: 'done',
        JobEvent.CANCELLED: 'cancelled',
        JobEvent.VIOLATED: 'violated',
    },
    # A job that has ended never begins again.
    'done': {},
    'cancelled': {},
    'violated': {},
}

STATES = tuple(JOB_STEPS)
FINAL = tuple(state for state, steps in JOB_STEPS.items() if not steps)
WITH_ROBOTS = ('running', 'blocked')

# By the final state that each leads to.
ENDINGS: Mapping[str, JobEvent] = {
    'done': JobEvent.MET,
    'cancelled': JobEvent.CANCELLED,
    'violated': JobEvent.VIOLATED,
}
