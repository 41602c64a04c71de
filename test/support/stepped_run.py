"""A simulated team that a test takes through time by hand."""

from ltlpsi_ros import load_scenario
from ltlpsi_ros.sim.team import ALLOCATOR, SimulatedTeam
from support.inspection import inspect
from support.sketches import lines


class SteppedRun(SimulatedTeam):
    def __init__(self, scenario):
        self.log = []
        super().__init__(
            load_scenario(scenario) if isinstance(scenario, str) else scenario, self.log.append
        )
        self.start_all()

    def until(self, time):
        self.clock.run(lambda: False, time)

    def isolate(self, node):
        others = {*self.scenario.robots, ALLOCATOR} - {node}
        self.network.cuts = {pair for other in others for pair in ((node, other), (other, node))}

    def finish(self):
        self.clock.run(lambda: self.recorder.settled and self.quiet, self.clock.now + 150)
        self.write(self.recorder.end(self.clock.now))
        inspect(self.scenario, self.log)
        return self.log[-1]['status']

    def detected(self):
        return [
            (line['robot'], *(line.keys() & {'leave', 'join', 'close', 'remove'}))
            for line in lines(self.log, 'change')
            if line.get('detected')
        ]
