"""The findings that the commands end with."""

from typing import Any

from .options import in_flags


def doubts(estimator: Any, names: list[str]) -> list[str]:
    """The findings in the user's names and flags, or else what the last rows leave open."""
    names = list(map(repr, names))
    if found := estimator._findings(names):
        return list(map(in_flags, found))
    informed = zip(names, estimator.health.informed, strict=True)
    unsettled = [name for name, known in informed if not known]
    return [f"the last rows do not settle {', '.join(unsettled)}"] if unsettled else []
