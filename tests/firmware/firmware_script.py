"""Scripts for player.c: steps for an estimator, beside the bytes that Python answers them with."""

import copy
import enum

import numpy as np
from firmware_tools import HERE

from pyrls_c import SelfTuningRLS, export_c

OK, MISSING, REFUSED = b"\0", b"\1", b"\2"


class Step(enum.IntFlag):
    END = 0
    UPDATE = 1
    TICK = 2
    REOPEN = 4
    REPORT = 8
    SAVE = 16
    LOAD = 32
    CLEAR = 64
    MORE = 128  # the next byte says which: START_FROM, SET_MEMORY or MARGINS


EVERY_STEP = ~Step.END
START_FROM, SET_MEMORY, MARGINS = b"\0", b"\1", b"\2"


def is_lagged(est):
    return hasattr(est, "n_inputs")


class Script:
    """Starts from the estimator's present state, and leaves it as it is."""

    def __init__(self, est, retunable=False, margins=False):
        self.retunable = retunable
        self.margins = margins
        self.start = est
        self.est = copy.deepcopy(est)
        self.width = est.n_inputs if is_lagged(est) else est.n_params
        self.steps = Step.END
        self.questions = []
        self.answers = []

    def update(self, x, y):
        self._add(Step.UPDATE, self._reals(x, y), self._learn(x, y))

    def tick(self, x, y, weight, dt):
        question = bytes([np.size(weight)]) + self._reals(x, y, weight, dt)
        self._add(Step.TICK, question, self._learn(x, y, weight, dt=dt))

    def reopen(self):
        self.est.reopen()
        self._add(Step.REOPEN, b"", OK)

    def report(self, x):
        """Reads the core, since the public properties take roots and widen the covariance."""
        core = self.est._core.copy()
        row = gradient = np.array([x], core.dtype)
        if is_lagged(self.est):
            row, gradient = core.look_ahead(row)
        prediction, variance = np.empty((2, core.outputs), core.dtype)
        core.predict(row, prediction, None)
        core.predict(gradient, None, variance)
        by_output = np.column_stack([prediction, variance, *core.variances()])
        assert np.isfinite(by_output).all(), "processors differ in the NaN that they compute"
        answer = self._reals(by_output, core.covariance()) + bytes(self.est.health.informed)
        self._add(Step.REPORT, self._reals(x), answer)

    def save(self):
        """And reads the margins once they are known, since processors differ in their NaN."""
        self._add(Step.SAVE, b"", OK + self.est.save_state(margins=self.margins))
        if self.margins and np.isfinite(squares := self.est._core.squared_margins()).all():
            self._add(Step.MORE, MARGINS, self._reals(squares))

    def load(self, saved):
        question = len(saved).to_bytes(2, "little") + saved
        self._add(Step.LOAD, question, self._outcome(self.est.load_state, saved))

    def start_from(self, theta):
        def start():
            self.est = type(self.est)(**self.est.settings | {"theta": theta})

        self._add(Step.MORE, START_FROM + self._reals(theta), self._outcome(start))

    def set_memory(self, memory):
        memory = np.array(memory, self.est.dtype)
        answer = self._outcome(setattr, self.est, "memory", memory)
        self._add(Step.MORE, SET_MEMORY + self._reals(memory), answer)

    def clear_lags(self):
        self.est._core.set("past", np.nan)
        filtered = self.est._core.get("filtered")
        filtered[:-1] = 0  # the last is the estimate's age
        self.est._core.set("filtered", filtered)
        self._add(Step.CLEAR, b"", b"")

    def _outcome(self, action, *arguments):
        try:
            action(*arguments)
        except ValueError:
            return REFUSED
        return OK

    def _learn(self, *sample, **options):
        try:
            error = self.est.update(*sample, **options)
        except ValueError:
            return REFUSED + self._readable()
        return (MISSING if np.isnan(error).all() else OK) + self._reals(error) + self._readable()

    def _readable(self):
        rates = self.est.forgetting if isinstance(self.est, SelfTuningRLS) else []
        return self._reals(self.est.theta, rates)

    def _reals(self, *values):
        return b"".join(np.asarray(value, self.est.dtype).tobytes() for value in values)

    def _add(self, step, question, answer):
        self.steps |= step
        self.questions.append(bytes([step]) + question)
        self.answers.append(answer)


def write_cases(folder, scripts, single_file=False):
    """Exports the estimator of each named script, and writes the cases.h that player.c includes."""
    lines = []
    for name, script in scripts.items():
        est = script.start
        is_cold = est.save_state() == type(est)(**est.settings).save_state()
        layout = {"single_file": True, "calls": "all"} if single_file else {}
        options = {"retunable": script.retunable, "margins": script.margins}
        export_c(est, folder, name, warm_start=not is_cold, **options, **layout)
        lines += [
            f'#include "{name}.h"',
            f"#define CASE(name) {name}_##name",
            f"#define CASE_ARX {is_lagged(est):d}",
            f"#define CASE_RETUNABLE {script.retunable:d}",
            f"#define CASE_MARGINS {script.margins:d}",
            f"#define CASE_TUNER {isinstance(est, SelfTuningRLS):d}",
            f"#define CASE_OUTPUTS {est.n_outputs}",
            f"#define CASE_STEPS {script.steps.value}",
            '#include "player.h"',
        ]
    players = ", ".join(f"{name}_play" for name in scripts)
    lines.append(f"static void (*const players[])(void) = {{{players}}};\n")
    (folder / "cases.h").write_text("\n".join(lines))


def build_player(folder, board, flags, scripts, compiler=None):
    write_cases(folder, scripts)
    board.build(folder, flags, HERE / "player.c", compiler=compiler)


def first_difference(folder, board, scripts):
    """Plays a script for each case that was built. Says where the bits first differ, or None."""
    questions = [b"".join(script.questions) + bytes([Step.END]) for script in scripts.values()]
    (folder / "script.bin").write_bytes(b"".join(questions))
    board.execute(folder)
    with (folder / "replies.bin").open("rb") as replies:
        for name, script in scripts.items():
            for index, answer in enumerate(script.answers):
                if (reply := replies.read(len(answer))) != answer:
                    step = Step(script.questions[index][0]).name
                    return f"{name}, step {index} ({step}): {reply.hex()} is not {answer.hex()}"
        return "more replies than steps" if replies.read() else None
