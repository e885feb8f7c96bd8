"""What an exported header promises besides its bits: the self-test, and its place in a program."""

import re

import numpy as np
import pytest
from firmware_cases import FIELD, PRIOR, arx, feed, plain_script, rls, simulate, tuner, warmed
from firmware_script import Script, build_player, first_difference, write_cases
from firmware_tools import CORTEX_M4F, HERE, HOST, run, self_test_result

from pyrls_c import OE, RLS, export_c


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text())
    assert count == 1
    path.write_text(text)


@pytest.mark.parametrize(
    ("est", "samples"),
    [
        (warmed(RLS(3, 0.9, n_outputs=2), 9), True),
        (arx(2, 1, delay=40), True),
        (arx(2), (None, [1, 2, 4, np.nan, 3, 1, 5, 2])),
        (rls(2), ([[1, 2], [3, 5]], [1, 2])),
        (tuner(3), True),
        (warmed(tuner(2), 9), True),
    ],
    ids=["warm double", "long delay", "own signal", "own rows", "tuner", "warm tuner"],
)
def test_self_test_passes(tmp_path, est, samples):
    export_c(est, tmp_path, warm_start=True, self_test=samples)
    assert self_test_result(tmp_path, HOST) == 0


def test_self_test_passes_after_a_feature_was_switched_off(tmp_path):
    est = warmed(rls(2, 0.99, robust=True, compensated=True), 90)
    est.robust, est.compensated = False, False
    export_c(est, tmp_path, warm_start=True, self_test=True)
    assert self_test_result(tmp_path, HOST) == 0


@pytest.mark.parametrize("single_file", [False, True])
def test_every_option_starts_from_a_matrix_as_in_python(tmp_path, single_file):
    prior = {"initial_covariance": PRIOR, "robust": True}
    cases = {
        "robust": rls(3, 0.99, **prior),
        "field": warmed(rls(3, [0.9, 0.99, 0.95], n_outputs=2, **prior | FIELD), 5),
        "noisy": OE(1, 2, forgetting=0.999, **prior),
    }
    scripts = {name: Script(est, retunable=name == "field") for name, est in cases.items()}
    for script in scripts.values():
        feed(script, *simulate(script, 60))
        script.start_from(np.full(script.est.theta.shape, 0.25))
        feed(script, *simulate(script, 60))
    write_cases(tmp_path, scripts, single_file)
    HOST.build(tmp_path, "", HERE / "player.c")
    assert first_difference(tmp_path, HOST, scripts) is None


def test_self_test_notices_fused_multiply_add(tmp_path):
    export_c(rls(4, 0.99), tmp_path, self_test=True)
    assert self_test_result(tmp_path, CORTEX_M4F, "-O2") == 0
    assert self_test_result(tmp_path, CORTEX_M4F, "-O2 -DMFRLS_EXACT_FLAGS") > 0


def test_self_test_notices_a_state_that_differs(tmp_path):
    header = export_c(rls(2), tmp_path, self_test=True)
    edit(header, r"/\* health \*/ \{0U, 0U", "{0U, 1U")
    assert self_test_result(tmp_path, HOST) == -1


@pytest.mark.parametrize("part", ["MAJOR", "MINOR", "PATCH"])
def test_core_of_another_version_is_refused(tmp_path, part):
    export_c(rls(2), tmp_path)
    edit(tmp_path / "mfrls" / "common.h", f"(#define MFRLS_VERSION_{part}) .*", r"\1 999")
    with pytest.raises(AssertionError, match=r"estimator\.h was exported for version"):
        run(tmp_path, "gcc -fsyntax-only estimator.h")


def test_exports_are_shared_between_c_and_cpp_files(tmp_path):
    export_c(rls(1, theta=[3]), tmp_path, "first")
    export_c(RLS(1, theta=[4]), tmp_path, "second")
    includes = '#include "first.h"\n#include "second.h"\n#include "first.h"\n'
    start = "void start(first_state *a, second_state *b)"
    (tmp_path / "start.cpp").write_text(
        f'{includes}extern "C" {start} {{ first_init(a); second_init(b); }}\n'
    )
    (tmp_path / "main.c").write_text(
        f"{includes}#include <stdio.h>\n{start};\n"
        "int main(void) { first_state a; second_state b; const float x = 2; start(&a, &b);\n"
        '    printf("%g %g", (double)first_predict(&a, 0, &x), b.theta[0]); }\n'
    )
    HOST.build(tmp_path, "", "main.c", "start.cpp")
    assert HOST.execute(tmp_path) == "6 4"


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_every_magnitude_survives_as_a_literal(tmp_path, dtype):
    limits = np.finfo(dtype)
    bits = np.random.default_rng(0).bytes(limits.dtype.itemsize * 500)
    values = np.frombuffer(bits, dtype)
    edges = [0.0, -0.0, limits.max, limits.min, limits.tiny, limits.smallest_subnormal]
    edges.append(np.uint32(0x15AE43FD).view(np.float32))  # misread if first rounded to double
    theta = np.concatenate([np.array(edges, dtype), values[np.isfinite(values)]])
    scripts = {"estimator": Script(RLS(1, theta=theta[:, None], n_outputs=len(theta), dtype=dtype))}
    scripts["estimator"].save()
    build_player(tmp_path, HOST, "", scripts)
    assert first_difference(tmp_path, HOST, scripts) is None


def test_retuned_estimator_is_exported_as_it_now_runs(tmp_path):
    est = warmed(rls(3, [0.9, 0.99, 0.99]), 30)
    est.retune([0.99, 0.95, 0.9], drift=1e-3)
    scripts = {"estimator": plain_script(est, 100)}
    build_player(tmp_path, HOST, "", scripts)
    assert first_difference(tmp_path, HOST, scripts) is None
