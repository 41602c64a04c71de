"""Says in words why a robot cannot follow a projection."""

from collections.abc import Sequence
from copy import copy

from ltlpsi_ros.logic.task import Atom, Cube
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.model.system import crossing, declared_systems
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.area import Obstacle
from ltlpsi_ros.planning.product.automaton import Product
from ltlpsi_ros.planning.product.moves import Labels
from ltlpsi_ros.planning.product.planner import Planner, Start, frontier
from ltlpsi_ros.planning.product.walk import Frontier, LegSearch, spread
from ltlpsi_ros.planning.projection import Leg, Projection


def explain(planner: Planner, route: Projection, starts: Sequence[Start]) -> str:
    """What stands in the way, or nothing if the robot can follow it."""
    robot = planner.model.name
    product = planner.product(route.literals)
    if product is None:
        return f'{robot} has more than {budgets.PRODUCT_STATES:,} states to consider'
    if obstacle := _obstacle(planner, route, starts):
        return f'{robot} cannot get to {obstacle.region}: {obstacle.reason}'
    reason = _first_failure(planner, product, route, starts)
    if not reason:
        return ''
    return reason + (_closed_doors(planner, route, starts) or _left_results(planner, route, starts))


def _first_failure(
    planner: Planner, product: Product, route: Projection, starts: Sequence[Start]
) -> str:
    robot = planner.model.name
    describe = planner.task.describe
    place = frontier(planner.origins(product, route.entry, starts))
    if not len(place.nodes):
        unmet = route.entry - planner.truth(planner.model.labels()) or route.entry
        anywhere = frontier(planner.origins(product, frozenset(), starts))
        if starts and not len(anywhere.nodes):
            return f'{robot} may not wait where it is, and has no room to leave'
        return (
            _out_of_reach(planner, product, anywhere, unmet)
            or f'{robot} does not meet `{describe(unmet)}` as it stands'
        )
    for leg in route.prefix + route.cycle:
        end = LegSearch(product, leg, place).end
        if not len(end.nodes):
            kept = f' while keeping `{describe(leg.keep)}`' if leg.keep else ''
            return (
                _out_of_reach(planner, product, place, leg.gate)
                or f'{robot} cannot reach `{describe(leg.gate - leg.keep or leg.gate)}`{kept}'
            )
        place = end
    return '' if planner.behaviour(route, starts) else f'{robot} cannot repeat the cycle for ever'


def _closed_doors(planner: Planner, route: Projection, starts: Sequence[Start]) -> str:
    """To end a reason with, if it could follow the route were all doors open."""
    model = copy(planner.model)
    motion = planner.model.capabilities.get(MOTION)
    if motion is None:
        return ''
    site = model.scenario.map
    _, lost = motion.edits()
    removed = ((hop.source, hop.target.removeprefix(crossing(hop.source, ''))) for hop in lost)
    doors = {(door.a, door.b) for door in site.doors if door.closed}
    doors.update((a, b) for a, b in removed if a != b and a in site.regions and b in site.regions)
    if not doors:
        return ''
    model.apply(Change(open=tuple(sorted(doors))))
    behaviour = Planner(model, planner.task, planner.obstacles).behaviour(route, starts)
    if behaviour is None:
        return ''
    shut = [
        sorted([move.path[0], move.path[-1]])
        for move in behaviour.moves()
        if move.capability == MOTION and not motion.leads_along(move.path)
    ]
    names = dict.fromkeys(f'the door between {a} and {b}' for a, b in shut)
    verb = 'is' if len(names) == 1 else 'are'
    return f', as {" and ".join(names)} {verb} closed' if names else ''


def _left_results(planner: Planner, route: Projection, starts: Sequence[Start]) -> str:
    """Likewise, if it could were the results of its actions to go along with it."""
    model = planner.model
    if not any(capability.system.anchors for capability in model.capabilities.values()):
        return ''
    lenient = Planner(model, planner.task, planner.obstacles, anchored=False)
    behaviour = lenient.behaviour(route, starts)
    if behaviour is None:
        return ''
    states = model.states
    taken = set[str]()
    for move in behaviour.moves():
        states[move.capability] = move.path[-1]
        if move.capability == MOTION:
            own = model.capabilities.values()
            taken.update(c.name for c in own if c.system.anchors and states[c.name] != c.initial)
    if not taken:
        return ''
    names = ' and '.join(sorted(taken))
    return f', as the result of {names} stays where it was done unless it has `lasting: true`'


def _obstacle(planner: Planner, route: Projection, starts: Sequence[Start]) -> Obstacle | None:
    """The first on its way, if it could follow the route but for other robots."""
    if not planner.obstacles or planner.behaviour(route, starts):
        return None
    unhindered = Planner(planner.model, planner.task)
    for start in starts:
        if behaviour := unhindered.behaviour(route, [start]):
            paths = [start.way, *(m.path for m in behaviour.moves() if m.capability == MOTION)]
            return next((o for path in paths for o in planner.obstacles if o.shuts(path)), None)
    return None


def _out_of_reach(planner: Planner, product: Product, place: Frontier, goal: Cube) -> str:
    """Name a proposition or a stuck capability that rules `goal` out, whatever is kept."""
    model = planner.model
    task = planner.task
    if not len(place.nodes):
        return f'{model.name} is in the middle of a move that it cannot abort'
    around = spread(product, frozenset(), place, costs=False)
    if len(around.within(product, goal).nodes):
        return ''
    possible = product.labels(around.nodes)
    for literal in sorted(goal, key=abs):
        atom = task.atom(literal)
        if len(around.within(product, frozenset([literal])).nodes):
            continue
        absent = sorted(atom.propositions - possible)
        missing = [name for name in absent if _could_help(name, atom, literal > 0, possible)]
        if missing:
            return ' and '.join(dict.fromkeys(_lacks(planner, name) for name in missing))
        for name in planner.providers(atom.propositions):
            if model.capabilities[name].failed:
                return f"{model.name}'s {name} has failed"
        if product.leaps(Leg(frozenset(), frozenset([literal]), 'leap')).any():
            return f'{model.name} meets `{task.describe(frozenset([literal]))}` only during a move'
    return ''


def _could_help(proposition: str, atom: Atom, wanted: bool, possible: Labels) -> bool:
    """Whether it gives an atom the `wanted` truth, beside no others, the possible ones or all."""
    return any(
        atom.holds(others | {proposition}) == wanted
        and atom.holds(others - {proposition}) != wanted
        for others in (frozenset[str](), possible, atom.propositions)
    )


def _lacks(planner: Planner, proposition: str) -> str:
    model = planner.model
    wanted = frozenset([proposition])
    for name in planner.providers(wanted):
        if model.capabilities[name].failed:
            return f"{model.name}'s {name} has failed"
        if name == MOTION:
            return f'{model.name} has no route to {proposition.removesuffix("_c")}'
        return f"{model.name}'s {name} cannot get to `{proposition}`"
    for name, system in declared_systems(model.scenario).items():
        if system.bearers(proposition):
            return f'{model.name} has no {name}'
    if MOTION in model.capabilities:
        return f'{model.name} has no way to `{proposition}`'
    return f'{model.name} cannot move'
