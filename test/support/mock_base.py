"""A base as a user's robot has it, without our simulator. It runs on the team's own node."""

import cmath
import random
import time

from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile

from ltlpsi_ros.control.kinematics import Pose, Velocity, compose, displacement, frame_between
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import pose_to_ros, pose_to_transform, velocity_from_ros

PERIOD = 0.05
_HOLD = 0.4


class MockBase:
    """No wall stops it. With a `frame` of its own, its odometry begins at zero."""

    def __init__(self, team, robot, at, heading=0.0, frame='map', stamped=False):
        self.pose = Pose(at, heading)
        self.track = [at]
        self.held = False
        self.noise = 0.0
        self.reports = 0
        self.orders = 0
        self.behind = Duration()  # its clock
        self._node = team.node
        self._robot = robot
        self._frame = frame
        own = frame != 'map'
        self._to_odom = frame_between(Pose(0j, 0.0), self.pose) if own else Pose(0j, 0.0)
        self._command = Velocity()
        self._left = 0.0
        self._stepped = time.monotonic()
        self._amcl = None
        self._tf = None
        self._fix = None  # the pose that AMCL last gave
        self._set_down = None
        self._rng = random.Random(0)
        self._odometry = topics.ODOM.publisher(self._node, robot)
        if stamped is not None:
            self.listen(stamped)
        self._node.create_timer(PERIOD, self._step)

    def listen(self, stamped):
        topics.cmd_vel(stamped).subscribe(self._node, self._on_command, self._robot)

    def localize(self, topic='amcl_pose'):
        """As AMCL does: latched, and again only once it has moved."""
        qos = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        name = f'/{self._robot}/{topic}'
        self._amcl = self._node.create_publisher(PoseWithCovarianceStamped, name, qos)

    def broadcast(self, topic):
        """Its odometry and a localizer's correction as TF. That needs tf2_msgs."""
        from tf2_msgs.msg import TFMessage

        self._tf = self._node.create_publisher(TFMessage, topic, 100)

    def set_down(self, at):
        self._set_down = at

    def _on_command(self, message):
        self._command = velocity_from_ros(message)
        self._left = _HOLD
        if self._command != Velocity():
            self.orders += 1

    def _step(self):
        before = self._stepped
        self._stepped = time.monotonic()
        seconds = min(self._stepped - before, self._left)
        self._left -= seconds
        position, heading = self.pose
        linear, angular = self._command
        if self._set_down is not None:
            self.pose = Pose(self._set_down, heading)
            self._set_down = None
        elif not self.held:
            position += linear * seconds * cmath.rect(1, heading + angular * seconds / 2)
            self.pose = Pose(position, heading + angular * seconds)
        self.track.append(self.pose.position)
        self._report()

    def _report(self):
        position, heading = compose(self._to_odom, self.pose)
        position += self._rng.uniform(-self.noise, self.noise)
        odometry = self._stamped(Odometry(child_frame_id='base_footprint'), self._frame)
        pose_to_ros(Pose(position, heading), odometry.pose.pose)
        self._odometry.publish(odometry)
        self.reports += 1
        if self._tf:
            correction = frame_between(self.pose, Pose(position, heading))
            links = [
                self._link('map', self._frame, correction),
                self._link(self._frame, odometry.child_frame_id, Pose(position, heading)),
            ]
            self._tf.publish(self._tf.msg_type(transforms=links))
        if self._amcl and (not self._fix or max(displacement(self._fix, self.pose)) > 0.25):
            self._fix = self.pose
            fix = self._stamped(PoseWithCovarianceStamped(), 'map')
            pose_to_ros(self.pose, fix.pose.pose)
            self._amcl.publish(fix)

    def _link(self, parent, child, pose):
        link = self._stamped(TransformStamped(child_frame_id=child), parent)
        pose_to_transform(pose, link.transform)
        return link

    def _stamped(self, message, frame):
        message.header.frame_id = frame
        message.header.stamp = (self._node.get_clock().now() - self.behind).to_msg()
        return message
