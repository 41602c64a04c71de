"""`allocate`: the allocator alone, for options that a program gives it."""

from collections.abc import Iterable, Mapping
from collections.abc import Set as AbstractSet
from numbers import Integral

from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.planning.allocation.assign import assign
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS, Bindings


def allocate(
    bindings: Iterable[str],
    options: Mapping[str, Iterable[AbstractSet[str]]],
    previous: Mapping[str, AbstractSet[str]] | None = None,
    min_robots: Mapping[str, int] | None = None,
    method: str = 'auto',
    seed: int = 0,
) -> dict[str, frozenset[str]] | None:
    """Map each robot to one of its options or to the empty set, so that all `bindings` are held.

    `options` lists the sets of bindings that each robot can hold, the paper's R_j. They are taken
    literally: a subset of an option is no option unless it is listed. `previous` is the assignment
    to stay close to. `min_robots` says which bindings need more than one robot.

    `method` is one of:

    - `greedy`: the paper's Algorithm 1, with its random choices drawn from `seed`. It can miss an
      assignment, or change more robots than it must.
    - `exact`: the fewest robots changed, and then the largest sets.
    - `auto`: Algorithm 1's answer, unless it finds none or the exact one changes fewer robots.

    Return `None` if the method finds no assignment. Raise `InputError` for a bad argument.

    Pink has lost binding 2, so green takes it over:

    >>> options = {'green': [{'1'}, {'2'}], 'pink': [{'1'}, {'3'}, {'1', '3'}]}
    >>> team = allocate(['1', '2', '3'], options, previous={'green': {'1'}, 'pink': {'2', '3'}})
    >>> {robot: sorted(held) for robot, held in team.items()}
    {'green': ['2'], 'pink': ['1', '3']}
    """
    needed = dict.fromkeys(_binding_set(bindings, 'bindings'), 1)
    for binding, count in _mapping(min_robots, 'min_robots', 'bindings to numbers').items():
        if binding not in needed:
            raise InputError(f'min_robots: {unknown("binding", str(binding), map(str, needed))}')
        if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < 1:
            raise InputError(f'min_robots[{binding!r}] must be 1 or more, and whole; got {count!r}')
        needed[binding] = int(count)
    offered = {}
    for robot, sets in _mapping(options, 'options', 'robots to lists of sets').items():
        if isinstance(sets, str) or not isinstance(sets, Iterable):
            raise InputError(f'options[{robot!r}] must be a list of sets of bindings; got {sets!r}')
        offered[robot] = [_binding_set(held, f'each of options[{robot!r}]') for held in sets]
    before = {}
    for robot, held in _mapping(previous, 'previous', 'robots to sets').items():
        before[robot] = _binding_set(held, f'previous[{robot!r}]')
        offered.setdefault(robot, [])
    if not isinstance(seed, Integral):
        raise InputError(f'seed must be a whole number; got {seed!r}')
    return assign(needed, offered, before, method=method, seed=int(seed))


def _mapping(value: object, name: str, what: str) -> Mapping[str, object]:
    if value is None and name != 'options':
        return {}
    if not isinstance(value, Mapping):
        raise InputError(f'{name} must map {what}; got {value!r}')
    return value


def _binding_set(value: object, name: str) -> Bindings:
    # A string is iterable too, but 'II' is not the set {'I'}.
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        members = list(value)
        if all(isinstance(member, str | Integral) for member in members):
            return NO_BINDINGS.union(members)
    raise InputError(f"{name} must be a set of bindings, such as {{'1', '2'}}; got {value!r}")
