"""The functions of an exported header: those of the core, with its settings filled in."""

from string import Template

import numpy as np

from .._binding import Core
from .initialisers import is_tuner, uses

_UPDATE = Template("""\
/* One sample: $meaning.
 * `error`, unless NULL, gets y minus the prediction made before learning, for each output.
 * Any status above MFRLS_MISSING leaves the state as it was. */
static inline mfrls_status ${name}_update(
    $rates${name}_state *state, const $real *$inputs, $measurement, $real *error) {
    return mfrls_${name}_$update($settings, state, $inputs, $sample, error);
}
""")

_TICK_OF_MANY = Template("""\
/* Forgets once for dt nominal periods, then learns `count` equations.
 * `weights` and `errors` may be NULL. */
static inline mfrls_status ${name}_update_tick(
    $rates${name}_state *state, int count, const $real *x, const $real *y,
    const $real *weights, $real dt, $real *errors) {
    return mfrls_${name}_update_tick($settings, state, count, x, y, weights, dt, errors);
}
""")

_TICK = Template("""\
/* The same with a weight, and a duration in nominal periods. */
static inline mfrls_status ${name}_update_tick(
    $rates${name}_state *state, const $real *$inputs, const $real *y, $real weight, $real dt,
    $real *errors) {
    return mfrls_${name}_$tick($settings, state, $inputs, $y, weight, dt, errors);
}
""")

_TUNER_PREDICTION = Template("""\
/* x' theta. There is one output, number 0. */
static inline $real ${name}_predict(const ${name}_state *state, int output, const $real *x) {
    return output == 0 ? mfrls_${name}_tuner_predict(state, x) : mfrls_${name}_not_a_number();
}
""")

_PREDICTIONS = Template("""\
/* $predicted */
static inline $real ${name}_predict(
    ${rates}const ${name}_state *state, int output, const $real *$inputs) {$before_predict
    return mfrls_${name}_predict(state, output, x);
}

/* The variance of that prediction's error, with the noise. */
static inline $real ${name}_prediction_variance(
    ${rates}const ${name}_state *state, int output, const $real *$inputs) {$regressors
    return mfrls_${name}_prediction_variance($settings, state, output, $gradient);
}
""")

_ARX_REGRESSORS = Template("""
    $real x[${name}_n_params];
    mfrls_${name}_arx_regressors($settings, state, u, x);""")

_FILTERED_REGRESSORS = Template("""
    $real x[${name}_n_params];
    $real gradient[${name}_n_params];
    mfrls_${name}_pem_regressors($settings, state, u, x, gradient);""")

_LAGS = Template("""\
/* After a gap in the signals, such as a power cycle: learning waits until the lags have filled. */
static inline void ${name}_clear_lags($rates${name}_state *state) {$unused_rates
    mfrls_${name}_clear_lags(state);
}
""")

_COVARIANCE = Template("""\
/* After a known change: adds a variance to each parameter's. NULL adds the initial ones. */
static inline mfrls_status ${name}_reopen($rates${name}_state *state, const $real *variances) {
    return mfrls_${name}_reopen($settings, state, variances);
}

/* Writes the covariance for unit noise variance: n_params x n_params numbers. */
static inline void ${name}_covariance(${rates}const ${name}_state *state, $real *covariance) {
    mfrls_${name}_covariance($settings, state, covariance);
}

/* Of a sample of weight 1. NaN until there are samples to spare. */
static inline $real ${name}_noise_variance(${rates}const ${name}_state *state, int output) {
    return mfrls_${name}_noise_variance($settings, state, output);
}

/* The square of a standard error. */
static inline $real ${name}_parameter_variance(
    ${rates}const ${name}_state *state, int output, int parameter) {
    return mfrls_${name}_parameter_variance($settings, state, output, parameter);
}
""")

_MARGIN = Template("""\
/* The square of a parameter's 95% margin. NaN until there are samples to spare. */
static inline $real ${name}_squared_margin(
    ${rates}const ${name}_state *state, int output, int parameter) {
    return mfrls_${name}_squared_margin($settings, state, output, parameter);
}
""")

_JUMPS = Template("""\
/* The jumps that have been found since the start. */
static inline uint32_t ${name}_jumps(${rates}const ${name}_state *state) {
    return mfrls_${name}_jumps($settings, state);
}

/* How far the latest one moved this parameter: 0 if it did not jump. */
static inline $real ${name}_jump_size(
    ${rates}const ${name}_state *state, int output, int parameter) {
    return mfrls_${name}_jump_size($settings, state, output, parameter);
}
""")

_TUNER_MARGIN = Template("""\
/* The square of a parameter's 95% margin. There is one output, number 0. */
static inline $real ${name}_squared_margin(const ${name}_state *state, int output, int parameter) {
    return output == 0 ? ${core}_squared_margin($settings, state, parameter)
                       : mfrls_${name}_not_a_number();
}
""")

_COMMON = Template("""\
/* Whether the data, rather than the prior or a guard, settle this parameter. */
static inline int ${name}_informed(${rates}const ${name}_state *state, int parameter) {
    return ${core}_informed($settings, state, parameter);
}

/* Writes at most ${name}_saved_size bytes, which Python's load_state() reads too. */
static inline mfrls_status ${name}_save(
    ${rates}const ${name}_state *state, uint8_t *bytes, size_t size) {
    return ${core}_save($settings, state, bytes, size);
}

/* Refuses damaged bytes, and then leaves the state as it was. Bytes past its end are ignored. */
static inline mfrls_status ${name}_load(
    $rates${name}_state *state, const uint8_t *bytes, size_t size) {
    return ${core}_load($settings, state, bytes, size);
}
""")

_RETUNE = Template("""\
/* Sets the rates to those that were exported. Do this before anything else. */
static inline void ${name}_init_rates(${name}_rates *rates) {
    *rates = ${name}_settings;
}

/* Gives each parameter a new memory, $unit. Infinity never forgets.
 * `states` must be all the `count` states that run with these rates. They keep what they have
 * learned. A refusal changes nothing. */
static inline mfrls_status ${name}_set_memory(
    ${name}_rates *rates, ${name}_state *states, int count, const $real *memory) {
    $real factors[${name}_n_params];
    for (int k = 0; k < ${name}_n_params; k++) {
        factors[k] = mfrls_${name}_factor_in_units(memory[k], $period);
    }
    return mfrls_${name}_retune(rates, $scheme, factors, states, count);
}
""")

# The words of a plain estimator, and then those in which each other kind differs.
_PLAIN = {
    "meaning": "x holds the regressors",
    "predicted": "x' theta for one output, counted from 0.",
    "update": "update",
    "sample": "y",
    "gradient": "x",
}
_TUNER = {"update": "tuner_plain_update", "tick": "tuner_update", "y": "*y"}
_LAGGED = {
    "meaning": "u holds the inputs (NULL if there are none).\n"
    " * The status is MFRLS_MISSING until the lags have filled",
    "predicted": "The next output. u holds the next inputs, and is read only where a delay is 0.",
}
_ARX = {"update": "arx_update", "tick": "arx_update_tick", "y": "y"}
_FILTERED = {"update": "pem_update", "sample": "y, 1, 1", "tick": "pem_update", "y": "*y"}


def wrappers_text(core: Core, words: dict[str, str], *, retunable: bool, margins: bool) -> str:
    """`words` are those of Export.words."""
    words = words | _PLAIN | {"regressors": "", "unused_rates": "\n    (void)rates;" * retunable}
    if is_tuner(core):
        parts = [_UPDATE, _TICK, _TUNER_PREDICTION, _COMMON]
        words |= _TUNER
    elif orders := core.settings.orders:
        parts = [_UPDATE, _TICK, _PREDICTIONS, _LAGS, _COVARIANCE, _COMMON]
        words |= _LAGGED | (_FILTERED | {"gradient": "gradient"} if orders.filtered else _ARX)
        regressors = _FILTERED_REGRESSORS if orders.filtered else _ARX_REGRESSORS
        words["regressors"] = regressors.substitute(words)
    else:
        parts = [_UPDATE, _TICK_OF_MANY, _PREDICTIONS, _COVARIANCE, _COMMON]
    words["before_predict"] = words["regressors"] or words["unused_rates"]
    if margins:
        parts.append(_TUNER_MARGIN if is_tuner(core) else _MARGIN)
    if uses(core, "JUMPS"):
        parts.append(_JUMPS)
    if retunable:
        parts.append(_RETUNE)
        period = np.float64(core.settings["period"])
        in_time = f"in the unit in which samples are {period:g} apart"
        words["unit"] = "in samples" if period == 1 else in_time
        words["period"] = f"0x{period.view(np.uint64):016X}ULL"
        words["scheme"] = f"MFRLS_{core.settings['scheme'].upper()}"
    return "\n".join(part.substitute(words) for part in parts)
