"""The functions of an exported header that start a state."""

import textwrap
from string import Template

from .._binding import Core
from .initialisers import array_initialiser, is_tuner, missing_lags, state_initialiser, uses

_STARTS = Template("""\
/* Starts afresh from your own theta, output by output. Refuses one that is not finite, or not
 * within the bounds, and then leaves the state as it was. */
static inline mfrls_status ${name}_init_from($rates${name}_state *state, const $real *theta) {
$init_from
}

/* Starts, or starts again, from $origin. */
static inline void ${name}_init($rates${name}_state *state) {
$init
}
""")

_COPY = Template("""\
static const ${name}_state initial = $state;
*state = initial;""")

_MISSING = Template("""
mfrls_${name}_fill($length, mfrls_${name}_not_a_number(), &state->past[$start]);""")

_RESET = Template("""\
static const $real theta[] = $theta;
(void)${name}_init_from(${rates_on}state, theta);""")

_LOAD = Template("""\
static const uint8_t saved[] = $saved;
(void)${core}_load(&${name}_settings, state, saved, sizeof saved);""")

_SWITCH = Template("mfrls_${name}_switch_settings(&${name}_settings, rates, state);")

_RESET_AND_COPY = Template("""\
$arrays
const mfrls_status status = ${core}_reset(&${name}_settings, state, theta);
if (status == MFRLS_OK) {
$copies
}
return status;""")


def starts_text(
    core: Core,
    words: dict[str, str],
    compiled: int,
    *,
    retunable: bool,
    margins: bool,
    compact: bool,
) -> str:
    """Its init() gives the core's present state. `compact` computes a fresh one, in fewer lines."""
    fresh = core.settings.fresh_core()
    switch = "\n" + _SWITCH.substitute(words) if retunable else ""
    # A fresh state that is large is computed rather than kept in flash.
    is_large = is_tuner(core) or uses(core, "WINDOW")
    if (compact or is_large) and core.save(margins) == fresh.save(margins):
        theta = array_initialiser(core.get("theta"))
        init = _RESET.substitute(words, theta=theta, rates_on="rates, " * retunable)
    elif is_large:
        init = _LOAD.substitute(words, saved=array_initialiser(core.save(margins)))
    else:
        init = _COPY.substitute(words, state=state_initialiser(core, compiled))
        for lags in missing_lags(core):
            init += _MISSING.substitute(words, start=lags.start, length=len(lags))
        init += switch
    updates = core.counts()["updates"]
    return _STARTS.substitute(
        words,
        init=_indented(init),
        init_from=_indented(_init_from(fresh, words, switch)),
        origin=f"what Python had learned in {updates} updates" if updates else "the first estimate",
    )


def _init_from(fresh: Core, words: dict[str, str], switch: str) -> str:
    """The core's own reset, and then whatever Python starts otherwise, as with a matrix prior."""
    plain = fresh.copy()
    plain.reset(fresh.get("theta"))
    members = {member: fresh.get(member) for member, _, _ in fresh.members("state")}
    own = {key: each for key, each in members.items() if each.tobytes() != plain.get(key).tobytes()}
    if not own:
        return Template("return ${core}_reset($settings, state, theta);").substitute(words)
    real, name = words["real"], words["name"]
    arrays = [f"static const {real} {key}[] = {array_initialiser(own[key])};" for key in own]
    copies = [f"mfrls_{name}_copy({len(own[key])}, {key}, state->{key});" for key in own]
    return _RESET_AND_COPY.substitute(
        words, arrays="\n".join(arrays), copies=_indented("\n".join(copies) + switch)
    )


def _indented(text: str) -> str:
    return textwrap.indent(text, " " * 4)
