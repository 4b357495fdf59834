"""What a mail looks like as it leaves, and stored German in English."""

import io

import pytest
from bs4 import BeautifulSoup
from PIL import Image

from app.i18n import speaking
from app.platform.post import mail_layout, mail_logo
from app.platform.rendering.stored_texts import stored
from app.rules import colours
from tests.support.ordering import conclude

RELEASED = (
    '<html lang="de"><head><style>p {}</style></head><body><div class="mail"><p>Guten Tag,</p>'
    '<p>wir schreiben &lt;b&gt;.</p><p><a href="https://example.org/?a=1&amp;b=2">Ansehen</a></p></div></body></html>'
)


def buttons(html):
    return [link["href"] for link in BeautifulSoup(html, "html.parser").select("td[bgcolor] > a.button[style]")]


def test_mails_have_a_headline_the_logo_and_one_button(site):
    customer = conclude(site)
    confirmation = site.mail("Vertragsbestätigung")
    soup = BeautifulSoup(confirmation.html, "html.parser")
    assert confirmation.text.startswith("Ihr Vertrag ist bestätigt Guten Tag")
    assert soup.h1.text == "Ihr Vertrag ist bestätigt"
    assert soup.body.div.text.startswith("Wir bestätigen Ihren Vertrag")
    assert [tag.name for tag in soup.select(".mail :is(h1, p, a, th, td)") if not tag.get("style")] == []
    (logo,) = soup("img")
    png = Image.open(io.BytesIO(confirmation.images[f"<{logo['src'].removeprefix('cid:')}>"]))
    assert (png.format, png.width) == ("PNG", 3 * int(logo["width"]))
    assert all(name.endswith(".pdf") for name in confirmation.files)
    (own,) = buttons(confirmation.html)
    assert own.endswith("/konto")
    assert buttons(site.mail("Ihr Code").html) == []

    customer.page().click("Vertrag widerrufen").submit("Widerruf bestätigen")
    assert buttons(site.mail("Eingangsbestätigung für Ihren Widerruf").html) == []
    ended = site.mail("ist widerrufen")
    assert buttons(ended.html) == [ended.link(f"/konto/vertraege/{customer.number}")]

    branding = site.supplier.branding.model_copy(update={"colour": "#ffe600"})
    pale = site.supplier.model_copy(update={"branding": branding})
    plain, html = mail_layout.dressed(RELEASED, "Neu & gut", pale, mail_logo.rasterised(b"<svg"), "logo")
    soup = BeautifulSoup(html, "html.parser")
    assert plain.startswith("Neu & gut\n\nGuten Tag,\n\nwir schreiben <b>.")
    assert (soup.img, soup.b, buttons(html)) == (None, None, ["https://example.org/?a=1&b=2"])
    assert pale.short_name in soup.text
    assert colours.contrast(tuple(bytes.fromhex(soup.select_one(".action")["bgcolor"][1:])), colours.WHITE) >= 4.5


@pytest.mark.parametrize(
    ("german", "english"),
    [
        (
            "Storno: Abschlag März 2027: entfällt mit R-2027-1",
            "Reversed: Instalment for March 2027: replaced by bill R-2027-1",
        ),
        ("Erstattung auf DE•• •••• 3000", "Refund to DE•• •••• 3000"),
        ("Arbeitspreis HT, <Öko>", 'Peak unit rate, <span lang="de">&lt;Öko&gt;</span>'),
        ("Wir berechnen Ihnen 1.200,50 €", "We are charging you €1,200.50"),
        ("Abschlag Brumaire 2027", '<span lang="de">Abschlag Brumaire 2027</span>'),
        ("Nein, das war falsch.", '<span lang="de">Nein, das war falsch.</span>'),
    ],
)
def test_stored_german_is_translated_or_marked(german, english):
    assert stored(german).unescape() == german
    with speaking("en"):
        assert stored(german) == english
