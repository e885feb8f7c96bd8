"""Where the commands write: never over an input, and never half a file."""

import gzip
import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from .._support.files import drafted, naming
from .._support.optional import require
from .flags import UsageError

_PICTURES = (".png", ".svg", ".pdf")
_LIBRARIES = {".parquet": "pyarrow", ".xlsx": "openpyxl"}
# Any other ending, such as .dat or .run2, promises no format.
_OTHER_FORMATS = (
    ".7z .arrow .avro .bz2 .db .doc .docx .feather .h5 .hdf .hdf5 .htm .html .ipc .jpeg .jpg "
    ".jsonl .lz4 .mat .mdf .mf4 .nc .ndjson .npy .npz .ods .orc .parquet .pdf .pickle .pkl .png "
    ".pq .rar .sqlite .svg .tar .tdms .tgz .toml .wav .xls .xlsb .xlsm .xlsx .xml .xz .zip .zst"
)
Place = str | Path | None  # "-" is standard input or output; None is unused


def check_outputs(
    inputs: Iterable[Place], table: Place = None, settings: Place = None, plot: Path | None = None
) -> list[str]:
    """Refuses, before any work is done, what could not or should not be written.

    Returns a warning for each name that promises another format than its file will have.
    """
    if table and (library := _LIBRARIES.get(table_format(table))):
        require(library, f"writing {table}")
    if plot and plot.suffix.lower() not in _PICTURES:
        raise UsageError(f"--plot must end in {', '.join(_PICTURES)}; got {plot}")
    if plot:
        require("matplotlib", "--plot")
    taken = {_identity(place, sys.stdin): "an input" for place in inputs if place}
    for place in [place for place in (table, settings, plot) if place]:
        name = "standard output" if str(place) == "-" else place
        if Path(place).is_dir():
            raise UsageError(f"{place} is a directory; name a file to write")
        if not Path(place).parent.is_dir():
            raise UsageError(f"cannot write {place}: there is no directory {Path(place).parent}")
        identity = _identity(place, sys.stdout)
        if identity is not None and identity in taken:
            raise UsageError(f"{name} is also {taken[identity]}; choose another file to write")
        taken[identity] = "another output"
    misnamed, not_csv = [], [*_OTHER_FORMATS.split(), ".json", ".yaml", ".yml"]
    if table and table_format(table) == ".csv" and _ending(table) in not_csv:
        misnamed.append(
            f"{table} is written as CSV, despite its name; "
            "the endings for a table are .csv, .tsv, .csv.gz, .parquet and .xlsx"
        )
    if settings and _ending(settings) in _OTHER_FORMATS.split():
        misnamed.append(f"{settings} is written as JSON, despite its name")
    return misnamed


def table_format(place: str | Path) -> str:
    """The ending of the format that a table of this name gets. Only text is packed with gzip."""
    ending = _ending(place)
    return ending if ending == ".tsv" or (ending in _LIBRARIES and not _is_gzip(place)) else ".csv"


def _ending(place: str | Path) -> str:
    """The ending of a name, before any .gz."""
    return Path(Path(place).name.lower().removesuffix(".gz")).suffix


def _is_gzip(place: str | Path) -> bool:
    return str(place).lower().endswith(".gz")


def _identity(place: str | Path, standard: TextIO) -> Any:
    """Equal for two names of one file. None for a terminal, a pipe or a device."""
    try:
        status = os.fstat(standard.fileno()) if str(place) == "-" else os.stat(place)
    except (OSError, AttributeError):
        return None if str(place) == "-" else Path(place).resolve()
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


@contextmanager
def text_output(place: str | Path) -> Iterator[TextIO]:
    if str(place) in ("-", "/dev/stdout"):
        with naming("standard output"):
            yield sys.stdout
        return
    with drafted(Path(place)) as draft, draft.open("wb") as file:
        # With no name and no date, the same text gives the same bytes.
        packed: Any = gzip.GzipFile("", "wb", 6, file, mtime=0) if _is_gzip(place) else file
        with io.TextIOWrapper(packed, encoding="utf-8", newline="") as text:
            yield text


def save_figure(figure: Any, path: Path) -> None:
    with drafted(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=110)
    require("matplotlib.pyplot", "plotting").close(figure)


def note(text: str) -> None:
    print(text, file=sys.stderr)


def warn(command: str, warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"pyrls-c {command}: warning: {warning}")
