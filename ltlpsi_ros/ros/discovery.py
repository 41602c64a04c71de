"""Which processes a simulated team can see. Importing this needs no ROS."""

import contextlib
import errno
import os
import socket
from collections.abc import Mapping
from pathlib import Path
from tempfile import NamedTemporaryFile

from ltlpsi_ros.errors import InputError

_RANGE = 'ROS_AUTOMATIC_DISCOVERY_RANGE'
_FILE, _JAZZY_FILE = 'FASTDDS_DEFAULT_PROFILES_FILE', 'FASTRTPS_DEFAULT_PROFILES_FILE'
_LAST_DOMAIN, _LAST_PORT = 232, 65535
_GREETED = 32  # processes of a host that Fast DDS greets by itself under LOCALHOST
_MOST_PROCESSES = 120  # that fit in the ports of one domain

# The locator keeps data off shared memory, where nodes that start together on a busy host can lose
# their port ("open_and_lock_file failed") and then hear nothing.
_PROFILE = """\
<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="ltlpsi" is_default_profile="true"><rtps>
    <defaultUnicastLocatorList><locator><udpv4/></locator></defaultUnicastLocatorList>
    <builtin>
      <mutation_tries>{tries}</mutation_tries>
      <initialPeersList>{peers}</initialPeersList>
    </builtin>
  </rtps></participant>
</profiles>
"""
_PEER = '<locator><udpv4><address>127.0.0.1</address><port>{}</port></udpv4></locator>'


def environment(present: Mapping[str, str] = os.environ) -> dict[str, str]:
    """The variables to add so that discovery stays on this host, unless the user has chosen."""
    chosen = present.get(_RANGE) or present.get('ROS_DISCOVERY_SERVER')
    added = {} if chosen else {_RANGE: 'LOCALHOST'}
    return added | profile({**present, **added})


def profile(present: Mapping[str, str] = os.environ) -> dict[str, str]:
    """The variable to add so that a large team works under LOCALHOST, if that is the range."""
    if present.get(_RANGE) != 'LOCALHOST' or present.get(_FILE) or present.get(_JAZZY_FILE):
        return {}
    name = _JAZZY_FILE if present.get('ROS_DISTRO') == 'jazzy' else _FILE
    return {name: str(_write_profile(own_folder(present), _domain(present)))}


def own_folder(present: Mapping[str, str] = os.environ) -> Path:
    """For what the nodes keep without being told where."""
    return Path(present.get('ROS_HOME') or '~/.ros').expanduser().absolute() / 'ltlpsi'


def claim_domain() -> socket.socket:
    """Refuse to be a second team, with the same topics. The claim lasts until it is closed."""
    domain = _domain(os.environ)
    # Like DDS's ports, a socket without a file belongs to one network and dies with its process.
    claim = socket.socket(socket.AF_UNIX)
    try:
        claim.bind(f'\0ltlpsi-domain-{domain}')
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            claim.close()
            raise InputError(
                f'a team is already running here in ROS_DOMAIN_ID {domain}; '
                'end it, or give this one another ROS_DOMAIN_ID'
            ) from None
    return claim


def _domain(present: Mapping[str, str]) -> int:
    text = present.get('ROS_DOMAIN_ID') or '0'
    with contextlib.suppress(ValueError):
        if 0 <= int(text) <= _LAST_DOMAIN:
            return int(text)
    raise InputError(f"ROS_DOMAIN_ID must be a whole number from 0 to {_LAST_DOMAIN}, not '{text}'")


def _write_profile(folder: Path, domain: int) -> Path:
    """List the ports of the processes that Fast DDS would not greet, by RTPS's formula."""
    ports = (7410 + 250 * domain + 2 * number for number in range(_GREETED, _MOST_PROCESSES))
    peers = '\n'.join(_PEER.format(port) for port in ports if port < _LAST_PORT)
    path = folder / f'fastdds-{domain}.xml'
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with NamedTemporaryFile('w', dir=folder, delete=False) as draft:  # another may be reading
            draft.write(_PROFILE.format(tries=_MOST_PROCESSES, peers=peers))
        os.replace(draft.name, path)
    except OSError as error:
        raise InputError(
            f'{folder}: cannot write there: {error.strerror}; set ROS_HOME to another folder'
        ) from None
    return path
