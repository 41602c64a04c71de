"""A robot's changes by name, so that they can be put on its model in an edited scenario."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.capability import Capability, Hop
from ltlpsi_ros.model.change import Change, Transition
from ltlpsi_ros.model.map import default_length
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.model.system import crossing

_LISTS = ('gain', 'states', 'open', 'close', 'remove', 'add', 'fail')  # each may need the earlier


def history(model: RobotModel) -> Change:
    """One change that takes a new model of this robot to this one, states aside.

    It leaves out what `RobotModel.suspension` gives.
    """
    own = model.capabilities.values()
    present = model.present or model.leave_detected
    edits = [capability.restored().edits() for capability in own]
    change = Change(
        gain=tuple(name for name in model.capabilities if name not in model.spec.capabilities),
        fail=tuple(
            capability.name
            for capability in own
            if capability.failed and not capability.fail_detected
        ),
        states=tuple(state for capability in own for state in capability.new_states.values()),
        add=tuple(transition for added, _ in edits for transition in added),
        remove=tuple(transition for _, removed in edits for transition in removed),
        leave=model.spec.present and not present,
        join=present and not model.spec.present,
    )
    if not (change.add or change.remove):
        return change
    # With `open`, a door that an edit has taken out of the map would be made anew.
    return _with_doors(model, change, only_new_ways=True)


def door_changes(model: RobotModel) -> Change:
    """The doors that users have closed or opened for it."""
    motion = model.capabilities[MOTION].restored()
    added, removed = motion.edits()
    change = _with_doors(model, Change(add=tuple(added), remove=tuple(removed)))
    return Change(close=change.close, open=change.open)


def take_up(model: RobotModel, change: Change, detected: bool = False) -> list[Change]:
    """Apply what fits of a change. Return the rest, one item each."""
    return _apply_fitting(model, list(_items(change)), detected)


def joined(changes: Iterable[Change]) -> Change:
    """Changes that are about different things, as one."""
    changes = list(changes)
    lists = {
        key: tuple(item for change in changes for item in getattr(change, key)) for key in _LISTS
    }
    leave = any(change.leave for change in changes)
    join = any(change.join for change in changes)
    return Change(**lists, leave=leave, join=join)  # type: ignore[arg-type]


def difference(before: RobotModel, after: RobotModel) -> Change:
    """What gives one model of a robot the capabilities and transitions of another."""
    changes = []
    for name, wanted in after.capabilities.items():
        known = before.capabilities.get(name)
        if known is None or (known.failed and not wanted.failed):
            changes.append(Change(gain=(name,)))
            known = known.restored() if known else wanted.unedited()
        if wanted.failed and not known.failed:
            changes.append(Change(fail=(name,)))
        added, removed = wanted.edits(since=known)
        states = tuple(s for s in wanted.new_states.values() if not known.has(s.name))
        changes.append(Change(states=states, add=tuple(added), remove=tuple(removed)))
    lacking = (c for name, c in before.capabilities.items() if name not in after.capabilities)
    changes += [Change(fail=(capability.name,)) for capability in lacking if not capability.failed]
    return _with_doors(after, joined(changes))


def _with_doors(model: RobotModel, change: Change, only_new_ways: bool = False) -> Change:
    """With `open` and `close` for whole doors, which stay so whatever becomes of their lengths."""
    if MOTION not in model.capabilities:
        return change
    motion = model.capabilities[MOTION]
    added = {(t.source, t.target) for t in change.add if t.capability == MOTION and t.cost is None}
    removed = {(t.source, t.target) for t in change.remove if t.capability == MOTION}
    opened = [door for door in _doors(model, added) if _is_plain_way(model, door, added)]
    if only_new_ways:
        opened = [door for door in opened if crossing(*door) in motion.new_states]
    closed = [door for door in _doors(model, removed) if removed >= set(motion.crossings(*door))]
    covered = {hop for door in (*opened, *closed) for hop in motion.crossings(*door)}
    made = {state for door in opened for hop in motion.crossings(*door) for state in hop}

    def others(transitions: tuple[Transition, ...]) -> tuple[Transition, ...]:
        return tuple(
            t for t in transitions if t.capability != MOTION or (t.source, t.target) not in covered
        )

    return replace(
        change,
        open=tuple(opened),
        close=tuple(closed),
        add=others(change.add),
        remove=others(change.remove),
        states=tuple(s for s in change.states if s.capability != MOTION or s.name not in made),
    )


def _doors(model: RobotModel, hops: set[Hop]) -> list[Hop]:
    """The pairs of regions whose crossings these hops begin."""
    regions = model.scenario.map.regions
    ends = (target.split('->') for _, target in hops)
    return sorted({(min(e), max(e)) for e in ends if len(e) == 2 and set(e) <= regions.keys()})


def _is_plain_way(model: RobotModel, door: Hop, added: set[Hop]) -> bool:
    """Whether `open` would make just these transitions."""
    motion: Capability = model.capabilities[MOTION]
    hops = motion.crossings(*door)
    made = [motion.new_states[state] for _, state in hops if state in motion.new_states]
    regions = model.scenario.map.regions
    seconds = default_length(regions[door[0]], regions[door[1]]) / motion.speed
    both_ways = len(made) in (0, 2) and all(state.duration == seconds for state in made)
    return both_ways and added >= set(hops)


def _items(change: Change) -> Iterator[Change]:
    for key in _LISTS:
        for item in getattr(change, key):
            yield Change(**{key: (item,)})  # type: ignore[arg-type]
    if change.leave or change.join:
        yield Change(leave=change.leave, join=change.join)


def _apply_fitting(model: RobotModel, items: Sequence[Change], detected: bool) -> list[Change]:
    """By halves, as a robot may have thousands of changes, and each try copies its model."""
    if not items:
        return []
    try:
        change = joined(items)
        _require_doors(model, change)
        model.apply(change, detected)
    except InputError:
        if len(items) == 1:
            return list(items)
        half = len(items) // 2
        first = _apply_fitting(model, items[:half], detected)
        return first + _apply_fitting(model, items[half:], detected)
    return []


def _require_doors(model: RobotModel, change: Change) -> None:
    """Closing a door that is not there, or is closed, is no error. But it would leave no trace."""
    motion = model.capabilities.get(MOTION)
    if (change.open or change.close) and motion is None:
        raise InputError('it has no motion')
    for door in change.close:
        if motion and not any(b in motion.exits(a) for a, b in motion.crossings(*door)):
            raise InputError('no such way')
