"""Write a scenario's Gazebo world, or the configuration of ros_gz_bridge for it."""

import argparse

from ltlpsi_ros.gazebo.bridge_config import bridge_config, bridged_topics
from ltlpsi_ros.gazebo.world import World
from ltlpsi_ros.scenario.loader import load_scenario


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = 'It goes to the standard output: ltlpsi world warehouse > warehouse.sdf'
    parser.add_argument('scenario', help='a scenario file, or the name of a bundled one')
    parser.add_argument(
        '--bridge', action='store_true', help="write ros_gz_bridge's YAML, and not the SDF"
    )


def run(args: argparse.Namespace) -> int:
    scenario = load_scenario(args.scenario)
    print(bridge_config(bridged_topics(scenario)) if args.bridge else World(scenario).sdf(), end='')
    return 0
