"""Jobs from outside: the `jobs` section of a scenario, and single submissions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ltlpsi_ros.logic.parser import FormulaError, parse
from ltlpsi_ros.model.job import Job, ScriptedJob
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.scenario.schema import JOB, TASK_KEYS
from ltlpsi_ros.scenario.shapes import DataError, under
from ltlpsi_ros.scenario.task import check_propositions, read_job_task
from ltlpsi_ros.scenario.templates import TemplateError, fill_template

__all__ = ['TemplateError', 'read_job', 'read_jobs']

_WORK_KEYS = (*TASK_KEYS, 'template', 'values')


def read_job(data: Mapping[str, Any], scenario: Scenario) -> Job:
    """One submission, checked as a job in the scenario's file is, but not translated.

    Raises FormulaError for a bad formula or an unknown place, TemplateError for an unknown
    template or wrong values, and another InputError for anything else.
    """
    try:
        read = JOB.read(data)
    except DataError as error:
        if error.keys[:1] in (('template',), ('values',)):
            raise TemplateError(error.problem, *error.keys) from None
        raise
    return _job(read, scenario)


def read_jobs(data: Sequence[Mapping[str, Any]], scenario: Scenario) -> tuple[ScriptedJob, ...]:
    """Entries of the shape `JOBS`, as jobs beside those that `scenario` already has."""
    jobs = []
    taken = {scripted.job.name for scripted in scenario.jobs}
    alike: dict[str, Job] = {}  # A flow of orders asks for the same work again and again.
    for i, entry in enumerate(data):
        name = entry['name']
        at = entry.get('at', 0.0)
        cancel_at = entry.get('cancel_at')
        with under(i):
            if name in taken:
                raise DataError(f"the job '{name}' is given twice", 'name')
            if cancel_at is not None and cancel_at < at:
                problem = f'{cancel_at:g} is before the job is submitted, at {at:g}'
                raise DataError(problem, 'cancel_at')
            work = repr([entry.get(key) for key in _WORK_KEYS])
            try:
                if work not in alike:
                    alike[work] = _job(entry, scenario)
            except FormulaError as error:
                raise DataError(str(error), 'values' if 'values' in entry else 'formula') from None
        taken.add(name)
        job = replace(alike[work], name=name, priority=entry.get('priority', 0))
        jobs.append(ScriptedJob(job, at, cancel_at))
    return tuple(jobs)


def _job(data: Mapping[str, Any], scenario: Scenario) -> Job:
    if 'template' in data:
        if 'formula' in data:
            raise DataError('a job has a formula or a template, not both', 'template')
        formula = fill_template(data['template'], data.get('values', {}), scenario)
        keys = {**vars(scenario.templates[data['template']]), **data}
        task = read_job_task(formula, '', keys)
    elif 'formula' in data:
        if data.get('values'):
            raise TemplateError('values are for a template, but this job has a formula', 'values')
        formula = parse(data['formula'])
        task = read_job_task(formula, data['formula'], data)
        check_propositions(formula, data['formula'], scenario)
    else:
        raise DataError("'formula' is missing. A job has a formula, or a template and its values.")
    job = Job.of(data['name'], task, data.get('priority', 0))
    return replace(job, template_name=data.get('template', ''), values=data.get('values', {}))
