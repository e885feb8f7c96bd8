"""Whether a row's columns count from after its prefix, or from the start of its line."""

from .columns import fold
from .format import DELIMITER_WORDS, LogError, LogFormat, excerpt
from .numbers import is_missing, is_number
from .prefixes import have_prefixes, split_prefix
from .rows import split
from .sample import Sample
from .survey import SurveyedLine, best_split
from .units import usual_unit


def whole_line_delimiter(
    sample: Sample, rows: list[SurveyedLine], stated: LogFormat, notes: list[str]
) -> str | None:
    """The delimiter of lines with their prefixes, if the chosen columns are found only there."""
    texts, delimiter = [sample.texts[row.number] for row in rows], rows[0].delimiter
    if delimiter == " " or not have_prefixes(texts, delimiter):
        return None
    above = [line for line in sample.lines if line.number < rows[0].number and not line.has_numbers]
    header = sample.texts[above[-1].number] if above else ""
    votes = [best_split(0, text, sample.delimiter, header).delimiter for text in texts]
    rival = max(votes, key=votes.count)

    def chosen(names: list[str], table: list[list[str]]) -> tuple[list[str], int]:
        """The first row's chosen cells, and in how many rows all of them can be read."""
        named = [k for k, name in enumerate(names) if fold(name) in sample.wanted]
        places = sorted(sample.places + named * (len(names) >= len(table[0])))
        cells = [[row[k].strip() for k in places] for row in table if places and row[places[-1] :]]
        readable = (_readable(column, stated.decimal) for column in zip(*cells, strict=True))
        return cells[0] if cells else [], sum(map(all, zip(*readable, strict=True)))

    whole, whole_count = chosen(split(header, rival), [split(text, rival) for text in texts])
    after, after_count = chosen(
        [*split(split_prefix(header)[1], delimiter), ""],
        [[*split(rest, delimiter), time] for time, rest in map(split_prefix, texts)],
    )
    if not whole_count or whole == after or (len(whole), whole_count) < (len(after), after_count):
        return None
    cuts_a_number = delimiter == "," != rival and "," in "".join(whole)
    finds_more = len(whole) > len(after) or whole_count > 2 * after_count
    if finds_more or (cuts_a_number and stated.decimal == ","):
        return rival
    doubt = (
        f"the chosen columns of line {rows[0].number} ({excerpt(texts[0])}) could be "
        f"{excerpt(' '.join(whole))}, or {excerpt(' '.join(after))} counting from after its prefix"
    )
    if rival == delimiter:  # so no flag could tell the two apart
        notes.append(f"{doubt}; the second was read")
        return None
    words = {mark: word for word, mark in reversed(DELIMITER_WORDS.items())}
    first, second = (f"--delimiter {words.get(mark, repr(mark))}" for mark in (rival, delimiter))
    first = "--decimal comma" if cuts_a_number and not stated.decimal else first
    raise LogError(f"{doubt}; pass {first} for the first, or {second} for the second")


def _readable(column: tuple[str, ...], mark: str | None) -> list[bool]:
    """A number with a blank in it does not count, as it may be milliseconds and then a value."""
    unit = usual_unit(column, known_only=True) or ""
    cells = (cell.removesuffix(unit).strip() for cell in column)
    return [is_missing(cell) or (is_number(cell, mark) and " " not in cell) for cell in cells]
