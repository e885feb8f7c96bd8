"""Compilers and emulated boards."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

from absent import require

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
WARNINGS = "-Wall -Wextra -Wpedantic -Wconversion -Wdouble-promotion -Wshadow -Werror"


def run(folder, *parts, env=None):
    """Runs a command in the folder and returns its output. Strings are split; paths are not."""
    command = [word for part in parts for word in (part.split() if type(part) is str else [part])]
    require(folder / command[0] if "/" in str(command[0]) else command[0])
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | (env or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, f"{command} gave {done.returncode}\n{done.stdout}{done.stderr}"
    return done.stdout


@dataclass(frozen=True)
class Board:
    """Where a program runs. Semihosting gives an emulated one its files and its exit status."""

    compiler: str
    link_flags: str = ""
    startup: tuple[Path, ...] = ()
    emulator: str = ""

    def build(self, folder, flags, *sources, compiler=None):
        """Builds `program` in the folder. Any warning is an error."""
        run(folder, compiler or self.compiler, flags, WARNINGS, "-I. -I", HERE, "-c", *sources)
        objects = [Path(f"{Path(source).stem}.o") for source in sources]
        sanitizers = " ".join(flag for flag in flags.split() if flag.startswith("-fsanitize"))
        run(
            folder,
            self.compiler,
            self.link_flags,
            sanitizers,
            *self.startup,
            *objects,
            "-o program",
        )

    def execute(self, folder):
        if not self.emulator:
            return run(folder, "./program", env={"ASAN_OPTIONS": "detect_leaks=0"})
        return run(folder, self.emulator, "-nodefaults -display none -semihosting -kernel program")


def _cortex_m(cpu, machine):
    return Board(
        f"arm-none-eabi-gcc -mthumb {cpu}",
        "--specs=rdimon.specs -Wl,--section-start=.vectors=0",
        (HERE / "cortex_m_startup.c",),
        f"qemu-system-arm -M {machine}",
    )


M4F_FLAGS = "-mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard"
HOST = Board("gcc")
CORTEX_M4F = _cortex_m(M4F_FLAGS, "mps2-an386")
CORTEX_M3 = _cortex_m("-mcpu=cortex-m3", "mps2-an385")
RV32 = Board(
    "riscv64-unknown-elf-gcc -march=rv32imafc -mabi=ilp32f --specs=picolibc.specs",
    "--oslib=semihost --crt0=semihost -Wl,--defsym=__flash=0x80000000,--defsym=__flash_size=4M"
    " -Wl,--defsym=__ram=0x80400000,--defsym=__ram_size=4M,--defsym=__stack_size=64K",
    emulator="qemu-system-riscv32 -M virt -bios none",
)
BOARDS = {"cortex-m4f": CORTEX_M4F, "cortex-m3": CORTEX_M3, "rv32": RV32}


def self_test_result(folder, board, flags=""):
    board.build(folder, flags, HERE / "run_self_test.c")
    board.execute(folder)
    return int((folder / "result.txt").read_text())


def clang_for_m4f(folder):
    """clang, with the C library of arm-none-eabi-gcc, which then links."""
    library = Path(run(folder, "arm-none-eabi-gcc -print-file-name=libc.a").strip()).resolve()
    headers = library.parents[1] / "include"
    return f"clang --target=arm-none-eabi {M4F_FLAGS} -fshort-enums -isystem {headers}"
