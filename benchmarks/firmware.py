"""What an update costs on a Cortex-M in float32, beside a textbook RLS.

Needs arm-none-eabi-gcc, and the unicorn and pyelftools packages. The samples are simulated.
Exits with 1 if a target is missed.
"""

import itertools
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from elftools.elf.elffile import ELFFile
from firmware_emulator import Processor

from pyrls_c import RLS, SelfTuningRLS, export_c

HERE = Path(__file__).parent
COMPILER = "arm-none-eabi-gcc"
CPUS = {
    "M4F": "-mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard",
    "M3": "-mcpu=cortex-m3",
    "M0+": "-mcpu=cortex-m0plus",
}
SETTLING, COUNTED = 40, 40  # updates
LATE, LATE_COUNTED = 1024, 128  # by then the margins' reviews come at their final pace
HARD_RUNS, HARD_ROWS = 16, 120

Samples = tuple[np.ndarray, np.ndarray, np.ndarray]  # x, y and dt


@dataclass(frozen=True)
class Cost:
    instructions: int  # the most that one counted update executed, from call to return
    cycles: int  # the same, estimated for a Cortex-M4
    flash: int  # code and constants that the update links
    state: int
    stack: int  # the compiler's worst case
    each: tuple[int, ...]  # the instructions of every counted update

    def figures(self) -> dict[str, int]:
        return {name: value for name, value in vars(self).items() if name != "each"}


def nested(p: int, **options: Any) -> RLS:
    """p distinct memories, which also makes the start diffuse unless the options say otherwise."""
    return RLS(p, memory=np.geomspace(1000, 10, p), dtype="float32", **options)


def two_groups(p: int, **options: Any) -> RLS:
    return RLS(p, np.repeat([0.9, 0.99], p // 2), dtype="float32", **options)


# The estimator, the compiler's flag, and the most that it may cost.
TARGETS: dict[str, tuple[Any, str, dict[str, int]]] = {
    "two groups, p = 4, -O2": (
        two_groups(4),
        "-O2",
        {"instructions": 260, "flash": 1500, "state": 128, "stack": 128},
    ),
    "self-tuning, p = 4, -O2": (SelfTuningRLS(4, dtype="float32"), "-O2", {"instructions": 9500}),
} | {
    f"nested, prior {prior}, p = {p}, {level}": (nested(p, initial_covariance=prior), level, most)
    for prior in ("diffuse", 1e4)
    for p, level, most in [
        (4, "-O2", {"instructions": 225}),
        (4, "-Os", {"instructions": 240, "flash": 1433}),  # 1.4 KiB
        (16, "-O2", {"instructions": 3000}),
        (2, "-Og", {"flash": 4096}),
    ]
}

FEATURES = {
    "`memory`": nested(4),
    "`memory`, with a prior of 1e4": nested(4, initial_covariance=1e4),
    "`memory` and `compensated`": nested(4, compensated=True),
    "`memory` and `noise_memory`": nested(4, noise_memory=100),
    "`memory` and `prefilter`": nested(4, prefilter=10),
    "`memory` and `jumps`": nested(4, jumps=True),
    "`memory` and `robust`": nested(4, robust=True),
    "`memory` and a covariance cap": nested(4, max_covariance=0.5),
    "`memory` and `bounds`": nested(4, bounds=(-2, 2)),
    "`memory` and two outputs": nested(4, n_outputs=2),
    "one factor": RLS(4, 0.99, dtype="float32"),
    "two groups, `tc`": two_groups(4),
    "two groups, `vf`": two_groups(4, scheme="vf"),
    "four groups, `tc`": RLS(4, [0.9, 0.95, 0.98, 0.99], dtype="float32"),
    "`directional`": RLS(4, 0.99, scheme="directional", dtype="float32"),
    "`drift` on two parameters": RLS(4, drift=[1e-4, 1e-4, 0, 0], dtype="float32"),
    "`drift` on all, with `drift_sweeps=2`": RLS(4, drift=1e-4, drift_sweeps=2, dtype="float32"),
    "self-tuning, four groups": SelfTuningRLS(4, dtype="float32"),
}


def usual_samples(p: int, outputs: int, rows: int = SETTLING + COUNTED) -> Samples:
    random = np.random.default_rng(p)
    x = random.normal(size=(rows, p))
    y = x.sum(axis=1, keepdims=True) + random.normal(scale=0.01, size=(len(x), outputs))
    return x.astype(np.float32), y.astype(np.float32), np.full(len(x), 1.5, np.float32)


def hard_samples(p: int, outputs: int) -> Iterator[Samples]:
    """Runs that seek the longest path: correlated regressors that rest and leap in size,
    parameters that jump far outside any bounds, outliers, and gaps from none to very long."""
    for seed in range(HARD_RUNS):
        random = np.random.default_rng(seed)
        mixing = random.normal(size=(p, p)) * np.geomspace(1, 10.0 ** -(seed % 4), p)[:, None]
        x = random.normal(size=(HARD_ROWS, p)) @ mixing
        x[20:30], x[70:] = x[20], x[70:] * 1e4 ** (seed % 2)
        theta = random.normal(scale=10, size=(HARD_ROWS // 4, p, outputs)).repeat(4, axis=0)
        y = np.einsum("tp,tpo->to", x, theta) + random.standard_cauchy((HARD_ROWS, outputs))
        dt = random.choice([0, 0.3, 1, 1, 2.5, 40, 1e6], HARD_ROWS)
        yield x.astype(np.float32), y.astype(np.float32), dt.astype(np.float32)


def jumping_samples(p: int) -> Iterator[Samples]:
    """Runs in which every parameter jumps. Alike regressors make the verdict take longest."""
    for seed in range(HARD_RUNS):
        random = np.random.default_rng(seed)
        x = 1 + random.normal(size=(2 * HARD_ROWS, p)) * 10.0 ** -(seed % 4)
        y = x.sum(axis=1, keepdims=True) + random.normal(scale=0.01, size=(len(x), 1))
        y[HARD_ROWS:] += x[HARD_ROWS:] @ random.normal(size=(p, 1))
        yield x.astype(np.float32), y.astype(np.float32), np.ones(len(x), np.float32)


def build(folder: Path, source: str, cpu: str, flags: list[str]) -> None:
    """Links step.elf from step() alone, and whole.elf with start() too."""
    compiler = [COMPILER, "-mthumb", *CPUS[cpu].split()]
    compile_flags = ["-ffunction-sections", "-fdata-sections", "-fcallgraph-info=su", "-I."]
    link = [*compiler, "step.o", "-nostartfiles", "-Wl,--gc-sections,--entry=step"]
    for command in (
        [*compiler, *flags, *compile_flags, "-c", str(HERE / source), "-o", "step.o"],
        [*link, "-o", "step.elf"],
        [*link, "-Wl,--undefined=start", "-o", "whole.elf"],
    ):
        subprocess.run(command, cwd=folder, check=True)


def flash_bytes(path: Path) -> int:
    with path.open("rb") as file:
        return sum(segment["p_filesz"] for segment in ELFFile(file).iter_segments("PT_LOAD"))


def deepest_stack(call_graph: str, library_frame: int) -> int:
    """The compiler's own frame sizes, summed along the deepest chain of calls from step()."""
    frames = dict(re.findall(r'title: "([^"]+)" label: "[^"]*?(\d+) bytes \(static\)', call_graph))
    calls = re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', call_graph)

    def depth(function: str) -> int:
        if function.startswith(("mem", "__aeabi_")):
            return library_frame
        below = [depth(callee) for caller, callee in calls if caller == function]
        return int(frames[function]) + max(below, default=0)

    return depth("step")


def measure(folder: Path, cpu: str, runs: list[Samples], first: int) -> tuple[Cost, np.ndarray]:
    """The cost of the updates from row `first` of each run on, and every error."""
    processor = Processor(folder / "whole.elf")
    # newlib's memcpy, memmove and memset push at most four registers, and soft float twelve.
    stack = deepest_stack((folder / "step.ci").read_text(), 16 if cpu == "M4F" else 48)
    counts, errors = [], []
    for run in runs:
        processor.call("start")
        processor.stack = 0
        for row, (x, y, dt) in enumerate(zip(*run, strict=True)):
            errors.append(processor.step(x, y, dt, has_fpu=cpu == "M4F"))
            counts += [(processor.instructions, processor.cycles)] * (row >= first)
        if processor.stack > stack:
            raise RuntimeError(f"{processor.stack} bytes of stack were used, above {stack}")
    instructions, cycles = np.max(counts, axis=0).tolist()
    flash, state = flash_bytes(folder / "step.elf"), processor.symbols["state"]["st_size"]
    each = tuple(count for count, _ in counts)
    return Cost(instructions, cycles, flash, state, stack, each), np.array(errors)


def exported_cost(
    est: Any,
    level: str,
    *,
    cpu: str = "M4F",
    hard: bool = False,
    late: bool = False,
    uneven: bool = False,
    whole_program: bool = True,
    runs: list[Samples] | None = None,
    **export: bool,
) -> Cost:
    """`hard` counts every update of the hard runs, and `late` those well into a usual run.
    `uneven` passes each its dt. `whole_program` compiles the update beside calls to the header's
    other functions. `runs` take the place of the usual or the hard ones."""
    shape = est.n_params, est.n_outputs
    first, counted = (LATE, LATE_COUNTED) if late else (SETTLING, COUNTED)
    runs = runs or (
        list(hard_samples(*shape)) if hard else [usual_samples(*shape, first + counted)]
    )
    runs += jumping_samples(est.n_params) if hard and est.settings.get("jumps") else []
    macros = {
        "SEVERAL_OUTPUTS": est.n_outputs > 1,
        "UNEVEN": uneven,
        "SELF_TUNING": isinstance(est, SelfTuningRLS),
        "RETUNABLE": export.get("retunable", False),
        "WHOLE_PROGRAM": whole_program,
    }
    with tempfile.TemporaryDirectory() as folder:
        export_c(est, folder, **export)
        flags = level.split() + [f"-D{name}={value:d}" for name, value in macros.items()]
        build(Path(folder), "firmware_step.c", cpu, flags)
        cost, errors = measure(Path(folder), cpu, runs, 0 if hard else first)
    expected = []
    for x, y, dt in runs:
        twin = type(est)(**est.settings)
        for row in range(len(x)):
            expected.append(twin.update(x[row], y[row].squeeze(), dt=dt[row] if uneven else 1))
    if errors.tobytes() != np.array(expected, np.float32).tobytes():
        raise RuntimeError(f"the measured program does not give Python's bits for {est}")
    return cost


def textbook_cost(p: int, cpu: str = "M4F") -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        build(Path(folder), "firmware_textbook.c", cpu, ["-O2", f"-DN={p}"])
        cost, errors = measure(Path(folder), cpu, [usual_samples(p, 1)], SETTLING)
    if not np.abs(errors[SETTLING:]).max() < 0.1:
        raise RuntimeError(f"the textbook RLS does not converge for p = {p}")
    return cost


def print_row(*cells: object) -> None:
    print("|", " | ".join(f"{c:,}" if isinstance(c, int) else str(c) for c in cells), "|")


def print_head(*labels: str) -> None:
    print()
    print_row(*labels)
    print_row(*["---"] * len(labels))


def beside_textbook(p: int, level: str, cpu: str = "M4F") -> dict[str, str]:
    ours, theirs = exported_cost(nested(p), level, cpu=cpu), textbook_cost(p, cpu)
    return {name: f"{value:,} / {vars(theirs)[name]:,}" for name, value in ours.figures().items()}


def print_sizes() -> None:
    print_head("p", "Flag", "Instructions", "Cycles", "Flash", "State", "Stack")
    for level, sizes in {"-O2": (2, 4, 8, 16), "-Os": (2, 4, 8, 16), "-Og": (2, 4)}.items():
        for p in sizes:
            print_row(p, f"`{level}`", *beside_textbook(p, level).values())
    print_head("Processor", "p", "Flag", "Instructions", "Flash")
    for cpu in ("M3", "M0+"):
        for p, level in ((2, "-Os"), (4, "-Os"), (4, "-O2")):
            cells = beside_textbook(p, level, cpu)
            print_row(f"Cortex-{cpu}", p, f"`{level}`", cells["instructions"], cells["flash"])


def print_features() -> None:
    print_head("p = 4, `-O2`", "Usual", "Longest", "Longest, cycles", "Flash", "State", "Stack")
    cases: list[tuple[str, Any, dict[str, Any]]] = [(*case, {}) for case in FEATURES.items()]
    cases[1:1] = [
        ("`memory`, retunable", nested(4), {"retunable": True}),
        ("`memory` and `dt`", nested(4), {"uneven": True}),
    ]
    for label, est, options in cases:
        usual, hard = (exported_cost(est, "-O2", hard=hard, **options) for hard in (False, True))
        print_row(label, usual.instructions, *hard.figures().values())


def print_windows() -> None:
    head = ("Usual", "Mean", "Longest", "Longest, cycles", "Flash", "State", "Stack")
    print_head("With a window, p = 4, `-O2`", *head)
    for window in (16, 60, 1000):
        est = RLS(4, window=window, dtype="float32")
        x, y, dt = usual_samples(4, 1, 2 * window + 256)
        each = exported_cost(est, "-O2", runs=[(x, y, dt)]).each[window:]
        # Each row that leaves then takes most of the residual sum with it, and forces a refit.
        spikes = 1e15 / 4.0 ** (np.arange(len(y)) % 24)
        lone = [np.where(np.arange(len(y)) // 24 == k, spikes, y[:, 0]) for k in range(3)]
        runs = [(x, target.astype(np.float32)[:, None], dt) for target in lone]
        hard = exported_cost(est, "-O2", hard=True, runs=[*runs, *hard_samples(4, 1)])
        print_row(window, int(np.median(each)), round(np.mean(each)), *hard.figures().values())


def print_margins() -> None:
    head = ("Usual", "Mean", "Longest", "Longest, cycles", "Flash", "State", "Stack")
    print_head("With margins, p = 4, `-O2`", *head)
    for label in ("`memory`", "`drift` on two parameters", "self-tuning, four groups"):
        late = exported_cost(FEATURES[label], "-O2", late=True, margins=True).each
        hard = exported_cost(FEATURES[label], "-O2", hard=True, margins=True)
        print_row(label, int(np.median(late)), round(np.mean(late)), *hard.figures().values())


def print_sweeps() -> None:
    head = ("Usual", "Longest", "Longest with `dt`", "Longest with margins", "Flash", "State")
    print_head("`drift` on all, `-O2`", *head)
    for p, sweeps in itertools.product((8, 16), (None, 2)):
        est = RLS(p, drift=1e-4, drift_sweeps=sweeps, dtype="float32")
        hard, *others = (
            exported_cost(est, "-O2", hard=True, **options)
            for options in ({}, {"uneven": True}, {"margins": True})
        )
        counts = (cost.instructions for cost in (exported_cost(est, "-O2"), hard, *others))
        print_row(
            f"p = {p}, {'two sweeps' if sweeps else 'exact'}", *counts, hard.flash, hard.state
        )


def print_targets() -> bool:
    """Returns whether all were met."""
    print_head("Case", "Figure", "Measured", "Target", "")
    met = []
    for label, (est, level, most) in TARGETS.items():
        cost = vars(exported_cost(est, level))
        for figure, target in most.items():
            met.append(cost[figure] <= target)
            print_row(label, figure, cost[figure], target, "met" if met[-1] else "MISSED")
    return all(met)


if __name__ == "__main__":
    print(subprocess.check_output([COMPILER, "--version"], text=True).splitlines()[0])
    print_sizes()
    print_features()
    print_margins()
    print_sweeps()
    print_windows()
    sys.exit(not print_targets())
