"""Arithmetic on a log's columns, for --define and --where, and on parameters for --derive.

Python's parser reads the text, and nothing of it is ever run: each node that is allowed here
becomes a NumPy operation on float64, and every other is refused.
"""

import ast
import math
import re
import warnings
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np

from .._binding import low_pass
from .._logs import excerpt
from .._support.arrays import Floats
from .flags import UsageError

LONGEST_TEXT = 2000
LONGEST_LAG = 100_000  # for all the lags of one expression together
_DEEPEST = 100

_Values = Mapping[str, Floats]
_Step = Callable[[_Values, int], Any]  # takes a block's columns and its number of rows


def _unless_missing(test: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _not(a: Any) -> Any:
    return np.where(np.isnan(a), np.nan, a == 0)


def _and(a: Any, b: Any) -> Any:
    """False wins over missing, so that `x != 0 and 1 / x > 2` is always known."""
    return np.where((a == 0) | (b == 0), 0.0, _unless_missing(np.logical_and)(a, b))


def _or(a: Any, b: Any) -> Any:
    return _not(_and(_not(a), _not(b)))


_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: _unless_missing(lambda a, b: a**b),
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Not: _not,
    ast.And: _and,
    ast.Or: _or,
    ast.Eq: _unless_missing(np.equal),
    ast.NotEq: _unless_missing(np.not_equal),
    ast.Lt: _unless_missing(np.less),
    ast.LtE: _unless_missing(np.less_equal),
    ast.Gt: _unless_missing(np.greater),
    ast.GtE: _unless_missing(np.greater_equal),
}
_AS_IN_NUMPY = "sqrt exp log log10 log2 sin cos tan sinh cosh tanh sign floor ceil radians degrees"
_FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **{name: (1, getattr(np, name)) for name in _AS_IN_NUMPY.split()},
    "abs": (1, np.abs),
    "round": (1, np.rint),
    "asin": (1, np.arcsin),
    "acos": (1, np.arccos),
    "atan": (1, np.arctan),
    "atan2": (2, np.arctan2),
    "hypot": (2, np.hypot),
    "pow": (2, _OPERATORS[ast.Pow]),
    "min": (2, np.minimum),
    "max": (2, np.maximum),
    "clip": (3, lambda a, low, high: np.minimum(np.maximum(a, low), high)),
    "where": (3, lambda test, a, b: np.where(np.isnan(test), np.nan, np.where(test, a, b))),
    "missing": (1, lambda a: np.isnan(a).astype(float)),
}
_OF_EARLIER_ROWS = ("lag", "diff", "lowpass", "cumsum")
CONSTANTS = {"pi": math.pi}
_QUOTED = r"""`(?:[^`]|``)*`|"(?:[^"]|"")*"|'(?:[^']|'')*'"""
_TOKEN = re.compile(rf"{_QUOTED}|(?<![\w.])[^\W\d]\w*|[\^#`\"']|\s")
_DEFINITION = re.compile(rf"\s*({_QUOTED}|[^=`\"'<>!]*?)\s*=(?!=)(.*)", re.S)


def split_definition(text: str, flag: str) -> tuple[str, str]:
    """The two sides of NAME=EXPRESSION."""
    found = _DEFINITION.fullmatch(text) if len(text) <= 2 * LONGEST_TEXT else None
    name = _unquoted(found[1]) if found else ""
    if not found or not name.strip() or name.isdecimal():
        raise UsageError(
            f"{flag} takes NAME=EXPRESSION, of up to {LONGEST_TEXT:,} characters and with a name "
            f"that is not a number; got {excerpt(text)}"
        )
    return name, found[2].strip()


def _unquoted(name: str) -> str:
    mark = name[:1]
    return name[1:-1].replace(2 * mark, mark) if mark in ("`", '"', "'") else name


class Expression:
    """Evaluates the blocks of one log in order, as its lags and filters carry on between blocks.

    Attributes:
        names: The columns that it uses.
    """

    def __init__(self, text: str, flag: str) -> None:
        self.names: list[str] = []
        self._has_earlier_rows = flag != "--derive"
        self._title = f"{flag} {excerpt(text)}"
        self._words: list[str] = []
        self._lagged_rows = 0
        if len(text) > LONGEST_TEXT:
            raise self._refusal(f"is longer than the limit of {LONGEST_TEXT:,} characters")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = ast.parse(_TOKEN.sub(self._as_python, text).strip(), mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._refusal(
                "is not an expression. Check its brackets, write == to compare, and put a name "
                'that has spaces or signs in quotes, as in "Speed [km/h]" / 3.6'
            ) from None
        self._step = self._compile(tree.body, 0)

    def __call__(self, values: _Values, rows: int) -> Floats:
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._step(values, rows), rows).astype(np.float64)

    def _as_python(self, token: re.Match[str]) -> str:
        """Names become _0, _1 and so on, so that a column may be called anything, even `in`."""
        text = token[0]
        if text in ("and", "or", "not"):
            return text
        if text.isspace():
            return " "
        if text in ("^", "#", "`", '"', "'"):
            return "**" if text == "^" else "?"
        self._words.append(_unquoted(text))
        return f" _{len(self._words) - 1} "

    def _compile(self, node: ast.expr, depth: int) -> _Step:
        if depth > _DEEPEST:
            raise self._refusal(f"is nested deeper than the limit of {_DEEPEST}")

        def applied(function: Callable[..., Any], *nodes: ast.expr) -> _Step:
            steps = [self._compile(each, depth + 1) for each in nodes]
            return lambda values, rows: function(*[step(values, rows) for step in steps])

        match node:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e308:
                return lambda values, rows: np.float64(value)
            case ast.Name() if name := self._word(node):
                self.names += [name] * (name not in self.names)
                return lambda values, rows: values[name]
            case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
                return applied(_OPERATORS[type(op)], node.operand)
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                return applied(_OPERATORS[type(op)], node.left, node.right)
            case ast.BoolOp(op=op):
                return applied(lambda *parts: reduce(_OPERATORS[type(op)], parts), *node.values)
            case ast.Compare(ops=ops) if all(type(op) in _OPERATORS for op in ops):
                tests = [_OPERATORS[type(op)] for op in ops]
                return applied(partial(_chain, tests), node.left, *node.comparators)
            case ast.Call(func=ast.Name() as function, args=[*arguments], keywords=[]):
                name = self._word(function)
                if name in _OF_EARLIER_ROWS and not self._has_earlier_rows:
                    raise self._refusal(
                        f"calls {name}, but a function of theta has no earlier rows"
                    )
                if name in ("lag", "diff"):
                    return self._shifted(name, arguments, depth)
                if name in ("lowpass", "cumsum"):
                    return self._running(name, arguments, depth)
                return applied(self._function(name, len(arguments)), *arguments)
        raise self._refusal(
            "may hold only columns, finite numbers, + - * / // % ^, comparisons, and, or, not "
            "and functions. Put a name that has spaces or signs in quotes"
        )

    def _word(self, node: ast.Name) -> str:
        is_mine = re.fullmatch(r"_\d+", node.id) and int(node.id[1:]) < len(self._words)
        return self._words[int(node.id[1:])] if is_mine else ""

    def _function(self, name: str, given: int) -> Callable[..., Any]:
        if name not in _FUNCTIONS:
            known = ", ".join([*_OF_EARLIER_ROWS * self._has_earlier_rows, *_FUNCTIONS])
            raise self._refusal(f"calls {excerpt(name)}, but the functions are {known}")
        count, function = _FUNCTIONS[name]
        if name in ("min", "max") and given > count:
            return lambda *parts: reduce(function, parts)
        if given != count:
            raise self._refusal(f"gives {name} {given} arguments, but it takes {count}")
        return function

    def _shifted(self, name: str, arguments: list[ast.expr], depth: int) -> _Step:
        match arguments:
            case [operand]:
                count = 1
            case [operand, ast.Constant(value=int() as count)]:
                pass
            case _:
                raise self._refusal(
                    f"needs {name}(column) or {name}(column, n), where n is a whole number from 0"
                )
        self._lagged_rows += count
        if self._lagged_rows > LONGEST_LAG:
            raise self._refusal(f"has lags that add up to over the limit of {LONGEST_LAG:,} rows")
        step, earlier = self._compile(operand, depth + 1), np.full(count, np.nan)

        def shift(values: _Values, rows: int) -> Floats:
            nonlocal earlier
            joined = np.concatenate([earlier, np.broadcast_to(step(values, rows), rows)])
            earlier = joined[rows:]
            return joined[:rows] if name == "lag" else joined[count:] - joined[:rows]

        return shift

    def _running(self, name: str, arguments: list[ast.expr], depth: int) -> _Step:
        """A row that is missing or infinite stays so, and is passed over."""
        match name, arguments:
            case "cumsum", [operand]:
                time_constant = None
            case "lowpass", [operand, length]:
                time_constant = self._number(length, depth + 1)
                if not 0 < time_constant < math.inf:
                    raise self._refusal("needs a T for lowpass that is a number of rows above 0")
            case _:
                raise self._refusal(f"needs {name}(column{', T' * (name == 'lowpass')})")
        step, latest = self._compile(operand, depth + 1), np.empty(0)

        def run_on(values: _Values, rows: int) -> Floats:
            nonlocal latest
            result = np.broadcast_to(step(values, rows), rows).astype(np.float64)
            known = np.isfinite(result)
            joined = np.concatenate([latest, result[known]])
            if time_constant is None:
                joined = joined.cumsum()
            elif len(joined):
                low_pass(joined[1:], time_constant, joined[0])
            result[known], latest = joined[len(latest) :], joined[-1:]
            return result

        return run_on

    def _number(self, node: ast.expr, depth: int) -> float:
        """The value of arithmetic on numbers alone, or else NaN."""
        step = self._compile(node, depth)
        if any(isinstance(part, ast.Name) for part in ast.walk(node)):
            return math.nan
        with np.errstate(all="ignore"):
            return float(step({}, 1))

    def _refusal(self, cause: str) -> UsageError:
        return UsageError(f"{self._title} {cause}")


def _chain(tests: list[Callable[..., Any]], *parts: Any) -> Any:
    """Comparisons in a row, such as 0 < x < 1."""
    return reduce(_and, (test(a, b) for test, a, b in zip(tests, parts, parts[1:], strict=False)))
