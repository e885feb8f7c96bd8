"""Records estimators, part-way through simulated data, that every later release must open.

To cover a new feature or format, add an entry and run this. It never rewrites a recording: those
stand for the files that users already hold.
"""

import json
import pickle
from pathlib import Path

import numpy as np

from pyrls_c import ARMAX, ARX, BJ, OE, RLS, SelfTuningRLS

FOLDER = Path(__file__).parent

ESTIMATORS = {
    "v1_rls_one_factor": RLS(3, 0.95),
    "v1_rls_features_float32": RLS(
        4,
        [0.9, 0.99, 0.9, 0.99],
        theta=[0.5, 0, 0, 0],
        initial_covariance=[1, 2, 3, 4],
        dtype="float32",
        drift=[0, 1e-3, 0, 1e-4],
        max_covariance=[0.1, None, 2, 2],
        bounds=([0, None, -0.1, None], 0.6),
        robust=2,
    ),
    "v1_rls_kernel_outputs": RLS(
        2, scheme=[[0.9, 0.5], [0.5, 0.99]], initial_covariance=[[4, 1], [1, 1]], n_outputs=2
    ),
    "v1_rls_directional_float32": RLS(3, 0.9, scheme="directional", dtype="float32"),
    "v1_arx_vf_float32": ARX(2, 1, 2, True, [0.99, 0.98, 0.95, 0.9], scheme="vf", dtype="float32"),
    "v1_arx_mimo": ARX(1, [2, 1], [0, 3], forgetting=0.97, drift=1e-4, n_outputs=2),
    "v1_self_tuning_float32": SelfTuningRLS(3, [0, 1, 1], dtype="float32", bounds=(0, None)),
    "v2_rls_memory_float32": RLS(
        3, memory=[np.inf, 5, 40], dtype="float32", robust=True, compensated=True, period=0.5
    ),
    "v2_rls_vf_diffuse": RLS(2, [0.9, 0.99], scheme="vf", initial_covariance="diffuse"),
    "v2_armax_float32": ARMAX(
        2, 1, 1, intercept=True, memory=[90, 90, 20, 200, 20], dtype="float32"
    ),
    "v2_oe": OE([1, 2], 2, delay=[0, 1]),
    "v2_bj_float32": BJ(1, 1, 2, 1, dtype="float32"),
    "v2_self_tuning": SelfTuningRLS(2, initial_covariance="diffuse"),
    "v3_rls_lean_float32": RLS(2, memory=[1000, 10], dtype="float32"),
    "v3_rls_every_array": RLS(3, [0.9, 0.99, 0.95], scheme="vf", robust=True, compensated=True),
    "v3_armax_float32": ARMAX(2, 1, 1, memory=90, dtype="float32"),
    "v3_self_tuning": SelfTuningRLS(2, compensated=True),
    "v3_margins_float32": RLS(3, memory=[np.inf, 5, 40], noise_memory=20, dtype="float32"),
    "v3_margins_drift": ARX(1, 1, drift=[0, 1e-3, 1e-2], n_outputs=2),
    "v3_margins_self_tuning": SelfTuningRLS(2),
    "v3_rival_float32": RLS(3, memory=[np.inf, 30, 40], robust=True, theta=0.25, dtype="float32"),
    "v3_rival_self_tuning": SelfTuningRLS(2, [0, 0], robust=True),
    "v3_prefilter_float32": RLS(3, memory=50, prefilter=2, robust=True, dtype="float32"),
    "v3_prefilter_self_tuning": SelfTuningRLS(2, [0, 0], prefilter=1, period=0.5),
    "v3_sweeps_float32": RLS(3, drift=[1e-3, 1e-4, 1e-2], drift_sweeps=1, dtype="float32"),
    "v3_jumps_float32": ARX(1, 1, memory=50, jumps=[False, True], dtype="float32"),
    "v3_window_float32": ARX(1, 2, window=25, dtype="float32"),
    "v3_window_of_time": RLS(2, window=10, period=0.5, n_outputs=2),
}


def simulated_rows(estimator, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(40, getattr(estimator, "n_inputs", estimator.n_params)))
    y = x.sum(axis=1, keepdims=True) / 2 + 0.1 * rng.standard_t(2, (40, estimator.n_outputs))
    return x.round(3), y.round(3)


def record(name, estimator):
    x, y = simulated_rows(estimator, seed=0)
    y[[10, -1], 0] = np.nan  # the last stays in an ARX model's lags
    estimator.run(x, y, dt=np.where(np.arange(40) == 20, 2.5, 1))
    (FOLDER / f"{name}.pickle").write_bytes(pickle.dumps(estimator, protocol=4))
    (FOLDER / f"{name}.state").write_bytes(estimator.save_state(margins=True))
    (FOLDER / f"{name}.json").write_text(json.dumps(estimator.to_dict(), indent=1) + "\n")
    x, y = simulated_rows(estimator, seed=1)
    expected = {"theta_when_saved": estimator.theta.tolist(), "x": x.tolist(), "y": y.tolist()}
    estimator.run(x, y)
    expected["theta"] = estimator.theta.tolist()
    derived = "forgetting" if isinstance(estimator, SelfTuningRLS) else "standard_errors"
    expected[derived] = getattr(estimator, derived).tolist()
    expected["margins"] = estimator.margins.tolist()
    expected["counts"] = {key: n for key, n in vars(estimator.health).items() if key != "informed"}
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in expected.items()]
    (FOLDER / f"{name}.resumed.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    for name, estimator in ESTIMATORS.items():
        if not (FOLDER / f"{name}.state").exists():
            record(name, estimator)
