"""A single-threaded executor that does less for each message than rclpy's own.

It keeps its wait set and its lists of entities, and calls the callbacks without a task for each. It
can, because it serves one node, whose entities are destroyed on no other thread.
"""

# Not rclpy's public executors: a reallocation takes a third longer on SingleThreadedExecutor,
# and on the experimental EventsExecutor the robot nodes spin without making a move.

import contextlib
import inspect
from collections import deque
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any, NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.exceptions import InvalidHandle
from rclpy.executors import Executor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

_BATCH = 20  # messages of one subscription in a row, so that a flood starves nothing
# Gazebo sends /clock with each step, up to 1,000 times a second. So it wakes nobody: a node reads
# the latest whenever it wakes, and wakes at least after so many nanoseconds.
_CLOCK_PERIOD = 50_000_000

UNATTENDED = ReentrantCallbackGroup()  # of services and clients that another thread waits for


class Polled:
    """A subscription that wakes nobody. `subscribe` makes it, from a callback."""

    def __init__(self, subscribe: Callable[[Any], Any]) -> None:
        self._subscription = subscribe(self)

    def __call__(self, message: Any) -> None:
        raise TypeError('a polled subscription needs a LeanExecutor')

    def take(self) -> Any:
        """The oldest message that is kept, or None."""
        subscription = self._subscription
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        return taken and taken[0]


class _Entities(NamedTuple):
    kinds: list[tuple[str, list[Any], Callable[[Any], object] | None]]  # in a wait set's order
    waitables: list[Any]
    clocks: list[Any]


class LeanExecutor(Executor):  # type: ignore[misc]
    """Every callback runs through `guarded`. A coroutine that waits blocks no callback group."""

    def __init__(self, node: Node, guarded: Callable[[Callable[[], object]], object]) -> None:
        super().__init__(context=node.context)
        self._node = node
        self._guarded = guarded
        self._posted: deque[Callable[[], object]] = deque()
        self._suspended: list[tuple[Coroutine[Any, Any, Any], Any]] = []
        self._guard = node.create_guard_condition(None)
        self._sizes: list[int] = []
        self._changed = True
        self.add_node(node)

    def wake(self) -> None:
        """The node calls it for each entity that it makes or destroys."""
        self._changed = True
        self._trigger()

    def _trigger(self) -> None:
        with contextlib.suppress(InvalidHandle):  # rclpy wakes it once more as it shuts down
            self._guard.trigger()

    def create_task(self, callback: Callable[..., object], *args: Any) -> None:
        """From any thread: run a function or coroutine, after those that were given before."""
        self._posted.append(partial(callback, *args))
        self._trigger()

    def spin_once(self) -> None:
        """Wait until anything is ready, and run all that is."""
        for action in self._wait():
            self._guarded(partial(self._start, action))
        for _ in range(len(self._posted)):
            self._guarded(partial(self._start, self._posted.popleft()))
        waiting = self._suspended
        self._suspended = []
        for coroutine, future in waiting:
            # Some releases of rclpy yield the awaited future, and must not be resumed before it.
            if future is None or future.done() or future.cancelled():
                self._guarded(partial(self._resume, coroutine))
            else:
                self._suspended.append((coroutine, future))

    def _list(self) -> _Entities:
        node = self._node
        subscriptions = [each for each in node.subscriptions if type(each.callback) is not Polled]
        clocks = [each for each in subscriptions if each.msg_type is Clock]
        subscriptions = [each for each in subscriptions if each.msg_type is not Clock]
        clients, services = (
            [each for each in entities if each.callback_group is not UNATTENDED]
            for entities in (node.clients, node.services)
        )
        kinds: list[tuple[str, list[Any], Callable[[Any], object] | None]] = [
            ('subscription', subscriptions, self._execute_subscription),
            ('guard_condition', [self._guard], None),
            ('timer', list(node.timers), self._execute_timer),
            ('client', clients, self._execute_client),
            ('service', services, self._execute_service),
        ]
        return _Entities(kinds, list(node.waitables), clocks)

    def _wait(self) -> list[Callable[[], object]]:
        if self._changed:
            self._changed = False
            self._entities = self._list()
            self._fit_wait_set()
        (kinds, waitables, clocks) = self._entities
        wait_set = self._wait_set
        wait_set.clear_entities()
        for kind, entities, _ in kinds:
            add = getattr(wait_set, f'add_{kind}')
            for entity in entities:
                add(entity.handle)
        for waitable in waitables:
            waitable.add_to_wait_set(wait_set)
        wait_set.wait(_CLOCK_PERIOD if clocks else -1)
        actions: list[Callable[[], object]] = [
            partial(self._execute_subscription, each) for each in clocks
        ]
        for kind, entities, act in kinds:
            if act and (ready := wait_set.get_ready_entities(kind)):
                actions += [partial(act, each) for each in entities if each.handle.pointer in ready]
        waitables = [each for each in waitables if each.is_ready(wait_set)]
        return actions + [partial(each.execute, each.take_data()) for each in waitables]

    def _fit_wait_set(self) -> None:
        kinds, waitables, _ = self._entities
        sizes = [len(entities) for _, entities, _ in kinds]
        sizes.append(0)  # events, which only waitables have
        for more in (waitable.get_num_entities() for waitable in waitables):
            counts = (
                more.num_subscriptions,
                more.num_guard_conditions,
                more.num_timers,
                more.num_clients,
                more.num_services,
                more.num_events,
            )
            sizes = [size + count for size, count in zip(sizes, counts)]
        if sizes != self._sizes:
            self._sizes = sizes
            self._wait_set = rclpy_implementation.WaitSet(*sizes, self.context.handle)

    def _start(self, action: Callable[[], object]) -> None:
        with contextlib.suppress(InvalidHandle):  # an earlier callback has destroyed its entity
            if inspect.iscoroutine(outcome := action()):
                self._resume(outcome)

    def _resume(self, coroutine: Coroutine[Any, Any, Any]) -> None:
        with contextlib.suppress(StopIteration):
            self._suspended.append((coroutine, coroutine.send(None)))

    def _execute_subscription(self, subscription: Any) -> None:
        plain = subscription._callback_type is subscription.CallbackType.MessageOnly
        for _ in range(_BATCH):
            with subscription.handle:
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                return
            subscription.callback(*taken[:1] if plain else taken)

    def _execute_timer(self, timer: Any) -> None:
        with timer.handle:
            if not timer.handle.is_timer_ready():  # an earlier callback has reset it
                return
            timer.handle.call_timer()
        timer.callback()

    def _execute_client(self, client: Any) -> None:
        header, response = client.handle.take_response(client.srv_type.Response)
        if header is not None:
            with contextlib.suppress(KeyError):  # it was given up
                client.get_pending_request(header.request_id.sequence_number).set_result(response)

    async def _execute_service(self, service: Any) -> None:
        request, header = service.handle.service_take_request(service.srv_type.Request)
        if header is not None:
            response = service.callback(request, service.srv_type.Response())
            if inspect.isawaitable(response):
                response = await response
            service.send_response(response, header)
