"""The jumps that a run has found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._binding import Core
from .._support.arrays import Floats
from .labels import Labels


@dataclass(frozen=True)
class Jump:
    """An abrupt change of theta. Rows are places in the run, from 0."""

    row: int
    """The first after the change. It is negative if the change came before this run."""
    noticed: int
    """The row at which theta was corrected."""
    changes: dict[str, Any]
    """By name, each parameter that was reopened and how far it seemed to have jumped: a number, or
    a tuple with one for each output."""


def sizes_of(jump: Jump, names: Sequence[str], shape: tuple[int, ...]) -> Floats:
    """For a theta of this shape, flattened, with 0 where it did not jump."""
    sizes = np.zeros(shape)
    for name, size in jump.changes.items():
        sizes[..., names.index(name)] = size
    return sizes.ravel()


class JumpList:
    """Reads the core's account of each piece of a run."""

    def __init__(self, core: Core, labels: Labels) -> None:
        self.found: list[Jump] = []
        self._core, self._labels = core, labels

    def room(self, piece: slice) -> Floats:
        core = self._core
        return np.zeros((piece.stop - piece.start, 1 + core.outputs * core.n), core.dtype)

    def read(self, account: Floats, piece: slice) -> None:
        for at in np.flatnonzero(account[:, 0]).tolist():
            sizes = account[at, 1:].reshape(self._core.outputs, -1).T.tolist()
            changes = {
                str(name): tuple(each) if len(each) > 1 else each[0]
                for name, each in zip(self._labels.parameters, sizes, strict=True)
                if any(each)
            }
            noticed = piece.start + at
            self.found.append(Jump(noticed + 1 - int(account[at, 0]), noticed, changes))
