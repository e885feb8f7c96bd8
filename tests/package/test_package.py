"""What importing the package loads, and what it tells type checkers."""

import ast
import inspect
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pyrls_c
from pyrls_c._binding import compiled as _binding

PACKAGE = Path(pyrls_c.__file__).parent


def public(names):
    return {name for name in names if not name.startswith("__")}


def declared(node):
    """The names that a stub's module or class defines."""
    return {
        item.target.id if isinstance(item, ast.AnnAssign) else item.name: item
        for item in node.body
        if isinstance(item, ast.AnnAssign | ast.FunctionDef | ast.ClassDef)
    }


STUB = declared(ast.parse((PACKAGE / "_binding" / "compiled.pyi").read_text(encoding="utf-8")))
COMPILED = [
    name
    for name, value in vars(_binding).items()
    if isinstance(value, type) and value.__module__ == _binding.__name__ and name != "Refusal"
]


def test_importing_and_using_it_loads_only_numpy():
    script = """
import sys, numpy
before = set(sys.modules)
import pyrls_c
pyrls_c.ARX(1, 1).run([1, 2, 3], [1, 2, 3])
loaded = {name for name in set(sys.modules) - before if hasattr(sys.modules[name], "__file__")}
print(*{name.partition(".")[0] for name in loaded} - sys.stdlib_module_names - {"numpy"})
"""
    result = subprocess.run(
        [sys.executable, "-c", script],
        capture_output=True,
        text=True,
        check=True,
        cwd=PACKAGE.parent,
    )
    assert result.stdout.split() == ["pyrls_c"]


def test_source_that_is_not_built_says_what_to_do(tmp_path):
    built = shutil.ignore_patterns("*.so", "*.pyd")
    shutil.copytree(PACKAGE, tmp_path / "pyrls_c", ignore=built)
    command = [sys.executable, "-c", "import pyrls_c"]
    result = subprocess.run(command, capture_output=True, text=True, check=False, cwd=tmp_path)
    error = result.stderr.splitlines()[-1]
    assert error.startswith("ModuleNotFoundError")
    assert "outside the clone's folder" in error
    assert "pip install -e ." in error


def test_a_missing_optional_package_is_named(monkeypatch):
    monkeypatch.delitem(sys.modules, "scipy.signal", raising=False)
    monkeypatch.setitem(sys.modules, "scipy", None)
    with pytest.raises(ModuleNotFoundError, match=r"to_dlti\(\) needs scipy"):
        pyrls_c.ARX(1, 1).to_dlti()


def test_every_exported_name_exists_and_is_typed():
    assert set(pyrls_c.__all__) <= set(dir(pyrls_c))
    assert (PACKAGE / "py.typed").exists()


def test_the_stub_and_the_binding_have_the_same_names():
    assert set(COMPILED) <= set(STUB) <= set(vars(_binding))


@pytest.mark.parametrize("name", COMPILED)
def test_the_stub_has_each_member_of_a_class(name):
    assert public(declared(STUB[name])) == public(vars(getattr(_binding, name)))


@pytest.mark.parametrize("name", ["RowUpdate", "LagUpdate"])
def test_the_stub_has_the_signature_of_update(name):
    stub = declared(STUB[name])["update"].args
    parameters = inspect.signature(getattr(_binding, name).update).parameters.values()
    assert [a.arg for a in stub.args + stub.kwonlyargs] == [p.name for p in parameters]
    assert [a.arg for a in stub.kwonlyargs] == [
        p.name for p in parameters if p.kind == p.KEYWORD_ONLY
    ]
    defaults = [ast.literal_eval(value) for value in stub.defaults + stub.kw_defaults]
    assert defaults == [p.default for p in parameters if p.default is not p.empty]
