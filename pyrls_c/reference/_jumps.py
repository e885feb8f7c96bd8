"""The test for jumps, as batch regressions on all the rows since it opened."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ._maps import Array

_BAR, _NEEDED = 6**2, 12
_SHORT_TIME, _MEMORY = 20, 1000


class Equation(NamedTuple):
    """One that was learned. y and the error have an entry for each output."""

    x: Array
    y: Array
    error: Array
    weight: float
    """1 / (1 / w + x' P x)"""
    worth: float
    gain: Array
    steps: Array
    """The gain, in the coordinates that R makes independent."""
    robust_variance: Array | float
    is_outlier: bool


class Usual:
    """The size of the errors, their correlation, and the colour that whitening leaves."""

    def __init__(self, n: int, outputs: int) -> None:
        self.seen, self.rho = 0.0, 0.0
        self.variance, self.recent, self._last_y = np.zeros((3, outputs))
        self.filtered, self.colour = np.zeros((2, outputs, n))
        self._last_steps, self._chance = np.zeros((2, n))
        self._least_change = np.full(outputs, np.inf)
        self._moments = np.zeros(2)

    @property
    def resolution(self) -> Array:
        """The least squared change of each y, or 0."""
        return np.where(self._least_change < np.inf, self._least_change, 0)

    def learn(self, equation: Equation, before: Array, white: Array, rho: float) -> None:
        """`before` is the scaled error of the equation before, and `white` this one's, whitened."""
        root, worth = np.sqrt(equation.weight), equation.worth
        now = root * equation.error
        self.seen = min(self.seen + worth, _MEMORY)
        share = worth / self.seen
        change, self._last_y = equation.weight * (equation.y - self._last_y) ** 2, equation.y
        if share < 1:
            self._least_change = np.minimum(self._least_change, np.where(change, change, np.inf))
        usual = np.maximum(self.variance, self.recent)
        most = np.maximum(usual, np.minimum(now**2, before**2)) if self.seen > 8 else np.inf
        most = np.maximum(9 * np.minimum(most, equation.robust_variance), self.resolution)
        square = np.minimum(white**2, most) + 1e-140
        square = np.maximum(square, usual * ((change == 0) & (self.resolution > 0)))
        self.recent = self.recent + max(share, worth / _SHORT_TIME) * (square - self.recent)
        clipped = np.minimum(square, 9 * np.maximum(self.variance, self.recent / 16))
        mean = self.variance + share * (clipped - self.variance)
        self.variance = np.minimum(mean, 16 * self.recent)

        pair = np.array([2 * now * before, now**2 + before**2])
        pair /= np.maximum(self.variance / (1 - self.rho**2), pair[1] / 9)
        self._moments += share * (pair.sum(axis=1) - self._moments)
        plain = max(self._moments[0] / (self._moments[1] + 1e-140), 0)
        self.rho = min(plain + plain * (1 - plain) / (1 + self.seen * (1 - plain) / 10), 0.999)

        steps = worth * equation.steps / root
        step, self._last_steps = steps - rho * self._last_steps, steps
        kept, deviations = 1 - 1 / _SHORT_TIME, np.clip(white / np.sqrt(self.variance), -3, 3)
        self.filtered = kept * self.filtered + np.outer(deviations, step)
        self._chance = kept**2 * self._chance + step**2 + 1e-300
        news = share * np.minimum(100 * step**2 / self._chance, 1)
        self.colour += news * (self.filtered**2 / self._chance - self.colour)


class Verdict(NamedTuple):
    step: Array
    """Of theta."""
    covariance: Array
    """To add."""
    blamed: list[int]
    noise: Array
    """The variance that the test took, and then the one that is usual from now on."""
    variance: Array


class JumpTest:
    """`threshold` is that of `robust`, or 0."""

    def __init__(self, may_jump: Any, outputs: int, threshold: float) -> None:
        self._may_jump, self._threshold = may_jump, threshold
        self._n, self._outputs = len(may_jump), outputs
        self.count, self.age = 0, 0
        self.of_the_noise: Any = None
        """For a model with filters, the parameters of its noise, which explain nothing."""
        self._start()

    def _start(self) -> None:
        n, outputs = self._n, self._outputs
        self._usual = Usual(n, outputs)
        self._rows: list[Array] = []
        self._squares: list[Array] = []
        self._last = np.zeros(n + outputs)
        self._lacking = np.eye(n)
        self._passed = False
        self._last_x = np.zeros(n)

    def close(self) -> None:
        self._rows = []

    def enter(self, equation: Equation, noise: Any) -> None:
        """`noise` is what the estimator takes back after a jump that starts here."""
        n, usual, root = self._n, self._usual, np.sqrt(equation.weight)
        if not self._rows:
            self.rho, self.noise = usual.rho, noise
            self.doubt = max(usual.colour.max(), 1) * (1 + 100 / (usual.seen + 1))
            self._variance = np.maximum(usual.variance, usual.recent)
        row = root * np.append(equation.x @ self._lacking, equation.error)
        white = row - self.rho * self._last
        surprises = self._surprises(white)
        self._passed = bool(surprises.any() and equation.is_outlier and not self._passed)
        if not self._passed and (surprises.any() or not self._rows):
            self._rows, self._squares, self._lacking, self.age = [], [], np.eye(n), 0
            row[:n] = white[:n] = root * equation.x
            self._leap = root * (equation.x - self._last_x)
            is_unusual = self._last[n:] ** 2 * (1 - self.rho**2) > 36 * self._variance
            white[n:] = np.where(is_unusual, row[n:], white[n:])
        self._lacking = self._lacking - np.outer(equation.gain, equation.x @ self._lacking)
        if self._passed:
            return
        usual.learn(equation, self._last[n:], white[n:], self.rho)
        self._last, self._last_x = row, equation.x.copy()
        self._rows.append(white)
        self._squares.append(row[n:] ** 2)

    def _surprises(self, white: Array) -> Any:
        """For each output, whether this row is a better start than the test's first."""
        squares = white[self._n :] ** 2
        large = squares > 4 * self._variance
        if not self._rows:
            return large
        x, errors = np.hsplit(np.array([*self._rows, white]), [self._n])
        excess = (errors[:-1] ** 2 - self._variance).sum(axis=0)
        alone = (errors.T @ x) ** 2 / ((x**2).sum(axis=0) + 1e-140)
        return large & (squares > excess) & (squares > alone.max(axis=1))

    def judge(self, fading: Array, drift: Array, has_paper_map: bool) -> Verdict | None:
        """After each tick."""
        n, count = self._n, len(self._rows)
        self.age += 1
        if not count:
            return None
        if self._usual.seen < count + 8:
            self.close()
            return None
        x, errors = np.hsplit(np.array(self._rows), [n])
        misfit = _misfit(x, errors, range(n))
        noise = self.doubt * np.maximum(self._variance, misfit / max(count - n, 1))
        each = ((errors**2).sum(axis=0) - misfit) / noise
        explained, output = each.max(), each.argmax()
        is_poor = explained * self.doubt < min(count, n) + (count - 8) / 4
        has_outliers = (misfit > (self._threshold**2 * (count - n) + _BAR) * self._variance).any()
        if is_poor or count > n + 100 or (self._threshold and count > n and has_outliers):
            self.close()
        if not self._rows or explained < _BAR + n or count < max(n + 3, 9 * bool(self._threshold)):
            return None

        energies = (x**2).sum(axis=0) + 1e-140
        speeds = np.where(self._may_jump, fading**2 + drift * energies / count, -1)
        errors = np.vstack([errors, np.zeros((n, len(noise)))])

        has_filters = self.of_the_noise is not None

        def blame(reach: float, spared: float) -> tuple[Array, list[int], float]:
            prior = np.where(
                self.of_the_noise if has_filters else False, 1e24, 1 / explained / reach**2
            )
            ridged = np.vstack([x, np.diag(np.sqrt(energies * prior))])
            own = 1 / np.linalg.inv(ridged.T @ ridged).diagonal()
            has_leapt = (self._leap**2 > own) & self._may_jump & (spared < np.inf)
            stays = (
                (explained * own < _NEEDED * energies)
                & x.any(axis=0)
                & ((speeds >= spared) | has_leapt)
            )
            return ridged, *_eliminated(ridged, errors / np.sqrt(noise), speeds, stays)

        ridged, kept, unclear = blame(1000, np.inf)
        waits = count < n + 40 or has_paper_map
        ratio = _misfit(ridged, errors, kept)[output] / (errors[:, output] ** 2).sum()
        if ratio ** (count - len(kept)) > 1e-7 or (unclear < np.inf and waits):
            return None
        if unclear < np.inf:
            ridged, kept, _ = blame(3, unclear)
        jumped = self._may_jump[kept]
        squares = np.array(self._squares)[:, output]
        if squares.sum() <= 3 * squares.max() and (speeds[kept][jumped] * count**2 <= 1).any():
            return None
        gain = _misfit(ridged, errors, np.array(kept)[~jumped]) - _misfit(ridged, errors, kept)
        if gain[output] < (_BAR + jumped.sum()) * noise[output]:
            return None

        solver = np.linalg.pinv(ridged[:, kept])[jumped]
        lacking = self._lacking[:, kept][:, jumped] @ solver
        self.count += 1
        self.close()
        usual = self._usual
        variance = np.maximum(self._variance, np.minimum(usual.recent, usual.resolution))
        usual.variance = usual.recent = variance
        usual.filtered, self._last[n:] = 0 * usual.filtered, 0
        if has_filters:
            self._start()
        return Verdict(
            (lacking @ errors).T, self.doubt * lacking @ lacking.T, kept, noise, variance
        )


def _misfit(x: Array, errors: Array, columns: Any) -> Array:
    chosen = x[:, list(columns)]
    chosen = chosen / (np.linalg.norm(chosen, axis=0) + 1e-140)
    squares: Array = ((errors - chosen @ np.linalg.pinv(chosen) @ errors) ** 2).sum(axis=0)
    return squares


def _eliminated(x: Array, errors: Array, speeds: Array, stays: Any) -> tuple[list[int], float]:
    """The columns that are kept, and the least speed of those that others could replace."""

    def part(k: int, among: list[int]) -> float:
        others = [j for j in among if j != k]
        return float((_misfit(x, errors, others) - _misfit(x, errors, among)).max())

    kept, unclear = list(range(len(speeds))), np.inf
    parts = [part(k, kept) for k in kept]
    for k in sorted(kept, key=lambda k: (speeds[k], parts[k])):
        if part(k, kept) >= _NEEDED:
            unclear = min(unclear, speeds[k]) if parts[k] < _NEEDED and speeds[k] >= 0 else unclear
        elif not stays[k]:
            kept.remove(k)
    return kept, unclear
