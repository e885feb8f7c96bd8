"""Working out what is constant in one function, and dropping the code that then cannot run.

Only integers are worked out. Every floating-point operation stays as written, so the bits do.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from copy import deepcopy
from functools import partial

from pycparser import c_ast
from pycparser.c_generator import CGenerator

from .tree import (
    Node,
    arguments,
    assigned,
    called,
    is_pure,
    is_unary,
    mentioned,
    notes,
    rewrite,
    substitute,
    type_name,
    walk,
)

SIZE = "MFRLS_SIZE_N"
# A cast to a type of fixed width is there for processors whose int is narrower, and must stay.
COUNTING_TYPES = ("int", "unsigned", "long", "size_t", "ptrdiff_t")

_TESTS: dict[str, Callable[[int, int], int]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
}
_OPERATORS = _TESTS | {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: int(a / b),
    "%": lambda a, b: a - b * int(a / b),
    "&": operator.and_,
    "|": operator.or_,
}


def number(value: int, *, unsigned: bool = False) -> Node:
    digits = c_ast.Constant("int", f"{abs(value)}{'U' * unsigned}")
    return c_ast.UnaryOp("-", digits) if value < 0 else digits


class Folder:
    def __init__(self, constants: dict[str, Node], real: str) -> None:
        """`constants` holds the definition of each named one."""
        self._constants = constants
        self.real = real

    def value(self, node: Node) -> int | None:
        """Of an integer that is known now."""
        match node:
            case c_ast.Constant(value=text) if "int" in node.type:
                return int(text.rstrip("UL"), 0) if not text.endswith("L") else None
            case c_ast.ID(name=name):
                return 0 if name == "NULL" else self.value(self._constants.get(name))
            case c_ast.Cast() if type_name(node.to_type) in COUNTING_TYPES:
                return self.value(node.expr)
            case c_ast.UnaryOp(op="-" | "+" | "!") if (a := self.value(node.expr)) is not None:
                return {"-": -a, "+": a, "!": int(not a)}[node.op]
            case c_ast.BinaryOp(op=op) if op in _OPERATORS:
                a = self.value(node.left)
                b = None if a is None else self.value(node.right)
                if a is not None and b is not None and (b or op not in "/%"):
                    return int(_OPERATORS[op](a, b))
        return None

    def as_real(self, node: Node) -> Node:
        """What an argument becomes when it is passed as a real."""
        if isinstance(node, c_ast.TernaryOp):
            return c_ast.TernaryOp(node.cond, self.as_real(node.iftrue), self.as_real(node.iffalse))
        if isinstance(node, c_ast.Constant) and "int" in node.type:
            return c_ast.Constant(self.real, f"{node.value}.0{'F' * (self.real == 'float')}")
        return node

    def fold(self, declaration: Node) -> Node:
        return rewrite(declaration, self._simplified)

    def _simplified(self, node: Node) -> Node:
        match node:
            case c_ast.Compound():
                node.block_items = self._statements(node.block_items or [])
            case c_ast.If():
                node.iftrue = _given(node.cond, node.iftrue)
            case c_ast.BinaryOp():
                return self._binary(node)
            case c_ast.TernaryOp() if (truth := self.value(node.cond)) is not None:
                return node.iftrue if truth else node.iffalse
            case c_ast.TernaryOp() if is_unary(node.cond, "&"):
                return node.iftrue
            case c_ast.UnaryOp(op="!") if (truth := self.value(node)) is not None:
                return number(truth)
            case c_ast.UnaryOp(op="*") if is_unary(node.expr, "&"):
                return node.expr.expr
            case c_ast.UnaryOp(op="&", expr=c_ast.ArrayRef()) if self._is(node.expr.subscript, 0):
                return node.expr.name
            case c_ast.StructRef(type="->") if is_unary(node.name, "&"):
                return c_ast.StructRef(node.name.expr, ".", node.field)
            case c_ast.ArrayRef():
                node.subscript = rewrite(node.subscript, self._index)
            case c_ast.ArrayDecl() if node.dim and not isinstance(node.dim, c_ast.ID):
                length = self.value(node.dim)
                node.dim = node.dim if length is None else number(length)
            case c_ast.Enumerator() if (value := self.value(node.value)) is not None:
                node.value = number(value)
            case c_ast.Cast() if type_name(node.to_type) == "int":
                return node if self.value(node.expr) is None else node.expr
            case c_ast.FuncCall() if called(node) == "MFRLS_LITERAL":
                return self._literal(*arguments(node))
            case c_ast.FuncCall() if called(node) == "MFRLS_RARELY":
                return node if self.value(*arguments(node)) is None else arguments(node)[0]
        return node

    def _is(self, node: Node, value: int) -> bool:
        return self.value(node) == value

    def _is_unsigned(self, node: Node) -> bool:
        if isinstance(node, c_ast.ID):
            return self._is_unsigned(self._constants[node.name])
        if isinstance(node, c_ast.Cast):
            return type_name(node.to_type) in ("unsigned", "size_t")
        if isinstance(node, c_ast.Constant):
            return "U" in node.value
        return any(map(self._is_unsigned, node))

    def _binary(self, node: Node) -> Node:
        left, right, op = node.left, node.right, node.op
        if (value := self.value(node)) is not None:
            if op in _TESTS:
                return number(value)
            leaves = {type(left), type(right)} <= {c_ast.ID, c_ast.Constant}
            if leaves and value and mentioned(node):
                return self._index(node)  # N - 1 says more than its value
            return number(value, unsigned=value >= 0 and self._is_unsigned(node))
        for known, other in ((left, right), (right, left)):
            if (value := self.value(known)) is None:
                continue
            skippable = is_pure(other) or (known is left and op != "&")
            if op in ("&&", "&") and not value and skippable:
                return number(0)
            if op == "||" and value and skippable:
                return number(1)
            if op == ("&&" if value else "||"):
                return other if _is_test(other) else c_ast.BinaryOp("!=", other, number(0))
            is_int = isinstance(other, c_ast.Cast) and type_name(other.to_type) in COUNTING_TYPES
            if not value and (op == "|" or (op == "+" and is_int)):
                return other
        return node

    def _index(self, node: Node) -> Node:
        """The identities that hold for integers but not for floating point."""
        if isinstance(node, c_ast.BinaryOp) and node.op in ("+", "-", "*"):
            neutral = int(node.op == "*")
            if node.op == "*" and is_pure(node) and 0 in map(self.value, (node.left, node.right)):
                return number(0)
            if self._is(node.right, neutral):
                return node.left
            if self._is(node.left, neutral) and node.op != "-":
                return node.right
        return node

    def _literal(self, node: Node) -> Node:
        """A constant of the instance's precision."""
        if is_unary(node, "-") and isinstance(node.expr, c_ast.Constant):
            return c_ast.UnaryOp("-", self._literal(node.expr))
        if isinstance(node, c_ast.Constant) and "int" in node.type:
            return self.as_real(node)
        if self.real == "double" and isinstance(node, c_ast.Constant):
            return node
        if isinstance(node, c_ast.Constant):
            return c_ast.Constant("float", f"{node.value}F")
        plain = c_ast.TypeDecl(None, [], None, c_ast.IdentifierType([self.real]))
        return c_ast.Cast(c_ast.Typename(None, [], None, plain), node)

    def _statements(self, items: list[Node]) -> list[Node]:
        kept: list[Node] = []
        for at, item in enumerate(items):
            following = items[at + 1 :]
            if not isinstance(item, c_ast.Decl):
                replacement = self._statement(item)
            elif not _is_read(item, following):
                items[at + 1 :] = rewrite(following, partial(_without_stores, item))
                replacement = [] if is_pure(item.init or []) else [item.init]
            elif self._absorbed(item, following):
                items[at + 1 :] = following
                continue
            else:
                replacement = [item]
            if replacement != [item]:
                replacement = _spliced(replacement, item, following)
            kept += replacement
            if kept and isinstance(kept[-1], c_ast.Return | c_ast.Break | c_ast.Continue):
                break
        return kept

    def _absorbed(self, variable: Node, following: list[Node]) -> bool:
        """Whether `following` now holds the variable's value itself."""
        if type_name(variable) in COUNTING_TYPES:
            variable.init = self._index(variable.init)
        is_constant = (
            type_name(variable) in COUNTING_TYPES and self.value(variable.init) is not None
        )
        first = following[0]
        is_result = isinstance(first, c_ast.Return) and type_name(variable) == "int"
        if is_result and getattr(first.expr, "name", None) == variable.name and variable.init:
            first.expr, notes(first).above = variable.init, notes(variable).above
            return True
        if is_constant and variable.name not in assigned(following):
            following[:] = substitute(following, {variable.name: variable.init})
            return True
        return False

    def _statement(self, node: Node) -> list[Node]:
        match node:
            case c_ast.If() if (truth := self.value(node.cond)) is not None:
                branch = node.iftrue if truth else node.iffalse
                return [] if branch is None else _items(branch)
            case c_ast.If() if node.iffalse is not None:
                rest = [each for item in _items(node.iffalse) for each in self._statement(item)]
                is_chain = len(rest) == 1 and isinstance(rest[0], c_ast.If)
                node.iffalse = rest[0] if is_chain else c_ast.Compound(rest) if rest else None
            case c_ast.If() if not _items(node.iftrue) and is_pure(node.cond):
                return []
            case c_ast.DoWhile() if self._is(node.cond, 0):
                return _items(node.stmt)
            case c_ast.For():
                return self._loop(node)
            case c_ast.Assignment(op="|=") if self._is(node.rvalue, 0):
                return []
            case c_ast.Assignment(op="&=") if self._is(node.rvalue, 1):
                return []  # the core applies it only to truths
            case c_ast.Cast() | c_ast.Constant() | c_ast.ID() | c_ast.ArrayRef() if is_pure(node):
                return []
        return [node]

    def _loop(self, node: Node) -> list[Node]:
        """One that runs once, or never, is no loop."""
        if not isinstance(node.init, c_ast.DeclList) or not is_unary(node.next, "p++", "p--"):
            return [node]
        counter = node.init.decls[0]
        first = self.value(counter.init)

        def runs(at: Node) -> int | None:
            return self.value(self.fold(substitute(deepcopy(node.cond), {counter.name: at})))

        def settled(test: Node) -> Node:
            is_from_start = isinstance(test, c_ast.BinaryOp) and test.op == ">="
            if is_from_start and getattr(test.left, "name", None) == counter.name:
                return number(1) if self.value(test.right) == first else test
            return test

        if first is not None and node.next.op == "p++":
            node.stmt = rewrite(node.stmt, settled)
        if runs(counter.init) == 0 or (not _items(node.stmt) and is_pure(node.cond)):
            return []
        jumps = any(isinstance(each, c_ast.Break | c_ast.Continue) for each in walk(node.stmt))
        if first is None or jumps or runs(number(first + (node.next.op == "p++") * 2 - 1)) != 0:
            return [node]
        body = self.fold(substitute(node.stmt, {counter.name: number(first)}))
        if runs(number(first)):
            return _items(body)
        return [
            c_ast.If(self.fold(substitute(node.cond, {counter.name: number(first)})), body, None)
        ]


def _given(test: Node, block: Node) -> Node:
    """A block that runs only if the test holds, so that it need not choose by the same test."""
    plain = c_ast.ID | c_ast.Constant | c_ast.BinaryOp
    if not all(isinstance(each, plain) for each in walk(test)):
        return block
    if mentioned(test) & assigned(block):
        return block
    text = CGenerator().visit

    def chosen(node: Node) -> Node:
        is_repeat = isinstance(node, c_ast.TernaryOp) and text(node.cond) == text(test)
        return node.iftrue if is_repeat else node

    return rewrite(block, chosen)


def _is_store(variable: Node, node: Node) -> bool:
    if not isinstance(node, c_ast.Assignment) or not is_pure([node.lvalue, node.rvalue]):
        return False
    is_array = isinstance(variable.type, c_ast.ArrayDecl) and isinstance(
        node.lvalue, c_ast.ArrayRef
    )
    target = node.lvalue.name if is_array else node.lvalue
    return isinstance(target, c_ast.ID) and target.name == variable.name


def _is_read(variable: Node, following: list[Node]) -> bool:
    stores = 0
    for node in walk(following[::-1]):  # which meets a store before the name in it
        stores += _is_store(variable, node)
        if isinstance(node, c_ast.ID) and node.name == variable.name and (stores := stores - 1) < 0:
            return True
    return False


def _without_stores(variable: Node, node: Node) -> Node:
    return number(0) if _is_store(variable, node) else node


def _is_test(node: Node) -> bool:
    """Whether it is 0 or 1. The core uses a call's result in a test only if that is."""
    is_comparison = isinstance(node, c_ast.BinaryOp) and node.op in _TESTS
    return is_comparison or is_unary(node, "!") or isinstance(node, c_ast.FuncCall)


def _items(node: Node) -> list[Node]:
    return list(node.block_items or []) if isinstance(node, c_ast.Compound) else [node]


def _spliced(items: list[Node], replaced: Node, following: list[Node]) -> list[Node]:
    """Statements in the place of one. They keep its comment, and a block if their names clash."""
    taken = {each.name for each in walk(following) if isinstance(each, c_ast.Decl)}
    if any(isinstance(item, c_ast.Decl) and item.name in taken for item in items):
        items = [c_ast.Compound(items)]
    if items:
        notes(items[0]).above = notes(replaced).above + notes(items[0]).above
    return items
