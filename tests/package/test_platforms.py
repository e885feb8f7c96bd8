"""The host's C, built for other platforms and emulated, gives the bits of the extension here.

Compiling takes minutes, so these run only on request: pytest -m platforms.
"""

import os
import runpy
import subprocess
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from absent import require
from host_script import HostScript
from simulated import CONFIGURATIONS, factors, options, regression

from pyrls_c import ARMAX, ARX, BJ, OE, RLS, SelfTuningRLS
from pyrls_c._binding import lane_key
from pyrls_c._export.initialisers import uses

pytestmark = pytest.mark.platforms

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
NATIVE = ROOT / "pyrls_c" / "_native"
# Each has a compiler, an emulator, and the folders that are optimised less than setup.py asks.
PLATFORMS = {
    "aarch64": ("aarch64-linux-gnu-gcc", "qemu-aarch64", {}),
    # The processor is the same as here, so compiling it as hard would only cost time.
    "windows": ("x86_64-w64-mingw32-gcc", "wine", {NATIVE: "-O0", NATIVE / "vectors": "-O1"}),
}
SIZES = (1, 2, 3, 4, 5, 6, 7, 8, 9, 12, 16, 17)
# Emulation is slow, so few settings take the large sizes.
LARGE = list(product(("one factor", "tc, two groups", "drift", "memory"), (33, 64)))
SMOOTHED = ("prediction", "theta", "noise_variance", "parameter_variance", "squared_margin")
UNCERTAIN = (*SMOOTHED, "prediction_variance")
FURTHER = {
    "memory": lambda n: {"memory": 1 / (1 - factors(n, 3))},
    "diffuse": lambda n: {"forgetting": 0.9, "initial_covariance": "diffuse"},
    "compensated": lambda n: {"forgetting": 0.999, "compensated": True},
}


def settings_of(name, n):
    return FURTHER[name](n) if name in FURTHER else options(name, n)


def hard_rows(n, **shape):
    """With missing samples and an outlier; small sizes also rest until the guards act."""
    rest = 600 if n < 6 else 10
    X, y = regression(n, rows=rest + 80, **shape)
    X[40 : 40 + rest // 2] = X[40]
    X[40 + rest // 2 : 40 + rest] *= np.arange(n) > 0
    y[5], X[7], y[-20] = np.nan, np.nan, 50
    return X, y


def uneven(rows, whole=False):
    rng = np.random.default_rng(0)
    return rng.choice([0, 0.5, 1, 3], rows), rng.choice([0, 1, 2 if whole else 0.37, 5], rows)


def record_rls(script, name, n, dtype):
    est = script.create(RLS, n, dtype=dtype, **settings_of(name, n))
    script.feed("run", *hard_rows(n))
    X, y = regression(n, rows=12, seed=1)
    script.steps(X, y)
    timing = uneven(len(y), whole=uses(est._core, "WHOLE_DT"))
    script.feed("run", X, y, *timing, wanted=UNCERTAIN)
    if name not in ("directional", "prefilter"):
        script.feed("run", *regression(n, rows=4, shape=(3,)))
    if not est._core.settings.has_paper_map and name != "kernel":
        script.feed("smooth", X, y, *timing, wanted=SMOOTHED)
    script.finish(f"{name}, {n} parameters")
    return est


def record_lanes(script, name, n, dtype):
    X, y = map(np.nan_to_num, hard_rows(n))
    for width in (16, 32):
        for lane in range(9):
            settings = settings_of(name, n) | {"theta": lane}
            script.create(RLS, n, dtype=dtype, vector_bytes=width, **settings)
        script.lanes(X, y)
        script.lanes(X[:20], y[:20], uneven(20)[0])
        script.finish(f"{width}-byte lanes of {name}, {n} parameters")


def record_models(script, dtype):
    for name, n in product(("one factor", "nested, all features", "all features"), (2, 5, 17)):
        script.create(RLS, n, dtype=dtype, n_outputs=3, **options(name, n))
        script.feed("run", *hard_rows(n, outputs=3), wanted=UNCERTAIN)
        script.finish(f"{name}, {n} parameters, 3 outputs")
    for n in (1, 2, 4, 9):
        script.create(SelfTuningRLS, n, np.arange(n) % 3, dtype=dtype)
        X, y = hard_rows(n)
        script.feed("run", X, y, wanted=("theta", "forgetting"))
        script.feed("run", X, y, *uneven(len(y)))
        script.finish(f"self-tuning, {n} parameters")
    orders = {ARX: (2, 2), ARMAX: (2, 2, 1), OE: (2, 2), BJ: (2, 1, 1, 2)}
    for kind, rates in product(orders, ({"forgetting": 0.99}, {"memory": 200, "robust": True})):
        script.create(kind, *orders[kind], intercept=True, dtype=dtype, **rates)
        u, y = regression(1, rows=500)
        y = np.convolve(y, [0, 1, 0.6, 0.3])[: len(u)]
        y[100] = np.nan
        script.feed("run", u, y, wanted=UNCERTAIN)
        script.finish(f"{kind.__name__}, {rates}")


def record_windows(script, dtype):
    for n, period in product((1, 2, 4, 9, 17), (1, 0.5)):  # beside a period, a window is a time
        script.create(RLS, n, dtype=dtype, period=period, **options("window", n))
        X, y = hard_rows(n)
        script.feed("run", X, y)
        script.steps(X[:4], y[:4])
        script.feed("run", X, y, *uneven(len(y)), wanted=UNCERTAIN)
        script.finish(f"window, {n} parameters, period {period}")


@pytest.fixture(scope="module")
def script():
    script = HostScript()
    for dtype in ("float64", "float32"):
        for name, n in [*product((*CONFIGURATIONS, *FURTHER), SIZES), *LARGE]:
            if lane_key(record_rls(script, name, n, dtype)._core) is not None:
                record_lanes(script, name, n, dtype)
        record_models(script, dtype)
        record_windows(script, dtype)
    return script


def build_player(compiler, levels, folder):
    setup = runpy.run_path(ROOT / "setup.py")
    flags = [*setup["GNU_FLAGS"], f"-I{ROOT / 'csrc'}", f"-I{NATIVE}"]
    units = [
        (source, variant)
        for source in [*NATIVE.rglob("*.c"), HERE / "host_player.c"]
        for variant in setup["variants"](source.relative_to(ROOT))
    ]

    def compile_one(number):
        source, variant = units[number]
        macros = [f"-D{name}={value}" for name, value in variant.items()]
        level = levels.get(source.parent, "").split()
        target = f"{number}.o"
        subprocess.run(
            [compiler, *flags, *level, *macros, "-c", source, "-o", target], cwd=folder, check=True
        )
        return target

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = list(pool.map(compile_one, range(len(units))))
    subprocess.run([compiler, "-static", *objects, "-o", "player.exe"], cwd=folder, check=True)


@pytest.mark.parametrize("platform", PLATFORMS)
def test_same_bits(platform, script, tmp_path, monkeypatch):
    compiler, emulator, levels = PLATFORMS[platform]
    require(compiler, emulator)
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("WINEPREFIX", str(tmp_path / "wine"))
    monkeypatch.setenv("WINEDEBUG", "-all")
    build_player(compiler, levels, tmp_path)
    (tmp_path / "script").write_bytes(bytes(script))
    subprocess.run([emulator, "player.exe"], cwd=tmp_path, check=True, timeout=600)
    assert script.differences((tmp_path / "results").read_bytes()) == {}
    print(f"{platform}: the same bits in {len(script.cases)} cases")
