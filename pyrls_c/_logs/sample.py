"""The first lines of a log, from which its layout is judged."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain

from .columns import fold
from .format import LogError
from .labels import Labelled
from .lines import Lines
from .rows import is_blank, split
from .sources import Source
from .survey import VISIBLE_DELIMITERS, Kind, SurveyedLine, survey

_MOST_LINES = 2000
_MOST_CHARACTERS = 2_000_000
_ENOUGH_ROWS = 200
_ENOUGH_CELLS = 20_000
_ROWS_TO_OUTVOTE_DAMAGE = 5
_ROWS_TO_AWAIT_NAMES = 20
_CHARACTERS_TO_SHOW_LABELS = 20_000
_EXCEL_DELIMITER_HINT = re.compile(r'"?sep=([^\w"])"?[,;\t]*', re.I)


class Sample:
    """Reads until one shape of row clearly dominates, or on a live source until one has come.

    Attributes:
        lines: Those that are not blank, each split as suits it best.
        texts: The same lines with their prefixes, by number.
        wanted, places: The names, and the places from 0, of the columns that will be chosen.
        delimiter: The one that the user or the file states, if any.
        below_names: The place in `lines` after the first to hold the most wanted names, or 0.
        batches: The whole log, these lines included.
    """

    def __init__(
        self, batches: Iterator[Lines], source: Source, wanted: frozenset[str], places: list[int]
    ) -> None:
        self.delimiter = source.format.delimiter
        self.lines: list[SurveyedLine] = []
        self.texts: dict[int, str] = {}
        self.below_names = 0
        self.wanted, self.places, self._lenient = wanted, places, source.format.skip_bad_rows
        self._words = [re.compile(rf"(?<!\w){re.escape(name)}(?!\w)") for name in wanted]
        self._most_hits = self._characters = 0
        self._possible_names = ""
        self._rows: Counter[tuple[str, int]] = Counter()
        self._is_full = False
        seen = []
        try:
            for batch in batches:
                before = len(self.lines)
                self._add(batch)
                if len(self.lines) > before:
                    seen.append(batch)
                    if self._is_full or (source.is_live and self._has_begun()):
                        break
        except LogError as fault:
            if not self._rows:
                raise
            batches = _raising(fault)  # the rows before it are still delivered
        self.batches = chain(seen, batches)

    def _add(self, batch: Lines) -> None:
        for number, text in zip(*batch, strict=True):
            if not self.lines and (hint := _EXCEL_DELIMITER_HINT.fullmatch(text)):
                self.delimiter = self.delimiter or hint[1]
                continue
            if is_blank(text, self.delimiter):
                continue
            line = survey(number, text, self.delimiter, self._possible_names)
            if not line.is_surely_data:
                self._note_names(line, text)
            self.lines.append(line)
            self.texts[number] = text
            self._characters += len(text)
            self._rows.update([line.shape] * line.has_numbers)
            rows = self._rows[line.shape] * line.is_surely_data
            self._is_full = (
                (rows >= _ENOUGH_ROWS and (self._most_hits > 0 or not self.wanted))
                or (rows >= _ROWS_TO_OUTVOTE_DAMAGE and rows * len(line.cells) >= _ENOUGH_CELLS)
                or len(self.lines) >= _MOST_LINES
                or self._characters >= _MOST_CHARACTERS
            )
            if self._is_full:
                return

    def _note_names(self, line: SurveyedLine, text: str) -> None:
        # A number between blanks may be part of a name, as in "Probe 1 level,amps".
        is_prose = line.delimiter == " " and any(mark in text for mark in VISIBLE_DELIMITERS)
        if not line.has_numbers or is_prose:
            self._possible_names = text
        if self._most_hits < len(self._words):
            folded = fold(text)
            hits = sum(word.search(folded) is not None for word in self._words)
            if hits > self._most_hits:
                self._most_hits, self.below_names = hits, len(self.lines) + 1

    def _has_begun(self) -> bool:
        """Whether the rows have begun, so that a live source can be answered."""
        rows = max(self._rows.values(), default=0)
        if rows >= _ROWS_TO_AWAIT_NAMES and any(line.is_surely_data for line in self.lines[-2:]):
            return True
        needed = _ROWS_TO_OUTVOTE_DAMAGE if self._lenient else 1
        is_short = self._characters < _CHARACTERS_TO_SHOW_LABELS  # as each line repeats the search
        if is_short and (labelled := Labelled.find(self.texts, self.wanted)):
            if self.wanted and self.wanted <= set(map(fold, labelled.names)):
                return labelled.record_count >= needed + (labelled.line_count > 1)
            if labelled.record_count >= max(needed, 3):
                return True
        if rows < needed or (self.wanted and not self._most_hits):
            return False
        below = self.lines[self.below_names :]
        return any(line.is_surely_data for line in below) or self._ends_in_row_with_words()

    def _ends_in_row_with_words(self) -> bool:
        """Whether the last line is a row of data despite its words, as in "left,0.5"."""
        *above, last = self.lines
        if not last.has_numbers or last.may_be_units:
            return False
        if 2 * last.kinds.count(Kind.NUMBER) > len(last.kinds):
            return True
        before = split(self.texts[above[-1].number], last.delimiter) if above else []
        return len(before) == len(last.cells)


def _raising(fault: LogError) -> Iterator[Lines]:
    yield from ()
    raise fault
