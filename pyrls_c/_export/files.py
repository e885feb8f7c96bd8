"""Writing an export's files, each whole or not at all, and never over the user's own."""

import re
from contextlib import ExitStack
from pathlib import Path

from .._binding import VERSION
from .._support.files import drafted

MARK = "Exported by pyrls_c"  # in the first line of every generated file
_NEEDED_CORE = re.compile(r"was exported for version (\S+) of the core")  # in every release


def is_generated(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return MARK.encode() in file.readline(200)


def check_replaceable(path: Path) -> None:
    if path.exists() and not is_generated(path):
        raise FileExistsError(
            f"{path} exists and is not an export: move it, or choose another name or directory"
        )


def check_core_replaceable(folder: Path, replaced: Path) -> None:
    """A folder has one core, and an export compiles only against the version it was made for."""
    stranded = [
        f"{path.name} ({version})"
        for path in sorted(folder.glob("*.h"))
        if path != replaced and is_generated(path)
        for version in _NEEDED_CORE.findall(path.read_text("latin-1"))
        if version != VERSION
    ]
    if stranded:
        raise FileExistsError(
            f"{folder} holds exports that would not compile against the core of {VERSION}: "
            f"{', '.join(stranded)}. Delete them and export each again, or choose another directory"
        )


def write_files(texts: dict[Path, str]) -> None:
    """No file is replaced until all are written. Equal files keep their dates, for make."""
    with ExitStack() as drafts:
        for path, text in texts.items():
            content = text.encode()
            if not (path.exists() and path.read_bytes() == content):
                path.parent.mkdir(parents=True, exist_ok=True)
                drafts.enter_context(drafted(path)).write_bytes(content)
