"""From its part in one decision to its part in the next: get ready, prepare, and adopt."""

from enum import Enum, auto

from ltlpsi_ros.logic.progress import TaskProgress
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.protocol.messages import Checkpoint, Decision
from ltlpsi_ros.protocol.robot.executive import Executive
from ltlpsi_ros.protocol.robot.facts import progress_so_far
from ltlpsi_ros.protocol.robot.local_plan import LocalPlan
from ltlpsi_ros.protocol.robot.starts import best_behaviour, joining_starts
from ltlpsi_ros.protocol.robot.wind_down import WindDown


class Preparation(Enum):
    IMPOSSIBLE = auto()
    SAME_BEHAVIOUR = auto()
    NEW_BEHAVIOUR = auto()


class Changeover:
    def __init__(self, model: RobotModel, executive: Executive, wind_down: WindDown) -> None:
        self._model = model
        self._executive = executive
        self._commitments = executive.commitments
        self._mover = executive.mover
        self._wind_down = wind_down
        self._carries_over = False  # its present behaviour serves the proposal too

    def get_ready(self, decision: Decision) -> bool:
        """Wind down for a job that it is to join, and switch on what that needs.

        Say whether there is nothing left to wait for before it votes.
        """
        new = self._consider(decision)
        if self._commitments.plan.bindings or not new.active or not self._may_work():
            return True
        switches = self._switches_for(new)
        self._wind_down.advance(switches)
        return not self._wind_down.is_due(switches)

    def prepare(self, decision: Decision) -> Preparation:
        """Find a behaviour for its part, and promise to follow that if the decision is taken."""
        executive = self._executive
        new = self._consider(decision)
        old = executive.plan
        self._carries_over = not executive.needs_repair and old.carries_over_to(new)
        if not new.active:
            self._stand_down(new)
        elif not (self._carries_over or self._find_behaviour(new)):
            executive.ask_for_repair()  # so that the next round asks for its options
            return Preparation.IMPOSSIBLE
        self._commitments.promise(new)
        if not self._carries_over and (executive.needs_repair or _moves_differ(old, new)):
            return Preparation.NEW_BEHAVIOUR
        return Preparation.SAME_BEHAVIOUR

    def adopt(self, decision: Decision, checkpoint: Checkpoint | None) -> None:
        """`checkpoint` is the last of its subteam so far."""
        commitments = self._commitments
        reporter = commitments.reporter
        old = commitments.plan
        proposal = commitments.proposal
        credit: tuple[TaskProgress, ...] = ()
        if proposal and proposal.round == decision.rounds[self._model.name]:
            voted = True
            new = proposal
            new.note_decision(decision)
            if self._carries_over:
                new.take_over(old)
        else:
            voted = False
            new = self._part_without_vote(decision)
        if not new.active:
            new.freeze(old.held() & reporter.truth & new.own)
        if checkpoint and not voted and old.is_kept_by(new):
            credit = self._credit_since(checkpoint)
        commitments.put_in_force(new)
        reporter.begin_plan(new.subteam.start, voted, credit)
        self._executive.begin_plan()
        new.announce()
        if not new.active:
            self._stand_down(new)
        self._wind_down.note_decision(old, new)

    def _consider(self, decision: Decision) -> LocalPlan:
        """Its part in a proposal, which takes the place of any before."""
        self._commitments.withdraw_proposal()
        self._commitments.turn_to(decision)
        return self._commitments.part_in(decision)

    def _part_without_vote(self, decision: Decision) -> LocalPlan:
        commitments = self._commitments
        has_other_atoms = commitments.turn_to(decision)
        new = commitments.part_in(decision)
        if has_other_atoms:  # it has lost its vote, and with that what has happened since
            commitments.reporter.mark_off_plan(new.own, new.subteam.start)
        return new

    def _credit_since(self, checkpoint: Checkpoint) -> tuple[TaskProgress, ...]:
        """Without it, the work that it did just before it fell silent would be done again."""
        commitments = self._commitments
        subteam = commitments.plan.subteam
        progress = progress_so_far(commitments.task, subteam, checkpoint, commitments.report())
        return tuple(dict.fromkeys([*commitments.reporter.credit, progress]))

    def _may_work(self) -> bool:
        if not self._model.present:
            return False
        return bool(self._commitments.plan.bindings) or not self._wind_down.objection()

    def _switches_for(self, new: LocalPlan) -> tuple[str, ...]:
        """Those that have to be on before it joins."""
        commitments = self._commitments
        if commitments.task.wanted_at_once.isdisjoint(self._model.switches):
            return ()
        planner = commitments.planner
        is_due = self._wind_down.is_due()
        starts = joining_starts(planner, commitments.starts(), is_due, switching=True)
        behaviour = planner.behaviour(new.projection(entering=True), starts)
        return behaviour.switches if behaviour else ()

    def _find_behaviour(self, new: LocalPlan) -> bool:
        """Give `new` one, and say whether the robot can follow it."""
        commitments = self._commitments
        projection = new.projection(entering=True)
        starts = commitments.starts()
        behaviour = best_behaviour(commitments.planner, self._mover, projection, starts)
        if behaviour is None or not self._may_work():
            return False
        if behaviour.abort:
            self._executive.abort()
        new.follow(behaviour)
        return True

    def _stand_down(self, new: LocalPlan) -> None:
        """It has no part in `new`. A move under way goes on, unless it could break the task."""
        commitments = self._commitments
        task = commitments.task
        move = self._mover.move
        own = commitments.plan.own | task.literals_for(new.holding)
        kept = ((task.guarded & own) | commitments.held()) & commitments.reporter.truth
        of_use = new.holding or not self._mover.is_acting
        if not (move and of_use and commitments.respects(move, kept)):
            self._executive.stop()


def _moves_differ(old: LocalPlan, new: LocalPlan) -> bool:
    """Where only the other groups of its subteam have changed, a robot may find the same again."""
    if not (new.moves() or old.moves()):
        return False
    is_resynthesized = new.subteam.step >= 4
    return is_resynthesized or new.bindings != old.bindings or new.moves() != old.moves_ahead()
