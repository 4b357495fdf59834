"""A price that was mistyped in the supplier file is mended for the contracts that were never shown it."""

from datetime import date
from decimal import Decimal

import pytest
from sqlmodel import select

from app.billing import issuing, schedule
from app.billing.changes import mending_job
from app.billing.models import Bill, PriceNotice
from app.contracts.models import Contract
from app.contracts.queries import contract_by_number
from app.contracts.terms import kept_terms, offered_terms
from app.metering import reading_requests
from app.platform import long_jobs
from app.platform.models import AuditEntry, Job, LongJob, Task
from app.supplier.loading import load
from app.supplier.starter import write_starter
from app.web.office import long_job_pages
from tests.support.changes import announce, inbox
from tests.support.files import rows_of, take_over
from tests.support.ordering import conclude

HEADER = (
    "Vertragskonto;Nachname;Straße;PLZ;Ort;E-Mail;Tarif;Vertragsschluss;Lieferbeginn;Zählernummer;Zählerstand;"
    "Ablesedatum;Jahresverbrauch;Abschlag;Abgerechnet bis\n"
)
NATUR, BASIC = ("ct_per_kwh = 27.70", "ct_per_kwh = 72.70"), ("ct_per_kwh = 30.60", "ct_per_kwh = 36.00")


def row(number, tariff="natur", start="01.07.2024", billed="30.06.2026"):
    person = f"Name{'abcdef'[number]};Weg {number};12345;Musterstadt;k{number}@example.org"
    return f"800{number};{person};{tariff};01.01.2024;{start};1ABC00{number};1000;{billed};2500;90,00;{billed}\n"


@pytest.fixture
def mistyped(open_site, tmp_path):
    """A portal on a file with that slip. `correct()` puts the file right and starts anew."""

    def start(right, wrong):
        file = write_starter(tmp_path)
        text = file.read_text()
        file.write_text(text.replace(right, wrong))
        site = open_site(file)

        def correct(right_text=text):
            file.write_text(right_text)
            assert "neu gestartet ist" in site.staff("admin").get("/verwaltung/konditionen").text
            site.portal.supplier = load(file)
            site.portal.cache.clear()

        site.correct, site.right_text = correct, text
        return site

    return start


def price(terms, day=date(2026, 12, 18)):
    return terms.tariff.prices_from(day)[0].rates[-1].ct_per_kwh


def prices(site):
    with site.portal.reading() as ctx:
        return {each.number: str(price(each.terms_on(ctx.today))) for each in ctx.db.exec(select(Contract))}


def preview(site, tariff="natur"):
    return site.staff("admin").get(f"/verwaltung/konditionen/{tariff}")


def confirm(page):
    return page.submit("Verträge berichtigen", agreed="on")


def bill(site, number):
    """The year of a contract that began on 1 December is over, and its reading comes."""
    take_over(site, f"Zähler;Datum;Stand\n1ABC00{number};30.11.2026;3500\n", "readings")
    site.go_to(site.today)
    return site.rows(select(Bill))[-1]


def test_terms_are_mended_unless_a_bill_or_a_confirmation_names_them(mistyped):
    site, due = mistyped(*NATUR), {"start": "01.12.2024", "billed": "30.11.2025"}
    take_over(site, HEADER + row(1) + row(2, **due) + row(3, "grundversorgung"))
    ordered = conclude(site).number
    assert "Kein Vertrag weicht" in preview(site).text
    site.correct()
    assert site.staff().get("/verwaltung/konditionen/natur").status == 403

    stale = preview(site)
    assert "Arbeitspreis in ct/kWh, ab 01.01.2026 prices[2026-01-01].rates[2].ct_per_kwh 72,70 27,70" in stale.text
    assert "2.327,05 € 988,30 €" in stale.text
    assert "Wird berichtigt 8001 8002 2" in stale.text
    assert f"Eine Bestätigung nennt die bisherigen Konditionen {ordered} 1" in stale.text
    assert stale.submit("Verträge berichtigen").errors

    bill(site, 2)
    page = confirm(stale)
    assert "Seit der Vorschau hat sich etwas geändert" in page.text
    assert prices(site)["8001"] == "72.70"
    listed = rows_of(page.click("Alle Verträge als Tabelle").response.content)
    assert [(each["Vertragskonto"], each["Ergebnis"][:16]) for each in listed[:2]] == [
        ("8001", "Wird berichtigt"),
        ("8002", "Bleibt: Eine Rec"),
    ]

    sent = len(site.rows(select(Job)))
    assert "Berichtigte Verträge: 1." in confirm(page).text
    assert "nichts mehr zu berichtigen" in confirm(page).text
    assert prices(site) == {"8001": "27.70", "8002": "72.70", "8003": "30.60", ordered: "72.70"}
    assert len(site.rows(select(Job))) == sent
    (entry,) = site.rows(select(AuditEntry).where(AuditEntry.action == "terms.mended"))
    assert (entry.actor_name, entry.at, entry.detail[-13:]) == ("admin@example.org", site.now, "72,70 → 27,70")
    site.go_to(site.today)


def test_basic_supply_is_mended_for_all_or_for_nobody(mistyped):
    site = mistyped(*BASIC)
    take_over(site, HEADER + row(1, "grundversorgung") + row(2, "grundversorgung", "01.12.2024", "30.11.2025"))
    site.correct()
    confirm(preview(site, "grundversorgung"))
    with site.portal.transaction() as ctx:
        assert price(offered_terms(ctx, "grundversorgung")) == Decimal("30.60")
    assert "30,60" in str(site.staff().get(f"/verwaltung/dokumente/{bill(site, 2).document_token}").pdf)
    assert "Grundversorgung:" not in inbox(site)

    site.correct(site.right_text.replace(*BASIC))
    page = preview(site, "grundversorgung")
    assert "Laufende Verträge, die bleiben müssen: 1." in page.text
    assert "Verträge berichtigen" not in page.text
    assert set(prices(site).values()) == {"30.60"}


def test_an_announced_change_stays_and_staff_review_what_was_told(mistyped):
    site = mistyped(*NATUR)
    take_over(site, HEADER + row(1))
    announce(site, day="01.03.2027", rates1_ct_per_kwh="29,00")
    site.go_to(site.today)
    # As if the operator had also put new prices for that day into the file.
    later = (
        '[[tariffs.natur.prices]]\nfrom = 2027-03-01\nstated = "net"\nrates = [{ ct_per_kwh = 1, eur_per_month = 1 }]\n'
    )
    site.correct(site.right_text.replace("[tariffs.grundversorgung]", f"{later}[tariffs.grundversorgung]"))
    page = preview(site)
    assert "bekommt eine Aufgabe" in page.text
    assert "2027" not in page.text
    confirm(page)

    with site.portal.reading() as ctx:
        terms = contract_by_number(ctx, "8001").terms_on(ctx.today)
        before = kept_terms(ctx.db, ctx.db.exec(select(PriceNotice)).one().previous_terms_digest)
    day = date(2027, 3, 1)
    assert list(map(str, (price(terms), price(terms, day), price(before, day)))) == ["27.70", "29.00", "27.70"]
    (task,) = site.rows(select(Task).where(Task.title.startswith("Konditionen berichtigt")))
    assert "72,70 → 27,70" in site.staff().get(f"/verwaltung/aufgaben/chore/{task.subject_id}").text
    site.go_to(site.today)


def test_terms_that_could_not_be_billed_are_not_taken(mistyped):
    site = mistyped('year = "rolling"', 'year = "calendar"')
    take_over(site, HEADER + row(1) + row(2, billed="30.06.2025") + row(3, "tag-nacht").replace(";1000;", ";;"))
    head, _, tail = site.right_text.partition("[[tariffs.natur.prices]]")
    text = head + tail[tail.index("[[tariffs.natur.prices]]\nfrom = 2026") :]
    for night in ("23.90", "25.00", "23.70", "0.61"):
        text = text.replace(f", ct_per_kwh_nt = {night}", "")
    site.correct(text)
    assert "Zählwerke passt nicht zum Zähler 8003" in preview(site, "tag-nacht").text
    page = preview(site)
    assert "keinen Preis 8002" in page.text
    confirm(page)
    site.go_to(site.today)
    assert site.rows(select(Contract.period_end).where(Contract.number == "8001")) == [date(2027, 6, 30)]


def test_a_large_town_is_mended_in_parts_and_a_bill_that_comes_between_keeps_its_terms(mistyped, monkeypatch):
    monkeypatch.setattr(mending_job, "MOST_AT_ONCE", 1)
    site = mistyped(*NATUR)
    take_over(site, HEADER + row(1) + row(2, start="01.12.2024", billed="30.11.2025") + row(3))
    take_over(site, "Zähler;Datum;Stand\n1ABC002;30.11.2026;3500\n", "readings")
    site.correct()
    with monkeypatch.context() as patched:
        patched.setattr(long_jobs, "carry_on", lambda *_given, **_named: None)
        confirm(preview(site))
    long_jobs.carry_on(site.portal, lambda: "27.70" in prices(site).values())
    assert list(prices(site).values()) == ["27.70", "72.70", "72.70"]
    with site.portal.transaction() as ctx:
        schedule.schedule(ctx, 2)
        reading_requests.ask(
            ctx, ctx.db.get(Contract, 2), "billing", **dict.fromkeys(("target", "earliest", "due"), date(2026, 11, 30))
        )
        assert issuing.bill_if_due(ctx, 2)
    site.go_to(site.today)
    assert list(prices(site).values()) == ["27.70", "72.70", "27.70"]
    assert site.rows(select(AuditEntry.detail).where(AuditEntry.action == "tariff.mended")) == ["natur (2)"]
    job = site.rows(select(LongJob).where(LongJob.kind == "mending"))[0]
    assert "Berichtigte Verträge: 2." in site.staff("admin").get(long_job_pages.url_of(job)).text
