"""The best constant parameters for a whole log, and the state from which a core goes on.

This package needs SciPy, so it is imported only when it is used.
"""

from .optimum import best_fit
from .problem import Fit, Limits, Signals
from .state import fitted_core

__all__ = ["Fit", "Limits", "Signals", "best_fit", "fitted_core"]
