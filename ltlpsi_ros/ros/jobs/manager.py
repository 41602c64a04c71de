"""The allocator node's side of jobs: all that users and the scenario ask.

Subscribes  /team/violations, and what `JobScript` does
Serves and publishes what `JobServices`, `JobGoals` and `JobBoard` do
"""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.allocator.machine import Allocator
from ltlpsi_ros.protocol.effects import AllocatorEffect
from ltlpsi_ros.protocol.messages import Decision, JobStatus, Violation
from ltlpsi_ros.ros.jobs.board import JobBoard
from ltlpsi_ros.ros.jobs.goals import JobGoals
from ltlpsi_ros.ros.jobs.intake import Intake
from ltlpsi_ros.ros.jobs.reader import JobReader
from ltlpsi_ros.ros.jobs.script import JobScript
from ltlpsi_ros.ros.jobs.services import JobServices
from ltlpsi_ros.ros.runtime.node import Runtime
from ltlpsi_ros.ros.runtime.worker import Worker
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import from_ros
from ltlpsi_ros.storage.allocator_store import AllocatorStore, Origin

_MOST_WARMED = 200  # the caches hold no more


class JobManager:
    """`apply` carries out the allocator's effects, and has to pass them to `take` first."""

    def __init__(
        self,
        runtime: Runtime,
        scenario: Scenario,
        worker: Worker,
        allocator: Allocator,
        store: AllocatorStore,
        apply: Callable[[Sequence[AllocatorEffect]], None],
    ) -> None:
        self._runtime = runtime
        node = runtime.node
        self._worker = worker
        self._allocator = allocator
        self._store = store
        self._apply = apply
        self._accepting = False
        self._begun = False
        self._violations: list[Violation] = []  # that the allocator has yet to be given
        reader = JobReader(runtime, scenario)
        intake = Intake(runtime, worker, reader, allocator, apply)
        self._intake = intake
        self._goals = JobGoals(node, JobServices(node, intake), intake)
        self._board = JobBoard(runtime, worker, lambda: allocator.jobs)
        names = {status.job.name for status in allocator.jobs}
        self._script = None
        if scenario.jobs:
            self._script = JobScript(runtime, scenario, intake, names, self._on_origin)
        coming = itertools.chain(
            (status.job for status in allocator.jobs.open.values()),
            (entry.job for entry in scenario.jobs if entry.at and entry.job.name not in names),
        )
        reader.warm(list(itertools.islice(coming, _MOST_WARMED)))
        topics.VIOLATIONS.subscribe(node, self._on_violations)

    def take(self, effects: Sequence[AllocatorEffect]) -> None:
        """On the worker's thread."""
        statuses = [effect for effect in effects if isinstance(effect, JobStatus)]
        if statuses:
            self._board.note(statuses)
            self._runtime.post(partial(self._goals.show, statuses))
        if self._allocator.accepting and not self._accepting:
            self._accepting = True
            self._board.start()
            self._intake.resume()
            self._worker.put(self._report_violations)
        if self._script and not self._begun and any(isinstance(e, Decision) for e in effects):
            self._begun = True
            self._runtime.post(partial(self._script.begin, self._store.load_origin()))

    def _on_origin(self, origin: Origin) -> None:
        self._worker.put(lambda _: self._store.save_origin(origin))

    def _on_violations(self, message: Any) -> None:
        violations = [from_ros(violation, Violation) for violation in message.violations]

        def note(now: float) -> None:
            self._violations = violations
            self._report_violations(now)

        self._worker.put(note)

    def _report_violations(self, now: float) -> None:
        while self._accepting and self._violations:
            self._apply(self._allocator.receive(now, self._violations.pop(0)))
