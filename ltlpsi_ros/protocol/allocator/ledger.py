"""The decision in force with each subteam's progress, and how a round amends it."""

from dataclasses import replace
from typing import NamedTuple

from ltlpsi_ros.model.job import TASK, Job
from ltlpsi_ros.protocol.messages import Checkpoint, Decision, JobRun, Response, Subteam


class Amendment(NamedTuple):
    """What one round decides. Rounds that are under way together share no robot and no group."""

    round: int
    robots: frozenset[str]  # that it is about
    lost: frozenset[str]  # those of them that are silent
    job: Job | None = None  # None for the scenario's task
    state: str = ''  # if the job has ended, or goes back to the queue
    reason: str = ''  # for that
    subteams: tuple[Subteam, ...] = ()
    checkpoints: tuple[Checkpoint, ...] = ()
    responses: tuple[Response, ...] = ()
    founding: bool = False  # all robots were asked to pause, and half of them have

    @property
    def name(self) -> str:
        return self.job.name if self.job else TASK

    @property
    def releases(self) -> bool:
        """Whether the job gives up its robots. A violated task keeps them, and carries on."""
        return bool(self.state) and (self.job is not None or self.state == 'done')


class Ledger(NamedTuple):
    decision: Decision
    checkpoints: tuple[Checkpoint, ...]  # one for each subteam

    def amended(self, amendment: Amendment, epoch: int) -> 'Ledger':
        before = self.decision
        robots = amendment.robots
        job = amendment.job
        bindings = frozenset[str]().union(*(each.bindings for each in amendment.subteams))
        pairs = [
            (subteam, checkpoint)
            for subteam, checkpoint in zip(before.subteams, self.checkpoints, strict=True)
            if subteam.job != amendment.name
            or not (amendment.releases or (amendment.subteams and subteam.bindings <= bindings))
        ]
        new = (replace(subteam, epoch=epoch) for subteam in amendment.subteams)
        pairs += zip(new, amendment.checkpoints, strict=True)
        runs = dict(before.runs)
        if job and amendment.releases:
            del runs[job.name]
        elif job:
            runs.setdefault(job.name, JobRun(job, amendment.round))
        working = {robot for subteam, _ in pairs for robot in subteam.assignment}
        unfinished = before.unfinished.union(
            before.subteam_index if amendment.state != 'done' else ()
        )
        newcomers = frozenset(
            r for r in before.newcomers if r in before.lost or not before.rounds[r]
        )
        decision = Decision(
            epoch,
            amendment.round if amendment.founding else before.generation,
            tuple(subteam for subteam, _ in pairs),
            {**before.rounds, **dict.fromkeys(robots, amendment.round)},
            before.lost - robots | amendment.lost,
            (*(r for r in before.responses if r.ticket.robot not in robots), *amendment.responses),
            tuple(runs.values()),
            before.task_state or ('' if job else amendment.state),
            unfinished - working,
            newcomers,
            before.doors if newcomers else None,
        )
        return Ledger(decision, tuple(checkpoint for _, checkpoint in pairs))
