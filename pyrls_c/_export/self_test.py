"""A header that replays samples on the user's board and compares the bits with Python's."""

import textwrap
from string import Template

import numpy as np

from .._binding import Core, Refusal
from .._estimators.rows import Rows, SampleError
from .._support.arrays import Floats
from .header import Export
from .initialisers import array_initialiser, lag_count, uses

_SIMULATED_UPDATES = 24  # few, because an AVR keeps constants in RAM
_AFTER_A_JUMP = 16

_SELF_TEST = Template("""\
/* $mark $version. Export again rather than edit. */
#ifndef MFRLS_EXPORTED_${name}_self_test_H
#define MFRLS_EXPORTED_${name}_self_test_H

#include "$name.h"

/* A function that passes its arguments on to ${name}_update(). */
typedef mfrls_status ${name}_updater(
    $rates${name}_state *state, const ${name}_real *x, $measurement, ${name}_real *error);

/* Starts `state` afresh, and replays $count samples through `update`. Each file compiles its own
 * copy of ${name}_update(), so pass a function from the file that does the real updates.
 * Returns 0 if every bit is Python's; else the number, from 1, of the first sample whose error
 * differs, or -1 if only the final state does. */
static inline long ${name}_self_test_of(${name}_updater *update, ${name}_state *state) {
    enum { given = $width + $outputs };
    /* The bits of each sample's inputs, measurements and expected errors. */
    static const $bits samples[$count][given + $outputs] = {
$samples
    };
    /* The saved state's checksum. */
    static const uint8_t checksum[4] = $checksum;
    uint8_t saved[${name}_saved_size];
    union {
        ${name}_real value;
        $bits bits;
    } word;
    ${name}_init(${settings}state);
    for (long t = 0; t < $count; t++) {
        ${name}_real values[given];
        ${name}_real errors[$outputs] = {0};
        for (int i = 0; i < given; i++) {
            word.bits = samples[t][i];
            values[i] = word.value;
        }
        if (update(${settings}state, values, ${address}values[$width], errors) > MFRLS_MISSING) {
            return t + 1;
        }
        for (int i = 0; i < $outputs; i++) {
            word.value = errors[i];
            if (word.bits != samples[t][given + i]) {
                return t + 1;
            }
        }
    }
    int differs = ${name}_save(${settings}state, saved, ${name}_saved_size) != MFRLS_OK;
    for (int i = 0; i < 4 && !differs; i++) {
        differs = saved[$checksum_at + i] != checksum[i];
    }$margins
    return differs ? -1 : 0;
}

/* The same for this file's ${name}_update(), on a state of its own. */
static inline long ${name}_self_test(void) {
    ${name}_state state;
    return ${name}_self_test_of(${name}_update, &state);
}

#endif
""")

_MARGINS = Template("""
    /* The bits of the final squared margins. 0 stands for NaN, whose bits vary by processor. */
    static const $bits margins[] =
$squares;
    for (int at = 0; at < $outputs * $n; at++) {
        word.value = ${name}_squared_margin(${settings}state, at / $n, at % $n);
        differs |= margins[at] != 0U && word.bits != margins[at];
    }""")


def simulated_samples(core: Core, margins: bool) -> tuple[Floats, Floats]:
    """Random inputs and measurements. One is NaN, to try the guard under the user's flags."""
    orders = core.settings.orders
    # A large model looks at its movement less often, and must do so a few times.
    count = max(_SIMULATED_UPDATES, 6 * core.n * margins) + lag_count(core)
    # A jump shows only once the usual errors are known, and some rows after it.
    steady = count + 2 * core.n
    count = steady + core.n + _AFTER_A_JUMP if uses(core, "JUMPS") else count
    random = np.random.default_rng(0)
    x = random.normal(size=(count, core.inputs if orders else core.n))
    y = x @ random.normal(size=(x.shape[1], core.outputs))
    y[steady:] *= 100
    y += random.normal(scale=0.1, size=y.shape)
    y[-2] = np.nan
    return x, y


def self_test_text(export: Export, rows: Rows) -> str:
    core, name = export.core, export.name
    if not len(rows) or rows.equations != 1:
        raise ValueError(
            "self_test needs at least one sample, and one equation a tick; "
            f"got {rows.x_name} of shape {rows.x.shape}"
        )
    x, y, _, _ = rows.native(slice(None), core.dtype)
    errors = np.empty_like(y)
    core = core.copy()
    try:
        core.run(1, x, y, None, None, errors)
    except Refusal as refusal:
        reason = f"self_test: {rows.explain(refusal, refusal.row)}"
        raise SampleError(reason, refusal.row) from None
    size = core.dtype.itemsize
    table = np.hstack([part.reshape(len(rows), -1) for part in (x, y, errors)]).view(f"u{size}")
    saved = core.save(export.margins)
    words = export.words | {
        "outputs": str(core.outputs),
        "bits": f"uint{8 * size}_t",
        "settings": f"&{name}_settings, " * export.retunable,
    }
    return _SELF_TEST.substitute(
        words,
        count=len(rows),
        width=x.shape[-1],
        samples="\n".join(_table_row(row, size) for row in table.tolist()),
        address="&" if core.outputs > 1 else "",
        checksum_at=len(saved) - 4,
        checksum=array_initialiser(saved[-4:]),
        measurement=f"const {name}_real *y" if core.outputs > 1 else f"{name}_real y",
        margins=_margins_check(core, words) if export.margins else "",
    )


def _margins_check(core: Core, words: dict[str, str]) -> str:
    size, squares = core.dtype.itemsize, core.squared_margins().ravel()
    squares[np.isnan(squares)] = 0
    row = _table_row(squares.view(f"u{size}").tolist(), size)
    return _MARGINS.substitute(words, n=core.n, squares=row.removesuffix(","))


def _table_row(row: list[int], size: int) -> str:
    text = "{" + ", ".join(f"0x{bits:0{2 * size}X}U" for bits in row) + "},"
    return textwrap.fill(text, 100, initial_indent=" " * 8, subsequent_indent=" " * 9)
