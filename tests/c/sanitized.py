"""Building and running C programs under the address and undefined-behaviour sanitizers."""

import os
import subprocess
from pathlib import Path

from absent import missing, require

HERE = Path(__file__).parent
CORE = HERE.parents[1] / "csrc"
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror", f"-I{CORE}"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def run(*command, feed=b""):
    # The core has no heap, and the leak checker cannot run in many containers.
    environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}
    result = subprocess.run(command, input=feed, capture_output=True, env=environment)
    assert result.returncode == 0, result.stderr.decode(errors="replace")
    return result.stdout


def build(compiler, flags, source, folder, sanitize=True):
    """The sanitizers triple GCC's time, so not every build of a program has them."""
    require(compiler)
    program = folder / "program"
    sanitizers = SANITIZERS if sanitize else []
    trial = [compiler, *sanitizers, "-xc", "-", "-o", program]
    if subprocess.run(trial, input=b"int main(void) {}", capture_output=True).returncode:
        missing(f"the sanitizers' library for {compiler}")
    run(compiler, *flags, *STRICT, *sanitizers, HERE / source, "-o", program)
    return program
