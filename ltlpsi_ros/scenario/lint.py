"""What is valid in a scenario, but more often a slip than meant."""

import math
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import combinations

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.job import Distinct
from ltlpsi_ros.model.map import Point, Region
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.scenario.image_lint import about_image
from ltlpsi_ros.scenario.role_lint import about_roles, kinds_of_robot

_ALIKE = 0.85  # of two binding names, by difflib's ratio
_DOOR_SLACK = 1.0  # metres


def find_warnings(scenario: Scenario) -> Iterator[str]:
    kinds = kinds_of_robot(scenario, scenario.robots, scenario.capabilities)
    yield from _about_task(scenario.task, scenario)
    yield from about_roles(scenario.task, scenario, kinds)
    for name, template in scenario.declared_templates.items():
        task = Task(template.tree, distinct=template.distinct)
        yield from (f'template {name}: {note}' for note in about_roles(task, scenario, kinds))
    yield from _about_jobs(scenario, kinds)
    yield from _about_map(scenario)


def _about_map(scenario: Scenario) -> Iterator[str]:
    site = scenario.map
    regions = site.regions
    robots = scenario.robots.values()
    yield from site.notes
    for door in site.doors:
        if door.at and min(_gap(regions[end], door.at) for end in (door.a, door.b)) > _DOOR_SLACK:
            yield f'the door between {door.a} and {door.b}, at {list(door.at)}, is near neither'
    if site.image:
        used = {spec.start for spec in robots} | {name for name in regions if regions[name].labels}
        yield from about_image(site, site.image, max(spec.radius for spec in robots), used)


def _about_task(task: Task, scenario: Scenario) -> Iterator[str]:
    for binding in task.bindings:
        if binding in scenario.robots:
            yield f"the binding '{binding}' is a role that any robot may hold, not that robot"
    for a, b in combinations((name for name in task.bindings if name.isalpha()), 2):
        if SequenceMatcher(None, a, b).ratio() >= _ALIKE:
            yield f"'{a}' and '{b}' are two different bindings"
    for name in sorted(filter(scenario.map.regions.__contains__, task.propositions)):
        yield f'`{name}` holds only on the way there; `{name}_c` is being in {name}'


def _about_jobs(scenario: Scenario, kinds: Sequence[str]) -> Iterator[str]:
    """Each slip once, however many jobs repeat it."""
    by_work: dict[tuple[str, tuple[Distinct, ...]], list[str]] = {}
    names: dict[str, list[str]] = {}
    for job in (scripted.job for scripted in scenario.jobs):
        work = job.formula, job.distinct
        if work not in by_work:
            task = job.task
            by_work[work] = [*_about_task(task, scenario), *about_roles(task, scenario, kinds)]
        for warning in by_work[work]:
            names.setdefault(warning, []).append(job.name)
    for warning, (first, *others) in names.items():
        more = f' and {len(others):,} more' if others else ''
        yield f'job {first}{more}: {warning}'


def _gap(region: Region, point: Point) -> float:
    """From a point to the box round a region, or 0 if the region has no extent."""
    corners = [region.rect[:2], region.rect[2:]] if region.rect else region.polygon
    if not corners:
        return 0.0
    xs, ys = zip(*corners)
    x, y = point
    return math.hypot(max(min(xs) - x, x - max(xs), 0), max(min(ys) - y, y - max(ys), 0))
