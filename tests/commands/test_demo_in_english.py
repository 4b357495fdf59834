"""English pages and mails hold no German, unless it is marked as such."""

import re
from urllib.parse import urlsplit

from bs4 import BeautifulSoup
from sqlmodel import select

from app.billing.models import Bill
from app.customers.models import Customer
from app.i18n import speaking
from app.payments.models import Entry
from app.platform.models import Document
from app.platform.stored_texts import stored
from tests.support.demo import running_demo
from tests.support.texts import translations
from tests.support.visitor import Visitor

WORD = re.compile(r"[^\W\d_]{3,}")
# Names, and what customers type into their bank's form or look for on a button.
KEPT = re.compile(r"Vertragskonto \S+|“zahlungspflichtig bestellen”|Stadtwerke Musterstadt|Tag & Nacht|Deutsch\b")


def words(texts):
    return {word for text in texts for word in WORD.findall(re.sub(r"{\w+}", "", text))}


def german_in(html, vocabulary):
    soup = BeautifulSoup(html, "html.parser")
    for marked in soup.select("[lang=de], style, script, input, textarea"):
        marked.extract()
    labels = (tag.get(name, "") for tag in soup(True) for name in ("aria-label", "alt"))
    text = KEPT.sub("", re.sub(r"https?://\S+", "", " ".join([soup.get_text(" "), *labels])))
    return (words([text]) & vocabulary) | set(re.findall(r"\d\d\.\d\d\.\d{4}|\d,\d\d\s€", text))


def pages_within_reach(visitor, seen):
    """Of those that differ only in a number, the first."""
    waiting = ["/", "/konto"]
    while waiting:
        path = waiting.pop()
        kind = re.sub(r"\d+", "", path)
        if kind in seen or re.search(r"auskunft|^/demo|/dokumente/|\.pdf", path):
            continue
        seen.add(kind)
        page = visitor.get(path)
        if page.response.headers["content-type"].startswith("text/html"):
            yield path, page.response.text
            links = (urlsplit(link["href"]) for link in page.soup("a", href=True))
            waiting += [to.path for to in links if not to.scheme and to.path.startswith("/")]


def test_english_customers_read_no_german(tmp_path):
    catalogue = translations()
    vocabulary = words(catalogue) - words(catalogue.values())
    assert german_in("<p>Ihr <b lang='de'>Abschlag</b> for 01.02.2027</p>", vocabulary) == {"Ihr", "01.02.2027"}
    shown, seen = {}, set()
    with running_demo(tmp_path) as demo:
        with demo.portal.transaction() as ctx:
            for customer in ctx.db.exec(select(Customer)):
                customer.language = "en"
        demo.go_to(ctx.today.replace(month=1, year=ctx.today.year + 1))
        demo.worker.empty_outbox()
        for mail in demo.mailbox.mails:
            if '<html lang="en"' in (html := mail.get_body(("html",)).get_content()):
                shown[str(mail["Subject"])] = html
        assert len(shown) > 3
        for household in demo.households:
            visitor = Visitor(demo.portal.settings.base_url)
            first = visitor.get("/demo").submit(f"Anmelden : {household.first_name}")
            home = first if first.soup.html["lang"] == "en" else first.click("English")
            shown[household.first_name] = home.response.text
            shown |= pages_within_reach(visitor, seen)
            seen.discard("/konto")
            visitor.http.close()
        with demo.portal.transaction() as ctx, speaking("en"):
            statements = [bill.statement for bill in ctx.db.exec(select(Bill))]
            kept = {
                *ctx.db.exec(select(Entry.text)),
                *ctx.db.exec(select(Document.title).where(Document.contract_id.is_not(None))),
                *(
                    text
                    for each in statements
                    for text in (each.title, each.estimate, *(line.label for line in each.lines))
                ),
                *(meter.end_how for each in statements for meter in each.meters),
            }
            assert {text for text in kept if stored(text).startswith('<span lang="de">')} == set()
    assert len(shown) > 40
    leaks = {place: found for place, html in shown.items() if (found := german_in(html, vocabulary))}
    assert not leaks, str(leaks)
