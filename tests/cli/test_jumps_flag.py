"""--jumps."""

import json
from pathlib import Path

import numpy as np
import pytest
from command_line import pyrls, write_log
from jumping import plane

from pyrls_c._cli.jumps import JumpLog
from pyrls_c._estimators.rls import RLS

pytestmark = pytest.mark.usefixtures("log_folder")
MODEL = "-y y -x a b --intercept --memory inf"
X, Y = plane(0, (0, 20, 0), at=600, rows=900)
TIME = 100 + np.arange(900) / 2


def write(name="jump.csv", rows=slice(None)):
    write_log(name, "t,a,b,y", (TIME[rows], X[rows, 0], X[rows, 1], Y[rows]))


@pytest.mark.parametrize(
    "flags", ["jump.csv --jumps", "--jumps jump.csv", "--jumps 0,1,0 jump.csv"]
)
def test_the_table_and_the_summary_show_the_row_and_the_parameter(flags):
    write()
    result = pyrls(f"track {MODEL} --time t --plot jump.png {flags}")
    assert result.titles[-3:] == ["a jump", "b jump", "intercept jump"]
    ((row, column),) = np.argwhere(result.table[:, -3:])
    assert (600 < row < 620, column) == (True, 1)
    assert result.table[row, -2] == pytest.approx(20, abs=0.2)
    assert "1 jump, by rows of the output from 1:\n  row 601, t 400: b by +" in result.err
    assert Path("jump.png").stat().st_size


def test_rows_that_where_leaves_out_are_not_counted():
    write()
    result = pyrls(f"track jump.csv {MODEL} --jumps --where 't >= 150'")
    assert "  row 501: b by" in result.err


def test_a_jump_is_placed_across_blocks():
    est, log = RLS(3, memory=np.inf, jumps=True), JumpLog(["a", "b", "one"])
    kept = np.arange(900) % 10 != 3
    for at in range(900):
        track = est.run(X[at : at + 1], Y[at : at + 1], 1.0 * kept[at], dt=1.0 * kept[at])
        rows = np.flatnonzero(kept[at : at + 1])
        log.add(track, rows, TIME[at + rows])
    assert "row 541, t 400: b by" in log.report("t")


def test_a_saved_run_goes_on_watching_and_can_be_told_not_to():
    write("first.csv", slice(602))
    write("second.csv", slice(602, None))
    first = pyrls(f"track first.csv {MODEL} --jumps --save state.json")
    assert "No jump was found" in first.err
    assert '"jumps": true' in json.dumps(json.loads(Path("state.json").read_text()))
    assert "  row 1: b by" in pyrls("track second.csv --settings state.json").err
    assert "b jump" not in pyrls("track second.csv --settings state.json --jumps 0").titles


def test_without_the_flag_the_run_ends_with_advice():
    write()
    result = pyrls(f"track jump.csv {MODEL}")
    assert result.status == 0
    assert "'b' jumped near row 600" in result.err
    assert "Pass --jumps" in result.err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--jumps 1 0", "3 of those"),
        ("--jumps --prefilter 3", "prefilter"),
        ("--jumps --smooth", "--jumps"),
        ("--jumps --self-tuning", "jumps"),
    ],
)
def test_refusals_name_the_cause(flags, words):
    write()
    result = pyrls(f"track jump.csv -y y -x a b --intercept {flags}")
    assert result.status != 0
    assert words in result.err
