"""The decision in force with each subteam's progress, and how a round amends it."""

from dataclasses import replace
from typing import NamedTuple

from ltlpsi_ros.model.job import Job
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.protocol.messages import Checkpoint, Decision, JobRun, Response, Subteam


class Amendment(NamedTuple):
    """What one round decides. Rounds that are under way together share no robot and no group."""

    round: int
    robots: frozenset[str]  # that it is about
    lost: frozenset[str]  # those of them that are silent
    job: Job
    state: str  # if the job has ended, or goes back to the queue
    reason: str  # for that
    founding: bool  # all robots were asked to pause, and half of them have
    subteams: tuple[Subteam, ...] = ()
    checkpoints: tuple[Checkpoint, ...] = ()
    responses: tuple[Response, ...] = ()

    @property
    def releases(self) -> bool:
        """Whether the job gives up its robots."""
        if self.state == 'violated':
            return self.job.policy.ends_when_violated
        return bool(self.state)


class Ledger(NamedTuple):
    """A decision, and how far each of its subteams has come."""

    decision: Decision
    checkpoints: tuple[Checkpoint, ...]  # one for each subteam

    def amended(self, amendment: Amendment, epoch: int) -> 'Ledger':
        before = self.decision
        robots = amendment.robots
        subteams, checkpoints = self._untouched_by(amendment)
        subteams += [replace(subteam, epoch=epoch) for subteam in amendment.subteams]
        checkpoints += amendment.checkpoints
        runs = dict(before.runs)
        task_state = before.task_state
        if not amendment.job.policy.submitted:
            task_state = task_state or amendment.state
        elif amendment.releases:
            del runs[amendment.job.name]
        else:
            runs.setdefault(amendment.job.name, JobRun(amendment.job, amendment.round))
        unfinished = before.unfinished
        if amendment.state != 'done':
            unfinished = unfinished.union(before.subteam_index)
        newcomers = frozenset(
            robot for robot in before.newcomers if robot in before.lost or not before.rounds[robot]
        )
        others_responses = (r for r in before.responses if r.ticket.robot not in robots)
        decision = Decision(
            epoch=epoch,
            generation=amendment.round if amendment.founding else before.generation,
            subteams=tuple(subteams),
            rounds={**before.rounds, **dict.fromkeys(robots, amendment.round)},
            lost=(before.lost - robots) | amendment.lost,
            responses=(*others_responses, *amendment.responses),
            jobs=tuple(runs.values()),
            task_state=task_state,
            unfinished=unfinished.difference(*(subteam.assignment for subteam in subteams)),
            newcomers=newcomers,
            doors=before.doors if newcomers else None,
        )
        return Ledger(decision, tuple(checkpoints))

    def _untouched_by(self, amendment: Amendment) -> tuple[list[Subteam], list[Checkpoint]]:
        replanned = NO_BINDINGS.union(*(subteam.bindings for subteam in amendment.subteams))
        subteams = []
        checkpoints = []
        for subteam, checkpoint in zip(self.decision.subteams, self.checkpoints, strict=True):
            if subteam.job == amendment.job.name:
                is_replaced = amendment.subteams and subteam.bindings <= replanned
                if amendment.releases or is_replaced:
                    continue
            subteams.append(subteam)
            checkpoints.append(checkpoint)
        return subteams, checkpoints
