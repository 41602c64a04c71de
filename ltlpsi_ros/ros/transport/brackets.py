"""Recognising a list that was written without its brackets. Importing this needs no ROS.

`ros2 topic pub` and rclpy make a list of the letters of a string, so `fail: camera` arrives as
[c, a, m, e, r, a].
"""

from collections.abc import Sequence

from ltlpsi_ros.model.capability import known_propositions
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import MOTION, Scenario

_LONGEST_SHOWN = 200
_SHORTEST_NEW_LABEL = 3  # labels may be new, so two unknown letters can be meant as such


def missing_brackets(change: Change, scenario: Scenario) -> str:
    """The hint, or nothing if every list is one of names."""
    capabilities = {MOTION, *scenario.capabilities}
    for field, items in (('fail', change.fail), ('gain', change.gain)):
        if _are_letters(items) and not capabilities.issuperset(items):
            return _hint(field, items)
    if spelt := [state.labels for state in change.states if _are_letters(state.labels)]:
        known = known_propositions(scenario)
        for labels in spelt:
            if _is_one_label(labels, known):
                return _hint('labels', labels)
    return ''


def _are_letters(items: Sequence[str]) -> bool:
    return len(items) > 1 and all(len(item) == 1 for item in items)


def _is_one_label(letters: Sequence[str], known: frozenset[str]) -> bool:
    if known.issuperset(letters):
        return False
    return ''.join(letters) in known or len(letters) >= _SHORTEST_NEW_LABEL


def _hint(field: str, letters: Sequence[str]) -> str:
    names = ''.join(letters[:_LONGEST_SHOWN]).strip('[]').replace(',', ' ').split()
    return (
        f'{field} is a list, so write {field}: [{", ".join(names)}]; '
        'without the brackets it arrives as single letters'
    )
