"""A robot's answers to the allocator's queries: its options on traces, and its bids for jobs.

Any round may ask, also one that has not paused the robot. So an answer alters nothing.
"""

import traceback
from collections.abc import Callable
from dataclasses import replace

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.job import Job
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.planning.options import Answer
from ltlpsi_ros.planning.product.bidder import no_bids
from ltlpsi_ros.planning.product.option_finder import OptionFinder
from ltlpsi_ros.protocol.effects import RobotEffect, RoundFailed
from ltlpsi_ros.protocol.messages import Answered, Query
from ltlpsi_ros.protocol.robot.commitments import Commitments
from ltlpsi_ros.protocol.robot.starts import joining_starts
from ltlpsi_ros.protocol.robot.wind_down import WindDown


class QueryHandler:
    def __init__(
        self,
        model: RobotModel,
        commitments: Commitments,
        wind_down: WindDown,
        emit: Callable[[RobotEffect], None],
        stopwatch: Callable[[], float],
    ) -> None:
        self._model = model
        self._name = model.name
        self._commitments = commitments
        self._wind_down = wind_down
        self._emit = emit
        self._stopwatch = stopwatch
        self._finders: dict[Task, tuple[object, OptionFinder]] = {}  # with what each was made of
        self._last: Answered | None = None  # in case it is asked again

    def answer(self, query: Query) -> Answered:
        last = self._last
        if last and (last.round, last.number) == (query.round, query.number):
            return last
        job = query.job or self._model.scenario.task_job
        began = self._stopwatch()
        try:
            answered = self._answer(query, job)
        except Exception:  # it has altered nothing, so one bad job need not end the robot
            self.forget_searches()
            self._emit(RoundFailed(job.name, traceback.format_exc()))
            answered = self._refusal(query, f"{self._name}'s planner has failed; see its log")
        self._last = replace(answered, compute_ms=1000 * (self._stopwatch() - began))
        return self._last

    def forget_searches(self) -> None:
        """The robot or its part has changed."""
        self._finders = {}

    def _answer(self, query: Query, job: Job) -> Answered:
        question = query.question
        if not self._commitments.plan.bindings and (objection := self._wind_down.objection()):
            return self._refusal(query, objection)
        answers: tuple[Answer, ...] = ()
        if question.traces:
            answers = self._finder(job, question.switching).answer(question)
        planners = self._commitments.planners
        bids = tuple(bid for formula in query.bid_on for bid in planners.bidder.bids(formula))
        lengths = tuple(planners.bidder.length(formula) for formula in query.bid_on)
        return Answered(self._name, query.round, query.number, answers, 0.0, bids, lengths)

    def _refusal(self, query: Query, reason: str) -> Answered:
        answers = (Answer((), obstacle=reason),) * len(query.question.traces)
        bids = tuple(bid for formula in query.bid_on for bid in no_bids(formula))
        return Answered(self._name, query.round, query.number, answers, 0.0, bids)

    def _finder(self, job: Job, switching: bool) -> OptionFinder:
        commitments = self._commitments
        plan = commitments.plan
        task = self._model.scenario.task_of(job)
        starts = commitments.starts()
        if not (plan.bindings and plan.job == job.name):
            is_due = self._wind_down.is_due()
            starts = joining_starts(commitments.planner, starts, is_due, switching)
        wanted = self._wanted_bindings(job)
        planner = commitments.planners.of(task, job.name)
        inputs = (starts, wanted, planner)
        known_inputs, finder = self._finders.pop(task, (None, None))
        if finder is None or known_inputs != inputs:
            finder = OptionFinder(planner, starts, wanted)
        if len(self._finders) >= budgets.CACHED_PLANNERS:
            del self._finders[next(iter(self._finders))]
        self._finders[task] = (inputs, finder)
        return finder

    def _wanted_bindings(self, job: Job) -> frozenset[str]:
        """Those that it has. For the first team of the scenario's job, those that it prefers."""
        plan = self._commitments.plan
        if not (job.policy.submitted or plan.decision.started(job.name)):
            return self._model.spec.prefer
        return plan.bindings if plan.job == job.name else NO_BINDINGS
