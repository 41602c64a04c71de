"""A robot's planners: one for each job that it has lately worked on, or been asked about."""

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
        self._bidder: Bidder | None = None
        self.obstacles: tuple[Obstacle, ...] = ()

    def avoid(self, obstacles: tuple[Obstacle, ...]) -> None:
        self.obstacles = obstacles

    def of(self, task: Task, job: str) -> Planner:
        obstacles = tuple(obstacle for obstacle in self.obstacles if obstacle.job in (None, job))
        return self._get(task, obstacles)

    def use(self, task: Task, job: str) -> Planner:
        self._in_use = self.of(task, job)
        return self._in_use

    def unhindered(self, task: Task) -> Planner:
        """One that knows of no obstacles."""
        return self._get(task, ())

    @property
    def bidder(self) -> Bidder:
        if self._bidder is None:
            self._bidder = Bidder(self._model)
        return self._bidder

    def store(self, edit: Edit) -> None:
        for planner in self._recent.values():
            planner.store(edit)
        self._bidder = None

    def _get(self, task: Task, obstacles: tuple[Obstacle, ...]) -> Planner:
        recent = self._recent
        planner = recent.pop((task, obstacles), None) or Planner(self._model, task, obstacles)
        if len(recent) >= budgets.CACHED_PLANNERS:
            oldest = next(key for key, cached in recent.items() if cached is not self._in_use)
            del recent[oldest]
        recent[task, obstacles] = planner
        return planner
