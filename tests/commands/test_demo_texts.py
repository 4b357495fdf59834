"""All that the demo shows and sends: no HTML as text, no heavy page, and no unmarked German in English."""

import re
from functools import cache
from urllib.parse import urlsplit

import httpx
from lxml import etree
from sqlmodel import select

from app.billing.models import Bill
from app.customers.models import Customer
from app.demo.server import demo_app
from app.i18n import speaking
from app.metering import links
from app.payments.models import Entry
from app.platform.models import Document
from app.platform.rendering.stored_texts import stored
from tests.support.demo import running_demo
from tests.support.ordering import EMAIL
from tests.support.texts import translations
from tests.support.visitor import Visitor, pdf_text, shown_texts

MOST_BYTES = 60_000
MARKUP = re.compile(r"&#?\w+;|</?(?:a|br|p|span|strong)\b")
WORD = re.compile(r"[^\W\d_]{3,}")
# Names, and what customers type into their bank's form or look for on a button.
KEPT = re.compile(
    r"Vertragskonto \S+|“zahlungspflichtig bestellen”|Stadtwerke Musterstadt|Am Markt|Tag & Nacht|Deutsch\b"
    r"|Musterstadt Dynamisch|Musterstadt Netz GmbH"
)
NOT_FOR_CUSTOMERS = r"^/(demo|verwaltung|api)"
# Files, parts of pages, and addresses that only lead on.
NO_PAGES = (
    r"/(pdf|dokumente/.*|wirkung|auskunft.*|openid.*|rhythmus/pruefen|bestellen)$"
    r"|^/(static|healthz|readyz|metrics|\.well-known)|\.\w+$"
)
# It needs the code from a letter, and is drawn as /anmelden/code is.
OUT_OF_REACH = {"/aktivieren/code"}


def test_every_page_mail_and_pdf_of_the_demo(tmp_path):
    """One test, since building the demo takes longest."""
    with running_demo(tmp_path) as demo:
        demo.worker.empty_outbox()
        the_demo_signs_in_and_has_a_mailbox(demo)
        pages = german_pages(demo)
        no_markup_shows(pages)
        no_customers_page_is_heavy(demo, pages)
        no_htmx_form_asks_which_button_sent_it(pages)
        fields_are_checked_wherever_htmx_is_loaded(pages)
        english_customers_read_no_german(demo)


def signed_in(demo, name):
    return Visitor(demo.portal.settings.base_url).get("/demo").submit(f"Anmelden : {name}")


def the_demo_signs_in_and_has_a_mailbox(demo):
    assert "Sie können bis 29. Dezember 2026 widerrufen" in signed_in(demo, "Jonas").text
    inbox = signed_in(demo, "Sachbearbeitung")
    for task in (
        "Bestellung annehmen",
        "Zählerstand prüfen",
        "Widerruf prüfen",
        "Zahlung zuordnen",
        "Datei bei der Bank einreichen",
        "Briefe drucken",
        "Gedruckte Briefe zur Post geben",
        "Brief kam zurück",
    ):
        assert task in inbox.text
    mail = inbox.visitor.get("/demo/postfach").click("Vertragsbestätigung")
    assert "Zusammenfassung" in mail.click("Vertragsbestaetigung").pdf
    assert inbox.visitor.http.get("/demo", headers={"Host": "rebound.example.org"}).status_code == 400


def a_month_passes(jonas):
    assert "Heute ist der 18. Januar 2027" in jonas.get("/demo").submit("+ 1 Monat").text
    account = jonas.get("/konto")
    assert "In Belieferung" in account.text
    assert "Sie können bis" not in account.text


def is_html(page):
    return page.response.headers["content-type"].startswith("text/html")


def within_reach(visitor, starts, seen, *, but="auskunft"):
    """Each page and PDF that links lead to. Of those that differ only in a number, the first."""
    waiting = [("", path) for path in starts]
    while waiting:
        words, path = waiting.pop()
        kind = re.sub(r"\d+", "", words if re.search("/(dokumente|postfach)/", path) else path)
        if kind in seen or re.search(but, path):
            continue
        seen.add(kind)
        yield (page := visitor.get(path))
        for link in page.tree.iterfind(".//a[@href]"):
            label = (link.xpath(".//strong") or link.xpath(".//span") or [link])[0]
            to, text = urlsplit(link.get("href")), "".join(shown_texts(label)).partition("\n")[0]
            if to.path.startswith("/") and to.hostname in (None, "localhost"):
                waiting.append((text, to.path))


def german_pages(demo):
    stranger, seen = Visitor(demo.portal.settings.base_url), set()
    pages = [
        *within_reach(stranger, ["/", "/bestellen"], seen, but="^/demo"),
        *an_order(demo),
        *after_other_forms(demo),
    ]
    # Paul has two registers, Anna the longest history and Lena a request, so each sees every page of the account.
    for name in ("Paul", *(each.first_name for each in demo.households), "Administration"):
        seen -= {kind for kind in seen if kind.startswith("/konto") and name in ("Anna", "Lena")} | {"/konto"}
        first = signed_in(demo, name)
        pages += within_reach(first.visitor, [first.path], seen)
        first.visitor.http.close()
    stranger.http.close()
    return pages


def an_order(demo):
    """The pages to which only forms lead."""
    page = Visitor(demo.portal.settings.base_url).get("/", postcode="12345").click("Tarif wählen")
    yield page
    place = {
        "street": "Lindenweg 99",
        "reason": "switch",
        "previous_supplier": "Altstrom AG",
        "cancel_previous": True,
        "meter_number": "77140584",
    }
    yield (page := page.submit("Weiter", **place))
    yield (page := page.submit("Weiter", first_name="Erika", last_name="Müller", email=EMAIL, method="transfer"))
    demo.worker.empty_outbox()
    mail = next(each for each in reversed(demo.mailbox.mails) if EMAIL in each["To"])
    code = re.search(r"\b\d{6}\b", mail.get_body(("plain",)).get_content())[0]
    yield (page := page.submit("Weiter", code=code))
    yield (page := page.submit("zahlungspflichtig bestellen"))
    yield page.visitor.get(f"/konto/vertraege/{page.path.rpartition('/')[2]}/vollmacht")
    yield page.click("Vertrag widerrufen").submit("Widerruf bestätigen")
    page.visitor.http.close()


def after_other_forms(demo):
    """Their mails lead to further pages, which are reached from the mailbox."""
    guest, jonas = (
        Visitor(demo.portal.settings.base_url),
        next(each for each in demo.households if each.first_name == "Jonas"),
    )
    with demo.portal.reading() as ctx:
        contract = jonas.contract(ctx)
        number, email, dial = (
            contract.number,
            contract.customer.email,
            links.path_for(ctx, demo.households[0].contract(ctx)),
        )
    yield guest.get("/anmelden").submit("Code schicken", email=email)
    yield guest.get("/widerruf").submit("Widerruf bestätigen", contract=number, name="Jonas Yılmaz", email=email)
    yield (page := guest.get(dial))
    yield page.submit("Zählerstand senden", reading_total="1600")
    sofia = signed_in(demo, "Sofia").visitor
    yield sofia.get("/konto/daten/email").submit("Link schicken", email="neu@example.org")
    demo.worker.empty_outbox()
    asked = next(each for each in demo.mailbox.mails if "Dürfen wir" in each["Subject"])
    yield (page := guest.get(re.search(r"/mandat/[\w./-]+", asked.get_body(("plain",)).get_content())[0]))
    yield page.submit("Mandat erteilen")
    demo.worker.empty_outbox()
    for each in (guest, sofia):
        each.http.close()


def no_markup_shows(pages):
    def text(page):
        if page.response.content.startswith(b"%PDF"):
            return pdf_text(page.response.content)
        return " ".join(["".join(shown_texts(page.tree)), *page.tree.xpath("//@aria-label | //@alt | //@placeholder")])

    assert any(re.search(r"HT [\d.]+ kWh, NT", page.text) for page in pages if page.path == "/konto")
    assert len(pages) > 60
    assert {page.path: found for page in pages if (found := MARKUP.findall(text(page)))} == {}


def no_customers_page_is_heavy(demo, pages):
    """As sent on a first visit: compressed, with the stylesheet, the scripts and the logo."""

    def weight(page):
        parts = page.tree.xpath("//script/@src | //img/@src[starts-with(., '/static')] | //link/@href")
        return page.response.num_bytes_downloaded + sum(map(size, set(map(str, parts))))

    with httpx.Client(base_url=demo.portal.settings.base_url, trust_env=False) as http:
        size = cache(lambda url: http.get(url).raise_for_status().num_bytes_downloaded)
        weights = [
            (weight(page), page.path) for page in pages if is_html(page) and not re.search(NOT_FOR_CUSTOMERS, page.path)
        ]
    print("The heaviest page:", max(weights))
    assert 20_000 < max(weights)[0] <= MOST_BYTES, max(weights)
    routes = (each for each in demo_app(demo).routes if "GET" in each.methods)
    unseen = {
        route.path
        for route in routes
        if not re.search(f"{NOT_FOR_CUSTOMERS}|{NO_PAGES}", route.path)
        and not any(route.path_regex.match(path) for _weight, path in weights)
    }
    assert unseen == OUT_OF_REACH


def no_htmx_form_asks_which_button_sent_it(pages):
    """Safari does not say before 15.4."""
    forms = [(page.path, form) for page in pages for form in page.tree.xpath("//form[@hx-post or @hx-get]")]
    sent = [(path, form) for path, form in forms if "submit" in form.get("hx-trigger", "submit")]
    assert sent
    assert [path for path, form in sent if form.xpath(".//button[@name or @formaction]")] == []


def fields_are_checked_wherever_htmx_is_loaded(pages):
    scripted = [page for page in pages if page.tree.xpath("//script[contains(@src, 'htmx')]")]
    fields = [(page, each.attrib["id"]) for page in scripted for each in page.tree.xpath("//input[@type='email']")]
    assert {"/widerruf", "/widerruf/foto", "/kuendigen"} <= {page.path for page, _name in fields}
    assert [(page.path, name) for page, name in fields if not page.tree.xpath(f"//*[@id='{name}-check']")] == []


def words(texts):
    return {word for text in texts for word in WORD.findall(re.sub(r"{\w+}", "", text))}


def german_in(html, vocabulary):
    marked = "@lang='de' or self::style or self::script or self::input or self::textarea"
    texts = etree.HTML(html).xpath(
        f"(//text()[not(ancestor::template)] | //@aria-label | //@alt)[not(ancestor::*[{marked}])]"
    )
    text = KEPT.sub("", re.sub(r"https?://\S+", "", " ".join(sorted(texts, key=lambda each: each.is_attribute))))
    return (words([text]) & vocabulary) | set(re.findall(r"\d\d\.\d\d\.\d{4}|\d,\d\d\s€", text))


def english_customers_read_no_german(demo):
    catalogue = translations()
    vocabulary = words(catalogue) - words(catalogue.values())
    assert german_in("<p>Ihr <b lang='de'>Abschlag</b> for 01.02.2027</p>", vocabulary) == {"Ihr", "01.02.2027"}
    shown, seen, jonas = {}, set(), signed_in(demo, "Jonas").visitor
    with demo.portal.transaction() as ctx:
        for customer in ctx.db.exec(select(Customer)):
            customer.language = "en"
    a_month_passes(jonas)
    for household in demo.households:
        first = signed_in(demo, household.first_name)
        home = first if first.tree.get("lang") == "en" else first.click("English")
        shown[household.first_name] = home.response.text
        reached = within_reach(home.visitor, ["/", "/konto"], seen, but=r"auskunft|^/demo|/dokumente/|\.pdf")
        shown |= {page.path: page.response.text for page in reached if is_html(page)}
        if household.first_name == "Jonas":
            shown["receipt"] = home.click("Vertrag widerrufen").submit("Widerruf bestätigen").response.text
            assert "Ordered on" in shown["receipt"]
        if household.first_name == "Anna":
            home.visitor.get("/konto/daten/email").submit("link", email="new@example.org")
            payment = home.visitor.get(home.soup.select_one("a[href$='/zahlung']")["href"])
            payment.click("Revoke").submit("Revoke mandate")
        seen.discard("/konto")
        home.visitor.http.close()
    demo.worker.empty_outbox()
    bodies = {str(mail["Subject"]): mail.get_body(("html",)).get_content() for mail in demo.mailbox.mails}
    mails = {subject: html for subject, html in bodies.items() if '<html lang="en"' in html}
    assert len(mails) > 3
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
    leaks = {place: found for place, html in (shown | mails).items() if (found := german_in(html, vocabulary))}
    assert not leaks, str(leaks)
