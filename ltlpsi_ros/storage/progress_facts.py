"""A subteam's progress as it is stored, by the robots and by the allocator."""

from typing import Any

from ltlpsi_ros.logic.progress import PartProgress, TaskProgress
from ltlpsi_ros.protocol.messages import Checkpoint

Data = dict[str, Any]


def checkpoint_to_data(checkpoint: Checkpoint) -> Data:
    counts = {'serial': checkpoint.serial, 'passed': checkpoint.passed}
    return counts | progress_to_data(checkpoint.progress)


def checkpoint_from_data(round_: int, data: Any) -> Checkpoint:
    """Without the states of any automata."""
    nothing = frozenset[int]()
    progress = progress_from_data(data)
    return Checkpoint(
        round_, data['serial'], data['passed'], nothing, nothing, {}, progress=progress
    )


def progress_to_data(progress: TaskProgress) -> Data:
    parts = [
        {
            'formula': part.formula,
            'since_handover': part.restarts,
            'word': list(part.word),
            'needed': sorted(part.needed),
        }
        for part in progress.parts
    ]
    return {'parts': parts, 'since': list(progress.since), 'upset': progress.off_plan}


def progress_from_data(data: Any) -> TaskProgress:
    parts = tuple(
        PartProgress(
            part['formula'], part['since_handover'], tuple(part['word']), frozenset(part['needed'])
        )
        for part in data['parts']
    )
    return TaskProgress(parts, tuple(data['since']), data['upset'])
