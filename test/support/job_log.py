"""A small scenario without a task, and lines about jobs to make logs of."""

from ltlpsi_ros.scenario.loader import scenario_from_data

DATA = {
    'version': 1,
    'map': {
        'regions': ['shelf', 'aisle', 'bench'],
        'doors': [['shelf', 'aisle'], ['aisle', 'bench']],
    },
    'capabilities': {'pick': {'kind': 'switch'}},
    'robots': {name: {'start': 'aisle', 'capabilities': ['motion']} for name in ('ant', 'bee')},
    'jobs': [],
}
SHOP = scenario_from_data(DATA)
START = {'type': 'start', 'version': 1, 'name': 'shop', 'scenario': DATA}
FORMED = {'type': 'step', 't': 0, 'states': {'ant': {'motion': 'aisle'}}, 'assignment': {}}


def job(t, name, state, **more):
    return {'type': 'job', 't': t, 'job': name, 'state': state, **more}


def queued(t, name, formula='F (shelf_c^c & F bench_c^c)', **more):
    return job(t, name, 'queued', task={'formula': formula}, **more)


def staffed(t, name, robot, loop=2):
    """With three stages. It is a patrol unless the last is the whole loop."""
    stages = [{'keep': 'true', 'reach': reach} for reach in ('shelf_c^c', 'bench_c^c', 'true')]
    plan = {'type': 'plan', 't': t, 'job': name, 'bindings': ['c'], 'stages': stages, 'loop': loop}
    return [job(t, name, 'running', assignment={robot: ['c']}), plan]


def stage(t, name, passed):
    return {'type': 'stage', 't': t, 'job': name, 'bindings': ['c'], 'passed': passed}


def violation(t, name, reason):
    return {'type': 'violation', 't': t, 'job': name, 'reason': reason}
