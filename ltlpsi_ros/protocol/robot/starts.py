"""Where a robot's next behaviour may begin, if a move is under way or has to be made."""

from collections.abc import Sequence

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.planning.product.behaviour import Behaviour
from ltlpsi_ros.planning.product.planner import Planner, Start
from ltlpsi_ros.planning.projection import Projection
from ltlpsi_ros.protocol.robot.mover import Mover


def find_starts(planner: Planner, mover: Mover, origin: dict[str, str] | None) -> list[Start]:
    """`origin` is where an abort leads, if that is safe."""
    model = planner.model
    move = mover.move
    if move is None:
        return _starts_after_exits(planner, mover) or planner.at_rest()
    starts = []
    if model.capabilities[move.capability].allows(move.path):
        starts.append(start_after(planner, mover, move))
    if origin:
        starts.append(Start({**model.states, **origin}, (model.labels(origin),), abort=True))
    return starts


def _starts_after_exits(planner: Planner, mover: Mover) -> list[Start]:
    starts = []
    for move in mover.forced_exits():
        start = start_after(planner, mover, move)
        if move.capability == MOTION:
            start = start._replace(way=move.path)
        starts.append(start)
    return starts


def start_after(planner: Planner, mover: Mover, move: Move) -> Start:
    states = {**planner.model.states, **mover.left_behind(move), move.capability: move.path[-1]}
    return Start(states, mover.way(move))


def joining_starts(
    planner: Planner, starts: list[Start], due: bool, switching: bool
) -> list[Start]:
    """For a job that the robot is not in. If it is `due` to wind down, it begins after that."""
    model = planner.model
    wound_down = []
    for start in starts[:1]:
        states = {**start.states, **model.wound_down}
        wound_down.append(Start(states, (model.labels(states),), way=start.way))
    plain = wound_down if due else starts
    if not switching:
        return plain
    return [*plain, *(start._replace(may_switch=True) for start in wound_down)]


def best_behaviour(
    planner: Planner, mover: Mover, projection: Projection, starts: Sequence[Start]
) -> Behaviour | None:
    """An abort costs nothing in a plan, but a lift cannot turn round. So a ride goes on."""
    if mover.is_riding:
        onward = [start for start in starts if not start.abort]
        if onward and (behaviour := planner.behaviour(projection, onward)):
            return behaviour
    return planner.behaviour(projection, starts)


def best_exit(
    planner: Planner, mover: Mover, projection: Projection, held: Cube, exits: Sequence[Move]
) -> Move | None:
    """The open exit that breaks least of what is `held`, and then has the cheapest way on."""

    def cost(move: Move) -> tuple[int, bool, float]:
        start = start_after(planner, mover, move)
        broken = sum(len(held - planner.truth(labels)) for labels in start.passing)
        onward = planner.behaviour(projection, [start])
        return broken, onward is None, move.cost + (onward.cost if onward else 0)

    return min((move for move in exits if not is_shut(planner, move)), key=cost, default=None)


def is_shut(planner: Planner, move: Move) -> bool:
    if move.capability != MOTION:
        return False
    return any(obstacle.shuts(move.path) for obstacle in planner.obstacles)
