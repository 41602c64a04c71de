"""What a robot tells the others unasked, and when: on each change, and again in case it is lost."""

import math

from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning.trace import TOGETHER
from ltlpsi_ros.protocol.effects import RobotEffect
from ltlpsi_ros.protocol.journal import Intent
from ltlpsi_ros.protocol.lease import Lease
from ltlpsi_ros.protocol.messages import Status, Sync
from ltlpsi_ros.protocol.pilot import Pilot
from ltlpsi_ros.protocol.timing import Timing

_COPIES = 3  # of an announcement; after that the allocator's beat carries it


class _Repeater:
    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self._content: object = None
        self._copies = 0
        self.due = 0.0

    def send(self, now: float, content: object, hurried: int, periodic: bool) -> bool:
        """Whether to send now. The first `hurried` copies of new content come in quick succession."""
        if content != self._content:
            self._content, self._copies = content, 0
        elif now < self.due:
            return False
        self._copies += 1
        pause = self._timing.heartbeat if periodic else math.inf
        self.due = now + (self._timing.retry if self._copies < hurried else pause)
        return True


class Announcer:
    def __init__(self, pilot: Pilot, lease: Lease, fingerprint: str, timing: Timing, life: int):
        self._pilot, self._lease, self._fingerprint, self._life = pilot, lease, fingerprint, life
        self._name = pilot.model.name
        self._status, self._sync = _Repeater(timing), _Repeater(timing)
        self._serial = self._beat = self._beat_version = 0
        self._intent: tuple[object, ...] = ()
        self._route: object = None
        self._expiry = math.inf
        # An alarm is repeated for as long as a lease lasts, or until a decision answers it.
        self._urgent = math.ceil(timing.lease / timing.retry)

    @property
    def next_tick(self) -> float:
        return min(self._status.due, self._sync.due, self._expiry)

    def hear_beat(self, number: int) -> None:
        self._beat, self._beat_version = number, self._pilot.report().version

    def announce(self, now: float, round_: int, in_round: bool, stuck: bool) -> list[RobotEffect]:
        """`stuck` says that the robot needs a decision before it can go on."""
        pilot, model, orphan = self._pilot, self._pilot.model, self._lease.orphan(now)
        report, states = pilot.report(), model.states
        until = self._lease.until
        self._expiry = until if pilot.mover.move and now < until else math.inf
        effects: list[RobotEffect] = [*self._intend(now < until, stuck)]
        effects += self._synchronise(now, orphan, in_round)
        content = report.version, report.upset, stuck, orphan, model.present, states
        hurried = _COPIES if stuck and not (in_round or orphan) else 0
        if self._status.send(now, content, hurried, periodic=True):
            self._serial += 1
            effects.append(Status(
                self._name, self._fingerprint, self._life, self._serial, now, round_, stuck, orphan,
                model.present, report, self._beat, self._beat_version, states))
        return effects

    def _synchronise(self, now: float, orphan: bool, in_round: bool) -> list[Sync]:
        part, epoch = self._pilot.part, self._pilot.part.decision.epoch
        passed, alarm = part.barrier.passed, self._pilot.alarm >= epoch
        if not epoch or not (orphan or alarm or part.reached > part.decision.start):
            self._sync.due = math.inf
            return []
        leaping = part.reached > passed and part.trace.at(passed).leap == TOGETHER
        content = epoch, part.reached, alarm and self._pilot.alarm, orphan
        hurried = self._urgent if alarm or leaping else _COPIES
        if not self._sync.send(now, content, hurried, periodic=orphan or alarm):
            return []
        heard = {} if in_round else self._lease.heard
        sync = Sync(
            self._name, self._fingerprint, epoch, part.reached, passed, alarm, orphan, now, heard)
        if self._pilot.alarm > epoch:
            # Peers may already have adopted the decision that this robot has only voted for.
            return [Sync(self._name, self._fingerprint, self._pilot.alarm, 0, 0, True, False, now, {})]
        return [sync]

    def _intend(self, leased: bool, stuck: bool) -> list[Intent]:
        part, model = self._pilot.part, self._pilot.model
        if not part.decision.epoch:
            return []
        activity = self._activity(leased, stuck)
        waiting = part.barrier.waiting_for() if activity == 'waiting' else ()
        waiting = tuple(robot for robot in waiting if robot != self._name)
        # One robot's word is enough to show the team's progress, so a spare keeps quiet.
        passed = part.barrier.passed if part.active else part.decision.start
        intent = part.decision.epoch, passed, activity, waiting
        route: list[str] = []
        if MOTION in model.capabilities and (part.behaviour, part.laps) != self._route:
            move = self._pilot.mover.move
            carried = move and move.capability == MOTION and not part.stepping
            route = [model.capabilities[MOTION].origin, *(move.path[-1:] if move and carried else ())]
            route += part.regions()
        self._route = part.behaviour, part.laps
        if intent == self._intent and not route:
            return []
        self._intent = intent
        return [Intent(self._name, part.decision.epoch, passed, activity, tuple(route), waiting)]

    def _activity(self, leased: bool, stuck: bool) -> str:
        pilot, part = self._pilot, self._pilot.part
        if not pilot.model.present:
            return 'away'
        if pilot.mover.move:
            return 'moving'
        if not part.active:
            return 'spare' if part.decision.trace else 'holding'
        if part.finished and not pilot.troubled:
            return 'done'
        if stuck:
            return 'paused'
        return 'waiting' if leased or self._lease.until == -math.inf else 'cut off'
