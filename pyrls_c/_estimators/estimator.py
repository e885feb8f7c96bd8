"""What every estimator does alike: running rows, sharing between threads, saving and loading."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from types import MemberDescriptorType
from typing import Any, ClassVar, TypeVar

import numpy as np

from .._binding import Core, Holder, Refusal
from .._support.arrays import Floats, brief, is_labelled, native, positive_number, real_array
from . import saved as _saved
from .attributes import with_option_attributes
from .derived import present_value
from .diagnosis import KeptRows, Warnings, findings, samples_seen
from .health import Health
from .labels import Columns, Labels, labels_of_arrays, match_columns, parameter_names
from .option_values import switch
from .options import refuse_unknown
from .plant import Plant, stacked_form
from .replay import Take, own_samples, replay
from .rows import Rows, SampleError, Samples
from .track import Source, Track
from .tracking import History, history_names, root_mean_square, run_rows
from .window import warn_of_unread_times

_Self = TypeVar("_Self", bound="Estimator")
_MOST_BORROWED_ERRORS = 1 << 18


@with_option_attributes
class Estimator(Holder):
    """The base of the public estimators."""

    # takes() sets these: the public class's name, and its constructor's arguments and options.
    _KIND: ClassVar[str]
    _ARGUMENTS: ClassVar[list[str]]
    _DEFAULTS: ClassVar[dict[str, Any]]
    _OWN_DEFAULTS: ClassVar[dict[str, Any]]
    """Those that differ from the options' usual ones."""
    _prior_was_given = False

    @property
    def n_params(self) -> int:
        """The number of parameters of each output."""
        return self._core.n

    @property
    def n_outputs(self) -> int:
        """The number of outputs that share the regressors."""
        return self._core.outputs

    @property
    def dtype(self) -> np.dtype[Any]:
        """The precision of the arithmetic: float64 or float32."""
        return self._core.dtype

    @property
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments as JSON values: type(est)(**est.settings) starts afresh."""
        return self._arguments(self._core.settings)

    @property
    def health(self) -> Health:
        """The counts since the last reset, and whether the data have settled each parameter."""
        core = self._core.copy()
        return Health(core.informed(), **core.counts(), jumps=core.jumps())

    @property
    def margins(self) -> Floats:
        """The 95% half-widths of theta, in its shape. NaN until there are samples to spare.

        They allow for correlated noise, noise of changing size, and the lag behind a parameter
        that moves. They cannot see a bias that stands still: diagnose() looks for those.
        """
        return np.sqrt(self._core.squared_margins()).reshape(*self._output_shape, -1)

    def derive(self, function: Callable[[Any], Any] | str) -> tuple[Any, Any]:
        """function(theta), a number or an array, and its 95% margin from the whole covariance.

        A model with lags also takes "gain" and "time_constants". The margin is NaN while
        `margins` are. A value that is not finite is an error.
        """
        stacked, name = stacked_form(function, self._plant())
        return present_value(stacked, self._core.copy(), name)

    def diagnose(self) -> list[str]:
        """What is wrong with this estimate and what to do, in plain words. Empty if nothing is.

        It finds what no margin can cover: a noisy, early or late regressor; a wrong delay, too low
        an order, a local minimum or feedback in a model with lags; parameters that the data do not
        settle; rows that were all skipped; a slow parameter that one of the paper's maps has
        frozen; a default prior that outweighs the data; float32 too coarse for the steps; and a
        clear jump that the option `jumps` would have followed.

        Most are judged on the latest rows that run() took, which are not saved. run() passes each
        finding but a jump on once, as an EstimateWarning.
        """
        return self._findings(self._known_names(self._labels(None, None)))

    def reset(self) -> None:
        """Forget every sample, and keep the present settings."""
        self._replace(lambda core: core.settings.fresh_core())
        self._warnings = None

    def save_state(self, *, margins: bool = False) -> bytes:
        """The learned state, without the settings, in the bytes that firmware reads and writes.

        margins=True adds what the margins have learned, as firmware with margins does. Without it,
        they start again from the standard errors when the state is loaded.
        """
        return self._core.save(switch("margins", margins, 0))

    def load_state(self, state: bytes | bytearray | memoryview) -> None:
        """Take over a state from save_state() or from firmware. theta is brought within bounds."""
        if not isinstance(state, bytes | bytearray | memoryview):
            raise TypeError(f"state must be bytes; got {brief(state)}")
        try:
            self._change(lambda core: core.load(bytes(state)))
        except Refusal as refusal:
            raise ValueError(str(refusal)) from None
        if self._warnings:
            self._warnings = Warnings(KeptRows(self._core), self._warnings.told)

    def to_dict(self) -> dict[str, Any]:
        """Settings and state, in a versioned dictionary that JSON can hold."""
        core = self._core.copy()
        return _saved.pack(self._KIND, self._arguments(core.settings), core.save(), self._columns)

    @classmethod
    def from_dict(cls: type[_Self], saved: dict[str, Any]) -> _Self:
        """The estimator that to_dict() saved. It resumes bit for bit."""
        settings, state, columns = _saved.unpack(cls._KIND, saved)
        estimator = cls._of(cls._parse(**settings).fresh_core(), columns)
        Estimator.load_state(estimator, state)
        return estimator

    def __getstate__(self) -> Any:
        """What a user or a subclass has added, in the form that pickle gives any object's."""
        slots = {
            name: getattr(self, name)
            for cls in type(self).__mro__
            for name, member in vars(cls).items()
            if "__slots__" in vars(cls)
            and isinstance(member, MemberDescriptorType)
            and hasattr(self, name)
        }
        return (dict(vars(self)), slots) if slots else dict(vars(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_dict, (self.to_dict(),), self.__getstate__() or None

    def __repr__(self) -> str:
        parameters = inspect.signature(self._public_class()).parameters
        shown = [
            f"{name}={brief(value)}"
            for name, value in self.settings.items()
            if name not in parameters or value != parameters[name].default
        ]
        theta = np.array2string(self.theta, precision=6, threshold=12, separator=", ")
        return (
            f"<{type(self).__name__}({', '.join(shown)}) after "
            f"{self._core.counts()['updates']} updates, theta={' '.join(theta.split())}>"
        )

    @classmethod
    def _public_class(cls) -> type[Estimator]:
        """Ours, from which a user's subclass may derive."""
        return next(base for base in cls.__mro__ if "_DEFAULTS" in vars(base))

    @classmethod
    def _of(cls: type[_Self], core: Core, columns: Columns = (None, None)) -> _Self:
        """Without the constructor, or its warnings."""
        estimator = cls.__new__(cls)
        estimator._core, estimator._columns = core, columns
        return estimator

    def _start(self, options: Mapping[str, Any], *arguments: Any) -> None:
        """For a constructor, with its other arguments in their order."""
        refuse_unknown(self._KIND, options, self._DEFAULTS)
        asked = dict(zip(self._ARGUMENTS, arguments, strict=True), **options)
        self._core = self._new_core({}, asked)

    def _new_core(self, kept: dict[str, Any], asked: dict[str, Any]) -> Core:
        """With the arguments that the user now asks for, over those that are kept."""
        core: Core = self._parse(**kept | asked).fresh_core()
        if "forgetting" in asked:
            core.settings.warn_of_rounding(asked.get("memory"))
        if "initial_covariance" in asked:
            self._prior_was_given = True
        return core

    def _rebuilt(self: _Self, **changes: Any) -> _Self:
        """With these arguments changed, before its first sample.

        It is a copy, because a subclass's constructor may take other arguments.
        """
        refuse_unknown(self._KIND, changes, {*self._ARGUMENTS, *self._DEFAULTS})
        try:
            twin = copy.deepcopy(self)
        except TypeError:  # a subclass holds something like a lock or a file
            twin = copy.copy(self)
        twin._core = twin._new_core(self._arguments(self._core.settings), changes)
        return twin

    def _change_options(self, **changes: Any) -> None:
        """From the next sample on, keeping all that was learned."""

        def changed(core: Core) -> Core:
            successor = self._new_core(self._arguments(core.settings), changes)
            old, new = core.settings["window"], successor.settings["window"]
            if (old is None) != (new is None) or isinstance(old, int) > isinstance(new, int):
                raise ValueError(
                    "window can change its length, but cannot be switched on or off, or from "
                    "samples to a time"
                )
            successor.load(core.save())
            return successor

        self._replace(changed)

    @classmethod
    def _parse(cls, **arguments: Any) -> Any:
        """The settings object for the constructor's arguments."""
        raise NotImplementedError

    @classmethod
    def _arguments(cls, settings: Any) -> dict[str, Any]:
        """The inverse of _parse."""
        raise NotImplementedError

    @property
    def _output_shape(self) -> tuple[int, ...]:
        return () if self._core.outputs == 1 else (self._core.outputs,)

    def _rows(self, x: Any, y: Any, weight: Any, dt: Any, *, many: bool) -> Rows:
        return Rows.parse(self._core, self._columns, (x, y, weight, dt), many, equations=True)

    def _labels(self, x: Any, y: Any) -> Labels:
        core = self._core
        return Labels.of(x, y, core.n, core.outputs, core.settings.orders, *self._columns[2:])

    def _known_names(self, labels: Labels | None = None) -> Sequence[Any]:
        """The parameters' names: those of these rows, unless only earlier frames had any."""
        core, columns = self._core, self._columns[:2]
        if labels and not (labels.are_plain and any(columns)):
            return labels.parameters
        return parameter_names(core.n, core.outputs, core.settings.orders, *columns)

    def _plant(self, labels: Labels | None = None) -> Plant | None:
        """For a model with lags, with the names of these rows' signals or else of earlier ones."""
        settings = self._core.settings
        if not settings.orders:
            return None
        labels = labels or self._labels(None, None)
        if labels.are_plain and any(self._columns[:2]):
            labels = labels.with_signals(*self._columns[:2])
        return Plant(settings.orders, settings["period"], labels.outputs, labels.inputs)

    def _source(self, core: Core, rows: Rows, smoothed: bool = False) -> Source:
        """For the track of rows that the core is yet to take."""
        return self._public_class()._of(core.copy()), own_samples(rows), smoothed

    def _replay(self, samples: Samples, smoothed: bool, take: Take) -> None:
        replay(self._core.copy(), samples, smoothed, take)

    def _findings(self, names: Sequence[str]) -> list[str]:
        with self._lock:
            return list(findings(self._core.copy(), names, self._warnings).values())

    def _replace(self, successor: Callable[[Core], Core]) -> None:
        """Swap the core for its successor. Other threads wait; a failure changes nothing."""
        with self._lock:
            if self._busy:
                raise RuntimeError("the estimator cannot be changed from inside its own run()")
            try:
                self._busy = True
                self._core = successor(self._core)
            finally:
                self._busy = False

    def _change(self, change: Callable[[Core], None]) -> None:
        def changed_copy(core: Core) -> Core:
            twin = core.copy()
            change(twin)
            return twin

        self._replace(changed_copy)

    def _checked_update(self, x: Any, y: Any, weight: Any, dt: Any) -> Any:
        rows = self._rows(x, y, weight, dt, many=False)
        error = np.empty(rows.y.shape, self._core.dtype)
        arrays = rows.native(slice(None), error.dtype)
        try:
            self._change(lambda core: core.run(rows.equations, *arrays, error))
        except Refusal as refusal:
            raise SampleError(rows.explain(refusal, 0)) from None
        self._columns = rows.columns
        return float(error[0]) if error.ndim == 1 else error[0]

    def _run(
        self, x: Any, y: Any, weight: Any, dt: Any, history: History, uncertainty: bool
    ) -> Track:
        is_plain = history is True and uncertainty is False and weight is None and dt is None
        # A run after which findings are due takes the long way.
        watch = self._warnings
        if is_plain and watch and (kept := self._quick_run(x, y, watch.due)):
            core = self._core
            if not watch.rows.passes_over(len(y)):
                with self._lock:
                    watch.rows.add_plain(core, x, y, kept[2])
            labels = labels_of_arrays(core.n, 1, core.settings.orders, *self._columns[2:])
            rms, plant = root_mean_square(kept[2:]), self._plant(labels)
            return Track(rms, len(y), *kept, names=labels.parameters, _plant=plant)
        names = history_names(history, uncertainty)
        rows = self._rows(x, y, weight, dt, many=True)
        labels = self._labels(*rows.labelled)
        tracks = []
        if dt is None:
            settings = self._core.settings
            warn_of_unread_times(settings["window"], settings["period"], labels.index)

        # All that can fail or be interrupted comes before the new core takes the old one's place.
        def feed(core: Core) -> None:
            before = samples_seen(core)
            # The findings cost less with the errors at hand, and these few keep the memory flat.
            borrowed = ["error"] * (not names and rows.y.size <= _MOST_BORROWED_ERRORS)
            source, plant = self._source(core, rows) if uncertainty else None, self._plant(labels)
            track = run_rows(core, rows, labels, names or borrowed)
            if source or plant:
                track = replace(track, _source=source, _plant=plant)
            tracks.append(replace(track, error=None) if borrowed else track)
            errors = None if track.error is None else np.asarray(track.error).reshape(rows.y.shape)
            self._warnings = self._warnings or Warnings(KeptRows(core))
            self._warnings.after_run(core, rows, errors, before, lambda: self._known_names(labels))

        self._change(feed)
        self._columns = rows.columns
        return tracks[0]

    def _predict(self, x: Any, return_std: bool, weight: Any = 1.0) -> Any:
        core = self._core
        n = core.n
        x, _ = match_columns("x", x, self._columns[0], is_row=n > 1)
        rows = real_array("x", x)
        if n == 1 and rows.shape[-1:] != (1,):
            rows = rows[..., None]
        if rows.shape[-1:] != (n,):
            raise ValueError(f"x must have shape ({n},) or (rows, {n}); got shape {np.shape(x)}")
        flat = native(rows.reshape(-1, n), core.dtype)
        labels = self._labels(x, None) if rows.ndim == 2 and is_labelled(x) else Labels()
        shape = rows.shape[:-1] + self._output_shape
        return predict_rows(core, flat, flat if return_std else None, weight, shape, labels)


def predict_rows(
    core: Core,
    x: Floats,
    gradient: Floats | None,
    weight: Any,
    shape: tuple[int, ...],
    labels: Labels,
) -> Any:
    """The predictions; with the gradient, which is usually x, their errors' deviations too."""
    prediction = np.empty(shape, core.dtype)
    core.predict(x, prediction, None)
    if not np.isfinite(prediction).all():
        _refuse_overflow(x, prediction)
    results = [prediction]
    if gradient is not None:
        variance = np.empty_like(prediction)
        weights = np.full(len(x), positive_number("weight", weight), core.dtype)
        core.predict(gradient, None, variance, weights)
        results.append(np.sqrt(variance))
    labelled = tuple(labels.by_output(values) if shape else float(values) for values in results)
    return labelled[0] if gradient is None else labelled


def _refuse_overflow(x: Floats, prediction: Floats) -> None:
    """NaN in a row gives NaN; any other row without a finite prediction is an error."""
    finite = np.isfinite(prediction).reshape(len(x), -1).all(axis=1)
    missing = np.isnan(x).any(axis=1) & ~np.isinf(x).any(axis=1)
    if len(faults := np.flatnonzero(~finite & ~missing)):
        row = int(faults[0])
        raise SampleError(
            f"x holds infinity, or values whose prediction overflows {x.dtype}; "
            f"got {brief(x[row])}",
            row if len(x) > 1 else None,
        )
