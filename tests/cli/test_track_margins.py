"""Margins, the noise's memory and findings on the command line."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from command_line import CURRENT, MODEL, TIME, VOLTAGE, X, pyrls, write_log
from scipy.signal import lfilter

from pyrls_c import ARX, OE, RLS, SelfTuningRLS, export_c
from pyrls_c._cli.samples import Sampler

pytestmark = [
    pytest.mark.usefixtures("log_folder"),
    pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning"),
]
KINDS = {
    "--memory 100 10": (lambda: RLS(2, memory=[100, 10]), X),
    "--drift 0 0.1 --dtype float32": (lambda: RLS(2, drift=[0, 0.1], dtype="float32"), X),
    "--self-tuning": (lambda: SelfTuningRLS(2), X),
    "--arx 1 1 --delay 0": (lambda: ARX(1, 1, 0, True), CURRENT),
    "--oe 1 1 --delay 0": (lambda: OE(1, 1, 0, True), CURRENT),
}


def margins_in(result):
    return result.table[:, [title.endswith(" margin") for title in result.titles]]


@pytest.mark.parametrize("flags", KINDS)
def test_margins_follow_the_other_columns_and_end_the_summary(flags):
    plain, result = (pyrls(f"track log.csv {MODEL} {flags} {more}") for more in ("", "--margins"))
    make, x = KINDS[flags]
    est = make()
    margins = est.run(x, VOLTAGE, uncertainty=True).margins
    assert result.titles == plain.titles + [f"{n} margin" for n in plain.titles[: est.n_params]]
    np.testing.assert_array_equal(result.table[:, : -est.n_params], plain.table)
    np.testing.assert_array_equal(margins_in(result).astype(est.dtype), margins)
    shown = np.array(re.findall(r"^  .+ = (\S+) \+- (\S+)$", plain.err, re.M), float)
    np.testing.assert_allclose(shown[: est.n_params].T, [est.theta, est.margins], 5e-3)


@pytest.mark.parametrize("flags", KINDS)
def test_a_log_cut_in_two_gives_the_margins_of_the_whole(flags):
    for name, rows in (("first.csv", slice(200)), ("second.csv", slice(200, None))):
        write_log(name, columns=(TIME[rows], CURRENT[rows], VOLTAGE[rows]))
    pyrls(f"track first.csv {MODEL} {flags} --save state.json")
    resumed = pyrls("track second.csv --settings state.json --margins")
    whole = pyrls(f"track log.csv {MODEL} {flags} --margins")
    np.testing.assert_array_equal(margins_in(resumed), margins_in(whole)[200:])


def test_a_dictionary_from_python_brings_its_margins():
    est = RLS(2, memory=100)
    est.run(X, VOLTAGE)
    Path("python.json").write_text(json.dumps(est.to_dict()))
    result = pyrls(f"track log.csv {MODEL} --settings python.json --margins")
    np.testing.assert_array_equal(margins_in(result), est.run(X, VOLTAGE, uncertainty=True).margins)


def test_smoothing_gives_the_smoothed_margins():
    result = pyrls(f"track log.csv {MODEL} --memory inf 5 --smooth --uncertainty --margins")
    assert result.titles[-3:] == ["prediction std", "current margin", "intercept margin"]
    smoothed = RLS(2, memory=[np.inf, 5]).smooth(X, VOLTAGE)
    np.testing.assert_array_equal(margins_in(result), smoothed.margins)


def test_each_target_has_its_own_margins():
    result = pyrls("track log.csv -y voltage time -x current --memory 50 --margins")
    est = RLS(1, memory=50, n_outputs=2)
    est.run(CURRENT, np.column_stack([VOLTAGE, TIME]))
    assert result.titles[-2:] == ["voltage: current margin", "time: current margin"]
    np.testing.assert_array_equal(margins_in(result)[-1], est.margins.ravel())


def test_too_few_rows_have_no_margin():
    write_log("log.csv", columns=(TIME[:1], CURRENT[:1], VOLTAGE[:1]))
    assert pyrls(f"track log.csv {MODEL} --memory 9").err.count("with no margin yet") == 2


def test_a_self_tuning_plot_has_bands():
    assert pyrls(f"track log.csv {MODEL} --self-tuning -o out.csv --plot out.svg").status == 0
    assert "bands are 95% margins" in Path("out.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ("--noise-memory 20", ""),
        ("", "--noise-memory 20"),
        ("--noise-memory 10 --period 0.5", ""),
        ("--noise-memory 10 --period 0.5 --time time", ""),
        ("--period 0.5 --time time", "--noise-memory 10"),
        ("--noise-memory 20", "--period 0.5 --memory inf"),
    ],
)
def test_the_noise_remembers_twenty_samples_however_that_is_said(first, then):
    pyrls(f"track log.csv {MODEL} --memory inf {first} --save state.json")
    saved = json.loads(Path("state.json").read_text())
    Path("fresh.json").write_text(json.dumps(saved | {"state": None}))
    result = pyrls(f"track log.csv --settings fresh.json --uncertainty {then}")
    track = RLS(2, memory=np.inf, noise_memory=20).run(X, VOLTAGE, uncertainty=True)
    np.testing.assert_array_equal(result.table[:, -1], track.prediction_std)


def test_tuned_settings_keep_the_noises_memory_in_its_unit():
    tuned = pyrls(f"tune log.csv {MODEL} --period 0.5 --noise-memory 10").out
    assert json.loads(tuned)["settings"].items() >= {"noise_memory": 10, "period": 0.5}.items()


def test_margins_and_the_noises_memory_reach_a_warm_export():
    pyrls(f"track log.csv {MODEL} --memory 100 10 --noise-memory 20 --save learned.json")
    assert pyrls("export learned.json firmware --warm-start --margins").status == 0
    est = RLS(2, memory=[100, 10], noise_memory=20)
    est.run(X, VOLTAGE)
    expected = export_c(est, "expected", warm_start=True, margins=True)
    assert Path("firmware/estimator.h").read_text() == expected.read_text()


def noisy_log(rows):
    random = np.random.default_rng(0)
    x = 0.3 * lfilter([0.2], [1, -0.98], random.normal(size=rows))
    return x + random.normal(0, 0.15, rows), 2.5 * x + random.normal(0, 0.05, rows)


@pytest.mark.parametrize(("rows_a_piece", "rest"), [(7, 0), (100, 9000), (2500, 9000)])
def test_a_finding_ends_the_summary_however_the_log_is_read(rows_a_piece, rest, monkeypatch):
    x, y = (np.r_[signal, np.zeros(rest)].round(4) for signal in noisy_log(3000))
    write_log("log.csv", "x,y", (x, y))
    whole = Sampler.__iter__

    def in_pieces(sampler):
        for samples in whole(sampler):
            for start in range(0, len(samples.y), rows_a_piece):
                yield samples.only(slice(start, start + rows_a_piece))

    monkeypatch.setattr(Sampler, "__iter__", in_pieces)
    result = pyrls("track log.csv -y y -x x --names gain")
    assert result.err.count("warning") == 1
    assert re.search(r"warning: .*'gain' is noisy", result.err.splitlines()[-1])
    assert len(result.table) == len(y)


def test_a_finding_from_before_a_rest_is_dropped_once_the_log_has_outlived_it():
    x = np.random.default_rng(0).normal(size=(2, 3000))
    x[1, :1000], x[:, 1000:2000] = x[0, :1000], 0
    write_log("log.csv", "a,b,y", (*x, x.sum(axis=0)))
    write_log("start.csv", "a,b,y", (*x[:, :2000], x.sum(axis=0)[:2000]))
    assert "do not settle" in pyrls("track start.csv -y y -x a b").err
    assert "warning" not in pyrls("track log.csv -y y -x a b").err


def test_a_finding_that_needs_the_inputs_past_names_its_remedy_as_a_flag():
    u = np.repeat(np.random.default_rng(0).normal(size=300), 10)
    write_log("log.csv", "u,y", (u, 3 + lfilter([0, 0.1], [1, -0.9], u)))
    assert "Use --intercept" in pyrls("track log.csv -y y -x u --oe 1 1").err


def test_equal_regressors_are_reported_once():
    write_log("log.csv", "a,b,y", (CURRENT, CURRENT, VOLTAGE))
    assert pyrls("track log.csv -y y -x a b --intercept").err.count("do not settle 'a', 'b'") == 1
