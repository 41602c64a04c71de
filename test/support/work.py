"""Counts the actions that robots complete, as they store them. It does not go by the log."""

from collections import Counter, defaultdict

from ltlpsi_ros.model.job import policy_of
from ltlpsi_ros.protocol.journal import Changed, Stepped
from support.inspection import require


class WorkCount:
    def __init__(self):
        self._done = defaultdict(list)  # by job: its run, the action and the place
        self._kept = defaultdict(Counter)  # by robot: what it has done since it got its bindings
        self._repeats = []
        self._times = defaultdict(dict)  # by robot: when it last did each of those

    def note(self, now, robot, effects):
        """After each step of a robot."""
        plan = robot.executive.plan
        has_job = policy_of(plan.job).submitted
        kept = self._kept[robot.name]
        for effect in effects:
            if isinstance(effect, Changed):
                # A result that a failure has wiped before it was of use has to be made again.
                for work in [work for work in kept if work[0] in effect.change.fail]:
                    del kept[work]
            elif isinstance(effect, Stepped) and 'done' in effect.states.values() and has_job:
                (action,) = effect.states
                work = action, robot.model.capabilities['motion'].origin
                self._done[plan.job].append((plan.decision.runs[plan.job].round, *work))
                kept[work] += 1
                self._times[robot.name][work] = now
                if kept[work] > 1:
                    self._repeats.append(
                        f'{robot.name} repeats {action} in {work[1]} for {plan.job}'
                    )
        if '1' not in plan.bindings:
            kept.clear()

    def forget(self, robot, since):
        """It has lost what it stored after that time."""
        for work, time in self._times[robot].items():
            if time >= since:
                del self._kept[robot][work]

    def check(self, needed):
        """`needed` has the actions and places of each job that is done."""
        require(not self._repeats, ', '.join(self._repeats))
        for job, work in needed.items():
            last = max((run for run, *_ in self._done[job]), default=0)
            done = {(action, place) for run, action, place in self._done[job] if run == last}
            require(done >= set(work), f'{job} is done without {set(work) - done}')
