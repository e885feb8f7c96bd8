"""identify(): what it chooses, and when it says not to trust that."""

import pickle

import numpy as np
import pytest
import whole_logs
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from pyrls_c import OE, SampleError, identify

U, OTHER, WHITE = np.random.default_rng(0).normal(size=(3, 500))
Y = 20 + lfilter([0] * 7 + [0.4], [1, -0.8], U) + 0.1 * WHITE
QUICK = {"kind": "OE", "orders": 2}


def noted(found, words):
    return any(words in note for note in found.notes)


@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_delay_and_the_gain_of_each_kind(seed):
    log = whole_logs.delayed_system(seed, 800)
    found = identify(log.u, log.y)
    assert found.delay == log.delay
    assert found.estimator().gain == pytest.approx(whole_logs.gain_of(log), rel=0.1)


def test_a_sound_log_gives_the_simplest_model_fitted_and_no_note(monkeypatch):
    found = pickle.loads(pickle.dumps(identify(U, Y, period=2, memory=1000)))
    assert (found.kind, found.orders, found.delay, found.notes) == ("OE", {"nb": 1, "nf": 1}, 7, ())
    assert found.score == pytest.approx(0.1, rel=0.1)
    model = found.estimator()
    assert_allclose(model.theta, OE(1, 1, delay=7, intercept=True).fit(U, Y).theta, rtol=1e-5)
    assert_allclose(model.memory, 1000)
    model.reset()
    assert found.estimator().health.updates == 493
    assert "* OE(1, 1, delay=7, intercept=True)" in str(found)
    assert f"time constant = {found.estimator().time_constants[0]:.4g} +- " in str(found)

    monkeypatch.setenv("MPLBACKEND", "Agg")
    pyplot = pytest.importorskip("matplotlib.pyplot")
    figure = found.plot()
    simulated = figure.axes[0].lines[2].get_ydata()
    assert_allclose(simulated[7:], (Y - 0.1 * WHITE)[7:], atol=0.1)
    assert len(figure.axes) == 3
    pyplot.close(figure)


def test_each_input_gets_its_own_delay_and_an_idle_one_is_left_out():
    pd = pytest.importorskip("pandas")
    u = pd.DataFrame({"heater": U, "fan": OTHER, "moon": np.roll(OTHER, 200)})
    found = identify(u, Y - 20 - lfilter([0.2], [1, -0.8], OTHER), **QUICK)
    assert (found.orders["nb"], found.delay[:2]) == ([1, 1, 0], [7, 0])
    assert not found.estimator().settings["intercept"]
    assert noted(found, "moon showed no effect")


def test_a_step_at_the_start_shows_its_delay():
    step = 1.0 * (np.arange(500) > 10)
    found = identify(step, 20 + lfilter([0] * 9 + [0.1], [1, -0.98], step) + 0.03 * WHITE, **QUICK)
    assert found.delay == 9
    assert found.estimator().gain == pytest.approx(5, rel=0.01)


def test_gaps_and_spikes():
    u, y = U.copy(), Y.copy()
    u[[100, 333]], y[3::17], y[[0, 50, 300]] = np.nan, np.nan, 900
    assert identify(u, y, robust=3, **QUICK).estimator().gain == pytest.approx(2, rel=0.05)
    assert noted(identify(u, y, "ARX"), "robust=3")


def test_what_is_pinned_stays():
    found = identify(U, Y, orders={"nd": 2, "nb": 2, "nc": 0, "nf": 1}, delay=6, intercept=False)
    assert repr(found).startswith("<Identification: BJ(2, 0, 2, 1, delay=6),")


def test_a_series_without_input():
    found = identify(None, lfilter([1, 0.7], [1, -0.8], WHITE), orders=2)
    assert (found.kind, found.orders) == ("ARMAX", {"na": 1, "nb": 0, "nc": 1})


def test_feedback_is_noted_and_not_taken_for_the_plant():
    u, y, state = np.zeros(500), lfilter([0.3], [1, -0.9], WHITE), 0.0
    for t in range(2, 500):
        state = 0.8 * state + 0.5 * u[t - 2]
        y[t] += state
        u[t] = OTHER[t] - 0.6 * y[t]
    found = identify(u, y, "BJ", orders=2)
    assert found.delay == 2
    assert noted(found, "feedback")


@pytest.mark.parametrize(
    ("u", "y", "limits", "words"),
    [
        (U, OTHER, {}, "explains next to nothing"),
        (U, Y, {"delay": range(7)}, "at the edge of the search"),
        (U, Y + lfilter([0.1], [1, -0.9], OTHER), {}, "still correlated"),
        (U, Y + 0.3 * np.roll(U, 20), {}, "still follow u"),
        (U, np.cumsum(U) + WHITE, {}, "integrates"),
        (np.sin(np.arange(500) / 5), np.sin(np.arange(500) / 5 - 1) + WHITE / 9, {}, "one sine"),
    ],
)
def test_notes(u, y, limits, words):
    assert noted(identify(u, y, **QUICK | limits), words)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"u": U[:20], "y": Y[:20]}, ValueError, "too short to choose"),
        ({"delay": 600}, ValueError, "too short for these orders"),
        ({"u": 0 * U}, ValueError, "never moves"),
        ({"y": np.c_[Y, Y]}, ValueError, "one output at a time"),
        ({"y": np.r_[np.inf, Y[1:]]}, SampleError, "row 0"),
        ({"kind": "PID"}, ValueError, "kind must be among"),
        ({"kind": "OE", "orders": {"na": 2}}, ValueError, "none of the kinds"),
        ({"orders": {"poles": 2}}, ValueError, "orders takes"),
        ({"delay": [1, 2]}, ValueError, "one for each of the 1 inputs"),
        ({"delay": range(0, 9, 2)}, ValueError, "steps of 1"),
        ({"bounds": (0, 1)}, ValueError, "single parameters"),
        ({"prefilter": 5}, ValueError, "takes no prefilter"),
        ({"memry": 5}, TypeError, "memry"),
    ],
)
def test_bad_arguments_are_refused_by_name(changes, error, message):
    with pytest.raises(error, match=message):
        identify(**{"u": U, "y": Y} | changes)


def test_the_gas_furnace_has_a_delay_of_three(measured_data):
    log = np.loadtxt(measured_data / "gas_furnace.csv", delimiter=",", skiprows=1)
    assert identify(*log.T).delay == 3


def first_order(u, delay):
    """With a gain of 2."""
    return lfilter([0] * delay + [0.2], [1, -0.9], u)


def test_an_offset_too_faint_to_show_is_not_taken_for_gain():
    y = 2 * 1000 + 20 + first_order(U, 3) + 0.3 * WHITE
    gain, margin = identify(1000 + U, y, **QUICK).estimator().derive("gain")
    assert abs(gain - 2) < 2 * margin


def test_an_input_that_repeats_within_the_search_is_noted_unless_the_delay_is_given():
    u = np.arange(900) // 20 % 2
    y = first_order(u, 25) + np.random.default_rng(0).normal(0, 0.02, 900)
    assert "after 20 rows" in " ".join(identify(u[300:], y[300:], "OE").notes)
    assert not identify(u[300:], y[300:], "OE", delay=25).notes
