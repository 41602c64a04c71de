"""What a run log says of the robots: their models, and what each is doing."""

from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.scenario.canonical import change_from_data


class LoggedRobots:
    def __init__(self, scenario: Scenario) -> None:
        self.models = {name: RobotModel(scenario, name) for name in scenario.robots}
        self._activities: dict[str, str] = {}
        self._held: dict[str, str] = {}

    @property
    def all_stay(self) -> bool:
        """Whether none of those that are present is going anywhere."""
        return all(self._stays(model) for model in self.models.values() if model.present)

    def why_held(self, robot: str) -> str:
        """Empty, if it is not."""
        return self._held.get(robot, '')

    def read(self, line: Line) -> None:
        match line['type']:
            case 'step':
                for robot, states in line.get('states', {}).items():
                    for name, state in states.items():
                        self.models[robot].capabilities[name].enter(state)
            case 'change':
                model = self.models[line['robot']]
                model.apply(model.applicable(change_from_data(line)), line.get('detected', False))
            case 'intent':
                self._activities[line['robot']] = line['activity']
            case 'held':
                self._held[line['robot']] = line['reason']

    def _stays(self, model: RobotModel) -> bool:
        """One that may not wait where it is stays there too, once it has found no room to leave."""
        activity = self._activities.get(model.name)
        if activity == 'winding down':
            return False
        if model.at_rest:
            return True
        return activity in ('holding', 'spare', 'held') and model.states == model.origins
