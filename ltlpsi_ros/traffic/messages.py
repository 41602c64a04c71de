"""What a robot and the traffic controller tell each other. Each message states how things stand."""

from collections.abc import Mapping
from dataclasses import dataclass

from ltlpsi_ros.planning.area import Area, Obstacle


@dataclass(frozen=True)
class RouteRequest:
    """Where a robot asks to go, and where it may go. It reads both off its product automaton."""

    area: Area  # it can go anywhere in there, and still do its part
    goals: tuple[str, ...] = ()  # it has to get to one of these, the first for choice
    loose: Area | None = None  # a wider area, for which it gives up a goal or its way back


@dataclass(frozen=True)
class Claim:
    """The places that a robot has or may yet use. Part of its status."""

    grant: int  # the number of the latest that it has heard
    issuer: int  # of that grant
    route: tuple[str, ...]  # its region, then those granted to it; empty if it takes no place
    crossing: bool  # it is on its way from the first of them to the second
    besides: tuple[str, ...]  # that its base is backing out of
    joining: str  # the region in which it is about to appear
    stopped: str  # why it cannot move at all, such as `has broken down`
    edits: int  # differs after each change to the robot
    route_request: RouteRequest | None  # None while it is busy, or paused


@dataclass(frozen=True)
class Grant:
    """It replaces the one before. Topic `/<robot>/grant`."""

    robot: str
    boot_id: int  # of the robot; any other ignores it
    issuer: int  # the boot id of the allocator
    number: int  # grows, also from one allocator to the next
    route: tuple[str, ...]  # from where the robot was last heard of; no region comes twice
    granted: int  # how many of those regions are the robot's
    goal: str = ''  # that of its goals which it is to make for
    yielding: bool = False  # it is in a jam, and does nothing of its own until it is through
    admitted: str = ''  # the region in which it may appear
    waiting_for: tuple[str, ...] = ()  # the robots that keep it from the next region
    obstacles: tuple[Obstacle, ...] = ()


@dataclass(frozen=True)
class StoredPlaces:
    """What a new allocator needs to know of silent robots. Store it before sending any grant."""

    number: int  # of the latest grant
    held: Mapping[str, tuple[str, ...]]  # by robot: regions, and doors as `a->b`
    unknown: tuple[str, ...] = ()  # robots that may be anywhere
