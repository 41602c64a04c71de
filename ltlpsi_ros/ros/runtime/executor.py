"""A single-threaded executor that does less for each message than rclpy's own.

It keeps its wait set and its lists of entities, and calls the callbacks without a task for each. It
can, because it serves one node, whose entities are destroyed on no other thread.
"""

# Not rclpy's own executors. With its public API alone, on SingleThreadedExecutor, a reallocation
# takes nearly half as long again. On the experimental EventsExecutor the robots spin and make no
# move. All that this uses of rclpy's private parts is in rclpy_internals.py.

import contextlib
import inspect
from collections import deque
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.exceptions import InvalidHandle
from rclpy.executors import Executor
from rclpy.node import Node
from rosgraph_msgs.msg import Clock

from ltlpsi_ros.ros.runtime.rclpy_internals import (
    Entities,
    WaitSet,
    take_message,
    take_request,
    take_response,
    take_turn,
    wants_info,
)

_BATCH = 20  # messages of one subscription in a row, so that a flood starves nothing
# Gazebo sends /clock with each step, up to 1,000 times a second. So it wakes nobody: a node reads
# the latest whenever it wakes, and wakes at least after so many real seconds.
_CLOCK_PERIOD = 0.05

UNATTENDED = ReentrantCallbackGroup()  # of services and clients that another thread waits for


class Polled:
    """A subscription that wakes nobody. `subscribe` makes it, from a callback."""

    def __init__(self, subscribe: Callable[[Any], Any]) -> None:
        self._subscription = subscribe(self)

    def __call__(self, message: Any) -> None:
        raise TypeError('a polled subscription needs a LeanExecutor')

    def take(self) -> Any:
        """The oldest message that is kept, or None."""
        taken = take_message(self._subscription)
        return taken[0] if taken else None


class LeanExecutor(Executor):  # type: ignore[misc]
    """Every callback runs through `guarded`. A coroutine that waits blocks no callback group."""

    def __init__(self, node: Node, guarded: Callable[[Callable[[], object]], object]) -> None:
        super().__init__(context=node.context)
        self._node = node
        self._guarded = guarded
        self._posted: deque[Callable[[], object]] = deque()
        self._suspended: list[tuple[Coroutine[Any, Any, Any], Any]] = []
        self._wake_guard = node.create_guard_condition(None)
        self._changed = True
        self.add_node(node)

    def wake(self) -> None:
        """The node calls it for each entity that it makes or destroys."""
        self._changed = True
        self._trigger()

    def _trigger(self) -> None:
        with contextlib.suppress(InvalidHandle):  # rclpy wakes it once more as it shuts down
            self._wake_guard.trigger()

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

    def _list_entities(self) -> None:
        node = self._node
        self._clocks = []
        subscriptions = []
        for subscription in node.subscriptions:
            if isinstance(subscription.callback, Polled):
                continue
            if subscription.msg_type is Clock:
                self._clocks.append(subscription)
            else:
                subscriptions.append(subscription)
        self._entities = Entities(
            subscriptions=subscriptions,
            guards=[self._wake_guard],
            timers=list(node.timers),
            clients=list(filter(_is_attended, node.clients)),
            services=list(filter(_is_attended, node.services)),
            waitables=list(node.waitables),
        )
        self._wait_set = WaitSet(self.context, self._entities)

    def _wait(self) -> list[Callable[[], object]]:
        if self._changed:
            self._changed = False
            self._list_entities()
        ready = self._wait_set.wait(self._entities, _CLOCK_PERIOD if self._clocks else None)
        actions: list[Callable[[], object]] = []
        for subscription in (*self._clocks, *ready.subscriptions):
            actions.append(partial(self._execute_subscription, subscription))
        for timer in ready.timers:
            actions.append(partial(self._execute_timer, timer))
        for client in ready.clients:
            actions.append(partial(self._execute_client, client))
        for service in ready.services:
            actions.append(partial(self._execute_service, service))
        for waitable in ready.waitables:
            actions.append(partial(waitable.execute, waitable.take_data()))
        return actions

    def _start(self, action: Callable[[], object]) -> None:
        with contextlib.suppress(InvalidHandle):  # an earlier callback has destroyed its entity
            if inspect.iscoroutine(outcome := action()):
                self._resume(outcome)

    def _resume(self, coroutine: Coroutine[Any, Any, Any]) -> None:
        with contextlib.suppress(StopIteration):
            self._suspended.append((coroutine, coroutine.send(None)))

    def _execute_subscription(self, subscription: Any) -> None:
        with_info = wants_info(subscription)
        for _ in range(_BATCH):
            taken = take_message(subscription)
            if taken is None:
                return
            message, info = taken
            if with_info:
                subscription.callback(message, info)
            else:
                subscription.callback(message)

    def _execute_timer(self, timer: Any) -> None:
        if take_turn(timer):  # or else an earlier callback has reset it
            timer.callback()

    def _execute_client(self, client: Any) -> None:
        if taken := take_response(client):
            number, response = taken
            with contextlib.suppress(KeyError):  # it was given up
                client.get_pending_request(number).set_result(response)

    async def _execute_service(self, service: Any) -> None:
        if taken := take_request(service):
            request, header = taken
            response = service.callback(request, service.srv_type.Response())
            if inspect.isawaitable(response):
                response = await response
            service.send_response(response, header)


def _is_attended(entity: Any) -> bool:
    return entity.callback_group is not UNATTENDED
