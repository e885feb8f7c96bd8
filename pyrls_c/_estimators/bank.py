"""Many estimators in one call: over the same rows in vector lanes, or each over its own."""

from __future__ import annotations

import math
import operator
import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._binding import Core, Refusal, copies, lane_key, lane_width, run_each, run_lanes, thetas
from .._support.arrays import Floats, brief
from .feeding import feed, feed_on
from .memory import Lengths
from .own_rows import Layout, OwnRows
from .rls import RLS
from .rows import Rows, SampleError
from .saved import pack as pack_dictionary
from .tracking import History, history_names, root
from .tracks import Tracks
from .workers import mapper, saved_state, thread_count, with_state

if TYPE_CHECKING:
    from concurrent.futures import Executor

# Pieces may hold this many times a single estimator's work, which keeps threads busy for longer
# between meetings and still answers Ctrl-C within a fraction of a second.
_PIECE_SCALE = 32
# What unpickling makes anew, unlike the attributes that a user or a subclass has added.
_OWN_ATTRIBUTES = {
    "_first",
    "_cores",
    "_columns",
    "_operations",
    "_layout",
    "_arrangement",
    "_lock",
}

_Samples = tuple[Floats, Floats, Floats | None, Floats | None]


class Bank:
    """Copies of several RLS estimators that run at once, over the same rows or each over its own.

    They must agree in n_params, n_outputs and dtype. Each one's theta has the very bits that it
    would have alone. Memory grows with the estimators, not with the rows.
    """

    def __init__(self, estimators: Iterable[RLS]) -> None:
        members = list(estimators)
        if not members:
            raise ValueError("estimators must hold at least one RLS; got none")
        distinct = {id(member): member for member in members}
        for member in distinct.values():
            if not isinstance(member, RLS):
                raise TypeError(
                    f"estimators must all be RLS; got {type(member).__name__}. "
                    "For an ARX model, run RLS estimators on its regressors()"
                )
        copied = {key: member._core.copy() for key, member in distinct.items()}
        if len(kinds := {(core.n, core.outputs, core.dtype) for core in copied.values()}) > 1:
            shown = sorted((n, outputs, dtype.name) for n, outputs, dtype in kinds)
            raise ValueError(
                f"estimators must agree in (n_params, n_outputs, dtype); got {brief(shown)}"
            )
        # These are never changed, so members that came from one estimator can share theirs.
        self._first = self._cores = cores = [copied[id(member)] for member in members]
        self._columns = next(
            (member._columns for member in distinct.values() if any(member._columns)), (None, None)
        )
        settings = [core.settings for core in cores]
        self._operations = sum(s.operations() * count for s, count in Counter(settings).items())
        periods = np.array([each["period"] for each in settings])
        self._layout = Layout(len(cores), cores[0].n, cores[0].outputs, periods)
        self._arrangement: tuple[list[list[int]], list[int]] | None = None
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        def saved(core: Core) -> dict[str, Any]:
            return pack_dictionary("RLS", RLS._arguments(core.settings), core.save(), self._columns)

        first = {core: saved(core) for core in set(self._first)}
        reached = [saved_state(core) for core in copies(self._cores)]
        added = {name: value for name, value in vars(self).items() if name not in _OWN_ATTRIBUTES}
        return {"first": [first[core] for core in self._first], "reached": reached, "added": added}

    def __setstate__(self, state: dict[str, Any]) -> None:
        distinct = {id(saved): saved for saved in state["first"]}
        members = {key: RLS.from_dict(saved) for key, saved in distinct.items()}
        Bank.__init__(self, (members[id(saved)] for saved in state["first"]))
        self._cores = list(map(with_state, self._first, state["reached"]))
        vars(self).update(state["added"])

    def __len__(self) -> int:
        return len(self._cores)

    def __repr__(self) -> str:
        core = self._cores[0]
        return f"<Bank of {len(self)} estimators, n_params={core.n}, dtype={core.dtype.name!r}>"

    @property
    def theta(self) -> Floats:
        """Each estimator's theta, stacked."""
        theta = thetas(self._cores)
        return theta[:, 0] if self._layout.outputs == 1 else theta

    def estimator(self, member: int) -> RLS:
        """A copy of one estimator as it now stands, to read its standard errors or to export it.

        run() keeps only theta and the covariance, so the noise variance and the counts of its
        health may leave those rows out. run_each() and update_each() keep everything.
        """
        alone = RLS.__new__(RLS)
        alone._core, alone._columns = self._cores[operator.index(member)].copy(), self._columns
        return alone

    def reset(self) -> None:
        """Return every estimator to the state it had when the bank was made."""
        with self._lock:
            self._cores, self._arrangement = self._first, None

    def run(
        self,
        X: ArrayLike,
        y: ArrayLike,
        weight: ArrayLike | None = None,
        *,
        dt: ArrayLike | None = None,
        workers: int | None = None,
    ) -> Floats:
        """Continue over these rows, on up to `workers` threads (by default, one a processor).

        Returns each estimator's root mean square prediction error over them, weighted by `weight`.
        It is infinite for one that has overflowed, and NaN if no row counted.
        After an error or Ctrl-C the bank is as it was before the call.
        """
        model = self._first[0]
        rows = Rows.parse(
            X,
            y,
            weight,
            dt,
            x_name="X",
            width=model.n,
            outputs=model.outputs,
            many=True,
            equations=False,
            columns=self._columns,
            period=model.settings["period"],
        )
        threads = thread_count(workers, len(rows) * self._operations)
        squares, total = np.zeros(len(self)), 0.0
        with self._lock, mapper(threads) as each:
            cores = copies(self._cores)
            shares = self._shares(cores, threads, in_lanes=rows.dt is None)
            work = 1 + self._operations // (_PIECE_SCALE * threads)
            for piece in rows.pieces(work, model.n + model.outputs):
                samples = usable_samples(rows, piece, model.dtype)
                weights = samples[2]
                total += len(samples[1]) if weights is None else float(weights.sum(dtype=float))
                results = each([partial(take, samples) for _, take in shares])
                for (members, _), result in zip(shares, results, strict=True):
                    squares[members] += result
            self._cores, self._columns = cores, rows.columns
        if not total:
            return np.full(len(self), np.nan)
        rms: Floats = np.sqrt(
            np.where(np.isnan(squares), np.inf, squares) / (total * model.outputs)
        )
        return rms

    def run_each(
        self,
        X: ArrayLike,
        y: ArrayLike,
        weight: ArrayLike | None = None,
        *,
        dt: Lengths | None = None,
        history: History = False,
        uncertainty: bool = False,
        workers: int | Executor | None = None,
    ) -> Tracks:
        """RLS.run for each estimator on its own rows, with the same bits.

        y is (estimators, rows). X is (estimators, rows, n_params), or (rows, n_params) if all share
        it; weight and dt are (estimators, rows), (rows,) or one number. A list may hold a frame or
        a series for each estimator, and a frame of y may have a column for each. NaN makes only its
        own estimator skip the row. `history` and `uncertainty` are as in RLS.run, but by default
        only rms_error is kept. `workers` is a number of threads (by default, one a processor), a
        concurrent.futures executor or a Dask client.

        After an error or Ctrl-C the bank is as it was before the call.
        """
        names = history_names(history or uncertainty, uncertainty)
        rows = self._layout.rows(X, y, weight, dt, self._columns[0])
        with self._lock:
            results = self._feed(rows, names, workers)
        with np.errstate(invalid="ignore"):
            rms_error = np.sqrt(results["squares"] / results["count"])
        return Tracks(
            rms_error,
            rows.y.shape[1],
            theta=results.get("theta"),
            prediction=results.get("prediction"),
            error=results.get("error"),
            standard_errors=root(results.get("parameter_variance")),
            noise_variance=results.get("noise_variance"),
            prediction_std=root(results.get("prediction_variance")),
            _sizes=(self._layout.n_params, self._layout.outputs),
            _labelled=rows.labelled,
        )

    def update_each(
        self,
        x: ArrayLike,
        y: ArrayLike,
        weight: ArrayLike | None = None,
        *,
        dt: Lengths | None = None,
        workers: int | Executor | None = None,
    ) -> Floats:
        """RLS.update for each estimator on its own sample. Returns their errors.

        y has an entry for each estimator, and x a row for each or one for all. So have weight and
        dt. `workers` is as in run_each, but one sample is seldom worth sending anywhere.
        After an error no estimator has changed.
        """
        rows = self._layout.row(x, y, weight, dt, self._columns[0])
        with self._lock:
            if rows.dt is not None and np.isnan(rows.dt).any():
                rows = replace(rows, dt=np.where(np.isnan(rows.dt) & self._are_new(), 1, rows.dt))
            try:
                if hasattr(workers, "submit") or thread_count(workers, self._operations) > 1:
                    return self._feed(rows, ["error"], workers)["error"][:, 0]
                return self._feed_in_place(rows)
            except SampleError as error:
                raise SampleError(error.reason) from None  # there is no row to name

    def _are_new(self) -> Any:
        """A column that says which estimators have had no sample, and so no time before it."""
        counts = (core.counts() for core in self._cores)
        return np.array([[not count["updates"] + count["skipped"]] for count in counts])

    def _feed(self, rows: OwnRows, names: list[str], workers: Any) -> dict[str, Floats]:
        cost = self._operations // len(self)
        if "noise_variance" in names:
            cost += self._layout.n_params**3
        if hasattr(workers, "submit"):
            cores, results = feed_on(workers, self._cores, rows, names, cost)
        else:
            threads = thread_count(workers, rows.y.shape[1] * len(self) * cost)
            cores = copies(self._cores)
            results = feed(cores, rows, names, cost, min(threads, len(self)))
        self._take_over(cores, rows)
        return results

    def _feed_in_place(self, rows: OwnRows) -> Floats:
        """One tick, which costs less than copying the cores would."""
        cores = copies(self._first) if self._cores is self._first else self._cores
        error = np.empty(rows.y.shape, cores[0].dtype)
        try:
            run_each(cores, 1, *rows.native(slice(None), error.dtype), error)
        except Refusal as refusal:
            raise rows.explain(refusal) from None
        self._take_over(cores, rows)
        return error[:, 0]

    def _take_over(self, cores: list[Core], rows: OwnRows) -> None:
        """Members that have skipped different rows may no longer share a vector."""
        self._cores, self._columns, self._arrangement = cores, (rows.names, self._columns[1]), None

    def _shares(
        self, cores: list[Core], threads: int, in_lanes: bool
    ) -> list[tuple[list[int], Callable[[_Samples], Floats]]]:
        """Each thread's estimators, by their places, and the function that feeds them."""
        self._arrangement = self._arrangement or _arrange(cores)
        packs, singles = self._arrangement if in_lanes else ([], list(range(len(cores))))
        shares: list[tuple[list[int], Callable[[_Samples], Floats]]] = []
        for thread in range(threads):
            if mine := packs[thread::threads]:
                packed = [[cores[k] for k in pack] for pack in mine]
                shares.append(([k for pack in mine for k in pack], partial(_feed_packs, packed)))
            if alone := singles[thread::threads]:
                shares.append((alone, partial(_feed_singles, [cores[k] for k in alone])))
        return shares


def usable_samples(rows: Rows, piece: slice, dtype: np.dtype[Any]) -> _Samples:
    """A piece without its missing rows. Refuses the rows that any estimator would."""
    x, y, weight, dt = arrays = rows.native(piece, dtype)
    values = np.column_stack([x, y])
    finite = np.isfinite(values).all()
    faults = (
        {} if finite else {f"the sample must be finite in {dtype}": np.isinf(values).any(axis=1)}
    )
    for name, amounts in (("weight", weight), ("dt", dt)):
        if amounts is not None:
            faults[f"{name} must be finite and not negative"] = ~(
                (amounts >= 0) & (amounts < np.inf)
            )
    for reason, wrong in faults.items():
        if wrong.any():
            raise SampleError(reason, piece.start + int(wrong.argmax()))
    if finite:
        return arrays
    keep = ~np.isnan(values).any(axis=1)
    return (
        x[keep],
        y[keep],
        None if weight is None else weight[keep],
        None if dt is None else dt[keep],
    )


def _arrange(cores: Sequence[Core]) -> tuple[list[list[int]], list[int]]:
    """The places of the cores that share each vector, and of those that run alone."""
    width = lane_width(cores[0])
    alike: dict[Any, list[int]] = defaultdict(list)
    for place, core in enumerate(cores):
        alike[lane_key(core)].append(place)
    singles = alike.pop(None, [])
    packs = [same[at : at + width] for same in alike.values() for at in range(0, len(same), width)]
    return packs, singles


def _feed_packs(packs: list[list[Core]], samples: _Samples) -> Floats:
    return run_lanes(packs, *samples[:3])


def _feed_singles(cores: list[Core], samples: _Samples) -> Floats:
    _, y, weight, _ = samples
    error = np.empty_like(y)
    squares = np.empty(len(cores))
    for k, core in enumerate(cores):
        try:
            core.run(1, *samples, error)
        except Refusal as refusal:
            if refusal.name != "MFRLS_OVERFLOW":
                raise ValueError(str(refusal)) from None
            core.set("theta", math.nan)  # as in a lane, the failure lasts
            squares[k] = math.inf
        else:
            by_row = np.square(error, dtype=float).reshape(len(y), core.outputs).sum(axis=1)
            squares[k] = (by_row if weight is None else by_row * weight).sum()
    return squares
