"""A robot's planners: one for each job that it has lately worked on, or been asked about."""

from functools import cached_property

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.robot import Edit, RobotModel
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.area import Obstacle
from ltlpsi_ros.planning.product.bidder import Bidder
from ltlpsi_ros.planning.product.planner import Planner


class Planners:
    def __init__(self, model: RobotModel) -> None:
        self._model = model
        self._recent: dict[tuple[Task, tuple[Obstacle, ...]], Planner] = {}
        self._in_use: Planner | None = None  # has to go on following each change
        self.obstacles: tuple[Obstacle, ...] = ()

    def of(self, task: Task, job: str) -> Planner:
        return self._get(task, tuple(each for each in self.obstacles if each.job in (None, job)))

    def use(self, task: Task, job: str) -> Planner:
        self._in_use = self.of(task, job)
        return self._in_use

    def unhindered(self, task: Task) -> Planner:
        """One that knows of no obstacles."""
        return self._get(task, ())

    @cached_property
    def bidder(self) -> Bidder:
        return Bidder(self._model)

    def store(self, edit: Edit) -> None:
        for planner in self._recent.values():
            planner.store(edit)
        vars(self).pop('bidder', None)

    def _get(self, task: Task, obstacles: tuple[Obstacle, ...]) -> Planner:
        recent = self._recent
        planner = recent.pop((task, obstacles), None) or Planner(self._model, task, obstacles)
        if len(recent) >= budgets.CACHED_PLANNERS:
            del recent[next(key for key, each in recent.items() if each is not self._in_use)]
        recent[task, obstacles] = planner
        return planner
