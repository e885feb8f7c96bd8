"""Fresh estimators like the user's model, whatever its class."""

from __future__ import annotations

import copy
from typing import Any, TypeVar

from .._estimators.fixed_rates import FixedRates
from .._estimators.options import refuse_unknown

_Model = TypeVar("_Model", bound=FixedRates)


def rebuilt(model: _Model, **changes: Any) -> _Model:
    """The model with these arguments changed, before its first sample.

    It is a copy, because a subclass's constructor may take other arguments.
    """
    refuse_unknown(model._KIND, changes, {*model._ARGUMENTS, *model._DEFAULTS})
    try:
        twin = copy.deepcopy(model)
    except TypeError:  # a subclass holds something like a lock or a file
        twin = copy.copy(model)
    twin._core = twin._new_core(model._arguments(model._core.settings), changes)
    return twin
