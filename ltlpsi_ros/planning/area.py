"""Where on the map a robot may go, and what is in its way. This is all that traffic sees of it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Way:
    source: str
    target: str
    length: float  # metres; FAR if the robot may not take it


@dataclass(frozen=True)
class Area:
    """Told by how it differs from the map, so that it is short. `Area()` is the whole map."""

    within: tuple[str, ...] = ()  # if there are any, only these regions
    outside: tuple[str, ...] = ()  # not these
    ways: tuple[Way, ...] = ()  # between its regions


@dataclass(frozen=True)
class Obstacle:
    """A region that a robot has to plan without."""

    region: str
    reason: str
    source: str = ''  # if given, only the way in from there is shut
    job: str | None = None  # if given, only for that job

    def shuts(self, path: tuple[str, ...]) -> bool:
        """Whether a move of motion runs into it."""
        return self.region in path[1:] and (not self.source or self.source in path[:-1])


def blame(robot: str, why: str) -> str:
    """How an obstacle's reason names a robot that is in the way, such as one that `has left`."""
    return f'{robot}, which {why}'


def is_blamed(robot: str, reason: str) -> bool:
    """Whether a reason has that. Obstacles come back from the robots only as words."""
    return f' {blame(robot, "")}' in reason
