"""Checking a run against its task, line by line of its log."""

from collections.abc import Iterable, Mapping, Sequence

from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.logic.buchi import Buchi, States
from ltlpsi_ros.logic.guards import opposite
from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.model.change import describe
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.scenario.canonical import change_from_data


class Checker:
    """It reads the team's word into each part's automaton, and takes nothing on trust."""

    def __init__(self, scenario: Scenario) -> None:
        self._task, self._automata = scenario.task, translate(scenario.task)
        self.robots = {name: RobotModel(scenario, name) for name in scenario.robots}
        self._truth = {name: self._truth_of(name) for name in self.robots}
        self.assignment: dict[str, frozenset[str]] | None = None
        self._holders: dict[str, list[str]] = {}
        self._states: dict[Buchi, States] = {}  # of the groups that have had robots
        self._readers: dict[int, list[Buchi]] = {}  # of each literal
        self._letter: Cube = frozenset(-n for n in range(1, len(self._task.atoms) + 1))
        self._rejected: set[Buchi] = set()
        self.violated = False

    @property
    def at_rest(self) -> bool:
        return all(model.at_rest for model in self.robots.values() if model.present)

    @property
    def satisfied(self) -> bool:
        """Whether the team is at rest, and staying so meets the task."""
        if (
            self.assignment is None
            or self._rejected
            or len(self._states) < len(self._automata.parts)
        ):
            return False
        return (
            self.at_rest
            and all(self.robots[r].present for r, held in self.assignment.items() if held)
            and all(part.accepts_forever(own, self._letter) for part, own in self._states.items())
        )

    def read(self, line: Line) -> str:
        """Take a step or a change. If it violates the task, say how."""
        if line['type'] == 'change':
            model, change = self.robots[line['robot']], change_from_data(line)
            model.apply(model.applicable(change))
            return self._check([model.name], f'{model.name}: {describe(change)}')
        moved = line.get('states', {})
        for robot, states in moved.items():
            for name, state in states.items():
                self.robots[robot].capabilities[name].enter(state)
        if 'assignment' in line:
            return self._check(self.robots, 'the new assignment', self._assign(line['assignment']))
        return self._check(moved, f'the move of {" and ".join(moved)}')

    def _assign(self, assignment: Mapping[str, Iterable[str]]) -> list[Buchi]:
        """Return the automata that begin now: a group's first robots, or a handover."""
        automata, before = self._automata, self.assignment or {}
        self.assignment = {robot: frozenset(held) for robot, held in assignment.items()}
        self._holders = {binding: [] for binding in self._task.bindings}
        gaining = set[str]()
        for robot, held in self.assignment.items():
            gaining |= held - before.get(robot, frozenset())
            for binding in held:
                self._holders[binding].append(robot)
        alive = (own for part, own in self._states.items() if part not in self._rejected)
        states = frozenset[int]().union(*alive)
        parts = automata.restarting(states, self._letter, frozenset(gaining))
        for group in (
            g.bindings for g in automata.groups if g.bindings & gaining or not g.bindings
        ):
            for part in automata.within(group):
                if part not in self._states:
                    for literal in part.literals:
                        self._readers.setdefault(literal, []).append(part)
                    parts.append(part)
        self._states.update((part, part.initial) for part in parts)
        self._rejected.difference_update(parts)
        return parts

    def _check(
        self, robots: Iterable[str], cause: str, begun: Sequence[Buchi] | None = None
    ) -> str:
        self._truth.update((robot, self._truth_of(robot)) for robot in robots)
        if self.assignment is None:
            return ''
        held = (binding for robot in robots for binding in self.assignment.get(robot, ()))
        now = {
            n if holders and all(n in self._truth[robot] for robot in holders) else -n
            for binding in (set(held) if begun is None else self._holders)
            for holders in [self._holders[binding]]
            for n in self._task.literals_of[binding]
            if n > 0
        }
        new = frozenset(now - self._letter)
        self._letter = self._letter - opposite(new) | new
        broken = set[int]()
        for part in {*(begun or ()), *(part for n in new for part in self._readers.get(n, ()))}:
            if states := part.read(self._states[part], self._letter):
                self._states[part] = states
                self._rejected -= set() if part.restarts else {part}
            elif part not in self._rejected:
                self._rejected.add(part)
                if not part.restarts:
                    broken |= (new & part.literals) or (self._letter & part.literals)
                    self.violated = True
        if not broken:
            return ''
        what = self._task.describe(frozenset(broken))
        return f'`{what}` came to hold, which the task forbids here ({cause})'

    def _truth_of(self, robot: str) -> Cube:
        return self._task.truth(self.robots[robot].labels() & self._task.propositions)
