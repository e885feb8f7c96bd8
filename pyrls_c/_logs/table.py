"""Given the commonest rows, find where their table starts and what its columns are called."""

import re

from .format import LogFormat, excerpt
from .header import Header, HeaderFinder, check_is_not_names
from .lines import is_comment
from .numbering import whole_line_delimiter
from .prefixes import have_prefixes, split_prefix
from .rows import Table, filled_width, is_blank
from .sample import Sample
from .shapes import choose_delimiter, commonest_rows, firm_rows, no_rows, typical_row
from .survey import VALUES, Kind, SurveyedLine
from .units import is_unit_row


class TableFinder:
    def __init__(
        self, sample: Sample, rows: list[SurveyedLine], stated: LogFormat, notes: list[str]
    ) -> None:
        self._stated, self._notes = stated, notes
        whole = whole_line_delimiter(sample, rows, stated, notes)
        delimiter = whole or sample.delimiter or choose_delimiter(sample.lines, rows, stated)
        texts = sample.texts
        row_texts = [texts[row.number] for row in rows]
        self._has_prefix = whole in (None, " ") and have_prefixes(row_texts, delimiter)
        self._has_times = self._has_prefix and bool(split_prefix(row_texts[-1])[0])
        self._bare = {n: split_prefix(t)[1] if self._has_prefix else t for n, t in texts.items()}
        cut = texts if delimiter == " " else self._bare
        self._lines = [
            line
            if (line.text, line.delimiter) == (cut[line.number], delimiter)
            else SurveyedLine(line.number, cut[line.number], delimiter)
            for line in sample.lines
            if not is_blank(self._bare[line.number], delimiter)
        ]
        voters = {row.number for row in rows}
        like = commonest_rows([line for line in self._lines if line.number in voters])
        if not like:
            raise no_rows(self._lines, stated)
        self._typical = typical = typical_row(like)
        self._finder = HeaderFinder(typical, sample.wanted)
        self._rows = [
            line
            for line in self._lines
            if line.has_numbers
            and line.shape == typical.shape
            and not line.has_words_above_values_of(typical)
        ]
        self._firm = {row.number for row in firm_rows(self._rows)}

    def table(self) -> Table:
        header, first_line = self._header_and_first_line()
        below = [line for line in self._lines if line.number >= first_line and line.has_numbers]
        cells = len(self._typical.cells)
        names = header.names if header else [""] * cells
        widths = [line.width for line in below if line.width <= len(names)]
        width = max([filled_width(names), *widths, 1])
        least = width if width <= cells else max(row.width for row in self._rows)
        if header and filled_width(names) > cells:
            self._notes.append(
                f"line {header.line} has {filled_width(names)} names for rows of {least} cells; "
                "they were matched from the left"
            )
        heading = {line.number for line in self._lines if line.number < first_line}
        heading = (heading | {header.line} if header else heading) - self._firm
        return Table(
            self._typical.delimiter,
            tuple(names[:width]),
            least,
            first_line,
            frozenset(self._bare[number] for number in heading),
            self._has_prefix,
            self._has_times,
        )

    def _header_and_first_line(self) -> tuple[Header | None, int]:
        stated, finder = self._stated, self._finder
        if stated.header is False:
            return None, self._lines[0].number
        first, names_below = self._first_row()
        above = [line for line in self._lines if line.number < first.number]
        data = [first]
        while above and not finder.hits(line := above[-1]):
            is_apart = is_comment(data[0].text) and line.shape != first.shape
            if not is_comment(line.text) and (is_apart or not self._is_damaged_row(line)):
                break
            data.insert(0, above.pop())
        while is_comment(data[0].text):
            above.append(data.pop(0))
        if stated.header and stated.skip_rows is not None:
            return self._take_names(self._lines, any_units=len(above) > 1)
        if names_below:
            return Header(names_below.number, finder.names_in(names_below)), data[0].number
        header = finder.find(above, stated.skip_bad_rows)
        if header is None and stated.header:
            below = [line for line in self._lines if line.number >= data[0].number]
            return self._take_names(below, any_units=False)
        following = [row for row in self._rows if row.number > data[0].number]
        if header is None and following and (data[0] is first or not stated.skip_bad_rows):
            check_is_not_names(data[0], following[0])
        self._report_left_out(above, header)
        if data[0].kinds[0] is Kind.WORD and self._typical.kinds[0] in VALUES and header:
            self._notes.append(
                f"line {data[0].number} ({excerpt(data[0].text)}) was taken for a row of data"
            )
        return header, data[0].number

    def _first_row(self) -> tuple[SurveyedLine, SurveyedLine | None]:
        """Return it, and the line of names if that comes only later, as after a restart."""
        finder, rows = self._finder, self._rows
        numbers = {row.number for row in rows}
        start, best_hits, has_names = 0, 0, False
        for line in self._lines:
            if line.number in numbers or line.number > rows[-1].number:
                continue
            hits = finder.hits(line)
            passed = [row for row in rows[start:] if row.number < line.number]
            firm = sum(row.number in self._firm for row in passed)
            if passed and hits > best_hits and firm > 1 and not has_names:
                return rows[start], line
            # Like rows above a line of names are settings, or another table.
            ends_settings = (
                not (firm or best_hits or self._stated.skip_bad_rows)
                and 2 * len(passed) <= len(rows) - start
                and finder.could_be_names(line)
            )
            if hits > best_hits or ends_settings:
                start += len(passed)
            if not passed:
                has_names = finder.could_be_names(line)
            best_hits = max(best_hits, hits)
        return rows[start], None

    def _is_damaged_row(self, line: SurveyedLine) -> bool:
        """Whether a line just above the rows is one of them, though cut short or with gaps."""
        row = self._typical
        if line.shape != row.shape:
            return line.is_surely_data
        if line.has_words_above_values_of(row):
            return Kind.NUMBER in line.kinds[: row.width] and not line.may_be_units
        if line.has_numbers or Kind.DIGITS in line.kinds:
            return True
        return not line.may_be_units and line.kinds[0] is Kind.MISSING

    def _take_names(self, lines: list[SurveyedLine], any_units: bool) -> tuple[Header, int]:
        """Take the first line as the names, and pass over a row of units under it."""
        header = Header(lines[0].number, self._finder.names_in(lines[0]))
        below = next((line for line in lines[1:] if not is_comment(line.text)), None)
        if below and not self._is_damaged_row(below) and (any_units or below.may_be_units):
            return header, below.number + 1
        return header, header.line + 1

    def _report_left_out(self, above: list[SurveyedLine], header: Header | None) -> None:
        """Titles, settings and units need no mention. What may have been a row does."""
        rows = {row.number for row in self._rows}

        def may_be_row(line: SurveyedLine) -> bool:
            if header is None:
                return line.has_numbers
            if line.number <= header.line:
                return line.number < header.line and (line.is_surely_data or line.number in rows)
            is_units = is_unit_row(line.cells[: self._typical.width])
            return not (is_units or is_comment(line.text)) and bool(re.search(r"\w", line.text))

        if doubtful := list(filter(may_be_row, above)):
            others = f" and {len(doubtful) - 1} more" if len(doubtful) > 1 else ""
            self._notes.append(
                f"line {doubtful[0].number} ({excerpt(doubtful[0].text)}){others} "
                "stood above the table's rows, and went unused"
            )
