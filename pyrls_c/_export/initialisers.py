"""One core's settings and state as C initialisers.

The members come from the tables of mfrls/types.h, and in their order, because C++11 has no
designated initialisers.
"""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._binding import Core
from .._estimators.self_tuning import TunerSettings
from .sources import feature_bits

_COUNTS = ("updates", "skipped", "guard_actions", "outliers", "projections")
# By the others, or by the kind of model.
_IMPLIED = ("WHOLE_DT", "REST_GUARD", "RIVAL_PREFILTER", "LAGS", "FILTERS", "WINDOW")


def is_tuner(core: Core) -> bool:
    return isinstance(core.settings, TunerSettings)


def lag_count(core: Core) -> int:
    return len(core.get("past")) if core.settings.orders else 0


def uses(core: Core, feature: str) -> bool:
    return bool(core.get("features")[0] & feature_bits()[feature])


def compiled_features(core: Core, *, retunable: bool, margins: bool) -> int:
    """The bits of the features in use, and for a retunable export of those that may come to be."""
    named, bits = feature_bits(), int(core.get("features")[0])
    if margins:
        # A self-tuner's come from the recent noise of its candidates.
        bits |= named["MARGINS"] | named["NOISE_MEMORY"] * is_tuner(core)
    if orders := core.settings.orders:
        bits |= named["LAGS"] | named["FILTERS"] * orders.filtered
    if retunable and (scheme := core.settings["scheme"]) != "directional":
        # The core knows which features a scheme needs, for two groups and for more.
        for groups in (2, min(core.n, 2 if scheme == "cs" else 3)):
            factors = np.resize([0.9, 0.95, 0.99][:groups], core.n)
            bits |= int(core.settings.changed(forgetting=factors).fresh_core().get("features")[0])
    return bits


def feature_terms(compiled: int) -> list[str]:
    """The terms of MFRLS_FEATURES that give these bits."""
    names = [name for name, bit in feature_bits().items() if compiled & bit]
    terms = [f"MFRLS_WITH_{name}" for name in names if name not in _IMPLIED]
    unguarded = {"TWO_GROUPS", "MANY_GROUPS"} & {*names} and "REST_GUARD" not in names
    return terms + ["MFRLS_WITHOUT_REST_GUARD"] * bool(unguarded)


def settings_initialiser(core: Core, compiled: int) -> str:
    members = _members(core, "settings", compiled)
    if is_tuner(core):
        members = {"shared": _struct(members), "group": _array(core.settings.groups)}
    return _struct(members)


def state_initialiser(core: Core, compiled: int) -> str:
    """C has no portable constant for NaN, so the lags in missing_lags() are written as zero."""
    counts = core.counts()
    health = _array(counts[name] for name in _COUNTS)
    return _struct({"health": health} | _members(core, "state", compiled))


def _members(core: Core, owner: str, compiled: int) -> dict[str, str]:
    return {
        name: _array(np.nan_to_num(core.get(name))) if by else _literal(core.get(name)[0])
        for name, needs, by in core.members(owner)
        if not needs or needs & compiled
    }


def array_initialiser(values: Iterable[Any]) -> str:
    return textwrap.fill(_array(values), 92, subsequent_indent=" " * 4, break_on_hyphens=False)


def missing_lags(core: Core) -> list[range]:
    """The stretches of the lag buffer that hold NaN."""
    edges = np.flatnonzero(np.diff(np.isnan(core.get("past")), prepend=False, append=False))
    return [range(start, stop) for start, stop in edges.reshape(-1, 2)]


def _literal(value: Any) -> str:
    """Decimal, because hexadecimal floats came to C++ only in 2017. It reads back exactly."""
    if isinstance(value, np.float32):
        shortest = np.format_float_scientific(value, trim="0")
        # Some compilers round to double first, which misreads a very few of the shortest forms.
        digits = shortest if np.float32(float(shortest)) == value else f"{value:.8e}"
        return f"{float(digits)!r}F"
    return repr(float(value)) if isinstance(value, float) else f"{int(value)}U"


def _array(values: Iterable[Any]) -> str:
    """An empty array has one unused entry in C."""
    return "{" + (", ".join(map(_literal, values)) or "0") + "}"


def _struct(members: dict[str, str]) -> str:
    return "\n".join(["{", *(_member(name, value) for name, value in members.items()), "}"])


def _member(name: str, value: str) -> str:
    text = f"/* {name} */ {value},"
    if "\n" in value:  # a struct, which is laid out already
        return textwrap.indent(text, " " * 4)
    return textwrap.fill(
        text, 96, initial_indent=" " * 4, subsequent_indent=" " * 8, break_on_hyphens=False
    )
