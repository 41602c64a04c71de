"""A job as it is stored. The keys are spelled out, so that no change to a class changes them."""

from typing import Any

from ltlpsi_ros.model.job import Distinct, Job


def job_to_facts(job: Job) -> dict[str, Any]:
    return {
        'name': job.name,
        'formula': job.formula,
        'min_robots': dict(job.min_robots),
        'distinct': [sorted(group.bindings) for group in job.distinct],
        'team': job.team,
        'no_handover': sorted(job.no_handover),
        'priority': job.priority,
        'template': job.template_name,
        'values': dict(job.values),
    }


def job_from_facts(data: Any) -> Job:
    return Job(
        name=data['name'],
        formula=data['formula'],
        min_robots=data['min_robots'],
        distinct=tuple(Distinct(frozenset(group)) for group in data['distinct']),
        team=data['team'],
        no_handover=frozenset(data['no_handover']),
        priority=data['priority'],
        template_name=data['template'],
        values=data['values'],
    )
