"""Which processes a simulated team can see. Importing this needs no ROS."""

import contextlib
import errno
import hashlib
import os
import socket
from collections.abc import Mapping
from pathlib import Path
from tempfile import NamedTemporaryFile

from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.ros.release import ros_release

SIMULATION_RANGE = 'LTLPSI_SIMULATION_RANGE'

_RANGE = 'ROS_AUTOMATIC_DISCOVERY_RANGE'
_RANGES = ('LOCALHOST', 'SUBNET', 'SYSTEM_DEFAULT', 'OFF')
_SERVERS = ('ROS_DISCOVERY_SERVER', 'ROS2_EASY_MODE')
_FILE = 'FASTDDS_DEFAULT_PROFILES_FILE'
_JAZZY_FILE = 'FASTRTPS_DEFAULT_PROFILES_FILE'
_FILES_IN_FOLDER = ('DEFAULT_FASTDDS_PROFILES.xml', 'DEFAULT_FASTRTPS_PROFILES.xml')
_LAST_DOMAIN = 232
_LAST_PORT = 65535
_GREETED = 32  # processes of a host that Fast DDS greets by itself under LOCALHOST
_MOST_PROCESSES = 120  # that fit in the ports of one domain

# Fast DDS 3 holds back a peer's topic until it has fetched its type. When many nodes start
# together those requests flood the host, and now and then a topic stays unmatched for good. ROS
# matches by name, and needs none of it.
_NO_TYPE_LOOKUP = """<propertiesPolicy><properties><property>
      <name>fastdds.type_propagation</name><value>disabled</value>
    </property></properties></propertiesPolicy>"""
_PLAIN_PROFILE = """\
<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="ltlpsi" is_default_profile="true"><rtps>
    {properties}
  </rtps></participant>
</profiles>
"""
# The locator keeps data off shared memory, where nodes that start together on a busy host can lose
# their port ("open_and_lock_file failed") and then hear nothing.
_LOCALHOST_PROFILE = """\
<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="ltlpsi" is_default_profile="true"><rtps>
    <defaultUnicastLocatorList><locator><udpv4/></locator></defaultUnicastLocatorList>
    <builtin>
      <mutation_tries>{tries}</mutation_tries>
      <initialPeersList>{peers}</initialPeersList>
    </builtin>
    {properties}
  </rtps></participant>
</profiles>
"""
# Under LOCALHOST a node is deaf to multicast, by which one under SUBNET announces itself, and
# `ros2 topic echo` gives up before the node's next greeting. With this it listens and answers at
# once, but has sockets on the loopback interface alone. With the system's default buffers, the
# start of 30 robots takes four times the packets, and drops many. A system may give smaller ones.
_LOOPBACK_PROFILE = """\
<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors><transport_descriptor>
    <transport_id>loopback</transport_id>
    <type>UDPv4</type>
    <sendBufferSize>4194304</sendBufferSize>
    <receiveBufferSize>4194304</receiveBufferSize>
    <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
  </transport_descriptor></transport_descriptors>
  <participant profile_name="ltlpsi" is_default_profile="true"><rtps>
    <userTransports><transport_id>loopback</transport_id></userTransports>
    <useBuiltinTransports>false</useBuiltinTransports>
    <builtin>
      <mutation_tries>{tries}</mutation_tries>
      <initialPeersList>{peers}</initialPeersList>
    </builtin>
    {properties}
  </rtps></participant>
</profiles>
"""
_PEER = '<locator><udpv4><address>127.0.0.1</address><port>{}</port></udpv4></locator>'


def environment(present: Mapping[str, str] = os.environ) -> dict[str, str]:
    """The variables to add so that a command stays on this host, unless a range is set."""
    chosen = present.get(_RANGE) or present.get('ROS_DISCOVERY_SERVER')
    added = {} if chosen else {_RANGE: 'LOCALHOST'}
    return added | profile({**present, **added})


def simulation_environment(present: Mapping[str, str] = os.environ) -> dict[str, str]:
    """The variables to add so that a simulated team stays on this host, unless the user asks.

    SUBNET does not ask: ROS's set-up exports that in every shell.
    """
    if asked := present.get(SIMULATION_RANGE):
        if asked not in _RANGES:
            raise InputError(f'{SIMULATION_RANGE}: {unknown("range", asked, _RANGES)}')
        return {_RANGE: asked} | profile({**present, _RANGE: asked})
    if not _is_default(present):
        return profile(present)
    if not _takes_loopback_profile(present):
        return {_RANGE: 'LOCALHOST'} | profile({**present, _RANGE: 'LOCALHOST'})
    return {_RANGE: 'SYSTEM_DEFAULT'} | _write_profile(present, 'loopback', _LOOPBACK_PROFILE, 0)


def simulation_note(present: Mapping[str, str] = os.environ) -> str:
    """What to tell a user who may have set SUBNET on purpose."""
    overruled = present.get(_RANGE) and _is_default(present) and not present.get(SIMULATION_RANGE)
    note = f'the simulated team keeps to this host; {SIMULATION_RANGE}=SUBNET lets others see it'
    return note if overruled else ''


def profile(present: Mapping[str, str] = os.environ) -> dict[str, str]:
    """The variable to add so that a large team works under LOCALHOST, if that is the range."""
    if present.get(_RANGE) != 'LOCALHOST' or present.get(_FILE) or present.get(_JAZZY_FILE):
        return {}
    return _write_profile(present, 'fastdds', _LOCALHOST_PROFILE, _GREETED)


def node_environment(present: Mapping[str, str] = os.environ) -> dict[str, str]:
    """The variable that a node adds, however it was started. It changes no range."""
    if _has_profile(present):
        return {}
    with contextlib.suppress(InputError):  # a node can do without, as on a read-only disk
        return profile(present) or _write_profile(present, 'plain', _PLAIN_PROFILE, 0)
    return {}


def own_folder(present: Mapping[str, str] = os.environ) -> Path:
    """For what the nodes keep without being told where."""
    return Path(present.get('ROS_HOME') or '~/.ros').expanduser().absolute() / 'ltlpsi'


def claim_domain(robot: str = '') -> socket.socket:
    """Refuse to be a second team, or this robot a second time, until the claim is closed."""
    domain = _domain(os.environ)
    suffix = f'-{hashlib.sha256(robot.encode()).hexdigest()}' if robot else ''  # a name may not fit
    # Like DDS's ports, a socket without a file belongs to one network and dies with its process.
    claim = socket.socket(socket.AF_UNIX)
    try:
        claim.bind(f'\0ltlpsi-domain-{domain}{suffix}')
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            claim.close()
            who = f'robot {robot}' if robot else 'a team'
            raise InputError(
                f'{who} is already running here in '
                f'ROS_DOMAIN_ID {domain}; end it, or give this one another ROS_DOMAIN_ID'
            ) from None
    return claim


def _is_default(present: Mapping[str, str]) -> bool:
    """Whether discovery is as ROS has it when the user says nothing."""
    return (present.get(_RANGE) or 'SUBNET') == 'SUBNET' and not any(map(present.get, _SERVERS))


def _has_profile(present: Mapping[str, str]) -> bool:
    named = present.get(_FILE) or present.get(_JAZZY_FILE)
    return bool(named) or any(map(os.path.exists, _FILES_IN_FOLDER))


def _takes_loopback_profile(present: Mapping[str, str]) -> bool:
    """Only Fast DDS reads it, and it would overrule the user's settings, or they it."""
    if present.get('ROS_STATIC_PEERS') or present.get('ROS_LOCALHOST_ONLY') == '1':
        return False
    if _has_profile(present):
        return False
    return (present.get('RMW_IMPLEMENTATION') or _default_middleware()).startswith('rmw_fastrtps')


def _default_middleware() -> str:
    from rclpy.utilities import get_rmw_implementation_identifier

    return str(get_rmw_implementation_identifier())


def _domain(present: Mapping[str, str]) -> int:
    text = present.get('ROS_DOMAIN_ID') or '0'
    with contextlib.suppress(ValueError):
        if 0 <= int(text) <= _LAST_DOMAIN:
            return int(text)
    raise InputError(f"ROS_DOMAIN_ID must be a whole number from 0 to {_LAST_DOMAIN}, not '{text}'")


def _write_profile(
    present: Mapping[str, str], name: str, template: str, greeted: int
) -> dict[str, str]:
    """Give the variable that names it. It lists the ports past those `greeted`, as in RTPS."""
    folder = own_folder(present)
    domain = _domain(present)
    ports = (7410 + 250 * domain + 2 * number for number in range(greeted, _MOST_PROCESSES))
    peers = '\n'.join(_PEER.format(port) for port in ports if port < _LAST_PORT)
    text = template.format(tries=_MOST_PROCESSES, peers=peers, properties=_NO_TYPE_LOOKUP)
    path = folder / f'{name}-{domain}.xml'
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with NamedTemporaryFile('w', dir=folder, delete=False) as draft:  # another may be reading
            draft.write(text)
        os.replace(draft.name, path)
    except OSError as error:
        raise InputError(
            f'{folder}: cannot write there: {error.strerror}; set ROS_HOME to another folder'
        ) from None
    return {_JAZZY_FILE if ros_release(present) == 'jazzy' else _FILE: str(path)}
