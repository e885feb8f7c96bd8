"""fit(): the optimum of a whole log, and the state that it leaves."""

import pickle
import tracemalloc
import warnings

import numpy as np
import pytest
import whole_logs
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from pyrls_c import ARMAX, ARX, BJ, OE, EstimateWarning, SampleError, export_c

pytestmark = pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")

_random = np.random.default_rng(0)
U, OTHER, WHITE = _random.normal(size=(3, 600))
A = [1, -1.5, 0.7]
CLEAN = lfilter([0, 1, 0.5], A, U)
# For each kind: a model of this plant, its true theta, and an output with noise of that kind.
CASES = {
    "ARX": (lambda **o: ARX(2, 2, **o), [1.5, -0.7, 1, 0.5], lfilter([0.3], A, WHITE)),
    "OE": (lambda **o: OE(2, 2, **o), [1, 0.5, 1.5, -0.7], 0.3 * WHITE),
    "ARMAX": (
        lambda **o: ARMAX(2, 2, 1, **o),
        [1.5, -0.7, 1, 0.5, -0.5],
        lfilter([0.3, -0.15], A, WHITE),
    ),
    "BJ": (
        lambda **o: BJ(2, 1, 1, 2, **o),
        [1, 0.5, 0.4, 0.8, 1.5, -0.7],
        lfilter([0.3, 0.12], [1, -0.8], WHITE),
    ),
}
Y = CLEAN + 0.3 * WHITE


@pytest.fixture(params=CASES)
def case(request):
    make, theta, noise = CASES[request.param]
    return make, np.array(theta), CLEAN + noise


def assert_near(model, theta):
    assert (np.abs(model.theta - theta) < 3.5 * model.standard_errors).all()
    assert model.standard_errors.max() < 0.1


@pytest.mark.parametrize("kind", CASES)
def test_it_equals_an_independent_optimiser(kind):
    assert all(whole_logs.agrees_with_the_optimiser(whole_logs.system(kind, s)) for s in (2, 3, 4))
    log = whole_logs.system(kind, 0)
    _, errors, _ = whole_logs.independent_optimum(log)
    assert_allclose(log.model().fit(log.u, log.y).standard_errors, errors, rtol=0.03)


def test_it_escapes_a_minimum_where_c_and_d_nearly_cancel():
    assert whole_logs.agrees_with_the_optimiser(whole_logs.system("BJ", 6051))


def test_arx_is_least_squares_with_weights_and_several_outputs():
    u, y, weight = np.c_[U, OTHER], np.c_[Y, np.roll(OTHER, 1) + WHITE], np.abs(np.roll(U, 9))
    model = ARX(1, [2, 1], intercept=True, n_outputs=2)
    assert model.fit(u, y, weight) is model
    root = np.sqrt(weight[2:, None])
    expected, squares, *_ = np.linalg.lstsq(
        model.regressors(u, y)[2:] * root, y[2:] * root, rcond=None
    )
    assert_allclose(model.theta, expected.T, rtol=1e-9)
    assert_allclose(model.noise_variance, squares / (598 - 6))


def test_it_goes_on_as_a_longer_fit_would(case, dtype):
    make, _, y = case
    model, longer = make(dtype=dtype).fit(U[:400], y[:400]), make().fit(U, y)
    assert (model.health.updates, model.health.skipped, model.health.projections) == (398, 2, 0)
    assert all(model.health.informed)
    assert model.diagnose() == []
    assert model.predict() == pytest.approx(y[400] - 0.3 * WHITE[400], abs=0.15)
    twin = pickle.loads(pickle.dumps(model))
    assert_array_equal(model.run(U[400:], y[400:]).theta, twin.run(U[400:], y[400:]).theta)
    assert (np.abs(model.theta - longer.theta) < 0.3 * longer.standard_errors).all()
    assert_allclose(model.standard_errors, longer.standard_errors, rtol=0.1)
    assert model.noise_variance == pytest.approx(longer.noise_variance, rel=0.02)


def test_a_slow_plant_far_from_rest_is_not_biased():
    rng, poles = np.random.default_rng(1), np.poly([0.99, 0.9])
    u = np.repeat(rng.normal(size=40), 25) + 10 * (np.arange(1000) < 750)
    clean = 1000 + lfilter([0, 2 * poles.sum()], poles, u)
    y = clean + rng.normal(0, 0.02, 1000)
    model = OE(1, 2, intercept=True).fit(u[760:990], y[760:990])
    gain, margin = model.derive("gain")
    assert abs(gain - 2) < margin < 0.2
    assert_allclose(model.simulate(u[990:]), clean[990:], atol=0.02)


def test_units_and_offsets_do_not_matter(case):
    make, _, y = case
    plain, odd = (
        make(intercept=True).fit(U, y),
        make(intercept=True).fit(1e6 * U + 1e9, 1e-9 * y + 1e-5),
    )
    assert odd.gain == pytest.approx(1e-15 * plain.gain, rel=0.003)
    assert_allclose(odd.time_constants, plain.time_constants, rtol=0.003)


def test_gaps_and_rows_without_weight_do_no_harm(case):
    make, theta, y = case
    u, y, weight = U.copy(), y.copy(), np.ones(600)
    u[[70, 300, 301]] = y[5::23] = y[400:430] = np.nan
    y[200], weight[200:203] = 1e6, 0
    model = make().fit(u, y, weight)
    assert_near(model, theta)
    assert model.noise_variance == pytest.approx(0.09, rel=0.2)


def test_short_stretches_beside_a_long_one_are_not_padded_to_its_length():
    u = np.random.default_rng(2).normal(size=8000)
    y = lfilter([0, 0.01], [1, -0.99], u) + 0.01 * np.resize(WHITE, 8000)
    u[:4000:20] = np.nan
    OE(1, 1).fit(U, Y)  # loads SciPy
    tracemalloc.start()
    try:
        model = OE(1, 1).fit(u, y)
        assert tracemalloc.get_traced_memory()[1] < 15e6
    finally:
        tracemalloc.stop()
    assert_near(model, [0.01, 0.99])


def test_a_sensor_that_is_seldom_read_suits_oe():
    model = OE(2, 2).fit(U[:-5], np.where(np.arange(595) % 3, np.nan, Y[:-5]))
    assert_near(model, CASES["OE"][1])
    assert_allclose(model.simulate(U[-5:]), CLEAN[-5:], atol=0.2)


def test_a_robust_fit_passes_over_spikes(case):
    make, theta, y = case
    spiky = y + np.where(np.arange(600) % 60, 0, np.linspace(-300, 20, 600))
    model = make(robust=3).fit(U, spiky)
    assert_near(model, theta)
    assert model.health.outliers >= 9
    model.update(0.0, 1e4)
    assert_near(model, theta)


def test_a_long_rest_of_a_coarse_sensor_does_not_make_all_motion_outliers():
    u = np.r_[np.repeat(U[:20], 25), np.zeros(2500)]
    y = np.round(20 + lfilter([0, 0.1], [1, -0.95], u), 2)
    assert ARX(1, 1, intercept=True, robust=3).fit(u, y).gain == pytest.approx(2, rel=0.01)


def test_bounds_hold_and_the_rest_makes_up_for_them(case):
    make, theta, y = case
    k = int(np.flatnonzero(theta == 1)[0])
    free = make().fit(U, y)
    upper = np.where(np.arange(len(theta)) == k, 0.95, np.inf)
    bounded = make(bounds=(None, upper)).fit(U, y)
    # To first order, the others follow by their covariance with it.
    expected = free.theta + free.covariance[k] / free.covariance[k, k] * (0.95 - free.theta[k])
    assert bounded.theta[k] == pytest.approx(0.95)
    assert (np.abs(bounded.theta - expected) < 0.7 * free.standard_errors).all()


def test_a_given_prior_counts_as_in_a_run_and_rates_wait():
    prior = {"theta": [1, 0, 2, 0], "initial_covariance": 0.01}
    recursive = ARX(2, 2, **prior)
    recursive.run(U, Y)
    fitted = ARX(2, 2, forgetting=0.9, **prior).fit(U, Y)
    assert_allclose(fitted.theta, recursive.theta, rtol=1e-8)
    assert_allclose(fitted.covariance, recursive.covariance, rtol=1e-8)
    assert (
        OE(2, 2, theta=[2, 0, 0, 0], initial_covariance=[1e-6, 1, 1, 1]).fit(U, Y).theta[0] > 1.99
    )


def test_models_without_input():
    assert_near(ARMAX(2, 0, 1).fit(CASES["ARMAX"][2]), [1.5, -0.7, -0.5])
    assert_near(BJ(0, 1, 1, 0).fit(CASES["BJ"][2]), [0.4, 0.8])


@pytest.mark.parametrize("options", [{"memory": [2000, 5000, 1000]}, {"drift": 1e-9}], ids=str)
def test_margins_allow_for_coloured_noise(options):
    logs = [whole_logs.coloured_log(seed, 800, 0.95) for seed in range(20)]
    shares = [whole_logs.covered(OE(1, 1, intercept=True, **options), *log) for log in logs]
    assert np.mean(shares, axis=0).min() >= 0.88
    white = OE(2, 2, **{name: np.min(value) for name, value in options.items()}).fit(U, Y)
    assert_allclose(white.margins, 1.96 * white.standard_errors, rtol=0.1)


def test_margins_span_a_pole_that_cancels_a_zero():
    model = OE(2, 2).fit(U, lfilter([0, 1], [1, -0.8], U) + 0.3 * WHITE)
    # Every common root fits as well as any other, and one of 0 leaves b2 = f2 = 0.
    assert (np.abs(model.theta - [1, 0, 0.8, 0]) < model.margins).all()
    assert model.margins[1] > 2.2 * model.standard_errors[1]


def test_findings_name_the_columns():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"valve": U, "fan": OTHER, "level": np.roll(Y, 5)})
    with pytest.warns(EstimateWarning, match="valve"):
        model = OE([2, 1], 2).fit(frame[["valve", "fan"]], frame.level)
    assert "valve" in model.diagnose()[0]
    with pytest.raises(ValueError, match="the input fan never moves from 3"):
        model.fit(frame[["valve", "fan"]].assign(fan=3), frame.level)


@pytest.mark.parametrize(
    ("log", "error", "message"),
    [
        ((U[:9], Y[:9]), ValueError, "too short for these orders"),
        (([], []), ValueError, "too short for these orders"),
        ((0 * U, Y), ValueError, "the input u never moves"),
        ((U, np.nan * Y), ValueError, "the output y is missing in every row"),
        ((U, Y, 0.0), ValueError, "every weight is 0"),
        ((U, Y, -U), SampleError, "row 0: weight"),
        ((U, np.r_[Y[:-1], np.inf]), SampleError, "row 599"),
    ],
)
def test_bad_logs_are_refused_and_change_nothing(log, error, message):
    model = OE(2, 2)
    model.run(U[:50], Y[:50])
    before = model.to_dict()
    with pytest.raises(error, match=message):
        model.fit(*log)
    assert model.to_dict() == before


def test_a_warning_that_is_an_error_changes_nothing():
    model = ARX(2, 2)
    with warnings.catch_warnings():
        warnings.simplefilter("error", EstimateWarning)
        with pytest.raises(EstimateWarning, match="far from white"):
            model.fit(U, Y)
    assert not model.health.updates


def test_it_can_be_exported_with_a_warm_start(tmp_path):
    model = OE(2, 2, dtype="float32").fit(U, Y)
    cold = export_c(model, tmp_path / "cold").read_text()
    assert export_c(model, tmp_path / "warm", warm_start=True, margins=True).read_text() != cold


def test_the_gas_furnace_gives_the_published_model(measured_data):
    log = np.loadtxt(measured_data / "gas_furnace.csv", delimiter=",", skiprows=1)
    model = BJ(3, 0, 2, 1, delay=3).fit(*(log - log.mean(axis=0)).T)
    assert_allclose(model.theta, [-0.53, -0.38, -0.52, 1.53, -0.63, 0.55], atol=0.005)


@pytest.mark.parametrize(("kind", "row"), [(ARX, 0), (ARX, 300), (OE, 300)])
def test_a_wild_sample_brings_a_warning_whose_advice_works(kind, row):
    rng = np.random.default_rng(0)
    u = np.repeat(rng.normal(size=60), 10)
    y = lfilter([0, 0.2], [1, -0.9], u) + rng.normal(0, 0.002, 600)
    y[row] = -999
    with pytest.warns(EstimateWarning) as caught:
        kind(1, 1).fit(u, y)
    assert any("use robust=3" in str(each.message) for each in caught)
    assert kind(1, 1, robust=3).fit(u, y).gain == pytest.approx(2, rel=0.01)
