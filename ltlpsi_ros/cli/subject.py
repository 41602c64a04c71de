"""What `plan` and `whatif` look at: a scenario's task, or one of its jobs."""

import argparse
import sys

from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.scenario.loader import load_scenario


def add_subject(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('scenario', help='a scenario file, or the name of a bundled one')
    parser.add_argument(
        '--job',
        metavar='NAME',
        help='take this job of the scenario, as if it had the team to itself (default: the task, '
        'or without one the first job)',
    )


def load_subject(args: argparse.Namespace) -> Scenario:
    """The scenario, with the chosen job as its task."""
    scenario = load_scenario(args.scenario)
    jobs = {scripted.job.name: scripted.job for scripted in scenario.jobs}
    if args.job is not None:
        if args.job not in jobs:
            raise InputError(unknown('job', args.job, jobs))
        return scenario.with_task(jobs[args.job].task)
    if not scenario.only_jobs:
        if jobs:
            _note('this is about the task alone; --job NAME takes a job instead')
        return scenario
    if not jobs:
        raise InputError(
            f'{scenario.name} has no task and no jobs yet; write one under `jobs`, or start the '
            'team with `ltlpsi up` and give it one with `ltlpsi submit`'
        )
    first = scenario.jobs[0].job
    _note(
        f'{scenario.name} has no task, so this is about its first job, {first.name}, with the '
        'team to itself; --job NAME takes another'
    )
    return scenario.with_task(first.task)


def _note(text: str) -> None:
    print(f'note: {text}', file=sys.stderr)
