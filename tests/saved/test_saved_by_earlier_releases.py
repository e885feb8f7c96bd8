"""The recordings in saved/ open, and resume to the recorded bits. Never record them again."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from absent import unpickled

import pyrls_c

FOLDER = Path(__file__).parent
NAMES = sorted(path.stem for path in FOLDER.glob("*.state"))
# Their robust weight or their filters have changed since, so they resume close to the record.
CHANGED = [
    "v1_rls_features_float32",
    "v2_armax_float32",
    "v2_bj_float32",
    "v2_oe",
    "v2_rls_memory_float32",
    "v3_armax_float32",
    "v3_rls_every_array",
]


def read_json(file):
    return json.loads((FOLDER / file).read_text(encoding="utf-8"))


def from_dict(name):
    saved = read_json(f"{name}.json")
    return getattr(pyrls_c, saved["kind"]).from_dict(saved)


def from_pickle(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def from_state(name):
    saved = read_json(f"{name}.json")
    estimator = getattr(pyrls_c, saved["kind"])(**saved["settings"])
    estimator.load_state((FOLDER / f"{name}.state").read_bytes())
    return estimator


def test_no_recording_was_lost():
    assert len(NAMES) >= 17


@pytest.mark.parametrize("route", [from_dict, from_pickle, from_state])
@pytest.mark.parametrize("name", CHANGED)
def test_it_opens_and_carries_on(name, route):
    expected = read_json(f"{name}.resumed.json")
    estimator = route(name)
    assert estimator.theta.tolist() == expected["theta_when_saved"]
    estimator.run(expected["x"], expected["y"])
    assert (np.abs(estimator.theta - expected["theta"]) < expected["standard_errors"]).all()
    assert estimator.health.updates == expected["counts"]["updates"]


@pytest.mark.parametrize("route", [from_dict, from_pickle, from_state])
@pytest.mark.parametrize("name", [name for name in NAMES if name not in CHANGED])
def test_it_opens_and_resumes(name, route):
    expected = read_json(f"{name}.resumed.json")
    estimator = route(name)
    assert estimator.theta.tolist() == expected["theta_when_saved"]
    estimator.run(expected["x"], expected["y"])
    assert estimator.theta.tolist() == expected["theta"]
    derived = "forgetting" if "forgetting" in expected else "standard_errors"
    assert getattr(estimator, derived).tolist() == expected[derived]
    assert {key: getattr(estimator.health, key) for key in expected["counts"]} == expected["counts"]


def test_results_that_name_private_modules_open():
    saved = unpickled("v1_results.pickle")
    assert saved["health"] == pyrls_c.Health((True, True), 8, 0, 0, 0, 0)
    assert saved["track"].rms_error == 0.3054695265427502
    assert saved["track"].standard_errors.shape == (8, 2)
    assert saved["tuning"].estimator().forgetting.tolist() == [1, 0.5]
    assert (saved["error"].reason, saved["error"].row) == ("a reason", 3)
    for result in saved.values():
        assert type(result).__module__ == "pyrls_c"
        assert b"pyrls_c._" not in pickle.dumps(result)


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_the_reference_and_the_regressor_resume():
    pytest.importorskip("sklearn")
    saved = unpickled("v1_other_classes.pickle")
    saved["reference"].run(saved["X"], saved["y"])
    np.testing.assert_allclose(saved["reference"].theta, saved["theta"], rtol=1e-12)
    np.testing.assert_allclose(
        saved["reference"].standard_errors, saved["standard_errors"], rtol=1e-12
    )
    assert saved["regressor"].partial_fit(saved["X"], saved["y"]).coef_.tolist() == saved["coef"]


@pytest.mark.parametrize("route", [from_dict, from_pickle, from_state])
@pytest.mark.parametrize("name", NAMES)
def test_its_margins_resume_or_start_again(name, route):
    expected = read_json(f"{name}.resumed.json")
    estimator = route(name)
    estimator.run(expected["x"], expected["y"])
    assert np.isfinite(estimator.margins).all()
    if "margins" in expected:
        assert estimator.margins.tolist() == expected["margins"]
