"""A simulated team whose nodes crash, restart and are cut off, and whose drivers fail."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ltlpsi_ros.logic.parts import find_groups
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.job import Cue, script
from ltlpsi_ros.sim.team import ALLOCATOR, SimulatedTeam
from support.sketches import lines
from support.work import WorkCount

HORIZON = 1500  # scenario seconds within which the team must have settled or be going round
LAPS = 3


@dataclass
class Ambush:
    """A mishap that waits for the worst moment: one node knows of a decision or a job, and the
    others do not yet."""

    lines_to_go: int  # of the log, about plans and jobs
    mishap: Callable[[], None]


class Chaos(SimulatedTeam):
    def __init__(self, seed, scenario, counts_work=False):
        rng = random.Random(f'chaos {seed}')
        self.rng = rng
        self.log = []
        super().__init__(
            scenario,
            self.log.append,
            seed,
            jitter=rng.choice([0, 1]),
            delay=rng.choice([0.001, 0.02, 0.1]),
            loss=rng.choice([0, 0, 0.1]),
            stopwatch=lambda: 0.0,
        )
        self.network.scatter, self.network.repeats = rng.choice([(0, 0), (0.2, 0.1)])
        self.nodes = [*self.scenario.robots, ALLOCATOR]
        self.calm_from = 0.0
        self.outages = []  # the spans of time in which some robot could not hear or be heard
        self._driver_failures = rng.choice([0, 0, 1])
        self._ambushes = []
        self.work = WorkCount()
        self._failing_actions = rng.randint(0, 3) if counts_work else 0
        self.counts_work = counts_work
        self._attended = counts_work  # somebody sees to each robot that is held

    def play(self):
        rng = self.rng
        for node in self.nodes:
            self._at(rng.choice([0, 0, 0, rng.uniform(0, 2)]), partial(self._revive, node))
        for event in self.scenario.events:
            self._at(event.at, partial(self.change, event.robot, event.change))
        cues = script(self.scenario.jobs)
        for cue in cues:
            self._at(cue.at, partial(self.cue, cue))
        moments = [scripted.at for scripted in (*self.scenario.events, *cues)]
        mishaps = [self._crash, self._crash, self._partition]
        if cues:
            mishaps.append(self._blackout)
        for _ in range(rng.randint(1, 4)):
            mishap = rng.choice(mishaps)
            if rng.random() < 0.3:
                self._ambushes.append(Ambush(rng.randint(1, 3 + 3 * len(cues)), mishap))
            else:
                near = rng.choice(moments) + rng.uniform(-0.1, 0.3) if moments else 0
                self._at(rng.choice([near, rng.uniform(0, 25)]), mishap)
        self.write(self.recorder.start('simulated', True))
        self.clock.run(self._over, HORIZON)
        self.stuck = not self._over() or bool(self._waiting() and self._has_a_plan())
        self.write(self.recorder.end(self.clock.now))

    def check(self):
        """What a kind of run has to hold besides."""

    def write(self, written):
        for line in written:
            super().write([line])
            if self._attended and line['type'] == 'held' and line['reason']:
                resume = partial(self.change, line['robot'], Change(resume=True))
                self._at(self.clock.now + self._length(), resume)
            if line['type'] in ('plan', 'job'):
                self._count_down_ambushes()

    def _count_down_ambushes(self):
        for ambush in self._ambushes:
            ambush.lines_to_go -= 1
            if ambush.lines_to_go == 0:
                self._at(self.clock.now, ambush.mishap)

    def drive(self, robot, drive):
        if self._failing_actions and drive.via == 'running' and self.rng.random() < 0.3:
            self._failing_actions -= 1
            self._fail(robot, drive)
        elif self._driver_failures and self.rng.random() < 0.1:
            self._driver_failures -= 1
            self._fail(robot, drive)
        else:
            super().drive(robot, drive)

    def cancel(self, robot, cancel):
        """Where somebody attends to the robots, an arm takes its time to stow."""
        took = self.rng.choice([0, 0.3, 4]) if self._attended else 0
        self.later(robot, took, partial(robot.returned, number=cancel.number))

    def _fail(self, robot, drive):
        """The driver says so, or never answers."""
        overdue = self.clock.now + self.timing.deadline(drive.duration)
        self.calm_from = max(self.calm_from, overdue)
        if self.rng.random() < 0.5:
            self.later(robot, drive.duration / 2, lambda t: robot.finished(t, drive.number, 'jam'))

    def _from_robot(self, robot, effects):
        self.work.note(self.clock.now, robot, effects)
        super()._from_robot(robot, effects)

    def is_held(self, job):
        plans = (robot.executive.plan for robot in self.robots.values())
        return any(plan.job == job for plan in plans)

    def _at(self, time, action):
        self.calm_from = max(self.calm_from, time)
        self.clock.at(time, action)

    def _length(self):
        return self.rng.choice([0.05, 1, 3, 6, 12, 20]) * self.rng.uniform(0.8, 1.2)

    def _crash(self):
        node = self.rng.choice([*self.nodes, ALLOCATOR])
        now = self.clock.now
        self.kill(node)
        end = now + self._length()
        for_good = node != ALLOCATOR and self.rng.random() < 0.15 and node == self.nodes[0]
        if for_good and self._can_spare_one():
            self.calm_from = max(self.calm_from, now + self.timing.muster + self.timing.silence)
        else:
            self._at(end, partial(self._revive, node))
        if node != ALLOCATOR:
            self.outages.append((now, end))

    def _can_spare_one(self):
        return len(self.scenario.robots) > 1

    def _blackout(self):
        now = self.clock.now
        for node in self.nodes:
            self.kill(node)
            end = now + self._length()
            self._at(end, partial(self._revive, node))
            self.outages.append((now, end))

    def _revive(self, node):
        if self.is_running(node):
            return
        self.start(node)
        if node == ALLOCATOR:  # whoever had no reply submits again
            stored = {status.job.name for status in self.store.load_jobs()}
            for scripted in self.scenario.jobs:
                if scripted.job.name in stored:
                    self.cue(Cue(scripted.at, scripted.job, False))

    def _partition(self):
        side = set(self.rng.sample(self.nodes, self.rng.randint(1, 2)))
        outward = {(a, b) for a in side for b in self.nodes if b not in side}
        inward = {(b, a) for a, b in outward}
        cuts = self.rng.choice([outward | inward] * 4 + [outward, inward])
        now = self.clock.now
        end = now + self._length()
        self.network.cuts |= cuts
        self.outages.append((now, end))
        self._at(end, partial(self.network.cuts.difference_update, cuts))

    def _has_a_plan(self):
        """Whether a group that holds, or a job that waits, gets going after one more search."""
        self._ambushes.clear()  # one could bring back a robot that was gone for good
        # A failure could free a robot of its patrol.
        self._driver_failures = 0
        self._failing_actions = 0
        waiting = self._waiting()
        unbegun = self._held() - self._holding()
        self.kill(ALLOCATOR)
        self.start(ALLOCATOR)
        self.clock.run(self._over, self.clock.now + HORIZON)
        if not unbegun <= self._held():
            waiting -= {entry.job.name for entry in self.scenario.jobs}  # they waited for the task
        return self._waiting() & waiting < waiting

    def _waiting(self):
        jobs = self.recorder.jobs
        return self._holding() | {name for name, job in jobs.open.items() if job.state != 'running'}

    def _holding(self):
        """Not one that waits for a change: it has had no robots, and is `distinct` from another."""
        teams = [line['assignment'] for line in lines(self.log, 'step') if 'assignment' in line]
        begun = {binding for team in teams for held in team.values() for binding in held}
        apart = self.scenario.task.distinct

        def waits_for_a_change(own):
            is_kept_apart = any(bindings & own and bindings - own for bindings in apart)
            return begun and not own & begun and is_kept_apart

        return {own for own in self._held() if not waits_for_a_change(own)}

    def _held(self):
        held = {
            b for own, plan in self.recorder.tracker.plans.items() if not plan.stages for b in own
        }
        groups = find_groups(self.scenario.task.formula) if held else ()
        return {group.bindings for group in groups if group.bindings & held}

    def _over(self):
        recorder = self.recorder
        return (
            self.clock.now > self.calm_from + 2
            and (recorder.settled or recorder.laps >= LAPS)
            and self.quiet
        )
