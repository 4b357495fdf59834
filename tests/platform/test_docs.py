"""What the README and the docs link to or name is there."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The docs leave these off the front of a path.
BASES = [ROOT, ROOT / "app", ROOT / "app" / "platform", ROOT / "templates"]


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_each_link_leads_to_its_page_and_heading():
    links = [(page, link) for page in PAGES for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', prose(page))]
    assert len(links) > 100
    assert [(page.name, link) for page, link in links if not leads_somewhere(page, link)] == []
    assert set(PAGES[1:]) <= {ROOT / link for page, link in links if page == PAGES[0]}


def test_each_path_exists():
    path = r"`((?:app|tests|templates|static)/[\w./-]*|\w[\w/]*/\w+\.(?:py|html))(?:`|::)"
    named = [(page.name, each) for page in PAGES for each in re.findall(path, prose(page))]
    assert len(named) > 300
    assert [(page, each) for page, each in named if not any((base / each).exists() for base in BASES)] == []
