"""Outside drivers that a test ends the goals of."""

from rclpy.action import ActionServer, CancelResponse

from ltlpsi_ros.action import Drive
from ltlpsi_ros.ros.transport import topics


class Driver:
    """It ends each goal at once, unless the test `keeps` it. A kept goal waits for `end`."""

    def __init__(self, node, robot, capability, keeps=lambda goal: False):
        self.goals = []  # the requests so far
        self.kept = []  # the handles of those that are open
        self._keeps = keeps
        self._codes = {}
        ActionServer(
            node,
            Drive,
            topics.drive(robot, capability),
            self._execute,
            handle_accepted_callback=self._accept,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    @property
    def is_cancelled(self):
        return bool(self.kept) and self.kept[0].is_cancel_requested

    def end(self, how='succeed', code=Drive.Result.NONE):
        """End the oldest kept goal: `succeed`, `canceled` or `abort`."""
        handle = self.kept.pop(0)
        self._codes[bytes(handle.goal_id.uuid)] = how, code
        handle.execute()

    def _accept(self, handle):
        keeps = self._keeps(handle.request)
        self.goals.append(handle.request)
        if keeps:
            self.kept.append(handle)
        else:
            handle.execute()

    def _execute(self, handle):
        how, code = self._codes.pop(bytes(handle.goal_id.uuid), ('succeed', Drive.Result.NONE))
        getattr(handle, how)()
        return Drive.Result(error_code=code, error_msg='it is jammed' if code else '')
