"""An export as one header, derived from the core.

reading.py expands the core's templates for the export. folding.py and pruning.py drop what it
cannot reach, explicit.py spells out conversions, and printing.py lays out the rest.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from copy import deepcopy
from dataclasses import replace
from string import Template

from pycparser import c_ast

from ..header import Export
from ..initialisers import is_tuner
from ..sources import core_files
from .explicit import make_explicit
from .folding import SIZE, Folder, number
from .printing import WIDTH, Printer
from .pruning import prune, rename
from .reading import read
from .tree import Node, Notes, declared, mentioned, notes, type_name, walk

# What every export shares, under the guards of common.h.
_SHARED = {"mfrls_status", "mfrls_health"}
_STATUS_TEXT = "mfrls_status_text"
_USERS_MACROS = ("MFRLS_EXACT_FLAGS", "MFRLS_UNROLL_LIMIT", "MFRLS_UNROLL_LIMIT_KEPT")

_FILE = Template("""\
#include <float.h>
#include <stddef.h>
#include <stdint.h>

#define ${name}_N $n /* parameters */$double_check

$compiler

$begin

$shared

$own

$end
""")

_DOUBLE_CHECK = """
#if DBL_MANT_DIG != 53
#error "double is not 64 bits wide on this target: export an estimator of dtype float32"
#endif"""


def single_file_text(export: Export, calls: Collection[str]) -> str:
    """`calls` are the functions to keep, without the export's name."""
    # Lines break as they would for a short name, so that the usual names all get one layout.
    short = "Zq9x".ljust(len(export.name) - 8, "x")
    code = _code(replace(export, name=short), calls)
    guard = f"#ifndef {export.guard}\n#define {export.guard}"
    code = re.sub(rf"\b{short}_", f"{export.name}_", code)
    return f"{export.notice(calls, WIDTH)}\n{guard}\n\n{code}#endif\n"


def _code(export: Export, calls: Collection[str]) -> str:
    core, name = export.core, export.name
    # For its margins, a self-tuner turns a feature on in the settings of its candidates alone.
    can_change = export.retunable or (export.margins and is_tuner(core))
    in_use = None if can_change else int(core.get("features")[0])
    size, *declarations, lean = read(export.source(compact=True), in_use)
    size.init = number(core.n)
    constants = {e.name: e.init for e in [size, *declarations] if notes(e).macro == "DEFINE"}
    folder = Folder(constants, export.words["real"])
    declarations = _without_aliases(declarations, name)

    public = {f"{name}_{call}" for call in calls}
    for each in declarations:
        if not isinstance(each, c_ast.FuncDef):
            public |= {word for word in declared(each) if word.startswith(f"{name}_")}
    roots = public | _SHARED | ({_STATUS_TEXT} if "status_text" in calls else set())
    declarations = _hoisted(prune(declarations, roots, folder), public)
    shared = [each for each in declarations if declared(each) & _SHARED]
    texts = [each for each in declarations if _STATUS_TEXT in declared(each)]
    own = [each for each in declarations if each not in shared + texts]
    notes(shared[0]).above = _explained(mentioned(own))
    make_explicit(declarations, folder)
    _give_plain_names(declarations, set().union(*map(declared, own)) - public, name)

    printer = Printer(declarations)
    return _FILE.substitute(
        name=name,
        n=core.n,
        compiler=_verbatim("compiler.h", name),
        begin=_verbatim("begin.h", name).replace(
            f"{name}_IS_LEAN", str(folder.value(folder.fold(lean).init))
        ),
        double_check=_DOUBLE_CHECK * (folder.real == "double"),
        shared=_guarded("MFRLS_SHARED_TYPES", printer.file(shared))
        + ("\n\n" + _guarded("MFRLS_STATUS_TEXT", printer.file(texts))) * bool(texts),
        own="\n".join(printer.file(own)),
        end=_verbatim("end.h", name),
    )


def _guarded(guard: str, lines: list[str]) -> str:
    opening = [f"#ifndef {guard} /* with every other export */", f"#define {guard}"]
    return "\n".join([*opening, *lines, "#endif"])


def _explained(names: set[str]) -> list[str]:
    """The meaning of those statuses that are among the names."""
    table = re.findall(r'X\((MFRLS_\w+),[\s\\]*"([^"]* [^"]*)"', core_files()["mfrls/common.h"])
    meanings = [f"{status}: {text}." for status, text in table if status in names]
    return ["Any status above MFRLS_MISSING is a refusal, which changes nothing.", *meanings]


def _without_aliases(declarations: list[Node], name: str) -> list[Node]:
    """The core's types and sizes give way to the public names that stand for them."""
    by_name = {word: each for each in declarations for word in declared(each)}
    renamed = {}
    for alias in (f"{name}_state", f"{name}_rates"):
        renamed[by_name[alias].type.type.names[0]] = alias
        declarations.remove(by_name[alias])
    for size in by_name[f"{name}_saved_size"].type.values.enumerators:
        if isinstance(size.value, c_ast.ID):
            size.value = by_name[size.value.name].type.values.enumerators[0].value
    rename(declarations, renamed)
    measurement = by_name[f"mfrls_{name}_measurement"]
    for node in walk(declarations):
        if isinstance(node, c_ast.Decl) and type_name(node) == measurement.name:
            node.type = deepcopy(measurement.type)
            rename([node.type], {measurement.name: node.name})
            node.quals = measurement.quals
    return declarations


def _hoisted(declarations: list[Node], public: set[str]) -> list[Node]:
    """The public constants come as early as they can, since private functions now read them."""
    for each in declarations[::-1]:
        if declared(each) & public and not isinstance(each, c_ast.FuncDef):
            if isinstance(each, c_ast.Typedef) and type_name(each) is None:
                continue  # a struct
            declarations.remove(each)
            needs = [at for at, e in enumerate(declarations) if declared(e) & mentioned(each)]
            declarations.insert(max(needs, default=-1) + 1, each)
    return declarations


def _give_plain_names(declarations: list[Node], private: set[str], name: str) -> None:
    macros = {SIZE, "MFRLS_RARELY", "MFRLS_CONCEAL"}
    rename(declarations, {each: _plain(each, name) for each in private | macros})
    for node in walk(declarations):
        if isinstance(node.coord, Notes):
            node.coord.macro = _prefixed(node.coord.macro, name)


def _plain(private: str, name: str) -> str:
    """A last underscore keeps a private name apart from the user's own."""
    if private.startswith("MFRLS_"):
        return _prefixed(private, name)
    return f"{name}_{private.removeprefix(f'mfrls_{name}_').removeprefix('mfrls_')}_"


def _prefixed(text: str, name: str) -> str:
    def own(macro: re.Match[str]) -> str:
        word = {"SIZE_N": "N", "ROOM": "N"}.get(macro[1], macro[1])
        return macro[0] if macro[0] in _USERS_MACROS else f"{name}_{word}"

    return re.sub(r"\bMFRLS_(\w+)", own, text)


def _verbatim(file: str, name: str) -> str:
    """A file that sets the compiler up, less its guard and what only a template needs."""
    text = core_files()[f"mfrls/{file}"]
    text = re.sub(r"(?s)#ifndef MFRLS_COMPILER_H\n.*?\n\n(.*)\n#endif\n$", r"\1", text)
    text = re.sub(r"(?m)^#undef .*\n| *\\\n   *(?= )", "", text.partition("\n")[2])
    needed = [paragraph for paragraph in text.split("\n\n") if "MFRLS_SHARED" not in paragraph]
    return _prefixed("\n".join(needed), name).strip()
