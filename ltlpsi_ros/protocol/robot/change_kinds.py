"""Each kind of change, and the part of a robot that takes it. A new kind is added here.

A kind is a field of `Change`, and there are two sorts:

- One that alters what the robot can do, or where it is, goes to `RobotModel.apply`. Any repair
  follows from the `Edit` that this returns, so the protocol needs no code for it.
- An order, such as `resume`, goes to a command of the class that owns its subject. It has a
  branch in `_obey`, and a say in `may_open_a_way`.

Both get their ticket, their journal entry and their response from the `ChangeHandler`.

If an order keeps the robot still, three places have to ask its owner: `Robot._may_begin_moves`; the
`QueryHandler`, or the robot goes on winning jobs; and `Robot._summarise`, so that its `Status` and
its `Intent` say why. A robot that is held is the model for all three.
"""

from collections.abc import Mapping
from typing import NamedTuple

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.robot import Edit, RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.protocol.robot.commitments import Commitments
from ltlpsi_ros.protocol.robot.wind_down import WindDown


class Alteration(NamedTuple):
    edit: Edit  # of the model; it is empty after a mere order
    forced: Mapping[str, str]  # the new state of each capability that the change has moved


class ChangeDispatcher:
    def __init__(self, model: RobotModel, commitments: Commitments, wind_down: WindDown) -> None:
        self._model = model
        self._commitments = commitments
        self._wind_down = wind_down

    def dispatch(self, change: Change, detected: bool) -> Alteration | None:
        """Nothing, if the robot was like that already.

        A change that does not fit the robot raises `InputError`, and alters nothing.
        """
        before = self._model.states
        edit = self._model.apply(change, detected)
        after = self._model.states
        forced = {name: state for name, state in after.items() if state != before.get(name, state)}
        obeyed = self._obey(change)
        if edit or forced or obeyed:
            return Alteration(edit, forced)
        return None

    def _obey(self, change: Change) -> bool:
        """Carry out each order in a change. Say whether any had an effect."""
        had_effect = False
        if change.resume:
            had_effect |= self._wind_down.resume(leaving=self._commitments.is_losing_bindings)
        return had_effect


def may_open_a_way(change: Change) -> bool:
    """Whether traffic should try the robot's hopeless goals again.

    After a mere `resume`, that would only have the next robot held.
    """
    only_resumes = change == Change(position=change.position, resume=True)
    return MOTION in change.position or not only_resumes
