"""Exported estimators give Python's bits on emulated boards."""

import functools

import measured
import pytest
from absent import require
from firmware_cases import further_scripts, schemes, simulated_scripts
from firmware_script import (
    MISSING,
    OK,
    REFUSED,
    Script,
    build_player,
    first_difference,
    write_cases,
)
from firmware_tools import BOARDS, CORTEX_M3, CORTEX_M4F, HERE, RV32, Board, clang_for_m4f

EVEN, ODD = slice(0, None, 2), slice(1, None, 2)
# Each case runs optimised on the M4F and on one other board, and unoptimised on one.
BUILDS = {
    ("cortex-m4f", "-O2"): slice(None),
    ("cortex-m3", "-O2"): ODD,
    ("rv32", "-O2"): EVEN,
    ("cortex-m4f", ""): EVEN,
    ("rv32", ""): ODD,
}
OPTIMISED = [(name, "-O2") for name in BOARDS]
SANITIZERS = "-fsanitize=address,undefined -fno-sanitize-recover=all"


@pytest.fixture(scope="module", params=BUILDS, ids=lambda build: "".join(build))
def player(request, tmp_path_factory):
    """The folder of a program, its board, and the names of the cases in it."""
    name, flags = request.param
    folder, board = tmp_path_factory.mktemp(name), BOARDS[name]
    require(board.emulator.split()[0])
    cases = list(simulated_scripts())[BUILDS[name, flags]]
    build_player(folder, board, flags, some_scripts(*cases))
    return folder, board, cases


@functools.cache
def calce_scripts():
    static, voltage = measured.load("calce_static")
    scripts = {name: Script(script.start) for name, script in simulated_scripts().items()}
    samples = dict.fromkeys(schemes(), measured.load("calce_rc"))
    samples["battery"] = static[:, 0], voltage
    for name, columns in samples.items():
        for sample in zip(*columns, strict=True):
            scripts[name].update(*sample)
        scripts[name].save()
    return scripts


def some_scripts(*names):
    return {name: simulated_scripts()[name] for name in names}


def test_simulated_samples_give_pythons_bits(player):
    folder, board, cases = player
    assert first_difference(folder, board, some_scripts(*cases)) is None


@pytest.mark.usefixtures("measured_data")
@pytest.mark.parametrize("player", OPTIMISED, ids="".join, indirect=True)
def test_calce_log_gives_pythons_bits(player):
    folder, board, cases = player
    assert first_difference(folder, board, {name: calce_scripts()[name] for name in cases}) is None


@pytest.mark.parametrize("flags", ["-Os", "-Og", "-O2 -ffast-math"])
def test_other_gcc_flags_give_pythons_bits(tmp_path, flags):
    scripts = some_scripts("tc", "no_input", "field")
    build_player(tmp_path, CORTEX_M4F, flags, scripts)
    assert first_difference(tmp_path, CORTEX_M4F, scripts) is None


def test_clang_gives_pythons_bits(tmp_path):
    scripts = some_scripts("tc", "no_input", "field")
    build_player(tmp_path, CORTEX_M4F, "-O2", scripts, clang_for_m4f(tmp_path))
    assert first_difference(tmp_path, CORTEX_M4F, scripts) is None


@pytest.mark.parametrize(
    ("single_file", "builds"),
    [
        (False, [(CORTEX_M4F, "-Os"), (RV32, ""), (Board("clang"), SANITIZERS)]),
        (True, [(CORTEX_M4F, ""), (CORTEX_M3, "")]),
    ],
    ids=["ordinary", "single file"],
)
def test_memories_and_noise_models_give_pythons_bits(tmp_path, single_file, builds):
    write_cases(tmp_path, further_scripts(), single_file=single_file)
    for board, flags in builds:
        board.build(tmp_path, flags, HERE / "player.c")
        assert first_difference(tmp_path, board, further_scripts()) is None, board.compiler


def test_further_samples_reach_what_they_are_for():
    scripts = further_scripts()
    for name in ("readme", "resting", "resting_cs"):
        assert any(saved_guard_actions(answer) for answer in scripts[name].answers), name
    assert scripts["on_trial"].est.theta == pytest.approx([1, 2], abs=0.01)
    assert scripts["version_1"].questions[0][3 + 4] == 1  # after the step and the size
    assert scripts["version_1"].answers[0] == OK


def saved_guard_actions(answer):
    """The count in the answer to a save, and 0 for any other answer."""
    if not answer.startswith(OK + b"MFRL"):
        return 0
    at = 1 + 22 + 2 * answer[11] + 12
    return int.from_bytes(answer[at : at + 4], "little")


def test_comparison_notices_fused_multiply_add(tmp_path):
    scripts = some_scripts("tc")
    build_player(tmp_path, CORTEX_M4F, "-O2 -DMFRLS_EXACT_FLAGS", scripts)
    assert first_difference(tmp_path, CORTEX_M4F, scripts).startswith("tc, step")


def test_simulated_samples_reach_every_guard():
    scripts = simulated_scripts()
    assert scripts["tc"].est.health.guard_actions > 0
    health = scripts["field"].est.health
    assert min(health.skipped, health.guard_actions, health.outliers, health.projections) > 0
    for script in scripts.values():
        assert {MISSING, REFUSED} <= {answer[:1] for answer in script.answers}
