"""When a robot tries again what the system itself has taken out of its model.

Most of what stops a driver passes: a person in a doorway, a camera that misses one start. So a
detected loss is put back after a delay that doubles each time, until the driver has succeeded.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.suspension import Loss, is_suspended, restoration
from ltlpsi_ros.protocol.effects import Drive

_AT_ONCE = 3  # tries without a delay, if the team has no other way
_AWAITED = 2  # delays that a run waits out before it ends as infeasible
_MOST_DOUBLINGS = 12


class _Tries(NamedTuple):
    at_once: int = 0
    delays: int = 0
    timer: int = 0  # 0: none is running
    may_restore: bool = True  # False: whoever found the loss will say when it is over


class Retries:
    """`start_timer` takes scenario seconds, and gives the number that `wake` is called with."""

    def __init__(
        self, model: RobotModel, backoff: float, start_timer: Callable[[float], int]
    ) -> None:
        self._model = model
        self._backoff = backoff
        self._start_timer = start_timer
        self._tries: dict[Loss, _Tries] = {}

    @property
    def pending(self) -> bool:
        """Whether it is too early to take some loss as final."""
        for loss, tries in self._tries.items():
            if tries.timer and tries.delays < _AWAITED and is_suspended(self._model, loss):
                return True
        return False

    def note(self, loss: Loss, may_restore: bool = True) -> None:
        tries = self._tries.get(loss, _Tries())
        self._wait(loss, tries._replace(may_restore=may_restore))

    def give_up(self, loss: Loss) -> None:
        """Never put these transitions back, though they were part of an earlier loss."""
        for earlier in list(self._tries):
            if earlier.capability == loss.capability and earlier.hops & loss.hops:
                del self._tries[earlier]
                if rest := earlier.hops - loss.hops:
                    self.note(earlier._replace(hops=rest))

    def note_success(self, drive: Drive) -> None:
        hop = drive.via or drive.source, drive.target
        for loss in list(self._tries):
            is_disproved = loss.capability == drive.capability and (
                not loss.hops or hop in loss.hops
            )
            if is_disproved and not is_suspended(self._model, loss):
                del self._tries[loss]

    def wake(self, number: int) -> Change | None:
        """What to put back, now that this timer has run out."""
        loss = next((loss for loss, tries in self._tries.items() if tries.timer == number), None)
        if loss is None:
            return None
        tries = self._tries[loss]._replace(timer=0)
        if not is_suspended(self._model, loss):
            self._tries[loss] = tries
            return None
        tries = tries._replace(delays=tries.delays + 1)
        self._tries[loss] = tries
        if tries.may_restore:
            return restoration(self._model, loss)
        if tries.delays < _AWAITED:
            self._wait(loss, tries)
        return None

    def take_urgent(self) -> Iterator[Change]:
        """What to put back, as nothing else works. Apply each before the next is taken."""
        for loss, tries in list(self._tries.items()):
            if tries.may_restore and tries.at_once < _AT_ONCE and is_suspended(self._model, loss):
                self._tries[loss] = tries._replace(at_once=tries.at_once + 1)
                yield restoration(self._model, loss)

    def _wait(self, loss: Loss, tries: _Tries) -> None:
        delay = self._backoff * 2 ** min(tries.delays, _MOST_DOUBLINGS)
        self._tries[loss] = tries._replace(timer=self._start_timer(delay))
