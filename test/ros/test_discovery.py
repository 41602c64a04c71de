"""The environment that keeps discovery on this host."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.ros import discovery

RANGE = 'ROS_AUTOMATIC_DISCOVERY_RANGE'
PROFILE = 'FASTDDS_DEFAULT_PROFILES_FILE'
ASK = 'LTLPSI_SIMULATION_RANGE'
JAZZY_PROFILE = 'FASTRTPS_DEFAULT_PROFILES_FILE'


def test_discovery_stays_on_this_host_by_default(tmp_path):
    added = discovery.environment({'ROS_HOME': str(tmp_path)})
    assert added[RANGE] == 'LOCALHOST'
    assert Path(added[PROFILE]).is_relative_to(tmp_path)


@pytest.mark.parametrize('chosen', [{RANGE: 'SUBNET'}, {'ROS_DISCOVERY_SERVER': 'localhost:11811'}])
def test_a_users_choice_of_discovery_is_left_alone(chosen):
    assert discovery.environment(chosen) == {}


def test_the_profile_alone_sets_no_range(tmp_path):
    home = {'ROS_HOME': str(tmp_path)}
    assert discovery.profile(home) == {}
    assert list(discovery.profile(home | {RANGE: 'LOCALHOST'})) == [PROFILE]


def test_a_users_profile_is_left_alone():
    assert discovery.environment({PROFILE: 'mine.xml'}) == {RANGE: 'LOCALHOST'}


@pytest.mark.parametrize(
    ('domain', 'first', 'last'), [('', 7474, 7648), ('7', 9224, 9398), ('232', 65474, 65534)]
)
def test_the_profile_greets_the_processes_past_the_32nd(tmp_path, domain, first, last):
    added = discovery.environment({'ROS_HOME': str(tmp_path), 'ROS_DOMAIN_ID': domain})
    ports = [int(port.text) for port in ElementTree.parse(added[PROFILE]).iterfind('.//{*}port')]
    assert ports == list(range(first, last + 1, 2))


@pytest.mark.parametrize('domain', ['one', '-1', '233'])
def test_a_bad_domain_is_named(domain):
    with pytest.raises(InputError, match=f"ROS_DOMAIN_ID .* not '{domain}'"):
        discovery.environment({'ROS_DOMAIN_ID': domain})


def test_a_home_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / 'file').touch()
    with pytest.raises(InputError, match=f'{re.escape(str(tmp_path))}.*set ROS_HOME'):
        discovery.environment({'ROS_HOME': str(tmp_path / 'file')})


@pytest.mark.parametrize('shell', [{}, {RANGE: 'SUBNET'}])
@pytest.mark.parametrize(('release', 'name'), [('kilted', PROFILE), ('jazzy', JAZZY_PROFILE)])
def test_a_simulated_team_has_only_the_loopback_interface(tmp_path, shell, release, name):
    present = shell | {'ROS_HOME': str(tmp_path), 'ROS_DISTRO': release}
    added = discovery.simulation_environment(present)
    assert added.keys() == {RANGE, name}
    profile = ElementTree.parse(added[name])
    assert {address.text for address in profile.iterfind('.//{*}address')} == {'127.0.0.1'}
    assert profile.findtext('.//{*}useBuiltinTransports') == 'false'
    assert len(profile.findall('.//{*}port')) == 120
    assert (ASK in discovery.simulation_note(present)) == bool(shell)


@pytest.mark.parametrize(
    'setting',
    [
        {'RMW_IMPLEMENTATION': 'rmw_cyclonedds_cpp'},
        {PROFILE: 'mine.xml'},
        {'ROS_STATIC_PEERS': '192.0.2.1'},
    ],
)
def test_where_the_profile_would_not_hold_the_range_does(tmp_path, setting):
    present = setting | {RANGE: 'SUBNET', 'ROS_HOME': str(tmp_path)}
    assert discovery.simulation_environment(present)[RANGE] == 'LOCALHOST'


def test_a_profile_in_the_working_folder_would_overrule_ours(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / 'DEFAULT_FASTDDS_PROFILES.xml').touch()
    assert discovery.simulation_environment({'ROS_HOME': str(tmp_path)})[RANGE] == 'LOCALHOST'


@pytest.mark.parametrize(
    ('chosen', 'added'),
    [
        ({ASK: 'SUBNET', RANGE: 'LOCALHOST'}, {RANGE: 'SUBNET'}),
        ({ASK: 'SUBNET', RANGE: 'SUBNET'}, {RANGE: 'SUBNET'}),
        ({RANGE: 'SYSTEM_DEFAULT'}, {}),
        ({RANGE: 'SUBNET', 'ROS_DISCOVERY_SERVER': 'localhost:11811'}, {}),
    ],
)
def test_a_simulated_team_goes_further_if_asked(chosen, added):
    assert discovery.simulation_environment(chosen) == added
    assert discovery.simulation_note(chosen) == ''


def test_a_bad_range_is_named():
    with pytest.raises(InputError, match=f"{ASK}: unknown range 'subnet'; did you mean 'SUBNET'"):
        discovery.simulation_environment({ASK: 'subnet'})


def properties(path):
    found = ElementTree.parse(path).iterfind('.//{*}property')
    return {item.findtext('{*}name'): item.findtext('{*}value') for item in found}


@pytest.mark.parametrize('shell', [{}, {RANGE: 'SUBNET'}, {RANGE: 'LOCALHOST'}])
def test_a_node_does_without_type_lookup_and_keeps_its_range(tmp_path, shell):
    added = discovery.node_environment({'ROS_HOME': str(tmp_path), **shell})
    assert list(added) == [PROFILE]
    assert properties(added[PROFILE]) == {'fastdds.type_propagation': 'disabled'}


def test_a_simulated_team_does_without_type_lookup(tmp_path):
    added = discovery.simulation_environment({'ROS_HOME': str(tmp_path)})
    assert properties(added[PROFILE]) == {'fastdds.type_propagation': 'disabled'}


@pytest.mark.parametrize('name', [PROFILE, JAZZY_PROFILE])
def test_a_node_keeps_a_users_profile(tmp_path, name):
    assert discovery.node_environment({'ROS_HOME': str(tmp_path), name: 'mine.xml'}) == {}


def test_a_node_starts_without_a_profile_that_it_cannot_write(tmp_path):
    (tmp_path / 'file').touch()
    assert discovery.node_environment({'ROS_HOME': str(tmp_path / 'file')}) == {}
