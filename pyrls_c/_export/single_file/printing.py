"""A syntax tree as C that reads well: with its comments, few parentheses and lines that fit."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator

from pycparser import c_ast
from pycparser.c_generator import CGenerator

from .tree import Node, called, mentioned, notes, parameters, type_name

WIDTH = 120
_INDENT = " " * 4
_ARITHMETIC = ("+", "-", "*", "/", "%")
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# Where a long line may break, from the best place to the worst.
_BREAKS = (r"; ", r", ", r" = ", r" (?=[?:] )", r" \|\| ", r" && ", r" [-+|] ", r" [*/<>&=!]+ ")


class _Expressions(CGenerator):  # type: ignore[misc]
    """Sets the parentheses that C needs, and those without which compilers warn."""

    def operand(self, node: Node, bare: bool) -> str:
        is_compound = isinstance(node, c_ast.BinaryOp | c_ast.TernaryOp | c_ast.Assignment)
        return f"({self.visit(node)})" if is_compound and not bare else str(self.visit(node))

    def visit_BinaryOp(self, node: Node) -> str:
        def side(child: Node, is_left: bool) -> str:
            if not isinstance(child, c_ast.BinaryOp):
                return self.operand(child, bare=False)
            rise = self.precedence_map[child.op] - self.precedence_map[node.op]
            if node.op in _ARITHMETIC:
                return self.operand(child, rise > 0 or (rise == 0 and is_left))
            plain = _ARITHMETIC * (node.op in _COMPARISONS) + _COMPARISONS * (
                node.op in ("&&", "||")
            )
            chained = is_left and child.op == node.op and node.op in ("&&", "||", "|")
            return self.operand(child, child.op in plain or chained)

        return f"{side(node.left, True)} {node.op} {side(node.right, False)}"

    def visit_TernaryOp(self, node: Node) -> str:
        test, yes, no = (
            self.operand(each, isinstance(each, c_ast.BinaryOp) and each.op not in ("&", "|", "^"))
            for each in (node.cond, node.iftrue, node.iffalse)
        )
        return f"{test} ? {yes} : {no}"

    def visit_Cast(self, node: Node) -> str:
        return f"({self.visit(node.to_type)}){self.operand(node.expr, bare=False)}"

    def visit_UnaryOp(self, node: Node) -> str:
        if node.op in ("!", "~", "&", "*"):
            return f"{node.op}{self.operand(node.expr, bare=False)}"
        return str(super().visit_UnaryOp(node))

    def visit_NamedInitializer(self, node: Node) -> str:
        value = self.visit(node.expr)
        value = f"{{{value}}}" if isinstance(node.expr, c_ast.InitList) else value
        return f"/* {node.name[0].name} */ {value}"

    def visit_ParamList(self, node: Node) -> str:
        return ", ".join(map(self.visit, node.params)) or "void"


class Printer:
    def __init__(self, declarations: list[Node]) -> None:
        self._text = _Expressions().visit
        self._with_result = {
            each.decl.name
            for each in declarations
            if isinstance(each, c_ast.FuncDef) and type_name(each.decl.type) != "void"
        }

    def file(self, declarations: list[Node]) -> list[str]:
        """A blank line goes between declarations, unless both are one-liners."""
        lines: list[str] = []
        heading: tuple[str, ...] = ()
        seen, was_short = {heading}, True
        for each in declarations:
            own = list(self._noted(each, ""))
            is_short = len(self._lines(each, "")) == 1
            if notes(each).heading != heading:
                heading = notes(each).heading
                length = sum(notes(other).heading == heading for other in declarations)
                if heading and heading not in seen and length > 1:
                    own[:0] = _comment([f"---- {heading[0]}", *heading[1:]], "")
                    was_short = False
                seen.add(heading)
            lines += own if (is_short and was_short) or not lines else ["", *own]
            was_short = is_short
        return lines

    def _noted(self, node: Node, indent: str) -> Iterator[str]:
        """The comment on a member or a constant goes beside it, where that fits."""
        above, beside = notes(node).above, notes(node).beside
        *lines, last = self._lines(node, indent)
        is_data = isinstance(node, c_ast.Decl) and (node.init is None or notes(node).macro)
        if is_data and not beside and len(f"{last} /* {' '.join(above)} */") <= WIDTH:
            above, beside = [], " ".join(above)
        yield from [*_comment(above, indent), *lines, f"{last} /* {beside} */" if beside else last]

    def _lines(self, node: Node, indent: str) -> list[str]:
        text, macro = self._text, notes(node).macro
        match node:
            case c_ast.FuncDef():
                head = text(node.decl)
                head = re.sub("^(inline )?static", macro or "static inline", head)
                unused = [p for p in parameters(node) if p.name not in mentioned(node.body)]
                voids = [c_ast.ID(f"(void){each.name}") for each in unused]
                return self._block(head, voids + node.body.block_items, indent)
            case c_ast.Decl() if macro == "DEFINE":
                return [f"#define {node.name} {_Expressions().operand(node.init, bare=False)}"]
            case c_ast.Typedef(type=c_ast.TypeDecl(type=c_ast.Struct() | c_ast.Union() as kind)):
                members = [line for each in kind.decls for line in self._noted(each, _INDENT)]
                return [f"typedef {type(kind).__name__.lower()} {{", *members, f"}} {node.name};"]
            case c_ast.Typedef(type=c_ast.TypeDecl(type=c_ast.Enum() as kind)):
                return _wrapped(f"typedef enum {{ {self._listed(kind)} }} {node.name};", indent)
            case c_ast.Decl(type=c_ast.Enum() as kind):
                return _wrapped(f"enum {{ {self._listed(kind)} }};", indent)
            case c_ast.If():
                return self._branches(node, indent)
            case c_ast.For():
                start, test, step = (
                    text(e) if e else "" for e in (node.init, node.cond, node.next)
                )
                head = f"{macro} for ({start}; {test}; {step})".lstrip()
                return self._block(head, node.stmt.block_items, indent)
            case c_ast.While():
                return self._block(f"while ({text(node.cond)})", node.stmt.block_items, indent)
            case c_ast.Compound():
                return self._block("", node.block_items, indent)
        discarded = "(void)" if called(node) in self._with_result else ""
        return _wrapped(f"{discarded}{text(node).rstrip(';')};", indent)

    def _listed(self, enum: Node) -> str:
        return ", ".join(
            f"{each.name} = {self._text(each.value)}" if each.value else each.name
            for each in enum.values.enumerators
        )

    def _branches(self, node: Node, indent: str) -> list[str]:
        lines: list[str] = []
        joined = node.iffalse is not None
        while node is not None:
            is_if = isinstance(node, c_ast.If)
            head = "} else " * bool(lines) + (f"if ({self._text(node.cond)})" if is_if else "")
            body = (node.iftrue if is_if else node).block_items
            lines[-1:] = self._block(head.rstrip(), body, indent, short=not joined)
            node = node.iffalse if is_if else None
        line = indent + " ".join(map(str.strip, lines))
        return [line] if len(lines) == 5 and len(line) <= WIDTH and "/*" not in line else lines

    def _block(self, head: str, items: list[Node], indent: str, *, short: bool = True) -> list[str]:
        """A block of one plain statement shares its head's line, where that fits."""
        body = [line for item in items for line in self._noted(item, indent + _INDENT)]
        if (
            short
            and len(body) == 1
            and not re.search(r"/\*| else ", body[0])
            and body[0].count("{") < 2
        ):
            line = f"{indent}{head} {{ {body[0].strip()} }}"
            if len(_tidied(line)) <= WIDTH:
                return [_tidied(line)]
        return [*_wrapped(f"{head} {{".lstrip(), indent), *body, f"{indent}}}"]


def _tidied(code: str) -> str:
    return re.sub(r"\* const ", "*const ", code)


def _comment(lines: list[str], indent: str) -> list[str]:
    """Paragraphs are filled anew, and indented equations stay as they are."""
    filled: list[str] = []
    for paragraph in _paragraphs(lines):
        text_width = WIDTH - len(indent) - 3
        filled += [paragraph] if paragraph[:1] in " " else _filled(paragraph, text_width)
    marked = [f"{indent}{' *' if at else '/*'} {line}".rstrip() for at, line in enumerate(filled)]
    if marked and len(marked[-1]) > WIDTH - 3:
        marked[-1], _, word = marked[-1].rpartition(" ")
        marked.append(f"{indent} * {word}")
    return [*marked[:-1], f"{marked[-1]} */"] if marked else []


def _filled(paragraph: str, text_width: int) -> list[str]:
    """No line ends within parentheses, or beside the sign of an equation."""
    whole = re.sub(r"\([^()]*\)| (<-|[-+*/=]) ", lambda m: m[0].replace(" ", "\0"), paragraph)
    lines = textwrap.wrap(whole, text_width, break_on_hyphens=False, break_long_words=False)
    return [line.replace("\0", " ") for line in lines]


def _paragraphs(lines: list[str]) -> list[str]:
    paragraphs: list[str] = []
    for line in lines:
        if paragraphs and line[:1] not in " " and paragraphs[-1][:1] not in " ":
            paragraphs[-1] += f" {line}"
        else:
            paragraphs.append(line)
    return [paragraph for paragraph in paragraphs if paragraph]


def _wrapped(code: str, indent: str) -> list[str]:
    """Breaks at the outermost place that fills half of the line."""
    lines, rest = [], indent + _tidied(code)
    while len(rest) > WIDTH:
        bare = re.sub(r'"[^"]*"|/\*.*?\*/ ', lambda text: "x" * len(text[0]), rest)
        places = [
            (
                at < WIDTH // 2,
                sum(map(bare[:at].count, "([")) - sum(map(bare[:at].count, ")]")),
                rank,
                -at,
            )
            for rank, pattern in enumerate(_BREAKS)
            for at in (match.end() for match in re.finditer(pattern, bare))
            if len(indent) + 12 < at <= WIDTH + 1
        ]
        at = -min(places)[-1] if places else bare.find(", ", WIDTH) + 2  # after a long string
        if at < 2:
            break
        lines.append(rest[:at].rstrip())
        rest = indent + 2 * _INDENT + rest[at:]
    return [*lines, rest]
