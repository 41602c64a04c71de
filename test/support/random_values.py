"""Hypothesis strategies for the protocol's data, from its type annotations."""

import dataclasses
import types
from collections.abc import Mapping
from typing import Union, get_args, get_origin, get_type_hints

from hypothesis import strategies as st


def values(hint):
    origin = get_origin(hint)
    arguments = get_args(hint)
    if dataclasses.is_dataclass(hint):
        return st.builds(hint, **{name: values(of) for name, of in get_type_hints(hint).items()})
    if origin in (Union, types.UnionType):
        return st.one_of([values(argument) for argument in arguments])
    if origin is Mapping:
        return st.dictionaries(*map(values, arguments), max_size=2)
    if origin is frozenset or (origin is tuple and arguments[-1] is ...):
        return st.lists(values(arguments[0]), max_size=2).map(origin)
    if origin is tuple:
        return st.tuples(*map(values, arguments))
    return {
        int: st.integers(-(2**31), 2**31 - 1),
        float: st.floats(0, 1e9),
        bool: st.booleans(),
        str: st.text('ab_>ψ ', max_size=3),
        type(None): st.none(),
    }[hint]
