"""tune(goal="parameters") against known parameters, and the notes that any goal can give."""

import pickle
import re
from concurrent.futures import ThreadPoolExecutor

import known_parameters
import measured
import numpy as np
import pytest
from absent import unpickled
from known_parameters import DESIGN, smooth
from scipy.signal import lfilter

from pyrls_c import ARMAX, ARX, BJ, OE, tune

pytestmark = pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")

GRID = [0.5, 0.9, 0.99, 0.999, 1]


def simulated(name, seed=0):
    return DESIGN[name](np.random.default_rng(seed))


def for_parameters(*arguments, **options):
    return tune(*arguments, **{"goal": "parameters", "workers": 1} | options)


def notes_with(words, best):
    return [note for note in best.notes if words in note]


X, Y, _ = (part[:2000] for part in simulated("truck"))


@pytest.mark.parametrize(
    "name", ["truck, coloured", "slope steps", "lone gain, coloured", "soft friction"]
)
def test_the_slow_parameter_is_nearly_as_good_as_in_hindsight(name):
    logs = [simulated(name, seed) for seed in range(5)]
    found = [for_parameters(log.X, log.y) for log in logs]
    errors = np.array(list(map(known_parameters.error, found, logs)))
    assert np.median(errors / list(map(known_parameters.least_error, logs))) < 2
    assert not any(notes_with("disagree", best) for best in found)


def test_constant_parameters_get_no_forgetting():
    best = for_parameters(*simulated("constant")[:2])
    assert np.isinf(best.memory).all()
    assert not best.notes


@pytest.mark.parametrize("scheme", ["nested", "drift", "tc", "di", "cs", "vf", "directional"])
def test_no_scheme_freezes_the_slow_parameter(scheme):
    slope = for_parameters(X, Y, scheme=scheme, grid=GRID).estimator().run(X, Y).theta[1000:, 0]
    assert slope.mean() == pytest.approx(0.05, rel=0.04)


@pytest.mark.parametrize("scheme", ["auto", "nested", "tc"])
def test_units_do_not_matter(scheme):
    plain = for_parameters(X, Y, scheme=scheme, grid=GRID)
    odd = for_parameters(X * [1e-6, 3e3], 1e5 * Y, scheme=scheme, grid=GRID)
    assert odd.memory.tolist() == plain.memory.tolist()
    assert odd.score == pytest.approx(1e5 * plain.score, rel=1e-3)


def test_each_output_has_its_own_unit():
    outputs = np.column_stack([Y, X @ [2, 1] + smooth(np.random.default_rng(1), 0, len(Y))])
    plain, odd = (for_parameters(X, outputs * [1, unit], scheme="drift") for unit in (1, 1e6))
    assert odd.memory.tolist() == plain.memory.tolist()
    assert plain.estimator().run(X, outputs).theta[-1, :, 0] == pytest.approx([0.05, 2], rel=0.05)


def test_weights_gaps_dt_and_float32():
    rng = np.random.default_rng(1)
    is_bad = rng.random(len(Y)) < 0.1
    y = np.where(rng.random(len(Y)) < 0.05, np.nan, Y + 100 * is_bad)
    rows = {"weight": 1.0 - is_bad, "dt": rng.uniform(0.5, 1.5, len(Y))}
    best = for_parameters(X, y, dtype="float32", **rows)
    assert best.score == pytest.approx(for_parameters(X, Y).score, rel=0.3)
    assert best.estimator().run(X, y, **rows).theta[-1, 0] == pytest.approx(0.05, rel=0.03)


def test_a_parameter_that_is_excited_late_or_never_does_not_decide():
    late = np.where(np.arange(len(Y)) > 700, smooth(np.random.default_rng(1), 0.5, len(Y)), 0)
    best = for_parameters(np.column_stack([late, 0 * late, X]), Y + 0.1 * late)
    assert best.chosen.tuning_score < 2 * for_parameters(X, Y).chosen.tuning_score
    assert best.memory[-1] < 30 < best.memory[2]


def test_a_repeated_regressor_does_not_decide():
    best = for_parameters(X[:, [0, 0, 1]], Y)
    assert best.chosen.tuning_score < 2 * for_parameters(X, Y).chosen.tuning_score


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_log_without_noise(dtype):
    best = for_parameters(X, X @ [0.05, 0], dtype=dtype)
    assert np.isinf(best.memory).all()
    assert not best.notes


@pytest.mark.parametrize(
    "model",
    [
        kind(*orders, intercept=True)
        for kind, *orders in [(ARX, 1, 1), (OE, 1, 1), (ARMAX, 1, 1, 1), (BJ, 1, 1, 1, 1)]
    ],
    ids=lambda model: type(model).__name__,
)
def test_models_with_lags_follow_a_gain_that_ramps(model):
    rng = np.random.default_rng(0)
    u, gain = smooth(rng, 0.3, 2000), np.linspace(1, 2, 2000)
    y = lfilter([0, 1], [1, -0.8], gain * u) + 0.05 * smooth(rng, 0, 2000)
    y[[700, 1200]] = np.nan
    tuned = for_parameters(u, y, model=model, grid=GRID).estimator()
    tuned.run(u, y)
    assert tuned.b[1] == pytest.approx(2, rel=0.05)
    assert tuned.poles == pytest.approx([0.8], abs=0.02)


def test_threads_and_executors_find_the_same():
    with ThreadPoolExecutor(2) as executor:
        found = [for_parameters(X, Y, grid=GRID, workers=each) for each in (1, 3, executor)]
    assert len({(str(best), best.score) for best in found}) == 1


def test_the_result_says_what_was_scored():
    best = pickle.loads(pickle.dumps(for_parameters(X, Y, grid=GRID)))
    assert best.goal == "parameters"
    assert "parameter score" in str(best).splitlines()[0]
    assert "parameter score" in repr(best)
    assert unpickled("v1_results.pickle")["tuning"].goal == "prediction"


def test_an_unknown_goal_is_refused():
    with pytest.raises(ValueError, match="goal must be one of 'prediction', 'parameters'; got 'x'"):
        tune(X, Y, goal="x")


def test_a_choice_that_loses_on_the_held_back_rows_is_noted():
    rng = np.random.default_rng(0)
    time = np.arange(2000)
    slope = 2 + np.where(time > 1500, known_parameters.walk(rng, 0.05, 2000), 0)
    log = known_parameters.line(rng, slope, known_parameters.walk(rng, 0.1, 2000), rows=2000)
    for goal in ("prediction", "parameters"):
        best = tune(log.X, log.y, scheme="auto", goal=goal)
        (note,) = notes_with("gain is negative", best)
        assert f"{-best.gain:.0%} worse" in note


def test_a_constant_that_takes_over_the_friction_is_noted():
    log = simulated("soft friction")
    best = tune(log.X, log.y, [0, 0, 1], "auto", names=["friction", "drag", "offset"])
    (note,) = notes_with("disagree about friction", best)
    own, other = map(float, re.findall(r"(\S+) \+-", note))
    assert own < 15
    assert other == pytest.approx(20, rel=0.1)
    assert "goal='parameters'" in note
    assert "goal='parameters'" in notes_with("chases", best)[0]


@pytest.mark.skipif(not measured.DATA.is_dir(), reason=f"no measured logs in {measured.DATA}")
def test_the_motors_friction_and_the_vehicles_mass():
    motor, vehicle = map(measured.load, ["motor", "vehicle"])
    theta = for_parameters(*motor).estimator().run(*motor).theta
    assert theta[-1, :3] == pytest.approx(measured.PUBLISHED_MOTOR[:3], rel=0.1)
    assert notes_with("disagree", tune(*motor, scheme="auto"))
    mass = for_parameters(*vehicle).estimator().run(*vehicle).theta[len(vehicle[1]) // 10 :, 0]
    assert 1200 < mass.min() < mass.max() < 1800


@pytest.mark.parametrize("name", ["constant", "battery", "ramp"])
def test_the_map_shows_its_optimum_with_room_around(name):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    figure = for_parameters(*simulated(name)[:2], [0, 1], grid=GRID).plot()
    pyplot.close(figure)
    axes = figure.axes[1]
    (star,) = [line for line in axes.lines if line.get_marker() == "*"]
    place = axes.transLimits.transform(star.get_xydata()[0])
    assert 0.09 < place.min() <= place.max() < 0.91
