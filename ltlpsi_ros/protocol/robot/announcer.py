"""What a robot tells the others unasked, and when: on each change, and again in case it is lost."""

import math

from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning.trace import TOGETHER
from ltlpsi_ros.protocol.effects import RobotEffect
from ltlpsi_ros.protocol.journal import Intent
from ltlpsi_ros.protocol.messages import Status, Sync
from ltlpsi_ros.protocol.robot.executive import Executive
from ltlpsi_ros.protocol.robot.lease import Lease
from ltlpsi_ros.protocol.robot.retries import Retries
from ltlpsi_ros.protocol.robot.traffic_client import TrafficClient
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.traffic.messages import Claim

_COPIES = 3  # of an announcement; after that the allocator's beat carries it


class _Repeater:
    """When to send a message: the first copies in quick succession, then perhaps each heartbeat."""

    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self._content: object = None
        self._hurried = 0
        self._periodic = False
        self.due = math.inf

    def set(self, now: float, content: object, hurried: int, periodic: bool) -> None:
        if content != self._content:
            self._content = content
            self._hurried = hurried
            self._periodic = periodic
            self.due = now if hurried else math.inf

    def take(self, now: float) -> bool:
        if now < self.due:
            return False
        self._hurried -= 1
        pause = self._timing.heartbeat if self._periodic else math.inf
        self.due = now + (self._timing.retry if self._hurried > 0 else pause)
        return True


def _awaits_grant(claim: Claim) -> bool:
    """Whether the robot needs one to set off, or has yet to get its first."""
    has_to_go = len(claim.route) == 1 and claim.route_request and claim.route_request.goals
    return bool(has_to_go or not claim.grant)


class Announcer:
    def __init__(
        self,
        executive: Executive,
        lease: Lease,
        fingerprint: str,
        timing: Timing,
        boot_id: int,
        traffic_client: TrafficClient | None,
        retries: Retries,
        stored_epoch: int,
    ) -> None:
        self._stored_epoch = stored_epoch
        self._traffic_client = traffic_client
        self._retries = retries
        self._repeats = 0
        self._claim = traffic_client.claim() if traffic_client else None
        self._executive = executive
        self._name = executive.model.name
        self._lease = lease
        self._fingerprint = fingerprint
        self._boot_id = boot_id
        self._status = _Repeater(timing)
        self._sync = _Repeater(timing)
        self._serial = self._beat = self._beat_version = self._round = self._changes = 0
        self._report = executive.report()
        self._states = executive.model.states
        self._wants_round = self._lost_allocator = self._in_round = False
        self._readiness = False, False, ''  # loaded, winding down and held, as in its status
        self._intent: tuple[object, ...] = ()
        self._route: object = None
        self._urgent = math.ceil(timing.lease / timing.retry)  # copies of an alarm, leap or join

    @property
    def next_tick(self) -> float:
        return min(self._status.due, self._sync.due)

    def hear_beat(self, number: int) -> None:
        self._beat = number
        self._beat_version = self._report.version

    def hear_grant_again(self) -> None:
        """So its answer was lost."""
        self._repeats += 1

    def announce(
        self, now: float, round_: int, in_round: bool, wants_round: bool, changes: int
    ) -> list[RobotEffect]:
        """`wants_round` says that the robot needs a decision before it can go on."""
        executive = self._executive
        plan = self._executive.plan
        lost_allocator = self._lease.lost_allocator(now)
        self._round = round_
        self._in_round = in_round
        self._changes = changes
        self._wants_round = wants_round
        self._lost_allocator = lost_allocator
        self._report, self._states = report, states = executive.report(), executive.model.states
        waits = wants_round and not in_round  # the allocator knows whom it has paused
        content = (
            report.version,
            report.off_plan,
            waits,
            lost_allocator,
            executive.model.present,
            states,
        )
        asking = waits and not lost_allocator
        self._claim = claim = self._traffic_client.claim() if self._traffic_client else None
        asking |= bool(claim and _awaits_grant(claim))
        wind_down = executive.wind_down
        self._readiness = wind_down.loaded, wind_down.is_under_way(), wind_down.reason
        news = content, changes, claim, self._repeats, self._readiness
        copies = self._urgent if claim and claim.joining else _COPIES if asking else 1
        self._status.set(now, news, copies, True)
        passed = plan.barrier.passed
        alarm = executive.alarm >= report.round > 0
        leaping = plan.announced > passed and plan.trace.at(passed).leap == TOGETHER
        copies = (
            _COPIES
            if plan.announced > plan.subteam.start
            else int(lost_allocator and report.round > 0)
        )
        self._sync.set(
            now,
            (report.round, plan.announced, alarm and executive.alarm, lost_allocator, leaping),
            self._urgent if alarm or leaping else copies,
            periodic=lost_allocator or alarm,
        )
        return [*self._intents(now < self._lease.until), *self.repeat(now)]

    def repeat(self, now: float) -> list[RobotEffect]:
        """The messages that are due, if nothing has changed since `announce`."""
        effects: list[RobotEffect] = [self._make_sync(now)] if self._sync.take(now) else []
        if self._status.take(now):
            self._serial += 1
            effects.append(
                Status(
                    self._name,
                    self._fingerprint,
                    self._boot_id,
                    self._serial,
                    now,
                    self._round,
                    self._wants_round,
                    self._lost_allocator,
                    self._executive.model.present,
                    self._report,
                    self._beat,
                    self._beat_version,
                    self._states,
                    self._executive.mover.move is not None,
                    self._changes,
                    self._claim,
                    self._retries.pending,
                    *self._readiness,
                    self._executive.wind_down.last_job,
                    self._executive.plan.decision.epoch,
                    self._stored_epoch,
                )
            )
        return effects

    def _make_sync(self, now: float) -> Sync:
        plan = self._executive.plan
        alarm = self._executive.alarm
        round_ = self._report.round
        if alarm > round_:
            # Peers may already have adopted the decision that this robot has only voted for.
            return Sync(self._name, self._fingerprint, alarm, 0, 0, True, False, now, {})
        return Sync(
            self._name,
            self._fingerprint,
            round_,
            plan.announced,
            plan.barrier.passed,
            alarm == round_,
            self._lost_allocator,
            now,
            {} if self._in_round else self._lease.heard,
        )

    def _intents(self, leased: bool) -> list[Intent]:
        plan = self._executive.plan
        model = self._executive.model
        if not plan.round:
            return []
        activity = self._activity(leased)
        waiting = plan.barrier.waiting_for() if activity == 'waiting' else ()
        waiting = tuple(robot for robot in waiting if robot != self._name)
        place, in_the_way = self._traffic_client.waits if self._traffic_client else ('', ())
        waiting = in_the_way or waiting
        # One robot's report is enough to show the team's progress, so a spare keeps quiet.
        passed = plan.barrier.passed if plan.active else plan.subteam.start
        held = self._executive.wind_down.reason
        intent = plan.round, passed, activity, waiting, place, held
        route: list[str] = []
        if MOTION in model.capabilities and (plan.behaviour, plan.laps) != self._route:
            move = self._executive.mover.move
            carried = move and move.capability == MOTION and not plan.stepping
            route = [
                model.capabilities[MOTION].origin,
                *(move.path[-1:] if move and carried else ()),
            ]
            route += plan.regions()
        self._route = plan.behaviour, plan.laps
        if intent == self._intent and not route:
            return []
        self._intent = intent
        return [
            Intent(self._name, plan.round, passed, activity, tuple(route), waiting, place, held)
        ]

    def _activity(self, leased: bool) -> str:
        executive = self._executive
        plan = self._executive.plan
        if not executive.model.present:
            return 'away'
        if executive.mover.move and executive.giving_way:
            return 'giving way'
        if not plan.bindings and not self._in_round and executive.wind_down.is_under_way():
            return 'winding down'
        if executive.mover.move:
            return 'moving'
        if executive.wind_down.unstored or (not plan.bindings and executive.wind_down.held):
            return 'held'
        if not plan.active:
            own = plan.decision.subteams_in(plan.job)
            idle = plan.holding or (own and not any(each.trace for each in own))
            return 'holding' if idle else 'spare'
        if plan.finished and not executive.needs_repair:
            return 'done'
        if self._wants_round:
            return 'paused'
        return 'waiting' if leased or self._lease.until == -math.inf else 'cut off'
