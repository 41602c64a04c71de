"""`plan`: forming a team with all the robots' planners in one process, without running it."""

from dataclasses import dataclass, field
from typing import Any

from ltlpsi_ros.logic.task import natural_order
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.tracker import describe_stages
from ltlpsi_ros.planning.product.behaviour import Behaviour
from ltlpsi_ros.planning.product.option_finder import OptionFinder
from ltlpsi_ros.planning.product.planner import Planner
from ltlpsi_ros.planning.projection import own_literals, project
from ltlpsi_ros.planning.team.staffing import initial_situation
from ltlpsi_ros.planning.team.synthesis import Team, form_team
from ltlpsi_ros.planning.trace import Trace
from ltlpsi_ros.scenario.loader import Source, load_scenario


@dataclass(frozen=True)
class Plan:
    """A team and its behaviours, or the `reason` why none was found."""

    reason: str = ''
    assignment: dict[str, frozenset[str]] = field(default_factory=dict)
    _data: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def feasible(self) -> bool:
        return not self.reason

    def to_dict(self) -> dict[str, Any]:
        """What `ltlpsi plan --json` prints."""
        assignment = {r: sorted(held, key=natural_order) for r, held in self.assignment.items()}
        return {
            'feasible': self.feasible,
            'reason': self.reason,
            'assignment': assignment,
            'trace': None,
            'behaviours': {},
            **self._data,
        }


def plan(scenario: Scenario | Source, *, seed: int = 0) -> Plan:
    """Form a team for a scenario, as a run would before any event.

    >>> sorted(plan('warehouse').assignment['pink'])
    ['2', '3']
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    return OfflinePlanner(scenario, seed).plan()


class OfflinePlanner:
    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self._scenario = scenario
        self.trace: Trace | None = None
        self.behaviours: dict[str, Behaviour] = {}
        situation = initial_situation(scenario, seed)
        planners = {name: Planner(RobotModel(scenario, name)) for name in situation.robots}
        finders = {
            name: OptionFinder(planner, planner.at_rest(), planner.model.spec.prefer)
            for name, planner in planners.items()
        }
        asking = form_team(situation)
        try:
            question, robots = next(asking)
            while True:
                question, robots = asking.send({r: finders[r].answer(question) for r in robots})
        except StopIteration as stop:
            self._team: Team | str = stop.value
        if isinstance(self._team, Team):
            self.trace = self._team.trace
            for name, held in self._team.assignment.items():
                if held:
                    self.behaviours[name] = _behaviour(planners[name], self.trace, held)

    def plan(self) -> Plan:
        team, scenario = self._team, self._scenario
        if isinstance(team, str):
            return Plan(team)
        trace = {
            'stages': describe_stages(scenario.task, team.trace),
            'loop': team.trace.loop,
            'witnesses': {each.binding: each.robot for each in team.trace.witnesses},
        }
        behaviours = {name: _describe(each, team.trace) for name, each in self.behaviours.items()}
        assignment = {name: team.assignment.get(name, frozenset()) for name in scenario.robots}
        return Plan('', assignment, {'trace': trace, 'behaviours': behaviours})

    def routes(self) -> dict[str, list[str]]:
        """The regions that each robot goes through, from its start."""
        return {
            name: [self._scenario.robots[name].start, *each.regions()]
            for name, each in self.behaviours.items()
            if self._scenario.robots[name].start
        }


def _behaviour(planner: Planner, trace: Trace, held: frozenset[str]) -> Behaviour:
    robot = planner.model.name
    route = project(trace, robot, own_literals(planner.task, trace, robot, held))
    behaviour = planner.behaviour(route, planner.at_rest())
    assert behaviour, 'a robot offers only what it can do'
    return behaviour


def _describe(behaviour: Behaviour, trace: Trace) -> dict[str, Any]:
    parts: dict[str, list[dict[str, Any]]] = {'prefix': [], 'cycle': []}
    count = 0
    for i, (move, leaves) in enumerate(behaviour.steps):
        if move:
            parts['prefix' if i < behaviour.loop else 'cycle'].append(
                {
                    'stage': trace.index(count) + 1,
                    'capability': move.capability,
                    'states': list(move.path),
                    'cost': round(move.cost, 6),
                }
            )
        count += leaves
    return {'cost': round(behaviour.cost, 6), **parts}
