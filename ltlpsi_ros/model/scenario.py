"""A scenario as plain data: the task, the map, the robots, and the scripted events and jobs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from ltlpsi_ros.logic.formula import TRUE
from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.job import TASK, Job, ScriptedJob
from ltlpsi_ros.model.map import Map
from ltlpsi_ros.model.template import BUILT_IN, Template

MOTION = 'motion'
ALL = 'all'
NO_TASK = Task(TRUE)  # of a scenario that has only jobs


@dataclass(frozen=True)
class StateSpec:
    labels: tuple[str, ...] = ()
    duration: float | None = None  # None: the robot may wait in it


@dataclass(frozen=True)
class CapabilitySpec:
    """A declared capability. An action has a `duration`; a graph has the next three fields."""

    kind: Literal['switch', 'action', 'graph']
    duration: float | None = None
    initial: str = 'idle'
    states: Mapping[str, StateSpec] = field(default_factory=dict)
    transitions: Mapping[tuple[str, str], float | None] = field(default_factory=dict)  # to costs
    lasting: bool = False  # its state outlives moves and jobs


@dataclass(frozen=True)
class RobotSpec:
    start: str  # a region; may be empty for a robot without motion
    capabilities: tuple[str, ...]
    speed: float = 1.0
    prefer: frozenset[str] = frozenset()
    present: bool = True
    radius: float = 0.0  # metres; 0: it has no body


@dataclass(frozen=True)
class Event:
    at: float
    robot: str  # or ALL
    change: Change


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    task: Task
    map: Map
    capabilities: Mapping[str, CapabilitySpec]  # without the built-in MOTION
    robots: Mapping[str, RobotSpec]
    events: tuple[Event, ...] = ()
    jobs: tuple[ScriptedJob, ...] = ()  # in any order of time
    templates: Mapping[str, Template] = field(default_factory=lambda: BUILT_IN)

    @cached_property
    def task_job(self) -> Job:
        return Job.of(TASK, self.task)

    def task_of(self, job: Job) -> Task:
        """The scenario's own has its automata already, which can take long to make."""
        return job.task if job.policy.submitted else self.task

    @property
    def has_task(self) -> bool:
        return self.task != NO_TASK

    @property
    def only_jobs(self) -> bool:
        """Unlike `not has_task`, false for a scenario whose whole work is written as `true`."""
        return self.task is NO_TASK or (bool(self.jobs) and not self.has_task)

    @property
    def declared_templates(self) -> dict[str, Template]:
        templates = self.templates.items()
        return {name: template for name, template in templates if template != BUILT_IN.get(name)}

    def with_task(self, task: Task) -> 'Scenario':
        """The same site and team with this task alone, which nobody prefers a binding of."""
        robots = {name: replace(spec, prefer=frozenset()) for name, spec in self.robots.items()}
        return replace(self, task=task, robots=robots, jobs=())
