"""What a robot tells the others unasked, and when: on each change, and again in case it is lost."""

import math

from ltlpsi_ros.planning.trace import TOGETHER
from ltlpsi_ros.protocol.effects import RobotEffect
from ltlpsi_ros.protocol.messages import Report, Status, Sync
from ltlpsi_ros.protocol.robot.lease import Lease
from ltlpsi_ros.protocol.robot.robot_summary import RobotSummary
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.traffic.messages import Claim

_COPIES = 3  # of an announcement; after that the allocator's beat carries it


class _Repeater:
    """When to send a message: the first copies in quick succession, then perhaps each heartbeat."""

    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self._content: object = None
        self._quick_copies = 0
        self._periodic = False
        self.due = math.inf

    def set(self, now: float, content: object, quick_copies: int, periodic: bool) -> None:
        if content != self._content:
            self._content = content
            self._quick_copies = quick_copies
            self._periodic = periodic
            self.due = now if quick_copies else math.inf

    def take(self, now: float) -> bool:
        if now < self.due:
            return False
        self._quick_copies -= 1
        if self._quick_copies > 0:
            self.due = now + self._timing.retry
        elif self._periodic:
            self.due = now + self._timing.heartbeat
        else:
            self.due = math.inf
        return True


class StatusSender:
    """`report` and `stored_epoch` are those that the robot starts with."""

    def __init__(
        self,
        name: str,
        fingerprint: str,
        boot_id: int,
        timing: Timing,
        lease: Lease,
        report: Report,
        stored_epoch: int,
    ) -> None:
        self._name = name
        self._fingerprint = fingerprint
        self._boot_id = boot_id
        self._lease = lease
        self._stored_epoch = stored_epoch
        self._urgent_copies = math.ceil(timing.lease / timing.retry)  # of an alarm, leap or join
        self._status = _Repeater(timing)
        self._sync = _Repeater(timing)
        self._summary: RobotSummary | None = None
        self._version = report.version
        self._serial = 0
        self._beat = 0
        self._beat_version = 0
        self._repeated_grants = 0

    @property
    def next_tick(self) -> float:
        return min(self._status.due, self._sync.due)

    def hear_beat(self, number: int) -> None:
        self._beat = number
        self._beat_version = self._version

    def hear_grant_again(self) -> None:
        """So its answer was lost."""
        self._repeated_grants += 1

    def update(self, now: float, summary: RobotSummary) -> list[RobotEffect]:
        """Take how the robot stands now, and return the messages that are due."""
        self._summary = summary
        self._version = summary.report.version
        self._schedule_status(now, summary)
        self._schedule_sync(now, summary)
        return self.repeat(now)

    def repeat(self, now: float) -> list[RobotEffect]:
        """The messages that are due, if nothing has changed since `update`."""
        effects: list[RobotEffect] = []
        if self._summary is None:
            return effects
        if self._sync.take(now):
            effects.append(self._make_sync(now, self._summary))
        if self._status.take(now):
            self._serial += 1
            effects.append(self._make_status(now, self._summary))
        return effects

    def _schedule_status(self, now: float, summary: RobotSummary) -> None:
        claim = summary.claim
        # The allocator knows whom it has paused.
        awaits_round = summary.wants_round and not summary.in_round
        if claim and claim.joining:
            copies = self._urgent_copies
        elif (awaits_round and not summary.lost_allocator) or (claim and _awaits_grant(claim)):
            copies = _COPIES
        else:
            copies = 1
        content = (
            summary.report.version,
            summary.report.off_plan,
            awaits_round,
            summary.lost_allocator,
            summary.present,
            summary.states,
            summary.changes,
            claim,
            self._repeated_grants,
            summary.loaded,
            summary.winding_down,
            summary.held,
        )
        self._status.set(now, content, copies, periodic=True)

    def _schedule_sync(self, now: float, summary: RobotSummary) -> None:
        plan = summary.plan
        round_ = summary.report.round
        passed = plan.barrier.passed
        announced = plan.announced
        alarm = summary.alarm if summary.alarm >= round_ > 0 else 0
        leaping = announced > passed and plan.trace.at(passed).leap == TOGETHER
        if alarm or leaping:
            copies = self._urgent_copies
        elif announced > plan.subteam.start:
            copies = _COPIES
        elif summary.lost_allocator and round_ > 0:
            copies = 1
        else:
            copies = 0
        content = (round_, announced, alarm, summary.lost_allocator, leaping)
        self._sync.set(now, content, copies, periodic=summary.lost_allocator or alarm > 0)

    def _make_status(self, now: float, summary: RobotSummary) -> Status:
        return Status(
            robot=self._name,
            fingerprint=self._fingerprint,
            boot_id=self._boot_id,
            serial=self._serial,
            sent=now,
            round=summary.round,
            wants_round=summary.wants_round,
            lost_allocator=summary.lost_allocator,
            present=summary.present,
            report=summary.report,
            beat=self._beat,
            beat_version=self._beat_version,
            states=summary.states,
            moving=summary.move is not None,
            changes=summary.changes,
            claim=summary.claim,
            retrying=summary.retrying,
            loaded=summary.loaded,
            winding_down=summary.winding_down,
            held=summary.held,
            last_job=summary.last_job,
            epoch=summary.plan.decision.epoch,
            stored_epoch=self._stored_epoch,
        )

    def _make_sync(self, now: float, summary: RobotSummary) -> Sync:
        round_ = summary.report.round
        if summary.alarm > round_:
            # Peers may already have adopted the decision that this robot has only voted for.
            return Sync(
                robot=self._name,
                fingerprint=self._fingerprint,
                round=summary.alarm,
                reached=0,
                passed=0,
                alarm=True,
                lost_allocator=False,
                sent=now,
                heard={},
            )
        return Sync(
            robot=self._name,
            fingerprint=self._fingerprint,
            round=round_,
            reached=summary.plan.announced,
            passed=summary.plan.barrier.passed,
            alarm=summary.alarm == round_,
            lost_allocator=summary.lost_allocator,
            sent=now,
            heard={} if summary.in_round else self._lease.heard,
        )


def _awaits_grant(claim: Claim) -> bool:
    """Whether the robot needs one to set off, or has yet to get its first."""
    has_to_go = len(claim.route) == 1 and claim.route_request and claim.route_request.goals
    return bool(has_to_go or not claim.grant)
