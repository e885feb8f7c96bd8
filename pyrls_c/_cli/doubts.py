"""The findings that the commands end with."""

import re
from typing import Any

from .options import in_flags


def doubts(estimator: Any, names: list[str], period: float | None = None) -> list[str]:
    """The findings in the user's names and flags, or else what the last rows leave open.

    `period` is that of --period, which the estimator knows only if an option is a length of time.
    """

    def in_unit(time: re.Match[str]) -> str:
        return f"{float(time[0]) * (period or estimator.period) / estimator.period:g}"

    names = list(map(repr, names))
    if found := estimator._findings(names):
        return [in_flags(re.sub(r"(?<=prefilter=)[\d.e+-]+", in_unit, each)) for each in found]
    informed = zip(names, estimator.health.informed, strict=True)
    unsettled = [name for name, known in informed if not known]
    return [f"the last rows do not settle {', '.join(unsettled)}"] if unsettled else []
