"""A header leaves the user's compiler as it found it, and asks little of it."""

import re
import subprocess

import numpy as np
import pytest
from firmware_cases import FIELD, arx, rls, tuner, warmed
from firmware_tools import CORTEX_M3, CORTEX_M4F, HERE, HOST, run

from pyrls_c import BJ, export_c

CLANG_M7 = "clang --target=arm-none-eabi -mcpu=cortex-m7 -mfloat-abi=hard -ffreestanding"
CLANG_X86 = "clang --target=x86_64-linux-gnu -mfma -ffreestanding"
OWN_CODE = "float own(float a, float b, float c) { return a * b + c; }\n"
FUSED = r"vfma|vfmadd"


@pytest.fixture(scope="module", params=[False, True], ids=["ordinary", "single file"])
def folder(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    export_c(rls(4, 0.99), folder, "first")
    export_c(rls(4, 0.9), folder, "second", single_file=request.param, self_test=True)
    return folder


def output(folder, compiler, source):
    (folder / "user.c").write_text(source)
    return run(folder, compiler, "-Werror user.c -o -")


@pytest.mark.parametrize("compiler", [CLANG_M7, CLANG_X86], ids=["cortex-m7", "x86"])
def test_the_users_ban_on_fusing_outlives_the_header(folder, compiler):
    assert re.search(FUSED, output(folder, f"{compiler} -O2 -S", OWN_CODE))
    source = f'#pragma STDC FP_CONTRACT OFF\n#include "second.h"\n{OWN_CODE}'
    assert not re.search(FUSED, output(folder, f"{compiler} -O2 -S", source))


@pytest.mark.parametrize("compiler", [CORTEX_M4F.compiler, CLANG_X86], ids=["gcc", "clang"])
def test_the_users_own_code_still_fuses(folder, compiler):
    source = f'#include "second.h"\n{OWN_CODE}'
    assert re.search(FUSED, output(folder, f"{compiler} -O2 -S", source))


@pytest.mark.parametrize("compiler", ["gcc", "g++ -x c++"])
def test_the_macros_of_fast_math_and_size_outlive_the_header(folder, compiler):
    source = (
        '#include "second.h"\nint kept[__FAST_MATH__ + __FINITE_MATH_ONLY__ + __OPTIMIZE_SIZE__];'
    )
    assert "kept, 12" in output(folder, f"{compiler} -Os -ffast-math -S", source)


@pytest.mark.parametrize(
    ("mode", "pragmas"),
    [
        ("-D_MSC_VER=1940 -D_M_FP_PRECISE", []),
        ("-D_MSC_VER=1940 -D_M_FP_FAST", ["push", "off", "pop", "on"]),
        ("-D_MSC_VER=1920 -D_M_FP_PRECISE", ["push", "off", "pop", "on"]),
    ],
)
def test_msvc_is_asked_to_restore_its_setting(folder, mode, pragmas):
    """Only the preprocessor's part can be tried without MSVC."""
    text = output(folder, f"gcc -E -ffreestanding -U__GNUC__ {mode}", '#include "second.h"\n')
    assert re.findall(r"__pragma\(.*?(\w+)\)\)", text) == pragmas


def test_the_unroll_limit_reaches_every_export(folder):
    source = '#include "first.h"\nSECOND\n#include "second.h"\n'
    for limit, unrolled in ((2, False), (4, True)):
        parts = output(folder, f"gcc -E -O2 -DMFRLS_UNROLL_LIMIT={limit}", source).split("SECOND")
        assert ["GCC unroll" in part for part in parts] == [unrolled, unrolled]


def test_each_export_may_have_its_own_unroll_limit(folder):
    source = '#define MFRLS_UNROLL_LIMIT 2\n#include "first.h"\nSECOND\n'
    source += '#define MFRLS_UNROLL_LIMIT 4\n#include "second.h"\n'
    parts = output(folder, "gcc -E -O2", source).split("SECOND")
    assert ["GCC unroll" in part for part in parts] == [False, True]


def test_self_test_tries_the_update_that_ships(folder):
    """The file that updates is built wrongly, and the one with the self-test is not."""
    signature = "mfrls_status shipped(second_state *s, const float *x, float y, float *error)"
    (folder / "ships.c").write_text(
        '#define MFRLS_EXACT_FLAGS\n#include "second.h"\n'
        f"{signature} {{ return second_update(s, x, y, error); }}\n"
    )
    (folder / "check.c").write_text(
        f'#include "second_self_test.h"\n#include <stdio.h>\n{signature};\n'
        "int main(void) { second_state s;\n"
        '    printf("%ld %d", second_self_test(), second_self_test_of(shipped, &s) > 0); }\n'
    )
    CORTEX_M4F.build(folder, "-O2", "ships.c", "check.c")
    assert CORTEX_M4F.execute(folder) == "0 1"


@pytest.mark.parametrize("board", [CORTEX_M4F, CORTEX_M3], ids=["cortex-m4f", "cortex-m3"])
def test_a_freestanding_build_needs_only_memcpy_memset_and_libgcc(tmp_path, board):
    export_c(arx(1, 2, memory=[10, 20, 30], **FIELD), tmp_path, self_test=True)
    shape = "-DIS_ARX=1 -DOUTPUTS=1 -Os -ffreestanding -nostdlib -I. -Wl,--entry=call_all"
    stand_ins = "-Wl,--defsym=memcpy=call_all,--defsym=memset=call_all"
    run(tmp_path, board.compiler, shape, stand_ins, HERE / "every_call.c", "-lgcc -o program")
    assert b"call_all" in (tmp_path / "program").read_bytes()


@pytest.mark.parametrize(
    "est", [BJ(1, 1, 1, 1, compensated=True, **FIELD), tuner(2)], ids=["filtered", "tuner"]
)
def test_the_users_macros_do_not_disturb_the_header(tmp_path, est):
    words = """N T C ONE MANY LAGS FILTERS INPUTS GROUPS CAP DRIFT TABLE BOUNDS ROBUST ALWAYS FINITE
        AMOUNT POSITIVE OR_NAN TWO_GROUPS REST_GUARD COMPENSATION X PICK"""
    export_c(est, tmp_path)
    source = "".join(f"#define {word} 7\n" for word in words.split())
    source += '#include "estimator.h"\nint size = estimator_saved_size;\n'
    assert f".long\t{len(est.save_state())}" in output(tmp_path, "gcc -S", source)


@pytest.mark.parametrize("est", [warmed(rls(3, 0.9), 9), warmed(tuner(2), 9)], ids=["rls", "tuner"])
def test_states_are_right_where_a_char_has_16_bits(tmp_path, est):
    export_c(type(est)(**est.settings), tmp_path)
    HOST.build(tmp_path, "", HERE / "wide_chars.c")
    saved = np.frombuffer(est.save_state(), np.uint8).astype(np.uint16)
    soiled = saved | 0x5A00  # as an erased word of flash may be
    answer = subprocess.run(tmp_path / "program", input=soiled.tobytes(), capture_output=True)
    assert answer.stdout == est.theta.tobytes() + saved.tobytes()
