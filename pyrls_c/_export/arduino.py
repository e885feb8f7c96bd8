"""What makes an export an Arduino library: a manifest and an example sketch."""

from string import Template

from .header import Export

# The Arduino tools want every one of these keys. The URL is the paper's.
_PROPERTIES = Template("""\
# $mark $version.
name=$name
version=$version
author=pyrls_c
maintainer=pyrls_c
sentence=A recursive least squares estimator.
paragraph=Exported from Python with its settings.
category=Data Processing
url=https://arxiv.org/abs/1503.07338
architectures=*
includes=$name.h
""")

_SKETCH = Template("""\
/* $mark $version. Save a copy before you edit it. */
#include <$name.h>
$include_test
static ${name}_state state;$declare_rates

void setup() {
    Serial.begin(115200);$run_test$init_rates
    ${name}_init($rates&state);
}

void loop() {
    /* Put your own signals here. */
    ${name}_real $inputs[$width];
    ${name}_real y[${name}_n_outputs];
    for (auto &value : $inputs) {
        value = analogRead(A0) / 1023.0F;
    }
    for (auto &value : y) {
        value = analogRead(A1) / 1023.0F;
    }
    if (${name}_update($rates&state, $inputs, $measurement, NULL) == MFRLS_OK) {
        $report
    }
    delay(100);
}
""")

_REPORT = "Serial.println(state.theta[0], 6);"
_REPORT_WITH_MARGIN = Template("""\
Serial.print(state.theta[0], 6);
        Serial.print(F(" +- "));
        Serial.println(sqrt(${name}_squared_margin($rates&state, 0, 0)), 6);""")

_RUN_TEST = Template("""
    Serial.println(${name}_self_test() == 0 ? F("self-test passed") : F("self-test FAILED"));""")


def library_files(export: Export, *, self_test: bool) -> dict[str, str]:
    """The files outside src/, by their path in the library."""
    core, name, retunable, words = export.core, export.name, export.retunable, export.words
    rates = "&rates, " * retunable
    sketch = _SKETCH.substitute(
        words,
        include_test=f"#include <{name}_self_test.h>\n" if self_test else "",
        run_test=_RUN_TEST.substitute(words) if self_test else "",
        declare_rates=f"\nstatic {name}_rates rates;" * retunable,
        init_rates=f"\n    {name}_init_rates(&rates);" * retunable,
        rates=rates,
        report=_REPORT_WITH_MARGIN.substitute(words, rates=rates) if export.margins else _REPORT,
        width=max(core.inputs, 1) if core.settings.orders else f"{name}_n_params",
        measurement="y[0]" if core.outputs == 1 else "y",
    )
    return {
        "library.properties": _PROPERTIES.substitute(words),
        f"examples/{name}_example/{name}_example.ino": sketch,
    }
