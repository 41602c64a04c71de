"""Not Nav2, but a server of its NavigateToPose that drives a base of our simulator.

Like Nav2 it finds its own path, aborts a goal that a new one preempts, and gives up with 105 when
the base makes no progress. It prints what becomes of each goal.
"""

import argparse
import signal
from itertools import pairwise

import networkx as nx
import rclpy
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from ltlpsi_ros import load_scenario
from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.control.kinematics import Velocity, hold
from ltlpsi_ros.control.steering import ProgressWatch, head_for
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import pose_from_ros, pose_to_ros, seconds_from_ros

NO_PROGRESS = 105
TOLERANCE = 0.25


class Server:
    def __init__(self, node, options):
        self.options = options
        scenario = load_scenario(options.scenario)
        self.floor = Floor(scenario)
        self.speed = scenario.robots[options.robot].speed
        self.doors = nx.Graph((door.a, door.b) for door in scenario.map.doors)
        self.doors.remove_edges_from(options.avoid)
        self.handle = None
        self.outcome = None
        self.region = None
        self.path = None
        self.watch = None
        self.commands = topics.cmd_vel(False).publisher(node, options.robot)
        topics.ODOM.subscribe(node, self.steer, options.robot)
        ActionServer(
            node,
            NavigateToPose,
            f'/{options.robot}/navigate_to_pose',
            self.execute,
            goal_callback=self.admit,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=rclpy.callback_groups.ReentrantCallbackGroup(),
        )

    def admit(self, request):
        self.options.refuse -= 1
        fit = self.options.refuse < 0 and request.pose.header.frame_id == 'map'
        return GoalResponse.ACCEPT if fit else GoalResponse.REJECT

    async def execute(self, handle):
        self.end('preempted')
        outcome = Future()
        self.handle = handle
        self.outcome = outcome
        self.path = None
        self.region = self.locate(pose_from_ros(handle.request.pose.pose).position)
        print('accepted', self.region, flush=True)
        if self.options.errors:
            self.end('failed', self.options.errors.pop(0))
        elif self.options.lie:
            self.end('reached')
        how, code = await outcome
        {'reached': handle.succeed, 'cancelled': handle.canceled}.get(how, handle.abort)()
        return NavigateToPose.Result(error_code=code)

    def locate(self, point):
        return self.floor.locate(self.options.robot, point)

    def end(self, how, code=0):
        if self.handle:
            print(how, self.region, flush=True)
            self.handle = None
            self.outcome.set_result((how, code))
            if how != 'preempted':
                self.send(Velocity())

    def steer(self, odometry):
        if not self.handle:
            return
        pose = pose_from_ros(odometry.pose.pose)
        feedback = NavigateToPose.Feedback()
        feedback.current_pose.header.frame_id = 'map'
        pose_to_ros(pose, feedback.current_pose.pose)
        self.handle.publish_feedback(feedback)
        if self.path is None:
            regions = nx.shortest_path(self.doors, self.locate(pose.position), self.region)
            self.path = [point for way in pairwise(regions) for point in self.through(*way)]
            self.path.append(pose_from_ros(self.handle.request.pose.pose).position)
            self.watch = ProgressWatch(self.speed, 2.0)
        while len(self.path) > 1 and abs(self.path[0] - pose.position) < TOLERANCE:
            self.path.pop(0)
        offset = self.path[0] - pose.position
        if self.handle.is_cancel_requested:
            self.end('cancelled')
        elif abs(offset) < TOLERANCE:
            if self.region not in self.options.never_reach:
                self.end('reached')
        elif self.watch.is_stuck(pose, seconds_from_ros(odometry.header.stamp)):
            self.end('failed', NO_PROGRESS)
        else:
            self.send(head_for(offset, pose.heading, self.speed, 3.0, hold(self.options.speedup)))

    def through(self, a, b):
        """Squarely through a door."""
        start, door, end = self.floor.passage(a, b).line
        ahead = (end - start) / abs(end - start)
        return door - 0.7 * ahead, door + 0.7 * ahead

    def send(self, velocity):
        command = self.commands.msg_type()
        command.linear.x = velocity.linear.real
        command.angular.z = velocity.angular
        self.commands.publish(command)


if __name__ == '__main__':
    parser = argparse.ArgumentParser()
    parser.add_argument('scenario')
    parser.add_argument('robot')
    parser.add_argument('--speedup', type=float, default=1.0)
    parser.add_argument('--avoid', nargs=2, action='append', default=[], help='a door')
    parser.add_argument('--errors', nargs='*', type=int, default=[], help='of the first goals')
    parser.add_argument('--refuse', type=int, default=0, help='so many goals')
    parser.add_argument('--never-reach', nargs='*', default=[], help='regions')
    parser.add_argument('--lie', action='store_true', help='succeed without driving')
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node('bt_navigator')
    Server(node, parser.parse_args())
    rclpy.spin(node)
