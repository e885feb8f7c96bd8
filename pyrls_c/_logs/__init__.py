"""Read numeric columns from logs, as instruments and people save them.

One principle finds the table: its rows are the commonest shape of line, and its names stand above
them. From the first row on, every line is accounted for: it is a row, it holds nothing (blank, a
comment, the header again), or it is reported as damaged.

Bytes pass through `sources` (unpacking), `lines` (decoding), `rows` or `labels` (cutting into
cells), and `numbers` or `times`. `shapes`, `numbering`, `table` and `header` apply the principle to
a `sample` of the first lines, and `log` ties these together.
"""

from .columns import printable, spreadsheet_safe
from .format import DATE_ORDERS, LogError, LogFormat, excerpt
from .log import Block, LogReader, open_log

__all__ = [
    "DATE_ORDERS",
    "Block",
    "LogError",
    "LogFormat",
    "LogReader",
    "excerpt",
    "open_log",
    "printable",
    "spreadsheet_safe",
]
