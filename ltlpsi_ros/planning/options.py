"""Questions about traces, and a robot's answers: its options R_j."""

from dataclasses import dataclass

from ltlpsi_ros.planning.trace import Trace


@dataclass(frozen=True)
class Question:
    traces: tuple[Trace, ...]
    costs: bool = False  # without it, only whether the robot can
    subsets: bool = False  # list the smaller binding sets too
    explain: str = ''  # say what stands in the way of this binding


@dataclass(frozen=True)
class Option:
    bindings: frozenset[str]
    cost: float = 0.0


@dataclass(frozen=True)
class Answer:
    """The largest binding sets with which a robot can follow a trace, and the one that it wants."""

    options: tuple[Option, ...]
    digest: int = 0  # equal when the trace leaves the robot with the same places to go on from
    obstacle: str = ''
