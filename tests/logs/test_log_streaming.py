"""Logs are read in bounded blocks, and a pipe is answered without reading ahead."""

import io
import tracemalloc
from itertools import chain, repeat
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from whole_log import read_all

from pyrls_c._logs import LogError, LogFormat, open_log
from pyrls_c._logs.lines import MAX_LINE_LENGTH


class Pipe(io.RawIOBase):
    """Delivers one piece for each read, and counts the reads."""

    def __init__(self, pieces):
        self.pieces = iter(pieces)
        self.reads = 0

    def read(self, size=-1):
        self.reads += 1
        return next(self.pieces, b"")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("preamble", "row"),
    [
        ([], "{}"),
        ([], "{} 2.5"),
        ([], "{};2,5"),
        (["Run 3", "t,y", "s,V"], "{},2.5"),
        (["t y state"], "{} 2.5 ok"),
    ],
)
def test_each_line_is_answered_before_the_next_is_read(preamble, row, end):
    lines = preamble + [row.format(i) for i in range(3)]
    pipe = Pipe((line + end).encode() for line in lines)
    with open_log(pipe) as log:
        answers = [(pipe.reads, *block.lines, *block.values[0]) for block in log.blocks([1])]
        assert log.size is None
    assert answers == [(len(preamble) + i + 1, len(preamble) + i + 1, i) for i in range(3)]


@pytest.mark.parametrize(
    ("lines", "answered_at"),
    [
        (["y:0.5,x:1", "y:1.5,x:2"], [1, 2]),
        (["10:00:00.1 -> x,y", "10:00:00.2 -> 1,0.5", "10:00:00.3 -> 2,1.5"], [2, 3]),
        (["115200", "x,y", "1,0.5", "2,1.5"], [3, 4]),
    ],
)
def test_a_serial_capture_is_answered_at_once(lines, answered_at):
    pipe = Pipe(f"{line}\n".encode() for line in lines)
    with open_log(pipe, names=["x", "y"]) as log:
        answers = [(pipe.reads, *block.values[0]) for block in log.blocks(["x", "y"])]
    assert answers == list(zip(answered_at, [1, 2], [0.5, 1.5], strict=True))


def test_a_cut_first_line_is_outvoted_on_a_pipe():
    pipe = Pipe([b"5,3.7\n", *[b"0,0.5,3.7\n"] * 8])
    with open_log(pipe, LogFormat(skip_bad_rows=True)) as log:
        assert_array_equal(read_all(log, [3]).lines, range(2, 10))


def test_an_endless_line_is_refused_at_the_limit():
    pipe = Pipe(repeat(b"1" * 10_000))
    with pytest.raises(LogError, match="line 1 is longer"), open_log(pipe):
        pass
    assert pipe.reads == MAX_LINE_LENGTH // 10_000 + 1


def test_good_rows_come_before_the_fault():
    with open_log(io.BytesIO(b"t,y\n0,1\n\n1,2\n2,x\n")) as log:
        blocks = log.blocks(["y"])
        assert_array_equal(next(blocks).lines, [2, 4])
        with pytest.raises(LogError, match="line 5"):
            next(blocks)


def test_a_file_of_many_blocks_is_read_whole(tmp_path):
    expected = np.random.default_rng(0).normal(size=(10_000, 2))
    path = tmp_path / "long.csv"
    np.savetxt(path, expected, delimiter=",", header="u,y", newline="\r\n")
    with open_log(path) as log:
        values, lines = read_all(log, ["y", "u"])
        assert log.bytes_read == log.size == path.stat().st_size
        with pytest.raises(RuntimeError, match="once"):
            read_all(log, ["y"])
    assert_array_equal(values, expected[:, ::-1])
    assert_array_equal(lines, np.arange(2, 10_002))


def test_memory_does_not_grow_with_the_log():
    def peak_bytes(pieces):
        tracemalloc.start()
        try:
            with open_log(Pipe(chain([b"t,y\n"], repeat(b"1,2.5\n" * 1000, pieces)))) as log:
                assert sum(len(block.lines) for block in log.blocks([2])) == 1000 * pieces
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(50) < 1.5 * peak_bytes(5)


def test_a_dash_is_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", SimpleNamespace(buffer=io.BytesIO(b"t,y\n0,x\n")))
    with open_log("-") as log, pytest.raises(LogError, match=r"^standard input: line 2"):
        read_all(log, ["y"])
