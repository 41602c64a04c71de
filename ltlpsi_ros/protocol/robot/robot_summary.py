"""How a robot stands after an input. `StatusSender` and `Intents` are given this, and only read."""

from collections.abc import Mapping
from typing import NamedTuple

from ltlpsi_ros.model.capability import Move
from ltlpsi_ros.protocol.messages import Report
from ltlpsi_ros.protocol.robot.local_plan import LocalPlan
from ltlpsi_ros.traffic.messages import Claim


class RobotSummary(NamedTuple):
    """A field that `Status` has too means the same here."""

    plan: LocalPlan
    report: Report
    present: bool
    states: Mapping[str, str]
    move: Move | None
    giving_way: bool
    needs_repair: bool
    alarm: int  # as in Executive
    round: int
    in_round: bool
    wants_round: bool
    changes: int
    lost_allocator: bool
    cut_off: bool  # its lease has run out
    claim: Claim | None
    retrying: bool
    loaded: bool
    winding_down: bool
    held: str
    store_error: str  # why its state cannot be stored at present
    last_job: str
