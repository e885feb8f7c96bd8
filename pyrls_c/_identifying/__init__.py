"""Choosing a model with lags for a log: its kind, its orders and its delay."""

from .identify import identify
from .result import Identification

__all__ = ["Identification", "identify"]
