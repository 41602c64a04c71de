"""The team's topics and services: each name with its type and quality of service."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock

from ltlpsi_ros import msg, srv
from ltlpsi_ros.protocol import messages
from ltlpsi_ros.protocol.allocator.queue import MOST_OPEN

JOURNAL_DEPTH = 1000  # entries that each robot keeps for a monitor that starts late
# The allocator's, which at its start tells of every open job at once.
JOB_JOURNAL_DEPTH = MOST_OPEN + 5 * JOURNAL_DEPTH
MAP_FRAMES = ('map', '')  # in which anybody takes a robot's odometry for its pose in the map
JOB_REQUESTS = QoSProfile(depth=1000)  # DDS drops what a burst has beyond that
FAULT_DEPTH = 5000  # the same for changes, of which it drops the oldest

_LONGEST_TOKEN = 100  # so that with a robot's name, an action's services fit in ROS's limit


@dataclass(frozen=True)
class Topic:
    """`{robot}` in a name stands for the robot that it belongs to. Every publisher is reliable."""

    name: str
    message_type: Any
    depth: int = 1
    latched: bool = False
    lossy: bool = False  # only the latest message matters, and a real base may send it best-effort

    def publisher(self, node: Node, robot: str = '') -> Any:
        return node.create_publisher(
            self.message_type,
            self.name.format(robot=robot),
            self._qos(self.depth),
            event_callbacks=PublisherEventCallbacks(use_default_callbacks=self._outside),
        )

    def subscribe(
        self, node: Node, callback: Callable[..., None], robot: str = '', writers: int = 1
    ) -> Any:
        """One queue serves all `writers`, so it grows with their number."""
        qos = self._qos(self.depth * writers)
        if self.lossy:
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        return node.create_subscription(
            self.message_type,
            self.name.format(robot=robot),
            callback,
            qos,
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=self._outside),
        )

    @property
    def _outside(self) -> bool:
        """Only users' publishers can get the QoS wrong, and watching for that slows each wake."""
        return self.message_type is msg.CapabilityChange

    def _qos(self, depth: int) -> QoSProfile:
        kept = DurabilityPolicy.TRANSIENT_LOCAL if self.latched else DurabilityPolicy.VOLATILE
        return QoSProfile(depth=depth, durability=kept)


FAULT = Topic('/{robot}/fault', msg.CapabilityChange, depth=FAULT_DEPTH)
TEAM_FAULT = Topic('/team/fault', msg.CapabilityChange, depth=FAULT_DEPTH)
FAULT_RELAY = Topic('/team/fault_relay', msg.RelayedChange, depth=FAULT_DEPTH)
ASSIGNMENT = Topic('/{robot}/assignment', msg.Assignment, latched=True)
TEAM_ASSIGNMENT = Topic('/team/assignment', msg.TeamAssignment, latched=True)
STATUS = Topic('/{robot}/status', msg.Status, latched=True)
TEAM_STATUS = Topic('/team/status', msg.TeamStatus, latched=True)
EVENTS = Topic('/team/events', msg.TeamEvent, depth=100, latched=True)
SYNC = Topic('/team/sync', msg.Sync, depth=4)
JOURNAL = Topic('/team/journal', msg.JournalEntry, depth=JOURNAL_DEPTH, latched=True)
JOB_JOURNAL = Topic(JOURNAL.name, msg.JournalEntry, depth=JOB_JOURNAL_DEPTH, latched=True)
JOBS = Topic('/team/jobs', msg.TeamJobs, latched=True)
VIOLATIONS = Topic('/team/violations', msg.Violations, latched=True)
BEAT = Topic('/allocator/beat', msg.Beat)
GRANT = Topic('/{robot}/grant', msg.Grant)
PACE = Topic('/simulator/pace', msg.Pace, depth=200, latched=True)
CONTACTS = Topic('/simulator/contacts', msg.Contacts, latched=True)
ODOM = Topic('/{robot}/odom', Odometry, lossy=True)
POSES = Topic('/team/poses', Odometry, depth=10, lossy=True)
CLOCK = Topic('/clock', Clock)

DRIVE = '/{robot}/{capability}/drive'  # `drive` fills it in
BUILT_IN_DRIVE = '/{robot}/drive'
NAVIGATE = '/{robot}/navigate_to_pose'
RUN_JOB = '/team/run_job'
SUBMIT_JOB = '/team/submit_job'
CANCEL_JOB = '/team/cancel_job'
LIST_JOBS = '/team/list_jobs'
SET_PACE = '/simulator/set_pace'
SET_DOOR = '/simulator/set_door'
PLAY_EVENTS = '/simulator/play_events'


def drive(robot: str, capability: str) -> str:
    """The action of an outside driver. A name in ROS is ASCII, and no part begins with a digit."""
    token = capability
    if not (token.isascii() and token.isidentifier()):
        token = 'cap_' + re.sub(r'[^\0-\x7f]', lambda found: f'u{ord(found[0]):04x}', token)
    if len(token) > _LONGEST_TOKEN:
        digest = hashlib.sha256(capability.encode()).hexdigest()[:8]
        token = token[: _LONGEST_TOKEN - len(digest)] + digest
    return DRIVE.format(robot=robot, capability=token)


def cmd_vel(stamped: bool) -> Topic:
    return Topic('/{robot}/cmd_vel', TwistStamped if stamped else Twist, lossy=True)


@dataclass(frozen=True)
class Service:
    name: str
    service_type: Any
    reply: type[messages.Reply]


ROBOT_SERVICES: dict[type[messages.Request], Service] = {
    messages.Pause: Service('/{robot}/pause', srv.Pause, messages.Paused),
    messages.Query: Service('/{robot}/options', srv.Query, messages.Answered),
    messages.Propose: Service('/{robot}/propose', srv.Propose, messages.Vote),
    messages.Commit: Service('/{robot}/commit', srv.Commit, messages.Committed),
}
