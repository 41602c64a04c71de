"""Runs of a sketch with jobs, and what their logs say of each job."""

from ltlpsi_ros import load_scenario, simulate
from ltlpsi_ros.model.job import script
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.scenario.canonical import to_data
from support import SCENARIOS
from support.inspection import inspect
from support.sketches import lines, sketch
from support.stepped_run import SteppedRun


def job(name, formula, at=0, **keys):
    return {'name': name, 'formula': formula, 'at': at, **keys}


def run(jobs, formula=None, until=None, **site):
    return play(sketch(formula, jobs=jobs, **site), until=until)


def history(log, name):
    """Its states, each once for as long as it lasts."""
    states = [line['state'] for line in lines(log, 'job') if line['job'] == name]
    return [state for i, state in enumerate(states) if states[i - 1 : i] != [state]]


def first(log, name, state):
    return next(x for x in lines(log, 'job') if (x['job'], x['state']) == (name, state))


def last(log, name):
    return [line for line in lines(log, 'job') if line['job'] == name][-1]


def starts(log):
    return list(dict.fromkeys(x['job'] for x in lines(log, 'job') if x['state'] == 'running'))


def stepped(jobs, **site):
    team = SteppedRun(sketch(None, jobs=jobs, **site))
    for cue in script(team.scenario.jobs):
        team.clock.at(cue.at, lambda cue=cue: team.cue(cue))
    return team


def allocators_effects(team):
    """A list that grows as the run goes on."""
    effects = []
    pass_on = team._from_allocator

    def record(some):
        effects.extend(some)
        pass_on(some)

    team._from_allocator = record
    return effects


def work(name, **keys):
    """A scenario of scenarios/work as data, with other values for some of its keys."""
    return to_data(load_scenario(SCENARIOS / 'work' / f'{name}.yaml')) | keys


def play(source, **settings):
    scenario = source if isinstance(source, Scenario) else load_scenario(source)
    result = simulate(scenario, **settings)
    inspect(scenario, result.log)
    return result


def steps(log, robot):
    """Each state that it enters, as `capability state`."""
    moved = (line['states'].get(robot, {}) for line in lines(log, 'step')[1:] if 'states' in line)
    return [f'{name} {state}' for states in moved for name, state in states.items()]


def completed(log, robot, action):
    """The places in which it has done an action to its end."""
    here = lines(log, 'step')[0]['states'][robot]['motion']
    places = []
    for step in steps(log, robot):
        if step.startswith('motion '):
            here = step.removeprefix('motion ')
        elif step == f'{action} done':
            places.append(here)
    return places
