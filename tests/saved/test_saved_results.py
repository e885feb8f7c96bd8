"""Tracks and identifications are saved whole, without the name of any private class."""

import pickle

import numpy as np
import pytest
from absent import unpickled

from pyrls_c import RLS, Bank


def test_recorded_ones_still_derive_and_print():
    saved = unpickled("v3_results.pickle")
    np.testing.assert_allclose(saved["track"].derive("gain"), saved["gains"], rtol=1e-9)
    assert str(saved["identification"]) == saved["printed"]
    for name in ("track", "identification"):
        assert b"pyrls_c._" not in pickle.dumps(saved[name])


def test_a_banks_tracks_still_derive():
    tracks = Bank([RLS(1)]).run_each([[1.0], [2], [3]], [[2, 4.1, 5.9]], uncertainty=True)
    saved = pickle.dumps(tracks)
    assert b"pyrls_c._" not in saved
    assert pickle.loads(saved)[0].derive(np.sum)[1][-1] == pytest.approx(tracks.margins[0, -1, 0])
