"""What a serial monitor or a firmware's logger puts around each line."""

import re
from collections.abc import Iterable, Sequence

CLOCK = r"(?:\d[\d/.-]{5,9}[ T])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?Z?"
_MARKED = (
    rf"(?:({CLOCK}) ?(?:->|>|\u2192|: )"  # Arduino, PlatformIO
    r"|\[ *(\d[^\]]{0,40})\](?: ?<\w+> \w+:)?(?=.)"  # terminal programs, Zephyr
    r"|[EWIDV] \(([\d:.]+)\) [^:]+:)"  # ESP-IDF
    r" *(?![ \t]*[,;|])"
)
_MARKED_PREFIX = re.compile(_MARKED)
_ANY_PREFIX = re.compile(rf"{_MARKED}|({CLOCK})[ \t]+(?![\s,;|]|[+-]\d\d:?\d\d\b(?!\.))")
_ZONE_OR_HALF = re.compile(r"[A-Z]{2,4}\s*[,;|\t]")
_BRACKETED_ROW = re.compile(r"\s*[(\[]([^()\[\]]*,[^()\[\]]*)[)\]]\s*")


def split_prefix(text: str, marked_only: bool = False) -> tuple[str, str]:
    """Return the time in a line's prefix, or "" if it has none, and the rest of the line."""
    found = (_MARKED_PREFIX if marked_only else _ANY_PREFIX).match(text)
    time, rest = (found[found.lastindex or 0], text[found.end() :]) if found else ("", text)
    bracketed = _BRACKETED_ROW.fullmatch(rest)  # a printed tuple or list
    return time, bracketed[1] if bracketed else rest


def time_name(taken: Iterable[str]) -> str:
    """What to call the column of the prefixes' times."""
    return "prefix time" if "time" in taken else "time"


def have_prefixes(rows: Sequence[str], delimiter: str) -> bool:
    """Whether most rows have a prefix, rather than a time that is a whole cell."""

    def has_prefix(text: str) -> bool:
        found = _ANY_PREFIX.match(text)
        if not found:
            return _BRACKETED_ROW.fullmatch(text) is not None
        if delimiter == "\t" == text[found.end() - 1]:
            return False
        return bool(_MARKED_PREFIX.match(text) or not _ZONE_OR_HALF.match(text, found.end()))

    return 2 * sum(map(has_prefix, rows)) > len(rows)
