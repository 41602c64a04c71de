"""The record of a robot's changes: their sum, and a ticket for each until it has its response."""

from collections.abc import Iterable

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.history import history
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.protocol.effects import SavedState
from ltlpsi_ros.protocol.journal import Changed, Snapshot
from ltlpsi_ros.protocol.messages import Response, Ticket
from ltlpsi_ros.protocol.robot.outbox import Outbox


class ChangeLog:
    def __init__(self, model: RobotModel, outbox: Outbox, saved: SavedState | None) -> None:
        self._model = model
        self._outbox = outbox
        self.history = history(model)
        self.suspension = model.suspension()
        self.last_ticket = saved.last_ticket if saved else 0
        self.last_alteration = self.last_ticket  # the ticket of the last change that altered it
        self.open_tickets = saved.tickets if saved else ()  # a round has to answer these
        self.replanned = False  # for one of the open tickets
        self.compute_ms = 0.0  # spent on those

    def snapshot(self) -> Snapshot:
        model = self._model
        return Snapshot(model.name, self.history, self.suspension, model.origins, self.open_tickets)

    def record(self, change: Change, cause: str, place: int | None = None) -> Ticket:
        """Put a change in the journal. `place` is the `Outbox.end` from before its effects."""
        self.last_ticket += 1
        ticket = Ticket(self._model.name, self.last_ticket)
        if place is None:
            place = self._outbox.end
        self._outbox.insert(place, Changed(ticket, change, bool(cause), cause))
        return ticket

    def update_history(self) -> None:
        self.history = history(self._model)
        self.suspension = self._model.suspension()

    def note_alteration(self, ticket: Ticket) -> None:
        self.last_alteration = ticket.number

    def note_unrecorded_alteration(self) -> None:
        """It takes a number all the same, by which the allocator sees that the robot differs."""
        self.last_ticket += 1
        self.last_alteration = self.last_ticket

    def keep_open(self, ticket: Ticket, replanned: bool = False, compute_ms: float = 0.0) -> None:
        self.open_tickets += (ticket,)
        self.replanned |= replanned
        self.compute_ms += compute_ms

    def close(self, responses: Iterable[Response]) -> None:
        answered = {response.ticket for response in responses}
        self.open_tickets = tuple(ticket for ticket in self.open_tickets if ticket not in answered)
        if not self.open_tickets:
            self.replanned = False
            self.compute_ms = 0.0
