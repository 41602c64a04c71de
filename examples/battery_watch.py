"""Takes a robot out of the team while its battery is low, and brings it back once it is charged.

    python examples/battery_watch.py --ros-args -r __ns:=/pink -p low:=0.2 -p charged:=0.8

It brings back only a robot that it took out itself: one that a person took out stays out.
"""

import os
import signal
import sys
import threading
import time
from pathlib import Path

import rclpy
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import BatteryState

from ltlpsi_ros.msg import CapabilityChange, Status

REPEAT_AFTER = 2.0  # seconds


class BatteryWatch(Node):
    def __init__(self) -> None:
        super().__init__('battery_watch')
        # Two thresholds, since a battery's reading recovers as soon as the robot stands still.
        self.low = self.declare_parameter('low', 0.2).value
        self.charged = self.declare_parameter('charged', 0.8).value
        if not 0 <= self.low < self.charged <= 1:
            sys.exit(f'0 <= low < charged <= 1 must hold, not {self.low} and {self.charged}')
        # A file, since the computer may be switched off to charge the battery or to swap it.
        home = Path(os.environ.get('ROS_HOME') or '~/.ros').expanduser()
        folder = home / 'ltlpsi' / f'domain-{self.context.get_domain_id()}'
        folder.mkdir(parents=True, exist_ok=True)
        self.taken_out = folder / f'{self.get_namespace().rpartition("/")[2]}.charging'
        self.needs_charge: bool | None = None  # until the first reading
        self.sent = CapabilityChange()
        self.repeat_at = 0.0
        self.faults = self.create_publisher(CapabilityChange, 'fault', 10)
        self.create_subscription(Status, 'status', self.on_status, 1)
        # Best effort, which hears reliable publishers too.
        self.create_subscription(
            BatteryState, 'battery_state', self.on_battery, qos_profile_sensor_data
        )

    def on_battery(self, battery: BatteryState) -> None:
        level = round(battery.percentage, 4)  # as a float32, 0.7 is less than 0.7
        if not 0 <= level <= 1:  # also NaN, which means unmeasured
            self.get_logger().warning(
                f'ignoring a percentage of {level}: it must be from 0 to 1',
                throttle_duration_sec=60,
            )
        elif level < self.low:
            self.needs_charge = True
        elif level >= self.charged:
            self.needs_charge = False
        elif self.needs_charge is None:
            self.needs_charge = self.taken_out.exists()

    def on_status(self, status: Status) -> None:
        """Ask until the robot's heartbeat shows the change.

        Once is not enough: a message is lost if the robot has not yet discovered this node, and a
        robot that restarts without its stored state is in the team again.
        """
        if self.needs_charge is None:
            return
        if self.needs_charge:
            if status.present:
                self.taken_out.touch()
                self.send(CapabilityChange(leave=True))
        elif self.taken_out.exists():
            if self.sent.leave or not status.present:  # a `leave` may still be on its way
                self.send(CapabilityChange(join=True))
            else:
                self.taken_out.unlink()

    def send(self, change: CapabilityChange) -> None:
        if change != self.sent or time.monotonic() > self.repeat_at:
            self.sent = change
            self.repeat_at = time.monotonic() + REPEAT_AFTER
            self.get_logger().info('low: leaving' if change.leave else 'charged: joining')
            self.faults.publish(change)


if __name__ == '__main__':
    # rclpy's own handler could shut ROS down under a callback that is about to publish.
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    watch = BatteryWatch()
    while not stop.is_set():
        rclpy.spin_once(watch, timeout_sec=0.1)
