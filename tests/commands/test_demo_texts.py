"""Nothing that the demo shows or sends has HTML as its text."""

import re
from urllib.parse import urlsplit

from tests.support.demo import running_demo
from tests.support.visitor import Visitor, pdf_text

MARKUP = re.compile(r"&#?\w+;|</?(?:a|br|p|span|strong)\b")


def texts_within_reach(visitor, start, seen):
    """Of each page and PDF that links lead to. Of those that differ only in a number or token, the first."""
    waiting = [("", start)]
    while waiting:
        words, path = waiting.pop()
        kind = re.sub(r"\d+", "", words if re.search("/(dokumente|postfach)/", path) else path)
        if kind in seen or "auskunft" in path:
            continue
        seen.add(kind)
        page = visitor.get(path)
        content = page.response.content
        labels = (tag.get(name, "") for tag in page.soup(True) for name in ("aria-label", "alt", "placeholder"))
        yield path, pdf_text(content) if content.startswith(b"%PDF") else " ".join([page.soup.get_text(), *labels])
        links = (
            ((link.strong or link.span or link).get_text().partition("\n")[0], urlsplit(link["href"]))
            for link in page.soup("a", href=True)
        )
        waiting += [(text, to.path) for text, to in links if not to.scheme and to.path.startswith("/")]


def test_no_page_mail_or_pdf_shows_escaped_markup(tmp_path):
    with running_demo(tmp_path) as demo:
        demo.worker.empty_outbox()
        texts, seen = {}, set()
        # Paul comes first, for his two registers.
        for name in ("Paul", *(each.first_name for each in demo.households), "Administration"):
            visitor = Visitor(demo.portal.settings.base_url)
            first = visitor.get("/demo").submit(f"Anmelden : {name}")
            texts[name] = first.text
            texts |= texts_within_reach(visitor, first.path, seen)
            seen.discard("/konto")
            visitor.http.close()
    assert re.search(r"HT [\d.]+ kWh, NT", texts["Paul"])
    assert len(texts) > 60
    assert {path: found for path, text in texts.items() if (found := MARKUP.findall(text))} == {}
