"""What is wrong with an estimate, and what to do about it.

Each check looks for harm that has been done, not for a risk, so that sound runs stay quiet.
"""

from .looking import EstimateWarning, Warnings, findings
from .stretch import KeptRows, samples_seen

__all__ = ["EstimateWarning", "KeptRows", "Warnings", "findings", "samples_seen"]
