"""The back office's navigation and start page."""

from datetime import date

from app.platform import tasks
from app.platform.context import NOBODY
from app.web.office.navigation import GROUPS
from tests.support.desk import figure, listed, navigation
from tests.support.files import take_over
from tests.support.ordering import order

HEADER = "Vertragskonto;Nachname;Straße;Hausnummer;PLZ;Ort;Tarif;Vertragsschluss;Lieferbeginn;Lieferende;Zählernummer;\
Jahresverbrauch;Abschlag"
# Each lies on the edge of a period, seen from 18 December 2026.
SUPPLIES = {
    "Alt": ("31.12.2025", "30.11.2026"),
    "Neujahr": ("01.01.2026", "01.12.2026"),
    "November": ("30.11.2026", "18.12.2026"),
    "Dezember": ("01.12.2026", "19.12.2026"),
    "Heute": ("18.12.2026", ""),
    "Morgen": ("19.12.2026", ""),
}


def test_the_figures_equal_their_lists(site):
    rows = (
        f"70{place};{name};Weg;{place};12345;Musterstadt;natur;01.10.2025;{first};{last};88000{place};2000;60,00"
        for place, (name, (first, last)) in enumerate(SUPPLIES.items(), 1)
    )
    take_over(site, "\n".join((HEADER, *rows)))
    order(site)
    with site.portal.transaction() as ctx:
        for day in (3, 17, 18):
            tasks.add_chore(ctx, NOBODY, "Rückruf", due=date(2026, 12, day))
    staff = site.staff()

    for period, gained, lost in (
        ("Dieser Monat", {"Dezember", "Heute"}, {"Neujahr", "November"}),
        ("Vormonat", {"November"}, {"Alt"}),
        ("Dieses Jahr", {"Neujahr", "November", "Dezember", "Heute"}, {"Alt", "Neujahr", "November"}),
        ("Vorjahr", {"Alt"}, set()),
    ):
        page = staff.get("/verwaltung/uebersicht").click(period)
        assert (figure(page, "gained"), figure(page, "lost")) == (str(len(gained)), str(len(lost))), period
        assert (set(listed(page, "gained", SUPPLIES)), set(listed(page, "lost", SUPPLIES))) == (gained, lost), period
    assert "01.01.2025 – 31.12.2025" in page.text
    assert "Dezember 2026 2 2 0 November 2026 1 1 0" in page.text
    assert (figure(page, "supplied"), sorted(listed(page, "supplied", SUPPLIES))) == (
        "3",
        ["Dezember", "Heute", "November"],
    )
    assert (figure(page, "overdue"), len(listed(page, "overdue"))) == ("2", 2)
    assert "die älteste war am 03.12.2026 fällig" in page.text
    assert (figure(page, "audit"), figure(page, "readings")) == ("Steht aus", "–")


def test_the_navigation_follows_the_role_and_counts_what_waits(open_site):
    site = open_site("bad-lauterberg")
    order(site)
    admin = navigation(site.staff("admin").get("/verwaltung/briefe"))
    assert {entry.href for entries in GROUPS.values() for entry in entries} - set(admin) == {"/verwaltung/probe"}
    assert {href: count for href, count in admin.items() if count} == {
        "/verwaltung": "1",
        "/verwaltung/bestellungen": "1",
        "/verwaltung/postausgang": "2",
    }
    with site.portal.transaction() as ctx:
        for _each in range(100):
            tasks.add_chore(ctx, NOBODY, "Rückruf", due=ctx.today)
    page = site.staff().get("/verwaltung/bestellungen")
    assert navigation(page)["/verwaltung"] == "99+"
    assert [link["href"] for link in page.soup.select(".desk-side [aria-current]")] == ["/verwaltung/bestellungen"]
    assert {href.rpartition("/")[2] for href in set(admin) - set(navigation(page))} == {
        *("preise", "einrichtung", "konditionen", "team", "schnittstelle")
    }
    assert set(navigation(page)) < {link["href"] for link in page.click("Menü").soup.select("main a")}
    assert "office.css" in page.response.text
    assert "office.css" not in site.visitor().get("/verwaltung").response.text
