"""A robot's route request: where its part lets it go now, and where it has to get to next."""

from functools import cached_property, lru_cache

from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.area import Area, Way
from ltlpsi_ros.planning.options import FAR
from ltlpsi_ros.planning.product.confines import Confines, is_hop
from ltlpsi_ros.planning.product.walk import ready_for
from ltlpsi_ros.planning.projection import Leg, project
from ltlpsi_ros.protocol.robot.commitments import Commitments
from ltlpsi_ros.protocol.robot.mover import Mover
from ltlpsi_ros.traffic.messages import RouteRequest

_States = tuple[tuple[str, str], ...]


def single_move(source: str, target: str) -> RouteRequest:
    """That of a robot which has to make just this move."""
    ways = Way(source, target, 1.0), Way(target, source, FAR)
    return RouteRequest(Area((source, target), (), ways), (target,))


class RouteRequester:
    """It only reads what it is given. Make a new one after each change to the robot."""

    def __init__(self, model: RobotModel, mover: Mover, commitments: Commitments) -> None:
        self._model = model
        self._mover = mover
        self._commitments = commitments
        self._confines = lru_cache(4)(self._find_confines)
        self._goals = lru_cache(1)(self._find_goals)

    def journey(self) -> list[Move]:
        """The hops that come next in its behaviour, unless it has to wait before one of them."""
        commitments = self._commitments
        plan = commitments.plan
        if self._is_set_for_leap or plan.behaviour is None:
            return []
        hops = []
        for move, leaves in plan.behaviour.steps[plan.first_unbegun :]:
            if move is None or leaves or not is_hop(commitments.planner, move):
                break
            hops.append(move)
        if not plan.is_ahead:
            return hops
        # Hops are judged from its present state, which an action under way is about to change.
        acting = self._mover.move and self._mover.move.capability != MOTION
        allowed = all(commitments.respects(hop, plan.held()) for hop in hops)
        return hops if allowed and not acting else []

    def route_request(self, region: str) -> RouteRequest:
        """`region` is where it is, or will be after its move."""
        hops = self.journey()
        keep = self.keep()
        loose = self.keep(loose=True)
        area = Area((region,)) if self._is_set_for_leap else self._area(keep, hops, region)
        differs = loose != keep or self._is_set_for_leap or self._is_done
        wider = self._area(loose, hops, region, loose=True) if differs else area
        task = self._commitments.task
        goals: tuple[str, ...] = ()
        if hops:
            goals = self._goals(task, keep, self._aim(), self._end(hops), self._ends_leg(hops))
        return RouteRequest(area, goals, wider if wider != area else None)

    def towards(self, region: str, loose: bool) -> Move | None:
        """The next move on the way into a neighbouring region, if it may go there."""
        keep = self.keep(loose)
        model = self._model
        if self._is_set_for_leap and not loose:
            return None
        if self._is_free(keep):
            moves = model.capabilities[MOTION].moves(model.states[MOTION])
            return next((move for move in moves if move.path[-1] == region), None)
        confines = self._confined(keep, self.journey(), loose)
        return confines.towards(model.states, region) if confines else None

    def forget(self) -> None:
        """It has passed a point of no return, or begun something new."""
        self._confines.cache_clear()

    def keep(self, loose: bool = False) -> Cube:
        """What it may not break. If `loose`, once it has taken back what it can give up."""
        commitments = self._commitments
        plan = commitments.plan
        revocable = commitments.task.revocable
        if not plan.active:
            return (plan.guarded_by_holds() & plan.own & commitments.reporter.truth) - revocable
        if not loose:
            return plan.held() | self._results()
        stage = plan.barrier.passed
        while plan.trace.at(stage).leap:
            stage -= 1
        kept = plan.trace.at(stage).keep & plan.own & plan.held()
        return (kept - revocable) | plan.frozen

    @property
    def _is_set_for_leap(self) -> bool:
        """Whether others count on it to be just where it is, for a leap."""
        plan = self._commitments.plan
        return plan.active and bool(plan.stage.leap or plan.leapt_ahead())

    @property
    def _is_done(self) -> bool:
        """Whether it has nothing left to do, and so need not be able to come back."""
        plan = self._commitments.plan
        done = plan.active and plan.finished and not plan.is_ahead
        return done or not plan.bindings

    @cached_property
    def _is_as_mapped(self) -> bool:
        """Whether its ways are the map's, and each leads back too."""
        motion = self._model.capabilities[MOTION]
        return not (any(motion.edits()) or self._model.scenario.map.has_one_way)

    def _results(self) -> Cube:
        """What its stage asks that it meets by a completed action, and would have to do again."""
        commitments = self._commitments
        if not self._model.anchoring:
            return frozenset()
        idle = {action.name: action.initial for action in self._model.anchoring}
        without = commitments.planner.truth(self._model.labels(idle))
        return commitments.plan.gate() & (commitments.reporter.truth - without)

    def _is_free(self, keep: Cube) -> bool:
        """Whether it may go anywhere on the map."""
        if self._model.anchoring:
            return False
        task = self._commitments.task
        names = frozenset(name for n in keep for name in task.atom(n).propositions)
        if not self._is_as_mapped:
            return False
        return not names or MOTION not in self._commitments.planner.providers(names)

    def _area(self, keep: Cube, hops: list[Move], region: str, loose: bool = False) -> Area:
        if self._is_free(keep):
            return Area()
        confines = self._confined(keep, hops, loose)
        return confines.area if confines else Area((region, *(hop.path[-1] for hop in hops)))

    def _aim(self) -> tuple[Cube, Leg | None]:
        """The gate of its stage, and the leap that it is to get ready for there."""
        plan = self._commitments.plan
        if not plan.trace.at(plan.reached + 1).leap:
            return plan.gate(), None
        route = project(plan.trace.remaining(plan.reached), plan.robot, plan.own)
        leap = (*route.prefix, *route.cycle, *route.cycle)[1]
        return plan.gate(), None if leap.how == 'skip' else leap

    def _ends_leg(self, hops: list[Move]) -> bool:
        """Whether all else that it does in its stage is done where these hops end."""
        plan = self._commitments.plan
        assert plan.behaviour
        for move, leaves in plan.behaviour.steps[plan.first_unbegun + len(hops) :]:
            if move and move.capability == MOTION:
                return False
            if leaves:
                break
        return True

    def _find_goals(
        self, task: Task, keep: Cube, aim: tuple[Cube, Leg | None], end: _States, last: bool
    ) -> tuple[str, ...]:
        """Where its hops end. If they are the `last` of its stage, the others that would do."""
        gate, leap = aim
        region = dict(end)[MOTION]
        others = []
        literals = keep | gate
        if leap:
            literals |= leap.gate
        product = self._commitments.planners.unhindered(task).product(literals, MOTION)
        if product and last:
            wanted = product.gate(gate)
            if leap:
                wanted = wanted & ready_for(product, leap)
            places = product.states(MOTION)[wanted]
            several = len(places) > 0 and places.min() < places.max()
            if several and (confines := self._confines(task, keep, literals, end, False)):
                others = confines.regions(wanted)[: budgets.GOALS]
        return tuple(dict.fromkeys([region, *others]))

    def _confined(self, keep: Cube, hops: list[Move], loose: bool) -> Confines | None:
        for_good = loose and self._is_done and keep == self.keep()
        return self._confines(self._commitments.task, keep, keep, self._end(hops), for_good)

    def _end(self, hops: list[Move]) -> _States:
        """Its states after the move under way and these hops."""
        states = self._model.states
        for move in (self._mover.move, *hops[-1:]):
            if move:
                states = {**states, move.capability: move.path[-1]}
        return tuple(states.items())

    def _find_confines(
        self, task: Task, keep: Cube, literals: Cube, end: _States, for_good: bool
    ) -> Confines | None:
        planner = self._commitments.planners.unhindered(task)
        product = planner.product(literals, MOTION)
        start = dict(self._end([]))
        last = None if for_good else dict(end)
        return Confines(planner, product, keep, start, last) if product else None
