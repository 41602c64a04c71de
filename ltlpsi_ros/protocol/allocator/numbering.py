"""The numbers of rounds and epochs, which must grow from one allocator to the next.

The robots remember the highest, but a power cut can make them forget some. So numbers are reserved
in the store before they are used: many at a time, since that waits for the disk.
"""

from ltlpsi_ros.protocol.allocator.store import Store
from ltlpsi_ros.protocol.messages import BOOT_IDS

_RESERVED_AHEAD = 999


class Numbering:
    def __init__(self, boot_id: int, store: Store) -> None:
        self._boot_id = boot_id
        self._store = store
        self._reserved = store.load_reserved()
        self._least_epoch = self._reserved
        self.highest_round = self._reserved * BOOT_IDS

    def reserve_next_round(self) -> bool:
        """Say whether the store has its number."""
        return self._reserve(self.highest_round // BOOT_IDS + 1)

    def next_round(self) -> int:
        count = self.highest_round // BOOT_IDS + 1
        self._reserve(count)
        self.highest_round = count * BOOT_IDS + self._boot_id
        return self.highest_round

    def next_epoch(self, highest_known: int) -> int:
        epoch = max(highest_known, self._least_epoch) + 1
        self._reserve(epoch)
        return epoch

    def note_round(self, seen: int) -> bool:
        """Say whether it is later than any of this allocator's."""
        if seen <= self.highest_round:
            return False
        self.highest_round = seen
        return True

    def _reserve(self, number: int) -> bool:
        if number > self._reserved and self._store.save_reserved(number + _RESERVED_AHEAD):
            self._reserved = number + _RESERVED_AHEAD
        return number <= self._reserved
