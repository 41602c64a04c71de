"""A simulated team with real stores, whose nodes a test restarts with other scenarios."""

from ltlpsi_ros.model.job import Cue, Job
from ltlpsi_ros.monitor.recorder import Recorder
from ltlpsi_ros.protocol.messages import Status
from ltlpsi_ros.scenario.canonical import fingerprint
from ltlpsi_ros.sim.team import ALLOCATOR, SimulatedTeam
from ltlpsi_ros.storage.allocator_store import AllocatorStore
from ltlpsi_ros.storage.robot_store import RobotStore


class SiteRun(SimulatedTeam):
    """`log` begins anew when the whole team has another scenario, as the monitor's would."""

    def __init__(self, scenario, folder=None, source=None):
        self.log = []
        super().__init__(scenario, lambda line: self.log.append(line))
        self.folder = folder
        self.source = source
        self.store = AllocatorStore(folder, scenario, source)
        self.stores = {}
        self.scenarios = {}  # of the nodes that have another than the team's
        self.poses = {}
        self.start_all()
        if self.store.load_run().team or any(store.load() for store in self.stores.values()):
            self.write(self.recorder.resume(0))

    def scenario_of(self, node):
        scenario = self.scenarios.get(node, self.scenario)
        return scenario, fingerprint(scenario)

    def save(self, robot, saved):
        store = self.stores[robot.name]
        assert store.save(saved)
        assert store.load() == saved  # though it writes only what differs

    def restore(self, robot):
        if robot not in self.stores:
            self.stores[robot] = RobotStore(self.folder, robot, self.scenario, self.source)
        self.stores[robot]._written = None  # as in a new process
        return self.stores[robot].load(), self.poses.pop(robot, None)

    def _from_robot(self, robot, effects):
        super()._from_robot(robot, effects)
        for effect in effects:
            if isinstance(effect, Status) and effect.serial == 1:
                self.write(self.recorder.resync(self.clock.now, effect))

    @property
    def notes(self):
        robots = (f'{name}: {note}' for name, robot in self.robots.items() for note in robot.notes)
        return '\n'.join([*self.allocator.notes, *robots])

    def submit(self, name, formula, **keys):
        self.cue(Cue(0, Job(name, formula, **keys), False))

    def job(self, name):
        return self.allocator.jobs.get(name)

    def wait(self, condition):
        self.clock.run(condition, self.clock.now + 300)
        assert condition()

    def pass_time(self, seconds):
        self.clock.run(lambda: False, self.clock.now + seconds)

    def finish(self):
        self.wait(lambda: self.recorder.settled and self.quiet)
        return self.recorder.status

    def drop_caches(self, *robots):
        for robot in robots or self.stores:
            self.stores[robot].database.connection.execute('DELETE FROM cache')

    def stop(self):
        for node in [*self.robots, ALLOCATOR]:
            self.kill(node)

    def restart(self, scenario=None):
        self.stop()
        self.scenario = scenario or self.scenario
        self.recorder = Recorder(self.scenario)
        self.log = []
        self._unheard = {robot: [] for robot in self.scenario.robots}
        self.write(self.recorder.resume(self.clock.now))
        self.start_all()

    def close(self):
        for store in (self.store, *self.stores.values()):
            store.database.close()
