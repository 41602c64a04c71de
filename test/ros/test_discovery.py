"""The environment that keeps discovery on this host."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.ros import discovery

RANGE, PROFILE = 'ROS_AUTOMATIC_DISCOVERY_RANGE', 'FASTDDS_DEFAULT_PROFILES_FILE'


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
