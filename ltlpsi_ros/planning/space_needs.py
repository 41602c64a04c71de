"""The places that a trace takes at each gate, alone and beside other subteams.

Subteams run at their own pace, so what one keeps for ever may meet any gate of another.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.planning.allocation.problem import Bindings
from ltlpsi_ros.planning.allocation.sharing import Limit
from ltlpsi_ros.planning.projection import own_literals
from ltlpsi_ros.planning.room import ANYWHERE, Regions, Room
from ltlpsi_ros.planning.trace import Trace

Places = tuple[Regions, ...]  # one place for each of some robots, in any one of its regions
Held = Mapping[str, Bindings]


class SpaceNeeds(NamedTuple):
    """The places that one subteam takes."""

    gates: tuple[Places, ...]  # at each of its gates
    lasting: Places  # for ever


class Moment(NamedTuple):
    """A time at which robots have to fit: a gate, or all the time from some stage on."""

    cubes: tuple[Cube, ...]  # a robot takes a place for the first of these that confines it
    bindings: Bindings  # of the cubes
    others: Places = ()  # taken by other subteams


class Crowd(NamedTuple):
    """More robots than fit."""

    regions: Regions
    cube: Cube  # the literals that send robots there
    others: int  # places that other subteams take there


class Gates:
    """The moments at which the robots of one trace have to fit."""

    def __init__(self, room: Room, trace: Trace, moments: Sequence[Moment]) -> None:
        self._room = room
        self._trace = trace
        self.moments = moments
        self._by_binding: dict[str, list[Moment]] = {}
        for moment in moments:
            for binding in moment.bindings:
                self._by_binding.setdefault(binding, []).append(moment)

    def first(self, count: int) -> 'Gates':
        return Gates(self._room, self._trace, self.moments[:count])

    def fit(self, held: Held, binding: str = '') -> bool:
        """Whether the robots fit at every moment. Given a `binding`, at those that name it."""
        moments = self._by_binding.get(binding, ()) if binding else self.moments
        return not any(self._overfull(moment, held) for moment in moments)

    def exceeded(self, held: Held) -> Iterator[Limit]:
        """Limits that rule this assignment out, and none that fits."""
        for moment in self.moments:
            if regions := self._overfull(moment, held):
                sets = dict.fromkeys(frozenset([b]) for b in sorted(moment.bindings))
                for robot, own in held.items():
                    subsets = [bindings for bindings in sets if bindings <= own]
                    if not self._sending_into(moment, robot, subsets, regions):
                        sets[own & moment.bindings] = None
                free = self._room.capacity(regions) - _count_within(moment.others, regions)
                by_robot = {r: self._sending_into(moment, r, list(sets), regions) for r in held}
                yield Limit(max(free, 0), by_robot)

    def crowd(self, held: Held) -> Crowd | None:
        """At the first moment at which they do not fit."""
        for moment in self.moments:
            if regions := self._overfull(moment, held):
                inside = (r for r in held if self._sending_into(moment, r, [held[r]], regions))
                task = self._room.task
                cube = frozenset[int]().union(*moment.cubes)
                own = task.literals_for(b for robot in inside for b in held[robot])
                sent = (n for n in cube & own if self._room.regions(frozenset([n])) & regions)
                return Crowd(regions, frozenset(sent), _count_within(moment.others, regions))
        return None

    def is_shared(self, moment: Moment) -> bool:
        """Whether two bindings are sent to one region."""
        task = self._room.task
        regions = self._room.regions
        own = [
            ANYWHERE.union(*(regions(cube & task.literals_of[b]) for cube in moment.cubes))
            for b in moment.bindings
        ]
        return len(ANYWHERE.union(*own)) < sum(map(len, own))

    def places(self, moment: Moment, held: Held) -> Places:
        """Of these robots, without those of other subteams."""
        found = (self._regions(moment, r, own) for r, own in held.items() if own & moment.bindings)
        return tuple(filter(None, found))

    def _overfull(self, moment: Moment, held: Held) -> Regions:
        return self._room.overfull(self.places(moment, held), moment.others)

    def _sending_into(
        self, moment: Moment, robot: str, sets: list[Bindings], regions: Regions
    ) -> list[Bindings]:
        """Those of the sets that confine the robot within these regions."""
        return [s for s in sets if ANYWHERE < self._regions(moment, robot, s) <= regions]

    def _regions(self, moment: Moment, robot: str, held: Bindings) -> Regions:
        own = own_literals(self._room.task, self._trace, robot, held & moment.bindings)
        return next(filter(None, (self._room.regions(c & own) for c in moment.cubes)), ANYWHERE)


def gates(
    room: Room, trace: Trace, beside: Sequence[SpaceNeeds] = (), complete: bool = True
) -> Gates | None:
    """None if no capacity bears on the trace. Until it is `complete`, it keeps nothing for ever."""
    if not room.limits(trace):
        return None
    taken = _lasting_places(beside)
    moments = [moment._replace(others=taken) for moment in _gate_moments(room, trace)]
    if complete:
        lasting = _lasting_moment(room, trace)
        if room.confines(lasting.cubes[0]):
            for at_gate, for_ever in _gates_beside_others(beside):
                moments.append(lasting._replace(others=at_gate + for_ever))
    return Gates(room, trace, list(dict.fromkeys(moments)))


def space_needs(room: Room, trace: Trace, held: Held) -> SpaceNeeds:
    """Those of a subteam with this trace and assignment."""
    own = gates(room, trace)
    if own is None:
        return SpaceNeeds((), ())
    at_gates = dict.fromkeys(own.places(moment, held) for moment in own.moments)
    return SpaceNeeds(tuple(filter(None, at_gates)), own.places(_lasting_moment(room, trace), held))


def contested(room: Room, subteams: Sequence[SpaceNeeds]) -> list[Regions]:
    """For each subteam, those of its regions that are overfull at some pace of the subteams."""
    overfull = (room.overfull(own, others) for own, others in _gates_beside_others(subteams))
    full = ANYWHERE.union(*overfull)
    return [
        frozenset(region for places in subteam.gates for own in places for region in own & full)
        for subteam in subteams
    ]


def _gate_moments(room: Room, trace: Trace) -> Iterator[Moment]:
    for i, stage in enumerate(trace.stages):
        keep = stage.keep & room.literals
        gate = trace.gate(i) & room.literals
        if room.confines(keep | gate):
            bindings = room.task.bindings_of(keep | gate)
            if stage.leap:
                # A robot takes its place as it sets off, so before a leap both sides have theirs.
                yield Moment((keep, gate), bindings)
                yield Moment((gate, keep), bindings)
            else:
                yield Moment((gate,), bindings)


def _lasting_moment(room: Room, trace: Trace) -> Moment:
    cube = room.literals.intersection(*(stage.keep for stage in trace.stages[trace.loop :]))
    return Moment((cube,), room.task.bindings_of(cube))


def _lasting_places(subteams: Sequence[SpaceNeeds]) -> Places:
    return tuple(regions for subteam in subteams for regions in subteam.lasting)


def _gates_beside_others(subteams: Sequence[SpaceNeeds]) -> Iterator[tuple[Places, Places]]:
    """Each gate of each subteam, and what the others keep for ever."""
    for i, subteam in enumerate(subteams):
        taken = _lasting_places([*subteams[:i], *subteams[i + 1 :]])
        yield from ((places, taken) for places in subteam.gates)


def _count_within(places: Places, regions: Regions) -> int:
    return sum(1 for own in places if own <= regions)
