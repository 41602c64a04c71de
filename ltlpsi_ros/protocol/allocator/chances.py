"""When robots come to stand so that a group that holds might go on.

A robot can take up a binding only while it meets what that binding has to keep. So a search that
has failed is worth repeating once the robots meet such literals as they did in no earlier one.
"""

from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping

from ltlpsi_ros.logic.formula import Formula
from ltlpsi_ros.logic.task import Cube, Literal, Task
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.model.system import declared_systems, motion_system
from ltlpsi_ros.protocol.messages import Hold, Status, Subteam

TRIES = 4  # until a change or more robots come, since each may pause robots that are at work

_REMEMBERED = 32  # searches
_AT_HAND = 0  # no atom has this number, so it stands for what any usable robot meets

_Met = frozenset[tuple[str, Literal]]  # which robot meets what


class Chances:
    """Those of one group. `task` is its job's."""

    def __init__(self, scenario: Scenario, task: Task, subteam: Subteam, hold: Hold) -> None:
        self._scenario = scenario
        self._task = task
        self._job = subteam.job
        self._literals = hold.guarded
        if not subteam.assignment:
            # It has yet to begin, so what it asks of its first moment counts too.
            at_first = task.guarded_in(Formula('G', (task.lowered,)))
            self._literals = at_first & task.literals_for(hold.bindings)
        self._searched = deque[_Met](maxlen=_REMEMBERED)
        self._changes: dict[str, int] = {}  # of each robot, at the last search
        self._most = 0  # robots that any search has had since then
        self._tries = TRIES
        self._taken = False  # the search for a chance is yet to end

    def note_search(self, before: Collection[Status], after: Mapping[str, Status]) -> None:
        """One has failed. It may have missed whatever a robot did not meet all the while."""
        changes = {robot: status.changes for robot, status in after.items()}
        if changes != self._changes:
            self._changes = changes
            self._searched.clear()
            self._most = 0
        if len(before) > self._most:
            self._most = len(before)
            self._tries = TRIES
        elif self._taken:
            self._tries -= 1
        self._taken = False
        steady = (
            (status.robot, literal)
            for status in before
            for literal in (_AT_HAND, *self._met_throughout(status, after[status.robot]))
        )
        self._searched.append(frozenset(steady))

    def allow_another(self) -> None:
        self._tries = max(self._tries, 1)

    def is_news(self, status: Status, last: Status) -> bool:
        return self._tries > 0 and not self._met_by(status) <= self._met_by(last)

    def take(self, statuses: Iterable[Status]) -> frozenset[str]:
        """If these stand as in no earlier search, the robots that do not always stand so.

        The next search then counts as a try.
        """
        if self._tries <= 0 or not self._literals:
            return frozenset()
        met = frozenset((s.robot, n) for s in statuses for n in (_AT_HAND, *self._met_by(s)))
        if any(met <= searched for searched in self._searched):
            return frozenset()
        passing = met - met.intersection(*self._searched)
        robots = frozenset(robot for robot, literal in passing if literal != _AT_HAND)
        if robots:
            self._taken = True
        return robots

    def _met_by(self, status: Status) -> Cube:
        if not (self._literals and status.present):
            return frozenset()
        if status.report.job == self._job:
            return status.report.truth & self._literals
        # A spare still reports on the atoms of the last job that it had.
        labels = self._task.propositions.intersection(self._labels(status.states))
        return self._task.truth(labels) & self._literals

    def _met_throughout(self, first: Status, last: Status) -> Iterable[Literal]:
        met = self._met_by(first) & self._met_by(last)
        if not first.report.job == last.report.job == self._job:
            return met
        then = first.report.changed
        now = last.report.changed
        return (literal for literal in met if then[abs(literal) - 1] == now[abs(literal) - 1])

    def _labels(self, states: Mapping[str, str]) -> Iterator[str]:
        """Without those of states that a change has added, which only the robot knows."""
        scenario = self._scenario
        systems = {**declared_systems(scenario), MOTION: motion_system(scenario.map)}
        for name, state in states.items():
            if name in systems:
                yield from systems[name].labels.get(state, ())
