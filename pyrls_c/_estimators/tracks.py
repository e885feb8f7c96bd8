"""What Bank.run_each() returns."""

import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from .._support.arrays import Floats
from .labels import Columns, Labels
from .own_rows import by_member
from .track import Source, Track
from .tracking import labelled_track


@dataclass(frozen=True, eq=False, repr=False)
class Tracks:
    """The histories of a bank's estimators over their own rows.

    The arrays are those of a Track, stacked along a first axis, and None unless they were asked
    for. tracks[k] is the Track of one estimator, with the labels of its input.
    """

    rms_error: Floats
    """Each estimator's root mean square error, over the samples that were not skipped."""
    n_rows: int
    theta: Any = None
    prediction: Any = None
    error: Any = None
    standard_errors: Any = None
    noise_variance: Any = None
    prediction_std: Any = None
    _labels: Sequence[dict[str, Any]] = ({},)
    """The fields of each member's Labels, or of those that all share."""
    margins: Any = None
    _sources: Sequence[Source] = ()
    """For each member, if there are margins."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_labelled" in state:  # a pickle of 0.2.0 holds the input itself
            state["_labels"] = member_labels(*state.pop("_labelled"), *state.pop("_sizes"))
        vars(self).update(state)

    def __len__(self) -> int:
        return len(self.rms_error)

    def __iter__(self) -> Iterator[Track]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, member: int) -> Track:
        k = range(len(self))[operator.index(member)]
        own = {name: getattr(self, name) for name in _HISTORIES}
        arrays = {name: array[k] for name, array in own.items() if array is not None}
        labels = Labels(**self._labels[k % len(self._labels)])
        track = labelled_track(float(self.rms_error[k]), self.n_rows, arrays, labels)
        return replace(track, _source=self._sources[k]) if self._sources else track

    def __repr__(self) -> str:
        return f"<Tracks of {len(self)} estimators and {self.n_rows} rows>"


_HISTORIES = [field.name for field in fields(Tracks) if field.default is None]


def member_labels(
    xs: Sequence[Any],
    ys: Sequence[Any],
    n_params: int,
    outputs: int,
    columns: Sequence[Columns] = ((None, None),),
    with_index: bool = True,
) -> list[dict[str, Any]]:
    """Each sequence has an item for each member, or one for all."""
    labels = (
        Labels.of(x, y, n_params, outputs, None, *known[2:])
        for x, y, known in by_member(xs, ys, columns)
    )
    return [vars(each) | ({} if with_index else {"index": None}) for each in labels]
