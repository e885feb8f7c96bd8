"""A core that stands at a fit's optimum, as if it had learned every row from there."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from ..._binding import Core, Refusal
from ..._support.arrays import Floats, native
from ..labels import Labels
from ..rows import Rows
from ..settings import Settings
from ..tracking import run_rows
from .levels import dominating_diagonal, sandwich
from .optimum import best_fit
from .predictor import Filters, radius, simulation_errors
from .problem import Fit, Limits, Parts, Signals, column_sizes, triangle
from .rivals import CHI_SQUARED

_MATURE = 2.0**40  # an age at which filters.h neither damps nor fades
_START_UP = 8  # updates, beyond n, after which a robust model with filters drops its information
_RECENT_ERRORS = 50  # as in robust.h


def fitted_core(
    settings: Settings, rows: Rows, labels: Labels, hint: Floats | None
) -> tuple[Core, Fit]:
    """`hint` is a further theta to start from."""
    # A plain run refuses bad samples in the usual words, and gives one more start.
    recursive = settings.fresh_core()
    track = run_rows(recursive, rows, Labels(), ["error"])
    hints = [recursive.get("theta").astype(float), *([] if hint is None else [hint])]
    signals, limits, orders = Signals.of(rows), Limits.of(settings), recursive.settings.orders
    signals.require_movement(labels, orders.nb)
    fit = best_fit(orders, signals, limits, settings["robust"], hints)
    taken = np.flatnonzero(~np.isnan(np.reshape(track.error, (len(rows), -1))[:, 0]))
    core = settings.fresh_core()
    if orders.nf and len(taken) < core.n:
        # The core starts from nf outputs in a row, which a sensor that is read seldom never gives.
        first = np.arange(len(rows)) <= np.flatnonzero(fit.weight)[0] + orders.nf
        rows = replace(rows, y=np.where(first, signals.bridged[1][0], rows.y))
    try:
        with np.errstate(all="ignore"):
            _replay(core, rows, fit, int(taken[: core.n + _START_UP].max(initial=0)) + 1)
            if orders.filtered:
                _set_filters(core, signals, fit)
            _set_uncertainty(core, fit, limits)
        checked = settings.fresh_core()
        checked.load(core.save())
    except Refusal:
        raise ValueError(f"the fit overflows {core.dtype}: rescale u and y") from None
    return checked, fit


def _replay(core: Core, rows: Rows, fit: Fit, start_up: int) -> None:
    """Runs the rows with theta held still, for the lags, the filters and the counts."""
    theta = _representable(core, fit.theta)
    core.set("theta", theta.ravel())
    orders = core.settings.orders
    depths = (delay + nb - 1 for nb, delay in zip(orders.nb, orders.delay, strict=True) if nb)
    filling = min(max([orders.na + orders.nf, *depths]), start_up)
    weight = np.ones(len(rows)) if rows.weight is None else rows.weight
    # With this much information no row moves theta, and with a dt of 0 none forgets.
    parts = slice(filling), slice(filling, start_up), slice(start_up, None)
    for part, share in zip(parts, (0, 0, 1), strict=True):
        core.set("d", np.finfo(core.dtype).max ** 0.85)
        core.set("u", 0)
        if core.settings["robust"]:
            core.set("error_scale", [*fit.variance, _RECENT_ERRORS, 0])
        weights = share * weight[part]
        timeless = Rows(rows.x[part], rows.y[part], weights, np.zeros(len(weights)), rows.x_name)
        run_rows(core, timeless, Labels(), [])
        if orders.filtered:  # not before the lags have filled, which would count as a restart
            core.set("filtered", np.append(core.get("filtered")[:-1], _MATURE))
    core.set("theta", theta.ravel())
    core.set("carry", 0)


def _representable(core: Core, theta: Floats) -> Floats:
    """In the core's precision, with the roots of C or F drawn in until it takes them as stable."""
    parts, theta = Parts.of(core.settings.orders), theta.copy()
    lower, upper = core.settings["bounds"] or (-np.inf, np.inf)
    for pull in 2.0 ** np.arange(-50, 0):
        try:
            core.reset(native(theta, core.dtype))
            break
        except Refusal as refusal:
            if refusal.name != "MFRLS_UNSTABLE":
                raise
        filters = Filters.of(parts, theta[0])
        part = parts.c if radius(filters.c) > radius(filters.f) else parts.f
        theta[0, part] *= (1 - pull) ** np.arange(1, part.stop - part.start + 1)
        theta = np.clip(theta, lower, upper)
    return theta


def _set_filters(core: Core, signals: Signals, fit: Fit) -> None:
    """The replay began from the measurements, whose noise a slow plant has not yet forgotten."""
    orders, filtered = core.settings.orders, core.get("filtered")
    depth = max(orders.nd, orders.nf)
    lags = fit.errors[0, ::-1][: orders.nc]
    if orders.nf:
        rest = simulation_errors(orders, replace(signals, weight=fit.weight), fit.theta[0])
        lags = np.append(lags, rest[::-1][:depth])
    if not np.isnan(lags).any():
        filtered[: len(lags)] = lags
    filtered[-1] = _MATURE
    core.set("filtered", filtered)


def _set_uncertainty(core: Core, fit: Fit, limits: Limits) -> None:
    """R = U' D U from the gradient, the noise's sums, and the ledger behind the margins."""
    n, order = core.n, core.get("order")
    table = (fit.gradient * np.sqrt(fit.weight))[order]
    energy = np.square(table).sum(axis=1)
    # A parameter that the rows do not settle gets the floor of diffuse.h.
    floor = np.finfo(core.dtype).eps ** 0.75 * np.diag(column_sizes(table.T))
    root = triangle(np.hstack([table, limits.root.T[order], floor]))
    core.set("d", np.maximum(root.diagonal() ** 2, np.finfo(core.dtype).tiny))
    core.set("u", (root / root.diagonal()[:, None])[np.triu_indices(n, 1)])
    core.set("energy", energy)
    core.set("rest_level", 0)
    core.set("noise", [*fit.squares, fit.spare_rows])
    if core.settings["noise_memory"]:
        squares = fit.scaled_errors[:, fit.weight > 0][:, ::-1] ** 2
        shares = float(core.get("noise_now_factor")[0]) ** np.arange(squares.shape[1])
        core.set("noise_now", [*squares @ shares, shares.sum()])
    # Nothing was discounted. The last entry is what is left of the prior.
    core.set("history", [*np.ones(n), bool(len(limits.root))])
    core.set("history_at", core.counts()["updates"])
    if core.settings["max_covariance"] is not None:
        scale = core.get("error_scale")
        core.reopen(np.zeros(n, core.dtype))  # applies the cap, but clears the robust scale
        core.set("error_scale", scale)
    _set_levels(core, fit, table, root)


def _set_levels(core: Core, fit: Fit, table: Floats, root: Floats) -> None:
    """The noise variances that the margins take. `root` is that of R, and `table` the gradient."""
    n, order = core.n, core.get("order")
    directions = solve_triangular(root, table, trans="T", check_finite=False)
    # The ledger follows the entries of U theta; but under drift, the parameters themselves.
    axes = root if core.settings["drift"] is None else np.eye(n)
    mixing = solve_triangular(root, axes.T, trans="T", check_finite=False).T
    variances = np.square(mixing).sum(axis=1)
    levels = []
    for theta, errors, noise in zip(fit.theta, fit.scaled_errors, fit.variance, strict=True):
        spread = mixing @ sandwich(directions, errors, noise) @ mixing.T
        own = dominating_diagonal(spread) if axes is root else spread.diagonal()
        reaches = [(axes @ (rival - theta)[order]) ** 2 / CHI_SQUARED for rival in fit.rivals()]
        levels.append(np.max([own, *reaches], axis=0) / variances)
    information, rows = core.get("d") if axes is root else 1 / variances, np.argsort(order)
    level = np.array(levels)[:, rows].ravel()
    _set_ledger(core, information[rows], level, np.repeat(fit.variance, n))


def _set_ledger(core: Core, information: Floats, level: Floats, noise: Floats) -> None:
    """As a review of movement.h would leave it, if both horizons had shown this level."""
    none, still = np.zeros(core.n), np.zeros(len(level))
    ledger: dict[str, list[Floats]] = {
        "idle, overtime, lost": [np.zeros(3)],
        "window, information, evidence, chance": [none, information, information, none, none],
        "last, moved": [core.get("theta"), still, still],
        "shown, errors, level": [level, level, noise, level],
    }
    core.set("movement", np.concatenate([part for parts in ledger.values() for part in parts]))
