"""Run a scenario on ROS 2 nodes, with a simulator and the dashboard."""

import argparse
import sys
from tempfile import TemporaryDirectory

from ltlpsi_ros.ros import discovery
from ltlpsi_ros.ros.bringup.checks import begin_anew, check_settings
from ltlpsi_ros.ros.bringup.processes import lasting_port, team_processes, with_state_dir
from ltlpsi_ros.ros.bringup.supervisor import Supervisor
from ltlpsi_ros.ros.parameters import PARAMETERS


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        'scenario',
        nargs='?',
        metavar='SCENARIO',
        help='a path, or the name of a bundled scenario (default: %(default)s)',
    )
    add('--events', action='store_true', help="play the scenario's events")
    add('--speedup', type=float, metavar='X', help='run X times as fast as real time')
    add('--log', metavar='F', help='write the run log to this file')
    add(
        '--exit-when-done',
        action='store_true',
        help='exit once the task and all jobs are settled, and not only at Ctrl-C',
    )
    add(
        '--port',
        type=int,
        metavar='P',
        help="the dashboard's port; 0 picks a free one (default: %(default)s)",
    )
    add('--host', metavar='H', help='the address that it listens on (default: %(default)s)')
    add('--state-dir', metavar='D', help='keep the run there, and go on with the one that it holds')
    add('--fresh', action='store_true', help='set what --state-dir holds aside, and begin anew')
    add('--gazebo', action='store_true', help='run on Gazebo, in place of the built-in simulator')
    add('--headless', action='store_true', help="leave out Gazebo's window")
    add('--world', metavar='F', help='an SDF file for Gazebo, in place of the one that is made')
    with_default = ('scenario', 'speedup', 'log', 'port', 'host', 'state_dir', 'world')
    parser.set_defaults(**{name: PARAMETERS[name].default for name in with_default})


def run(args: argparse.Namespace) -> int:
    settings = vars(args) | {'port': lasting_port(args.port)}
    variables = discovery.simulation_environment()
    with discovery.claim_domain():
        check_settings('simulation', settings)
        notes = [*begin_anew('simulation', settings), discovery.simulation_note()]
        for note in filter(None, notes):
            print(f'ltlpsi: {note}', file=sys.stderr)
        supervisor = Supervisor(variables)
        status = None
        while status is None:
            with TemporaryDirectory(prefix='ltlpsi-') as folder:
                processes = team_processes('simulation', with_state_dir(settings, folder))
                status = supervisor.run(processes)
    return status
