"""The handbook names only pages and buttons that exist, and its steps work."""

import shutil
from dataclasses import replace
from datetime import date
from urllib.parse import urlsplit

from sqlalchemy import text

from app.platform.resources import TEMPLATES
from app.supplier.loading import locate
from app.web.office.handbook import SECTIONS
from tests.support import bank
from tests.support.desk import figure, listed, navigation
from tests.support.ordering import supplied
from tests.support.texts import ROOT


def wording_of_the_pages():
    files = [*(ROOT / "app").rglob("*.py"), *TEMPLATES.rglob("*.html")]
    return "".join(path.read_text() for path in files if "handbook" not in str(path.relative_to(ROOT)))


def check_links(staff):
    """Each link of the handbook and the navigation opens, and its page leads back to a section of the handbook."""
    handbook = staff.get("/verwaltung/uebersicht").click("Handbuch")
    anchors = {section["id"] for section in handbook.soup.select(".handbook section")}
    for href in {link["href"] for link in handbook.soup.select(".handbook a")} | set(navigation(handbook)):
        if href.startswith("#"):
            assert href[1:] in anchors
            continue
        page = staff.get(href)
        assert (page.status, page.path) == (200, urlsplit(href).path)
        assert urlsplit(page.soup.select_one(".desk-own a")["href"]).fragment in anchors, href
    return handbook


def test_the_handbook_names_what_exists(site):
    handbook, wording = check_links(site.staff("admin")), wording_of_the_pages()
    assert len(handbook.soup.select(".handbook section")) == len(SECTIONS)
    assert {
        each.get_text() for each in handbook.soup.select(".words") if f'_("{each.get_text()}"' not in wording
    } == set()


def test_a_clerk_whose_supplier_bills_elsewhere_is_shown_no_billing(open_site, tmp_path):
    shutil.copytree(locate("bad-lauterberg").parent / "documents", tmp_path / "documents")
    (file := tmp_path / "external.toml").write_text('billing = "external"\n' + locate("bad-lauterberg").read_text())
    staff = open_site(file).staff()
    handbook = check_links(staff)
    assert "Lastschrift" not in handbook.text
    assert {"/verwaltung/bank", "/verwaltung/abrechnung"}.isdisjoint(navigation(handbook))
    assert "Rückstände" not in staff.get("/verwaltung/uebersicht").text


def test_a_returned_debit_goes_as_the_handbook_says_and_shows_on_the_start_page(site):
    customer = supplied(site)
    assert not customer.office("/zaehlerstand").submit("Zählerstand senden", reading_total=100).errors
    site.go_to(date(2027, 1, 11))
    (debit,) = bank.collect(site)
    site.go_to(date(2027, 1, 20))
    bank.upload(site, debit, replace(debit, euros=str(-debit.amount), day=site.today, reason="AC04"))
    assert "bis 3. Februar 2027" in site.mail("kam zurück").text
    payment = customer.office().click("Zahlungsweise")
    assert payment.click("SEPA-Mandat erteilen").status == 200
    assert payment.soup.select_one(".desk-own a")["href"] == "/verwaltung/hilfe#ruecklastschrift"

    site.go_to(date(2027, 2, 4))
    page = site.staff().get("/verwaltung/uebersicht")
    assert (figure(page, "arrears"), listed(page, "arrears", ["Müller"])) == (
        f"{debit.euros} €".replace(".", ","),
        ["Müller"],
    )
    assert (figure(page, "readings"), figure(page, "audit")) == ("100 %", "Ohne Befund")
    assert "1 von 1 mit Frist ab 04.11.2026" in page.text

    site.wait(days=2)
    assert figure(site.staff().get("/verwaltung/uebersicht"), "audit") == "Steht aus"
    with site.portal.transaction() as ctx:
        ctx.db.exec(text("UPDATE contract SET balance_cents = balance_cents + 1"))
    site.audited = False
    findings = site.go_to(site.today)["audit findings"].done
    page = site.staff().get("/verwaltung/uebersicht")
    assert (figure(page, "audit"), listed(page, "audit", ["Müller"])) == (f"Befunde: {findings}", ["Müller"])
