"""Cut the lines of a delimited table into cells, and account for each line that is not a row."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress, repeat
from operator import itemgetter
from typing import NamedTuple, TypeVar

from .format import excerpt
from .lines import Lines, is_comment
from .prefixes import split_prefix, time_name

_T = TypeVar("_T")
# A line of nothing but these is blank.
_FILLERS = ' \t\f,;|"\xa0\x1a'
_SUMMARY_LABEL = re.compile(r"[\s\"]*(?:(?:grand |sub)?totals?|sum|mean|average)\b", re.I)


class Rows(NamedTuple):
    """The whole rows of a batch, and what is wrong with each of its other lines."""

    numbers: Sequence[int]
    columns: list[list[str]]  # those that were chosen
    cells: list[list[str]]  # every cell, row by row
    faults: dict[int, str]


def is_blank(text: str, delimiter: str | None) -> bool:
    return not text.strip(_FILLERS + (delimiter or ""))


def split(text: str, delimiter: str) -> list[str]:
    """Split one line. A space as the delimiter stands for any run of spaces and tabs."""
    try:
        return next(iter(_split_all([text], delimiter))) or [""]
    except csv.Error:  # a line break outside the quotes: this is not the line's delimiter
        return [text]


def filled_width(cells: Sequence[str]) -> int:
    """Count the cells up to the last that is not empty."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


@dataclass(frozen=True)
class Table:
    """How the rows of a delimited log are laid out."""

    delimiter: str
    header: tuple[str, ...]  # a name for each cell that a row may have; "" where there is none
    least_width: int
    first_line: int
    heading: frozenset[str]  # the lines above the rows, which a logger may repeat
    has_prefix: bool
    has_times: bool  # the prefix's time is then one more column, after the others

    @property
    def names(self) -> tuple[str, ...]:
        return self.header + (time_name(map(str.lower, self.header)),) * self.has_times

    def cut(self, lines: Lines, indices: Sequence[int]) -> Rows:
        numbers, whole = lines
        times, texts = [], whole
        if self.has_prefix and whole:
            times, texts = map(list, zip(*map(split_prefix, whole), strict=True))
        if not all(keep := self._hold_something(texts)):
            numbers, whole, times, texts = (
                _kept(each, keep) for each in (numbers, whole, times, texts)
            )
        rows = self._split(whole if self.delimiter == " " else texts)
        width = len(self.header)
        least = max([self.least_width, *(index + 1 for index in indices if index < width)])
        faults = self._faults(numbers, texts, rows, least)
        if faults:
            keep = [number not in faults for number in numbers]
            numbers, times, rows = (_kept(each, keep) for each in (numbers, times, rows))
        columns = [list(map(itemgetter(k), rows)) if k < width else times for k in indices]
        return Rows(numbers, columns, rows, faults)

    def finish(self) -> dict[int, str]:
        """Faults that show only when the log ends."""
        return {}

    def _hold_something(self, texts: list[str]) -> list[bool]:
        if (
            "#" not in "".join(texts)
            and all(map(str.strip, texts, repeat(_FILLERS + self.delimiter)))
            and self.heading.isdisjoint(texts)
        ):
            return []
        return [
            not (is_blank(text, self.delimiter) or is_comment(text) or text in self.heading)
            for text in texts
        ]

    def _split(self, texts: list[str]) -> list[list[str]]:
        try:
            rows = list(_split_all(texts, self.delimiter))
        except csv.Error:
            rows = []
        if len(rows) != len(texts):  # a stray quotation mark ran on into the next line
            rows = [split(text, self.delimiter) for text in texts]
        return rows

    def _faults(
        self, numbers: Sequence[int], texts: list[str], rows: list[list[str]], least: int
    ) -> dict[int, str]:
        most = len(self.header)
        if (
            all(least <= width <= most for width in set(map(len, rows)))
            and "\n" not in "".join(texts)
            and not any(map(_SUMMARY_LABEL.match, texts))
        ):
            return {}
        faults = {}
        for number, text, row in zip(numbers, texts, rows, strict=True):
            if "\n" in text and any(
                "\n" in cell and cell.count(self.delimiter) >= least - 1 for cell in row
            ):
                last = number + text.count("\n")
                faults[number] = f"opens a quotation mark that runs on to line {last}"
            elif _SUMMARY_LABEL.fullmatch(row[0].rstrip(": ")):
                faults[number] = f"starts with {excerpt(row[0])}, so it is a summary, not a sample"
            elif len(row) < least:
                faults[number] = (
                    f"has only {len(row)} of the table's {least} cells: {excerpt(text)}"
                )
            elif len(row) > most and (filled := filled_width(row)) > most:
                faults[number] = f"has {filled} cells, but the table has {most}: {excerpt(text)}"
        return faults


def _kept(items: Iterable[_T], keep: list[bool]) -> list[_T]:
    return list(compress(items, keep))


def _split_all(texts: list[str], delimiter: str) -> Iterable[list[str]]:
    if delimiter == " ":
        texts = [text.replace("\t", " ").strip() for text in texts]
    return csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
