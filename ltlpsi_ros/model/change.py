"""A change to a robot's capabilities: the paper's modification."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Transition:
    capability: str
    source: str
    target: str
    cost: float | None = None  # None: the default for this kind of transition


@dataclass(frozen=True)
class NewState:
    capability: str
    name: str
    labels: tuple[str, ...] = ()
    duration: float | None = None  # None: the robot may wait in it


@dataclass(frozen=True)
class Change:
    fail: tuple[str, ...] = ()
    gain: tuple[str, ...] = ()
    close: tuple[tuple[str, str], ...] = ()
    open: tuple[tuple[str, str], ...] = ()
    remove: tuple[Transition, ...] = ()  # Δ_rem
    add: tuple[Transition, ...] = ()  # Δ_add
    states: tuple[NewState, ...] = ()
    leave: bool = False
    join: bool = False
    position: Mapping[str, str] = field(default_factory=dict)  # where it now is
    resume: bool = False  # frees a robot that is held


def describe(change: Change, detected: bool = False) -> str:
    """Such as 'camera fails' or 'door roomD-hall closes'.

    An empty one that is `detected` stands for other robots being in the way.
    """
    parts = [
        *(f'gains {capability}' for capability in change.gain),
        *(f'{capability} fails' for capability in change.fail),
        *(f'door {a}-{b} opens' for a, b in change.open),
        *(f'door {a}-{b} closes' for a, b in change.close),
        *(f'{state.capability} gains the state {state.name}' for state in change.states),
        *(f'{t.capability} gains the move from {t.source} to {t.target}' for t in change.add),
        *(f'{t.capability} loses the move from {t.source} to {t.target}' for t in change.remove),
    ]
    if change.join:
        parts.append('joins the team')
    if change.leave:
        parts.append('leaves the team')
    if not change.join:
        parts += [
            f'is in {state}' if capability == 'motion' else f'{capability} is {state}'
            for capability, state in change.position.items()
        ]
    if change.resume:
        parts.append('is told to resume')
    return ', '.join(parts) or ('held up by traffic' if detected else 'nothing changes')
