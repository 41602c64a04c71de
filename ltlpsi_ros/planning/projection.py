"""A trace as one robot sees it: only the literals of the bindings that it holds."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from ltlpsi_ros.logic.task import Cube, Task, cached_by_task
from ltlpsi_ros.planning.allocation.problem import Bindings
from ltlpsi_ros.planning.coherence import Coherence
from ltlpsi_ros.planning.trace import ANYONE, TOGETHER, Trace

_UNNAMED = '.'  # stands for every robot that a trace does not name


class Leg(NamedTuple):
    """One stage: move within `keep`, and leave through `gate`."""

    keep: Cube
    gate: Cube
    how: Literal['skip', 'travel', 'stay', 'leap', 'switch']  # the last three are for leap stages
    after: Cube = frozenset()  # a leap's next keep
    end: Cube | None = None  # in place of `after` where the move ends, if that is a second leap

    def mapped(self, change: Callable[[Cube], Cube]) -> 'Leg':
        end = None if self.end is None else change(self.end)
        return Leg(change(self.keep), change(self.gate), self.how, change(self.after), end)


class Projection(NamedTuple):
    entry: Cube
    prefix: tuple[Leg, ...]
    cycle: tuple[Leg, ...]  # empty where the team comes to rest
    rest: Cube  # kept in the last stage
    literals: Cube

    def normalised(self) -> 'Projection':
        """Without the legs that ask nothing, so that equal questions look equal."""
        prefix = tuple(leg for leg in self.prefix if leg.how != 'skip')
        cycle = tuple(leg for leg in self.cycle if leg.how != 'skip')
        return self._replace(prefix=prefix, cycle=cycle)

    def mapped(self, change: Callable[[Cube], Cube]) -> 'Projection':
        prefix = tuple(leg.mapped(change) for leg in self.prefix)
        cycle = tuple(leg.mapped(change) for leg in self.cycle)
        return Projection(
            change(self.entry), prefix, cycle, change(self.rest), change(self.literals)
        )

    def keeping(self, cube: Cube) -> 'Projection':
        """With something more to keep throughout."""
        return self.mapped(cube.union) if cube else self


def own_literals(task: Task, trace: Trace, robot: str, bindings: Bindings) -> Cube:
    """The literals that a robot must comply with wherever a trace has them."""
    excused = {witness.binding for witness in trace.witnesses if witness.robot != robot}
    return frozenset(n for b in bindings for n in task.literals_of[b] if n > 0 or b not in excused)


def project(trace: Trace, robot: str, own: Cube) -> Projection:
    """Project a trace on a robot's own_literals."""
    legs = []
    for i, stage in enumerate(trace.stages[:-1] if trace.rests else trace.stages):
        keep = stage.keep & own
        gate = trace.gate(i) & own
        leaps = stage.leap in (robot, ANYONE, TOGETHER)
        if own.isdisjoint(trace.awaited(i)) or (leaps and trace.ends_move(i)):
            # A stage that does not wait for the robot allows no move that the next one forbids.
            legs.append(Leg(keep, gate, 'skip'))
        elif leaps:
            after = trace.at(i + 1).keep & own
            end = trace.gate(i + 1) & own if trace.ends_move(i + 1) else None
            legs.append(Leg(keep, gate, 'switch' if stage.leap == TOGETHER else 'leap', after, end))
        else:
            legs.append(Leg(keep, gate, 'stay' if stage.leap else 'travel'))
    entry = (trace.entry | trace.stages[0].keep) & own
    prefix = tuple(legs[: trace.loop])
    cycle = tuple(legs[trace.loop :])
    return Projection(entry, prefix, cycle, trace.stages[-1].keep & own, trace.literals() & own)


class Projections:
    """Those of one trace for each set of bindings, worked out once for all robots."""

    def __init__(self, task: Task, trace: Trace) -> None:
        self._task = task
        self._trace = trace
        leapers = {stage.leap for stage in trace.stages}
        self._named = leapers | {witness.robot for witness in trace.witnesses}
        self._memo: dict[tuple[str, Bindings], Projection] = {}
        self._apart: frozenset[Bindings] | None = None
        self.mentioned = task.bindings_of(trace.literals())

    def of(self, robot: str, bindings: Bindings) -> Projection:
        """Bindings that ask the same of a robot have equal projections."""
        who = robot if robot in self._named else _UNNAMED
        key = who, bindings & self.mentioned
        if key not in self._memo:
            own = own_literals(self._task, self._trace, *key)
            alike = self._task.alike
            route = project(self._trace, who, own).normalised()
            self._memo[key] = route.mapped(lambda cube: frozenset(map(alike.__getitem__, cube)))
        return self._memo[key]

    def apart(self, site: Coherence) -> frozenset[Bindings]:
        """`distinct`, and the pairs that the trace sends to different places at one moment."""
        if self._apart is None:
            gates = map(self._trace.gate, range(len(self._trace.stages)))
            asserted = {frozenset(n for n in gate if n > 0) for gate in gates}
            self._apart = self._task.distinct.union(*map(site.apart, asserted))
        return self._apart


projections = cached_by_task(512)(Projections)
