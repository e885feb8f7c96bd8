"""Choosing the rates from a log."""

from .result import Candidate, Tuning
from .tune import GOALS, tune

__all__ = ["GOALS", "Candidate", "Tuning", "tune"]
