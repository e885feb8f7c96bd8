"""Tells which of a release's tests are public, from the statements that each one reaches.

A test reaches the names that it uses, its fixtures, and whatever those reach in turn, also in other
files. So a helper's private import costs only the tests that depend on it.
"""

import ast
import re
from collections.abc import Container
from dataclasses import dataclass
from importlib.metadata import entry_points
from itertools import chain
from pathlib import Path

# The tests call the function behind the pyrls-c command, wherever it now lives.
MAIN_IMPORT = "from pyrls_c._cli import main"
PRIVATE = re.compile(r"(?<!self)\._[a-zA-Z]|pyrls_c[\w.]* import _[a-zA-Z]")
USES_PRIVATE = "it uses a private name"
ABOUT_THE_MANUAL = re.compile(r"test_site::|::test_links_")
# These would skip too, but only after seconds of exporting.
ON_OTHER_TOOLS = re.compile(
    r"test_boards::.*_bits$|::test_the_usual_calls_give|_misra_deviations$"
    r"|::test_the_users_own_code_still_fuses|::test_self_test_tries_the_update_that_ships"
)
NEEDS_OTHER_TOOLS = "it needs an emulator or another toolchain"
# Today's suite tries today's core under the sanitizers, and for warnings at each level.
QUICKER_BUILDS = {
    r"-fsanitize=[\w,]+": "-fno-sanitize=all",
    r"(?m)^LEVELS = .*": "LEVELS = ['-O0']",
}
# Tests run over these, so a new entry in the dictionaries, or a new branch in the function that
# looks them up, only adds cases.
TABLES_OF_CASES = {"simulated::_OPTIONS", "simulated::_DIFFUSE_OPTIONS", "simulated::options"}


@dataclass(frozen=True)
class Sources:
    """What a test reaches. `cases` has the entries of the tables, and what only those reach."""

    code: frozenset[str]
    cases: frozenset[str]

    def repeats(self, earlier: "Sources") -> bool:
        return self.code == earlier.code and self.cases >= earlier.cases


@dataclass(eq=False)
class Statement:
    """One at the top level of a file. An import of several names is several statements."""

    path: Path
    node: ast.stmt

    def __post_init__(self) -> None:
        self.source = ast.unparse(self.node)
        nodes = list(ast.walk(self.node))
        names = [node for node in nodes if isinstance(node, ast.Name)]
        stored = {name.id for name in names if isinstance(name.ctx, ast.Store)}
        arguments = {node.arg for node in nodes if isinstance(node, ast.arg)}
        self.strings = {str(node.value) for node in nodes if isinstance(node, ast.Constant)}
        self.uses = {name.id for name in names} - stored - arguments
        self.fixtures = arguments | self.strings
        if isinstance(self.node, ast.Import | ast.ImportFrom):
            alias = self.node.names[0]
            self.defines = {alias.asname or alias.name.partition(".")[0]}
        elif isinstance(self.node, ast.FunctionDef | ast.ClassDef):
            self.defines = {self.node.name}
        else:
            self.defines = stored if isinstance(self.node, ast.Assign | ast.AnnAssign) else set()
        self.label = f"{self.path.stem}::{min(self.defines, default='')}"
        self.is_fixture = self.source.startswith("@pytest.fixture")
        self.affects_all = self.defines <= {"pytestmark"} or "autouse=True" in self.source
        # The measured logs in shared/ are the same for every release.
        self.finds_own_files = "__file__" in self.uses and self.label != "measured::DATA"

    def entries(self) -> list[str]:
        """Those of a table of cases. Any other statement has none."""
        parts: list[ast.AST] = []
        match self.node if self.label in TABLES_OF_CASES else None:
            case ast.Assign(value=ast.Dict(keys, values)):
                parts += [ast.Dict([key], [value]) for key, value in zip(keys, values, strict=True)]
            case ast.FunctionDef(args=arguments, body=body):
                parts += [arguments, *body]
        return [f"{self.label} {ast.unparse(part)}" for part in parts]


def skip_private_methods(helper: ast.ClassDef) -> None:
    """Which methods a test calls shows only when it runs."""
    for method in helper.body:
        if isinstance(method, ast.FunctionDef) and PRIVATE.search(ast.unparse(method)):
            method.body = ast.parse(f"import pytest; pytest.skip({USES_PRIVATE!r})").body


def statements(path: Path) -> list[Statement]:
    nodes: list[ast.stmt] = []
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.ClassDef):
            skip_private_methods(node)
        if isinstance(node, ast.ImportFrom):
            nodes += [ast.ImportFrom(node.module, [name], node.level) for name in node.names]
        elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            nodes.append(node)
    return [Statement(path, node) for node in nodes]


class Suite:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.files = {path: statements(path) for path in sorted(root.glob("tests/**/*.py"))}
        self.needs = {each: set(self.find_needs(each)) for each in chain(*self.files.values())}

    def module(self, name: str | None) -> list[Statement]:
        return [each for path in self.files if path.stem == name for each in self.files[path]]

    def find_needs(self, user: Statement) -> list[Statement]:
        if isinstance(user.node, ast.Import):
            return self.module(user.node.names[0].name)
        if isinstance(user.node, ast.ImportFrom):
            name = user.node.names[0].name
            return [each for each in self.module(user.node.module) if name in each.defines]
        own = self.files[user.path]
        return [each for each in own if each.defines & user.uses] + [
            each
            for each in own + self.module("conftest")
            if each.affects_all or (each.is_fixture and each.defines & user.fixtures)
        ]

    def reach(self, start: Statement, dead_ends: Container[Statement] = ()) -> list[Statement]:
        reached = [start]
        for statement in reached:
            if statement not in dead_ends:
                reached += self.needs[statement].difference(reached)
        return reached

    def forwards(self, statement: Statement) -> bool:
        """Whether it only imports a helper of the suite, under the helper's own name."""
        node = statement.node
        is_plain_import = isinstance(node, ast.ImportFrom) and not node.names[0].asname
        return is_plain_import and bool(self.needs[statement])

    def sources(self, test: Statement) -> Sources:
        """A helper counts as the same in whichever file it stands."""
        reached = {each: each.entries() for each in self.reach(test) if not self.forwards(each)}
        tables = {each for each in reached if reached[each]}
        besides = (reached.keys() - tables).intersection(self.reach(test, dead_ends=tables))
        code = frozenset(each.source for each in besides)
        parts = frozenset(part for each in reached for part in reached[each] or [each.source])
        return Sources(code, parts - code)

    def tests(self) -> dict[Statement, Sources]:
        return {
            test: self.sources(test)
            for statements in self.files.values()
            for test in statements
            if isinstance(test.node, ast.FunctionDef | ast.ClassDef)
            and test.node.name.lower().startswith("test")
        }

    def private_c_files(self) -> set[str]:
        """Those that call a function which the release's manual does not list."""
        listed = set(re.findall(r"\w+", (self.root / "docs/c.md").read_text(encoding="utf-8")))
        return {
            path.name
            for path in self.root.glob("tests/**/*.c")
            for name in re.findall(r"\bmfrls_(\w+)\(", path.read_text(encoding="utf-8"))
            if not listed & {name, f"mfrls_{name}"}
        }

    def keep_public(self, seen: set[Sources]) -> dict[str, str]:
        """Rewrites the files without what is private or `seen`, and adds the rest to `seen`.

        Returns the reason for each test that was left out.
        """
        c_files = self.private_c_files()
        everything = list(self.needs)
        private = {
            each
            for each in everything
            if each.strings & c_files or PRIVATE.search(each.source.replace(MAIN_IMPORT, ""))
        }
        dropped = {each for each in everything if private.intersection(self.reach(each))}
        tests, reasons = self.tests(), {}
        for test, sources in tests.items():
            reads_own_files = any(each.finds_own_files for each in self.reach(test))
            if test in dropped:
                reasons[test] = USES_PRIVATE
            elif ABOUT_THE_MANUAL.search(test.label):
                reasons[test] = "it checks the old manual's links or site"
            elif ON_OTHER_TOOLS.search(test.label):
                reasons[test] = NEEDS_OTHER_TOOLS
            elif not reads_own_files and any(later.repeats(sources) for later in seen):
                reasons[test] = "a later suite has the same test and helpers"
            seen.add(sources)

        # A file's constants may read private files, for the sake of tests that are now gone.
        needed = {each for test in tests.keys() - reasons for each in self.reach(test)}
        test_files = {test.path for test in tests}
        dropped |= {each for each in everything if each.path in test_files and each not in needed}

        (command,) = entry_points(group="console_scripts", name="pyrls-c")
        main_import = f"from {command.module} import {command.attr} as main"
        for path, statements in self.files.items():
            kept = "\n".join(each.source for each in statements if each not in dropped)
            for slow, quick in QUICKER_BUILDS.items():
                kept = re.sub(slow, quick, kept)
            path.write_text(kept.replace(MAIN_IMPORT, main_import), encoding="utf-8")
        return {test.label: reason for test, reason in reasons.items()}
