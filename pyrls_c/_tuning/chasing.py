"""Noticing a winner that predicts the next sample by copying the last residual."""

from __future__ import annotations

from dataclasses import replace

from .ladder import factor_at, level
from .scoring import Finding, Scorer

_HORIZON = 20
_SLOWER_LEVELS = (2.0, 4.0, 8.0)
_CLEAR_LOSS = 1.1


def chasing_note(chosen: Finding, scorer: Scorer) -> str | None:
    """What to tell the user, if the choice's theta soon goes stale.

    A theta that follows real change stays the best guess for later rows too. One that follows
    correlated noise is soon beaten by that of a longer memory.
    """
    point, edges = chosen.candidate._point, scorer.edges
    horizon = min(_HORIZON, edges.scored // 10)
    if scorer.horizon > 1 or horizon < 2 or min(point) >= 1 - 1 / _HORIZON:
        return None
    part = edges.excerpt(scorer.log.model.n_params, horizon, chosen.blocks)
    # The earlier theta must be past the start-up too.
    part = replace(part, blocks=(part.start + horizon, part.stop))
    slower = [tuple(factor_at(level(f) + step) for f in point) for step in _SLOWER_LEVELS]
    own, *others = replace(scorer, edges=part, horizon=horizon)(
        [chosen.rates(each) for each in filter(chosen.family.allows, [point, *slower])]
    )
    if not others or not own > _CLEAR_LOSS * min(others) > 0:
        return None
    return (
        f"This setting chases the last residual: it predicts the next row well, but {horizon} rows "
        f"on (horizon={horizon}), its theta has {own / min(others):.3g} times the error of one "
        "with a longer memory. If you want the parameters rather than the next sample, tune with "
        "goal='parameters'."
    )
