"""A robot's model: a round differential-drive base that reports its pose in the world."""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ltlpsi_ros.gazebo import sdf
from ltlpsi_ros.gazebo.bridge_config import CMD_VEL, ODOM
from ltlpsi_ros.gazebo.sdf import Box, Cylinder, element

# In radii of the robot.
HEIGHT = 1.2
_WHEEL = 1 / 3
_TRACK = 1.24
_CASTER = 1 / 6
_CASTER_AT = 0.75

_CASTER_LIFT = 0.0005  # metres, so that the wheels always bear the weight
_MASS = 20.0
_WHEEL_MASS = 2.0
_GRIP = 2.0
_ODOMETRY_RATE = 10  # Hz; each message wakes a driver
_FASTEST_TURN = 10.0  # rad/s
_DARK = '#22262d'
_LIGHT = '#f4f6f8'


class Chassis(NamedTuple):
    robot: str
    radius: float
    speed: float
    colour: str
    mask: int  # of what it collides with


def model_name(robot: str) -> str:
    return f'{robot}-robot' if robot == 'world' else robot  # which SDF keeps for itself


def robot_model(chassis: Chassis, at: complex) -> Element:
    robot = chassis.robot
    radius = chassis.radius
    drive = {
        'left_joint': 'left_axle',
        'right_joint': 'right_axle',
        'wheel_separation': _TRACK * radius,
        'wheel_radius': _WHEEL * radius,
        'topic': CMD_VEL.format(robot=robot),
        # Its own odometry starts at zero and counts turns of the wheels, so it is of no use here.
        'odom_topic': f'/{robot}/wheel_odom',
        'odom_publish_frequency': 1,
        # An absurd command would end the physics.
        'min_linear_velocity': -2.0 * chassis.speed,
        'max_linear_velocity': 2.0 * chassis.speed,
        'min_angular_velocity': -_FASTEST_TURN,
        'max_angular_velocity': _FASTEST_TURN,
    }
    odometry = {
        'odom_topic': ODOM.format(robot=robot),
        'odom_frame': 'map',
        'robot_base_frame': f'{robot}/base_link',
        'odom_publish_frequency': _ODOMETRY_RATE,
    }
    return element(
        'model',
        {'pose': sdf.pose(at)},
        _base(chassis),
        *_wheel(chassis, 'left', 1),
        *_wheel(chassis, 'right', -1),
        sdf.system('diff-drive', 'DiffDrive', drive),
        sdf.system('odometry-publisher', 'OdometryPublisher', odometry),
        name=model_name(robot),
    )


def _base(chassis: Chassis) -> Element:
    r = chassis.radius
    mask = chassis.mask
    casters = [
        sdf.collision(f'{end}_caster', _sphere(r * _CASTER, ahead * r, _CASTER_LIFT), mask, 0)
        for end, ahead in [('front', _CASTER_AT), ('rear', -_CASTER_AT)]
    ]
    looks: list[sdf.Painted] = [
        (Cylinder(0j, r, 0.2 * r, 0.4 * r), _DARK),
        (Cylinder(0j, 0.98 * r, 0.4 * r, r), chassis.colour),
        (Cylinder(0j, 0.22 * r, r, HEIGHT * r), _DARK),
        *(
            (Box((0.8 * r, complex(0.4, side) * r), 0.14 * r, r, 1.02 * r), _LIGHT)
            for side in (-0.4, 0.4)
        ),
    ]
    return element(
        'link',
        {'inertial': _inertial(_MASS, r / 2, height=0.2 * r)},
        sdf.collision('body', Cylinder(0j, r, 0.2 * r, r).fields, mask),
        *casters,
        *sdf.visuals(looks),
        name='base_link',
    )


def _wheel(chassis: Chassis, name: str, side: int) -> list[Element]:
    radius = _WHEEL * chassis.radius
    tyre = {
        'pose': (0, 0, 0, math.pi / 2, 0, 0),
        'geometry': {'cylinder': {'radius': radius, 'length': radius / 2}},
    }
    # A sphere touches the floor in one point, so the base turns as it is told.
    contact = {'geometry': {'sphere': {'radius': radius}}}
    link = element(
        'link',
        {'pose': sdf.pose(0.5j * side * _TRACK * chassis.radius, radius)},
        {'inertial': _inertial(_WHEEL_MASS, radius)},
        sdf.collision('tread', contact, chassis.mask, _GRIP),
        sdf.visual('tyre', tyre, _DARK),
        name=f'{name}_wheel',
    )
    axle = {'parent': 'base_link', 'child': f'{name}_wheel', 'axis': {'xyz': (0, 1, 0)}}
    return [link, element('joint', axle, name=f'{name}_axle', type='revolute')]


def _sphere(radius: float, ahead: float, lift: float) -> dict[str, object]:
    return {'pose': sdf.pose(ahead, radius + lift), 'geometry': {'sphere': {'radius': radius}}}


def _inertial(mass: float, radius: float, height: float = 0.0) -> dict[str, object]:
    moments = dict.fromkeys(['ixx', 'iyy', 'izz'], max(0.4 * mass * radius**2, 1e-5))
    return {'pose': sdf.pose(0j, height), 'mass': mass, 'inertia': moments}
