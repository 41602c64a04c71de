"""A robot's fault topics, and the report of what became of each message.

Subscribes  /<robot>/fault, /team/fault, /team/fault_relay
Publishes   /team/fault_relay, /team/events
"""

import random
import time
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from rclpy.node import Node

from ltlpsi_ros import msg
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.protocol.effects import Rejection
from ltlpsi_ros.protocol.journal import Changed
from ltlpsi_ros.protocol.messages import Response
from ltlpsi_ros.ros.runtime.clock import rearm, steady_timer
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.brackets import missing_brackets
from ltlpsi_ros.ros.transport.conversions import from_ros, one_of
from ltlpsi_ros.ros.transport.folding import Fold, Subject, subjects, without
from ltlpsi_ros.ros.transport.rate_limit import RateLimit

MOST_A_SECOND = 20  # changes that a robot plans for, on average
MOST_AT_ONCE = 100
MOST_ITEMS = 10_000  # in one message
_RELAY_AFTER = (0.05, 0.3)  # real seconds; at random, so that mostly one robot does it
_RELAY_LAG = 5.0  # real seconds by which a relayed copy may trail the messages after it
_MOST_SEEN = 2 * topics.FAULT_DEPTH
_MOST_ANSWERED = 50  # senders of one folded change; /team/events keeps only so much


class Events:
    """Publishes on /team/events, from any thread."""

    def __init__(self, node: Node) -> None:
        self._publisher = topics.EVENTS.publisher(node)
        self._logger = node.get_logger()
        self._logged: tuple[Rejection, int] | None = None

    def publish(self, event: Changed | Response | Rejection, published: int = 0) -> None:
        if isinstance(event, Rejection) and self._logged != (event, int(time.monotonic())):
            self._logged = event, int(time.monotonic())  # a flood is logged once a second
            self._logger.error(f'rejected: {event.reason}')
        self._publisher.publish(one_of(event, msg.TeamEvent, published=published))


class Faults:
    """Calls `on_change(change, for_all, stamps)` for the messages, in their order.

    Those that come over the rate, or while the planner `is_behind`, are folded into one change.
    `stamps` are the source timestamps by which senders know their answers. `model` is a copy of
    the robot's at its start, and is kept to tell which messages it would reject.

    A publisher that has only just started has found some robots and not others, so robots pass on
    what they get from /team/fault. `published`, the source timestamp, tells the copies apart.
    """

    def __init__(
        self,
        node: Node,
        model: RobotModel,
        events: Events,
        on_change: Callable[[Change, bool, Sequence[int]], None],
        is_behind: Callable[[], bool],
    ) -> None:
        self._robot = model.name
        self._scenario = model.scenario
        self._events = events
        self._on_change = on_change
        self._is_behind = is_behind
        self._rate = RateLimit(MOST_AT_ONCE, MOST_A_SECOND)
        self._fold = Fold(model)
        self._senders: dict[Hashable, int] = {}  # of the fold, each with its latest stamp
        self._fold_timer = steady_timer(node, 1 / MOST_A_SECOND, self._hand_over_fold)
        self._fold_timer.cancel()
        self._seen: dict[int, None] = {}
        self._last_word: dict[Subject, int] = {}  # stamps, of the present burst of messages
        self._last_taken = 0.0  # steady time
        self._unrelayed: dict[int, Any] = {}
        self._relay = topics.FAULT_RELAY.publisher(node)
        self._timer = steady_timer(node, 1.0, self._pass_on)
        self._timer.cancel()
        topics.FAULT.subscribe(node, self._on_own, model.name)
        topics.TEAM_FAULT.subscribe(node, self._on_team)
        topics.FAULT_RELAY.subscribe(node, self._on_relay)

    def _on_own(self, message: Any, info: Any) -> None:
        self._take(from_ros(message, Change), False, info['source_timestamp'], _sender(info))

    def _on_team(self, message: Any, info: Any) -> None:
        published = info['source_timestamp']
        if not self._is_new(published):
            return
        if self._take(from_ros(message, Change), True, published, _sender(info)):
            if not self._unrelayed:
                rearm(self._timer, random.uniform(*_RELAY_AFTER))
            self._unrelayed[published] = message

    def _on_relay(self, relayed: Any) -> None:
        """A copy of a message that was missed must not undo one that was sent after it."""
        published = relayed.published
        self._unrelayed.pop(published, None)
        if not self._is_new(published):
            return
        self._forget_old_words()
        change = from_ros(relayed.change, Change)
        stale = {s for s in subjects(change) if self._last_word.get(s, published) > published}
        rest = without(change, stale)
        if not stale or rest != Change():
            self._take(rest, True, published, published)

    def _is_new(self, published: int) -> bool:
        if published in self._seen:
            return False
        self._seen[published] = None
        if len(self._seen) > _MOST_SEEN:
            del self._seen[next(iter(self._seen))]
        return True

    def _forget_old_words(self) -> None:
        """Senders' clocks need not agree, so their stamps are compared only within a burst."""
        if time.monotonic() - self._last_taken > _RELAY_LAG:
            self._last_word.clear()

    def _pass_on(self) -> None:
        self._timer.cancel()
        for published, change in self._unrelayed.items():
            self._relay.publish(msg.RelayedChange(published=published, change=change))
        self._unrelayed.clear()

    def _take(self, change: Change, for_all: bool, published: int, sender: Hashable) -> bool:
        """Say whether it may suit some robot, if not this one."""
        if reason := _excess(change) or missing_brackets(change, self._scenario):
            self._events.publish(Rejection(self._robot, reason), published)
            return False
        at_once = not self._senders and self._has_turn()
        if at_once:
            self._on_change(change, for_all, [published])
        try:
            own = self._fold.check(change, for_all)
        except InputError as error:
            if not at_once:  # or else the planner rejects it
                self._events.publish(Rejection(self._robot, str(error)), published)
            return True
        self._forget_old_words()
        self._last_word |= dict.fromkeys(subjects(own), published)
        self._last_taken = time.monotonic()
        if not at_once:
            self._add_to_fold(own, published, sender)
        return True

    def _has_turn(self) -> bool:
        return not self._is_behind() and self._rate.allows_one()

    def _add_to_fold(self, change: Change, published: int, sender: Hashable) -> None:
        if not self._senders:
            self._fold_timer.reset()
        self._fold.add(change)
        self._senders.pop(sender, None)
        self._senders[sender] = published
        if len(self._senders) > _MOST_ANSWERED:
            del self._senders[next(iter(self._senders))]

    def _hand_over_fold(self) -> None:
        if self._has_turn():
            self._fold_timer.cancel()
            stamps = list(self._senders.values())
            self._senders.clear()
            self._on_change(self._fold.take(), False, stamps)


def _sender(info: Any) -> Hashable:
    """Where rclpy does not name the publisher, each message counts as from another."""
    gid = info.get('publisher_gid')
    return bytes(gid['data']) if gid else int(info['source_timestamp'])


def _excess(change: Change) -> str:
    items = sum(len(part) for part in vars(change).values() if not isinstance(part, bool))
    if items > MOST_ITEMS:
        return f'the change has {items:,} items; the most is {MOST_ITEMS:,}'
    return ''
