"""The public Python functions."""

import doctest
import subprocess
import sys

import pytest
import yaml

import ltlpsi_ros
from support import SCENARIOS


@pytest.mark.parametrize('name', ['allocate', 'load_scenario', 'plan', 'simulate'])
def test_the_example_in_a_public_function_runs(name):
    function, runner = getattr(ltlpsi_ros, name), doctest.DocTestRunner()
    (example,) = doctest.DocTestFinder().find(function, name, globs={name: function})
    assert runner.run(example) == (0, len(example.examples)) != (0, 0)


def test_a_scenario_can_be_given_as_a_dict():
    data = yaml.safe_load((SCENARIOS / 'repair_resumes.yaml').read_text())
    assert ltlpsi_ros.simulate({**data, 'events': data['events'][:1]}).status == 'infeasible'


@pytest.mark.parametrize('arguments', [{'until': '5'}, {'events': [{'at': 1}]}, {'scenario': 7}])
def test_a_wrong_kind_of_argument_is_an_input_error(arguments):
    with pytest.raises(ltlpsi_ros.InputError):
        ltlpsi_ros.simulate(**{'scenario': 'warehouse', **arguments})


def test_the_python_interface_does_not_import_rclpy():
    program = (
        'import sys; from ltlpsi_ros import *; plan("warehouse"); simulate("warehouse"); '
        'sys.exit("rclpy" in sys.modules)'
    )
    assert subprocess.run([sys.executable, '-c', program], check=False).returncode == 0
