"""The shape of a single line: its likely delimiter, and the kinds of its cells."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from .lines import is_comment
from .numbers import is_missing, is_number
from .prefixes import split_prefix
from .rows import filled_width, split
from .units import is_unit_row

VISIBLE_DELIMITERS = ";\t|,"  # in order of preference
ONE_COLUMN = "\x1f"  # a delimiter that no log holds
_STARTS_WITH_DIGIT = re.compile(r"[\s\[(+-]*[.,]?\d")
_MAY_HOLD_NUMBER = re.compile(r"(?<!\w)(?:\d+(?:[ed][+-]?\d+)?|inf|infinity)(?!\w)|\u221e", re.I)


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    DIGITS = auto()  # starts as a number does: a date, a time or a damaged number
    WORD = auto()


VALUES = (Kind.NUMBER, Kind.DIGITS)


def _kind_of(cell: str) -> Kind:
    if is_missing(cell):
        return Kind.MISSING
    if is_number(cell):
        return Kind.NUMBER
    return Kind.DIGITS if _STARTS_WITH_DIGIT.match(cell) else Kind.WORD


@dataclass(frozen=True)
class SurveyedLine:
    """A line, split at one delimiter."""

    number: int
    text: str
    delimiter: str

    @cached_property
    def cells(self) -> list[str]:
        return split(self.text, self.delimiter)

    @cached_property
    def kinds(self) -> list[Kind]:
        return [_kind_of(cell) for cell in self.cells]

    @property
    def width(self) -> int:
        return filled_width(self.cells)

    @property
    def shape(self) -> tuple[str, int]:
        return self.delimiter, len(self.cells)

    @cached_property
    def has_numbers(self) -> bool:
        return Kind.NUMBER in self.kinds and not is_comment(self.text)

    @cached_property
    def is_surely_data(self) -> bool:
        """Whether it has numbers, yet is neither a setting ("Rate,100") nor a sentence."""
        if not self.has_numbers or self.may_be_units:
            return False
        if self.delimiter == " ":
            return Kind.WORD not in self.kinds
        return next(kind for kind in self.kinds if kind is not Kind.MISSING) is not Kind.WORD

    @property
    def first_word(self) -> str:
        return self.cells[self.kinds.index(Kind.WORD)] if Kind.WORD in self.kinds else ""

    @property
    def may_be_units(self) -> bool:
        # A dimensionless "1" among units is no sample, but "1,A" may well be one.
        return self.kinds[0] is not Kind.NUMBER and is_unit_row(self.cells)

    def fits_names(self, text: str) -> bool:
        """Whether the text has a name for each cell, parted by the same visible delimiter."""
        if self.delimiter == " " or self.delimiter not in text:
            return False
        names = split(text, self.delimiter)
        fits = filled_width(names) <= len(self.cells) and self.width <= len(names)
        return fits and not any(map(is_number, names))

    def has_words_above_values_of(self, below: "SurveyedLine") -> bool:
        return any(
            upper is Kind.WORD and lower in VALUES
            for upper, lower in zip(self.kinds, below.kinds, strict=False)
        )


def survey(number: int, text: str, delimiter: str | None, possible_names: str) -> SurveyedLine:
    """Split a line, without its prefix where a delimiter parts the rest."""
    bare = split_prefix(text, marked_only=True)[1]
    if bare != text:
        line = survey(number, bare, delimiter, split_prefix(possible_names)[1])
        # Where blanks part the cells, a prefix's words are cells too.
        if line.delimiter in ",;|" or line.fits_names(possible_names):
            return line
    return best_split(number, text, delimiter, possible_names)


def best_split(number: int, text: str, delimiter: str | None, possible_names: str) -> SurveyedLine:
    """At the stated delimiter, or else at the one that explains the text best."""
    if delimiter:
        return SurveyedLine(number, text, delimiter)
    marks = VISIBLE_DELIMITERS + " " if _MAY_HOLD_NUMBER.search(text) else ""
    splits = [SurveyedLine(number, text, mark) for mark in marks if mark in text]
    splits = [line for line in splits if len(line.cells) > 1 and Kind.NUMBER in line.kinds]
    if len(splits) < 2:
        return splits[0] if splits else SurveyedLine(number, text, ONE_COLUMN)
    return min(splits, key=lambda line: (not line.fits_names(possible_names), _leftovers(line)))


def _leftovers(line: SurveyedLine) -> int:
    """Count the pieces of text that a split fails to read as numbers."""
    count = 0
    for cell, kind in zip(line.cells, line.kinds, strict=True):
        if kind in (Kind.DIGITS, Kind.WORD):
            words = cell.split()
            count += len(words) if is_number(words[-1]) else 1
            count += sum(map(cell.strip().count, ";\t|"))
            if line.delimiter == " ":
                count += max(0, cell.count(",") - 1)
    return count
