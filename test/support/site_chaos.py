"""Crash runs in which the scenario is edited too, the power is cut, and disks fill.

The log is of one scenario that has the robots and regions of both versions.
"""

import copy
import random
from dataclasses import replace
from functools import partial

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.job import Cue, Job
from ltlpsi_ros.model.job_states import FINAL
from ltlpsi_ros.model.scenario import ALL
from ltlpsi_ros.protocol.journal import Adopted, Changed, Snapshot
from ltlpsi_ros.protocol.messages import JobStatus, Response, Status, Ticket
from ltlpsi_ros.scenario.loader import scenario_from_data
from ltlpsi_ros.sim.team import ALLOCATOR
from ltlpsi_ros.storage.database import SYNC_DELAY
from ltlpsi_ros.storage.robot_store import RobotStore
from ltlpsi_ros.traffic.messages import Grant
from support.chaos_team import Ambush, Chaos
from support.inspection import require
from support.job_runs import steps
from support.random_scenarios import random_actions, random_deliveries, random_jobs, random_scenario

TO_THE_SHED = Job('to_the_shed', 'F (shed_c^1 & F shed_c^2)')
TO_THE_ANNEX = Job('to_the_annex', 'F annex_c^1')
_BASES = [*[random_actions] * 5, *[random_jobs] * 2, *[random_scenario] * 2, random_deliveries]


def random_edit(seed):
    """A scenario before and after, and one with all of both. `annex` is new, and `shed` goes."""
    rng = random.Random(f'edit {seed}')
    base = rng.choice(_BASES)
    data = base(seed)
    places = data['map']['regions']
    robots = data['robots']
    model = robots[rng.choice(list(robots))]
    shed, annex = ([rng.choice(places), name] for name in ('shed', 'annex'))
    if base is random_actions:  # a ring stays whole without one door
        door = rng.choice(data['map']['doors'])['between']
        data['events'].insert(0, {'at': 0.5, 'robot': 'all', 'close': [door]})

    def version(ways, more_robots):
        edited = copy.deepcopy(data)
        edited['map']['regions'] += [name for _, name in ways]
        edited['map']['doors'] += ways
        edited['robots'] |= more_robots
        return edited

    old = {}
    if base is random_actions and rng.random() < 0.4:
        old['old'] = model | {'start': 'shed'}
    new = {}
    if rng.random() < 0.7:
        new['new'] = model | {'start': 'annex'}
    before = version([shed], old)
    after = version([annex], new)
    after['robots'][rng.choice(list(robots))]['speed'] = rng.choice([0.7, 1, 2])
    both = version([shed, annex], old | {n: spec | {'present': False} for n, spec in new.items()})
    return base is random_actions, *map(scenario_from_data, (before, after, both))


class SiteChaos(Chaos):
    def __init__(self, seed):
        counts_work, self.before, self.after, both = random_edit(seed)
        super().__init__(seed, both, counts_work)
        self.nodes = [*self.before.robots, ALLOCATOR]
        self._edited = set()  # the nodes that would now start with the edited scenario
        self._stored = {robot: [] for robot in both.robots}  # each state with its time
        self._given = {robot: [] for robot in both.robots}  # changes since the last state of those
        self._poses = {}
        self._full = set()  # the nodes whose disks are
        self._unsaved = {}
        self._places = [(-1, None)]
        self._uncached = set()
        self._inherited = None
        self.accepted = set()
        self._ended = set()
        self._runs = set()

    def play(self):
        rng = self.rng
        if self.scenario.only_jobs:
            self._at(rng.uniform(0, 8), self._send_to_the_shed)
        self._at(rng.uniform(3, 25), self._edit)
        for mishap in (self._power_cut, self._fill_disks, self._upgrade):
            if rng.random() < 0.3:
                self._ambushes.append(Ambush(rng.randint(1, 12), mishap))
            else:
                self._at(rng.uniform(0, 30), mishap)
        super().play()

    def check(self):
        stored = self._stored_jobs()
        require(stored == {s.job.name: _as_stored(s) for s in self.allocator.jobs}, 'a stale store')
        require(self.accepted <= stored.keys(), f'{self.accepted - stored.keys()} are lost')
        shed = self.allocator.jobs.get(TO_THE_SHED.name)
        if shed and shed.state not in FINAL:
            waiting = (shed.state, shed.reason) == ('queued', 'the scenario no longer has shed')
            require(waiting, f'the job for the lost region is {shed.state}: {shed.reason}')
        if not (self.counts_work and self._inherited):
            return
        for a, b in self._inherited:
            crossed = {f'motion {a}->{b}', f'motion {b}->{a}'} & set(steps(self.log, 'new'))
            require(not crossed, f'the new robot goes through a closed door: {crossed}')

    def scenario_of(self, node):
        return (self.after, 'after') if node in self._edited else (self.before, 'before')

    def start(self, node):
        if node == 'old' and node in self._edited:
            return
        if node == ALLOCATOR and node in self._edited and TO_THE_SHED.name not in self.accepted:
            self._cues = type(self._cues)(cue for cue in self._cues if cue.job != TO_THE_SHED)
        if node == 'new' and self._inherited is None:
            self._log_change(node, Change(join=True))
            self._unheard[node] = []  # it was not there to hear those
            self._inherited = self._closed_for_the_team()
        if node != ALLOCATOR:
            self._given[node] += [(self.clock.now, *unheard) for unheard in self._unheard[node]]
        super().start(node)

    def kill(self, node):
        if robot := self.robots.get(node):
            self._poses[node] = robot.model.origins['motion']
            if self._unsaved.pop(node, None):
                self._forget_since_stored(node)
        super().kill(node)

    def change(self, target, change):
        for_all = target == ALL
        for name in self.robots:
            if for_all or name == target:
                self._given[name].append((self.clock.now, change, for_all))
        super().change(target, change)

    def save(self, robot, saved):
        name = robot.name
        if name not in self._full:
            self._stored[name].append((self.clock.now, saved))
            return
        if name not in self._unsaved:
            self.later(robot, 0, partial(robot.note_store, trouble='its disk is full'))
        self._unsaved[name] = saved

    def restore(self, robot):
        """Through a real store."""
        scenario = self.scenario_of(robot)[0]
        saved = None
        if self._stored[robot]:
            store = RobotStore(None, robot, scenario)
            assert store.save(self._stored[robot][-1][1])
            if robot in self._uncached:
                self._uncached.remove(robot)
                store.database.connection.execute('DELETE FROM cache')
            saved = store.load()
            store.database.close()
        start = scenario.robots[robot].start
        pose = self._poses.get(robot, start)
        if pose not in scenario.map.regions:
            pose = start
        expected = saved.states['motion'] if saved else start
        if pose == expected:
            return saved, None
        return saved, {'motion': pose}

    def _stored_jobs(self):
        return {status.job.name: status.state for status in self.store.load_jobs()}

    def _from_robot(self, robot, effects):
        for i, effect in enumerate(effects):
            if isinstance(effect, Snapshot) and effect.robot == 'new' and not effect.history.leave:
                effects[i] = replace(effect, history=replace(effect.history, join=True))
            if isinstance(effect, Status) and effect.serial == 1 and not effect.report.round:
                self.write(self.recorder.resync(self.clock.now, effect))  # as the monitor does
            if isinstance(effect, Adopted):
                self._check_runs(effect.decision)
        super()._from_robot(robot, effects)

    def _check_runs(self, decision):
        for run in decision.jobs:
            known = (run.job.name, run.round) in self._runs
            require(known or run.job.name not in self._ended, f'{run.job.name} begins again')

    def _from_allocator(self, effects):
        """All that it tells has to be in its store by then."""
        if statuses := [effect for effect in effects if isinstance(effect, JobStatus)]:
            stored = self._stored_jobs()
            for status in statuses:
                name = status.job.name
                require(name in stored, f'{name} is accepted, but not stored')
                require(status.state not in FINAL or stored[name] == status.state, f'{name} ends')
                self.accepted.add(name)
                if status.state in FINAL:
                    self._ended.add(name)
        if epoch := self.allocator._epoch:
            runs = epoch.decision.jobs
            self._runs.update((r.job.name, r.round) for r in runs if r.job.name not in self._ended)
        if grants := [effect for effect in effects if isinstance(effect, Grant)]:
            places = self.store.load_places()
            require(places.number >= max(g.number for g in grants), 'a grant is not stored')
            self._places.append((self.clock.now, places))
        super()._from_allocator(effects)

    def _can_spare_one(self):
        """A new robot alone does not know which jobs have begun."""
        return len(self.before.robots.keys() & self.after.robots.keys()) > 1

    def _log_change(self, robot, change):
        record = partial(self.recorder.record, self.clock.now)
        self.write(record(Changed(Ticket(robot, 0), change)))
        for ticket in [ticket for ticket in self.recorder.tracker.open if ticket.robot == robot]:
            self.write(record(Response(ticket, 'stored')))

    def _closed_for_the_team(self):
        known = [self._stored[robot] for robot in self.after.robots if robot != 'new']
        if not all(states and states[-1][1].decision for states in known):
            return set()  # there has been no team yet
        return set.intersection(*(set(states[-1][1].history.close) for states in known))

    def _send_to_the_shed(self):
        if ALLOCATOR not in self._edited:
            self.cue(Cue(0, TO_THE_SHED, False))

    def _edit(self):
        """All nodes together, or one at a time in any order."""
        nodes = [*self.scenario.robots, ALLOCATOR]
        self.rng.shuffle(nodes)
        time = self.clock.now
        gap = self.rng.choice([0, 1, 8])
        for node in nodes:
            time += gap * self.rng.random()
            self._at(time, partial(self._take_edit, node))
        if self.scenario.only_jobs:
            self._at(time + 0.01, self._send_to_the_annex)

    def _send_to_the_annex(self):
        self.cue(Cue(0, TO_THE_ANNEX, False))

    def _take_edit(self, node):
        now = self.clock.now
        is_running = node in self.robots or node in ('new', ALLOCATOR)
        self._edited.add(node)
        self.kill(node)
        if node == 'old':
            self.nodes.remove(node)
            self._log_change(node, Change(leave=True))
        elif is_running:
            if node == 'new':
                self.nodes.append(node)
            end = now + self.rng.choice([0.05, 2, 4])
            self._at(end, partial(self._revive, node))
            self.outages.append((now, end))
        self.outages.append((now, now + 60))  # until the others have it too

    def _upgrade(self):
        """The next release cannot read the plan. Now and then only one robot has lost it."""
        if self.rng.random() < 0.7:
            self._uncached.update(self.scenario.robots)
            self._blackout()
        elif self.robots:
            robot = self.rng.choice(list(self.robots))
            self._uncached.add(robot)
            self.kill(robot)
            end = self.clock.now + self._length()
            self._at(end, partial(self._revive, robot))
            self.outages.append((self.clock.now, end))

    def _power_cut(self):
        """Each node may lose what it has written last, unless it has waited for the disk."""
        running = list(self.robots)
        was_deciding = bool(self.allocator)
        self._blackout()
        for robot in running:
            limit = self.clock.now - SYNC_DELAY * self.rng.random()
            self._stored[robot] = _up_to(limit, self._stored[robot])
            self._forget_since_stored(robot)
        if was_deciding and ALLOCATOR not in self._full and self._places[-1][1]:
            limit = self.clock.now - SYNC_DELAY * self.rng.random()
            self._places = _up_to(limit, self._places)
            assert self.store.save_places(self._places[-1][1])

    def _forget_since_stored(self, robot):
        """An action may be done again then, and users send their changes again."""
        time = self._stored[robot][-1][0] if self._stored[robot] else -1
        self.work.forget(robot, since=time)
        lost = [(change, for_all) for at, change, for_all in self._given[robot] if at > time]
        self._given[robot] = _up_to(time, self._given[robot])
        self._unheard[robot][:0] = lost

    def _fill_disks(self):
        nodes = self.rng.choice([[ALLOCATOR], [ALLOCATOR, *self.scenario.robots], self.nodes[:1]])
        self._full.update(nodes)
        self.store.database.connection.execute(f'PRAGMA query_only = {ALLOCATOR in self._full}')
        end = self.clock.now + self._length()
        self._at(end, self._make_room)
        self.outages.append((self.clock.now, end))
        if self.rng.random() < 0.5:
            self._at(self.rng.uniform(self.clock.now, end), self._blackout)

    def _make_room(self):
        self._full.clear()
        self.store.database.connection.execute('PRAGMA query_only = False')
        unsaved = self._unsaved
        self._unsaved = {}
        for name, saved in unsaved.items():
            robot = self.robots[name]
            self.save(robot, saved)
            self.later(robot, 0, partial(robot.note_store, trouble=''))


def _up_to(time, records):
    """Each record begins with its time."""
    return [record for record in records if record[0] <= time]


def _as_stored(status):
    return status.state if status.state in FINAL else 'queued'
