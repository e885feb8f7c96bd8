"""Every keyword option of the estimators, declared once.

Signatures, docstrings, attributes, saved settings and the command line's flags come from here.
Here only shapes are checked. The core judges the values, so that Python and C refuse the same ones.
"""

import inspect
import textwrap
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._binding import CAPACITY
from . import option_values, window
from .memory import Lengths

if TYPE_CHECKING:
    from typing_extensions import Unpack as Unpack
else:
    Unpack = None  # Python 3.10 lacks it, and takes() removes the annotations that use it

_Class = TypeVar("_Class", bound=type)


@dataclass(frozen=True)
class Option:
    default: Any
    help: str
    parse: Callable[[str, Any, int], Any] = option_values.as_given
    """From the option's name, its value and the number of parameters to the value in full."""
    plain: Callable[[Any], Any] = option_values.compact
    """From the value in full to JSON."""
    for_core: Callable[[Any], dict[str, Any]] | None = None
    """The core's options, if they are not just the value in full under the same name."""
    refusal: str | None = None
    """The status by which the core refuses it."""
    changeable: bool = False
    """Whether it is an attribute that can be assigned to while running."""
    always_saved: bool = True
    """If not, `settings` has it only where it differs from the default."""


def _python_only(_: Any) -> dict[str, Any]:
    return {}


class CommonOptions(TypedDict, total=False):
    """Those that a self-tuning estimator takes too."""

    theta: Annotated[
        ArrayLike | None,
        Option(
            None,
            "The first estimate. The default is zeros, or the bounds nearest to zero.",
            plain=option_values.listed,
            for_core=_python_only,
            refusal="MFRLS_BAD_THETA",
        ),
    ]
    initial_covariance: Annotated[
        ArrayLike | Literal["diffuse"],
        Option(
            1e4,
            "How unsure the first estimate is: its covariance for unit noise variance, as one "
            "number, one for each parameter, or a matrix. 'diffuse' knows nothing, whatever the "
            "units of the regressors.",
            option_values.prior,
            for_core=option_values.prior_for_core,
            refusal="MFRLS_BAD_COVARIANCE",
        ),
    ]
    dtype: Annotated[
        DTypeLike,
        Option(
            "float64",
            "'float64', or 'float32' for the very arithmetic of the firmware.",
            option_values.precision,
            plain=lambda dtype: dtype.name,
            for_core=_python_only,
        ),
    ]
    max_covariance: Annotated[
        Any,
        Option(
            None,
            "A cap on each diagonal entry of the covariance: one number, or one each.",
            option_values.each_or(np.inf),
            plain=lambda caps: option_values.compact(caps, unset=np.inf),
            refusal="MFRLS_BAD_CAP",
            changeable=True,
        ),
    ]
    bounds: Annotated[
        tuple[Any, Any] | None,
        Option(
            None,
            "(lower, upper). Each is one number or one for each parameter; None is no bound.",
            option_values.bounds,
            plain=option_values.plain_bounds,
            for_core=lambda pair: {"lower": pair[0], "upper": pair[1]},
            refusal="MFRLS_BAD_BOUNDS",
            changeable=True,
        ),
    ]
    compensated: Annotated[
        bool,
        Option(
            False,
            "Whether theta keeps the steps that are smaller than its last bit, which float32 with "
            "a long memory needs. None, for ARMAX, OE and BJ, means True in float32.",
            option_values.switch,
            changeable=True,
            always_saved=False,
        ),
    ]
    period: Annotated[
        float | timedelta,
        Option(
            1.0,
            "The nominal time between samples, in the unit of `memory`. A timedelta counts in "
            "seconds, here and as a memory or a dt.",
            option_values.period,
            for_core=_python_only,
            changeable=True,
            always_saved=False,
        ),
    ]
    prefilter: Annotated[
        float | timedelta | None,
        Option(
            None,
            "The time constant of a low-pass on every regressor and on y, in the unit of `memory`. "
            "It takes out the bias of a noisy regressor. Errors and predictions stay the raw ones. "
            "It is not for ARMAX, OE or BJ.",
            option_values.time_constant,
            for_core=_python_only,
            refusal="MFRLS_BAD_PREFILTER",
            changeable=True,
            always_saved=False,
        ),
    ]


class TunerOptions(CommonOptions, total=False):
    robust: bool | float | None


class OneOutputOptions(CommonOptions, total=False):
    memory: Annotated[
        Lengths | None,
        Option(
            None,
            "How many samples to remember: one number, or one for each parameter. inf never "
            "forgets. It replaces `forgetting`, and makes 'nested' and 'diffuse' the defaults.",
        ),
    ]
    scheme: Annotated[
        str | ArrayLike,
        Option(
            "tc",
            "How distinct rates combine. 'nested' suits most data. The paper's maps are 'tc' "
            "(tuned/correlated), 'vf' (vector forgetting), 'di' (diagonal), 'cs' (cubic spline, as "
            "printed) and 'spline'. 'directional' takes one rate, and forgets only what new "
            "samples renew. A semidefinite kernel matrix has the factors on its diagonal.",
            for_core=option_values.scheme_for_core,
            refusal="MFRLS_BAD_KERNEL",
        ),
    ]
    drift: Annotated[
        ArrayLike | None,
        Option(
            None,
            "The variance of each parameter's random walk in one sample, over the noise variance.",
            option_values.each_or(0.0),
            refusal="MFRLS_BAD_VARIANCE",
            changeable=True,
        ),
    ]
    drift_sweeps: Annotated[
        int | None,
        Option(
            None,
            "The most parameters whose drift is added in one sample, while the others wait their "
            "turn. 2 makes a large model far quicker, for next to no error. The default is all, "
            "which is the exact Kalman filter. Without drift it does nothing.",
            option_values.count,
            for_core=lambda count: {"drift_sweeps": min(count, CAPACITY)},
            changeable=True,
            always_saved=False,
        ),
    ]
    robust: Annotated[
        bool | float | None,
        Option(
            None,
            "Errors beyond this many standard deviations lose weight. True means 3.",
            option_values.threshold,
            refusal="MFRLS_BAD_ROBUST",
            changeable=True,
        ),
    ]
    noise_memory: Annotated[
        float | timedelta | None,
        Option(
            None,
            "How many samples noise_variance and the prediction bands remember, in the unit of "
            "`memory`. The default is the slowest parameter's memory, but at least 50 samples.",
            option_values.length,
            plain=option_values.plain_length,
            for_core=_python_only,
            changeable=True,
            always_saved=False,
        ),
    ]
    jumps: Annotated[
        bool | ArrayLike,
        Option(
            False,
            "Whether to watch for abrupt changes, and reopen the parameters that have made one: "
            "True, or a flag for each parameter that may jump.",
            option_values.flags,
            plain=lambda flags: flags if isinstance(flags, bool) else list(flags),
            for_core=_python_only,
            refusal="MFRLS_BAD_JUMPS",
            changeable=True,
            always_saved=False,
        ),
    ]


class Options(OneOutputOptions, total=False):
    window: Annotated[
        float | timedelta | None,
        Option(
            None,
            "Plain least squares on the last so many samples, in the place of a memory. A "
            "timedelta, or a number beside a `period`, is a length of time, and rows then leave by "
            "their age. It has no prior, and takes no option that forgets, weighs or bounds.",
            window.parse,
            plain=window.plain,
            for_core=_python_only,
            changeable=True,
            always_saved=False,
        ),
    ]
    n_outputs: Annotated[
        int,
        Option(
            1,
            "Outputs that share the regressors, each with a theta of its own.",
            for_core=_python_only,
        ),
    ]


OPTIONS: dict[str, Option] = {
    name: declared.__metadata__[0] for name, declared in Options.__annotations__.items()
}


def takes(accepted: type, **defaults: Any) -> Callable[[_Class], _Class]:
    """Spells out a constructor's **options in its signature and its class's docstring."""

    def spell_out(cls: Any) -> Any:
        cls._KIND, cls._OWN_DEFAULTS = cls.__name__, defaults
        cls._DEFAULTS = {
            name: OPTIONS[name].default for name in accepted.__annotations__
        } | defaults
        signature = inspect.signature(cls.__init__)
        *own, _ = signature.parameters.values()
        cls._ARGUMENTS = [parameter.name for parameter in own[1:]]
        del cls.__init__.__annotations__["options"]
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, default in cls._DEFAULTS.items()
        ]
        cls.__init__.__signature__ = signature.replace(parameters=own + keywords)
        cls.__doc__ = "\n".join([inspect.cleandoc(cls.__doc__ or ""), *map(_entry, cls._DEFAULTS)])
        return cls

    return spell_out


def refuse_unknown(owner: str, given: Collection[str], accepted: Collection[str]) -> None:
    if unknown := [name for name in given if name not in accepted]:
        raise TypeError(f"{owner}() got an unexpected keyword argument {unknown[0]!r}")


def _entry(name: str) -> str:
    return f"{name}\n{textwrap.indent(textwrap.fill(OPTIONS[name].help, 92), ' ' * 4)}"
