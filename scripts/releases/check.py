"""Runs each release's public tests, snippets, examples and recorded results on this checkout.

A release is a file in recorded/. A failure counts unless excuses.txt gives a reason for it.
"""

import argparse
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from suite import Suite

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
# What firmware builds take from a checkout. A release's tests find today's in place of their own.
C_LIBRARY = ["csrc", "CMakeLists.txt", "library.json"]
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "PYTHONPATH": f"{ROOT}{os.pathsep}{HERE}",
    "OPENBLAS_NUM_THREADS": "1",
}


@dataclass
class Outcome:
    status: str  # passed, failed, skipped while it ran, or left out by a rule or an excuse
    detail: str = ""


def unpack(commit: str, tree: Path) -> None:
    """The release's files without its package, and with today's C library."""
    left_out = [f":!{path}" for path in ["pyrls_c", *C_LIBRARY]]
    archive = subprocess.check_output(["git", "archive", commit, *left_out], cwd=ROOT)
    tree.mkdir()
    subprocess.run(["tar", "-x"], input=archive, cwd=tree, check=True)
    subprocess.run(["cp", "-R", *C_LIBRARY, tree], cwd=ROOT, check=True)


def run_tests(tree: Path) -> dict[str, Outcome]:
    report = tree / "report.xml"
    options = "-q -n auto --dist worksteal -p plugin --hypothesis-seed=0 --tb=short"
    command = [sys.executable, "-m", "pytest", *options.split(), f"--junit-xml={report}"]
    done = subprocess.run(command, cwd=tree, env=ENVIRONMENT, capture_output=True, text=True)
    if done.returncode not in (0, 1) or not report.exists():
        sys.exit(f"{done.stdout}{done.stderr}The tests of {tree.name} did not run.")
    outcomes = {}
    for case in ElementTree.parse(report).iter("testcase"):
        name = f"{case.attrib['classname'].rpartition('.')[2]}::{case.attrib['name']}"
        if faults := [*case.iter("failure"), *case.iter("error")]:
            outcomes[name] = Outcome("failed", faults[0].text or "")
        elif skips := case.findall("skipped"):
            outcomes[name] = Outcome("skipped", skips[0].attrib["message"])
        else:
            outcomes[name] = Outcome("passed")
    return outcomes


def compare(recorded: dict[str, str], today: dict[str, str]) -> dict[str, Outcome]:
    """Each case is a line of name=digest, and each name has an outcome of its own."""
    return {
        f"{case}: {result.partition('=')[0]}": Outcome("passed")
        if result in today.get(case, "").split()
        else Outcome("failed", f"recorded: {results}\ntoday:    {today.get(case)}")
        for case, results in recorded.items()
        for result in results.split()
    }


def excuse(outcomes: dict[str, Outcome]) -> None:
    """Marks the excused failures. An excuse that is no longer needed becomes a failure itself."""
    for line in (HERE / "excuses.txt").read_text(encoding="utf-8").splitlines():
        if not line or line.startswith("#"):
            continue
        pattern, _, reason = map(str.strip, line.partition(" # "))
        expression = re.escape(pattern).replace(r"\*", ".*")
        matches = [outcomes[name] for name in outcomes if re.fullmatch(expression, name)]
        statuses = {match.status for match in matches}
        # A test that is skipped here, for want of the measured logs, may need its excuse elsewhere.
        if not reason or "passed" in statuses or not statuses & {"failed", "skipped"}:
            advice = "It needs a reason and must match failures only. Narrow it or delete it."
            outcomes[f"the excuse '{pattern}'"] = Outcome("failed", advice)
        for match in matches:
            if reason and match.status == "failed":
                match.status, match.detail = "left out", f"excused: {reason}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="run the repeats of later tests too")
    parser.add_argument("--verbose", action="store_true", help="name each test that is left out")
    arguments = parser.parse_args()
    # Some tests send Ctrl-C, which a background job and all its children would ignore.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    files = sorted(HERE.glob("recorded/*.json"), key=lambda path: [*map(int, path.stem.split("."))])
    releases = {path.stem: json.loads(path.read_bytes()) for path in reversed(files)}
    if not releases:
        sys.exit(f"{HERE / 'recorded'} holds no release.")
    for version, release in releases.items():
        if subprocess.call(["git", "cat-file", "-e", release["commit"]], cwd=ROOT):
            sys.exit(
                f"Release {version} is commit {release['commit']}, which git cannot find. This "
                "check needs the whole history: in a shallow clone, run `git fetch --unshallow`."
            )

    program = [sys.executable, str(HERE / "results.py")]
    today = json.loads(subprocess.check_output(program, env=ENVIRONMENT))
    seen = set() if arguments.all else set(Suite(ROOT).tests().values())
    outcomes: dict[str, Outcome] = {}
    with tempfile.TemporaryDirectory() as work:
        Path(work, "shared").symlink_to(ROOT.parent / "shared")  # the measured logs
        for version, release in releases.items():
            unpack(release["commit"], tree := Path(work, version))
            left_out = Suite(tree).keep_public(set() if arguments.all else seen)
            found = {name: Outcome("left out", reason) for name, reason in left_out.items()}
            found |= run_tests(tree) | compare(release["results"], today)
            outcomes |= {f"{version} {name}": outcome for name, outcome in found.items()}
    excuse(outcomes)

    skips: Counter[str] = Counter()
    for name, outcome in outcomes.items():
        if outcome.status == "failed":
            print(f"FAILED {name}\n{outcome.detail}\n")
        elif outcome.status != "passed":
            skips[f"{name if arguments.verbose else name.split()[0]}: {outcome.detail}"] += 1
    for reason, count in sorted(skips.items()):
        print(f"{count:4} left out of {reason}")
    counts = Counter(outcome.status for outcome in outcomes.values())
    print(
        f"releases: {counts['passed']} passed, {counts['failed']} failed, {skips.total()} skipped"
    )
    return 1 if counts["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
