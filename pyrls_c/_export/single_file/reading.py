"""From an export's source and the core's templates to a syntax tree that keeps their comments.

pcpp expands the templates, and pycparser parses the result. Both drop comments, so each travels
as a numbered mark, which becomes a pragma for the parser.
"""

from __future__ import annotations

import io
import re
import tempfile
from pathlib import Path
from typing import IO

from pcpp import Preprocessor
from pycparser import CParser, c_ast

from ..sources import core_files, get_include
from .tree import Node, Notes, notes, walk

# These set the compiler up, so they are copied rather than expanded.
VERBATIM = ("compiler.h", "begin.h", "end.h")

# Their first comments are about templates.
_UNTITLED = ("mfrls.h", "common.h", "types.h", "state_table.h")
_STANDARD_TYPES = [
    "size_t",
    "ptrdiff_t",
    *(f"{u}int{bits}_t" for u in ("", "u") for bits in (8, 16, 32, 64)),
]

# In the place of the core's own definitions. SIZE is the number of parameters.
_MACROS = {
    "DBL_MANT_DIG": "53",  # the single file checks that itself
    "MFRLS_API": "MARK(MFRLS_API) static",
    "MFRLS_COLD": "MARK(MFRLS_COLD) static",
    "MFRLS_SHARED": "MFRLS_INLINE",
    "MFRLS_INLINE": "MARK(MFRLS_INLINE) static",
    "MFRLS_UNROLL": "MARK(MFRLS_UNROLL)",
    "MFRLS_UNROLLED": "(MFRLS_N <= 16)",
    "MFRLS_DIM(settings)": "MFRLS_SIZE_N",
    "MFRLS_ROOM": "MFRLS_SIZE_N",
    "MFRLS_OUTS(settings)": "MFRLS_OUTPUTS",
    "MFRLS_SIZE(settings, name)": "MFRLS_##name",
    "MFRLS_C(constant)": "MFRLS_LITERAL(constant)",
}
_SIZE = "MARK(DEFINE) int MFRLS_SIZE_N = 0;\n"
_LEAN = "MARK(DEFINE) int MFRLS_LEAN = MFRLS_IS_LEAN;\n"
_COMMENT = r"/\*(?:(?!\*/).)*\*/"
# A macro that stands for a number, and that #if never needs, keeps its name.
_CONSTANT = re.compile(
    r"^#define (MFRLS_(?!WITH|VERSION|ALLOW|N\b|OUTPUTS|INPUTS|LAGS|FILTERS|GROUPS|FEATURES"
    r"|WINDOW|MODEL)\w+) "
    r"((?:[-+*/ ,()]|\d[\w.]*|MFRLS_(?:C|PICK|EPSILON|ROUNDING)\b|FLT_\w+|DBL_\w+)+)"
    r"( MARK\(\d+\))?$",
    re.MULTILINE,
)
_INDEX = re.compile(r"^#define MFRLS_AT\(n, i, j\) (.*)$", re.MULTILINE)


def read(source: str, features_in_use: int | None) -> list[Node]:
    """The declarations, in order. The features are None if they can change while running."""
    macros = dict(_MACROS)
    if features_in_use is not None:
        macros["MFRLS_USES(settings, bits)"] = f"(({features_in_use}U & (bits)) != 0)"
    expander = _Expander(macros)
    code = expander.expand(source)
    code = re.sub(r"MARK\s*\(\s*(\w+)\s*\)", r"\n#pragma \1\n", _without_stray_marks(code))
    types = "".join(f"typedef int {name};" for name in _STANDARD_TYPES)
    tree = CParser().parse(types + code)
    for node in list(walk(tree)):
        if isinstance(node, c_ast.Compound):
            node.block_items = _attached(node.block_items or [], expander.comments)
        elif isinstance(node, c_ast.Struct | c_ast.Union):
            node.decls = _attached(node.decls, expander.comments, is_struct=True)
    return _attached(tree.ext, expander.comments)[len(_STANDARD_TYPES) :]


class _Expander(Preprocessor):  # type: ignore[misc]
    def __init__(self, macros: dict[str, str]) -> None:
        super().__init__()
        self.comments: list[tuple[str, list[str]]] = []  # each one's place, and its lines
        self.line_directive = None
        self.auto_pragma_once_enabled = False
        self._own = {name.partition("(")[0] for name in macros}
        self._files = {Path(path).name: text for path, text in core_files().items()}
        self.add_path(get_include())
        for name, body in macros.items():
            self.define(f"{name} {body}")

    def expand(self, source: str) -> str:
        # The parser knows the names of an initialiser's members only as designators.
        source = re.sub(r"/\* (\w+) \*/ ", r".\1 = ", source)
        self.parse(_SIZE + self._marked(source) + _LEAN)
        self.write(output := io.StringIO())
        return output.getvalue()

    def on_file_open(self, is_system_include: bool, path: str) -> IO[str]:
        """A real file, since pcpp may ask for its fileno(). pcpp closes it."""
        text = "" if is_system_include else self._marked_file(path)
        file = tempfile.TemporaryFile("w+", encoding="utf-8")  # noqa: SIM115
        file.write(text)
        file.seek(0)
        return file

    def on_error(self, file: str, line: int, message: str) -> None:
        raise RuntimeError(f"the core cannot be expanded: {file}, line {line}: {message}")

    def _marked_file(self, path: str) -> str:
        if (name := Path(path).name) in VERBATIM:
            return ""
        if not Path(path).is_file():
            raise FileNotFoundError(path)
        heading, _, text = self._files[name].partition("*/\n")
        title = [] if name in _UNTITLED else _lines(f"/* {name}: {heading[3:]}*/")
        self.comments.append(("heading", title))
        return f"MARK({len(self.comments) - 1})\n{self._marked(text)}MARK(END_OF_FILE)\n"

    def _marked(self, text: str) -> str:
        """Comments as marks, and named constants as declarations."""
        text = re.sub(r"\*/ *\\\n */\*", "\n", text)  # a comment of several lines in a macro
        pattern = re.compile(_COMMENT, re.DOTALL)
        text = pattern.sub(self._mark, text)
        text = re.sub(r"(MARK\(\d+\) *\\\n.*\))", r"\1 MARK(END_OF_MEMBER)", text)
        text = _CONSTANT.sub(r"MARK(DEFINE) int \1 = \2;\3", text)
        text = _INDEX.sub(r"MFRLS_INLINE int MFRLS_AT(int n, int i, int j) { return \1; }", text)
        # A comment on any other directive goes with it.
        text = re.sub(r"(?m)^ *MARK\(\d+\)\n(?=#(define|undef|if|el|pragma))", "", text)
        text = re.sub(r"(?m)^(#.*) MARK\(\d+\)$", r"\1", text)
        return re.sub(rf"(?m)^#define ({'|'.join(self._own)})\b(.*\\\n)*.*$", "", text)

    def _mark(self, match: re.Match[str]) -> str:
        before, after = match.string[: match.start()], match.string[match.end() :]
        if "clang-format" in match[0] or "NOLINT" in match[0]:
            return ""
        if after.startswith("\n\n"):
            return ""  # it is about no one declaration
        place = "beside" if before.rpartition("\n")[2].strip() else "above"
        self.comments.append(("member" if re.match(r" *\\", after) else place, _lines(match[0])))
        return f"MARK({len(self.comments) - 1})"


def _lines(comment: str) -> list[str]:
    return [re.sub(r"^ *\*( |$)", "", line).rstrip() for line in comment[3:-2].split("\n")]


def _without_stray_marks(code: str) -> str:
    """The parser takes a pragma only between statements or declarations."""
    allowed = True
    kept = []
    for token in re.split(r"(MARK\s*\(\s*\w+\s*\))", code):
        if not token.startswith("MARK"):
            if text := token.strip():
                allowed = text[-1] in ";{}" and not re.search(r"(enum|=)\s*\{$", text)
        elif not allowed:
            continue
        kept.append(token)
    return "".join(kept)


def _attached(
    items: list[Node], comments: list[tuple[str, list[str]]], *, is_struct: bool = False
) -> list[Node]:
    """The items other than pragmas, each with the notes that the pragmas stood for."""
    kept: list[Node] = []
    coming = Notes()
    headings: list[tuple[str, ...]] = [()]  # of the files that are open
    for item in items:
        if not isinstance(item, c_ast.Pragma):
            if not isinstance(item, c_ast.EmptyStatement):
                coming.heading = headings[-1]
                item.coord, coming = coming, Notes()
                kept.append(item)
        elif item.string == "END_OF_FILE":
            headings.pop()
        elif item.string == "END_OF_MEMBER":
            coming.above = [] if is_struct else coming.above
        elif not item.string.isdigit():
            coming.macro = item.string
        else:
            place, lines = comments[int(item.string)]
            if place == "heading":
                headings.append(tuple(lines))
            elif place == "above" or (place == "member" and is_struct):
                coming.above = lines  # one before it was for something that is left out
            elif place == "beside" and kept:
                notes(kept[-1]).beside = " ".join(lines)
    return kept
