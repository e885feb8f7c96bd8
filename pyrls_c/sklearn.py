"""A scikit-learn regressor. Importing this module imports scikit-learn."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._estimators.labels import match_columns, match_index
from ._estimators.rls import RLS
from ._support.arrays import Floats, has_mask, real_array
from ._support.optional import require

require("sklearn", "pyrls_c.sklearn")

from sklearn.base import BaseEstimator, RegressorMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["RLSRegressor"]


class RLSRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Linear regression that takes its rows in order, and can forget the earlier ones.

    The parameters are those of pyrls_c.RLS. With fit_intercept the intercept is one more parameter,
    the last, and options that have an entry for each parameter need one for it too. None stands for
    the default of RLS. Rows with a masked entry are skipped.

    Attributes
    ----------
    coef_, intercept_
        As in LinearRegression, after the last row.
    estimator_
        The RLS underneath.
    """

    def __init__(
        self,
        forgetting: ArrayLike = 1.0,
        *,
        memory: Any = None,
        scheme: str | ArrayLike | None = None,
        fit_intercept: bool = True,
        initial_covariance: ArrayLike | None = None,
        dtype: str = "float64",
        drift: ArrayLike | None = None,
        max_covariance: Any = None,
        bounds: tuple[Any, Any] | None = None,
        robust: bool | float | None = None,
        compensated: bool = False,
        noise_memory: Any = None,
        prefilter: Any = None,
        jumps: Any = False,
        drift_sweeps: int | None = None,
        window: Any = None,
    ) -> None:
        self.forgetting = forgetting
        self.scheme = scheme
        self.fit_intercept = fit_intercept
        self.initial_covariance = initial_covariance
        self.dtype = dtype
        self.drift = drift
        self.drift_sweeps = drift_sweeps
        self.max_covariance = max_covariance
        self.bounds = bounds
        self.robust = robust
        self.memory = memory
        self.compensated = compensated
        self.noise_memory = noise_memory
        self.prefilter = prefilter
        self.jumps = jumps
        self.window = window

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from before an option existed gets its default."""
        super().__setstate__(vars(RLSRegressor()) | state)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimator_")

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: Any = None) -> RLSRegressor:
        """Start afresh, and learn the rows in order."""
        return self._learn(X, y, sample_weight, afresh=True)

    def partial_fit(self, X: ArrayLike, y: ArrayLike, sample_weight: Any = None) -> RLSRegressor:
        """Learn further rows. Rates changed by set_params apply from here on."""
        return self._learn(X, y, sample_weight, afresh=not hasattr(self, "estimator_"))

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """The predictions, and with return_std the standard deviations of their errors."""
        check_is_fitted(self)
        X, missing = _unmasked(X)
        regressors = self._regressors(validate_data(self, X, reset=False), missing)
        results = self.estimator_.predict(regressors, return_std=return_std)
        shape = (len(regressors), *np.shape(self.intercept_))
        return tuple(r.reshape(shape) for r in results) if return_std else results.reshape(shape)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _regressors(self, X: Floats, missing: Any) -> Floats:
        regressors = np.column_stack([X, np.ones(len(X))]) if self.fit_intercept else X
        return np.where(missing[:, None], np.nan, regressors) if np.any(missing) else regressors

    def _learn(self, X: Any, y: Any, sample_weight: Any, afresh: bool) -> RLSRegressor:
        before = vars(self).copy()
        try:
            return self._learn_rows(X, y, sample_weight, afresh)
        except BaseException:
            self.__dict__ = before  # validate_data has already noted the new columns
            raise

    def _learn_rows(self, X: Any, y: Any, sample_weight: Any, afresh: bool) -> RLSRegressor:
        y, sample_weight = match_index("y", y, X), match_index("sample_weight", sample_weight, X)
        y, outputs = match_columns("y", y, None if afresh else self.estimator_._columns[1], False)
        (X, x_missing), (y, y_missing) = _unmasked(X), _unmasked(y)
        X, y = validate_data(self, X, y, reset=afresh, multi_output=True, y_numeric=True)
        regressors = self._regressors(X, x_missing | y_missing)
        if (
            afresh
            and sample_weight is not None
            and not real_array("sample_weight", sample_weight).any()
        ):
            raise ValueError("sample_weight must not be all zero")
        options = {name: value for name, value in self.get_params().items() if value is not None}
        del options["fit_intercept"]
        wanted = RLS(regressors.shape[1], n_outputs=1 if y.ndim == 1 else y.shape[1], **options)
        if not afresh:
            wanted.load_state(self.estimator_.save_state(margins=True))
            wanted._warnings = self.estimator_._warnings
        names = [*getattr(self, "feature_names_in_", ())]
        wanted._columns = (
            tuple(names + ["intercept"] * self.fit_intercept) if names else None,
            outputs,
        )
        wanted.run(regressors, y, sample_weight, history=False)
        self.estimator_: RLS = wanted
        theta = wanted.theta.reshape(*y.shape[1:], -1)
        self.coef_ = theta[..., : X.shape[1]]
        self.intercept_ = (theta[..., -1] if self.fit_intercept else np.zeros(y.shape[1:]))[()]
        return self


def _unmasked(values: Any) -> tuple[Any, Any]:
    """The values as scikit-learn can check them, and the rows that have a masked entry."""
    if not has_mask(values, 2):
        return values, False
    values = np.ma.asarray(values)
    mask = np.ma.getmaskarray(values)
    return values.filled(0), mask.any(axis=tuple(range(1, mask.ndim)))
