"""A robot on a map with capacities: it says where it may go, and goes where it is granted.

Its behaviour says what to do and where. The traffic controller chooses the way there.
"""

from dataclasses import replace
from typing import NamedTuple

from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning.area import Way
from ltlpsi_ros.planning.options import FAR
from ltlpsi_ros.planning.product.confines import is_hop
from ltlpsi_ros.protocol.robot.executive import Executive
from ltlpsi_ros.protocol.robot.granted_places import GrantedPlaces
from ltlpsi_ros.protocol.robot.route_requester import RouteRequester, single_move
from ltlpsi_ros.protocol.robot.wind_down import WindDown
from ltlpsi_ros.traffic.messages import Claim, Grant, RouteRequest

_LAPS_IN_PLACE = 2  # after which a robot that patrols on the spot is no longer busy, but idle


class HoldUp(NamedTuple):
    place: str
    robots: tuple[str, ...]  # that keep it from there


class TrafficClient:
    def __init__(
        self, model: RobotModel, executive: Executive, wind_down: WindDown, boot_id: int
    ) -> None:
        self._model = model
        self._executive = executive
        self._commitments = executive.commitments
        self._mover = executive.mover
        self._wind_down = wind_down
        self.places = GrantedPlaces(model, self._mover, boot_id)
        self._mover.obey_traffic(self.places.allows)
        self._requester = RouteRequester(model, self._mover, self._commitments)
        self._edits = 0
        self._gave_way = False  # and has no behaviour from there yet
        self._picked_in_vain = False  # giving way has cost it an action under `no_handover`
        self._route_request: RouteRequest | None = None
        self._requested_with: object = None  # all that the route request depends on
        self._stage: object = None  # its plan, and its stage in that
        self._useless_goals: set[str] = set()  # in which that stage turned out not to end
        self._stay: object = None  # its subteam and its region
        self._lap_on_arrival = 0  # when that stay began
        self._refused: tuple[Way, ...] = ()  # granted in that stay, but not to be had as it is

    @property
    def _grant(self) -> Grant:
        return self.places.grant

    def hold_up(self) -> HoldUp | None:
        route = self._grant.route
        has_next_place = len(route) > 1 and route[0] == self.places.region
        if self._grant.waiting_for and has_next_place and self._route_request:
            return HoldUp(route[1], self._grant.waiting_for)
        return None

    def claim(self, joining: str) -> Claim:
        """`joining` is the region in which it waits to appear, if any."""
        places = self.places
        return Claim(
            self._grant.number,
            self._grant.issuer,
            (places.region, *places.ahead) if places.region else (),
            places.crossing,
            self._mover.backing_out_of,
            joining,
            self._why_stopped(),
            self._edits,
            self._route_request,
        )

    def note_change(self) -> None:
        self._requester = RouteRequester(self._model, self._mover, self._commitments)
        self._edits += 1
        self._useless_goals.clear()

    def advance(self, may_move: bool) -> bool:
        """In place of the executive's own. A granted move comes before the robot's own steps.

        Say whether giving way has left it in need of repair.
        """
        executive = self._executive
        places = self.places
        executive.advance(may_move, own_steps=False)
        places.update()
        # A grant may have crossed the news that its motion has failed.
        granted = places.ahead and not self._model.capabilities[MOTION].failed
        if may_move and granted and not (self._mover.move or executive.needs_repair):
            self._go(places.ahead[0])
        executive.advance(may_move, own_steps=not self._grant.yielding)
        places.update()
        stuck_by_giving_way = False
        if not self._mover.move:
            places.give_back()
            stuck_by_giving_way = self._gave_way and executive.needs_repair
            if executive.needs_repair or executive.plan.behaviour is not None:
                self._gave_way = False
        self._update_route_request(may_move and not executive.needs_repair)
        return stuck_by_giving_way

    def _why_stopped(self) -> str:
        motion = self._model.capabilities.get(MOTION)
        if motion and motion.failed:
            return 'has broken down'
        return '' if self._model.present else 'has left'

    # Going where it is granted

    def _go(self, region: str) -> None:
        executive = self._executive
        plan = executive.plan
        requester = self._requester
        self._take_route()
        move = plan.step.move if plan.step else None
        if move and self.places.target(move) == region and executive.step():
            return
        if move := requester.towards(region, loose=False):
            self._gave_way = True
            executive.give_way(move, requester.keep())
        elif self._grant.yielding and (move := requester.towards(region, loose=True)):
            self._gave_way = True
            if self._model.anchoring and self._wind_down.carried:
                self._picked_in_vain = True
            if plan.is_ahead or plan.stage.leap:
                executive.ask_for_repair()  # only a round can take back what it has announced
            else:
                executive.give_way(move, requester.keep())
        else:
            self._refused += (Way(self.places.region, region, FAR),)
            requester.forget()

    def _take_route(self) -> None:
        """Make the granted route its behaviour's way to the same goal, if it can go as it is."""
        commitments = self._commitments
        plan = commitments.plan
        route = self.places.route
        hops = self._requester.journey()
        if not (hops and route):
            return
        has_same_goal = route[-1] == hops[-1].path[-1]
        begins_alike = route[0] == hops[0].path[-1]
        if begins_alike or not has_same_goal:
            return
        motion = self._model.capabilities[MOTION]
        held = plan.held()
        moves = list[Move]()
        for source, target in zip([self.places.region, *route], route):
            move = next((way for way in motion.moves(source) if way.path[-1] == target), None)
            if not (move and is_hop(commitments.planner, move)):
                return
            if held and not commitments.respects(move, held):
                return
            moves.append(move)
        assert plan.behaviour
        plan.follow(plan.behaviour.rerouted(plan.cursor, len(hops), moves))

    # Saying where it may go

    def _update_route_request(self, may_move: bool) -> None:
        self._forget_the_past()
        inputs = self._request_inputs(may_move)
        if inputs == self._requested_with:
            return
        self._requested_with = inputs
        region = self.places.region
        move = self._mover.move
        if move and not self.places.crossing and (target := self.places.target(move)):
            # The move has begun, so no round can change it.
            self._route_request = single_move(region, target)
        elif not (may_move and region) or self._model.capabilities[MOTION].failed:
            self._route_request = None
        elif not (self._executive.giving_way and move and self._route_request):
            self._route_request = self._find_route_request()
            if self._route_request and self._refused:
                self._route_request = _without(self._route_request, self._refused)

    def _forget_the_past(self) -> None:
        """Drop what it has learnt in another region, or in another stage."""
        plan = self._commitments.plan
        stay = (plan.subteam.key, self.places.region)
        if stay != self._stay:
            self._stay = stay
            self._lap_on_arrival = plan.laps
            self._refused = ()
        stage = (plan, plan.reached)
        if stage != self._stage:
            self._stage = stage
            self._useless_goals = set()
            self._requester.forget()

    def _request_inputs(self, may_move: bool) -> object:
        plan = self._commitments.plan
        mover = self._mover
        progress = (plan, plan.behaviour, plan.cursor, plan.reached, plan.barrier.passed)
        motion = (may_move, self.places.region, mover.move, bool(mover.drive), bool(mover.dwelling))
        traffic = (self._grant.yielding, self._grant.goal, self._edits, self._refused)
        return progress, motion, traffic

    def _find_route_request(self) -> RouteRequest | None:
        plan = self._commitments.plan
        mover = self._mover
        places = self.places
        region = places.ahead[0] if places.crossing else places.region
        request = self._requester.route_request(region)
        if not self._wind_down.carried:
            self._picked_in_vain = False
        if self._picked_in_vain and self._model.anchoring and plan.is_ahead:
            request = replace(request, loose=None)  # or it might load itself again and again
        if request.goals:
            return self._make_for(self._grant.goal, request)
        step = plan.step
        if not mover.move and step and step.move and (target := places.target(step.move)):
            fixed = plan.stage.leap or not is_hop(self._commitments.planner, step.move)
            if fixed and self._may_begin(step.move):
                return replace(single_move(region, target), loose=request.loose)
            return request
        patrols_on_the_spot = plan.laps >= self._lap_on_arrival + _LAPS_IN_PLACE
        if plan.finished or (patrols_on_the_spot and not places.crossing):
            return request
        if places.crossing or self._grant.yielding:
            return replace(request, goals=() if self._executive.giving_way else (region,))
        return None if mover.move or mover.dwelling else request

    def _may_begin(self, move: Move) -> bool:
        """Whether the barrier lets it make its next move."""
        plan = self._commitments.plan
        if plan.leapt_ahead():
            return False
        if plan.stage.leap:
            return not plan.is_ahead
        return self._commitments.respects(move, plan.held())

    def _make_for(self, goal: str, request: RouteRequest) -> RouteRequest | None:
        """Take up the goal that the controller has chosen, if the rest can be done from there."""
        own_goal, *others = request.goals
        if goal in others and goal not in self._useless_goals:
            self._useless_goals.add(goal)  # unless it turns out to be the end of its hops
            if self._end_stage_in(goal):
                self._executive.advance(True, own_steps=not self._grant.yielding)
                found = self._find_route_request()
                if found and goal in found.goals:
                    self._useless_goals.discard(goal)
                return found
        obstacles = self._commitments.planner.obstacles
        shut = {obstacle.region for obstacle in obstacles if not obstacle.source}
        ruled_out = self._useless_goals | shut
        return replace(request, goals=(own_goal, *(g for g in others if g not in ruled_out)))

    def _end_stage_in(self, region: str) -> bool:
        """Follow a behaviour that does, if there is one."""
        commitments = self._commitments
        plan = commitments.plan
        projection = plan.projection(entering=False)
        behaviour = commitments.planner.behaviour(projection, commitments.starts()[:1], region)
        if behaviour and not behaviour.abort:
            plan.follow(behaviour)
        return behaviour is plan.behaviour


def _without(route_request: RouteRequest, ways: tuple[Way, ...]) -> RouteRequest:
    area = route_request.area
    loose = route_request.loose
    if loose:
        loose = replace(loose, ways=loose.ways + ways)
    return RouteRequest(replace(area, ways=area.ways + ways), route_request.goals, loose)
