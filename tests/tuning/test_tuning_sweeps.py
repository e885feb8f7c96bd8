"""drift_sweeps in tune() and in the commands, on a simulated walk of 16 parameters."""

from pathlib import Path

import numpy as np
import pytest
from command_line import pyrls
from numpy.testing import assert_allclose
from walks import walk

from pyrls_c import tune

LOG = walk("white", 16, 30, 600, 0)
NAMES = [f"x{k}" for k in range(16)]
COLUMNS = f"walk.csv -y y -x {' '.join(NAMES)}"


def tuned(**options):
    return tune(LOG.X, LOG.y, [0] * 16, "auto", workers=1, **options)


def suggests_sweeps(best):
    return any("drift_sweeps=2" in note for note in best.notes)


def test_tune_scores_with_them_and_hands_them_on():
    few, exact = tuned(drift_sweeps=2), tuned()
    assert few.estimator().drift_sweeps == 2
    errors = few.estimator().run(LOG.X, LOG.y).error[450:]
    assert few.score == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-9)
    assert 1e-6 < abs(few.score / exact.score - 1) < 0.02
    assert suggests_sweeps(exact)
    assert not suggests_sweeps(few)


def test_a_small_model_gets_no_such_note():
    log = walk("white", 4, 10, 600, 0)
    best = tune(log.X, log.y, [0] * 4, "auto", workers=1)
    assert best.drift is not None
    assert not suggests_sweeps(best)


@pytest.fixture
def walk_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    header = ",".join(["y", *NAMES])
    np.savetxt("walk.csv", np.c_[LOG.y, LOG.X], "%.17g", ",", header=header, comments="")


@pytest.mark.usefixtures("walk_file")
def test_the_commands_take_the_flag_and_keep_it_in_settings():
    search = f"tune {COLUMNS} --scheme auto --groups {'a ' * 16} --workers 1 -o s.json"
    assert "--drift-sweeps 2" in " ".join(pyrls(search).out.split())
    assert pyrls(f"{search} --drift-sweeps 2").status == 0
    assert '"drift_sweeps": 2' in Path("s.json").read_text()
    tracked = pyrls("track walk.csv --settings s.json --save end.json")
    expected = tuned(drift_sweeps=2).estimator().run(LOG.X, LOG.y).theta[:, 0]
    assert_allclose(tracked.table[:, tracked.titles.index("x0")], expected, rtol=1e-5)
    assert '"drift_sweeps": 2' in Path("end.json").read_text()


@pytest.mark.usefixtures("walk_file")
@pytest.mark.parametrize("count", ["0", "-1", "1.5"])
def test_a_command_refuses_a_bad_count(count):
    result = pyrls(f"track {COLUMNS} --drift 1e-3 --drift-sweeps {count}")
    assert result.status != 0
    assert "drift-sweeps" in result.err.replace("_", "-")
