"""Checking a run against its task, line by line of its log."""

from ltlpsi_ros.logic.buchi import translate
from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.model.change import describe
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.scenario.canonical import change_from_data


class Checker:
    """It reads the team's word into the automaton, and takes nothing from the planner on trust."""

    def __init__(self, scenario: Scenario) -> None:
        self._task, self._buchi = scenario.task, translate(scenario.task)
        self.robots = {name: RobotModel(scenario, name) for name in scenario.robots}
        self._labels = {name: model.labels() for name, model in self.robots.items()}
        self.assignment: dict[str, frozenset[str]] | None = None
        self._states = self._buchi.initial
        self._letter: Cube = frozenset()
        self._rejected = False
        self.violated = False

    @property
    def at_rest(self) -> bool:
        return all(model.at_rest for model in self.robots.values() if model.present)

    @property
    def satisfied(self) -> bool:
        """Whether the team is at rest, and staying so meets the task."""
        if self.assignment is None or self._rejected:
            return False
        return (
            self.at_rest
            and all(self.robots[r].present for r, held in self.assignment.items() if held)
            and self._buchi.accepts_forever(self._states, self._letter)
        )

    def read(self, line: Line) -> str:
        """Take a step or a change. If it violates the task, say how."""
        if line['type'] == 'change':
            model, change = self.robots[line['robot']], change_from_data(line)
            model.apply(model.applicable(change))
            self._labels[model.name] = model.labels()
            return self._check(f'{model.name}: {describe(change)}')
        for robot, states in line.get('states', {}).items():
            for name, state in states.items():
                self.robots[robot].capabilities[name].enter(state)
            self._labels[robot] = self.robots[robot].labels()
        if 'assignment' in line:
            self.assignment = {robot: frozenset(held) for robot, held in line['assignment'].items()}
            return self._check('the new assignment')
        return self._check(f'the move of {" and ".join(line["states"])}')

    def _check(self, cause: str) -> str:
        if self.assignment is None:
            return ''
        before, self._letter = self._letter, self._task.letter(self._labels, self.assignment)
        if self._letter == before:
            return ''
        states, was_rejected = self._buchi.read(self._states, self._letter), self._rejected
        self._states, self._rejected = states or self._states, not states
        if was_rejected or states:
            return ''
        self.violated = True
        new = self._task.describe(self._letter - before)
        return f'`{new}` came to hold, which the task forbids here ({cause})'
