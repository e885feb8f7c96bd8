"""An open log, which yields its chosen columns as arrays."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .cells import CellReader, Fault
from .columns import column_number, find_column, fold
from .format import LogError, LogFormat, damage, excerpt
from .layout import detect_layout
from .lines import LineReader, Lines
from .sample import Sample
from .sources import Source

_FAULTS_SHOWN = 5


class Block(NamedTuple):
    """Samples (rows by chosen columns, NaN where missing) and the line number of each."""

    values: NDArray[np.float64]
    lines: NDArray[np.int64]


class LogReader:
    """A log that can be read once, from top to bottom. Made by `open_log`.

    Attributes:
        source: What to call the log in a message.
        names: A name for each column; "column 3" where the log gives none.
        has_header: Whether the log names any column.
        size: The size in bytes, or None if it is not known, as on a pipe.
    """

    def __init__(
        self, stream: BinaryIO, source: str, format: LogFormat, names: Iterable[str]
    ) -> None:
        self.source = source
        self.size = _size_of(stream)
        self._notes: list[str] = []
        chosen = set(map(fold, names))
        wanted = frozenset(name for name in chosen if name and not name.isdecimal())
        places = sorted(number - 1 for number in map(column_number, chosen) if number)
        with self._naming_source():
            self._source = Source(stream, format, wanted, self._notes)
            self._format = format = self._source.format
            self._reader = LineReader(self._source.chunks, format)
            sample = Sample(iter(self._reader), self._source, wanted, places)
            self._layout = detect_layout(sample, format, self._notes)
        self._batches = sample.batches
        self.has_header = any(self._layout.header)
        self.names = tuple(name or f"column {i + 1}" for i, name in enumerate(self._layout.names))
        self._cells: CellReader | None = None
        self._bad_lines = self._bad_cells = 0
        self._first_faults: list[str] = []

    @property
    def bytes_read(self) -> int:
        return self._source.bytes_read

    @property
    def has_written_times(self) -> bool:
        """Whether the time column has turned out to hold dates or times, not plain numbers."""
        return bool(self._cells and self._cells.has_written_times)

    @property
    def warnings(self) -> list[str]:
        """Doubts and damage that did not stop the reading, to show the user afterwards."""
        notes = self._notes.copy()
        if total := self._bad_lines + self._bad_cells:
            counts = {"line": self._bad_lines, "cell": self._bad_cells}
            what = " and ".join(f"{n} bad {word}{'s' * (n > 1)}" for word, n in counts.items() if n)
            more = [f"and {total - _FAULTS_SHOWN} more"] * (total > _FAULTS_SHOWN)
            notes.append("\n  ".join([f"skipped {what}:", *self._first_faults, *more]))
        return [f"{self.source}: {note}" for note in notes]

    def index(self, column: str | int) -> int:
        """Return the place in `names` of a column given by its name or 1-based number."""
        with self._naming_source():
            try:
                return find_column(column, self.names, self.has_header)
            except LogError as error:
                if self._reader.encoding_in_doubt:
                    raise LogError(f"{error}. If the names look garbled, set --encoding") from None
                raise

    def blocks(
        self, columns: Sequence[str | int], time: Sequence[str | int] = ()
    ) -> Iterator[Block]:
        """Yield the chosen columns in blocks; on a pipe, a block is whatever has arrived.

        `time` adds a last column, read from one of times or from one of dates and one of times.
        Every row before a faulty line is yielded before the `LogError` for that line.
        """
        indices = [self.index(column) for column in (*columns, *time)]
        if self._cells:
            raise RuntimeError("a log can be read only once; open it again")
        titles = [
            f"column {index + 1}" + f" ({excerpt(self.names[index])})" * self.has_header
            for index in indices
        ]
        self._cells = CellReader(titles, len(time), self._layout, self._format, self._notes)
        return self._read_blocks(indices, self._cells)

    def _read_blocks(self, indices: list[int], cells: CellReader) -> Iterator[Block]:
        found_data = False
        with self._naming_source():
            for batch in self._batches:
                rows = self._layout.cut(_from_line(self._layout.first_line, batch), indices)
                is_open = bool(rows.numbers) and rows.numbers[-1] == self._reader.unterminated_line
                values, faults = cells.read(rows, batch.texts[-1] if is_open else None)
                faults = sorted(faults + _line_faults(rows.faults))
                lines = np.array(rows.numbers, np.int64)
                fatal = self._first_fatal(faults)
                keep = ~np.isin(lines, [fault.line for fault in faults if fault.is_line])
                if fatal:
                    keep &= lines < fatal.line
                if keep.any():
                    found_data = True
                    yield Block(values[keep], lines[keep])
                if fatal:
                    raise _refusal(fatal)
            if fatal := self._first_fatal(_line_faults(self._layout.finish())):
                raise _refusal(fatal)
            if not found_data:
                cause = "".join(f"; {fault}" for fault in self._first_faults[:1])
                raise LogError(
                    f"every row is bad{cause}" if cause else "it has column names but no data"
                )

    def _first_fatal(self, faults: list[Fault]) -> Fault | None:
        """Count the faults that may be skipped, up to the first that may not."""
        for fault in faults:
            if not (self._format.skip_bad_rows and fault.can_be_skipped):
                return fault
            self._bad_lines += fault.is_line
            self._bad_cells += not fault.is_line
            if len(self._first_faults) < _FAULTS_SHOWN:
                self._first_faults.append(fault.message)
        return None

    @contextmanager
    def _naming_source(self) -> Iterator[None]:
        try:
            yield
        except LogError as error:
            error.args = (f"{self.source}: {error}",)
            raise


@contextmanager
def open_log(
    source: str | os.PathLike[str] | BinaryIO,
    format: LogFormat | None = None,
    names: Iterable[str] = (),
) -> Iterator[LogReader]:
    """Open a path, "-" for standard input, or a binary stream, which is left open.

    `names` are the columns that will be chosen, by name or number. They help to find the table.
    """
    with ExitStack() as stack:
        if source == "-":
            stream, name = sys.stdin.buffer, "standard input"
        elif isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            try:
                stream = stack.enter_context(open(name, "rb"))
            except OSError as error:
                cause = "it is a folder, not a file" if os.path.isdir(name) else error.strerror
                raise LogError(f"{name}: {cause}") from error
        else:
            stream, name = source, "the log"
        yield LogReader(stream, name, format or LogFormat(), names)


def _from_line(first: int, batch: Lines) -> Lines:
    if not batch.numbers or batch.numbers[0] >= first:
        return batch
    skipped = sum(number < first for number in batch.numbers)
    return Lines(batch.numbers[skipped:], batch.texts[skipped:])


def _line_faults(causes: dict[int, str]) -> list[Fault]:
    return [Fault(line, 0, f"line {line} {cause}", True) for line, cause in causes.items()]


def _refusal(fault: Fault) -> LogError:
    return damage(fault.message) if fault.can_be_skipped else LogError(fault.message)


def _size_of(stream: BinaryIO) -> int | None:
    try:
        status = os.fstat(stream.fileno())
    except OSError:
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None
