"""Read the chosen cells of each batch of rows, and say what is wrong with those that fail."""

import math
import re
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .format import LogFormat, excerpt
from .labels import Labelled
from .layout import Layout
from .numbers import BadCell, NumberReader, UnclearCell, is_missing, is_number
from .rows import Rows
from .times import TimeReader
from .units import usual_unit

_CELLS_TO_SHOW_FIXED_FORMAT = 20
_CELLS_TO_SHOW_FORM = 50
_STARTS_AS_VALUE = re.compile(r"\s*[+-]?[.,]?\d")


class Fault(NamedTuple):
    line: int
    place: int
    message: str
    is_line: bool = False  # so it is no sample at all, rather than one with a missing value
    can_be_skipped: bool = True


class CellReader:
    """A column's first cells settle its unit, and whether its times are plain numbers."""

    def __init__(
        self, titles: list[str], time_parts: int, layout: Layout, form: LogFormat, notes: list[str]
    ) -> None:
        self._titles, self._time_parts, self._notes = titles, time_parts, notes
        self._labelled = isinstance(layout, Labelled)
        self._numbers = NumberReader(form.decimal, layout.delimiter)
        self._times = TimeReader(form.date_order, notes)
        self._units: dict[int, str | None] = {}
        self.has_written_times: bool | None = None  # until a time has come
        self._recent: deque[tuple[str, ...]] = deque(maxlen=_CELLS_TO_SHOW_FIXED_FORMAT)

    def read(self, rows: Rows, open_line: str | None) -> tuple[NDArray[np.float64], list[Fault]]:
        """`open_line` is the text of the last row if the log stops there without a line end."""
        plain = len(rows.columns) - self._time_parts
        columns = [self._without_unit(k, cells) for k, cells in enumerate(rows.columns[:plain])]
        if self._time_parts:
            columns.append(self._time_cells(rows.columns[plain:]))
        self._numbers.settle_mark(
            columns[:plain] if self.has_written_times else columns, rows.cells
        )
        values = np.empty((len(rows.numbers), len(columns)))
        bad: dict[tuple[int, int], BadCell] = {}
        for place, cells in enumerate(columns):
            read: Callable[[str], float] = self._numbers.read_cell
            if place == plain and self.has_written_times:
                self._times.settle_order(cells)
                read = self._read_time
            elif cells and (quick := self._numbers.read_plain(cells)) is not None:
                values[:, place] = quick
                continue
            for row, cell in enumerate(cells):
                try:
                    values[row, place] = read(cell)
                except BadCell as cause:
                    values[row, place], bad[row, place] = math.nan, cause
        if open_line is not None:
            self._check_last_cell_is_whole(rows, open_line, values, bad)
        self._recent.extend(
            zip(*(cells[-_CELLS_TO_SHOW_FIXED_FORMAT:] for cells in rows.columns), strict=True)
        )
        return values, self._faults(rows, bad)

    def _without_unit(self, place: int, cells: list[str]) -> list[str]:
        """A cell with another unit than its column's is left to fail as a number."""
        if self._units.get(place) is None:
            first = cells[:_CELLS_TO_SHOW_FORM]
            self._units[place] = usual_unit(first, known_only=not self._labelled)
        if unit := self._units[place]:
            return [cell.rstrip().removesuffix(unit) or cell for cell in cells]
        return cells

    def _time_cells(self, parts: list[list[str]]) -> list[str]:
        cells = parts[0]
        if len(parts) > 1:
            cells = [
                "" if any(map(is_missing, each)) else " ".join(each)
                for each in zip(*parts, strict=True)
            ]
        if self.has_written_times is None:
            given = [cell for cell in cells if not is_missing(cell)][:_CELLS_TO_SHOW_FORM]
            if given:
                self.has_written_times = 2 * sum(map(is_number, given)) < len(given)
        return cells

    def _read_time(self, cell: str) -> float:
        return math.nan if is_missing(cell) else self._times.read(cell)

    def _faults(self, rows: Rows, bad: dict[tuple[int, int], BadCell]) -> list[Fault]:
        faults: dict[tuple[int, int], Fault] = {}
        for (row, place), cause in bad.items():
            line = rows.numbers[row]
            is_text = not (self._labelled or any(map(_STARTS_AS_VALUE.match, rows.cells[row])))
            message = f"line {line}, {self._titles[place]}: {cause}"
            fault = Fault(line, place, message, is_text, not isinstance(cause, UnclearCell))
            faults.setdefault((line, 0 if is_text else place), fault)
        return list(faults.values())

    def _check_last_cell_is_whole(
        self,
        rows: Rows,
        text: str,
        values: NDArray[np.float64],
        bad: dict[tuple[int, int], BadCell],
    ) -> None:
        """A logger that stops in mid-line can leave the start of a number, itself a number."""
        row, last = len(values) - 1, rows.cells[-1][-1]
        for place, cells in enumerate(rows.columns[: values.shape[1]]):
            cell = cells[-1]
            is_last = (self._labelled or cell is last) and cell and text.rstrip('"').endswith(cell)
            if not is_last or (row, place) in bad:
                continue
            usual = {_length_of_fraction(recent[place]) for recent in self._recent}
            fixed_format = len(self._recent) == self._recent.maxlen and len(usual) == 1
            if fixed_format and _length_of_fraction(cell) < min(usual):
                values[row, place] = math.nan
                bad[row, place] = BadCell(
                    f"{excerpt(cell)} looks cut short, as it has fewer digits than the cells above "
                    "and no line end; end the line if it is whole"
                )
            else:
                self._notes.append(
                    f"line {rows.numbers[-1]}, {self._titles[place]}: the log stops without a "
                    f"line end, so check that {excerpt(cell)} is whole"
                )


def _length_of_fraction(cell: str) -> int:
    return len(cell.strip().replace(",", ".").partition(".")[2])
