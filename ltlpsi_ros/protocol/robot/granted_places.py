"""The places that a robot may use. It sets off for no other: its half of traffic's safety."""

from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.protocol.robot.mover import Mover
from ltlpsi_ros.traffic.messages import Grant


class GrantedPlaces:
    """Only a new grant adds to `ahead`. So a claim covers all that the robot can do until then."""

    def __init__(self, model: RobotModel, mover: Mover, boot_id: int) -> None:
        self._model = model
        self._mover = mover
        self._boot_id = boot_id
        self._regions = model.scenario.map.regions
        self.grant = Grant(model.name, boot_id, 0, 0, (), 0)
        self.region = ''  # that it is in or last was; none if it has never been present
        self.ahead: list[str] = []
        self._entering = ''
        self.update()

    @property
    def crossing(self) -> bool:
        return bool(self._entering)

    @property
    def route(self) -> list[str]:
        """What is left of the grant's, from the next region on."""
        route = self.grant.route
        ahead = self.ahead
        if not (ahead and ahead[-1] in route):
            return []
        return [*ahead, *route[route.index(ahead[-1]) + 1 :]]

    def target(self, move: Move) -> str:
        """The next region that a move enters, if any."""
        if move.capability != MOTION:
            return ''
        regions = (state for state in move.path[1:] if state in self._regions)
        return next((region for region in regions if region != self.region), '')

    def allows(self, move: Move) -> bool:
        self.update()
        return self.target(move) in ('', *self.ahead[:1])

    def hear(self, grant: Grant) -> bool:
        """Say whether it is new."""
        if grant.boot_id != self._boot_id or grant.number <= self.grant.number:
            return False
        self.update()
        self.grant = grant
        kept = self._under_way()
        here = [self.region, *kept]
        granted = list(grant.route[: grant.granted])
        first = granted.index(self.region) if self.region in granted else len(granted)
        fits = granted[first : first + len(here)] == here
        self.ahead = granted[first + 1 :] if fits else kept
        return True

    def give_back(self) -> None:
        """All but the place that it is on its way to."""
        self.ahead = self._under_way()

    def update(self) -> None:
        """Follow the robot's motion."""
        model = self._model
        mover = self._mover
        motion = model.capabilities.get(MOTION)
        if not (motion and (self.region or model.present or model.spec.present)):
            return
        if motion.origin != self.region and (motion.origin in self._regions or not self.region):
            self.region = motion.origin if motion.origin in self._regions else model.spec.start
            self.ahead = self.ahead[1:] if self.ahead[:1] == [self.region] else []
            self._entering = ''
        move = mover.move
        has_set_off = mover.drive or not mover.can_wait
        entering = self.target(move) if move and has_set_off else ''
        if self._entering and entering != self._entering:
            self.ahead = []  # it has turned back
        self._entering = entering

    def _under_way(self) -> list[str]:
        """The place that it is on its way to, if any."""
        return self.ahead[:1] if self.crossing else []
