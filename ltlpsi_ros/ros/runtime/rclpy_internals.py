"""All that is used of rclpy's private parts: its wait set, and the handles of its entities.

The executor and the inbox are built on these. A new release of ROS may need a change here.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from rclpy.context import Context
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.waitable import NumberOfEntities


class Entities(NamedTuple):
    subscriptions: Sequence[Any] = ()
    guards: Sequence[Any] = ()
    timers: Sequence[Any] = ()
    clients: Sequence[Any] = ()
    services: Sequence[Any] = ()
    waitables: Sequence[Any] = ()  # such as the two ends of an action


class WaitSet:
    """For one thread. It has room for the entities in `most`, and may wait for fewer."""

    def __init__(self, context: Context, most: Entities) -> None:
        room = NumberOfEntities(
            len(most.subscriptions),
            len(most.guards),
            len(most.timers),
            len(most.clients),
            len(most.services),
        )
        for waitable in most.waitables:
            room += waitable.get_num_entities()
        self._set = rclpy_implementation.WaitSet(
            room.num_subscriptions,
            room.num_guard_conditions,
            room.num_timers,
            room.num_clients,
            room.num_services,
            room.num_events,
            context.handle,
        )

    def wait(self, entities: Entities, timeout: float | None) -> Entities:
        """Give those that are ready, in their order. A guard only ends the wait."""
        self._set.clear_entities()
        for subscription in entities.subscriptions:
            self._set.add_subscription(subscription.handle)
        for guard in entities.guards:
            self._set.add_guard_condition(guard.handle)
        for timer in entities.timers:
            self._set.add_timer(timer.handle)
        for client in entities.clients:
            self._set.add_client(client.handle)
        for service in entities.services:
            self._set.add_service(service.handle)
        for waitable in entities.waitables:
            waitable.add_to_wait_set(self._set)
        self._set.wait(-1 if timeout is None else int(timeout * 1e9))
        return Entities(
            subscriptions=self._ready('subscription', entities.subscriptions),
            timers=self._ready('timer', entities.timers),
            clients=self._ready('client', entities.clients),
            services=self._ready('service', entities.services),
            waitables=[waitable for waitable in entities.waitables if waitable.is_ready(self._set)],
        )

    def _ready(self, kind: str, entities: Sequence[Any]) -> list[Any]:
        if entities and (pointers := self._set.get_ready_entities(kind)):
            return [entity for entity in entities if entity.handle.pointer in pointers]
        return []


def take_message(subscription: Any) -> Any:
    """The oldest message that is kept, and its info; or None."""
    with subscription.handle:
        return subscription.handle.take_message(subscription.msg_type, subscription.raw)


def wants_info(subscription: Any) -> bool:
    """Whether its callback takes the info after the message."""
    return subscription._callback_type is not subscription.CallbackType.MessageOnly


def take_turn(timer: Any) -> bool:
    """Say whether the timer is due, and if so begin its next period."""
    with timer.handle:
        if not timer.handle.is_timer_ready():
            return False
        timer.handle.call_timer()
    return True


def send_request(client: Any, request: Any) -> int:
    """Give its sequence number. The client makes no future for it."""
    return int(client.handle.send_request(request))


def take_response(client: Any) -> tuple[int, Any] | None:
    """The sequence number of a request, and its response."""
    header, response = client.handle.take_response(client.srv_type.Response)
    return None if header is None else (header.request_id.sequence_number, response)


def take_request(service: Any) -> tuple[Any, Any] | None:
    """A request, and the header that its response needs."""
    request, header = service.handle.service_take_request(service.srv_type.Request)
    return None if header is None else (request, header)
