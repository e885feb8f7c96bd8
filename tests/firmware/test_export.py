"""What export_c writes and refuses. tests/firmware compiles and runs it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from firmware_tools import ROOT, WARNINGS, run
from simulated import trained

from pyrls_c import ARX, RLS, SelfTuningRLS, __version__, export_c, get_include, reference


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_everything_that_is_included_is_written(tmp_path):
    header = export_c(RLS(2), tmp_path / "new" / "folder", "battery", self_test=True)
    assert header == tmp_path / "new" / "folder" / "battery.h"
    for path, text in contents(tmp_path).items():
        for included in re.findall(r'^#include "(.+)"', text.decode(), re.MULTILINE):
            assert (path.parent / included).is_file()
    assert (header.parent / "mfrls.h").read_text() == Path(get_include(), "mfrls.h").read_text()


def test_the_learned_state_goes_only_where_asked(tmp_path):
    est = trained()
    before = est.save_state()
    cold = export_c(est, tmp_path).read_text()
    assert cold == export_c(RLS(**est.settings), tmp_path).read_text()
    assert cold != export_c(est, tmp_path, warm_start=True, self_test=True).read_text()
    assert est.save_state() == before


@pytest.mark.parametrize(
    "name",
    [
        *["", "2fast", "my-cell", "a b", "../up", "cell\n", "zellé", "x;int y", "a*/b"],
        *["float", "class", "_cell", "a__b", "stdint", "mfrls", "cell_self_test", "a" * 49],
    ],
)
def test_a_name_that_c_cannot_take_is_refused(tmp_path, name):
    with pytest.raises(ValueError, match=r"^name "):
        export_c(RLS(1), tmp_path, name)
    assert not contents(tmp_path)


def test_the_users_own_header_is_kept(tmp_path):
    (tmp_path / "motor.h").write_text("void spin(void);\n")
    before = contents(tmp_path)
    with pytest.raises(FileExistsError, match=r"motor\.h exists and is not an export"):
        export_c(RLS(1), tmp_path, "motor")
    assert contents(tmp_path) == before


def make_old(*headers):
    for header in headers:
        header.write_text(header.read_text().replace(__version__, "0.1.0"))


@pytest.mark.parametrize("arduino", [False, True])
def test_the_core_that_an_older_export_needs_is_kept(tmp_path, arduino):
    first, second = (export_c(RLS(1), tmp_path, n, arduino=arduino, self_test=True) for n in "ab")
    make_old(first, second)
    before = contents(tmp_path)
    with pytest.raises(FileExistsError, match=r": a\.h \(0\.1\.0\), b\.h \(0\.1\.0\)\. Delete"):
        export_c(RLS(2), tmp_path, "c", arduino=arduino)
    with pytest.raises(FileExistsError, match=r": b\.h \(0\.1\.0\)\. Delete"):
        export_c(RLS(2), tmp_path, "a", arduino=arduino)
    assert contents(tmp_path) == before
    second.unlink()
    for name in "ab":
        export_c(RLS(2), tmp_path, name, arduino=arduino)
    run(tmp_path, "gcc -fsyntax-only", first, second)


def test_a_single_file_shares_a_folder_with_any_release(tmp_path):
    make_old(export_c(RLS(1), tmp_path, "alone", single_file=True))
    make_old(export_c(RLS(1), tmp_path, "with_core"))
    before = contents(tmp_path)
    export_c(RLS(1), tmp_path, "new_one", single_file=True)
    assert before.items() < contents(tmp_path).items()


def test_a_failure_part_way_replaces_nothing(tmp_path):
    (tmp_path / "examples").write_text("in the way of the sketch")
    before = contents(tmp_path)
    with pytest.raises(OSError, match="examples"):
        export_c(RLS(1), tmp_path, arduino=True)
    assert contents(tmp_path) == before


def test_a_stale_self_test_is_removed(tmp_path):
    export_c(RLS(1), tmp_path, self_test=True)
    export_c(RLS(2), tmp_path)
    assert not (tmp_path / "estimator_self_test.h").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"est": reference.RLS(1)}, "est must be"),
        ({"directory": None}, "directory must be"),
        ({"name": 3}, "name must be"),
        ({"warm_start": "no"}, "warm_start must be"),
        ({"single_file": "yes"}, "single_file must be"),
        ({"names": "x"}, "names must be a list"),
        ({"names": ["a", "b"]}, "names must be 1 different"),
        ({"calls": "all"}, "calls is for single_file"),
        ({"calls": "save", "single_file": True}, "calls must be 'all' or"),
        ({"calls": ["safe"], "single_file": True}, "calls must be among .*save"),
        ({"self_test": [1]}, "self_test must be"),
        ({"self_test": ([[1.0]], [float("inf")])}, "self_test"),
    ],
)
def test_bad_arguments_are_refused_by_name(tmp_path, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        export_c(**{"est": RLS(1), "directory": tmp_path} | arguments)
    assert not contents(tmp_path)


@pytest.mark.parametrize("single_file", [False, True])
def test_it_carries_the_licence_and_its_settings_in_words(tmp_path, single_file):
    est = RLS(2, memory=[1000, np.inf], bounds=(0, [5, None]), robust=True)
    header = export_c(est, tmp_path, names=["gain", "offset"], single_file=single_file)
    words = " ".join(header.read_text().partition("*/")[0].replace(" * ", " ").split())
    _, owner, terms = (ROOT / "LICENSE").read_text().split("\n\n", 2)
    assert " ".join(f"{owner} {terms}".split()) in words
    assert "gain, has a memory of 1000 samples (forgetting factor 0.999); is at least 0" in words
    assert "offset, never forgets; is at least 0." in words
    assert "Errors beyond 3 standard deviations lose weight" in words


@pytest.mark.parametrize(
    ("memory", "words"),
    [
        (1000, "has a memory of 1000 samples (forgetting factor 0.999)"),
        (1e7, "has a memory of 8.38861e+06 samples (forgetting factor 0.999999881)"),
        (3.6e7, "never forgets, as the factor for a memory of 3.6e+07 samples rounds to 1"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*rounds to 1")
def test_it_gives_the_memory_that_float32_has(tmp_path, memory, words):
    header = export_c(RLS(1, memory=memory, dtype="float32"), tmp_path)
    assert words in header.read_text()


def indices(header):
    return re.findall(r"estimator_theta_(\w+) = \d", header.read_text())


def test_names_come_from_frames_unless_given(tmp_path):
    est = RLS(2)
    assert indices(export_c(est, tmp_path)) == []
    est.run(pd.DataFrame({"Current (A)": [1.0, 2.0], 7: [1.0, 1.0]}), [3.0, 4.0])
    assert indices(export_c(est, tmp_path)) == ["Current_A", "7"]
    assert indices(export_c(est, tmp_path, names=["r", "v"])) == ["r", "v"]
    assert indices(export_c(ARX(1, 1), tmp_path)) == ["y_t_1", "u_t_1"]


@pytest.mark.parametrize("single_file", [False, True])
def test_any_names_are_safe_in_c(tmp_path, single_file):
    names = ["a */ x; /* ", "a??/\nx", "a\\", "Tempé ±°", "電流", "", "$name", "a x", "+", "a_x_7"]
    header = export_c(RLS(len(names)), tmp_path, names=names, single_file=single_file)
    assert header.read_bytes().isascii()
    assert len(set(indices(header))) == len(names)
    run(tmp_path, "gcc -std=c99 -fsyntax-only", WARNINGS, header)


@pytest.mark.parametrize("est", [SelfTuningRLS(2), RLS(2, scheme=[[0.9, 0.8], [0.8, 0.9]])])
def test_rates_that_are_not_memories_cannot_be_retunable(tmp_path, est):
    with pytest.raises(ValueError, match="retunable=True"):
        export_c(est, tmp_path, retunable=True)
