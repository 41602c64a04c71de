"""A robot's planners: one for each job that it has lately worked on, or been asked about."""

from functools import cached_property

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.robot import Edit, RobotModel
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.product.bidder import Bidder
from ltlpsi_ros.planning.product.planner import Planner


class Planners:
    def __init__(self, model: RobotModel) -> None:
        self._model = model
        self._recent: dict[Task, Planner] = {}

    def of(self, task: Task, keep: Task | None = None) -> Planner:
        """The planner for `keep` is in use, and has to go on following each change."""
        planner = self._recent.pop(task, None) or Planner(self._model, task)
        if len(self._recent) >= budgets.CACHED_PLANNERS:
            del self._recent[next(each for each in self._recent if each != keep)]
        self._recent[task] = planner
        return planner

    @cached_property
    def bidder(self) -> Bidder:
        return Bidder(self._model)

    def store(self, edit: Edit) -> None:
        for planner in self._recent.values():
            planner.store(edit)
        vars(self).pop('bidder', None)
