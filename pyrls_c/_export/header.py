"""The exported header: one instance of the core, its settings, and wrappers that supply them."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from string import Template

from .._binding import VERSION, Core
from .files import MARK
from .initialisers import (
    compiled_features,
    feature_terms,
    is_tuner,
    lag_count,
    settings_initialiser,
    uses,
)
from .names import comment_safe, identifiers
from .notice import notice_text, real_type
from .starts import starts_text
from .wrappers import wrappers_text

_HEADER = Template("""\
$notice
#ifndef $guard
#define $guard

#include "mfrls/common.h"
#if MFRLS_VERSION_MAJOR != $major || MFRLS_VERSION_MINOR != $minor || MFRLS_VERSION_PATCH != $patch
#error "$name.h was exported for version $version of the core, and this is another: export it again"
#endif

$source
#endif
""")

_SOURCE = Template("""\
$parameters
#include "mfrls.h"

typedef $real ${name}_real;
typedef ${core}_state ${name}_state;$rates_type

enum {
$sizes
};
$indices
static const ${core}_settings ${name}_settings = $initialiser;

$starts
$wrappers""")


@dataclass(frozen=True)
class Export:
    """What is exported. init() gives the core's present state."""

    core: Core
    name: str
    call: str
    """The call that makes the estimator in Python."""
    names: Sequence[str] | None
    """Of the parameters, as the user gave them."""
    retunable: bool
    margins: bool

    @property
    def guard(self) -> str:
        return f"MFRLS_EXPORTED_{self.name}_H"

    @property
    def compiled(self) -> int:
        """The bits of the features that it needs."""
        return compiled_features(self.core, retunable=self.retunable, margins=self.margins)

    @property
    def words(self) -> dict[str, str]:
        """What the templates of its files have in common."""
        core, name, real = self.core, self.name, real_type(self.core)
        return {
            "mark": MARK,
            "version": VERSION,
            "name": name,
            "real": real,
            "core": f"mfrls_{name}_tuner" if is_tuner(core) else f"mfrls_{name}",
            "settings": "rates" if self.retunable else f"&{name}_settings",
            "rates": f"const {name}_rates *rates, " * self.retunable,
            "inputs": "u" if core.settings.orders else "x",
            "measurement": f"{real} y" if core.outputs == 1 else f"const {real} *y",
        }

    def notice(self, calls: Collection[str] = (), width: int = 100) -> str:
        """`calls` are those of a single file."""
        labels = list(map(comment_safe, self.names)) if self.names else None
        functions = [f"{self.name}_{call}" for call in calls if call != "status_text"]
        return notice_text(self.core, self.call, labels, functions, width)

    def header(self) -> str:
        """The header that includes the core's files."""
        release = dict(zip(("major", "minor", "patch"), VERSION.split("."), strict=True))
        source = self.source(compact=False)
        return _HEADER.substitute(
            self.words | release, notice=self.notice(), guard=self.guard, source=source
        )

    def source(self, *, compact: bool) -> str:
        core, name, retunable, words = self.core, self.name, self.retunable, self.words
        options = {"retunable": retunable, "margins": self.margins}
        return _SOURCE.substitute(
            words,
            parameters=self._template_parameters(),
            rates_type=f"\ntypedef {words['core']}_settings {name}_rates;" * (retunable or compact),
            sizes=self._sizes(words["core"]),
            indices=self._indices(),
            initialiser=settings_initialiser(core, self.compiled),
            starts=starts_text(core, words, self.compiled, compact=compact, **options),
            wrappers=wrappers_text(core, words, **options),
        )

    def calls(self) -> list[str]:
        """Its functions, without its name."""
        wrappers = re.findall(
            rf"(?m)^static inline \w+ {self.name}_(\w+)\(", self.source(compact=True)
        )
        return [*wrappers, "status_text"]

    def _template_parameters(self) -> str:
        """The lines that go before #include "mfrls.h"."""
        core = self.core
        bits = " | ".join(feature_terms(self.compiled))
        values = {
            "NAME": f"mfrls_{self.name}",
            "REAL": real_type(core),
            "N": core.n,
            "OUTPUTS": core.outputs,
            "FEATURES": f"({bits})" if bits else "0U",
        }
        if core.settings.orders:
            values |= {"INPUTS": core.inputs, "LAGS": lag_count(core)}
            if core.settings.orders.filtered:
                values["FILTERS"] = len(core.get("filtered"))
        if uses(core, "WINDOW"):
            values["WINDOW"] = core.settings["window"]
        if is_tuner(core):
            values["GROUPS"] = max(core.settings.groups) + 1
        return "\n".join(f"#define MFRLS_{key} {value}" for key, value in values.items())

    def _sizes(self, prefix: str) -> str:
        sizes: dict[str, object] = {"n_params": self.core.n, "n_outputs": self.core.outputs}
        if self.core.settings.orders:
            sizes["n_inputs"] = self.core.inputs
        sizes["saved_size"] = f"{prefix}_saved_size"
        return ",\n".join(f"    {self.name}_{key} = {value}" for key, value in sizes.items())

    def _indices(self) -> str:
        if not self.names:
            return ""
        words = enumerate(identifiers(self.names))
        listed = ",\n".join(f"    {self.name}_theta_{word} = {k}" for k, word in words)
        return f"\n/* Each parameter's index in theta. */\nenum {{\n{listed}\n}};\n"
