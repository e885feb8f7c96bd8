"""The option `jumps`: against known parameters, the reference, and reopen() at the true row."""

import pickle
from datetime import timedelta
from functools import partial

import jumping
import numpy as np
import pytest
from agreement import assert_follows_reference, assert_same_bits
from jumping import AT, ROWS, clock, plane, slow, truck, with_constant
from numpy import inf
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from simulated import single

from pyrls_c import ARMAX, ARX, BJ, OE, RLS, Bank, Jump, SelfTuningRLS, reference, tune

pytestmark = pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")
SEEDS = range(20)


def blamed(track):
    return [set(jump.changes) for jump in track.jumps]


@pytest.mark.parametrize("robust", [False, True])
def test_a_clock_that_is_set_keeps_its_skew(dtype, robust):
    for seed in SEEDS:
        est = RLS(2, memory=jumping.CLOCK_MEMORY, jumps=True, robust=robust, dtype=dtype)
        track = est.run(*clock(seed))
        assert_allclose(track.theta[AT + 100 :, 0], jumping.SKEW, rtol=0.02)
        (jump,) = track.jumps
        assert jump.changes == {"theta1": pytest.approx(5, abs=0.005)}
        assert jump.row == AT + robust  # whose first row might have been a spike
        assert est.health.jumps == 1


def test_a_truck_that_is_loaded_has_its_mass_within_300_rows(dtype):
    tracks = [
        RLS(2, memory=jumping.TRUCK_MEMORY, jumps=True, dtype=dtype).run(*truck(seed))
        for seed in SEEDS
    ]
    masses = 1 / np.array([track.theta[AT + 300, 0] for track in tracks])
    assert (np.abs(masses / jumping.LOADED - 1) < 0.03).sum() >= 18
    assert sum(blamed(track) == [{"theta0"}] for track in tracks) >= 18


@pytest.mark.parametrize("jump", [(1, 0, 0), (0, 1, 0), (0, 0, 100), (30, -50, 0), (10, 20, -40)])
@pytest.mark.parametrize("units", [(1, 1, 1, 1), (1e-8, 1e5, 1, 1e9)])
def test_only_the_parameters_that_jumped_are_reopened(jump, units, dtype):
    expected, right = {f"theta{k}" for k in np.flatnonzero(jump)}, 0
    for seed in range(10):
        X, y = plane(seed, jump, at=1000, rows=1300)
        est = RLS(3, memory=inf, jumps=True, dtype=dtype)
        right += blamed(est.run(X * units[:3], y * units[3])) == [expected]
        theta = est.theta * units[:3] / units[3]
        assert_allclose(theta, np.add([2, -1, 3], jump), atol=0.07)
        assert est.noise_variance / units[3] ** 2 == pytest.approx(0.01, rel=0.2)
    assert right >= 9


def test_the_correction_is_reopening_at_the_true_row():
    X, y = plane(0, (0, 50, 0), at=2000, rows=2100)
    found, told = RLS(3, memory=inf, jumps=True), RLS(3, memory=inf)
    assert found.run(X, y).jumps[0].row == 2000
    told.run(X[:2000], y[:2000])
    told.reopen([0, 1e12, 0])
    told.run(X[2000:], y[2000:])
    assert (np.abs(found.theta - told.theta) < 0.3 * told.standard_errors).all()
    assert_allclose(found.standard_errors, told.standard_errors, rtol=0.05)


@pytest.mark.parametrize("pole", [0, 0.9])
@pytest.mark.parametrize("memory", [inf, 200, [inf, 1000, 10]])
def test_noise_raises_no_alarm_and_changes_no_bit(pole, memory, dtype):
    for seed in range(10):
        X, y = plane(seed, pole=pole, rows=10_000)
        track = RLS(3, memory=memory, jumps=True, dtype=dtype).run(X, y)
        assert track.jumps == ()
        assert_same_bits(track.theta, RLS(3, memory=memory, dtype=dtype).run(X, y).theta)


def _rest(rng):
    return np.where(np.arange(ROWS) % 1500 < 1000, 5 + 3 * slow(rng, 0.9), 3)


NO_JUMPS = {
    "exact": lambda rng, x: (x, 2 * x + 1),
    "quantised, with rests": lambda rng, x: (
        (x := _rest(rng)),
        np.round(2 * x + 1 + 0.1 * rng.normal(size=ROWS)),
    ),
    "noise in proportion": lambda rng, x: (x, x * (2 + 0.1 * rng.normal(size=ROWS))),
    "a burst of noise": lambda rng, x: (
        x,
        2 * x + rng.normal(size=ROWS) * np.where(np.arange(ROWS) > AT, 30, 1),
    ),
    "a slow wave": lambda rng, x: (x, 2 * x + np.sin(np.arange(ROWS) / 150 + slow(rng, 0) / 50)),
}


@pytest.mark.parametrize("name", NO_JUMPS)
def test_what_is_no_jump_is_seldom_taken_for_one(name, dtype):
    alarms = 0
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        x, y = NO_JUMPS[name](rng, 5 + 3 * slow(rng, 0.9))
        alarms += len(
            RLS(2, memory=[inf, 30], jumps=True, dtype=dtype).run(with_constant(x), y).jumps
        )
    assert alarms <= 1


@pytest.mark.parametrize("constant", [False, True])
def test_pulses_between_silent_rests_raise_no_alarm_but_show_a_jump(constant, dtype):
    t = np.arange(ROWS)
    x = 1.0 * (t % 200 < 5)
    X = with_constant(x) if constant else x[:, None]
    for seed in range(10):
        y = x * (2 + 0.05 * np.random.default_rng(seed).normal(size=ROWS) + 3 * (t >= 5000))
        (jump,) = RLS(1 + constant, memory=inf, jumps=True, dtype=dtype).run(X, y).jumps
        assert (5000 <= jump.noticed < 5205, len(jump.changes)) == (True, 1)


def test_a_late_reading_at_one_step_of_the_input_is_no_jump(dtype):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        u = rng.normal(size=40).repeat(50)
        X = with_constant(u[1:], u[:-1])
        y = X @ [1, 2, 3] + 0.01 * rng.normal(size=len(X))
        y[1499] += 10 * (X[1499, 1] - X[1499, 0])
        track = RLS(3, drift=[0, 0, 1e-3], jumps=True, dtype=dtype).run(X, y)
        assert not [jump for jump in track.jumps if jump.noticed < 1549]


def test_a_clock_keeps_its_skew_when_its_offset_follows_at_once():
    est = RLS(2, memory=[5000, 2], jumps=True)
    est.run(*clock(0))
    assert est.theta[0] == pytest.approx(jumping.SKEW, rel=0.05)


@pytest.mark.parametrize("robust", [False, True])
def test_the_steps_of_a_coarse_sensor_do_no_harm(robust, dtype):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        x = 20 + 5 * np.sin(np.arange(ROWS) / 230 + seed)
        y = np.round(2 * x + 0.04 * rng.normal(size=ROWS)) / 2
        track = RLS(2, memory=1000, jumps=True, robust=robust, dtype=dtype).run(with_constant(x), y)
        assert all(jump.noticed < 300 for jump in track.jumps)
        assert_allclose(track.theta[500:, 0], 1, rtol=0.05)


def test_a_slope_that_jumps_while_its_input_is_held_is_found_at_the_next_step(dtype):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        current = rng.normal(-5, 3, 41).repeat(100)[37:]
        y = np.where(np.arange(4063) < 2000, 0.05, 0.1) * current + 3.7
        est = RLS(2, memory=[2000, 50], jumps=True, dtype=dtype)
        est.run(with_constant(current), y + 0.005 * rng.normal(size=len(y)))
        assert est.health.jumps <= 3
        assert est.theta[0] == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("gap", [3, 8, 12])
def test_a_clock_that_is_set_twice_keeps_its_skew(gap, robust):
    for seed in range(10):
        X, y = clock(seed)
        est = RLS(2, memory=jumping.CLOCK_MEMORY, jumps=True, robust=robust)
        est.run(X, y - 2 * (np.arange(ROWS) >= AT + gap))
        assert est.theta[0] == pytest.approx(jumping.SKEW, rel=0.02)


@pytest.mark.parametrize("at", [40, 60, 80, 120])
def test_a_rival_does_not_hide_an_early_jump(at):
    for seed in range(10):
        X, y = plane(seed, (0, 0, 50), at=at, rows=300)
        assert RLS(3, jumps=True, robust=True).run(X, y).jumps


def test_a_subclass_keeps_its_own_attributes_of_these_names():
    class Counting(RLS):
        def __init__(self):
            self.window = [1, 2]
            super().__init__(2)
            self.jumps = 0

    est = Counting()
    est.jumps += 2
    assert (est.window, est.jumps, est.settings) == ([1, 2], 2, RLS(2).settings)
    watching = type("Plain", (RLS,), {})(2)
    watching.jumps = True
    assert watching.settings["jumps"] is True


def test_a_y_that_is_constant_by_design_shows_a_jump():
    rng = np.random.default_rng(0)
    angle, radius = rng.uniform(0, 7, 1000), np.where(np.arange(1000) < 800, 1, 2)
    X = np.column_stack([radius * np.cos(angle), np.sin(angle)]) + rng.normal(0, 0.01, (1000, 2))
    assert blamed(RLS(2, memory=inf, jumps=True).run(X**2, np.ones(1000))) == [{"theta0"}]


@pytest.mark.parametrize("length", [1, 2, 5, 9])
def test_with_robust_a_spike_is_no_jump(length, dtype):
    for seed in range(10):
        X, y = plane(seed, (1, 0, 0), at=1500, rows=2000)
        y[500 : 500 + length] += 1000
        y[1000 : 1000 + length] = 0
        (jump,) = RLS(3, memory=1000, jumps=True, robust=True, dtype=dtype).run(X, y).jumps
        assert 1495 <= jump.row <= 1510


def test_a_jump_is_found_among_spikes_and_after_a_bad_first_sample(dtype):
    for seed in range(10):
        X, y = plane(seed, (1, 0, 0), at=1500, rows=2000)
        y[np.random.default_rng(seed).random(len(y)) < 0.05] = 85
        y[0] = 1e4
        est = RLS(3, memory=inf, jumps=True, robust=True, dtype=dtype)
        est.run(X, y)
        assert est.health.jumps == 1
        assert_allclose(est.theta, [3, -1, 3], atol=0.07)


def test_a_truck_that_is_loaded_at_a_stop(dtype):
    rng, t = np.random.default_rng(0), np.arange(ROWS)
    force = np.where(t % 1500 < 1000, 5 + 3 * slow(rng, 0.9), 0)
    y = force / np.where(t > 2800, 30, 20) + 0.005 * rng.normal(size=ROWS)
    track = RLS(2, memory=[inf, 10], jumps=True, dtype=dtype).run(with_constant(force), y)
    assert blamed(track) == [{"theta0"}]
    assert 1 / track.theta[AT + 100, 0] == pytest.approx(30, rel=0.02)


def test_every_jump_of_a_square_wave_is_found():
    X, y = plane(0)
    y += X[:, 0] * (np.arange(ROWS) // 300 % 2)
    jumps = RLS(3, memory=inf, jumps=True).run(X, y, history=False).jumps
    assert_allclose([jump.row for jump in jumps], np.arange(300, ROWS, 300), atol=3)


def test_equal_regressors_share_a_jump_and_stay_small(dtype):
    X, y = plane(0, (1, 0, 0))
    est = RLS(4, memory=inf, initial_covariance=100, jumps=True, dtype=dtype)
    (jump,) = est.run(np.column_stack([X[:, 0], X]), y).jumps
    assert jump.changes == pytest.approx({"theta0": 0.5, "theta1": 0.5}, abs=0.05)


def test_a_parameter_without_its_flag_is_never_reopened():
    X, y = plane(0, (0, 5, 0))
    assert RLS(3, memory=inf, jumps=[True, False, True]).run(X, y).jumps == ()
    assert blamed(RLS(3, memory=inf, jumps=[0, 1, 0]).run(X, y)) == [{"theta1"}]


def test_a_jump_beyond_a_bound_ends_on_it_and_raises_few_alarms():
    est = RLS(3, memory=inf, jumps=True, bounds=(None, [2.5, None, None]))
    assert est.run(*plane(0, (2, 0, 0))).theta[:, 0].max() == 2.5
    assert 1 <= est.health.jumps <= 10


@pytest.mark.parametrize("memory", [inf, 1000])
@pytest.mark.parametrize("pole", [0, 0.9])
def test_margins_cover_the_truth_after_a_jump_and_stay_narrow(memory, pole):
    rows, covered, widths = 1000 + np.array([60, 150, 400]), [], []
    for seed in range(40):
        X, y = plane(seed, (100, 0, 0), at=1000, rows=1500, pole=pole)
        track = RLS(3, memory=memory, jumps=True).run(X, y, uncertainty=True)
        covered.append(np.abs(track.theta[rows] - [102, -1, 3]) < track.margins[rows])
        widths.append(track.margins[rows])
    assert np.mean(covered) >= 0.85
    assert np.max(widths) < 1


@pytest.mark.parametrize(
    "model",
    [
        lambda **options: ARX(1, 1, **options),
        lambda **options: ARMAX(1, 1, 1, **options),
        lambda **options: OE(1, 1, **options),
        lambda **options: BJ(1, 1, 1, 1, **options),
    ],
    ids=["ARX", "ARMAX", "OE", "BJ"],
)
def test_a_model_with_lags_follows_a_jump_of_its_gain(model, dtype):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        u = rng.choice([-1.0, 1.0], ROWS // 5).repeat(5)[: AT + 500]
        y = lfilter([0, 0.2], [1, -0.8], u * np.where(np.arange(len(u)) >= AT, 2, 1))
        est = model(memory=inf, jumps=True, dtype=dtype)
        track = est.run(u, y + 0.01 * rng.normal(size=len(u)))
        assert abs(track.jumps[0].row - AT) <= 10
        assert est.gain == pytest.approx(2, rel=0.02)
        assert len(track.jumps) == 1
        assert not {"error(t-1)", "disturbance(t-1)"} & set().union(*blamed(track))


@pytest.mark.parametrize("model", [partial(OE, 1, 1), partial(BJ, 1, 1, 1, 1)], ids=["OE", "BJ"])
def test_a_pole_that_jumps_while_the_input_is_held(model):
    right = 0
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        u, y = rng.integers(0, 2, 41).repeat(100)[37:], np.zeros(4063)
        for t in range(1, len(y)):
            y[t] = (0.95 if t < 2000 else 0.9) * y[t - 1] + 0.5 * u[t - 1]
        track = model(jumps=True).run(u, y + 0.05 * rng.normal(size=len(y)))
        assert len(track.jumps) <= 3
        right += abs(track.theta[-1, -1] - 0.9) < 0.01
    assert right >= 17


def test_a_noise_model_follows_the_reference():
    rng = np.random.default_rng(0)
    u = rng.normal(size=500)
    y = lfilter(
        [0, 1], [1, -0.5], u * np.where(np.arange(500) >= 400, 2, 1) + slow(rng, 0, 500) / 10
    )
    options = {"jumps": True, "initial_covariance": 1.0}
    track = ARMAX(1, 1, 1, **options).run(u, y)
    assert track.jumps
    assert_allclose(track.theta, reference.ARMAX(1, 1, 1, **options).run(u, y).theta, atol=1e-8)


def _two_jumps(options, equations=(), rows=330):
    outputs = options.get("n_outputs", 1)
    rng = np.random.default_rng(outputs)
    X = rng.normal(size=(rows, *equations, 3)) + 0.5
    theta = rng.normal(size=(outputs, 3)) * np.ones((rows, 1, 1))
    theta[150:, -1, 1] += 2
    theta[260:, 0, ::2] += [-3, 1.5]
    y = np.einsum("t...p,top->t...o", X, theta) + 0.1 * rng.normal(size=(rows, *equations, outputs))
    y[[60, 155]] = np.nan
    y[90] += 30 * ("robust" in options)
    return single(X), single(y[..., 0] if outputs == 1 else y)


OPTIONS = {
    "nested": {"forgetting": single([0.98, 1, 0.99]), "scheme": "nested"},
    "drift": {"drift": [2**-12, 0, 2**-16], "noise_memory": 32},
    "guards": {"forgetting": 1 - 2**-7, "robust": 3, "max_covariance": 0.5, "bounds": (-2, 3)},
    "outputs": {"forgetting": single([0.99, 1, 1]), "n_outputs": 2, "jumps": [1, 1, 0]},
}


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("how", ["plain", "uneven", "equations"])
def test_it_follows_the_reference(name, how):
    options = {"initial_covariance": 1.0, "jumps": True} | OPTIONS[name]
    X, y = _two_jumps(options, (2,) * (how == "equations"))
    rng, timing = np.random.default_rng(0), {}
    if how == "uneven":
        timing = {
            "weight": rng.choice([0, 0.5, 1, 2], len(y)),
            "dt": rng.choice([0, 1, 2.5], len(y)),
        }
    assert_follows_reference(X, y, options, **timing)
    est, expected = RLS(3, **options), reference.RLS(3, **options)
    for each in (est, expected):
        each.run(X, y, **timing)
    assert est.health.jumps >= 1
    assert_allclose(est.noise_variance, expected.noise_variance, rtol=1e-9)
    assert_allclose(est.margins, expected.margins, rtol=1e-6)


@pytest.mark.parametrize("name", OPTIONS)
def test_every_way_of_feeding_gives_the_same_bits(name, dtype):
    options = {"jumps": True, "dtype": dtype} | OPTIONS[name]
    X, y = _two_jumps(options)
    whole, stepped, parted = (RLS(3, **options) for _ in range(3))
    jumps = whole.run(X, y, uncertainty=True).jumps
    assert jumps
    for x, target in zip(X, y, strict=True):
        stepped.update(x, target)
    found = []
    for at in range(0, len(y), 3):
        parted = pickle.loads(pickle.dumps(parted))
        for jump in parted.run(X[at : at + 3], y[at : at + 3]).jumps:
            found.append(Jump(at + jump.row, at + jump.noticed, jump.changes))
    assert tuple(found) == jumps
    bank = Bank([RLS(3, **options)] * 2)
    bank.run(X, y)
    assert_same_bits(bank.theta[1], whole.theta)
    for other in (stepped, parted):
        assert other.save_state(margins=True) == whole.save_state(margins=True)


def test_wild_values_are_learned_as_without_it_and_the_state_still_loads(dtype):
    X, y = plane(0, rows=600)
    size = float(np.finfo(dtype).max) ** 0.4
    X[200:210] *= size
    X[300:320] /= size
    y[400] = size
    est = RLS(3, memory=20, jumps=True, dtype=dtype)
    for x, target in zip(X, y, strict=True):
        est.update(x, target)
        est.load_state(est.save_state())
    est.run(*plane(1, rows=15_000))
    assert_allclose(est.theta, [2, -1, 3], atol=0.3)


def test_a_refused_sample_leaves_the_test_as_it_was():
    X, y = plane(0, (5, 0, 0), at=300, rows=303)
    est = RLS(3, memory=inf, jumps=True)
    est.run(X, y)
    before = est.save_state(margins=True)
    with pytest.raises(ValueError, match="overflows"):
        est.update(X[0] * 1e200, 1.0)
    assert est.save_state(margins=True) == before


def test_it_can_be_turned_on_and_off_and_yields_to_reopen():
    X, y = plane(0, (5, 0, 0), at=600, rows=900)
    est = RLS(3, memory=inf)
    assert est.run(X[:300], y[:300]).jumps is None
    assert "jumps" not in est.settings
    est.jumps = True
    est.run(X[300:602], y[300:602])
    told = pickle.loads(pickle.dumps(est))
    told.reopen()
    assert told.run(X[602:], y[602:]).jumps == ()
    assert est.run(X[602:], y[602:]).jumps[0].row == -2
    theta, est.jumps = est.theta, False
    assert_same_bits(est.theta, theta)
    assert est.health.jumps == 0


def test_a_track_derives_pickles_and_plots_its_jumps():
    track = RLS(2, memory=jumping.TRUCK_MEMORY, jumps=True).run(*truck(0), uncertainty=True)
    track = pickle.loads(pickle.dumps(track))
    mass, margin = track.derive(lambda theta: 1 / theta[0])
    assert abs(mass[-1] - jumping.LOADED) < margin[-1] < 1
    pytest.importorskip("matplotlib")
    slope, constant, errors = track.plot().axes
    assert [len(axes.lines) for axes in (slope, constant, errors)] == [2, 1, 2]
    assert slope.lines[1].get_xdata()[0] == track.jumps[0].row
    assert "theta0" in errors.texts[0].get_text()


def test_tune_searches_with_it():
    X, y = plane(0, (2, 0, 0), at=400, rows=800)
    est = tune(X, y, jumps=True).estimator()
    assert est.memory.min() > 500
    assert blamed(est.run(X, y)) == [{"theta0"}]


@pytest.mark.parametrize("jumps", [[True], [0, 2], "yes", [[1, 0]], 0.5, [1, None], timedelta(1)])
def test_bad_flags_are_refused(jumps):
    with pytest.raises(ValueError, match="jumps must be True, False or 2 of those"):
        RLS(2, jumps=jumps)


def test_what_cannot_go_with_it_is_refused_by_name():
    with pytest.raises(ValueError, match="jumps cannot go with a prefilter"):
        RLS(2, jumps=True, prefilter=3)
    with pytest.raises(TypeError, match="jumps"):
        SelfTuningRLS(2, jumps=True)
    with pytest.raises(ValueError, match="smoothing cannot go with jumps"):
        RLS(2, jumps=True).smooth(*clock(0))


def jump_findings(est):
    return [text for text in est.diagnose() if "jumps=True" in text]


@pytest.mark.filterwarnings("error:.*jumps=True")
@pytest.mark.parametrize(
    ("log", "memory", "words"),
    [
        (clock, jumping.CLOCK_MEMORY, "theta1 jumped near row 3000"),
        (truck, [inf, 10], "theta0 jumped"),
    ],
)
def test_without_the_option_diagnose_names_the_jump(log, memory, words, dtype):
    named = 0
    for seed in SEEDS:
        est = RLS(2, memory=memory, dtype=dtype)
        est.run(*log(seed))
        named += any(words in text for text in jump_findings(est))
    assert named >= 18
    est = RLS(2, memory=memory, jumps=True)
    est.run(*log(0))
    assert not jump_findings(est)


def test_diagnose_finds_one_in_short_runs_with_gaps_and_weights_and_none_in_noise():
    X, y = plane(0, (1, 0, 0), at=700, rows=1000)
    y[::7] = np.nan
    for size in (50, 1000):
        est = RLS(3, memory=inf)
        for at in range(0, len(y), size):
            est.run(X[at : at + size], y[at : at + size], np.full(size, 2.0))
        assert "theta0 jumped near row 70" in jump_findings(est)[0]
    for seed in SEEDS:
        est = RLS(3, memory=inf)
        est.run(*plane(seed, pole=0.9))
        assert not jump_findings(est)
