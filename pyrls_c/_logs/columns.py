"""Column names: finding the one a user means, and writing one out safely."""

import difflib
import unicodedata
from collections.abc import Sequence

from .format import LogError, excerpt

_MAX_LISTED_NAMES = 30


def find_column(column: str | int, names: Sequence[str], has_header: bool) -> int:
    """Return the 0-based index of a column given by its name or its 1-based number."""
    text = str(column).strip()
    number = column_number(text)
    if isinstance(column, str) and text:
        matches = [i for i, name in enumerate(names) if name == column] or [
            i for i, name in enumerate(names) if fold(name) == fold(column)
        ]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise LogError(
                f"{excerpt(column)} matches more than one column ({_listing(names, matches)}); "
                "choose one by its number"
            )
    if number is not None and 1 <= number <= len(names):
        return number - 1
    if number is not None or isinstance(column, int):
        raise LogError(f"there is no column {column}; they are numbered 1 to {len(names)}")
    if not has_header:
        raise LogError(
            f"there is no column named {excerpt(column)}, as no row of names fits the data; "
            f"choose by number (1 to {len(names)}), or point to the names with --skip-rows "
            "and --header"
        )
    by_folded_name = {fold(name): name for name in names}
    close = difflib.get_close_matches(fold(column), by_folded_name, n=1)
    suggestion = f" (did you mean {excerpt(by_folded_name[close[0]])}?)" if close else ""
    raise LogError(
        f"there is no column named {excerpt(column)}{suggestion}; "
        f"the columns are {_listing(names, range(len(names)))}"
    )


def column_number(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) < 10 else None


def spreadsheet_safe(name: str) -> str:
    """Return a name that a spreadsheet shows as text. Write it with `csv.writer`.

    An apostrophe goes before whatever would start a formula, also after a semicolon, where a
    spreadsheet in another locale starts a new cell. Control characters become spaces.
    """
    return ";".join(
        "'" + part if fold(part).lstrip('" ').startswith(("=", "+", "-", "@")) else part
        for part in printable(name).split(";")
    )


def printable(name: str) -> str:
    return "".join(character if character.isprintable() else " " for character in name)


def fold(name: str) -> str:
    """A name without the letter case and spacing that do not tell columns apart."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _listing(names: Sequence[str], indices: Sequence[int]) -> str:
    listed = ", ".join(f"{i + 1} {excerpt(names[i])}" for i in indices[:_MAX_LISTED_NAMES])
    unlisted = len(indices) - _MAX_LISTED_NAMES
    return f"{listed} and {unlisted} more" if unlisted > 0 else listed
