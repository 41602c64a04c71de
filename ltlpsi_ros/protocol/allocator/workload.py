"""Which jobs have finished or would let their robots go, and so how soon each robot is free.

This is the one way in which a job gets another's robots:

1. A job that `would_yield` has its robots count as `available`.
2. If a waiting job wants those, the `Dispatcher` demands them.
3. `JobLifecycle.review` has just the jobs that own them yield, and each gets a round.
4. That round releases the job, if it still would yield. Its robots wind down, and are spares.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ltlpsi_ros.model.job import policy_of
from ltlpsi_ros.protocol.allocator.epoch import Epoch
from ltlpsi_ros.protocol.allocator.round_spec import Availability
from ltlpsi_ros.protocol.messages import Status


class Workload(NamedTuple):
    epoch: Epoch
    statuses: Mapping[str, Status]  # of the robots that are heard
    open_jobs: Collection[str]
    awaiting_monitor: Collection[str]  # jobs that it may yet report as violated
    violated: Collection[str]  # jobs that it has reported, and that carry on

    def has_finished(self, job: str) -> bool:
        """Whether it is through its traces and at rest. A round then finds it met."""
        if not self.epoch.is_through(job) or job in self.awaiting_monitor:
            return False
        heard = self.statuses.keys() & self.epoch.decision.team(job)
        return not any(self.statuses[robot].moving for robot in heard)

    def would_yield(self, job: str) -> bool:
        """Whether it would give up its robots for another job."""
        if not policy_of(job).ends_when_met:
            return not self._is_violated(job) and self.has_finished(job)
        return bool(self.epoch.decision.holding(job)) and not self._has_progress_to_lose(job)

    def availability(self) -> Availability:
        decision = self.epoch.decision
        present = frozenset(robot for robot, status in self.statuses.items() if status.present)
        everyone = present - decision.lost
        jobless = everyone.difference(decision.subteam_index)
        spare = frozenset(robot for robot in jobless if not self.statuses[robot].winding_down)
        available = set(spare)
        coming = set(jobless)
        for job in decision.job_names:
            if self.would_yield(job):
                available.update(self._yielded(job, everyone))
            elif self._will_end(job):
                coming.update(decision.team(job))
        return Availability(spare, frozenset(available), everyone & (available | coming), everyone)

    def _yielded(self, job: str, everyone: frozenset[str]) -> frozenset[str]:
        team = everyone.intersection(self.epoch.decision.team(job))
        if not policy_of(job).ends_when_met:  # it yields only when it is done
            return team
        # A robot that leaves an unfinished job with a load is held.
        return frozenset(robot for robot in team if not self.statuses[robot].loaded)

    def _will_end(self, job: str) -> bool:
        if policy_of(job).submitted and job not in self.open_jobs:
            return True
        return self.epoch.will_end(job) and not self._is_violated(job)

    def _is_violated(self, job: str) -> bool:
        return job in self.violated or self.epoch.decision.is_violated(job)

    def _has_progress_to_lose(self, job: str) -> bool:
        """Under a `no_handover` binding, of a robot that is still in the team."""
        decision = self.epoch.decision
        carriers = self.epoch.carriers(job)
        no_handover = decision.runs[job].job.no_handover
        for robot, bindings in decision.team(job).items():
            status = self.statuses.get(robot)
            if not (status and status.present and bindings & no_handover):
                continue
            if robot in carriers or status.loaded:
                return True
        return False
