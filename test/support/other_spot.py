"""Automata as another version of Spot might make them: for the same formulas, but not the same."""

import contextlib
from dataclasses import replace
from unittest import mock

import spot

from ltlpsi_ros.logic import automata
from ltlpsi_ros.logic.hoa import Automaton, read_hoa
from ltlpsi_ros.logic.trimming import renumber, trim


def _translate_shape(ltl, _):
    """With other options, and with the states numbered from the other end."""
    made = spot.translate(ltl, 'generalizedbuchi', 'small', 'low')
    own = renumber(trim(read_hoa(made.to_str('hoa', 't'))))
    last = own.size - 1
    edges = [replace(e, source=last - e.source, target=last - e.target) for e in own.edges]
    return Automaton(own.size, last - own.start, edges, own.marks)


@contextlib.contextmanager
def other_spot():
    automata.translate.cache_clear()
    try:
        with mock.patch.object(automata, '_translate_shape', _translate_shape):
            yield
    finally:
        automata.translate.cache_clear()
