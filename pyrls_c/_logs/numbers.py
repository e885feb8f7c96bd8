"""Read cells as numbers, and settle whether the decimal mark is a point or a comma."""

import math
import re
from collections.abc import Iterable
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from .format import excerpt

_MISSING = re.compile(
    r"|[+-]?nan(?:\(ind\))?|na|n/a|n\.a\.|#n/a|<na>|null|none|\?|-{1,3}|[\u2013\u2014]", re.I
)
_INFINITY = re.compile(r"[+-]?(?:inf|infinity|\u221e)", re.I)
_EXPONENT = r"(?:[eEdD][+-]?[0-9]+)?"
_PLAIN = {
    ".": re.compile(rf"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}"),
    ",": re.compile(rf"[+-]?(?:[0-9]+(?:,[0-9]+)?|,[0-9]+){_EXPONENT}"),
}
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}([{other} '\u2019\xa0\u202f])[0-9]{{3}}(?:\1[0-9]{{3}})*"
        rf"(?:[{mark}][0-9]+)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_MARK_WORDS = {".": "point", ",": "comma"}


class BadCell(Exception):
    """A cell that is not a finite number. The caller knows its line and column."""


class UnclearCell(BadCell):
    """A cell that a flag would make readable, so that skipping it would be wrong."""


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


def is_number(cell: str, mark: str | None = None) -> bool:
    """Whether a cell is written as a number, with this decimal mark or else with either."""
    return bool(_possible_marks(cell, mark or ".,") or _INFINITY.fullmatch(cell.strip()))


def _tidy(cell: str) -> str:
    return cell.strip().replace("\u2212", "-")


def _possible_marks(cell: str, marks: str = ".,") -> list[str]:
    cell = _tidy(cell)
    return [m for m in marks if _PLAIN[m].fullmatch(cell) or _GROUPED[m].fullmatch(cell)]


def _proven_marks(cells: Iterable[str]) -> Iterable[str]:
    """Yield the decimal mark of each cell that can be read in only one way."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = _possible_marks(cell)
            if len(marks) == 1 and marks[0] in cell:
                yield marks[0]


class NumberReader:
    """Reads one log's numbers. The first cell to prove a decimal mark fixes it for the rest."""

    def __init__(self, stated_mark: str | None, delimiter: str) -> None:
        self._mark = stated_mark
        self._mark_is_stated = stated_mark is not None
        # Semicolons suggest a locale in which 1.234 is over a thousand.
        self._point_is_usual = delimiter != ";"

    def settle_mark(self, chosen: list[list[str]], rows: list[list[str]]) -> None:
        """Look for the decimal mark in the chosen columns, and then in the others."""
        if self._mark:
            return
        text = "".join(chain.from_iterable(chosen))
        if "." not in text and "," not in text:
            return
        self._mark = next(iter(_proven_marks(chain.from_iterable(zip(*chosen, strict=True)))), None)
        if self._mark:
            return
        elsewhere = set(_proven_marks(chain.from_iterable(rows)))
        if len(elsewhere) == 1:
            self._mark = elsewhere.pop()
        elif not elsewhere and "," not in text and self._point_is_usual:
            self._mark = "."

    def read_plain(self, cells: list[str]) -> NDArray[np.float64] | None:
        """Read a column quickly, or return None if some cell needs `read_cell`."""
        text = "\0".join(cells)
        # float() alone would take 1_000, and a point where the mark is a comma.
        if "_" in text or not text.isascii() or (self._mark != "." and "." in text):
            return None
        if self._mark == ",":
            if ",\0" in text + "\0":
                return None
            cells = text.replace(",", ".").split("\0")
        if "" in cells:
            cells = [cell or "nan" for cell in cells]
        try:
            values = np.fromiter(map(float, cells), np.float64, len(cells))
        except ValueError:
            return None
        return None if np.isinf(values).any() else values

    def read_cell(self, cell: str) -> float:
        """Return a cell's value, or NaN if it is missing."""
        text = _tidy(cell)
        if self._mark is None and ("." in text or "," in text) and is_number(text):
            raise UnclearCell(
                f"{excerpt(text)} is ambiguous, as its mark may be for decimals or thousands; "
                "state the decimal mark with --decimal point or --decimal comma"
            )
        mark = self._mark or "."
        if _PLAIN[mark].fullmatch(text):
            value = float(text.replace(",", ".").lower().replace("d", "e"))
        elif is_missing(text):
            return math.nan
        elif grouped := _GROUPED[mark].fullmatch(text):
            if grouped[1] in ".," and mark not in text and not self._mark_is_stated:
                raise UnclearCell(
                    f"{excerpt(text)} is ambiguous, as other cells have a decimal "
                    f"{_MARK_WORDS[mark]}; if its mark is for thousands, "
                    f"pass --decimal {_MARK_WORDS[mark]}"
                )
            value = float(text.replace(grouped[1], "").replace(",", "."))
        elif _INFINITY.fullmatch(text):
            value = math.inf
        elif is_number(text):
            raise BadCell(
                f"{excerpt(text)} does not fit the log's decimal {_MARK_WORDS[mark]}; "
                "mend the cell, or set --decimal"
            )
        else:
            raise BadCell(f"{excerpt(text)} is not a number")
        if math.isinf(value):
            raise BadCell(f"{excerpt(text)} is not finite; empty the cell to mark it as missing")
        return value
