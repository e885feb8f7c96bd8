"""Recursive least squares in which each parameter forgets at its own rate."""

from . import reference
from ._binding import VERSION as __version__
from ._estimators.arx import ARX
from ._estimators.bank import Bank
from ._estimators.diagnosis import EstimateWarning
from ._estimators.health import Health
from ._estimators.jumps import Jump
from ._estimators.memory import forgetting_factor
from ._estimators.noise_models import ARMAX, BJ, OE
from ._estimators.rls import RLS
from ._estimators.rows import SampleError
from ._estimators.self_tuning import SelfTuningRLS
from ._estimators.track import Track
from ._estimators.tracks import Tracks
from ._export import export_c, get_include
from ._former_names import keep_former_names as _keep_former_names
from ._identifying import Identification, identify
from ._tuning import Candidate, Tuning, tune
from ._tuning.measures import atf, cod

__all__ = [
    "ARMAX",
    "ARX",
    "BJ",
    "OE",
    "RLS",
    "Bank",
    "Candidate",
    "EstimateWarning",
    "Health",
    "Identification",
    "Jump",
    "SampleError",
    "SelfTuningRLS",
    "Track",
    "Tracks",
    "Tuning",
    "__version__",
    "atf",
    "cod",
    "export_c",
    "forgetting_factor",
    "get_include",
    "identify",
    "reference",
    "tune",
]

# Pickles and help() then name this module, and files are free to move.
for _name in __all__:
    if callable(globals()[_name]):
        globals()[_name].__module__ = __name__
_keep_former_names(globals())
