"""One robot as the run log tells of it, in the terms in which people see it."""

from collections.abc import Mapping, Sequence
from typing import Any

from ltlpsi_ros.control.floorplan import Floorplan
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.job import TASK, policy_of
from ltlpsi_ros.model.map import Point
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.model.system import crossing
from ltlpsi_ros.scenario.names import check_names
from ltlpsi_ros.view.timeline import spell_wait

_ACTIVITY_WORDS = {
    'away': 'out of the team',
    'moving': 'working',
    'holding': 'holds: no plan',
    'paused': 'paused to replan',
    'cut off': 'cut off: stopped',
}


class RobotView:
    def __init__(self, scenario: Scenario, name: str) -> None:
        self.model = RobotModel(scenario, name)
        self.task_bindings: Sequence[str] = ()
        self.job = TASK  # unless a submitted job has it
        self.job_bindings: Sequence[str] = ()
        self.held = ''  # why it takes no job
        self.route: list[str] = []
        self.along = 0  # where in `route` it is
        self.doors: dict[tuple[str, str], bool] = {}  # that a change has touched: is it open?
        self._regions = scenario.map.regions
        self._activity = ''
        self._waiting_for: Sequence[str] = ()
        self._wanted = ''  # the region that those robots keep it from
        self._since = 0.0

    @property
    def bindings(self) -> list[str]:
        return [*self.task_bindings, *(f'{self.job}/{binding}' for binding in self.job_bindings)]

    @property
    def has_submitted_job(self) -> bool:
        return policy_of(self.job).submitted

    @property
    def place(self) -> tuple[str, str]:
        """The region that it is in, and the one that it is on its way to, if any."""
        motion = self.model.capabilities.get(MOTION)
        if motion is None:
            return self.model.spec.start, ''
        here, _, there = motion.state.partition('->')
        return (here, there) if here in self._regions else (motion.origin, '')

    @property
    def mobile(self) -> bool:
        return MOTION in self.model.capabilities

    @property
    def finished(self) -> bool:
        return not self.model.present or self._activity in ('done', 'spare', 'held', 'away')

    def step(self, t: float, states: Mapping[str, str]) -> None:
        check_names('capability', list(states), self.model.capabilities)
        before = self.place
        for name, state in states.items():
            self.model.capabilities[name].require(state)
            self.model.capabilities[name].enter(state)
        if self.place != before:
            self._since = t
            self._follow_route()

    def change(self, change: Change, detected: bool) -> None:
        self.model.apply(self.model.applicable(change), detected)
        motion = self.model.capabilities.get(MOTION)
        if motion is None:
            return
        edited = (
            state.partition('->')[::2]
            for transition in (*change.add, *change.remove)
            if transition.capability == MOTION
            for state in (transition.source, transition.target)
        )
        restored = list(self.doors) if MOTION in change.gain else ()
        for a, b in (*change.open, *change.close, *edited, *restored):
            if a in self._regions and b in self._regions:
                ways = ((a, crossing(a, b), b), (b, crossing(b, a), a))
                self.doors[min(a, b), max(a, b)] = any(
                    via in motion.exits(source) and target in motion.exits(via)
                    for source, via, target in ways
                )

    def set_task_bindings(self, bindings: Sequence[str]) -> None:
        self.task_bindings = bindings

    def set_job(self, job: str, bindings: Sequence[str]) -> None:
        self.job = job
        self.job_bindings = bindings

    def leave_job(self) -> None:
        self.set_job(TASK, ())

    def set_held(self, reason: str) -> None:
        self.held = reason

    def set_intent(
        self,
        activity: str,
        waiting_for: Sequence[str],
        route: Sequence[str] | None,
        place: str = '',
    ) -> None:
        self._activity = activity
        self._waiting_for = waiting_for
        self._wanted = place
        if route is None and activity in ('away', 'spare', 'held', 'holding', 'done'):
            route = ()
        if route is not None:
            self.route = [name for name in route if name in self._regions]
            self.along = 0
            self._follow_route()

    def locate(self, floorplan: Floorplan, t: float, odometry: Point | None) -> Point | None:
        """Where to draw it. A real base's odometry may be in another frame, far from the truth."""
        here, there = self.place
        if here not in self._regions:
            return None
        if odometry and floorplan.is_near(odometry, [here, there or here]):
            return odometry
        if not there:
            return floorplan.centres[here]
        return floorplan.on_the_way(here, there, (t - self._since) / (self._takes() or 1))

    def view(self) -> dict[str, Any]:
        """What the page shows of it. A value that stays the same need not be sent again."""
        here, there = self.place
        return {
            'present': self.model.present,
            'bindings': self.bindings,
            'doing': self._doing(there),
            'held': self.held,
            'emptied': self._emptied(),
            'at': here,
            'to': there,
            'since': self._since,
            'takes': self._takes(),
            'route': self.route,
            'along': self.along,
            'doors': [[a, b, is_open] for (a, b), is_open in self.doors.items()],
            'capabilities': [
                {
                    'name': name,
                    'state': capability.state.replace('->', ' → '),
                    'failed': capability.failed,
                    'busy': self._is_busy(name),
                }
                for name, capability in self.model.capabilities.items()
            ],
        }

    def _is_busy(self, name: str) -> bool:
        if name == MOTION:
            _, there = self.place
            return bool(there)
        capability = self.model.capabilities[name]
        return capability.state != capability.initial

    def _emptied(self) -> list[list[str]]:
        """The position that has to go with `resume`: a full tray cannot empty itself."""
        if not self.held:
            return []
        position = []
        for name, capability in self.model.capabilities.items():
            spec = self.model.scenario.capabilities.get(name)
            is_put_back = spec and spec.kind == 'graph' and not spec.lasting
            if is_put_back and capability.state != capability.initial:
                position.append([name, capability.initial])
        return position

    def _takes(self) -> float | None:
        motion = self.model.capabilities.get(MOTION)
        return motion.duration(motion.state) if motion else None

    def _doing(self, destination: str) -> str:
        if not self.model.present:
            return _ACTIVITY_WORDS['away']
        if destination and self._activity == 'giving way':
            return f'moving to {destination} to give way'
        if destination:
            return f'moving to {destination}'
        if self._waiting_for:
            return spell_wait(self._waiting_for, self._wanted, 'waiting')
        return _ACTIVITY_WORDS.get(self._activity, self._activity)

    def _follow_route(self) -> None:
        """Find its place ahead on the route, or else behind: a patrol starts its lap again."""
        wanted = [region for region in self.place if region]
        places = (*range(self.along, len(self.route)), *range(self.along))
        self.along = next(
            (i for i in places if self.route[i : i + len(wanted)] == wanted), len(self.route)
        )
