"""The best constant parameters for a whole log, and the state from which a core goes on.

This package needs SciPy, so it is imported only when it is used.
"""

from .outliers import SPIKY, is_spiky
from .problem import Signals
from .state import fitted_core

__all__ = ["SPIKY", "Signals", "fitted_core", "is_spiky"]
