"""Logs and outputs in gzip, Parquet and Excel, and logs with dates."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command_line import CURRENT, MODEL, TIME, VOLTAGE, X, files, pyrls, write_log
from numpy.testing import assert_allclose, assert_array_equal

from pyrls_c import RLS

pytestmark = pytest.mark.usefixtures("log_folder")
TIMED = f"{MODEL} --forgetting 0.9 --time time --period 0.25"
STAMPS = pd.Timestamp("2031-05-06 23:59") + pd.to_timedelta(TIME, "s")


def read_text(name, delimiter=","):
    return pd.read_csv(name, sep=delimiter, dtype=object).astype(float)  # to the last bit


def frame(time):
    return pd.DataFrame({"note": "a,\nb", "time": time, "current": CURRENT, "voltage": VOLTAGE})


@pytest.mark.parametrize("time", [TIME, STAMPS, STAMPS - STAMPS[0]], ids=["s", "dates", "elapsed"])
@pytest.mark.parametrize("name", ["in.csv.gz", "in.parquet", "in.xlsx"])
def test_each_format_gives_the_plain_result(name, time):
    if name.endswith("xlsx") and time.dtype.kind == "m":
        time = time.astype(str)
    write = {"gz": "to_csv", "parquet": "to_parquet", "xlsx": "to_excel"}[name.split(".")[-1]]
    getattr(frame(time), write)(name)
    assert pyrls(f"track {name} {TIMED}").out == pyrls(f"track log.csv {TIMED}").out


def test_parquet_keeps_float32_values_and_nulls_beside_nested_columns():
    table = frame(TIME).astype({"current": "float32"}).assign(extra=[[1, 2]] * len(TIME))
    table.loc[5, "voltage"] = None
    table.to_parquet("in.parquet")
    track = RLS(2).run(np.c_[table.current, X[:, 1]], table.voltage.to_numpy())
    assert_array_equal(pyrls(f"track in.parquet {MODEL}").table[:, :2], track.theta)


def test_the_sheet_with_the_chosen_names_is_read():
    with pd.ExcelWriter("in.xlsx") as book:
        pd.DataFrame({"rig": [4]}).to_excel(book, sheet_name="Info")
        frame(TIME).to_excel(book, sheet_name="Run 1", startrow=2)
        frame(TIME)[:50].to_excel(book, sheet_name="Run 2")
    first = pyrls(f"track in.xlsx {MODEL}")
    assert len(first.table) == 400
    assert "only sheet 'Run 1' was read" in first.err
    assert len(pyrls(f"track in.xlsx {MODEL} --sheet 'Run 2'").table) == 50
    assert "the sheets are 'Info'" in pyrls(f"track in.xlsx {MODEL} --sheet Run").err


@pytest.mark.parametrize(
    ("name", "read", "tolerance"),
    [
        ("out.csv.gz", read_text, 0),
        ("out.tsv", lambda name: read_text(name, "\t"), 0),
        ("out.parquet", pd.read_parquet, 0),
        ("OUT.XLSX", pd.read_excel, 1e-15),  # 16 digits
    ],
)
def test_the_output_has_the_format_that_its_name_promises(name, read, tolerance):
    flags = "-y voltage -x current --arx 1 1"
    plain = pyrls(f"track log.csv {flags}")
    assert pyrls(f"track log.csv {flags} -o {name}").status == 0
    assert list(read(name)) == plain.titles
    assert_allclose(read(name), plain.table, tolerance)


def test_settings_may_be_packed():
    pyrls(f"track log.csv {MODEL} --save cell.json.gz")
    assert gzip.decompress(Path("cell.json.gz").read_bytes()).startswith(b"{")
    assert pyrls("track log.csv --settings cell.json.gz").status == 0


@pytest.mark.parametrize(
    ("command", "plain", "name"),
    [
        *[(f"track log.csv {MODEL} -o", "a.csv", name) for name in ("a.json", "a.mat", "a.csv.xz")],
        (f"track log.csv {MODEL} -o", "a.csv.gz", "a.xlsx.gz"),
        (f"track log.csv {MODEL} -o", "a.csv.gz", "a.parquet.gz"),
        (f"track log.csv {MODEL} --save", "a.json", "a.parquet"),
        (f"tune log.csv {MODEL} --grid paper -o", "a.json", "a.toml"),
        ("demo --log", "a.csv", "a.npz"),
    ],
)
def test_a_name_that_promises_another_format_gets_the_usual_one_and_a_warning(command, plain, name):
    assert "despite its name" not in pyrls(f"{command} {plain}").err
    result = pyrls(f"{command} {name}")
    assert result.status == 0
    assert Path(name).read_bytes() == Path(plain).read_bytes()
    assert f"warning: {name} is written as {'JSON' if 'json' in plain else 'CSV'}" in result.err


@pytest.mark.parametrize("name", ["out.csv.gz", "out.parquet", "out.xlsx"])
def test_a_late_fault_leaves_no_file(name):
    Path("log.csv").write_text(Path("log.csv").read_text() + "200,oops,3.7\n")
    before = files()
    assert (pyrls(f"track log.csv {MODEL} -o {name}").status, files()) == (1, before)


@pytest.mark.parametrize("head", [b"PAR1\x15", b"PK\x03\x04"])
def test_a_damaged_file_or_a_missing_library_is_named(head, monkeypatch):
    Path("bad").write_bytes(head + bytes(99))
    assert "bad: it cannot be read as" in pyrls(f"track bad {MODEL}").err
    for package in ("pyarrow", "openpyxl"):
        monkeypatch.setitem(sys.modules, package, None)
    assert "pip install" in pyrls(f"track bad {MODEL}").err


def test_time_that_runs_backwards_is_named():
    frame(STAMPS)[::-1].drop(columns="note").to_csv("newest.csv")
    write_log("reset.csv", columns=(TIME % 100, CURRENT, VOLTAGE))
    for log, flags, status, message in [
        ("newest.csv", "", 1, "line 3: time runs backwards; if the newest row is first"),
        ("reset.csv", "--period 1", 1, "line 202: time runs backwards"),
        ("reset.csv", "", 0, "warning: reset.csv: line 202: time runs backwards"),
    ]:
        result = pyrls(f"track {log} {MODEL} --time time {flags}")
        assert result.status == status
        assert result.err.count(message) == 1
