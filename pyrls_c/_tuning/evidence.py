"""When one score is better than another by more than chance."""

from __future__ import annotations

import math

import numpy as np

from .._support.arrays import Floats

# A gain is clear when it is this large, and holds across the blocks of the tuning rows by this many
# standard errors.
_CLEAR_GAIN = 0.02
_CLEAR_EVIDENCE = 2.0


def clearly_beats(score: float, blocks: Floats, other_score: float, other_blocks: Floats) -> bool:
    """Whether the first score is clearly the lower. The blocks hold each score, block by block."""
    large = score < (1 - _CLEAR_GAIN) * other_score
    return large and _evidence(blocks, other_blocks) > _CLEAR_EVIDENCE


def _evidence(errors: Floats, others: Floats) -> float:
    """By how many standard errors the first errors are the smaller, block by block.

    It compares ratios, so that one block with large errors cannot speak for the rest.
    """
    if np.isinf(others).any() or np.isinf(errors).any():
        return math.inf if np.isinf(others).any() else -math.inf
    counted = (errors > 0) & (others > 0)
    gains = np.log(others[counted] / errors[counted])
    if len(gains) < 2 or not gains.any():
        return 0.0
    return float(gains.mean() * math.sqrt(len(gains)) / max(gains.std(ddof=1), 1e-300))
