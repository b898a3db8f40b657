"""The manual's links, and the files and functions that the page on the code names, all exist."""

import importlib
import operator
import re

import pytest
from checkout import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE = (ROOT / "docs" / "code.md").read_text("utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_map_names_real_files_and_every_folder():
    named = set(re.findall(r"`([\w/]+(?:/|\.py|\.txt))`", CODE))
    roots = ROOT, ROOT / "respalloc_core", ROOT / "respalloc_core" / "protocol"
    assert [name for name in named if not any((root / name).exists() for root in roots)] == []
    folders = {f"{path.parent.name}/" for path in ROOT.glob("respalloc_core/*/__init__.py")}
    assert folders <= named


@pytest.mark.parametrize(("file", "name"), re.findall(r"\| `(\S+)\.py` \| `(\S+)` \|", CODE))
def test_an_equations_function_exists(file, name):
    module = importlib.import_module(f"respalloc_core.{file.replace('/', '.')}")
    assert callable(operator.attrgetter(name)(module))
