"""A trace as one robot sees it: only the literals of the bindings that it holds."""

from functools import lru_cache
from typing import Literal, NamedTuple

from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.planning.allocation.problem import Bindings
from ltlpsi_ros.planning.trace import ANYONE, TOGETHER, Trace


class Leg(NamedTuple):
    """One stage: move within `keep`, and leave through `gate`."""

    keep: Cube
    gate: Cube
    how: Literal['skip', 'travel', 'stay', 'leap', 'switch']  # the last three are for leap stages
    after: Cube = frozenset()  # a leap's next keep


class Projection(NamedTuple):
    entry: Cube
    prefix: tuple[Leg, ...]
    cycle: tuple[Leg, ...]  # empty where the team comes to rest
    rest: Cube  # kept in the last stage
    literals: Cube

    def normalised(self) -> 'Projection':
        """Without the legs that ask nothing, so that equal questions look equal."""
        prefix, cycle = (
            tuple(leg for leg in legs if leg.how != 'skip') for legs in (self.prefix, self.cycle)
        )
        return self._replace(prefix=prefix, cycle=cycle)


def own_literals(task: Task, trace: Trace, robot: str, bindings: Bindings) -> Cube:
    """The literals that a robot must comply with wherever a trace has them."""
    excused = {witness.binding for witness in trace.witnesses if witness.robot != robot}
    own = [n for n, atom in enumerate(task.atoms, 1) if atom.binding in bindings]
    return frozenset(own + [-n for n in own if task.atom(n).binding not in excused])


def project(trace: Trace, robot: str, own: Cube) -> Projection:
    """Project a trace on a robot's own_literals."""
    legs = []
    for i, stage in enumerate(trace.stages[:-1] if trace.rests else trace.stages):
        keep, gate = stage.keep & own, trace.gate(i) & own
        if own.isdisjoint(trace.awaited(i)):
            # A stage that does not wait for the robot allows no move that the next one forbids.
            legs.append(Leg(keep, gate, 'skip'))
        elif stage.leap in (robot, ANYONE, TOGETHER):
            after = trace.at(i + 1).keep & own
            legs.append(Leg(keep, gate, 'switch' if stage.leap == TOGETHER else 'leap', after))
        else:
            legs.append(Leg(keep, gate, 'stay' if stage.leap else 'travel'))
    entry = (trace.entry | trace.stages[0].keep) & own
    prefix, cycle = tuple(legs[: trace.loop]), tuple(legs[trace.loop :])
    return Projection(entry, prefix, cycle, trace.stages[-1].keep & own, trace.literals() & own)


class Projections:
    """The normalised of one trace for each set of bindings, worked out once for all robots."""

    def __init__(self, task: Task, trace: Trace) -> None:
        self._task, self._trace = task, trace
        self._named = {s.leap for s in trace.stages} | {each.robot for each in trace.witnesses}
        self._memo: dict[tuple[str, Bindings], Projection] = {}
        self.mentioned = frozenset(task.atom(literal).binding for literal in trace.literals())

    def of(self, robot: str, bindings: Bindings) -> Projection:
        key = robot if robot in self._named else '.', bindings
        if key not in self._memo:
            own = own_literals(self._task, self._trace, *key)
            self._memo[key] = project(self._trace, key[0], own).normalised()
        return self._memo[key]


projections = lru_cache(maxsize=128)(Projections)
