"""Writing a table of numbers block by block, in the format that its file's name asks for."""

import csv
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._logs import spreadsheet_safe
from .._support.arrays import Floats
from .._support.files import drafted
from .._support.optional import require
from .outputs import table_format, text_output

_NUMBERS_IN_A_ROW_GROUP = 1 << 19
_ROWS_IN_A_SHEET = 1 << 20

Write = Callable[[list[Floats]], None]  # takes arrays of rows by columns, which go side by side


@contextmanager
def table_output(place: str | Path, titles: list[str]) -> Iterator[Write]:
    writer = {".parquet": _parquet, ".xlsx": _workbook}.get(table_format(place), _text)
    if writer is not _parquet:
        titles = list(map(spreadsheet_safe, titles))
    with writer(place, _distinct(titles)) as write:
        yield write


def _distinct(titles: list[str]) -> list[str]:
    counts = [titles[:k].count(title) for k, title in enumerate(titles)]
    return [f"{title} ({n + 1})" if n else title for title, n in zip(titles, counts, strict=True)]


@contextmanager
def _text(place: str | Path, titles: list[str]) -> Iterator[Write]:
    delimiter = "\t" if table_format(place) == ".tsv" else ","
    with text_output(place) as output:

        def write(parts: list[Floats]) -> None:
            """Enough digits to give every bit back, and an empty cell for NaN."""
            if titles:
                csv.writer(output, delimiter=delimiter, lineterminator="\n").writerow(titles)
                titles.clear()
            cells = ["%.9g" if part.dtype == np.float32 else "%r" for part in parts for _ in part.T]
            table = np.hstack(parts)
            rows = (delimiter.join(cells) + "\n") * len(table) % tuple(table.ravel().tolist())
            output.write(rows.replace("nan", ""))
            output.flush()

        yield write


@contextmanager
def _parquet(place: str | Path, titles: list[str]) -> Iterator[Write]:
    arrow, parquet = (require(f"pyarrow{part}", "writing Parquet") for part in ("", ".parquet"))
    waiting: list[Any] = []
    numbers = 0
    file = None

    def flush() -> None:
        nonlocal file, numbers
        if waiting:
            file = file or stack.enter_context(
                parquet.ParquetWriter(stream, waiting[0].schema, use_dictionary=False)
            )
            file.write_table(arrow.concat_tables(waiting))
            waiting.clear()
            numbers = 0

    def write(parts: list[Floats]) -> None:
        nonlocal numbers
        columns = [arrow.array(each, mask=np.isnan(each)) for part in parts for each in part.T]
        waiting.append(arrow.table(columns, titles))
        numbers += len(parts[0]) * len(titles)
        if numbers >= _NUMBERS_IN_A_ROW_GROUP:
            flush()

    with drafted(Path(place)) as draft, draft.open("wb") as stream, ExitStack() as stack:
        yield write
        flush()


@contextmanager
def _workbook(place: str | Path, titles: list[str]) -> Iterator[Write]:
    book = require("openpyxl", "writing Excel workbooks").Workbook(write_only=True)
    sheet = book.create_sheet("pyrls-c")
    rows = 1

    def write(parts: list[Floats]) -> None:
        nonlocal rows
        rows += len(parts[0])
        if rows > _ROWS_IN_A_SHEET:
            raise ValueError(
                f"{place}: a sheet holds only {_ROWS_IN_A_SHEET:,} rows; write .csv or .parquet"
            )
        for row in np.hstack(parts).tolist():
            sheet.append([value if math.isfinite(value) else None for value in row])

    with drafted(Path(place)) as draft:
        try:
            sheet.append(titles)
            yield write
        finally:
            sheet.close()
        book.save(draft)
