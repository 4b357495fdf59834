"""Rejected files, returns in every shape, bookings that arrive twice, and what staff put right."""

import json
from collections import Counter
from dataclasses import replace
from datetime import date
from pathlib import Path

from sqlmodel import col, select

from app.collection.models import BankBooking, BankLine
from app.contracts.models import Contract
from app.payments.models import Entry, Instruction, Mandate
from tests.support import bank
from tests.support.bank import Line, collect, create_run, status_report, upload
from tests.support.commands import stromportal
from tests.support.files import preview, take_over
from tests.support.ordering import conclude

FILES = Path(__file__).parents[1] / "files" / "bank"
TALBERG, REINFELD, KORNBLUM = "70010011", "70020022", "70030033"
SETUP = (FILES / "setup-contracts.csv").read_text()
ALL_BY_DEBIT = SETUP.replace(
    "0022;;;1900;64,00;;;", "0022;;;1900;64,00;DE89370400440532013000;M-7002-1;10.05.2024"
).replace("0033;;;1900;64,00;;;", "0033;;;1900;50,00;DE75512108001245126199;M-7003-1;10.05.2024")


def january_at_the_bank(site, contracts=ALL_BY_DEBIT):
    take_over(site, contracts.encode())
    site.go_to(date(2027, 1, 11))
    return collect(site)


def balances(site):
    """Also holds each bank line against its entries, as `BankBooking` describes it."""
    money = Counter()
    for booking, entry in site.rows(select(BankBooking, Entry).where(BankBooking.entry_id == Entry.id)):
        money[booking.line_id] += entry.cents if booking.role == "money" or booking.undone else 0
    for line in site.rows(select(BankLine)):
        explained = line.passing_cents - line.bank_charge_cents - money[line.id]
        assert explained == (line.payment.cents if line.state == "matched" else 0), line
    return site.rows(select(Contract.balance_cents).order_by(col(Contract.number)))


def inbox(site):
    return site.staff().get("/verwaltung")


def office(site, number, path=""):
    return site.staff().get(f"/verwaltung/vertraege/{number}{path}")


def last_line(site):
    return site.staff().get(f"/verwaltung/aufgaben/payment/{max(site.rows(select(BankLine.id)))}")


def back(debit, day, reason, charge=0):
    return replace(debit, euros=str(-debit.amount - charge), day=day, reason=reason, original=debit.euros)


def test_a_rejected_file_goes_into_the_next_run_at_no_cost(site, tmp_path, monkeypatch):
    first = january_at_the_bank(site)
    upload(site, content=status_report(first[0].run, whole="DU01"))
    upload(site, content=status_report("ANOTHER-SYSTEM", whole="FF01"))
    assert "als doppelt" in inbox(site).text
    assert "Ablehnung der Bank klären" in inbox(site).text
    assert "nichts fällig" in create_run(site).errors

    # A closed account on the whole file is ours.
    report = status_report(first[0].run, whole="AC04", version="001.03")
    assert "Ablehnungen der Bank: 1" in upload(site, content=report).text
    second = collect(site)
    assert "Schon bekannt: 1" in upload(site, content=report).text
    assert [(each.mandate, each.euros) for each in second] == [(each.mandate, each.euros) for each in first]
    assert not [each for each in site.mails() if "Lastschrift" in each.subject]

    site.go_to(date(2027, 1, 22))
    assert "Kein Kontoauszug" not in inbox(site).text
    site.go_to(date(2027, 1, 23))
    run = inbox(site).click("Kein Kontoauszug zeigt")
    assert "Bitte füllen Sie das Feld" in run.submit("Als abgelehnt erfassen").errors
    assert "Von der Bank abgelehnt" in run.submit("Als abgelehnt erfassen", reason="Nie angekommen").text
    assert "Kein Kontoauszug" not in inbox(site).text
    assert "Wir buchen 80,00 € mit unserem nächsten Einzug" in site.mail("nicht ausgeführt", "talberg@example.org").text
    assert "Nie angekommen" in office(site, TALBERG).text

    closed, poor, technical = collect(site)
    reasons = [(closed.end_to_end_id, "AC04"), (poor.end_to_end_id, "AM04"), (technical.end_to_end_id, "RC01")]
    (tmp_path / "status.xml").write_bytes(status_report(closed.run, rejected=reasons))
    site.as_environment(monkeypatch)
    assert json.loads(stromportal("import", "statement", tmp_path / "status.xml", "--json").stdout)["rejected"] == 3
    assert "Mandat haben wir beendet" in site.mail("kam zurück", "talberg@example.org").text
    assert "überweisen Sie 64,00 €" in site.mail("kam zurück", "reinfeld@example.org").text
    (again,) = collect(site)
    assert again.mandate == "M-7003-1"
    upload(site, content=status_report(again.run, rejected=[(again.end_to_end_id, "RC01")]))
    assert "wieder abgelehnt" in inbox(site).text

    # This bank credits the batch in full and debits its rejects singly.
    site.go_to(closed.day)
    total = Line("194.00", closed.day, f"Sammler {closed.run}-{closed.day:%m%d}", name="")
    rejects = (
        back(closed, closed.day, "AC04", 3),
        back(poor, closed.day, "MS03", 3),
        back(technical, closed.day, "RC01"),
    )
    assert "Zugeordnet: 4" in upload(site, total, *rejects).text
    assert balances(site) == [8000, 6400, 5000]
    assert len([each for each in site.mails() if "kam zurück" in each.subject]) == 2


def test_a_net_batch_is_booked_once_its_rejects_are_known(site):
    paid, _refused, mistaken = january_at_the_bank(site)
    site.go_to(date(2027, 1, 18))
    assert "Zu prüfen: 1" in upload(site, Line("80.00", paid.day, "SEPA Sammler", name="")).text
    assert "passt nicht zur Summe" in last_line(site).text
    run = site.staff().get("/verwaltung/aufgaben/unsent/1")
    run.click("Reinfeld").submit("Als abgelehnt erfassen", cause="AC04", reason="Anruf der Bank")
    assert balances(site) == [8000, 6400, 5000]
    item = run.click("Kornblum")
    item.submit("Als abgelehnt erfassen", reason="Anruf der Bank")
    assert "schon entschieden" in item.submit("Als abgelehnt erfassen", reason="Noch einmal").errors
    assert balances(site) == [0, 6400, 5000]
    assert "Zahlung zuordnen" not in inbox(site).text

    upload(site, replace(mistaken, day=site.today))
    assert balances(site) == [0, 6400, 0]
    assert "doch gebucht" in inbox(site).text
    assert "nichts fällig" in create_run(site).errors


def test_a_net_batch_may_name_its_rejects_and_returns_may_come_as_one_sum(site):
    one, two, three = january_at_the_bank(site)
    account = site.supplier.company.iban
    site.go_to(date(2027, 1, 21))
    upload(site, content=bank.collective(account, "144.00", one.day, [one, two, replace(three, reason="FF01")]))
    assert balances(site) == [0, 0, 5000]
    assert [each.mandate for each in collect(site)] == ["M-7003-1"]

    office(site, REINFELD, "/buchen").submit("Zahlung buchen", amount="60")
    total = Line("-150.00", site.today, "Sammelbuchung", name="", reason="NARR")
    assert "Zu prüfen: 1" in upload(site, total).text
    parts = [replace(one, reason="MS03"), replace(two, reason="MD06")]
    upload(site, content=bank.collective(account, "-150.00", site.today, parts, charge="3.00"))
    assert balances(site) == [8300, 400, 5000]
    assert "Zahlung zuordnen" not in inbox(site).text
    assert "überweisen Sie 4,00 €" in site.mail("kam zurück", "reinfeld@example.org").text


def test_staff_split_a_sum_of_returns_and_a_reversal_costs_nothing(site):
    one, two, three = january_at_the_bank(site)
    site.go_to(date(2027, 1, 21))
    transfer = Line("20.00", date(2027, 1, 19), f"Strom {TALBERG}")
    upload(site, one, two, three, transfer)
    cancelled = [replace(each, euros=f"-{each.euros}", day=site.today, reversal=True) for each in (three, transfer)]
    assert "Zugeordnet: 2" in upload(site, *cancelled, Line("-9.90", site.today, "Kontoführung", "Bank2")).text
    assert balances(site) == [0, 0, 5000]
    assert "eine Zahlung storniert" in site.mail("berichtigt", "talberg@example.org").text

    upload(site, Line("-150.00", date(2027, 1, 20), "Sammelbuchung", name=""))
    outgoing = inbox(site).click("Abbuchungen ohne Erklärung")
    form = outgoing.click("150,00").submit("Zuordnung aufheben", reason="Rücklastschriften").click("aufteilen")
    shares = {"number_1": TALBERG, "amount_1": "80", "number_2": REINFELD, "amount_2": "64"}
    form.submit("Aufteilen und buchen", **shares, reason="Liste der Bank")
    assert balances(site) == [8000, 6400, 5000]
    assert set(site.rows(select(Instruction.state))) == {"returned"}
    outgoing.submit("betreffen keinen Vertrag")
    assert "Abbuchungen ohne" not in inbox(site).text


def test_a_return_in_words_is_booked_once_and_can_be_undone(site):
    (debit,) = january_at_the_bank(site, SETUP)
    site.go_to(date(2027, 1, 21))
    upload(site, Line(debit.euros, debit.day, "SEPA Sammler", name=""))
    assert (
        "Schon bekannt: 1"
        in upload(site, content=bank.camt(site.supplier.company.iban, [debit], version="054.001.08")).text
    )
    line = last_line(site).submit("Zuordnung aufheben", reason="Versehen")
    assert (balances(site)[0], site.rows(select(Instruction.state))) == (8000, ["pending"])
    line.submit("Wieder automatisch")
    upload(site, content=(FILES / "return-reason-in-words.csv").read_bytes())
    assert "Zugeordnet: 0" in upload(site, content=(FILES / "control-MD06.xml").read_bytes()).text
    assert (balances(site)[0], site.rows(select(Mandate.end_reason))) == (8000, ["returned"])

    last_line(site).submit("Zuordnung aufheben", reason="Falscher Kunde")
    assert (balances(site)[0], site.rows(select(Mandate.end_reason))) == (0, [""])
    assert "hinfällig" in site.mail("berichtigt").text
    last_line(site).submit("Auf dieses Konto buchen", number=TALBERG)
    assert balances(site)[0] == 8000
    credit = site.staff().get("/verwaltung/aufgaben/payment/1")
    assert "kam inzwischen zurück" in credit.submit("Zuordnung aufheben", reason="Versuch").errors


def test_one_booking_counts_once_in_any_format_and_two_count_twice(site):
    take_over(site, SETUP.encode())
    account, line = (
        site.supplier.company.iban,
        Line("20.00", date(2026, 12, 14), f"Für Strom {REINFELD}", reference="A"),
    )
    upload(site, line)
    other_words = replace(line, text=f"FUER STROM {REINFELD}", reference="77")
    assert "Schon bekannt: 1" in upload(site, content=bank.mt940(account, [other_words])).text
    assert "Schon bekannt: 1" in upload(site, content=bank.bank_csv(account, [line])).text
    assert "Zugeordnet: 1" in upload(site, replace(line, reference="B")).text

    line = replace(line, day=date(2026, 12, 15), reference="")
    upload(site, line)
    assert "Zugeordnet: 1" in upload(site, content=bank.camt(account, [line], opening=20)).text
    assert "Schon bekannt: 1" in upload(site, content=bank.camt(account, [line], opening=20)).text
    assert balances(site)[1] == -8000

    line = replace(line, day=date(2026, 12, 16))
    upload(site, line)
    assert "Zu prüfen: 1" in upload(site, content=bank.bank_csv(account, [replace(line, text="Gutschrift")])).text
    last_line(site).submit("Es ist derselbe")
    assert "Schon bekannt: 1" in upload(site, content=bank.bank_csv(account, [replace(line, text="Gutschrift")])).text

    # Each file has a row of the day that the other lacks.
    line = replace(line, day=date(2026, 12, 17))
    upload(site, content=bank.bank_csv(account, [line, replace(line, euros="1.00")]))
    assert "Zu prüfen: 1" in upload(site, content=bank.bank_csv(account, [replace(line, euros="2.00"), line])).text
    last_line(site).submit("Es ist ein weiterer")
    assert balances(site)[1] == -14300

    line = replace(line, day=date(2026, 12, 3))
    upload(site, line)
    by_value_day = bank.mt940(account, [line]).replace(b"2612031203", b"261204")
    assert "Zu prüfen: 1" in upload(site, content=by_value_day).text


def test_staff_undo_split_grant_and_write_off_with_a_reason(site):
    take_over(site, SETUP.replace("Mandatsdatum", "Mandatsdatum;Saldo").replace("2024\n", "2024;120\n").encode())
    upload(site, Line("100.00", site.today, f"Miete {REINFELD}"))
    line = office(site, REINFELD, "/buchen").click("Zum Umsatz")
    assert "Bitte füllen Sie das Feld" in line.submit("Zuordnung aufheben").errors
    form = line.submit("Zuordnung aufheben", reason="Für zwei Wohnungen").click("aufteilen")
    assert "falsch zugeordnet" in site.mail("berichtigt", "reinfeld@example.org").text
    form = form.submit("Mehr Zeilen", number_1=REINFELD, amount_1="70", reason="Laut Vermieter")
    assert "gibt es nicht" in form.submit("Aufteilen und", number_6="1", amount_6="30").errors
    assert "ergeben 99,00 €" in form.submit("Aufteilen und", number_6=KORNBLUM, amount_6="29").errors
    form.submit("Aufteilen und", number_6=KORNBLUM, amount_6="30")
    assert balances(site) == [12000, -7000, -3000]
    assert "Für zwei Wohnungen" in office(site, REINFELD).text
    assert "Laut Vermieter" in office(site, KORNBLUM).text

    page, (claim,) = office(site, TALBERG, "/buchen"), site.rows(select(Entry.id).where(Entry.kind == "opening"))
    page.submit("Kulanz gutschreiben", goodwill="15", goodwill_reason="Lange gewartet")
    assert "Offen sind heute 105,00 €" in site.mail("15,00").text
    assert "nicht offen" in page.submit("Ausbuchen", claim=str(claim), part="121", claim_reason="Insolvenz").errors
    office(site, TALBERG, "/buchen").submit("Stornieren")
    office(site, TALBERG, "/buchen").submit("Ausbuchen", claim=str(claim), claim_reason="Insolvenz")
    assert balances(site)[0] == 0
    assert all(reason in office(site, TALBERG).text for reason in ("Lange gewartet", "Insolvenz"))
    office(site, TALBERG, "/buchen").submit("Stornieren")
    assert balances(site)[0] == 12000

    site.go_to(date(2027, 1, 11))
    page = office(site, TALBERG, "/buchen")
    (instalment,) = site.rows(select(Entry.id).where(Entry.kind == "instalment", Entry.cents == 8000))
    assert "nicht ausbuchen" in page.submit("Ausbuchen", claim=str(instalment), claim_reason="Insolvenz").errors


def test_money_under_the_last_tenants_number_goes_to_staff(site):
    header = SETUP.splitlines()[0] + ";Lieferende"
    row = "{};{};Weg;1;12345;Musterstadt;;natur;10.05.2024;{};1ABC01;;;1900;64,00;;;;{}"
    rows = (
        row.format(REINFELD, "Osman;Reinfeld", "01.06.2024", "31.12.2026"),
        row.format(KORNBLUM, "Jutta;Kornblum", "01.01.2027", ""),
    )
    take_over(site, "\n".join([header, *rows]).encode())
    own = Line("64.00", site.today, REINFELD, "Osman Reinfeld")
    assert "Zugeordnet: 1. Zu prüfen: 1" in upload(site, own, replace(own, name="KORNBLUM, JUTTA")).text
    site.go_to(date(2027, 1, 4))
    assert "Zu prüfen: 1" in upload(site, replace(own, day=site.today, name="Jobcenter")).text
    assert "andere Person gefolgt" in last_line(site).text
    last_line(site).submit(f"Buchen : {KORNBLUM}")
    assert len(site.rows(select(Entry).where(Entry.kind == "payment"))) == 2


def test_a_rejected_refund_is_paid_again_or_asks_for_another_account(site):
    customer = conclude(site)
    customer.office("/buchen").submit("Zahlung buchen", amount="60")
    customer.office("/erklaerung").submit("Erfassen", declared="withdrawal")
    run = create_run(site, "Erstattungsdatei").submit("Ist bei der Bank eingereicht")
    run.submit("Als abgelehnt erfassen", reason="Missverständnis")
    upload(site, Line("-60.00", site.today, "SEPA Sammler", name=""))
    assert balances(site) == [0]
    assert "nichts fällig" in create_run(site, "Erstattungsdatei").errors
    (name,) = site.rows(select(Instruction.end_to_end_id))
    upload(site, Line("60.00", site.today, end_to_end_id=name, reason="MS03"))
    customer.page("/erstattung").submit("Speichern", iban=bank.PAYER)

    for reason in ("FF01", "AC04"):
        create_run(site, "Erstattungsdatei")
        name = site.rows(select(Instruction.end_to_end_id).where(Instruction.state == "pending"))[0]
        upload(site, content=status_report(name.rpartition("-")[0], rejected=[(name, reason)]))
        assert balances(site) == [-6000]
    assert "60,00 €" in site.mail("Wohin dürfen wir").text
    assert "kein Konto" in create_run(site, "Erstattungsdatei").errors
    site.go_to(date(2026, 12, 21))
    gross = (Line(euros, site.today, end_to_end_id=name) for euros in ("-60.00", "60.00"))
    assert "Zugeordnet: 2" in upload(site, *gross).text
    assert balances(site) == [-6000]


def test_a_new_iban_is_an_amendment_and_a_swiss_one_needs_its_bic(site):
    take_over(site, SETUP.encode())
    swiss = SETUP.replace(bank.PAYER, "CH9300762011623852957")
    assert "brauchen wir den BIC" in preview(site, swiss.encode()).text
    take_over(site, swiss.replace("Mandatsdatum", "Mandatsdatum;BIC").replace("2024\n", "2024;UBSWCHZH\n").encode())

    def next_file():
        page = create_run(site)
        content = page.click("Datei herunterladen").response.content
        page.submit("Ist bei der Bank eingereicht")
        return content, bank.debits(content)[0]

    site.go_to(date(2027, 1, 11))
    content, debit = next_file()
    assert all(each in content for each in (b"<AmdmntInd>true", b"SMNDA", b"UBSWCHZH", b"<Ctry>DE"))
    upload(site, content=status_report(debit.run, whole="FF01"))
    content, debit = next_file()
    assert b"SMNDA" in content
    site.go_to(date(2027, 2, 10))
    upload(site, debit)
    assert b"Amdmnt" not in next_file()[0]

    form = office(site, REINFELD, "/zahlung/mandat")
    form = form.submit("Mandat erteilen", iban="CH9300762011623852957", mandate_agreed=True)
    assert "brauchen wir den BIC" in form.errors
    assert "UBSWCHZH" in form.submit("Mandat erteilen", bic="UBSWCHZH").text
    with site.portal.transaction() as ctx:
        stored = ctx.db.exec(select(Mandate).where(col(Mandate.ended_at).is_(None))).first()
        stored.ended_at = ctx.now
        ctx.db.flush()
        ctx.add(Mandate(**dict(stored) | {"id": None, "bic": "", "ended_at": None}))
    site.go_to(date(2027, 2, 11))
    assert "BIC oder Land fehlen" in inbox(site).text
