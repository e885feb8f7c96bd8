"""scheme="auto": two rates at most, on groups found from the data, and safe in a rest.

It compares drift with nested forgetting. Neither freezes a slow parameter, and neither depends on
the regressors' units. More free rates fit a log better and the next log worse.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._estimators.groups import parse_groups
from .descent import Cost, Descent
from .families import Family
from .guard import rest_guard
from .ladder import factor_at, ladder, level
from .scoring import Finding, Scorer

_RUNGS_IN_A_STEP = 4
# Drift needs no cap, so a capped setting must gain this part of the error, and beyond that this
# much log-likelihood: odds of 20 to 1.
_PRICE_OF_A_CAP, _EVIDENCE_FOR_A_CAP = 0.005, 3.0
# Margins rest on few stretches however long the log is, so some setting gains this much by luck.
_CHANCE_IN_A_PARAMETER_SCORE = 1.02
# With fewer scored rows for each parameter, one of the many groupings would win by chance.
_ROWS_TO_FIND_GROUPS = 20
# The levels of the slow and the fast group that a grouping is tried at, from the single factor's.
_PROBES = ((1.0, -3.0), (1.5, -1.0), (4.0, -2.0), (4.0, 0.0))


def tune_automatically(
    groups: tuple[int, ...] | None, scorer: Scorer, grid: Sequence[float] | None
) -> tuple[Finding, list[Finding]]:
    """The choice, and all that were compared. The best single factor comes first."""
    tuner = _Tuner(scorer, grid)
    found = [tuner.single, *(tuner.find_groups() if groups is None else tuner.survey(groups))]
    found[1:] = map(tuner.finish, found[1:])
    # The single factor is the yardstick, and has no cap. It can win only where it needs none.
    safe = found if (tuner.single.candidate.forgetting == 1).all() else found[1:]
    return _cheapest(safe, scorer), found


class _Tuner:
    """A long log is surveyed on an excerpt, and only the last steps take all its rows."""

    def __init__(self, scorer: Scorer, grid: Sequence[float] | None) -> None:
        log, edges = scorer.log, scorer.edges
        self._scorer = scorer
        self._ladder = grid or ladder(_RUNGS_IN_A_STEP)
        self._n = log.model.n_params
        self._power = log.power(edges.stop)
        # The ladder is meant for rows, whatever the unit of dt. A grid's factors are kept to.
        period = 1.0 if log.dt is None or grid else float(log.dt[: edges.stop].mean(dtype=float))
        self._family = partial(Family, period=period or 1.0, largest_drift=log.largest_variance)
        one = self._family("one factor", "nested", (0,) * self._n)
        descent = self._descent(one, scorer)
        descent.survey(1)
        self.single = scorer.finding(one, descent.best, descent.scores)
        part = edges.excerpt(self._n, scorer.horizon, self.single.blocks)
        self.excerpt = replace(scorer, edges=part)

    def find_groups(self) -> list[Finding]:
        """The constant against the rest, unless other groups clearly beat that.

        Whatever the model leaves out shows up in its constant, so that usually moves fastest.
        """
        usual = parse_groups(self._scorer.log.constant(self._scorer.edges.stop), self._n)
        found = self.survey(usual)
        enough = self._n > 1 and self.excerpt.edges.scored >= _ROWS_TO_FIND_GROUPS * self._n
        if enough and (groups := self._promising_groups()) != usual:
            others = self.survey(groups)
            if _cheapest(others, self.excerpt).clearly_beats(_cheapest(found, self.excerpt)):
                return others
        return found

    def survey(self, groups: tuple[int, ...]) -> list[Finding]:
        """The best drift and the best nested factors for these groups, on the excerpt."""
        names = ("drift", "nested") if max(groups) else ("one drift", "safe factor")
        found = []
        for family in (
            self._family(names[0], "nested", groups, self._power),
            self._family(names[1], "nested", groups),
        ):
            descent = self._descent(family, self.excerpt)
            descent.survey(family.size)
            found.append(_guarded(family, descent, self.excerpt))
        return found

    def finish(self, surveyed: Finding) -> Finding:
        """On all the tuning rows, and with the surroundings that a picture needs."""
        found, family = surveyed, surveyed.family
        descent = self._descent(family, self._scorer)
        if self.excerpt.edges != self._scorer.edges:
            descent.resume(surveyed.candidate._point)
            found = _guarded(family, descent, self._scorer)
        best, exact = found.candidate._point, found.candidate._surface
        lines = descent.lines_through(best)
        rough = dict(zip(lines, self.excerpt.of_points(family, lines), strict=True))
        # The excerpt's scores are scaled to meet the whole log's, and cannot overrule them.
        scale, least = exact[best] / rough[best] if rough[best] else 1.0, min(exact.values())
        rough |= surveyed.candidate._surface
        surface = {point: max(least, scale * score) for point, score in rough.items()}
        return replace(found, candidate=replace(found.candidate, _surface={**surface, **exact}))

    def _descent(self, family: Family, scorer: Scorer) -> Descent:
        return Descent(partial(scorer.of_points, family), self._ladder, _cost(scorer))

    def _promising_groups(self) -> tuple[int, ...]:
        """Ranks the parameters by how well each does as the only fast one, and cuts that list."""
        ranked = np.argsort(self._probe([[k] for k in range(self._n)]), kind="stable").tolist()
        cuts = [ranked[:count] for count in range(1, self._n)]
        fast = cuts[int(np.argmin(self._probe(cuts)))]
        return parse_groups([k in fast for k in range(self._n)], self._n)

    def _probe(self, fast_groups: list[list[int]]) -> list[float]:
        """A rough score for each, by nested forgetting, whose updates are the cheapest."""
        centre = level(self.single.candidate._point[0])
        points = [(factor_at(centre + slow), factor_at(centre + fast)) for slow, fast in _PROBES]
        families = [
            self._family("", "nested", tuple(int(k in fast) for k in range(self._n)))
            for fast in fast_groups
        ]
        scores = self.excerpt([family.rates(point) for family in families for point in points])
        return list(np.reshape(scores, (-1, len(points))).min(axis=1))


def _guarded(family: Family, descent: Descent, scorer: Scorer) -> Finding:
    """The search runs without the cap, which is slow. Its winner is scored with it."""
    best = descent.best
    rates = family.rates(best)
    error = scorer.rms_error(rates, descent.scores[best])
    guard = rest_guard(scorer.log, scorer.edges.stop, rates["forgetting"], error)
    return scorer.finding(family, best, descent.scores, guard)


def _cost(scorer: Scorer) -> Cost:
    surcharge = 1.0 if scorer.power is None else _CHANCE_IN_A_PARAMETER_SCORE
    return Cost(scorer.edges.scored, scorer.log.rounding(scorer.edges.stop), surcharge)


def _cheapest(found: list[Finding], scorer: Scorer) -> Finding:
    cost = _cost(scorer)
    surcharge = math.exp(_PRICE_OF_A_CAP + _EVIDENCE_FOR_A_CAP / cost.rows)

    def price(finding: Finding) -> float:
        candidate = finding.candidate
        plain = cost(candidate.tuning_score, candidate._point)
        return plain * surcharge if candidate.guard else plain

    return min(found, key=price)
