"""Runs of a sketch with jobs, and what their logs say of each job."""

from ltlpsi_ros import simulate
from ltlpsi_ros.model.job import script
from support.inspection import inspect
from support.sketches import lines, sketch
from support.stepped_run import SteppedRun


def job(name, formula, at=0, **keys):
    return {'name': name, 'formula': formula, 'at': at, **keys}


def run(jobs, formula=None, until=None, **site):
    scenario = sketch(formula, jobs=jobs, **site)
    result = simulate(scenario, until=until)
    inspect(scenario, result.log)
    return result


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
    effects, pass_on = [], team._from_allocator
    team._from_allocator = lambda some: (effects.extend(some), pass_on(some))
    return effects
