"""Options as attributes, so that assigning to one either takes effect or is refused."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np

from .options import OPTIONS

_Class = TypeVar("_Class", bound=type)
# Subclasses from before these were options may have attributes of their own by the same names.
_COMMON_WORDS = ("jumps", "window")


def read_only(value: Any) -> Any:
    """A copy that cannot be edited, since an edit in place would be lost without a word."""
    if isinstance(value, tuple):
        return tuple(map(read_only, value))
    if isinstance(value, np.ndarray):
        value = value.copy()
        value.flags.writeable = False
    return value


def with_option_attributes(cls: _Class) -> _Class:
    """Gives the class an attribute for each option that it has none for."""
    for name in OPTIONS:
        if not hasattr(cls, name):
            setattr(cls, name, _attribute(name))
    return cls


def _are_flags(value: Any) -> bool:
    each = value if isinstance(value, list | tuple) else [value]
    return all(isinstance(flag, bool) for flag in each) and any(each)


def _attribute(name: str) -> property:
    option = OPTIONS[name]

    # Before the constructor has run, a subclass may keep its own arguments under these names.
    def is_the_subclasses(self: Any) -> bool:
        is_free = name in _COMMON_WORDS and type(self) is not self._public_class()
        return self._core is None or (is_free and not self._core.settings[name])

    def read(self: Any) -> Any:
        if name in vars(self) and is_the_subclasses(self):
            return vars(self)[name]
        if self._core is None or name not in self._DEFAULTS:
            raise AttributeError(f"{type(self).__name__} has no {name}")
        return read_only(self._core.settings[name])

    def write(self: Any, value: Any) -> None:
        turns_on = self._core is not None and name not in vars(self) and _are_flags(value)
        if is_the_subclasses(self) and not turns_on:
            vars(self)[name] = value
        elif name not in self._DEFAULTS:
            raise AttributeError(f"{type(self).__name__} has no {name} to set")
        elif option.changeable:
            self._change_options(**{name: value})
        elif not np.array_equal(option.parse(name, value, self._core.n), read(self)):
            raise AttributeError(f"{name} cannot be changed: build a new estimator with it")

    change = " Assigning to it takes effect from the next sample." if option.changeable else ""
    return property(read, write, doc=option.help + change)
