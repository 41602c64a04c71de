"""A robot on a map with capacities: it says where it may go, and goes where it is granted.

Its behaviour says what to do and where. The traffic controller chooses the way there.
"""

from dataclasses import replace

from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning.area import Way
from ltlpsi_ros.planning.options import FAR
from ltlpsi_ros.planning.product.confines import is_hop
from ltlpsi_ros.protocol.robot.executive import Executive
from ltlpsi_ros.protocol.robot.granted_places import GrantedPlaces
from ltlpsi_ros.protocol.robot.surveyor import Surveyor, only
from ltlpsi_ros.traffic.messages import Claim, Grant, RouteRequest

_LAPS_IN_PLACE = 2  # after which a robot that patrols on the spot is no longer busy, but idle


class TrafficClient:
    def __init__(self, executive: Executive, boot_id: int) -> None:
        self._executive = executive
        self._model = executive.model
        self.places = GrantedPlaces(executive.model, executive.mover, boot_id)
        executive.mover.may_launch = self.places.allows
        self._surveyor = Surveyor(executive)
        self._edits = 0
        self.joining = ''  # the region in which it waits to appear
        self.disturbance = ''  # why giving way has made it ask for a round; to be logged
        self._gave_way = False
        self._picked_in_vain = False  # giving way has cost it an action under `no_handover`
        self._route_request: RouteRequest | None = None
        self._surveyed: object = None  # all that the route request depends on
        self._no_use: set[str] = set()  # goals in which the stage turned out not to end
        self._refused: tuple[Way, ...] = ()  # granted, but not to be had as the robot is
        self._stage: object = None  # that those are of
        self._arrival: tuple[object, int] = (None, 0)  # its plan and region, and the lap then

    @property
    def grant(self) -> Grant:
        return self.places.grant

    @property
    def waits(self) -> tuple[str, tuple[str, ...]]:
        """For which region, and for whom."""
        route = self.grant.route
        region = self.places.region
        held_up = self.grant.waiting_for and route[:1] == (region,) and len(route) > 1
        return (route[1], self.grant.waiting_for) if held_up and self._route_request else ('', ())

    def note_change(self) -> None:
        self._surveyor = Surveyor(self._executive)
        self._edits = self._edits + 1
        self._no_use.clear()

    def advance(self, free: bool) -> None:
        """In place of the executive's own. A granted move comes before the robot's own steps."""
        executive = self._executive
        places = self.places
        executive.advance(free, own_steps=False)
        places.update()
        # A grant may have crossed the news that its motion has failed.
        granted = places.ahead and not self._model.capabilities[MOTION].failed
        if free and granted and not (executive.mover.move or executive.needs_repair):
            self._go(places.ahead[0])
        executive.advance(free, own_steps=not self.grant.yielding)
        places.update()
        if not executive.mover.move:
            places.give_back()
            if self._gave_way and executive.needs_repair:
                self.disturbance = 'it has had to give way'
            self._gave_way &= executive.plan.behaviour is None and not executive.needs_repair
        self._survey(free and not executive.needs_repair)

    def claim(self) -> Claim:
        places = self.places
        model = self._model
        motion = self._model.capabilities.get(MOTION)
        stopped = (
            'has broken down' if motion and motion.failed else 'has left' * (not model.present)
        )
        return Claim(
            self.grant.number,
            self.grant.issuer,
            (places.region, *places.ahead) if places.region else (),
            places.crossing,
            self._executive.mover.backing_out_of,
            self.joining,
            stopped,
            self._edits,
            self._route_request,
        )

    def _go(self, region: str) -> None:
        executive = self._executive
        plan = self._executive.plan
        surveyor = self._surveyor
        self._take_route()
        move = plan.step.move if plan.step else None
        if move and self.places.target(move) == region and executive.step():
            return
        if move := surveyor.towards(region, loose=False):
            self._give_way(move)
            self._gave_way = True
        elif self.grant.yielding and (move := surveyor.towards(region, loose=True)):
            self._gave_way = True
            self._picked_in_vain |= bool(self._model.anchoring and executive.wind_down.carried)
            if plan.reached > plan.barrier.passed or plan.stage.leap:
                executive.needs_repair = True  # only a round can take back what it has announced
            else:
                self._give_way(move)
        else:
            self._refused += (Way(self.places.region, region, FAR),)
            surveyor.forget()

    def _give_way(self, move: Move) -> None:
        """Make a move that is no part of its behaviour, and plan again from where that ends."""
        executive = self._executive
        executive.plan.follow(None)
        executive.plan.frozen &= self._surveyor.keep()
        executive.giving_way = True
        executive.mover.begin(move)
        executive.observe()

    def _take_route(self) -> None:
        """Make the granted route its behaviour's way to the same goal, if it can go as it is."""
        executive = self._executive
        plan = self._executive.plan
        route = self.places.route
        hops = self._surveyor.journey()
        if not (hops and route and route[-1] == hops[-1].path[-1]) or route[0] == hops[0].path[-1]:
            return
        motion = self._model.capabilities[MOTION]
        held = plan.held()
        moves = list[Move]()
        for source, target in zip([self.places.region, *route], route):
            move = next((each for each in motion.moves(source) if each.path[-1] == target), None)
            if not (move and is_hop(executive.planner, move)):
                return
            if held and not executive.respects(move, held):
                return
            moves.append(move)
        assert plan.behaviour
        plan.follow(plan.behaviour.rerouted(plan.cursor, len(hops), moves))

    def _survey(self, free: bool) -> None:
        executive = self._executive
        plan = self._executive.plan
        mover = self._executive.mover
        region = self.places.region
        move = mover.move
        if self._arrival[0] != (plan.subteam.key, region):
            self._arrival = ((plan.subteam.key, region), plan.laps)
            self._refused = ()
        if self._stage != (plan, plan.reached):
            self._stage = (plan, plan.reached)
            self._no_use = set()
            self._surveyor.forget()
        state = (free, region, plan, plan.behaviour, plan.cursor, plan.reached, plan.barrier.passed)
        timing = (move, bool(mover.drive), bool(mover.dwelling), self.grant.yielding)
        if (
            surveyed := (state, timing, self.grant.goal, self._edits, self._refused)
        ) == self._surveyed:
            return
        self._surveyed = surveyed
        if move and not self.places.crossing and (target := self.places.target(move)):
            self._route_request = only(
                region, target
            )  # the move has begun, so no round can change it
        elif not (free and region and self._model.capabilities[MOTION].failed is False):
            self._route_request = None
        elif not (executive.giving_way and move and self._route_request):
            self._route_request = self._find_route_request()
            if self._route_request and self._refused:
                self._route_request = _without(self._route_request, self._refused)

    def _find_route_request(self) -> RouteRequest | None:
        executive = self._executive
        plan = self._executive.plan
        mover = self._executive.mover
        places = self.places
        yielding = self.grant.yielding
        region = places.ahead[0] if places.crossing else places.region
        on_the_spot = plan.laps >= self._arrival[1] + _LAPS_IN_PLACE
        route_request = self._surveyor.route_request(region)
        self._picked_in_vain &= bool(executive.wind_down.carried)
        if self._picked_in_vain and self._model.anchoring and plan.reached > plan.barrier.passed:
            route_request = replace(
                route_request, loose=None
            )  # or it might load itself again and again
        if route_request.goals:
            return self._make_for(self.grant.goal, route_request, region)
        step = plan.step
        if not mover.move and step and step.move and (target := places.target(step.move)):
            fixed = plan.stage.leap or not is_hop(executive.planner, step.move)
            if fixed and self._may_begin(step.move):
                return replace(only(region, target), loose=route_request.loose)
            return route_request
        if plan.finished or (on_the_spot and not places.crossing):
            return route_request
        if places.crossing or yielding:
            return replace(route_request, goals=(region,) * (not executive.giving_way))
        return None if mover.move or mover.dwelling else route_request

    def _may_begin(self, move: Move) -> bool:
        """Whether the barrier lets it make its next move."""
        plan = self._executive.plan
        if plan.stage.leap:
            return plan.reached <= plan.barrier.passed and not plan.leapt_ahead()
        return not plan.leapt_ahead() and self._executive.respects(move, plan.held())

    def _end_stage_in(self, region: str) -> bool:
        """Follow a behaviour that does, if there is one."""
        executive = self._executive
        plan = self._executive.plan
        route = plan.projection(entering=False)
        behaviour = executive.planner.behaviour(route, executive.starts()[:1], region)
        if behaviour and not behaviour.abort:
            plan.follow(behaviour)
        return behaviour is plan.behaviour

    def _make_for(self, goal: str, route_request: RouteRequest, region: str) -> RouteRequest | None:
        """Take up the goal that the controller has chosen, if the rest can be done from there."""
        executive = self._executive
        goals = route_request.goals
        if goal in goals[1:] and goal not in self._no_use:
            if self._end_stage_in(goal):
                executive.advance(True, own_steps=not self.grant.yielding)
                self._no_use.add(goal)  # unless it is now the end of its hops
                found = self._find_route_request()
                if found and goal in found.goals:
                    self._no_use.discard(goal)
                return found
            self._no_use.add(goal)
        others = (each for each in goals[1:] if each not in self._no_use)
        shut = {each.region for each in executive.planner.obstacles if not each.source}
        return replace(
            route_request, goals=(goals[0], *(each for each in others if each not in shut))
        )


def _without(route_request: RouteRequest, ways: tuple[Way, ...]) -> RouteRequest:
    area = route_request.area
    loose = route_request.loose
    loose = loose and replace(loose, ways=loose.ways + ways)
    return RouteRequest(replace(area, ways=area.ways + ways), route_request.goals, loose)
