"""Requests that the allocator has sent, repeated until each is answered."""

import math
from collections.abc import Mapping

from ltlpsi_ros.protocol.effects import Call
from ltlpsi_ros.protocol.messages import (
    Answered,
    Commit,
    Committed,
    Pause,
    Paused,
    Propose,
    Query,
    Reply,
    Request,
    Vote,
)
from ltlpsi_ros.protocol.timing import Timing

_QUICK_TRIES = 12  # after these the robot is more likely busy than the message lost


class Calls:
    def __init__(self, now: float, requests: Mapping[str, Request], timing: Timing) -> None:
        self._began = now
        self.open = dict(requests)
        self._timing = timing
        self.replies: dict[str, Reply] = {}
        self._order = list(requests)
        self._tries = 0
        self._due = now

    @property
    def due(self) -> float:
        return self._due if self.open else math.inf

    def send(self, now: float, fingerprint: str) -> list[Call]:
        if now < self.due:
            return []
        self._tries += 1
        is_quick = self._tries < _QUICK_TRIES
        self._due = now + (self._timing.retry if is_quick else self._timing.heartbeat)
        return [Call(robot, request, fingerprint) for robot, request in self.open.items()]

    def take(self, reply: Reply) -> bool:
        """Say whether it answers an open request. Once all have, `replies` is in their order."""
        if not _answers(reply, self.open.get(reply.robot)):
            return False
        del self.open[reply.robot]
        self.replies[reply.robot] = reply
        if not self.open:
            self.replies = {r: self.replies[r] for r in self._order if r in self.replies}
        return True

    def withdraw(self, robot: str) -> None:
        self.open.pop(robot, None)

    def take_overdue(self, now: float, timeout: float) -> list[str]:
        """The robots that have not answered in that time, which then begins again."""
        if now - self._began <= timeout:
            return []
        self._began = now
        return list(self.open)


def _answers(reply: Reply, request: Request | None) -> bool:
    match request, reply:
        case Pause() as pause, Paused() as paused:
            return paused.round == pause.round
        case Query() as query, Answered() as answered:
            asked = query.round, query.number, len(query.question.traces)
            return (answered.round, answered.number, len(answered.answers)) == asked
        case Propose() as propose, Vote() as vote:
            return vote.round == propose.round and not vote.preparing
        case Commit() as commit, Committed() as committed:
            return committed.epoch >= commit.decision.epoch
    return False
