"""export_c: its arguments, and which files go where."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._binding import Core
from .._estimators.estimator import Estimator
from .._support.arrays import brief
from .arduino import library_files
from .files import check_core_replaceable, check_replaceable, is_generated, write_files
from .header import Export
from .initialisers import is_tuner
from .names import check_name, checked_names
from .self_test import self_test_text, simulated_samples
from .sources import core_files

# A single file has each of these wherever it is offered.
_NEEDED_CALLS = ("init", "update", "clear_lags", "init_rates", "set_memory", "squared_margin")
_USUAL_CALLS = ["init_from", "predict", "save", "load"]


def export_c(
    est: Estimator,
    directory: str | os.PathLike[str],
    name: str = "estimator",
    *,
    warm_start: bool = False,
    self_test: bool | tuple[ArrayLike | None, ArrayLike] = False,
    arduino: bool = False,
    single_file: bool = False,
    calls: Iterable[str] | Literal["all"] | None = None,
    names: Iterable[str] | None = None,
    retunable: bool = False,
    margins: bool = False,
) -> Path:
    """Write <name>.h and the C core that it includes. Returns the header's path.

    The C computes in float for dtype="float32" and in double otherwise, with Python's very bits.

    Parameters
    ----------
    est
        The estimator whose settings the header holds. It is not changed.
    directory
        Created if need be. Several exports of one release may share one.
    name
        A C identifier: the prefix of <name>_state, <name>_init, <name>_update and the rest.
    warm_start
        Whether <name>_init starts from what `est` has learned, rather than afresh. That includes
        a model's lags, which are stale at boot: call <name>_clear_lags next.
    self_test
        True also writes <name>_self_test.h, which checks the board's bits on simulated samples.
        A pair (X, y), or (u, y) for a model with lags, checks them on those samples instead.
    arduino
        Whether to lay the directory out as an Arduino library, with an example sketch.
    single_file
        Whether <name>.h stands alone: it then holds just the part of the core that it needs.
    calls
        For a single file, the functions that it should have besides init and update, such as
        ["informed", "update_tick"], or "all". The default is init_from, predict, save and load,
        and with the option `jumps` also jumps and jump_size.
    names
        Of the parameters, for the comments and the indices <name>_theta_<parameter>. The default
        is the columns of the frames that `est` has run on.
    retunable
        Whether <name>_set_memory can change the memories on the board. Every function then takes
        a <name>_rates first, which several states may share.
    margins
        Whether the board keeps the margins too, for <name>_squared_margin. That costs time, flash
        and state. It then saves the bytes of save_state(margins=True).
    """
    if not isinstance(est, Estimator):
        raise TypeError(f"est must be an RLS or another estimator of pyrls_c; got {brief(est)}")
    if not isinstance(directory, str | os.PathLike):
        raise TypeError(f"directory must be a path; got {brief(directory)}")
    check_name(name)
    _check_options(
        self_test,
        warm_start=warm_start,
        arduino=arduino,
        single_file=single_file,
        retunable=retunable,
        margins=margins,
    )
    if calls is not None and not single_file:
        raise ValueError("calls is for single_file=True; any other export has every function")
    if retunable:
        _check_retunable(est._core)
    if not isinstance(est._core.settings["window"], int | None):
        raise ValueError(
            "firmware takes no window of time, since its ring has a fixed size: give window as a "
            "number of samples, and no period"
        )
    names = _default_names(est) if names is None else checked_names(names, est.n_params)
    root = Path(directory)
    if root.exists() and not root.is_dir():
        raise NotADirectoryError(f"directory must not be a file; got {root}")

    core = est._core.copy() if warm_start else est._core.settings.fresh_core()
    include = root / "src" if arduino else root
    header, test_header = include / f"{name}.h", include / f"{name}_self_test.h"
    export = Export(core, name, _describe(est, core), names, bool(retunable), bool(margins))
    for member, needs, _ in core.members("state"):
        if needs and not needs & export.compiled:
            core.set(member, 0)  # the board has no place for what a feature now off has left
    if single_file:
        from .single_file import single_file_text  # it loads a C parser

        generated = {header: single_file_text(export, _chosen(calls, export, bool(self_test)))}
    else:
        check_core_replaceable(include, header)
        generated = {header: export.header()}
    if self_test:
        x, y = self_test if isinstance(self_test, tuple) else simulated_samples(core, margins)
        generated[test_header] = self_test_text(export, est._rows(x, y, None, None, many=True))
    if arduino:
        library = library_files(export, self_test=bool(self_test))
        generated |= {root / path: text for path, text in library.items()}

    for path in generated:
        check_replaceable(path)
    copied = {} if single_file else {include / path: text for path, text in core_files().items()}
    write_files(copied | generated)
    if not self_test and is_generated(test_header):
        test_header.unlink()  # its bits are those of an earlier export
    return header


def _check_options(self_test: Any, **switches: Any) -> None:
    for option, value in switches.items():
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"{option} must be True or False; got {brief(value)}")
    is_pair = isinstance(self_test, tuple) and len(self_test) == 2
    if not is_pair and not isinstance(self_test, bool | np.bool_):
        raise TypeError(f"self_test must be True, False or a tuple (X, y); got {brief(self_test)}")


def _check_retunable(core: Core) -> None:
    if is_tuner(core):
        raise ValueError("retunable=True is not for SelfTuningRLS, which chooses its own rates")
    if core.settings["window"] is not None:
        raise ValueError("retunable=True is not for a window, which has no memories to change")
    if not isinstance(core.settings["scheme"], str):
        raise ValueError("retunable=True needs a named scheme, since a kernel holds its factors")


def _chosen(calls: Any, export: Export, self_test: bool) -> list[str]:
    """The functions of a single file."""
    offered = export.calls()
    if isinstance(calls, str) and calls == "all":
        return offered
    if isinstance(calls, str) or not isinstance(calls, Iterable | None):
        raise TypeError(f"calls must be 'all' or a list of names; got {brief(calls)}")
    usual = _USUAL_CALLS + [call for call in ("jumps", "jump_size") if call in offered]
    asked = usual if calls is None else list(calls)
    if unknown := [call for call in asked if call not in offered]:
        raise ValueError(f"calls must be among {', '.join(offered)}; got {brief(unknown[0])}")
    return [call for call in offered if call in (*_NEEDED_CALLS, *asked, *["save"] * self_test)]


def _default_names(est: Estimator) -> list[str] | None:
    """None where they would be only theta0, theta1 and so on."""
    is_named = est._core.settings.orders or est._columns[0]
    return [str(name) for name in est._known_names()] if is_named else None


def _describe(est: Estimator, core: Core) -> str:
    """The call that makes this estimator, for a comment. Its values are numbers and fixed words."""
    arguments = est._arguments(core.settings).items()
    shown = ", ".join(f"{key}={brief(value)}" for key, value in arguments if value is not None)
    return f"{est._KIND}({shown})"
