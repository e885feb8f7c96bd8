"""A pytest plugin for a release's tests: they meet this checkout, on the host's compiler alone."""

import importlib
import re
from pathlib import Path

import pytest
from suite import NEEDS_OTHER_TOOLS

import pyrls_c

ROOT = Path(__file__).resolve().parents[2]
# Today's suite shows that these take today's core, and they are most of its time.
NOT_REPEATED = re.compile(r"qemu|wine|clang|cppcheck|arduino|pio$|(arm|riscv64|avr|aarch64)-")


def pytest_configure() -> None:
    found = Path(pyrls_c.__file__).resolve().parent, Path(pyrls_c.get_include())
    if found != (ROOT / "pyrls_c", ROOT / "csrc"):
        raise pytest.UsageError(f"the tests would run against {found}, and not {ROOT}")

    absent = importlib.import_module("absent")
    require = absent.require

    def require_on_host(*programs: object) -> None:
        if any(NOT_REPEATED.match(str(program)) for program in programs):
            pytest.skip(NEEDS_OTHER_TOOLS)
        require(*programs)

    vars(absent)["require"] = require_on_host
