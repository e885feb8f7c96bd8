"""Which of a release's tests scripts/check-releases takes to be repeated by a later suite."""

import runpy
from pathlib import Path

import pytest

SUITE = Path(__file__).parents[2] / "scripts" / "releases" / "suite.py"
SIMULATED = """
SIZE = 2
EXTRA = {"a": 1}
def double(n): return 2 * n
_OPTIONS = {"one": lambda n: n, "two": double}
def options(name):
    return _OPTIONS[name](SIZE)
"""
TEST = """
from simulated import EXTRA, options
def test_it(): assert options("one") > EXTRA["a"]
"""


def sources(root, simulated, test):
    (folder := root / "tests").mkdir(parents=True)
    (folder / "simulated.py").write_text(simulated)
    (folder / "test_it.py").write_text(test)
    (found,) = runpy.run_path(SUITE)["Suite"](root).tests().values()
    return found


@pytest.mark.parametrize(
    ("old", "new", "is_repeated"),
    [
        ("_OPTIONS = {", 'def half(n): return n / 2\n_OPTIONS = {"half": half, ', True),
        ("    return _", '    if name == "none": return 0\n    return _', True),
        ("EXTRA, options\n", 'options\nEXTRA = {"a": 1}\n', True),
        (', "two": double', "", False),
        ("lambda n: n", "lambda n: -n", False),
        ("2 * n", "3 * n", False),
        ("SIZE = 2", "SIZE = 3", False),
        ("(SIZE)", "(SIZE + 1)", False),
        ('{"a": 1}', '{"a": 1, "b": 2}', False),
        ("def test_it", "pytestmark = []\ndef test_it", False),
        (" > ", " >= ", False),
    ],
)
def test_only_new_cases_and_moved_helpers_leave_a_test_the_same(tmp_path, old, new, is_repeated):
    assert (SIMULATED + TEST).count(old) == 1
    released = sources(tmp_path / "released", SIMULATED, TEST)
    later = sources(tmp_path / "later", SIMULATED.replace(old, new), TEST.replace(old, new))
    assert later.repeats(released) is is_repeated
