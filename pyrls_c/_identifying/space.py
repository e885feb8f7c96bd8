"""The models that a search may try, and the steps between them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from .._estimators.arx import ARX
from .._estimators.noise_models import ARMAX, BJ, OE
from .._estimators.orders import Orders
from .._support.arrays import brief, whole_number

KINDS: dict[str, Any] = {"ARX": ARX, "OE": OE, "ARMAX": ARMAX, "BJ": BJ}
HIGHEST_ORDER, LONGEST_DELAY = 4, 32
# Each kind's orders as its class takes them, with the least at which it is still of that kind.
_LEAST = {
    "ARX": {"na": 0, "nb": 1},
    "OE": {"nb": 1, "nf": 1},
    "ARMAX": {"na": 0, "nb": 1, "nc": 1},
    "BJ": {"nb": 1, "nc": 0, "nd": 1, "nf": 0},
}
_NAMES = ("na", "nb", "nc", "nd", "nf")

Step = tuple[tuple[str, int, int], ...]
"""Changes: the name of an order or "delay", the input that it belongs to, and the amount."""


@dataclass(frozen=True)
class Space:
    """The allowed models of one kind."""

    kind: str
    orders: Mapping[str, range]
    delays: tuple[range, ...]
    intercepts: tuple[bool, ...]

    @property
    def poles(self) -> str:
        return "nf" if "nf" in self.orders else "na"

    def nearest(self, poles: int, nb: tuple[int, ...], delay: tuple[int, ...]) -> Orders:
        """With a filter of the first order for the noise; but in ARMAX, one that can undo A."""
        wanted = {"na": poles, "nf": poles, "nd": 1, "nc": poles if self.kind == "ARMAX" else 1}
        own = {
            name: _clipped(wanted[name], self.orders[name]) for name in self.orders.keys() - {"nb"}
        }
        nb = tuple(_clipped(count, self.orders["nb"]) for count in nb)
        delay = tuple(map(_clipped, delay, self.delays))
        return Orders(own.pop("na", 0), nb, delay, self.intercepts[0], **own)

    def steps(self) -> list[Step]:
        """One order at a time, and those changes together that often help only so."""
        steps: list[Step] = []
        inputs = range(len(self.delays))
        for by in (-1, 1):
            steps += [(("delay", k, -by), ("nb", k, by)) for k in inputs]
            steps += [(("delay", k, -by),) for k in inputs]
            steps += [(("nb", k, by),) for k in inputs]
            steps += [((name, 0, by),) for name in self.orders if name != "nb"]
            pole, zeros = (self.poles, 0, by), [("nb", k, by) for k in inputs]
            sooner = [("delay", k, -by) for k in inputs]  # a further pole looks like a delay
            steps += [(pole, *zeros), (pole, *sooner), (pole, *zeros, *sooner)]
            if self.kind == "ARMAX":
                steps += [(pole, ("nc", 0, by)), (pole, ("nc", 0, by), *zeros)]
            if self.kind == "BJ":
                steps += [(("nc", 0, -by), ("nd", 0, by))]
        return steps

    def after(self, orders: Orders, step: Step) -> Orders | None:
        """None if that leaves the space."""
        values: dict[str, Any] = vars(orders) | {"nb": [*orders.nb], "delay": [*orders.delay]}
        for name, k, by in step:
            if name not in ("nb", "delay"):
                values[name] += by
            elif orders.nb[k] or (len(step) == 1 and name == "nb"):
                values[name][k] += by
        moved = replace(orders, **values | {name: tuple(values[name]) for name in ("nb", "delay")})
        return moved if moved != orders and self._holds(moved) else None

    def _holds(self, orders: Orders) -> bool:
        return all(self._each_holds(orders)) and (
            any(orders.nb) if orders.nb else orders.na + orders.nc > 0
        )

    def _each_holds(self, orders: Orders) -> Iterator[bool]:
        for name, allowed in self.orders.items():
            counts = orders.nb if name == "nb" else [getattr(orders, name)]
            yield from (count in allowed for count in counts)
        yield from (
            delay in allowed for delay, allowed in zip(orders.delay, self.delays, strict=True)
        )


def spaces(kind: Any, orders: Any, delay: Any, intercept: Any, inputs: int) -> list[Space]:
    """From the arguments of identify(). A kind that lacks an order which is pinned is left out."""
    if intercept is not None:
        intercept = Orders.parse(0, 1, intercept, 0).intercept
    intercepts = (True, False) if intercept is None else (intercept,)
    highest, given = HIGHEST_ORDER, {}
    if isinstance(orders, Mapping):
        if unknown := [name for name in orders if name not in _NAMES]:
            raise ValueError(f"orders takes {', '.join(_NAMES)}; got {brief(unknown[0])}")
        given = {name: _span(name, value) for name, value in orders.items()}
    else:
        highest = whole_number("orders", orders, 1)
    if inputs and given.get("nb", [1])[-1] == 0:
        raise ValueError("nb=0 leaves no lag for the input; pass u=None for a model of y alone")
    found, delays = [], _delays(delay, inputs)
    for name in _kinds(kind, inputs):
        least = _LEAST[name] | ({"nb": 0} if inputs > 1 else {})  # one of several may do nothing
        own = {order: given.get(order, range(low, highest + 1)) for order, low in least.items()}
        if all(order in own or 0 in allowed for order, allowed in given.items()):
            found.append(Space(name, own, delays, intercepts))
    if not found:
        raise ValueError(f"none of the kinds to try has all of the orders {', '.join(given)}")
    return found


def orders_of(kind: str, orders: Orders) -> dict[str, Any]:
    return orders.arguments(list(_LEAST[kind]))


def label(kind: str, orders: Orders) -> str:
    """The call that makes such a model."""
    texts = list(map(str, orders_of(kind, orders).values()))
    texts += [f"delay={orders.arguments(['delay'])['delay']}"] * any(orders.nb)
    texts += ["intercept=True"] * orders.intercept
    return f"{kind}({', '.join(texts)})"


def _kinds(kind: Any, inputs: int) -> list[str]:
    possible = [name for name in KINDS if inputs or "na" in _LEAST[name]]
    asked = possible if kind is None else kind if isinstance(kind, list | tuple) else [kind]
    names = [str(getattr(each, "_KIND", each)).upper() for each in asked]
    if not names or not set(names) <= set(possible):
        reason = "" if inputs else ", since there is no input"
        raise ValueError(f"kind must be among {', '.join(possible)}{reason}; got {brief(kind)}")
    return [name for name in possible if name in names]


def _delays(delay: Any, inputs: int) -> tuple[range, ...]:
    each = delay if isinstance(delay, list | tuple) else [delay] * inputs
    if len(each) != inputs:
        raise ValueError(
            f"delay must be an integer, a range, or a list with one for each of the {inputs} "
            f"inputs; got {brief(delay)}"
        )
    return tuple(range(LONGEST_DELAY + 1) if one is None else _span("delay", one) for one in each)


def _span(name: str, value: Any) -> range:
    if not isinstance(value, range):
        value = whole_number(name, value, 0)
        return range(value, value + 1)
    if not value or value.start < 0 or value.step != 1:
        raise ValueError(f"{name} must be a range from 0 or more, in steps of 1; got {value}")
    return value


def _clipped(value: int, allowed: range) -> int:
    return min(max(value, allowed[0]), allowed[-1])
