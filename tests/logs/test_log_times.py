"""Dates, clock times and elapsed times become seconds since the first."""

import io

import pytest
from numpy import nan
from numpy.testing import assert_array_equal
from whole_log import read_all

from pyrls_c._logs import LogError, LogFormat, open_log


def read(*stamps, header="at", **flags):
    text = f"{header};y\n" + "".join(f"{stamp};1\n" for stamp in stamps)
    with open_log(io.BytesIO(text.encode()), LogFormat(**flags), ["y"]) as log:
        return read_all(log, ["y"], header.split(";")).values[:, 1], log.warnings


@pytest.mark.parametrize(
    ("first", "second", "seconds"),
    [
        ("2031-05-06T10:00:00.000001Z", "2031-05-06T10:00:00.000003Z", 2e-6),
        ("2031-03-30T01:59:59+01:00", "2031-03-30T03:00:00+02:00", 1),
        ("2031-03-30 01:00:00 -0330", "2031-03-30 04:30:01 UTC", 1),
        ("2031-12-31 23:59:59,5", "2032-01-01 00:00", 0.5),
        ("2032-02-28", "2032-03-01", 2 * 86400),
        ("2031-01", "2031-02", 31 * 86400),
        ("2031/5/6 9:00", "2031/5/6 10:00", 3600),
        ("20310506T100000", "20310506T100100", 60),
        ("2031-05-06_10-00-00", "2031-05-06_10-01-00", 60),
        ("06-May-2031 10:00:00.100", "07-May-2031 10:00:00.300", 86400.2),
        ("Tue May 06 10:00:00 GMT+01:00 2031", "Tue May 06 10:00:05 GMT+01:00 2031", 5),
        ("Tue May 06 10:00:00 CEST 2031", "Tue May 06 10:00:05 CEST 2031", 5),
        ("May 6, 2031 11:59:59 AM", "May 6, 2031 12:00:00 PM", 1),
        ("12/05/2031 10:00", "13/05/2031 10:00", 86400),
        ("5/12/2031 12:00:00 AM", "5/13/2031 1:00:00 AM", 90000),
        ("23:59:59.5", "00:00:00.5", 1),
        ("99:59:59", "120:00:00", 72001),
        ("0d 23:00:0", "1d 02:00:1", 10801),
        ("0 days 23:00:00", "1 day, 0:00:00.25", 3600.25),
        ("23:00:00", "1.00:00:00", 3600),
        ("0:23:00:00", "1:00:00:00", 3600),
        ("0:00:01:000", "0:00:02:500", 1.5),
        ("59:59.5", "60:00.0", 0.5),
        ("500 ms", "1m 2.5s", 62),
        ("PT0S", "P1DT1H", 90000),
        ("10:00:00", "", nan),
    ],
)
def test_times_are_read(first, second, seconds):
    values, warnings = read(first, second)
    assert_array_equal(values, [0, seconds])
    assert warnings == []


def test_plain_numbers_stay_as_they_are():
    assert_array_equal(read("100,5", "101,25")[0], [100.5, 101.25])


def test_a_date_and_a_time_may_be_two_columns():
    values, _ = read("2031-05-06;10:00:00", "2031-05-08;09:00:00", header="day;clock")
    assert_array_equal(values, [0, 47 * 3600])


@pytest.mark.parametrize(("order", "days"), [("dmy", 28), ("mdy", 1), ("ymd", 28)])
def test_day_and_month_are_never_guessed(order, days):
    for lenient in (False, True):
        with pytest.raises(LogError, match=r"line 2.*--date-order"):
            read("01/02/2031", "01/03/2031", skip_bad_rows=lenient)
    assert_array_equal(read("01/02/03", "01/03/03", date_order=order)[0], [0, days * 86400])


def test_two_fields_are_hours_and_minutes_with_a_warning():
    values, (warning,) = read("10:00", "10:01")
    assert_array_equal(values, [0, 60])
    assert "hours and minutes" in warning


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("2031-02-28", "2031-02-30"),
        ("10:00:00", "10:61:00"),
        ("10:00:00", "soon"),
        ("2031-03-30 01:59:59 CET", "2031-03-30 03:00:00 CEST"),
        ("10:00:00", "2031-05-06 10:00:01"),
        ("2031-05-06 10:00:00Z", "2031-05-06 10:00:01"),
    ],
)
def test_a_bad_time_is_located(first, second):
    with pytest.raises(LogError, match=r"line 3, column 1 \('at'\)"):
        read(first, second)
