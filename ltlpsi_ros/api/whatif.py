"""`whatif`: trying each single loss on a team that has just been formed."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import ALL, Scenario
from ltlpsi_ros.model.system import crossing
from ltlpsi_ros.monitor.log import FATAL, Line
from ltlpsi_ros.sim.team import SimulatedTeam
from ltlpsi_ros.view.timeline import STEPS

_SEVERITY = (*STEPS, *FATAL)


class Loss(NamedTuple):
    kind: str  # capability, door or robot
    robot: str  # or ALL
    name: str
    change: Change


class Consequence(NamedTuple):
    outcome: str  # of the response, or `violated`
    reassigned: list[str]
    reason: str
    stops: list[int]  # the numbers of the groups that are left without a team, from 1


def single_losses(scenario: Scenario) -> Iterator[Loss]:
    present = {name: spec for name, spec in scenario.robots.items() if spec.present}
    for robot, spec in present.items():
        for name in spec.capabilities:
            yield Loss('capability', robot, name, Change(fail=(name,)))
    doors = {frozenset((door.a, door.b)): door for door in scenario.map.doors if not door.closed}
    for door in doors.values():
        yield Loss('door', ALL, f'{door.a}-{door.b}', Change(close=((door.a, door.b),)))
    for robot in present:
        yield Loss('robot', robot, robot, Change(leave=True))


class Trials:
    """Each loss strikes a team of its own, in the instant that it has been formed."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = replace(scenario, jobs=())
        self.groups = translate(scenario.task).groups
        self._log: list[Line] = []
        team = self._form()
        self.reason = team.recorder.tracker.reason  # if there is no team to begin with
        behaviours = (robot.executive.plan.behaviour for robot in team.robots.values())
        self._used = {
            state for behaviour in behaviours if behaviour for _, state in behaviour.uses()
        }

    def try_loss(self, loss: Loss) -> Consequence:
        # Step 1 needs no trial: a map has many doors, and most are on nobody's way.
        if loss.kind == 'door' and not any(self._is_on_a_way(*door) for door in loss.change.close):
            return Consequence('stored', [], '', [])
        team = self._form()
        self._log.clear()
        team.change(loss.robot, loss.change)
        team.clock.run(lambda: not team.recorder.tracker.open)
        plans = team.recorder.tracker.plans
        held = frozenset[str]().union(*(own for own, plan in plans.items() if not plan.stages))
        stops = [n for n, group in enumerate(self.groups, 1) if group.bindings & held]
        found = [
            Consequence(
                line.get('outcome', 'violated'),
                line.get('reassigned', []),
                line.get('reason', ''),
                stops,
            )
            for line in self._log
            if line['type'] in ('response', 'violation')
        ]
        return max(found, key=lambda consequence: _SEVERITY.index(consequence.outcome))

    def _is_on_a_way(self, a: str, b: str) -> bool:
        return crossing(a, b) in self._used or crossing(b, a) in self._used

    def _form(self) -> SimulatedTeam:
        team = SimulatedTeam(self._scenario, self._log.append, delay=0)
        team.start_all()
        team.clock.run(lambda: team.quiet)
        return team
