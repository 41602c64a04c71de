"""What a robot shows people of what it is about. No other node acts on it."""

from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.protocol.journal import Intent
from ltlpsi_ros.protocol.robot.robot_summary import RobotSummary
from ltlpsi_ros.protocol.robot.traffic_client import HoldUp


class Intents:
    def __init__(self, model: RobotModel) -> None:
        self._model = model
        self._shown: tuple[object, ...] = ()  # the last, but for its route
        self._shown_lap: object = None  # the behaviour and the lap of the last route

    def news(self, summary: RobotSummary, hold_up: HoldUp | None) -> Intent | None:
        """Its intent, unless that has been shown."""
        name = self._model.name
        plan = summary.plan
        if not plan.round:
            return None
        activity = _activity(summary)
        place = ''
        waiting_for: tuple[str, ...] = ()
        if hold_up:
            place, waiting_for = hold_up
        elif activity == 'waiting':
            waiting_for = tuple(robot for robot in plan.barrier.waiting_for() if robot != name)
        # One robot's report is enough to show the team's progress, so a spare keeps quiet.
        passed = plan.barrier.passed if plan.active else plan.subteam.start
        lap = (plan.behaviour, plan.laps)
        route = self._route(summary) if lap != self._shown_lap else ()
        self._shown_lap = lap
        shown = (plan.round, passed, activity, waiting_for, place, summary.held)
        if shown == self._shown and not route:
            return None
        self._shown = shown
        return Intent(name, plan.round, passed, activity, route, waiting_for, place, summary.held)

    def _route(self, summary: RobotSummary) -> tuple[str, ...]:
        motion = self._model.capabilities.get(MOTION)
        if not motion:
            return ()
        route = [motion.origin]
        move = summary.move
        if move and move.capability == MOTION and not summary.plan.stepping:
            route.append(move.path[-1])  # its behaviour begins there
        return (*route, *summary.plan.regions())


def _activity(summary: RobotSummary) -> str:
    plan = summary.plan
    if not summary.present:
        return 'away'
    if summary.move and summary.giving_way:
        return 'giving way'
    if not plan.bindings and not summary.in_round and summary.winding_down:
        return 'winding down'
    if summary.move:
        return 'moving'
    if summary.store_error or (not plan.bindings and summary.held):
        return 'held'
    if not plan.active:
        subteams = plan.decision.subteams_in(plan.job)
        whole_job_holds = subteams and not any(subteam.trace for subteam in subteams)
        return 'holding' if plan.holding or whole_job_holds else 'spare'
    if plan.finished and not summary.needs_repair:
        return 'done'
    if summary.wants_round:
        return 'paused'
    return 'cut off' if summary.cut_off else 'waiting'
