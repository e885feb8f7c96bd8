"""An estimator with the columns that feed it: built from flags, and kept in a settings file."""

from __future__ import annotations

import argparse
import base64
import gzip
import inspect
import io
import json
import sys
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from .._estimators.arx import ARX
from .._estimators.lagged import LaggedModel
from .._estimators.noise_models import ARMAX, BJ, OE
from .._estimators.plant import Plant
from .._estimators.quantities import Quantities
from .._estimators.rls import RLS
from .._estimators.self_tuning import SelfTuningRLS
from .._logs import LogReader, open_log
from .._support.arrays import brief
from .columns import Columns
from .derivations import derived_quantities
from .flags import LAGGED_MODELS, UsageError, log_format, one_or_each
from .options import given_options
from .outputs import note, warn
from .samples import Sampler

AnyEstimator = RLS | LaggedModel | SelfTuningRLS

_KINDS: dict[str, Any] = {kind._KIND: kind for kind in (RLS, ARX, ARMAX, OE, BJ, SelfTuningRLS)}
_FORMAT = "pyrls_c settings"
_VERSION = 2  # version 1 lacks only what has a default, such as define, where and names
_TIMES = ("noise_memory", "prefilter")
_LENGTHS = ("memory", "window", *_TIMES)  # in the unit of --period
_LARGEST_FILE = 1 << 27
_GZIP_FAULTS = (gzip.BadGzipFile, EOFError, zlib.error)


class Job(NamedTuple):
    """An open log, and the estimator that it is to feed."""

    log: LogReader
    columns: Columns
    sampler: Sampler
    estimator: AnyEstimator
    names: list[str]  # of the parameters

    def titled(self, words: Sequence[str], ending: str = "") -> list[str]:
        """Each of the words for each output."""
        targets = self.sampler.y_names
        outputs = [f"{name}: " for name in targets] if len(targets) > 1 else [""]
        return [output + word + ending for output in outputs for word in words]

    @property
    def plant(self) -> Plant | None:
        """For a model with lags, in the log's own names and unit of time."""
        if not (plant := self.estimator._plant()):
            return None
        names = tuple(self.sampler.y_names), tuple(self.sampler.x_names)
        return Plant(plant.orders, self.columns.period or plant.period, *names)

    def derived(self) -> Quantities:
        """Those of --derive."""
        return derived_quantities(self.columns.derivations(), self.titled(self.names), self.plant)


@dataclass(frozen=True)
class Recipe:
    kind: str = "RLS"
    settings: dict[str, Any] = field(default_factory=dict)
    columns: Columns = field(default_factory=Columns)
    state: bytes | None = None

    @classmethod
    def read(cls, path: Path) -> Recipe:
        """A settings file, or an estimator's to_dict() as JSON."""
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE)
        try:
            if content.startswith(b"\x1f\x8b"):
                content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(_LARGEST_FILE)
            recipe = cls._from_json(json.loads(content))
            recipe.build()
        except (json.JSONDecodeError, UnicodeDecodeError, RecursionError, *_GZIP_FAULTS) as error:
            raise ValueError(f"{path} is not a JSON settings file: {error}") from None
        except (ValueError, TypeError) as error:
            raise ValueError(f"{path}: {error}") from None
        return recipe

    @classmethod
    def _from_json(cls, saved: Any) -> Recipe:
        if not isinstance(saved, dict) or saved.get("format") not in (_FORMAT, "pyrls_c"):
            raise ValueError(
                "it is not a settings file; `pyrls-c tune` and `track --save` write one"
            )
        if saved["format"] == _FORMAT and saved.get("version") not in range(1, _VERSION + 1):
            raise ValueError(
                f"its format version is {brief(saved.get('version'))}, and this release reads "
                f"1 to {_VERSION}; a newer one needs a newer pyrls_c"
            )
        kind = saved.get("kind")
        if not isinstance(kind, str) or kind not in _KINDS:
            raise ValueError(f"kind must be one of {', '.join(_KINDS)}; got {brief(kind)}")
        if saved["format"] != _FORMAT:
            estimator = _KINDS[kind].from_dict(saved)
            columns = Columns(intercept=estimator.settings.get("intercept", False))
            return cls(kind, estimator.settings, columns, estimator.save_state(margins=True))
        settings, state = saved.get("settings"), saved.get("state")
        if not isinstance(settings, dict):
            raise ValueError(f"settings must be an object; got {brief(settings)}")
        columns = Columns.from_json(saved.get("columns", {}))
        return cls(kind, settings, columns, None if state is None else base64.b64decode(state))

    def build(self, **changes: Any) -> AnyEstimator:
        """The estimator, with the saved state if there is one."""
        kind, settings = _KINDS[self.kind], self.settings | changes
        if unknown := sorted(settings.keys() - inspect.signature(kind).parameters.keys()):
            raise UsageError(f"{self.kind} takes no {', '.join(unknown)}")
        estimator: AnyEstimator = kind(**settings)
        if self.state is not None:
            estimator.load_state(self.state)
        return estimator

    @contextmanager
    def applied(self, arguments: argparse.Namespace) -> Iterator[Job]:
        """Opens the log. Flags win over what a settings file says. Ends with the log's warnings."""
        columns = self.columns.with_flags(arguments)
        source = arguments.log or "-"
        if source == "-" and sys.stdin.isatty():
            note(f"pyrls-c {arguments.command}: reading the log from the keyboard; end with Ctrl-D")
        has_times = self.kind in LAGGED_MODELS or any(
            getattr(arguments, name.lower(), None) is not None
            for name in (*_LENGTHS, *LAGGED_MODELS)
        )
        with open_log(source, log_format(arguments), columns.sought_names()) as log:
            recipe = self._with_flags(arguments, columns.checked(log, has_times))
            is_window = recipe.settings.get("window") is not None
            sampler = Sampler(log, recipe.columns, recipe.kind in LAGGED_MODELS, is_window)
            estimator = recipe.build()
            names = checked_names(estimator, sampler, recipe.columns)
            try:
                yield Job(log, recipe.columns, sampler, estimator, names)
            finally:
                warn(arguments.command, sampler.warnings)

    def _with_flags(self, arguments: argparse.Namespace, columns: Columns) -> Recipe:
        asked = [kind for kind in LAGGED_MODELS if getattr(arguments, kind.lower())]
        asked += ["SelfTuningRLS"] * getattr(arguments, "self_tuning", False)
        kinds = {*asked, *([self.kind] if self.settings else [])}
        if len(kinds) > 1:
            raise UsageError(
                f"the estimator cannot be both {' and '.join(sorted(kinds))}: "
                "check --arx, --armax, --oe, --bj, --self-tuning and --settings"
            )
        kind = kinds.pop() if kinds else "RLS"
        given = given_options(arguments, self.settings.get("bounds"))
        settings = self._with_options(given)
        # Without --time, only the estimator can keep the unit of a model's time constants.
        keeps_unit = kind in LAGGED_MODELS and not columns.time
        if columns.period and ("window" in given or (settings.get("window") and keeps_unit)):
            settings |= _timed_window(settings, "window" in given, columns.period)
        elif columns.period and ("memory" in settings or given.keys() & _TIMES or keeps_unit):
            for name in _TIMES:
                if name not in given and settings.get(name):
                    # A saved one keeps its count of samples, as the saved factors do.
                    settings[name] *= columns.period / settings.get("period", 1)
            settings["period"] = columns.period
        if not columns.time:
            columns = replace(columns, period=None)
        settings |= self._structure(kind, arguments, columns)
        if len(columns.y) > 1 or "n_outputs" in settings:
            if "n_outputs" not in inspect.signature(_KINDS[kind]).parameters:
                raise UsageError(f"{kind} takes one target; -y names {len(columns.y)}")
            settings["n_outputs"] = len(columns.y)
        return Recipe(kind, settings, columns, self.state)

    def _with_options(self, given: dict[str, Any]) -> dict[str, Any]:
        """A memory and a factor are one setting, so a flag for either replaces both."""
        rates, settings = {"memory", "forgetting"}, dict(self.settings)
        if rates <= given.keys():
            raise UsageError("give either --memory or --forgetting")
        if rates & given.keys():
            had_one_rate = not isinstance(settings.pop("forgetting", None), list)
            settings.pop("memory", None)
            if "memory" in given and had_one_rate and settings.get("scheme") == "tc":
                del settings["scheme"]  # it was never chosen, as one rate needs none
        return settings | given

    def _structure(
        self, kind: str, arguments: argparse.Namespace, columns: Columns
    ) -> dict[str, Any]:
        if kind in LAGGED_MODELS:
            structure: dict[str, Any] = {"intercept": columns.intercept, "n_inputs": len(columns.x)}
            if orders := getattr(arguments, kind.lower()):
                structure |= zip(LAGGED_MODELS[kind][0].split(), orders, strict=True)
            if arguments.delay:
                structure["delay"] = one_or_each(arguments.delay)
            if bool((self.settings | structure).get("nb")) != bool(columns.x):
                raise UsageError(f"{kind} has inputs, named with -x, exactly when NB is not 0")
            return structure
        if arguments.delay:
            raise UsageError("--delay needs --arx, --armax, --oe or --bj")
        count = len(columns.x) + columns.intercept
        if not count:
            raise UsageError("name the regressors with -x, or use --intercept or --arx")
        if self.settings.get("n_params", count) != count:
            raise UsageError(
                f"the settings are for {self.settings['n_params']} parameters, "
                f"but -x and --intercept give {count}"
            )
        groups = (
            {"groups": arguments.groups} if kind == "SelfTuningRLS" and arguments.groups else {}
        )
        return {"n_params": count} | groups


def _timed_window(settings: dict[str, Any], is_given: bool, period: float) -> dict[str, Any]:
    """Beside --period it is a time, also where that is 1. A saved one keeps its periods."""
    length = settings["window"]
    if not is_given:
        length = length["seconds"] if isinstance(length, dict) else length
        length *= period / settings.get("period", 1)
    return {"window": {"seconds": length} if period == 1 else length, "period": period}


def checked_names(estimator: AnyEstimator, sampler: Sampler, columns: Columns) -> list[str]:
    if isinstance(estimator, LaggedModel):
        usual = estimator._orders.names(sampler.y_names, sampler.x_names)
    else:
        usual = sampler.x_names + ["intercept"] * columns.intercept
    names = columns.names or usual
    if len(names) != len(usual) or (columns.names and len(set(names) - {""}) < len(names)):
        raise UsageError(
            f"--names needs {len(usual)} different names, for {', '.join(map(repr, usual))}; "
            f"got {', '.join(map(repr, names))}"
        )
    return names


def settings_text(estimator: AnyEstimator, columns: Columns, with_state: bool) -> str:
    saved = {
        "format": _FORMAT,
        "version": _VERSION,
        "kind": estimator._KIND,
        "settings": estimator.settings,
        "columns": columns.to_json(),
    }
    if with_state:
        saved["state"] = base64.b64encode(estimator.save_state(margins=True)).decode()
    return json.dumps(saved, indent=2) + "\n"
