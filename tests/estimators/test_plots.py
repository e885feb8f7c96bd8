"""What the figures draw."""

import dataclasses
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from simulated import regression

from pyrls_c import RLS, SelfTuningRLS, tune

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("Agg")
X, Y = regression(3, rows=300)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def last_half_widths(axes):
    bands = [band.get_paths()[-1].vertices for band in axes.collections]
    return [np.ptp(band[band[:, 0] == band[:, 0].max(), 1]) / 2 for band in bands]


def title(figure):
    return figure.texts[0].get_text()


def test_a_track_shows_each_parameter_with_its_band_and_the_errors():
    frame = pd.DataFrame(X, columns=["a", "$b^$", "c"], index=0.5 * np.arange(len(X)))
    track = RLS(3, 0.95).run(frame, Y, uncertainty=True)
    figure = track.plot()
    figure.canvas.draw()
    assert [axes.get_ylabel() for axes in figure.axes] == ["a", "$b^$", "c", "prediction error"]
    np.testing.assert_array_equal(
        figure.axes[2].lines[0].get_xydata().T, [frame.index, track.theta.c]
    )
    np.testing.assert_array_equal(figure.axes[3].lines[0].get_ydata(), track.error)
    expected = [1.96 * track.standard_errors.a.iloc[-1], track.margins.a.iloc[-1]]
    assert last_half_widths(figure.axes[0]) == pytest.approx(expected)
    assert "95% margins, and their darker cores 1.96 standard errors" in title(figure)


def test_a_track_from_before_margins_shows_its_standard_errors_as_such():
    track = RLS(3, 0.95).run(X, Y, uncertainty=True)
    del vars(track)["margins"]  # as in a pickle of 0.2.0
    figure = pickle.loads(pickle.dumps(track)).plot()
    assert last_half_widths(figure.axes[0]) == pytest.approx([1.96 * track.standard_errors[-1, 0]])
    assert "bands are 1.96 standard errors" in title(figure)


def test_a_self_tuning_track_shows_its_margins():
    track = SelfTuningRLS(3).run(X, Y, uncertainty=True)
    figure = track.plot()
    assert last_half_widths(figure.axes[0]) == pytest.approx([track.margins[-1, 0]])
    assert title(figure).endswith("bands are 95% margins")


@pytest.mark.parametrize("margin", [1, 1e6])
def test_an_axis_has_room_for_the_whole_band(margin):
    steps = (np.arange(len(X)) % 2.0)[:, None]
    track = dataclasses.replace(RLS(1).run(X[:, 0], Y), theta=steps, margins=0 * steps + margin)
    assert track.plot().axes[0].get_ylim() == pytest.approx((-1.1 * margin, 1 + 1.1 * margin))


def test_standard_errors_and_the_start_up_stretch_no_axis():
    track = RLS(3, 0.95).run(X * [1, 1, 0], Y + 1e3 * (np.arange(len(Y)) == 0), uncertainty=True)
    bare = dataclasses.replace(track, standard_errors=None, prediction_std=None)
    limits = [[axes.get_ylim() for axes in each.plot().axes] for each in (track, bare)]
    assert limits[0] == limits[1]
    assert limits[0][-1][1] < track.error[0] / 2
    rms = np.sqrt(np.mean(track.error[30:] ** 2))
    assert f"error {rms:.4g} after the start-up" in track.plot().texts[0].get_text()


def test_parameters_can_be_chosen():
    track = RLS(3).run(X, Y)
    np.testing.assert_array_equal(track.plot([2]).axes[0].lines[0].get_ydata(), track.theta[:, 2])
    with pytest.raises(ValueError, match="parameters must be among"):
        track.plot(["mass"])


def test_a_track_without_history_says_so():
    with pytest.raises(ValueError, match="history=True"):
        RLS(3).run(X, Y, history=False).plot()


@pytest.mark.parametrize(("groups", "axes"), [([0, 0, 0], 1), ([0, 0, 1], 3), (None, 2)])
def test_a_tuning_shows_a_curve_a_surface_or_slices(groups, axes):
    best = tune(X, Y, groups)
    figure = best.plot()
    figure.canvas.draw()
    assert len(figure.axes) == axes
    assert figure.axes[0].lines[0].get_ydata().min() == best.single.tuning_score


def test_missing_matplotlib_is_named_with_its_install_command(monkeypatch):
    monkeypatch.delitem(sys.modules, "matplotlib.pyplot", raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ModuleNotFoundError, match="pip install matplotlib"):
        RLS(3).run(X, Y).plot()
