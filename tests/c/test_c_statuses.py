"""The C API returns every status that it declares, as C99 and as C++."""

import re

import pytest
from sanitized import CORE, HERE, build, run


@pytest.mark.parametrize(
    ("compiler", "flags"),
    [("gcc", "-std=c99"), ("clang", "-std=c99"), ("g++", "-xc++ -std=c++11")],
)
def test_statuses(compiler, flags, tmp_path):
    program = build(compiler, flags.split(), "statuses.c", tmp_path, sanitize=compiler != "g++")
    assert run(program) == b""


def test_the_program_expects_every_status():
    statuses = (CORE / "mfrls" / "common.h").read_text().partition("#define MFRLS_SCHEMES")[0]
    declared = re.findall(r"X\((MFRLS_\w+),", statuses)
    expected = re.findall(r"==\s+(MFRLS_\w+)", (HERE / "statuses.c").read_text())
    assert declared
    assert set(declared) <= set(expected)
