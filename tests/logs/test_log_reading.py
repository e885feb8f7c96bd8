"""Logs in many forms give the clean file's numbers, or a message that says what to do."""

import gzip
import io

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal
from whole_log import read_all

from pyrls_c._logs import LogError, LogFormat, open_log
from pyrls_c._logs.lines import MAX_LINE_LENGTH

BODY = "0,1.5,-2\n1,2.25,300\n2,0.003,4.5\n"
CLEAN = "t,u,y\n" + BODY
VALUES = [[0, 1.5, -2], [1, 2.25, 300], [2, 0.003, 4.5]]


class Trickle(io.BytesIO):
    """A pipe on which one byte arrives at a time."""

    def seekable(self):
        return False

    def read1(self, size=-1):
        return super().read1(1)


def read(content, columns, stream=io.BytesIO, **flags):
    """Without telling the reader which names to seek, as when columns are chosen by number."""
    data = content.encode() if isinstance(content, str) else content
    with open_log(stream(data), LogFormat(**flags)) as log:
        return read_all(log, columns).values


def with_decimal_commas(delimiter):
    return CLEAN.replace(",", delimiter).replace(".", ",")


FORMS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "comma and space": CLEAN.replace(",", ", "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "decimal commas, semicolons": with_decimal_commas(";"),
    "decimal commas, tabs": with_decimal_commas("\t"),
    "decimal commas, spaces": with_decimal_commas(" "),
    "decimal commas, quoted": 't,u,y\n0,"1,5",-2\n1,"2,25",300\n2,"0,003","4,5"\n',
    "gzip": gzip.compress(CLEAN.encode()),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "DOS end mark": CLEAN + "\x1a",
    "titles": "Log of the bench\nRun 3\n\n" + CLEAN,
    "padded title": "Bench log,,\n,,\n" + CLEAN,
    "settings": "Rate,100\nDevice,left rig\n" + CLEAN,
    "Excel's hint": "sep=:\n" + CLEAN.replace(",", ":"),
    "units": "t,u,y\ns,V,m/s^2\n" + BODY,
    "bracketed units": "t,u,y\n[s],[-],(furlongs)\n" + BODY,
    "dimensionless unit": "t,u,y\ns,1,°C\n" + BODY,
    "dashes for units": "t,u,y\n,-,-\n" + BODY,
    "comments": "# rig 2, 5 V\n" + CLEAN + "# stopped\n",
    "savetxt header": ("# t,u,y\n" + BODY).replace(",", " "),
    "blank rows": "\n" + CLEAN.replace("\n", "\n \n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators on data": "t,u,y\n" + BODY.replace("\n", ",\n"),
    "trailing separators on names": "t,u,y,\n" + BODY,
    "letter case": " T , U , Y \n" + BODY,
    "other notations": "t,u,y\n+0,15D-1,\u22122\n1,2.25,3E2\n2,.003,4.5\n",
    "text columns": 'at,t,u,y,note\n5 Jan 10:00,0,1.5,-2,"a, b"\nx,1,2.25,300,5" pipe\n'
    ',2,0.003,4.5,"two\nlines"\n',
    "label first": "side,t,u,y\n" + "".join(f"left,{row}\n" for row in BODY.split()),
    **{
        encoding: ("Température\n" + CLEAN).encode(encoding)
        for encoding in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    },
}


@pytest.mark.parametrize("stream", [io.BytesIO, Trickle])
@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_clean_result(form, stream):
    assert_array_equal(read(FORMS[form], ["t", "u", "y"], stream), VALUES)


@pytest.mark.parametrize("title", ["", "Bench log\n", "12 March 2024\n"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_logs_without_names_keep_their_first_row(title, delimiter):
    assert_array_equal(read(title + BODY.replace(",", delimiter), [1, 2, 3]), VALUES)


@pytest.mark.parametrize(
    ("content", "column", "expected"),
    [
        ("y\n1.5\n2\n", "y", [1.5, 2]),
        (",y\n0,1.5\n1,2\n", "y", [1.5, 2]),
        ("400\nt,y\n0,1\n1,2\n", "y", [1, 2]),
        ("#,y\n0,1.5\n1,2\n", "y", [1.5, 2]),
        ("side,y\nA,1\nB,2\n", "y", [1, 2]),
        ("side,y\nsensor 1,5\nsensor 2,6\n", "y", [5, 6]),
        ("t,y\nNaN,NaN\n1,2\n", "y", [nan, 2]),
        ("t,y\n#N/A,1\n1,2\n", "y", [1, 2]),
        ("at,y,note\n10:00,,ok\n10:01,2,ok\n", "y", [nan, 2]),
        ("t,y,note\n0,1,\n1,2,ok\n", "y", [1, 2]),
        ("t,y\n0,\n1,n/a\n2,NULL\n3,-\n4,5\n", "y", [nan, nan, nan, nan, 5]),
        ("t [s] y [V]\n0 1\n1 2\n", "y [V]", [1, 2]),
        ('t,"y\n[V]"\n0,1\n', "y [V]", [1]),
        ("t;y\n0;1,234\n1;2,5\n", "y", [1.234, 2.5]),
        ("t;y\n0,5;1,234\n", "y", [1.234]),
        ("t;y\n0;1.234,5\n1;2 345,5\n", "y", [1234.5, 2345.5]),
        ("t,°C\n0,1\n".encode("cp1252"), "°c", [1]),
    ],
)
def test_column_values(content, column, expected):
    assert_array_equal(read(content, [column])[:, 0], expected)


@pytest.mark.parametrize(
    ("content", "column", "message", "flags", "expected"),
    [
        ("t;y\n0;1,234\n", "y", "--decimal comma", {"decimal": "comma"}, [1.234]),
        ("t;y\n0;1,234\n", "y", "--decimal point", {"decimal": "point"}, [1234]),
        ("t;y\n0;1.234\n", "y", "--decimal comma", {"decimal": ","}, [1234]),
        ('t,y\n0,0.5\n1,"1,234"\n', "y", "--decimal point", {"decimal": "."}, [0.5, 1234]),
        ("y\n1,5\n2,5\n", 1, "--decimal comma", {"decimal": ","}, [1.5, 2.5]),
        ("Log\n1,5\n2,5\n", 1, "--delimiter comma", {"delimiter": "comma"}, [1, 2]),
        ("t,10,20\n0,1,2\n", 2, "--header", {"header": True}, [1]),
        ("x,10,20\n0,1,2\n", 2, "--no-header", {"header": False}, [10, 1]),
        ("0,1\n0.5,1.5\n", 2, "--header", {"header": True}, [1.5]),
        ("Rig,left\nt,y\n0,1\n", "y", "--skip-rows 1", {"skip_rows": 1}, [1]),
        ("t,y\nfoo,baz\n0,1\n", "y", "0 --header", {"skip_rows": 0, "header": True}, [1]),
        ("t,y\n0,1,5\n", 2, "--skip-rows 1", {"skip_rows": 1}, [1]),
        ("t:y\n0:1\n", "y", "--delimiter", {"delimiter": ":"}, [1]),
        ("t,ток\n0,1\n".encode("cp1251"), "ток", "--encoding", {"encoding": "cp1251"}, [1]),
    ],
)
def test_the_flag_in_the_message_settles_an_ambiguity(content, column, message, flags, expected):
    with pytest.raises(LogError, match=message):
        read(content, [column])
    assert_array_equal(read(content, [column], **flags)[:, 0], expected)


FIXED_FORMAT = "t,y\n" + "1,2.500\n" * 30
FAULTS = {
    "text": ("t,y\n\n0,1\n1,oops\n", r"line 4, column 2 \('y'\): 'oops' is not a number"),
    "text in the first row": ("t,y\n0,oops\n1,2\n", "line 2, column 2"),
    "damaged first row": ("t,y\n0.1x,2..5\n1,2\n", "line 2, column 1"),
    "first row of words": ("t,y\nERR,ERR\n1,2\n", "line 2 .*damaged"),
    "earliest of two": ("t,y\n0,1\n1,x\nx,2\n", "line 3, column 2"),
    "infinity": ("t,y\n0,-inf\n", "line 2, column 2.*not finite"),
    "overflow": ("t,y\n0,1e999\n", "not finite"),
    "underscore": ("t,y\n0,1_0\n", "not a number"),
    "spreadsheet error": ("t,y\n0,1\n#DIV/0!,1\n", "line 3, column 1"),
    "mixed marks": ("t;y\n0;1,5\n1;2.5\n", "line 3, column 2.*decimal comma"),
    "short row": ("t,y\n0,1\n1\n2,3\n", "line 3 has only 1"),
    "short first row": ("t,y\n0\n", "line 2 has only 1"),
    "short first row, spaces": ("t u y\n0 x\n1 2 3\n", "line 2 .*neither"),
    "message for a first row": ("t,y\nERR\n1,2.5\n", "line 2 .*neither"),
    "long row": ("t,y\n0,1\n1,2,5\n", "line 3 has 3 cells"),
    "summary": ("t,y\n0,1\nTotal,1\n", "line 3 .*summary"),
    "cut number": (FIXED_FORMAT + "1,2.5", "line 32, column 2.*cut short"),
    "open quote": ('t,y,n\n0,1,a\n1,2,"b\n2,3,c\n', "line 3 opens a quotation"),
    "ditto marks": ('t,y,n\n0,1,a\n1,2,"\n2,3,"\n', "line 3 opens a quotation"),
    "zero bytes": ("t,y\n0,1\n\0\0\0", "line 3 holds a zero byte"),
    "long line": ("t,y\n0,1\n" + "1" * (MAX_LINE_LENGTH + 1) + "\n", "line 3 is longer"),
    "empty": ("", "empty"),
    "blank": ("\n\n", "no rows"),
    "names only": ("t,y\n", "no row of numbers"),
    "workbook": (b"PK\x03\x04\x14\0", "Excel|openpyxl"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-6], "gzip data are cut short"),
    "damaged gzip": (gzip.compress(CLEAN.encode())[:-8] + bytes(8), "gzip data are damaged"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_are_named(fault):
    content, message = FAULTS[fault]
    with pytest.raises(LogError, match=message):
        read(content, [1, 2])


def test_a_last_line_that_may_be_cut_gives_a_warning():
    with open_log(io.BytesIO(CLEAN.rstrip().encode())) as log:
        read_all(log, ["y"])
    assert "line 4, column 3" in log.warnings[0]


def test_unreadable_paths_are_named(tmp_path):
    with pytest.raises(LogError, match=r"absent\.csv: No such"), open_log(tmp_path / "absent.csv"):
        pass
    with pytest.raises(LogError, match="folder"), open_log(tmp_path):
        pass


@pytest.mark.parametrize(
    "flags",
    [{"delimiter": "ab"}, {"decimal": ";"}, {"encoding": "hex"}, {"skip_rows": -1}],
)
def test_bad_flags_are_named(flags):
    with pytest.raises(LogError, match="--" + next(iter(flags)).replace("_", "-")):
        LogFormat(**flags)


@pytest.mark.parametrize(
    ("saved", "columns", "clean", "clean_columns"),
    [
        ("dryer.dat", [1, 2], "daisy_hair_dryer.csv", (1, 2)),
        (
            "bmw_trip_first_400_rows.csv",
            ["time [s]", "Motor Torque [Nm]", "Regenerative Braking Signal"],
            "vehicle_bmw_i3_tripA12.csv",
            (0, 3, 6),
        ),
    ],
)
def test_logs_as_their_authors_saved_them(measured_data, saved, columns, clean, clean_columns):
    with open_log(measured_data / "as-saved" / saved) as log:
        values = read_all(log, columns).values
    expected = np.loadtxt(measured_data / clean, delimiter=",", skiprows=1, usecols=clean_columns)
    assert len(values) >= 400
    assert_array_equal(values, expected[: len(values)])
