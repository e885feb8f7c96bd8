"""The manual's snippets run, and its links lead somewhere."""

import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from absent import require

import pyrls_c

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
# With this set, the pages' outputs and pictures are written instead of checked.
REFRESH = os.environ.get("PYRLS_C_REFRESH_DOCS") == "1"
FENCE = re.compile(r"^```([\w ]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def snippets(page):
    blocks = FENCE.findall(page.read_text(encoding="utf-8"))
    return [(language, code) for language, code in blocks if language not in ("text", "console")]


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


@pytest.mark.filterwarnings("ignore::pyrls_c.EstimateWarning")
@pytest.mark.parametrize("page", list(filter(snippets, PAGES)), ids=lambda page: page.stem)
def test_snippets_run_in_order(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names, uncompiled, printed = {}, set(), []
    for language, code in snippets(page):
        if language == "text output":
            printed.append(capfd.readouterr().out)
            assert REFRESH or printed[-1] == code
            continue
        capfd.readouterr()
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "c":
            file = re.match(r"/\* (\w+\.c) \*/", code)[1]
            Path(file).write_text(code)
            uncompiled.add(file)
        else:
            assert language == "sh"
            require("sh", code.split()[0])
            subprocess.run(["sh", "-ec", code], check=True)
            uncompiled -= set(code.split())
    assert not uncompiled
    if REFRESH:
        refresh(page, printed)


def refresh(page, printed):
    def block(match):
        return f"```text output\n{printed.pop(0)}```" if match[1] == "text output" else match[0]

    page.write_text(FENCE.sub(block, page.read_text(encoding="utf-8")), encoding="utf-8")
    for picture in Path().glob("*.png"):
        if f"(images/{picture})" in prose(page):
            shutil.copy(picture, ROOT / "docs" / "images")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_plain_reference_lists_every_name_and_member():
    page = prose(ROOT / "docs" / "reference.md")
    names = {*pyrls_c.__all__, *dir(pyrls_c.RLS)} - {*inspect.signature(pyrls_c.RLS).parameters}
    assert [name for name in names if name[0] != "_" and f"`{name}`" not in page] == []


def test_the_reference_names_everything_public():
    """The site's reference is made of docstrings, so each name needs one of its own.

    test_site.py checks that each has its entry on the page, and fields too.
    """
    public = {name: getattr(pyrls_c, name) for name in pyrls_c.__all__ if name[0] != "_"}
    for name, value in dict(public).items():
        if isinstance(value, type) and not issubclass(value, Exception):
            members = inspect.getmembers(
                value, lambda each: callable(each) or isinstance(each, property)
            )
            public |= {f"{name}.{member}": each for member, each in members if member[0] != "_"}
    assert [name for name, value in public.items() if not (value.__doc__ or "").strip()] == []
