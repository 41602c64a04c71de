"""What detected changes have taken out of a robot's model, and the change that puts it back."""

from dataclasses import replace
from typing import NamedTuple

from ltlpsi_ros.model.capability import Capability, Hop
from ltlpsi_ros.model.change import Change, Transition
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.model.system import crossing


class Loss(NamedTuple):
    capability: str  # empty: the robot's place in the team
    hops: frozenset[Hop] = frozenset()  # none: the whole capability


def losses(model: RobotModel, change: Change) -> list[Loss]:
    """Those of a detected change."""
    hops: dict[str, set[Hop]] = {}
    for removed in change.remove:
        hops.setdefault(removed.capability, set()).add((removed.source, removed.target))
    doors = (_door(model.capabilities[MOTION], a, b) for a, b in change.close)
    found = [Loss('')] if change.leave else []
    found += [Loss(name) for name in change.fail]
    found += [Loss(MOTION, door) for door in doors if door]
    found += [Loss(name, frozenset(own)) for name, own in hops.items()]
    return found


def is_suspended(model: RobotModel, loss: Loss) -> bool:
    """Whether some of it is still out, and only because the system has taken it out."""
    if not loss.capability:
        return model.leave_detected
    capability = model.capabilities[loss.capability]
    if loss.hops:
        return not loss.hops.isdisjoint(capability.suspended)
    return capability.fail_detected


def restoration(model: RobotModel, loss: Loss) -> Change:
    """It brings back no transition that a user has removed."""
    if not loss.hops:
        return Change(gain=(loss.capability,)) if loss.capability else Change(join=True)
    capability = model.capabilities[loss.capability]
    hops = set(loss.hops.intersection(capability.suspended))
    doors = []
    if loss.capability == MOTION:
        for a, via in sorted(hops):
            b = via.removeprefix(crossing(a, ''))
            is_door = b != via and {a, b} <= model.scenario.map.regions.keys()
            if is_door and (door := _door(capability, a, b)) <= hops:
                hops -= door
                doors.append((a, b))
    added = (Transition(capability.name, *hop, capability.suspended[hop]) for hop in sorted(hops))
    return Change(open=tuple(doors), add=tuple(added))


def unless_overruled(model: RobotModel, finding: Change) -> Change:
    """What is left of a driver's finding, which undoes nothing that a user has said."""
    own = model.capabilities
    return replace(
        finding,
        fail=tuple(name for name in finding.fail if name in own and not own[name].failed),
        gain=tuple(name for name in finding.gain if name in own and own[name].fail_detected),
        leave=finding.leave and model.present,
        join=finding.join and model.leave_detected,
        position={n: s for n, s in finding.position.items() if n in own and own[n].state != s},
    )


def _door(motion: Capability, a: str, b: str) -> frozenset[Hop]:
    return frozenset(motion.crossings(a, b))
