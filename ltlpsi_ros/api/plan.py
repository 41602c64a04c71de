"""`plan`: forming a team with all the robots' planners in one process, without running it."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.task import Task, natural_order
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.lines import describe_stages
from ltlpsi_ros.planning.interleaving import in_turn
from ltlpsi_ros.planning.product.behaviour import Behaviour
from ltlpsi_ros.planning.product.option_finder import OptionFinder
from ltlpsi_ros.planning.product.planner import Planner
from ltlpsi_ros.planning.projection import own_literals, project
from ltlpsi_ros.planning.subteams.organisation import Organisation, Standing, organise
from ltlpsi_ros.planning.team import reasons
from ltlpsi_ros.planning.team.situation import initial_situation
from ltlpsi_ros.planning.trace import Trace
from ltlpsi_ros.protocol.messages import describe_holds
from ltlpsi_ros.scenario.loader import Source, load_scenario


@dataclass(frozen=True)
class Plan:
    """A team and its behaviours, and the `reason` if some group has none."""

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
    """Form a team for a scenario's task, as a run would before any event or job.

    >>> sorted(plan('warehouse').assignment['pink'])
    ['2', '3']
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    if scenario.only_jobs:
        raise InputError(f'{scenario.name} has no task to plan; `simulate` runs its jobs')
    return OfflinePlanner(scenario, seed).plan()


class OfflinePlanner:
    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self._scenario = scenario
        situation = initial_situation(scenario, seed)
        self._situation = situation
        planners = {
            name: Planner(RobotModel(scenario, name), scenario.task) for name in situation.robots
        }

        @cache
        def finder(robot: str, switching: bool) -> OptionFinder:
            planner = planners[robot]
            return OptionFinder(planner, planner.at_rest(switching), planner.model.spec.prefer)

        asking = organise(situation, [Standing(situation.bindings)])
        try:
            questions = next(asking)
            while True:
                answers = {
                    robot: finder(robot, question.switching).answer(question)
                    for robot, question in questions.items()
                }
                questions = asking.send(answers)
        except StopIteration as stop:
            found: Organisation = stop.value
        self.teams = sorted(found.teams, key=lambda team: self._first_group(team.trace))
        self._holding = {
            group: reasons.of_group(situation, group, why) for group, why in found.holding.items()
        }
        self.behaviours = {
            robot: _behaviour(planners[robot], team.trace, team.assignment[robot])
            for team in self.teams
            for robot in team.robots
        }

    def plan(self) -> Plan:
        teams = self.teams
        groups = [
            {
                'formula': str(group.formula),
                'bindings': sorted(group.bindings, key=natural_order),
                'subteam': self._subteam_of(group.bindings),
                'reason': self._holding.get(group.bindings, ''),
            }
            for group in self._situation.automata.groups
        ]
        subteams = [
            {
                'trace': _describe_trace(self._scenario.task, team.trace),
                'behaviours': {r: _describe(self.behaviours[r], team.trace) for r in team.robots},
            }
            for team in teams
        ]
        reason = describe_holds(self._holding.values())
        data = {'groups': groups, 'subteams': subteams}
        if not teams:
            return Plan(reason, {}, data)
        held = {robot: team.assignment[robot] for team in teams for robot in team.robots}
        assignment = {name: held.get(name, frozenset()) for name in self._scenario.robots}
        return Plan(reason, assignment, {**self._as_one_team(), **data})

    def _as_one_team(self) -> dict[str, Any]:
        """One trace that has the stages of all subteams, and the behaviours by its numbers."""
        whole = in_turn([team.trace for team in self.teams])
        behaviours = {}
        prefix = 0
        cycle = whole.loop
        for team in self.teams:
            trace = team.trace
            for robot in team.robots:
                behaviours[robot] = _describe(
                    self.behaviours[robot], trace, prefix, cycle - trace.loop
                )
            prefix += trace.loop
            if not trace.rests:
                cycle += len(trace.stages) - trace.loop
        ordered = {name: behaviours[name] for name in self._scenario.robots if name in behaviours}
        return {'trace': _describe_trace(self._scenario.task, whole), 'behaviours': ordered}

    def _subteam_of(self, group: frozenset[str]) -> int | None:
        return next((i for i, team in enumerate(self.teams) if team.trace.bindings >= group), None)

    def _first_group(self, trace: Trace) -> int:
        groups = self._situation.automata.groups
        return next(i for i, group in enumerate(groups) if group.bindings <= trace.bindings)

    def routes(self) -> dict[str, list[str]]:
        """The regions that each robot goes through, from its start."""
        return {
            name: [self._scenario.robots[name].start, *behaviour.regions()]
            for name, behaviour in self.behaviours.items()
            if self._scenario.robots[name].start
        }


def _behaviour(planner: Planner, trace: Trace, held: frozenset[str]) -> Behaviour:
    robot = planner.model.name
    route = project(trace, robot, own_literals(planner.task, trace, robot, held))
    behaviour = planner.behaviour(route, planner.at_rest(switching=True))
    assert behaviour, 'a robot offers only what it can do'
    return behaviour


def _describe_trace(task: Task, trace: Trace) -> dict[str, Any]:
    witnesses = {witness.binding: witness.robot for witness in trace.witnesses}
    return {'stages': describe_stages(task, trace), 'loop': trace.loop, 'witnesses': witnesses}


def _describe(
    behaviour: Behaviour, trace: Trace, prefix: int = 0, cycle: int = 0
) -> dict[str, Any]:
    """`prefix` and `cycle` are added to the numbers of those stages."""
    parts: dict[str, list[dict[str, Any]]] = {'prefix': [], 'cycle': []}
    passed = 0
    for i, (move, leaves) in enumerate(behaviour.steps):
        if move:
            shift = prefix if passed < trace.loop else cycle
            parts['prefix' if i < behaviour.loop else 'cycle'].append(
                {
                    'stage': trace.index(passed) + 1 + shift,
                    'capability': move.capability,
                    'states': list(move.path),
                    'cost': round(move.cost, 6),
                }
            )
        if leaves:
            passed += 1
    switches = {'switches': list(behaviour.switches)} if behaviour.switches else {}
    return {'cost': round(behaviour.cost, 6), **switches, **parts}
