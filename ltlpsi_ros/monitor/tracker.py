"""What a run log says of the plan: how far along it the team is, and which changes are open."""

from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.planning.trace import Trace
from ltlpsi_ros.protocol.messages import Decision, Ticket


def describe_stages(task: Task, trace: Trace) -> list[dict[str, str]]:
    """Each stage's keep and reach as formulas. The reach includes what the next stage keeps."""
    return [
        {
            'keep': task.describe(stage.keep),
            'reach': task.describe(trace.gate(i) - stage.keep),
            'leap': stage.leap,
        }
        for i, stage in enumerate(trace.stages)
    ]


def plan_line(task: Task, decision: Decision) -> Line:
    trace = decision.trace
    return {
        'epoch': decision.epoch,
        'stages': trace and describe_stages(task, trace),
        'loop': trace.loop if trace else 0,
        'passed': decision.start,
        'reason': decision.reason,
        'silent': sorted(decision.lost),
    }


class PlanTracker:
    def __init__(self) -> None:
        self.epoch = self.passed = 0
        self.reason = ''
        self.lost: frozenset[str] = frozenset()
        self.open: list[Ticket] = []  # in the order of the log
        self._stages = self._loop = 0
        self._since = 0  # the stages passed at the last change or decision

    @property
    def holding(self) -> bool:
        return bool(self.epoch and not self._stages)

    @property
    def finished(self) -> bool:
        """Whether the team has come to the last stage of a trace that ends in rest."""
        return self.passed >= self._loop == self._stages - 1

    @property
    def laps(self) -> int:
        """Whole laps of the cycle since the last change or decision."""
        cycle = self._stages - self._loop
        return max(0, self.passed - max(self._loop, self._since)) // cycle if cycle > 1 else 0

    def read(self, line: Line) -> None:
        match line['type']:
            case 'plan':
                self.epoch, self.reason = line['epoch'], line['reason']
                self.lost = frozenset(line['silent'])
                self._stages, self._loop = len(line['stages'] or ()), line['loop']
                self.passed = self._since = line['passed']
            case 'stage':
                self.passed = line['passed']
            case 'change':
                self.open.append(Ticket(line['robot'], line['ticket']))
                self._since = self.passed
            case 'response':
                self.open.remove(Ticket(line['robot'], line['ticket']))

    def answered_by(self, decision: Decision) -> list[Ticket]:
        """Besides its own, a decision answers what a robot can no longer ask about."""
        last = {ticket.robot: i for i, ticket in enumerate(self.open) if ticket in decision.tickets}
        return [
            ticket
            for i, ticket in enumerate(self.open)
            if i <= last.get(ticket.robot, -1) or ticket.robot in decision.lost or not ticket.number
        ]
