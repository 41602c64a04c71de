"""What a robot makes of the allocator's beats and its peers' syncs."""

from collections.abc import Callable

from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.protocol.effects import Rejection, RobotEffect
from ltlpsi_ros.protocol.messages import Beat, Sync, describe_mismatch
from ltlpsi_ros.protocol.robot.executive import Executive
from ltlpsi_ros.protocol.robot.lease import Lease
from ltlpsi_ros.protocol.robot.voter import Voter


class Listener:
    """Owns what the robot knows of its peers: their alarms, and who runs another scenario."""

    def __init__(
        self,
        model: RobotModel,
        fingerprint: str,
        executive: Executive,
        voter: Voter,
        lease: Lease,
        emit: Callable[[RobotEffect], None],
    ) -> None:
        self._name = model.name
        self._robots = model.scenario.robots
        self._fingerprint = fingerprint
        self._executive = executive
        self._commitments = executive.commitments
        self._voter = voter
        self._lease = lease
        self._emit = emit
        self._alarms: dict[str, int] = {}  # the round of the latest plan in which a peer raised one
        self.mismatched: set[str] = set()  # the peers that were last heard with another scenario

    def has_valid_plan(self) -> bool:
        """Whether the robot has a plan at all, and no teammate has raised an alarm in that."""
        plan = self._commitments.plan
        team = plan.subteam.assignment
        alarms = (raised for peer, raised in self._alarms.items() if peer in team)
        return plan.round > max(alarms, default=0)

    def accepts(self, peer: str, fingerprint: str) -> bool:
        """Whether a peer runs the same scenario. One that does not is reported, once."""
        if fingerprint == self._fingerprint:
            self.mismatched.discard(peer)
            return True
        if peer not in self.mismatched:
            self.mismatched.add(peer)
            self._emit(Rejection(self._name, describe_mismatch(peer, self._name)))
        return False

    def hear_beat(self, now: float, beat: Beat) -> bool:
        """Take one that it `accepts`. Say whether it was news, apart from the lease."""
        self._lease.hear_beat(now, beat)
        plan = self._commitments.plan
        place = plan.decision.subteam_index.get(self._name)
        if place is None or beat.epoch != plan.decision.epoch:
            return False
        if place >= min(len(beat.checkpoints), len(beat.passed)):
            return False
        checkpoint = beat.checkpoints[place]
        passed = beat.passed[place]
        is_later = self._voter.hear_checkpoint(checkpoint)
        if checkpoint.round == plan.round and passed > plan.barrier.passed:
            plan.announce(passed)
            return True
        return is_later

    def hear_sync(self, now: float, sync: Sync) -> bool:
        """Say whether it was news. In a large team most are not."""
        if sync.robot == self._name or sync.robot not in self._robots:
            return False
        if not self.accepts(sync.robot, sync.fingerprint):
            return True
        plan = self._commitments.plan
        if sync.alarm and sync.round >= plan.round:
            self._hear_alarm(sync)
        if sync.lost_allocator and self._is_current(sync):
            self._lease.hear_peer(now, sync, grant=not self._voter.in_round)
        has_advanced = False
        if sync.robot in plan.subteam.assignment and sync.round == plan.round:
            has_advanced = plan.hear_teammate(sync.robot, sync.reached, sync.passed)
        return has_advanced or sync.alarm or sync.lost_allocator

    def _hear_alarm(self, sync: Sync) -> None:
        self._alarms[sync.robot] = max(self._alarms.get(sync.robot, 0), sync.round)
        plans = (self._commitments.plan, self._commitments.proposal)
        if any(plan and sync.robot in plan.subteam.assignment for plan in plans):
            self._executive.stop_for_alarm()

    def _is_current(self, sync: Sync) -> bool:
        """Whether the sender follows no plan that is known to have been replaced."""
        decision = self._commitments.plan.decision
        known = decision.rounds[sync.robot]
        return sync.round == known or (sync.round > known and sync.robot not in decision.lost)
