"""The C compiles without a warning everywhere, links next to nothing, and survives -ffast-math."""

import re
from pathlib import Path

import numpy as np
import pytest
from firmware_cases import FIELD, arx, rls, tuner, warmed
from firmware_script import is_lagged
from firmware_tools import BOARDS, CORTEX_M3, CORTEX_M4F, HERE, HOST, RV32, WARNINGS, run

from pyrls_c import ARX, BJ, RLS, SelfTuningRLS, export_c, get_include

COMPILERS = {
    "gcc": "gcc -std=c99",
    "clang": "clang -std=c99",
    "g++": "g++ -x c++ -std=c++11",
    "clang++": "clang++ -x c++ -std=c++20",
    "arm": CORTEX_M4F.compiler,
    "riscv": RV32.compiler,
    "avr": "avr-gcc -std=c99 -mmcu=atmega2560",
}
LEVELS = ("-O2", "-Os", "-O0", "-O3", "-O1")
# Gives the warnings that need no optimiser, in a small part of the time.
PARSE_ONLY = "-fsyntax-only"


def spread(n):
    return np.linspace(0.9, 0.99, n)


# Between them: every feature, and the shapes whose arrays are empty.
EXPORTS = [
    rls(1, 0.9, **FIELD),
    arx(0, 1, delay=0),
    arx(2, forgetting=[0.9, 0.99], scheme="di", robust=True),
    RLS(3, spread(3), bounds=(0, None)),
    rls(4, [0.9, 0.9, 0.99, 0.99]),
    rls(5, 0.95, scheme="directional", max_covariance=1),
    rls(6, spread(6), scheme="vf", n_outputs=2),
    arx(1, [2, 0, 2], [0, 1, 3], intercept=True, n_outputs=2),
    rls(8, 0.99),
    rls(9, spread(9), **FIELD),
    ARX(5, 5, drift=1e-3),
    rls(11, [0.9] + [0.99] * 10, scheme="cs"),
    rls(12, scheme=np.minimum.outer(spread(12), spread(12))),
    arx(13, forgetting=0.99, scheme="directional"),
    rls(14, spread(14), scheme="vf", robust=True),
    rls(15, spread(15), scheme="spline", n_outputs=3),
    rls(16, [0.9, 0.99] * 8, **FIELD),
    rls(4, memory=[10, 20, 30, 40], compensated=True),
    BJ(1, 1, 1, 1, dtype="float32"),
    tuner(1),
    warmed(tuner(3, [0, 1, 1], bounds=(0, 1)), 5),
    SelfTuningRLS(9, max_covariance=1),
]


def compile_export(folder, est, compiler, level):
    """Compiles every_call.c. Any warning fails the test."""
    export_c(est, folder, self_test=True)
    shape = f"-DIS_ARX={is_lagged(est):d} -DOUTPUTS={est.n_outputs}"
    shape += f" -DIS_TUNER={isinstance(est, SelfTuningRLS):d}"
    run(folder, compiler, level, WARNINGS, shape, "-I. -c", HERE / "every_call.c")


def builds(cases, shift):
    """All combinations would take many minutes, so compilers and levels take turns."""
    return [
        (case, list(COMPILERS)[(turn + shift) % len(COMPILERS)], LEVELS[turn % len(LEVELS)])
        for turn, case in enumerate(cases)
    ]


@pytest.mark.parametrize(("index", "compiler", "level"), builds(range(len(EXPORTS)), 0))
def test_export_compiles_without_warning(tmp_path, index, compiler, level):
    compile_export(tmp_path, EXPORTS[index], COMPILERS[compiler], level)
    assert b"call_all" in (tmp_path / "every_call.o").read_bytes()


@pytest.mark.parametrize(("index", "compiler", "level"), builds(range(len(EXPORTS)), 2))
def test_another_compiler_parses_the_export_without_warning(tmp_path, index, compiler, level):
    compile_export(tmp_path, EXPORTS[index], COMPILERS[compiler], f"{level} {PARSE_ONLY}")


def compile_core(folder, size, compiler, level):
    flags = f"{level} {WARNINGS} -DSIZE={size} -DMFRLS_FEATURES=MFRLS_WITH_ALL"
    run(folder, COMPILERS[compiler], flags, "-I", Path(get_include()), "-c", HERE / "by_hand.c")


# The smallest sizes, and those at the limits of unrolling.
@pytest.mark.parametrize(("size", "compiler", "level"), builds((1, 2, 16, 4, 8, 9, 5), 4))
def test_core_configured_at_run_time_compiles_without_warning(tmp_path, size, compiler, level):
    compile_core(tmp_path, size, compiler, level)
    assert b"mfrls_update" in (tmp_path / "by_hand.o").read_bytes()


@pytest.mark.parametrize(("size", "compiler", "level"), builds(range(1, 17), 0))
def test_core_of_each_size_is_parsed_without_warning(tmp_path, size, compiler, level):
    compile_core(tmp_path, size, compiler, f"{level} {PARSE_ONLY}")


def test_double_is_refused_where_it_has_32_bits(tmp_path):
    with pytest.raises(AssertionError, match="double is not 64 bits wide"):
        compile_export(tmp_path, RLS(2), COMPILERS["avr"], "-Os")


def heavy_symbols(folder, est, board, level):
    """What a program links of double arithmetic, and any library function but mem*."""
    compile_export(folder, est, board.compiler, level)
    nm = board.compiler.split()[0].replace("gcc", "nm")
    called = run(folder, nm, "--undefined-only --just-symbols every_call.o").split()
    run(folder, board.compiler, "-nostartfiles -Wl,--entry=call_all every_call.o -o program")
    linked = run(folder, nm, "--just-symbols program").split()
    helpers = r"mem(cpy|set|move)|__aeabi_\w+|__[a-z]+(sf|si|di)\d?"
    double = r"__aeabi_(c?d\w+|\w+2d)|__[a-z]+df\w*"
    return {name for name in called if not re.fullmatch(helpers, name)} | {
        name for name in linked if re.fullmatch(double, name)
    }


@pytest.mark.parametrize("board", BOARDS)
def test_float_build_links_no_double_no_allocator_and_no_libm(tmp_path, board):
    # Without optimisation GCC keeps every function of the core, configure() among them.
    est = arx(1, 2, forgetting=spread(3), **FIELD)
    assert heavy_symbols(tmp_path, est, BOARDS[board], "-O0") == set()


def test_double_arithmetic_would_be_noticed(tmp_path):
    assert "__aeabi_dmul" in heavy_symbols(tmp_path, RLS(1), CORTEX_M3, "-O0")


@pytest.mark.parametrize(
    ("board", "compiler"),
    [(HOST, "gcc"), (HOST, "clang"), (HOST, "g++ -x c++"), (CORTEX_M4F, None), (RV32, None)],
    ids=["gcc", "clang", "g++", "cortex-m4f", "rv32"],
)
def test_nan_guard_survives_fast_math(tmp_path, board, compiler):
    export_c(arx(0, 1, forgetting=0.99), tmp_path)
    board.build(tmp_path, "-O2 -ffast-math", HERE / "nan_guard.c", compiler=compiler)
    assert board.execute(tmp_path) == ""
