"""The annotations of all that is public can be resolved at run time."""

import inspect
import typing

import pytest

import pyrls_c
import pyrls_c.river
import pyrls_c.sklearn
import pyrls_c.study

MODULES = [pyrls_c, pyrls_c.reference, pyrls_c.river, pyrls_c.sklearn, pyrls_c.study]
PUBLIC = {
    f"{module.__name__}.{name}": item
    for module in MODULES
    for name in module.__all__
    if callable(item := getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_type_hints_resolve(name):
    parts = [PUBLIC[name]]
    if inspect.isclass(PUBLIC[name]):
        members = (getattr(member, "fget", member) for _, member in inspect.getmembers(parts[0]))
        parts += [
            member
            for member in members
            if inspect.isroutine(member)
            and (getattr(member, "__module__", None) or "").startswith("pyrls_c")
        ]
    for part in parts:
        assert not any(isinstance(hint, str) for hint in typing.get_type_hints(part).values())
