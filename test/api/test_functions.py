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
    function = getattr(ltlpsi_ros, name)
    runner = doctest.DocTestRunner()
    (example,) = doctest.DocTestFinder().find(function, name, globs={name: function})
    assert runner.run(example) == (0, len(example.examples)) != (0, 0)


def test_a_scenario_can_be_given_as_a_dict():
    data = yaml.safe_load((SCENARIOS / 'repair_resumes.yaml').read_text())
    assert ltlpsi_ros.simulate({**data, 'events': data['events'][:1]}).status == 'infeasible'


def test_further_jobs_run_beside_those_of_the_scenario():
    data = yaml.safe_load((SCENARIOS / 'orders.yaml').read_text())
    rounds = data['jobs'][0]
    errand = {'name': 'errand', 'at': 1, 'formula': 'F bench_c^1'}
    scenario = ltlpsi_ros.load_scenario({**data, 'jobs': [rounds], 'events': []})
    run = ltlpsi_ros.simulate(scenario, jobs=[errand])
    assert (run.status, run.jobs) == ('satisfied', {'rounds': 'cancelled', 'errand': 'done'})
    assert not any(run.assignment.values())
    with pytest.raises(ltlpsi_ros.InputError, match=r"jobs\[0\].name: the job 'rounds' is given"):
        ltlpsi_ros.simulate(scenario, jobs=[rounds])


def test_there_is_no_plan_without_a_task():
    with pytest.raises(ltlpsi_ros.InputError, match='orders has no task to plan'):
        ltlpsi_ros.plan('orders')


@pytest.mark.parametrize(
    'arguments',
    [
        {'until': '5'},
        {'events': [{'at': 1}]},
        {'scenario': 7},
        {'jobs': 'F hall_c^1'},
        {'jobs': ['F hall_c^1']},
        {'jobs': [{'name': 'errand', 'formula': 'F hal_c^1'}]},
    ],
)
def test_a_wrong_kind_of_argument_is_an_input_error(arguments):
    with pytest.raises(ltlpsi_ros.InputError):
        ltlpsi_ros.simulate(**{'scenario': 'warehouse', **arguments})


def test_the_python_interface_does_not_import_rclpy():
    program = (
        'import sys; from ltlpsi_ros import *; plan("warehouse"); simulate("warehouse"); '
        'sys.exit("rclpy" in sys.modules)'
    )
    assert subprocess.run([sys.executable, '-c', program], check=False).returncode == 0
