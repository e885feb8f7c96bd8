"""Decide how a log is laid out: as a delimited table, or as labelled values."""

from .columns import fold
from .format import LogError, LogFormat
from .labels import Labelled
from .rows import Table
from .sample import Sample
from .shapes import commonest_rows, no_rows
from .table import TableFinder

Layout = Table | Labelled


def detect_layout(sample: Sample, stated: LogFormat, notes: list[str]) -> Layout:
    """Doubts that do not stop the reading are added to `notes`."""
    wanted = sample.wanted
    rows = commonest_rows(sample.lines[sample.below_names :]) or commonest_rows(sample.lines)
    labelled = None if stated.header else Labelled.find(sample.texts, wanted)
    if labelled and labelled.record_count < 2 and not (wanted and _holds(labelled, wanted)):
        labelled = None if rows or len(sample.lines) > 1 else labelled
    numeric_lines = sum(line.has_numbers for line in sample.lines)
    if labelled and labelled.line_count > 2 * numeric_lines and not (wanted and rows):
        return labelled
    if not rows:
        raise no_rows(sample.lines, stated)
    # Numbers count a table's cells. Names are sought in its header first, and then in labels.
    rival = labelled if labelled and wanted and 2 * labelled.line_count >= len(rows) else None
    doubts: list[str] = []
    try:
        table = TableFinder(sample, rows, stated, doubts).table()
    except LogError:
        if rival and _holds(rival, wanted):
            return rival
        raise
    if rival and not _holds(table, wanted) and (_holds(rival, wanted) or not any(table.header)):
        return rival
    notes += doubts
    return table


def _holds(layout: Layout, wanted: frozenset[str]) -> bool:
    return not wanted.isdisjoint(map(fold, layout.header))
