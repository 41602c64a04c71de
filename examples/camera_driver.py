"""A driver for a camera that takes a second to warm up.

    python examples/camera_driver.py --ros-args -r __ns:=/pink

Start that robot with `drivers:=camera`. To see a failure, add `-p broken:=true` here.
"""

import signal
import threading
import time

import rclpy
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import MultiThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ltlpsi_ros.action import Drive

WARM_UP = 1.0  # seconds


class CameraDriver(Node):
    def __init__(self):
        super().__init__('camera_driver')
        self.declare_parameter('broken', False)
        # A reentrant group, on several threads, lets a cancel in while `execute` is at work.
        ActionServer(
            self,
            Drive,
            'camera/drive',
            self.execute,
            callback_group=ReentrantCallbackGroup(),
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def execute(self, goal):
        if goal.request.target == 'idle':
            self.power(False)
            goal.succeed()
            return Drive.Result()
        if self.get_parameter('broken').value:
            goal.abort()
            return Drive.Result(error_code=Drive.Result.FAILED, error_msg='no image')
        self.power(True)
        warm = time.monotonic() + WARM_UP
        while time.monotonic() < warm:
            if goal.is_cancel_requested:
                self.power(False)  # a goal that does not succeed ends where it began
                goal.canceled()
                return Drive.Result()
            time.sleep(0.05)
        goal.succeed()
        return Drive.Result()

    def power(self, on):
        """Talk to the hardware here."""
        self.get_logger().info(f'camera {"on" if on else "off"}')


if __name__ == '__main__':
    # rclpy's own handler would shut ROS down under a goal that is still at work.
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    executor = MultiThreadedExecutor(num_threads=2)
    executor.add_node(CameraDriver())
    while not stop.is_set():
        executor.spin_once(timeout_sec=0.1)
