"""Logs shaped as instruments and serial monitors save them. All the values are invented."""

import io
import json
import re

import pytest
from numpy import nan
from numpy.testing import assert_array_equal
from whole_log import read_all

from pyrls_c._logs import LogError, LogFormat, open_log

AMPS = [0.5, -1.25, 2.0, 0.75, -0.5, 1.5]
VOLTS = [3.74, 3.6, 3.86, 3.76, 3.66, 3.82]
NAMES = ["amps", "volts"]


def rows(pattern, part=slice(None)):
    samples = list(enumerate(zip(AMPS, VOLTS, strict=True)))[part]
    return "".join(pattern.format(t=t, a=a, v=v) + "\n" for t, (a, v) in samples)


def interrupted(pattern, message):
    return rows(pattern, slice(3)) + message + "\n" + rows(pattern, slice(3, None))


def read(text, columns=NAMES, time=(), **flags):
    names = map(str, [*columns, *time])
    with open_log(io.BytesIO(text.encode()), LogFormat(**flags), names) as log:
        return read_all(log, columns, time).values.T, log.warnings


CSV = "{t},{a},{v}"
TABLE = "t,amps,volts\n" + rows(CSV)
BOOT = "rst:0x1 (POWERON_RESET),boot:0x13\nload:0x3fff0030,len:1344\n115200\nReady, press a key\n"
QUIET = {
    "repeated header": "t,amps,volts\n" + interrupted(CSV, "t,amps,volts"),
    "repeated heading": "Rig 2\nt,amps,volts\ns,A,V\n"
    + interrupted(CSV, "Rig 2\nt,amps,volts\ns,A,V"),
    "header only after a restart": interrupted(CSV, "t,amps,volts"),
    "many settings": "".join(f"Gain{k},{k}\n" for k in range(300)) + TABLE,
    "channel list above": "Channels,amps,volts\nDate,today,\n" + TABLE,
    **{f"mark {mark}": f"{mark}Run 5\n{mark}amps,volts\n" + rows("{a},{v}") for mark in "~%!*;'$"},
    "mark and spaces": "; t amps volts\n" + rows("{t} {a} {v}"),
    "marked word": "#Fields: t amps volts\n" + rows("{t} {a} {v}"),
    "spaced names, tabbed rows": "t   amps   volts\n" + rows("{t}\t{a}\t{v}\t"),
    "pairs after a cell of time": rows("2031-05-06 10:00:0{t},amps:{a},volts:{v}"),
    "underlined": "t    amps  volts\n==== ===== =====\n" + rows("{t}  {a}  {v}"),
    "spare number in a name": "at,Probe 1 level,amps,volts\n"
    + rows("Tue May 06 10:00:0{t} GMT 2031,7,{a},{v}"),
    "numbers for names": "amps,volts,10,20\n" + rows("{a},{v},1,2"),
    "one name for date and time": "when amps volts\n" + rows("2031-05-06 10:00:0{t} {a} {v}"),
    "units in cells": "amps,volts,t\n" + rows("{a} A,{v}V,{t}"),
    "Arduino": "10:00:00.000 -> amps,volts\n" + rows("10:00:0{t}.123 -> {a},{v}"),
    "Arduino, tabs": "10:00:00.000 -> amps\tvolts\n" + rows("10:00:0{t}.123 -> {a}\t{v}"),
    "Arduino, spaces": "amps volts\n" + rows("10:00:0{t}.123 -> {a} {v}"),
    "PlatformIO": "10:00:00.000 > amps;volts\n" + rows("10:00:0{t}.123 > {a};{v}"),
    "terminal": "amps, volts\n" + rows("[2031-05-06 10:00:0{t}.123] {a}, {v}"),
    "bare time": "10:00:00 amps,volts\n" + rows("10:00:0{t} {a},{v}"),
    "time and tab": "amps,volts\n" + rows("2031-05-06 10:00:0{t}\t{a},{v}"),
    "tuples": "amps,volts\n" + rows("({a}, {v})"),
    "pairs": rows("amps:{a},volts:{v}"),
    "pairs after a boot": BOOT + rows("amps:{a}\tvolts:{v}"),
    "pairs with units": rows("Amps: {a} A  Volts: {v} V"),
    "pairs with joined units": rows("amps={a}mA; volts={v}V; temp=21.5°C"),
    "pairs with commas": rows("amps = {a}, volts = {v}, state = not ready"),
    "pairs with odd units": rows("amps: {a} widgets | volts: {v} gal/h"),
    "pairs after a time": rows("10:00:0{t}.123 -> amps: {a} A, volts: {v} V"),
    "pairs after a count": rows("{t}00 amps:{a} volts:{v}"),
    "pairs after words": rows("[INFO] battery amps: {a} mode: run volts: {v}"),
    "pairs in any order": rows("amps:{a} volts:{v}", slice(3))
    + rows("volts:{v} amps:{a}", slice(3, None)),
    "pairs on several lines": rows("Amps:  {a} mA\nMax Volts: 9 V\nVolts: {v} V\n"),
    "pairs for a plotter": rows(">amps:{a}\n>volts:{v}"),
    "words before numbers": rows("AMPS {a} VOLTS {v} idle"),
    "ESP-IDF": rows("\x1b[0;32mI ({t}00) cell: amps={a} volts={v}\x1b[0m"),
    "Zephyr": rows("[00:00:0{t}.100,000] <inf> cell: amps {a}, volts {v}"),
    "JSON lines": rows('{{"t": {t}, "amps": {a}, "volts": {v}}}'),
    "pairs in a note": "amps,volts,note\n" + rows("{a},{v},volts=9"),
}


@pytest.mark.parametrize("form", QUIET)
def test_sound_logs_are_read_without_a_word(form):
    values, warnings = read(QUIET[form])
    assert_array_equal(values, [AMPS, VOLTS])
    assert warnings == []


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("t,amps,volts,Comment\n" + rows(CSV), "4 names for rows of 3 cells"),
        ("Year,Run\n2031,12\n" + TABLE, "line 2 ('2031,12')"),
        ("a,b,c\n" + "1,2,3\n" * 20 + TABLE, "line 2 ('1,2,3') and 19 more"),
        ("TOA5,rig,7\nt,amps,volts\nTS,RN,Volts\n,Smp,Avg\n" + rows(CSV), "line 3"),
        ("t,amps,volts\nsensor ready\n" + rows(CSV), "line 2 ('sensor ready')"),
        (BOOT + TABLE, "line 3 ('115200')"),
    ],
)
def test_whatever_may_have_been_a_row_is_mentioned(text, warning):
    values, warnings = read(text)
    assert_array_equal(values, [AMPS, VOLTS])
    assert warning in warnings[0]


WORDS = "AMPS {a} VOLTS {v} idle"
DAMAGED = {
    "message": ("t,amps,volts\n" + interrupted(CSV, "sensor retry"), NAMES, 5),
    "message as wide as a row": ("t,amps,volts\n" + interrupted(CSV, "oh,no,no"), NAMES, 5),
    "number among rows of words": (interrupted(WORDS, "42"), [2, 4], 4),
    "banner among rows of words": (interrupted(WORDS, ">>> DRIVE IS ON <<<"), [2, 4], 4),
    "message among named rows": ("id,a,v\n" + interrupted("id{t},{a},{v}", "x,y,z"), "av", 5),
    "first line cut": ("5,3.7\n" + rows(CSV), [2, 3], 1),
    "last line cut": (TABLE + "6,0.2", NAMES, 8),
    "two lines run together": ("t,amps,volts\n" + interrupted(CSV, "2,1,33,1,3"), NAMES, 5),
    "summary": (TABLE + "Mean,0.5,3.7\n", NAMES, 8),
    "zero bytes": ("t,amps,volts\n" + interrupted(CSV, "\0\0\0"), NAMES, 5),
    "stray quote": ("t,amps,volts\n" + interrupted(CSV, '"x'), NAMES, 5),
    "pair lost": (interrupted("amps:{a},volts:{v}", "amps:0.5,vo"), NAMES, 4),
    "pairs run together": (interrupted("amps:{a} volts:{v}", "amps:1 amps:2 volts:3"), NAMES, 4),
    "message among pairs": (interrupted("amps:{a},volts:{v}", "retry: 3"), NAMES, 4),
    "record cut": (interrupted("amps: {a}\nvolts: {v}", "amps: 9"), NAMES, 7),
}


@pytest.mark.parametrize("form", DAMAGED)
def test_a_damaged_line_is_refused_or_else_skipped_and_counted(form):
    text, columns, line = DAMAGED[form]
    with pytest.raises(LogError, match=rf"line {line}\b.*--skip-bad-rows"):
        read(text, columns)
    values, warnings = read(text, columns, skip_bad_rows=True)
    assert_array_equal(values, [AMPS, VOLTS])
    assert f"skipped 1 bad line:\n  line {line}" in warnings[0]


@pytest.mark.parametrize("cell", ["unavailable", "∞", "3.7.4", "ovf", "370 mV"])
@pytest.mark.parametrize(
    ("header", "pattern"), [("t,amps,volts\n", CSV), ("", "amps: {a} A, volts: {v} V")]
)
def test_a_damaged_cell_is_refused_or_else_missing(header, pattern, cell):
    text = header + rows(pattern).replace("3.86 V", cell).replace("3.86", cell)
    with pytest.raises(LogError, match=r"'volts'.*--skip-bad-rows"):
        read(text)
    values, warnings = read(text, skip_bad_rows=True)
    assert_array_equal(values, [AMPS, [*VOLTS[:2], nan, *VOLTS[3:]]])
    assert "skipped 1 bad cell:" in warnings[0]


def test_only_the_first_few_faults_are_shown():
    (warning,) = read("t,amps,volts\n" + rows(CSV + "\n{t},x,y\nretry"), skip_bad_rows=True)[1]
    first, *shown, last = warning.splitlines()
    assert first.endswith("skipped 6 bad lines and 12 bad cells:")
    assert (len(shown), last) == (5, "  and 13 more")


def test_an_ambiguous_number_is_not_skipped_as_damage():
    with pytest.raises(LogError, match="--decimal"):
        read("t;y\n0;1,234\n", ["y"], skip_bad_rows=True)


@pytest.mark.parametrize(
    ("pattern", "columns"),
    [
        ("10:00:0{t}.123 -> {a},{v}", [1, 2]),
        ("amps:{a},volts:{v}", [1, 2]),
        ("10:00:0{t}.123 -> {a} {v}", [3, 4]),
        ("amps: {a} volts: {v}", [2, 4]),
    ],
)
def test_numbers_count_cells_and_between_blanks_every_word_is_one(pattern, columns):
    assert_array_equal(read(rows(pattern), columns)[0], [AMPS, VOLTS])


def with_commas(pattern):
    """Every value has a decimal comma."""
    return re.sub(r"(?<= \d)\.", ",", rows(pattern))


@pytest.mark.parametrize(
    ("text", "column", "flags"),
    [
        (rows("[10:00:0{t}] {v}\tOK"), 1, {}),
        (rows("[10:00:0{t}] {v}\tOK"), 2, {}),
        (rows("10:00:0{t}.123 -> {v} | OK"), 1, {}),
        (rows("10:00:0{t}.123 -> {v} | OK"), 3, {}),
        ("at volts\tstate\n" + rows("[10:00:0{t}] {v}\tOK"), "volts", {}),
        (rows("[00:00:0{t}.100,000] <inf> cell: {a},{v}"), 2, {}),
        (rows("[00:00:0{t}.100,000] <inf> cell: {a},{v}"), 3, {}),
        (with_commas("[10:00:0{t}] {v}"), 1, {"decimal": "comma"}),
        (with_commas("[10:00:0{t}] {v}"), 2, {"decimal": "comma"}),
        (with_commas("[10:00:0{t}] {v} V"), 2, {"decimal": "comma"}),
        (with_commas("[10:00:0{t}] {v} OK"), 2, {}),
        (with_commas("10:00:0{t}.123 -> {v}"), 3, {}),
        (with_commas("I ({t}00) cell: {v}"), 4, {}),
        ("at volts\n" + with_commas("[10:00:0{t}] {v}"), "volts", {}),
    ],
)
def test_columns_count_with_or_without_the_prefix_whichever_finds_them(text, column, flags):
    values, warnings = read(text, [column], **flags)
    assert_array_equal(values, [VOLTS])
    assert warnings == []


def test_a_comma_after_a_prefix_is_not_guessed():
    text = "[10:00:00] 1,75\n[10:00:01] 2,50\n"
    for flags in ({}, {"skip_bad_rows": True}):
        with pytest.raises(LogError, match=r"'1,75', or '75'.*--decimal comma.*--delimiter comma"):
            read(text, [2], **flags)
    assert_array_equal(read(text, [2], decimal="comma")[0], [[1.75, 2.5]])
    assert_array_equal(read(text, [2], decimal="point")[0], [[75, 50]])
    assert_array_equal(read(text, [2], delimiter="comma")[0], [[75, 50]])
    assert_array_equal(read(text, [1, 2])[0], [[1, 2], [75, 50]])
    assert_array_equal(read("a,b\n" + text, [2])[0], [[75, 50]])
    with pytest.raises(LogError, match=r"--delimiter space.*--delimiter comma"):
        read("[10:00:00] 1,750\n[10:00:01] 2,500\n", [2], decimal="point")


def test_milliseconds_are_not_taken_for_thousands():
    text = "10:00:00,123 456\n10:00:01,123 789\n"
    assert_array_equal(read(text, [1])[0], [[456, 789]])
    with pytest.raises(LogError, match="not a number"):
        read(text, [2])


def test_a_column_that_a_comma_in_the_prefix_would_shift_is_mentioned():
    values, (warning,) = read(rows("[00:00:0{t}.100,000] <inf> cell: 7,{a},{v}"), [3])
    assert_array_equal(values, [VOLTS])
    assert "could be '0.5', or '3.74'" in warning


@pytest.mark.parametrize(
    "form", ["Arduino", "Arduino, spaces", "terminal", "pairs after a cell of time", "Zephyr"]
)
def test_a_prefix_is_the_column_called_time(form):
    assert_array_equal(read(QUIET[form], time=["time"])[0][2], range(6))


def test_wide_text_is_refused_from_its_first_megabytes():
    stream = io.BytesIO((b"word a1," * 12_000 + b"\n") * 200)
    with pytest.raises(LogError, match="no row of numbers"), open_log(stream, names=NAMES):
        pass
    assert stream.tell() < 3_000_000


def test_the_shared_samples(measured_data):
    folder = measured_data.parent / "logs"
    cases = [case for case in json.loads((folder / "index.json").read_text()) if "x" in case]
    assert len(cases) >= 20
    for case in cases:
        flags = case["flags"]
        x, y, *time = (flags[flags.index(f) + 1] for f in ("-x", "-y", "--time") if f in flags)
        form = LogFormat(skip_bad_rows="--skip-bad-rows" in flags)
        with open_log(folder / case["file"], form, [x, y, *time]) as log:
            values = read_all(log, [x, y], time).values.T
        expected = [case["x"], [nan if v is None else v for v in case["y"]]]
        assert_array_equal(values, expected + [case.get("seconds")] * len(time), case["file"])
