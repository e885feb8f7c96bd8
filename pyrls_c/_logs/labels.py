"""Logs in which each value follows its own name, as in "amps: 0.5 A, volts: 3.74 V"."""

import re
from collections import Counter
from collections.abc import Sequence

from .columns import fold
from .format import excerpt
from .lines import Lines, is_comment
from .prefixes import CLOCK, split_prefix, time_name
from .rows import Rows
from .units import UNIT

_LONGEST_LINE = 5000  # longer ones are not searched for labels
_NUMBER = r"[+\u2212-]?[.,]?\d(?:[\d.:+-]|,(?=\d)|[eE](?=[+-]?\d)|(?<=\d)T(?=\d))*"
_NOT_A_LABEL = r"(?!\w|\"?\s*[:=])"
_VALUE = (
    rf'"[^"]*"|{_NUMBER}(?:[^\s,;|&}}\])"]+| +(?:{UNIT}){_NOT_A_LABEL}(?! +[+-]?\.?\d))?'
    rf"|[^\s,;|&:={{}}]*{_NOT_A_LABEL}"
)
_WORD = r"[^\W\d][\w./%\u00b0-]{0,40}"
_LABEL = rf"{_WORD}(?: \w[\w./-]{{0,40}}){{0,3}}?(?: ?[(\[][^()\[\]]{{1,12}}[)\]])?"
_PAIR = re.compile(rf'(?<!\w)({_LABEL})["\']?\s*[:=]\s*({_VALUE})')
_STARTS_AS_NUMBER = re.compile(r'"?[+\u2212-]?[.,]?\d')
_LEADING_TIME = re.compile(rf"\s*({CLOCK}|\d+(?:\.\d+)?)(?:[\s,;|]|:(?!\d))")


def _pattern_for(labels: Sequence[str]) -> re.Pattern[str]:
    """Where labels are known, a blank before a number serves as well as a colon."""
    names = (r"\s+".join(map(re.escape, label.split())) for label in sorted(labels, key=len))
    return re.compile(
        rf"(?<!\w)({'|'.join(reversed(list(names)))})[\"']?(?:\s*[:=]\s*|\s+(?={_NUMBER}))({_VALUE})",
        re.I,
    )


def _split_time(text: str) -> tuple[str, str]:
    time, rest = split_prefix(text)
    found = None if time else _LEADING_TIME.match(rest)
    return (found[1], rest[found.end() :]) if found else (time, rest)


class Labelled:
    """How the records of a labelled log are laid out. A record may be spread over several lines."""

    delimiter = " "

    def __init__(self, labels: list[str], lines: dict[int, str]) -> None:
        self._labels = labels
        self._pattern = _pattern_for(labels)
        self._places = {fold(label): place for place, label in enumerate(labels)}
        self._places |= {label: place for place, label in enumerate(labels)}
        parts = {number: _split_time(text) for number, text in lines.items()}
        found = {n: pairs for n, (_, text) in parts.items() if (pairs := self._pairs(text))}
        self.line_count = len(found)
        self.first_line = min(found, default=0)
        counts = Counter(place for pairs in found.values() for place in dict(pairs))
        self.record_count = max(counts.values(), default=0)
        self._spans_lines = 3 * self.record_count < 2 * len(found)
        timed = sum(bool(parts[number][0]) for number in found)
        self.names = self.header = (*labels, *[time_name(self._places)] * (2 * timed > len(found)))
        self._heading = {text for n, (_, text) in parts.items() if n < self.first_line}
        self._chosen: set[int] = set()
        self._record: dict[int, str] = {}
        self._record_line = 0

    @classmethod
    def find(cls, lines: dict[int, str], wanted: frozenset[str]) -> "Labelled | None":
        """The labels are those that recur before numbers, and the wanted names that do."""
        short = {n: t for n, t in lines.items() if len(t) <= _LONGEST_LINE and not is_comment(t)}
        texts = [_split_time(text)[1] for text in short.values() if re.search(r"\d", text)]

        def count(pattern: re.Pattern[str]) -> Counter[str]:
            pairs = (pair for text in texts for pair in dict(pattern.findall(text)).items())
            return Counter(label for label, value in pairs if _STARTS_AS_NUMBER.match(value))

        counts = count(_PAIR)
        most = max(counts.values(), default=0)
        labels = [name for name, n in counts.items() if 2 * n > most or fold(name) in wanted]
        if others := wanted - set(map(fold, labels)):
            for name in count(_pattern_for(list(others))):  # such as the last word of a label
                labels = [label for label in labels if not fold(label).endswith(f" {fold(name)}")]
                labels += [name] * (fold(name) not in map(fold, labels))
        return cls(labels, short) if labels else None

    def cut(self, lines: Lines, indices: Sequence[int]) -> Rows:
        time_place = len(self._labels)
        self._chosen = chosen = set(indices) - {time_place}
        numbers, cells = [], []
        faults: dict[int, str] = {}
        for number, whole in zip(*lines, strict=True):
            time, text = _split_time(whole)
            if is_comment(text) or text in self._heading or not re.search(r"\w", text):
                faults |= self.finish()  # a blank line or a rule ends a record
                continue
            pairs = [pair for pair in self._pairs(text) if pair[0] in chosen]
            values = dict(pairs)
            if not values:
                if not (self._spans_lines and (_PAIR.search(text) or self._pairs(text))):
                    faults[number] = f"has none of the chosen labels: {excerpt(whole)}"
                continue
            if len(values) < len(pairs):
                faults[number] = f"has a chosen label twice: {excerpt(whole)}"
                continue
            if values.keys() & self._record.keys():
                faults |= self.finish()
            if not self._record:
                self._record, self._record_line = {time_place: time}, number
            self._record |= values
            if chosen <= self._record.keys():
                numbers.append(number)
                cells.append([self._record[index] for index in indices])
                self._record = {}
            elif not self._spans_lines:
                faults |= self.finish()
        columns = [[row[place] for row in cells] for place in range(len(indices))]
        return Rows(numbers, columns, cells, faults)

    def finish(self) -> dict[int, str]:
        """Give up the record that has been begun, if any."""
        record, self._record = self._record, {}
        if not record:
            return {}
        lacking = self._labels[min(self._chosen - record.keys())]
        return {self._record_line: f"begins a record that has no {excerpt(lacking)}"}

    def _pairs(self, text: str) -> list[tuple[int, str]]:
        places = self._places
        return [
            (places[label] if label in places else places.get(fold(label), -1), value.strip('"'))
            for label, value in self._pattern.findall(text)
        ]
