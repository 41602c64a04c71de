"""What a user asks of the allocator about a job, and why that may be refused."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ltlpsi_ros import action
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.job import Distinct

Code = action.RunJob.Result  # its constants are the error codes of the services too


class JobError(InputError):
    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


@dataclass(frozen=True)
class Submission:
    """The goal of RunJob, or the request of SubmitJob, as yet unchecked. Empty is not given."""

    name: str = ''
    formula: str = ''
    template_name: str = ''
    values: Mapping[str, str] = field(default_factory=dict)
    min_robots: Mapping[str, int] = field(default_factory=dict)
    distinct: tuple[Distinct, ...] = ()
    team: str = ''
    no_handover: frozenset[str] = frozenset()
    priority: int = 0

    def to_data(self) -> dict[str, Any]:
        """As `read_job` takes it."""
        data = {
            'name': self.name,
            'formula': self.formula,
            'template': self.template_name,
            'values': dict(self.values),
            'min_robots': dict(self.min_robots),
            'distinct': [sorted(apart.bindings) for apart in self.distinct],
            'team': self.team,
            'no_handover': sorted(self.no_handover),
            'priority': self.priority,
        }
        return {key: value for key, value in data.items() if value}


def new_name() -> str:
    """Long enough not to meet any of the names that are taken."""
    return f'job-{secrets.token_hex(5)}'
