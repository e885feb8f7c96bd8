"""What is taken otherwise than it may have been meant gives a warning, at the user's own line."""

import pickle
import warnings
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from simulated import regression

from pyrls_c import ARX, OE, RLS, Bank, SelfTuningRLS, tune
from pyrls_c.sklearn import RLSRegressor

pytestmark = pytest.mark.filterwarnings("error", "ignore::pyrls_c.EstimateWarning")
X, Y = regression(2, rows=60)
FRAME, SERIES, ONES = pd.DataFrame(X, columns=["a", "b"]), pd.Series(Y), pd.Series(np.ones(60))


def assert_warns_here(text, call):
    with pytest.warns(UserWarning, match=text) as caught:
        call()
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize(
    "call",
    [
        lambda moved: RLS(2).run(FRAME, moved(SERIES)),
        lambda moved: RLS(2).run(FRAME, SERIES, moved(ONES)),
        lambda moved: RLS(2).run(X, SERIES, dt=moved(ONES)),
        lambda moved: RLS(2).update(FRAME, moved(SERIES)),
        lambda moved: RLS(2).smooth(FRAME, moved(SERIES)),
        lambda moved: SelfTuningRLS(2).run(FRAME, moved(SERIES)),
        lambda moved: OE(1, 1).run(FRAME["a"], moved(SERIES)),
        lambda moved: ARX(1, 1).regressors(FRAME["a"], moved(SERIES)),
        lambda moved: Bank([RLS(2)]).run(FRAME, moved(SERIES)),
        lambda moved: Bank([RLS(2)] * 2).run_each(FRAME, [SERIES, moved(SERIES)]),
        lambda moved: Bank([RLS(2)] * 2).run_each(FRAME, moved(FRAME)),
        lambda moved: Bank([RLS(2)] * 60).update_each(FRAME, moved(SERIES)),
        lambda moved: RLSRegressor().fit(FRAME, moved(SERIES)),
        lambda moved: RLSRegressor().partial_fit(FRAME, SERIES, moved(ONES)),
        lambda moved: tune(FRAME, moved(SERIES), [0, 0]),
    ],
)
def test_rows_that_are_moved_to_match_their_labels(call):
    call(lambda value: value)
    assert_warns_here("rows were moved", lambda: call(lambda value: value[::-1]))


@pytest.mark.parametrize(
    "call",
    [
        lambda: RLS(2, memory=3.6e7, dtype="float32"),
        lambda: RLS(2, memory=[50, timedelta(hours=10)], period=1e-3, dtype="float32"),
        lambda: RLS(2, 1 - 1e-9, dtype="float32"),
        lambda: RLS(2, memory=1e17),
        lambda: OE(1, 1, memory=3.6e7, dtype="float32"),
        lambda: RLS(2, 0.9, dtype="float32").retune(memory=3.6e7, scheme="nested"),
        lambda: RLS(2, 0.9, dtype="float32").retune(memory=3.6e7),
        lambda: setattr(RLS(2, memory=[9, 90], dtype="float32"), "memory", [9, 3.6e7]),
        lambda: setattr(RLS(2, dtype="float32"), "forgetting", 1 - 1e-9),
        lambda: RLS(2, 0.9, dtype="float32").retune([0.9, 1 - 1e-9]),
        lambda: RLSRegressor(memory=3.6e7, dtype="float32").fit(X, Y),
        lambda: tune(X, Y, grid=[1 - 1e-9]).estimator(dtype="float32"),
    ],
)
def test_a_factor_that_rounds_to_one(call):
    assert_warns_here("rounds to 1", call)


def test_rates_that_work_and_searches_are_quiet():
    RLS(2, memory=[np.inf, 3e7], dtype="float32")
    RLS(2, memory=3.6e7)
    for horizon in (1, 2):
        tune(X, Y, grid=[0.9, 1 - 1e-9], dtype="float32", horizon=horizon)


def test_a_rounded_factor_is_told_once_and_a_refused_warning_changes_nothing():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        estimator = RLS(2, memory=3.6e7, dtype="float32")
    estimator = pickle.loads(pickle.dumps(estimator))
    estimator.bounds = (-9, 9)
    with pytest.raises(UserWarning, match="rounds to 1"):
        estimator.retune(memory=1e9, scheme="tc")
    assert estimator.memory == pytest.approx(3.6e7)
