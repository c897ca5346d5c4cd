"""What the manual points to exists."""

import pkgutil
import re

import pytest

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(link, page):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_lead_to_a_file_and_a_heading(page):
    links = re.findall(r"\]\((?!\w+:)([^)]+)\)", re.sub(r"`[^`\n]+`", "", prose(page)))
    assert [link for link in links if not leads_somewhere(link, page)] == []


def test_each_clause_names_a_function_and_a_test_that_exist():
    page = prose(ROOT / "docs/methods-by-clause.md")
    rows = re.findall(r"\| `([\w.]+)` \| `([\w/.]+)::(\w+)` \|$", page, re.MULTILINE)
    assert len(rows) == len(re.findall(r"^\| (?!Clause)", page, re.MULTILINE)) > 0
    for function, file, test in rows:
        assert callable(pkgutil.resolve_name(f"metrospan.{function}")), function
        assert f"\ndef {test}(" in (ROOT / "tests" / file).read_text(encoding="utf-8"), test
