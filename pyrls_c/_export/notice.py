"""The comment that opens an export: its settings in words, and the licence."""

import textwrap
from collections.abc import Iterator, Sequence

import numpy as np

from .._binding import VERSION, Core
from .._estimators.memory import memory_of
from .._estimators.settings import Settings
from .files import MARK
from .initialisers import is_tuner, uses

LICENCE = """\
MIT License. Copyright (c) 2026 The pyrls_c contributors
Permission is hereby granted, free of charge, to any person obtaining a copy of this software and \
associated documentation files (the "Software"), to deal in the Software without restriction, \
including without limitation the rights to use, copy, modify, merge, publish, distribute, \
sublicense, and/or sell copies of the Software, and to permit persons to whom the Software is \
furnished to do so, subject to the following conditions:
The above copyright notice and this permission notice shall be included in all copies or \
substantial portions of the Software.
THE SOFTWARE IS PROVIDED "AS IS", WITHOUT WARRANTY OF ANY KIND, EXPRESS OR IMPLIED, INCLUDING BUT \
NOT LIMITED TO THE WARRANTIES OF MERCHANTABILITY, FITNESS FOR A PARTICULAR PURPOSE AND \
NONINFRINGEMENT. IN NO EVENT SHALL THE AUTHORS OR COPYRIGHT HOLDERS BE LIABLE FOR ANY CLAIM, \
DAMAGES OR OTHER LIABILITY, WHETHER IN AN ACTION OF CONTRACT, TORT OR OTHERWISE, ARISING FROM, OUT \
OF OR IN CONNECTION WITH THE SOFTWARE OR THE USE OR OTHER DEALINGS IN THE SOFTWARE."""


def notice_text(
    core: Core, call: str, labels: Sequence[str] | None, functions: Sequence[str], width: int
) -> str:
    """`call` makes the estimator in Python, and `labels` are safe in a comment."""
    settings = core.settings.shared if is_tuner(core) else core.settings
    parameters = [
        f"  theta[{k}]{f', {labels[k]},' if labels else ''} {'; '.join(_of(core, settings, k))}."
        for k in range(core.n)
    ]
    readable = "`theta`, `forgetting`" if is_tuner(core) else "`theta`"
    paragraphs = [
        f"{MARK} {VERSION}. Export again rather than edit.",
        "",
        " ".join(_of_all(core, settings)),
        *parameters,
        f"Read {readable} and `health` from the state; its other members are private.",
        *[f"Its functions are {', '.join(functions)}. Export with `calls` for others."]
        * bool(functions),
        f"In Python: {call}",
        "",
        *LICENCE.splitlines(),
    ]
    lines = [line for text in paragraphs for line in textwrap.wrap(text, width - 6) or [""]]
    return "/* " + "\n".join(f" * {line}".rstrip() for line in lines)[3:] + " */"


def real_type(core: Core) -> str:
    return "float" if core.dtype == np.float32 else "double"


def _of_all(core: Core, settings: Settings) -> Iterator[str]:
    yield f"Recursive least squares in {real_type(core)}, for {_counted(core.n, 'parameter')}"
    yield f"and {_counted(core.outputs, 'output')}."
    if settings.orders:
        yield f"Its regressors come from the past of y and of {_counted(core.inputs, 'input')}."
    if is_tuner(core):
        yield "It chooses its own rates of forgetting."
    elif not isinstance(scheme := settings["scheme"], str):
        yield "It forgets by a kernel matrix."
    elif scheme == "directional" or len(set(settings.forgetting.tolist())) > 1:
        yield f"It forgets by the scheme '{scheme}'."
    if settings["period"] != 1:
        yield f"The time between samples is {settings['period']:g}."
    if uses(core, "DIFFUSE"):
        yield "It starts from a diffuse prior, which knows nothing."
    if uses(core, "ROBUST"):
        yield f"Errors beyond {core.get('robust')[0]:g} standard deviations lose weight."
    if uses(core, "SWEEPS"):
        yield f"Each sample adds the drift of {_counted(settings['drift_sweeps'], 'parameter')}."
    if uses(core, "NOISE_MEMORY"):
        samples = settings["noise_memory"] / settings["period"]
        yield f"The variance of the noise has a memory of {samples:.6g} samples."
    if uses(core, "PREFILTER"):
        samples = settings["prefilter"] / settings["period"]
        yield f"It low-passes the regressors and y, with a time constant of {samples:.6g} samples."
    if uses(core, "COMPENSATION"):
        yield "Theta keeps the steps that are smaller than its last bit."


def _of(core: Core, settings: Settings, k: int) -> Iterator[str]:
    asked = settings.forgetting[k]
    rounded = float(asked.astype(core.dtype))
    # Rounding shows in a long memory. One that it changes by less than 1% is given as it was asked.
    factor = asked if abs(rounded - asked) <= (1 - asked) / 100 else rounded
    if uses(core, "WINDOW"):
        yield f"is fitted to the last {settings['window']} samples"
        return
    if is_tuner(core):
        yield f"is in group {core.settings.groups[k]}"
    elif factor == 1:
        reason = f", as the factor for a memory of {memory_of(asked):.6g} samples rounds to 1"
        yield "never forgets" + reason * bool(asked < 1)
    else:
        yield f"has a memory of {memory_of(factor):.6g} samples (forgetting factor {factor:.9g})"
    if not uses(core, "DIFFUSE"):
        yield f"starts with a variance of {core.get('prior')[k]:g}"
    if uses(core, "DRIFT") and (drift := core.get("drift")[k]):
        yield f"drifts with a variance of {drift:g} a sample"
    if uses(core, "JUMPS") and core.get("jumps")[k]:
        yield "is reopened when it is found to have jumped"
    for feature, member, words in (
        ("CAP", "cap", "has a variance of at most"),
        ("BOUNDS", "lower", "is at least"),
        ("BOUNDS", "upper", "is at most"),
    ):
        if uses(core, feature) and abs(limit := core.get(member)[k]) < np.finfo(core.dtype).max:
            yield f"{words} {limit:g}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
