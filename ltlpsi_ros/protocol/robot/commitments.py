"""What a robot has promised the others, and which moves that leaves open to it."""

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.planning.area import Obstacle
from ltlpsi_ros.planning.product.planner import Start
from ltlpsi_ros.protocol.effects import SavedState
from ltlpsi_ros.protocol.messages import Decision, Report
from ltlpsi_ros.protocol.robot.local_plan import LocalPlan
from ltlpsi_ros.protocol.robot.mover import Mover
from ltlpsi_ros.protocol.robot.planners import Planners
from ltlpsi_ros.protocol.robot.reporter import Reporter
from ltlpsi_ros.protocol.robot.starts import find_starts


class Commitments:
    """Owns its part in the decision in force, and in the one that it has voted for.

    It only reads the model and the mover.
    """

    def __init__(self, model: RobotModel, mover: Mover, saved: SavedState | None) -> None:
        self._model = model
        self._mover = mover
        if saved and saved.decision:
            decision = saved.decision
        else:
            decision = Decision.first(model.scenario.robots)
        job = decision.job_of(model.name)
        self.task = decision.task_of(job, model.scenario.task)  # that its literals are of
        self.planners = Planners(model)
        self.planner = self.planners.use(self.task, job)
        self.plan = self.part_in(decision)
        self.proposal: LocalPlan | None = None  # voted for, so it may come into force at any moment
        report = saved.report if saved else self._first_report(job)
        self.reporter = Reporter(report)
        if report.job != job:
            self.reporter.turn_to(job, self.truth())
        self.plan.resume_from(report)

    def turn_to(self, decision: Decision) -> bool:
        """Take up the atoms of the job that it has in a decision. Say whether those are others.

        A robot is free between two jobs, so it never has to keep literals of both.
        """
        name = self._model.name
        job = decision.job_of(name)
        task = decision.task_of(job, self._model.scenario.task)
        if name not in decision.subteam_index or (job, task) == (self.reporter.job, self.task):
            return False
        self.task = task
        self.planner = self.planners.use(task, job)
        self.reporter.turn_to(job, self.truth())
        self.plan.release_literals()
        return True

    def promise(self, proposal: LocalPlan) -> None:
        self.proposal = proposal
        self.reporter.vote()

    def withdraw_proposal(self) -> None:
        self.proposal = None

    def put_in_force(self, plan: LocalPlan) -> None:
        self.plan = plan
        self.proposal = None

    def drop_proposed_behaviour(self) -> None:
        """The promise stands, but the robot will have to plan for it again."""
        if self.proposal:
            self.proposal.drop_behaviour()

    def avoid(self, obstacles: tuple[Obstacle, ...]) -> None:
        """Plan without these from now on."""
        self.planners.avoid(obstacles)
        self.planner = self.planners.use(self.task, self.reporter.job)
        self.drop_proposed_behaviour()

    @property
    def is_gaining_bindings(self) -> bool:
        """Whether it has voted for that."""
        return bool(self.proposal and self.proposal.bindings - self.plan.bindings)

    @property
    def is_losing_bindings(self) -> bool:
        """Likewise."""
        return bool(self.proposal and self.plan.bindings - self.proposal.bindings)

    def part_in(self, decision: Decision) -> LocalPlan:
        return LocalPlan(self.task, self._model.name, decision, self.truth())

    def truth(self, states: dict[str, str] | None = None) -> Cube:
        """Its literals now, or with some capabilities in other `states`."""
        return self.planner.truth(self._model.labels(states) & self.task.propositions)

    def held(self) -> Cube:
        """What the others count on, whether or not its proposal comes into force."""
        held = self.plan.held()
        if proposal := self.proposal:
            held |= proposal.held() | (proposal.trace.entry & proposal.own)
        return held

    def respects(self, move: Move, cube: Cube) -> bool:
        return all(cube <= self.planner.truth(labels) for labels in self._mover.way(move))

    def safe_origin(self) -> dict[str, str] | None:
        """The state that an abort leads to, unless that would break what the others count on."""
        origin = self._mover.origin()
        if origin and self.held() & self.reporter.truth <= self.truth(origin):
            return origin
        return None

    def starts(self) -> list[Start]:
        """Where a new behaviour may begin."""
        # What a leap has reached would be lost with its move.
        origin = None if self.plan.leaping else self.safe_origin()
        return find_starts(self.planner, self._mover, origin)

    def served_by(self, capability: str) -> frozenset[str]:
        """Its bindings that ask something of a capability."""
        return frozenset(
            atom.binding
            for atom in self.task.atoms
            if atom.binding in self.plan.bindings
            and capability in self.planner.providers(atom.propositions)
        )

    def report(self) -> Report:
        return self.reporter.report(self.plan, self._provisional())

    def may_change(self) -> frozenset[int]:
        """The atoms that the move under way, or its abort, may yet change."""
        mover = self._mover
        if not mover.move:
            return frozenset()
        ahead = (*mover.way(mover.move), self._model.labels(mover.origin()))
        truth = self.reporter.truth
        return frozenset(abs(n) for labels in ahead for n in truth - self.planner.truth(labels))

    def _provisional(self) -> frozenset[int]:
        """The atoms that are as they are only by a state with a duration."""
        if not self.plan.bindings or self._mover.can_wait:
            return frozenset()
        return frozenset(map(abs, self.reporter.truth - self.truth(self._model.origins)))

    def _first_report(self, job: str) -> Report:
        return Report(
            round=0,
            version=0,
            reached=0,
            passed=0,
            truth=self.truth(),
            changed=(0,) * len(self.task.atoms),
            off_plan=frozenset(),
            job=job,
        )
