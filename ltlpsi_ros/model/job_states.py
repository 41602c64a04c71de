"""The states of a submitted job, and every step between them.

These are the states that users see. In the allocator, `JobQueue` takes each step, and
`JobLifecycle` says when. Other code names a state only to mean that one, and else asks the groups
that follow the table.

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
# Each state is in one of these three groups.
WITH_ROBOTS = ('running', 'blocked')
FINAL = tuple(state for state in STATES if not JOB_STEPS[state])
WAITING = tuple(state for state in STATES if state not in (*WITH_ROBOTS, *FINAL))

# By the state in which a job gives up its robots: the event that leads there.
RELEASES: Mapping[str, JobEvent] = {
    'queued': JobEvent.RELEASED,
    'done': JobEvent.MET,
    'cancelled': JobEvent.CANCELLED,
    'violated': JobEvent.VIOLATED,
}
