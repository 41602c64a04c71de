"""What is said on a release of ROS that is too old."""

import os
import shutil
import subprocess

import pytest

from ltlpsi_ros.cli.main import main
from ltlpsi_ros.ros.release import check_release
from support import ROOT

SUPPORTED = 'ltlpsi_ros supports Jazzy and Kilted'


@pytest.mark.parametrize(
    'command', ['up', 'submit true', 'cancel a', 'jobs', 'fault pink --leave', 'watch']
)
def test_each_command_that_needs_ros_names_the_supported_releases(monkeypatch, capsys, command):
    monkeypatch.setenv('ROS_DISTRO', 'humble')
    monkeypatch.setenv('ROS_DOMAIN_ID', 'none')  # so that no node could start
    assert main(command.split()) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert f'Humble is too old: {SUPPORTED}' in line


def test_planning_needs_no_release(monkeypatch):
    monkeypatch.setenv('ROS_DISTRO', 'humble')
    assert main(['plan', 'warehouse']) == 0


@pytest.mark.parametrize('release', ['', 'jazzy', 'kilted', 'rolling'])
def test_later_releases_may_try(release):
    check_release({'ROS_DISTRO': release})


@pytest.mark.skipif(not shutil.which('cmake'), reason='cmake is not on PATH')
def test_the_build_says_the_same_first(tmp_path):
    command = ['cmake', '-S', ROOT, '-B', tmp_path]
    if shutil.which('ninja'):
        command.append('-GNinja')
    done = subprocess.run(
        command,
        env=os.environ | {'ROS_DISTRO': 'humble'},
        capture_output=True,
        text=True,
    )
    assert done.stderr.count('CMake Error') == 1
    assert SUPPORTED in ' '.join(done.stderr.split())
