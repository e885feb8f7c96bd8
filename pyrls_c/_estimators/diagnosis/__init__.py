"""What is wrong with an estimate, and what to do about it.

Each check looks for harm that has been done, not for a risk, so that sound runs stay quiet.
"""

from .kept import KeptRows, samples_seen
from .looking import EstimateWarning, Warnings, findings

__all__ = ["EstimateWarning", "KeptRows", "Warnings", "findings", "samples_seen"]
