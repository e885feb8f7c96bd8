"""Which columns of a log play which part."""

from __future__ import annotations

import argparse
import math
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from .._logs import LogReader, excerpt
from .._support.arrays import brief
from .expressions import Expression, split_definition
from .flags import UsageError

_MOST_EXPRESSIONS = 200
_COLUMN = (str, int, type(None))
_SAVED_LISTS: dict[str, Any] = {
    "y": (str, int),
    "x": (str, int),
    "define": str,
    "where": str,
    "names": str,
    "derive": str,
}
_SAVED_VALUES: dict[str, Any] = {
    "intercept": bool,
    "weight": _COLUMN,
    "time": _COLUMN,
    "period": (int, float, type(None)),
}


@dataclass(frozen=True)
class Columns:
    """The flags of the same names. A column is a name or a number from 1, as the user wrote it."""

    y: list[str] = field(default_factory=list)
    x: list[str] = field(default_factory=list)
    intercept: bool = False
    weight: str | None = None
    time: str | None = None
    period: float | None = None
    define: list[str] = field(default_factory=list)
    where: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    derive: list[str] = field(default_factory=list)

    @classmethod
    def from_json(cls, saved: Any) -> Columns:
        if not isinstance(saved, dict):
            raise ValueError(f"columns must be an object; got {brief(saved)}")
        for name, value in saved.items():
            types: Any = (_SAVED_LISTS if isinstance(value, list) else _SAVED_VALUES).get(name)
            items = value if isinstance(value, list) else [value]
            if types is None or not all(isinstance(item, types) for item in items):
                raise ValueError(
                    f"columns takes the lists {', '.join(_SAVED_LISTS)}, and the single values "
                    f"{', '.join(_SAVED_VALUES)}; got {name!r}: {brief(value)}"
                )
        columns = cls(**saved)
        columns.expressions()
        columns.derivations()
        return columns

    def to_json(self) -> dict[str, Any]:
        """Without an empty `derive`, which earlier releases would refuse."""
        return {name: value for name, value in asdict(self).items() if value or name != "derive"}

    def with_flags(self, arguments: argparse.Namespace) -> Columns:
        """Flags win. A --define or a --derive replaces only the saved one of the same name."""
        named = {each.name: getattr(arguments, each.name) for each in fields(self)}
        given = {name: value for name, value in named.items() if value is not None}
        for name in given.keys() & {"define", "derive"}:
            _by_name(given[name], f"--{name}")  # refuses a name that is given twice
            texts = [*getattr(self, name), *given[name]]
            given[name] = [
                *{split_definition(text, f"--{name}")[0]: text for text in texts}.values()
            ]
        return replace(self, **given)

    def expressions(self) -> tuple[dict[str, Expression], list[Expression]]:
        """The definitions by name, and the conditions, ready for a log's first row."""
        if len(self.define) + len(self.where) > _MOST_EXPRESSIONS:
            raise UsageError(f"--define and --where are limited to {_MOST_EXPRESSIONS} in all")
        definitions = _by_name(self.define, "--define")
        return definitions, [Expression(text, "--where") for text in self.where]

    def derivations(self) -> dict[str, Expression]:
        if len(self.derive) > _MOST_EXPRESSIONS:
            raise UsageError(f"--derive is limited to {_MOST_EXPRESSIONS} in all")
        return _by_name(self.derive, "--derive")

    def sought_names(self) -> list[str]:
        """Whatever may be the name of a column in the log, to find its header by."""
        definitions, conditions = self.expressions()
        chosen = [str(each) for each in (*self.y, *self.x, self.weight, self.time) if each]
        names = [*chosen, *(part for each in chosen for part in each.split(","))]
        names += [name for each in (*definitions.values(), *conditions) for name in each.names]
        return [name for name in names if name not in definitions]

    def checked(self, log: LogReader, has_times: bool) -> Columns:
        """With lists such as "a,b" taken apart. `has_times`: whether any is in --period's unit."""
        if not self.y:
            names = ", ".join(map(repr, log.names[:30]))
            raise UsageError(f"name the column to predict with -y; {log.source} has {names}")
        has_use = self.time or has_times
        if self.period is not None and not (has_use and 0 < self.period < math.inf):
            raise UsageError(
                "--period must be a positive time, and needs --time or --memory, "
                "or a model with lags"
            )
        return replace(self, y=self.apart(self.y, log), x=self.apart(self.x, log))

    def apart(self, choices: list[str], log: LogReader) -> list[str]:
        """Split "a,b", unless there is a column of that very name."""
        whole = {name.casefold() for name in (*log.names, *self.expressions()[0])}
        return [
            part
            for choice in map(str, choices)
            for part in ([choice] if choice.casefold() in whole else choice.split(","))
        ]


def _by_name(definitions: list[str], flag: str) -> dict[str, Expression]:
    expressions = {}
    for name, text in (split_definition(definition, flag) for definition in definitions):
        if name in expressions:
            raise UsageError(f"{flag} gives {excerpt(name)} twice")
        expressions[name] = Expression(text, flag)
    return expressions
