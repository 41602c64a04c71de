"""A release's promises, on real nodes: its ROS graph, and its state_dir."""

import shutil
from functools import partial

import pytest
from rcl_interfaces.srv import ListParameters
from rclpy.qos import DurabilityPolicy

from support import RELEASES, ROOT
from support.live import CRAWL, Team
from support.spot_version import reads_version_1


def holds(team, kind, name, *details):
    """Whether a line of graph.txt is true of this team."""
    node = team.node
    if kind == 'parameters':
        known = team.call(ListParameters, f'{name}/list_parameters').result.names
        return set(details) <= set(known)
    if kind == 'service':
        return (name, list(details)) in node.get_service_names_and_types()
    if kind == 'in':
        ends = node.get_subscriptions_info_by_topic(name)
    else:
        ends = node.get_publishers_info_by_topic(name)
    return any(
        (end.topic_type,) == details
        and (end.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL) == (kind == 'latched')
        for end in ends
    )


def test_the_topics_services_and_parameters_of_every_release_are_still_there(tmp_path):
    with Team(tmp_path) as team:
        team.ltlpsi('up', '--port', 0, '--speedup', CRAWL)
        for release in RELEASES:
            for line in (release / 'graph.txt').read_text().splitlines():
                team.wait(partial(holds, team, *line.split()), f'{line}, of {release.name}')


@pytest.mark.parametrize('release', RELEASES, ids=lambda release: release.name)
@reads_version_1
def test_the_bundled_warehouse_goes_on_from_a_stored_state(release, tmp_path):
    shutil.copytree(release / 'state', tmp_path / 'state')
    with Team(tmp_path, exit_when_done=True, speedup=8) as team:
        shutil.copyfile(release / 'killed.jsonl', team.log_path)
        team.start()
        assert team.verdict() == 'satisfied'
    assert team.path('green', 'camera')[-1] == 'active'
    assert team.lines('resume')
    assert 'active' not in team.path('pink', 'camera')
    assert team.log_path.read_bytes().startswith((release / 'killed.jsonl').read_bytes())


def test_jobs_go_on_from_a_stored_state_and_nothing_is_picked_twice(tmp_path):
    release = ROOT / 'test' / 'releases' / '464bc91'
    shutil.copytree(release / 'state', tmp_path / 'state')
    with Team(tmp_path, release / 'site.yaml', speedup=8) as team:
        team.start()
        for name in ('bolts', 'nuts', 'last'):
            team.wait(lambda name=name: team.lines('job', job=name, state='done'), name)
        assert team.jobs.get('first').state == 'done'
        team.wait(lambda: 'camera has failed' in team.jobs.get('film').reason, 'the reason')
    assert 'running' not in team.path('ant', 'pick')
    assert 'bench' in team.path('ant')
    for robot in team.robots:
        assert not {'aisle->bench', 'bench->aisle'} & set(team.path(robot))
