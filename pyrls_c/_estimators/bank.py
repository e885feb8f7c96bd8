"""Many estimators in one call: over the same rows in vector lanes, or each over its own."""

from __future__ import annotations

import math
import operator
import threading
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import cache, partial
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._binding import Core, Refusal, copies, lane_key, lane_width, run_lanes, thetas
from .._support.arrays import Floats, brief, lengths_of_time
from .feeding import Results, feed, feed_in_place, feed_on, saved_state, with_state
from .labels import is_frame
from .memory import Lengths
from .own_rows import Layout, by_member, shared_if_equal
from .replay import own_samples
from .rls import RLS
from .rows import Rows, SampleError, Samples
from .track import Source
from .tracking import History, histories, history_names
from .tracks import Tracks, member_labels
from .workers import Executor, Remote, mapper, thread_count

# Pieces may hold this many times a single estimator's work, which keeps threads busy for longer
# between meetings and still answers Ctrl-C within a fraction of a second.
_PIECE_SCALE = 32

_Arrangement = tuple[list[list[int]], Sequence[int]]
"""The places of the members that share each vector, and of those that run alone."""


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
        # Thousands of members should not each carry the samples that update() keeps.
        copied = {
            key: (core := member._core).watched_copy(core.settings.has_paper_map)
            for key, member in distinct.items()
        }
        if len(kinds := {(core.n, core.outputs, core.dtype) for core in copied.values()}) > 1:
            shown = sorted((n, outputs, dtype.name) for n, outputs, dtype in kinds)
            raise ValueError(
                f"estimators must agree in (n_params, n_outputs, dtype); got {brief(shown)}"
            )
        # These are never changed, so members that came from one estimator can share theirs.
        self._first = self._cores = cores = [copied[id(member)] for member in members]
        self._columns = shared_if_equal([member._columns for member in members])
        settings = [core.settings for core in cores]
        self._operations = sum(s.operations() * count for s, count in Counter(settings).items())
        periods = np.array([each["period"] for each in settings])[:, None]
        self._layout = Layout(len(cores), cores[0].n, cores[0].outputs, periods)
        self._in_lanes: dict[Sequence[int], _Arrangement] = {}  # by the members that read alike
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        saved = cache(lambda core, columns: RLS._of(core, columns).to_dict())
        own = vars(Bank([self.estimator(0)]))  # unlike what a user or a subclass has added
        return {
            "first": list(map(saved, self._first, cycle(self._columns))),
            "reached": [saved_state(core) for core in copies(self._cores)],
            "added": {name: value for name, value in vars(self).items() if name not in own},
        }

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

    @property
    def margins(self) -> Floats:
        """Each estimator's margins, stacked."""
        margins = np.sqrt([core.squared_margins() for core in self._cores])
        return margins[:, 0] if self._layout.outputs == 1 else margins

    def estimator(self, member: int) -> RLS:
        """A copy of one estimator as it now stands, to read its standard errors or to export it.

        Its health may leave out the skipped rows and the guards' actions of run().
        """
        core = self._cores[operator.index(member)]
        return RLS._of(core.copy(), self._columns[operator.index(member) % len(self._columns)])

    def reset(self) -> None:
        """Return every estimator to the state it had when the bank was made."""
        with self._lock:
            self._cores, self._in_lanes = self._first, {}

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
        squares, learned, in_lanes = np.zeros(len(self)), {}, {}
        with self._lock:
            cores = copies(self._cores)
            for (columns, _), members in self._reading_alike(X, y, dt).items():
                model = cores[members[0]]
                rows = Rows.parse(model, columns, (X, y, weight, dt), many=True, equations=False)
                learned[columns] = rows.columns
                if rows.dt is None and len(rows):
                    in_lanes[members] = self._in_lanes.get(members) or _arrange(cores, members)
                arrangement = in_lanes.get(members, ([], members))
                total = self._feed_shared(cores, arrangement, rows, workers, squares)
            self._cores, self._in_lanes = cores, in_lanes
            self._columns = shared_if_equal([learned.get(known, known) for known in self._columns])
        if not total:
            return np.full(len(self), np.nan)
        squares[np.isnan(squares)] = np.inf
        rms: Floats = np.sqrt(squares / (total * model.outputs))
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
        with self._lock:
            rows, columns = self._layout.rows((X, y, weight, dt), self._columns)
            sizes = self._layout.n_params, self._layout.outputs
            labels = member_labels(*rows.labelled, *sizes, columns, with_index=bool(names))
            sources = self._sources(rows) if uncertainty else ()
            results = self._feed(rows, columns, names, workers)
        with np.errstate(invalid="ignore"):
            rms_error = np.sqrt(results.pop("squares") / results.pop("count"))
        kept = histories(results)
        return Tracks(rms_error, rows.y.shape[1], _labels=labels, _sources=sources, **kept)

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
        with self._lock:
            rows, columns = self._layout.row((x, y, weight, dt), self._columns, self._cores)
            try:
                return self._feed(rows, columns, ["error"], workers, is_tick=True)["error"][:, 0]
            except SampleError as error:
                raise SampleError(error.reason) from None  # there is no row to name

    def _sources(self, rows: Rows) -> list[Source]:
        own = Rows(*own_samples(rows), rows.x_name)
        members = zip(copies(self._cores), map(own.of, range(len(self))), strict=True)
        return [(RLS._of(core), (its.x, its.y, its.weight, its.dt), False) for core, its in members]

    def _feed(
        self, rows: Rows, columns: Any, names: list[str], workers: Any, is_tick: bool = False
    ) -> Results:
        """Gives each member its own rows. Then they may no longer be able to share a vector."""
        cost = self._operations // len(self)
        if "noise_variance" in names:
            cost += self._layout.n_params**3
        if hasattr(workers, "submit"):
            cores, results = feed_on(Remote(workers), self._cores, rows, names, cost)
        elif is_tick and thread_count(workers, self._operations) == 1:
            cores = copies(self._first) if self._cores is self._first else self._cores
            results = feed_in_place(cores, rows)
        else:
            threads = thread_count(workers, rows.y.shape[1] * len(self) * cost)
            cores = copies(self._cores)
            results = feed(cores, rows, names, cost, min(threads, len(self)))
        self._cores, self._columns, self._in_lanes = cores, columns, {}
        return results

    def _reading_alike(self, x: Any, y: Any, dt: Any) -> dict[Any, Sequence[int]]:
        """The members' places, by the columns and the period that they read shared rows with."""
        columns = self._columns if is_frame(x) or is_frame(y) else [(None, None)]
        are_times = dt is not None and lengths_of_time("dt", dt)[1]
        keys = list(by_member(columns, self._layout.periods[:, 0].tolist() if are_times else [1]))
        members = range(len(self))
        if len(keys) == 1:
            return {keys[0]: members}
        return {key: tuple(alike) for key, alike in _grouped(members, keys).items()}

    def _feed_shared(
        self, cores: list[Core], members: _Arrangement, rows: Rows, workers: Any, squares: Floats
    ) -> float:
        """Adds to those members' weighted squares, and returns the sum of the weights."""
        packs, singles = members
        threads = thread_count(workers, len(rows) * self._operations)

        def feed_share(piece: slice, samples: Samples, thread: int) -> None:
            if mine := packs[thread::threads]:
                sums = run_lanes([[cores[k] for k in pack] for pack in mine], *samples[:3])
                squares[[k for pack in mine for k in pack]] += sums
            for k in singles[thread::threads]:
                # A missing row takes its place in a window.
                is_window = cores[k].settings["window"] is not None
                own = rows.native(piece, cores[k].dtype) if is_window else samples
                squares[k] += _feed_alone(cores[k], own)

        total = 0.0
        with mapper(threads) as each:
            for piece in rows.pieces(1 + self._operations // (_PIECE_SCALE * threads), cores[0]):
                _, y, weight, _ = samples = usable_samples(rows, piece, cores[0].dtype)
                total += len(y) if weight is None else float(weight.sum(dtype=float))
                list(each(partial(feed_share, piece, samples), range(threads)))
        return total


def usable_samples(rows: Rows, piece: slice, dtype: np.dtype[Any]) -> Samples:
    """A piece without its missing rows. Refuses the rows that any estimator would."""
    x, y, weight, dt = arrays = rows.native(piece, dtype)
    values = np.column_stack([x, y])
    finite = np.isfinite(values).all()
    faults = {} if finite else {f"the sample must be finite in {dtype}": np.isinf(values).any(1)}
    for name, each in (("weight", weight), ("dt", dt)):
        if each is not None:
            faults[f"{name} must be finite and not negative"] = ~np.isfinite(each) | (each < 0)
    for reason, wrong in faults.items():
        if wrong.any():
            raise SampleError(reason, piece.start + int(wrong.argmax()))
    if finite:
        return arrays
    keep = ~np.isnan(values).any(axis=1)
    weight, dt = (each if each is None else each[keep] for each in (weight, dt))
    return x[keep], y[keep], weight, dt


def _grouped(members: Sequence[int], keys: Iterable[Hashable]) -> dict[Any, list[int]]:
    places = defaultdict(list)
    for place, key in zip(members, keys, strict=True):
        places[key].append(place)
    return places


def _arrange(cores: list[Core], members: Sequence[int]) -> _Arrangement:
    width, alike = lane_width(cores[0]), _grouped(members, (lane_key(cores[k]) for k in members))
    singles = alike.pop(None, [])
    packs = [same[at : at + width] for same in alike.values() for at in range(0, len(same), width)]
    return packs, singles


def _feed_alone(core: Core, samples: Samples) -> float:
    """Returns the weighted sum of its squared errors."""
    x, y, weight, _ = samples
    error = np.empty_like(y)
    try:
        core.run(1, *samples, error)
    except Refusal as refusal:
        if refusal.name != "MFRLS_OVERFLOW":
            raise ValueError(str(refusal)) from None
        core.set("theta", math.nan)  # as in a lane, the failure lasts
        return math.inf
    by_row = np.square(error, dtype=float).reshape(len(y), core.outputs).sum(axis=1)
    if core.settings["window"] is not None:
        by_row[np.isnan(np.column_stack([x, y])).any(axis=1)] = 0
    return float((by_row if weight is None else by_row * weight).sum())
