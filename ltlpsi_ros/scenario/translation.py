"""Translate all that a scenario asks for, which loading it does not, before any of it is run."""

from collections.abc import Hashable
from typing import NamedTuple

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.scenario import Scenario


class Written(NamedTuple):
    task: Task
    place: str
    name: str


def translate_all(scenario: Scenario) -> list[Written]:
    """Return one task of each shape. Raises InputError, with its place, for one too complex."""
    tasks = _tasks(scenario)
    for written in tasks:
        try:
            translate(written.task)
        except InputError as error:
            raise InputError(f'{written.place}: {error}') from None
    return tasks


def _tasks(scenario: Scenario) -> list[Written]:
    """The task, the templates and the jobs, but only the first of each shape."""
    first: dict[Hashable, Written] = {}

    def add(task: Task, place: str, name: str) -> None:
        first.setdefault(_shape(task), Written(task, place, name))

    add(scenario.task, 'task.formula', 'the task')
    for name, template in scenario.declared_templates.items():
        task = Task(template.tree, no_handover=template.no_handover)
        add(task, f'templates.{name}.formula', f'the template {name}')
    seen = set()
    for i, job in enumerate(scripted.job for scripted in scenario.jobs):
        if (work := (job.formula, job.no_handover)) not in seen:
            seen.add(work)
            add(job.task, f'jobs[{i}] ({job.name})', f'the job {job.name}')
    return list(first.values())


def _shape(task: Task) -> Hashable:
    """Tasks that differ only in their propositions' names have the same automata."""
    numbers: dict[str, int] = {}
    return task.no_handover, *(
        numbers.setdefault(part.name, len(numbers))
        if part.op == 'proposition'
        else (part.op, part.name, len(part.operands))
        for part in task.formula.walk()
    )
