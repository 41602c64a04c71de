"""The decision in force with each subteam's progress, and how a round amends it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from ltlpsi_ros.protocol.messages import Checkpoint, Decision, Response, Subteam


class Amendment(NamedTuple):
    """What one round decides. Rounds that are under way together share no robot and no group."""

    round: int
    robots: frozenset[str]  # that it is about
    lost: frozenset[str]  # those of them that are silent
    subteams: tuple[Subteam, ...]
    checkpoints: tuple[Checkpoint, ...]
    responses: tuple[Response, ...] = ()


class Ledger(NamedTuple):
    decision: Decision
    checkpoints: tuple[Checkpoint, ...]  # one for each subteam

    def amended(self, amendment: Amendment, epoch: int) -> 'Ledger':
        before, robots = self.decision, amendment.robots
        bindings = frozenset[str]().union(*(each.bindings for each in amendment.subteams))
        pairs = [
            (subteam, checkpoint)
            for subteam, checkpoint in zip(before.subteams, self.checkpoints, strict=True)
            if not (amendment.subteams and subteam.bindings <= bindings)
        ]
        new = (replace(subteam, epoch=epoch) for subteam in amendment.subteams)
        pairs += zip(new, amendment.checkpoints, strict=True)
        # A minority may have been left out of later decisions, so its own must not outrank those.
        founding = robots >= before.rounds.keys() and 2 * len(amendment.lost) <= len(robots)
        decision = Decision(
            epoch,
            amendment.round if founding else before.generation,
            tuple(subteam for subteam, _ in pairs),
            {**before.rounds, **dict.fromkeys(robots, amendment.round)},
            before.lost - robots | amendment.lost,
            (*(r for r in before.responses if r.ticket.robot not in robots), *amendment.responses),
        )
        return Ledger(decision, tuple(checkpoint for _, checkpoint in pairs))


def recovered(copies: Iterable[Ledger]) -> Ledger | None:
    """The latest decision that any robot has, with the most progress that any knows of."""
    copies = list(copies)
    if not copies:
        return None
    decision = max((each.decision for each in copies), key=lambda each: each.recency)
    known: dict[object, list[Checkpoint]] = {}
    for copy in copies:
        for subteam, checkpoint in zip(copy.decision.subteams, copy.checkpoints, strict=True):
            known.setdefault((subteam.round, subteam.bindings), []).append(checkpoint)
    own = (known[subteam.round, subteam.bindings] for subteam in decision.subteams)
    return Ledger(decision, tuple(max(each, key=lambda c: c.serial) for each in own))
