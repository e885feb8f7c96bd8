"""Tells which of a release's tests are public, from the statements that each one reaches.

A test reaches the names that it uses, its fixtures, and whatever those reach in turn, also in other
files. So a helper's private import costs only the tests that depend on it.
"""

import ast
import re
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path

# The tests call the function behind the pyrls-c command, wherever it now lives.
MAIN_IMPORT = "from pyrls_c._cli import main"
PRIVATE = re.compile(r"(?<!self)\._[a-zA-Z]|pyrls_c[\w.]* import _[a-zA-Z]")
USES_PRIVATE = "it uses a private name"
ABOUT_THE_MANUAL = re.compile(r"test_site::|::test_links_")

Sources = frozenset[str]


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

    def module(self, name: str | None) -> list[Statement]:
        return [each for path in self.files if path.stem == name for each in self.files[path]]

    def needs(self, user: Statement) -> list[Statement]:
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

    def reach(self, start: Statement) -> list[Statement]:
        reached = [start]
        for statement in reached:
            reached += set(self.needs(statement)).difference(reached)
        return reached

    def tests(self) -> dict[Statement, Sources]:
        return {
            test: frozenset(each.source for each in self.reach(test))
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
        everything = [each for statements in self.files.values() for each in statements]
        private = {
            each
            for each in everything
            if each.strings & c_files or PRIVATE.search(each.source.replace(MAIN_IMPORT, ""))
        }
        dropped = {each for each in everything if private.intersection(self.reach(each))}
        tests, reasons = self.tests(), {}
        for test, sources in tests.items():
            reads_own_files = any("__file__" in source for source in sources)
            if test in dropped:
                reasons[test] = USES_PRIVATE
            elif ABOUT_THE_MANUAL.search(test.label):
                reasons[test] = "it checks the old manual's links or site"
            elif sources in seen and not reads_own_files:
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
            kept = re.sub(r"-fsanitize=[\w,]+", "-fno-sanitize=all", kept)  # slow, and no promise
            path.write_text(kept.replace(MAIN_IMPORT, main_import), encoding="utf-8")
        return {test.label: reason for test, reason in reasons.items()}
