"""What every executable has in common: start, spin, stop, and diagnostics."""

import contextlib
import gc
import os
import queue
import random
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.protocol.messages import BOOT_IDS
from ltlpsi_ros.ros import discovery
from ltlpsi_ros.ros.runtime.clock import steady_timer
from ltlpsi_ros.ros.runtime.executor import LeanExecutor

_SIGNAL_PERIOD = 0.5  # a signal that the kernel gives to another thread does not wake the main one
_DIAGNOSTICS_PERIOD = 2.0
_CALLBACK_FAILED = 'Unhandled exception in done callback'  # how rclpy's warning begins

Health = tuple[str, dict[str, object]]  # what is wrong, or nothing; and figures


class Severe(str):
    """Trouble in a `Health` that is an ERROR on /diagnostics. Any other is a WARN."""


class Runtime:
    """One node in one process. Its callbacks run one at a time, on the executor's thread."""

    def __init__(self, name: str) -> None:
        self.node = Node(name)
        self.closing = contextlib.ExitStack()  # run at the end, while the node can still publish
        self.exit_status = 0
        self.failed = False  # something vital has raised, so the node is ending
        self._executor = LeanExecutor(self.node, self.guarded)
        self._stopped = False
        self._wake = queue.SimpleQueue[None]()  # an Event could deadlock in a signal handler
        self._guard_futures()

    def post(self, callback: Callable[[], object]) -> None:
        """From any thread: have the executor run this, after whatever was posted before."""
        self._executor.create_task(callback)

    def set_exit_status(self, exit_status: int) -> None:
        self.exit_status = exit_status

    def stop(self, exit_status: int = 0) -> None:
        self.exit_status = exit_status
        self._stopped = True
        self._wake.put(None)

    def guarded(self, action: Callable[[], object]) -> bool:
        """Run an action, and say whether it went well. The node outlives whatever it raises."""
        return self._attempt(action, self._carry_on)

    def vital(self, action: Callable[[], object]) -> bool:
        """Like `guarded`, for work that must not be left half done: an error ends the node.

        Its launcher then starts it again from what it has stored. Bad input is no such error.
        """
        return not self.failed and self._attempt(action, self._fail)

    def _attempt(self, action: Callable[[], object], on_error: Callable[[str], None]) -> bool:
        try:
            action()
            return True
        except InputError as error:
            self.node.get_logger().error(str(error))
        except Exception:
            on_error(traceback.format_exc())
        return False

    def _carry_on(self, trace: str) -> None:
        if rclpy.ok():  # or else it is long work that has outlasted the node
            self.node.get_logger().error(f'internal error; carrying on\n{trace}')

    def _fail(self, trace: str) -> None:
        if not self._stopped:  # or else it is long work that has outlasted the node
            self.failed = True
            self.node.get_logger().fatal(f'internal error; the node ends\n{trace}')
            self.stop()

    def diagnose(self, health: Callable[[], Health]) -> None:
        """Report on /diagnostics."""
        publisher = self.node.create_publisher(DiagnosticArray, '/diagnostics', 10)
        name = self.node.get_fully_qualified_name()

        def report() -> None:
            if not publisher.get_subscription_count():
                return
            trouble, values = health()
            level = DiagnosticStatus.ERROR if isinstance(trouble, Severe) else DiagnosticStatus.WARN
            status = DiagnosticStatus(
                level=level if trouble else DiagnosticStatus.OK,
                name=f'ltlpsi: {name}',
                hardware_id=name,
                message=trouble or 'ok',
                values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
            )
            array = DiagnosticArray(status=[status])
            array.header.stamp = self.node.get_clock().now().to_msg()
            publisher.publish(array)

        steady_timer(self.node, _DIAGNOSTICS_PERIOD, report)

    def spin(self) -> None:
        """Until `stop` or a signal, which only a thread that is not inside rclpy gets promptly."""

        def loop() -> None:
            while not self._stopped:
                self.guarded(self._executor.spin_once)

        _on_stop_signal(lambda *_: self.stop(self.exit_status))
        thread = threading.Thread(target=loop, name='executor', daemon=True)
        thread.start()
        while not self._stopped:
            with contextlib.suppress(queue.Empty):
                self._wake.get(timeout=_SIGNAL_PERIOD)
        self._executor.wake()
        thread.join()

    def _guard_futures(self) -> None:
        """A future runs its callbacks itself, and makes a Python warning of what they raise.

        That would be shown once, with no traceback, and not in the node's log. It is given while
        the exception is being handled, so this can raise that again under the guard.
        """
        show = warnings.showwarning

        def on_warning(message: Warning | str, *rest: Any, **named: Any) -> None:
            error = sys.exc_info()[1]
            if error and str(message).startswith(_CALLBACK_FAILED):
                self.guarded(partial(_raise, error))
            else:
                show(message, *rest, **named)

        warnings.filterwarnings('always', _CALLBACK_FAILED)
        warnings.showwarning = on_warning


def new_boot_id() -> int:
    """A number that tells this start of a node from the others."""
    return random.SystemRandom().randrange(1, BOOT_IDS)


def run(name: str, build: Callable[[Runtime], object]) -> NoReturn:
    """The `main` of an executable: `build` sets the node up, and may raise InputError."""
    _on_stop_signal(lambda *_: os._exit(0))  # until it spins, it has nothing to put in order
    try:
        runtime = _start(name)
        with runtime.closing:
            build(runtime)
            gc.freeze()  # or a full collection would walk all of SciPy in the middle of a round
            gc.enable()
            runtime.spin()
        status = os.EX_SOFTWARE if runtime.failed else runtime.exit_status
    except InputError as error:
        print(f'{name}: {error}', file=sys.stderr)
        status = 2
    _on_stop_signal(signal.SIG_IGN)  # Python takes its own handlers away as it exits
    rclpy.try_shutdown()
    sys.exit(status)


def _start(name: str) -> Runtime:
    os.environ.update(discovery.node_environment())
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        return Runtime(name)
    except Exception as error:  # rclpy has many classes for bad arguments, with no common base
        raise InputError(f'cannot start the node: {error}') from None


def _raise(error: BaseException) -> NoReturn:
    raise error


def _on_stop_signal(handler: Callable[..., object] | signal.Handlers) -> None:
    """It must not raise: the library that it interrupts may drop the exception, or wrap it."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)
