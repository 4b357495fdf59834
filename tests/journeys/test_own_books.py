"""The close and DATEV, held against books that were kept by hand."""

from dataclasses import replace
from datetime import date

from app import auditing
from app.accounting import closing, kinds
from tests.journeys.test_month_close import CONTRACTS, DECEMBER, HOME, of_month, section
from tests.support import smart
from tests.support.bank import collect, upload
from tests.support.files import take_over
from tests.support.lives import billed, correct, from_new_year, from_operator, pay, refunded
from tests.support.ordering import Ordered


def test_no_text_makes_a_payment_something_else(site):
    take_over(site, CONTRACTS.encode())
    customer = Ordered(site, None, "reinfeld@example.org", "70020022")
    texts = ("Rücklastschrift", "Storno der Bank", "Abschläge vor der Übernahme", "Saldo bei Übernahme", "Mahnkosten")
    for text in texts:
        assert not customer.office("/buchen").submit("Zahlung buchen", amount="7", text=text).errors
    assert of_month(site, DECEMBER).change({"payment": 1}).gross == 3500

    take_over(site, CONTRACTS.replace(";;50,00", ";;60,00").encode())
    december = of_month(site, DECEMBER)
    assert december.change(kinds.BANK).gross == december.change({"payment": 1}).gross == 3500
    assert december.end(kinds.RECEIVABLES).gross == 6000 - 3500


def test_unbilled_supply_goes_by_readings_and_quarter_hours(site):
    take_over(site, CONTRACTS.encode())
    smart.taken_over(site, DECEMBER)
    site.go_to(date(2027, 1, 1))
    wh = smart.send(site, DECEMBER, date(2026, 12, 31), 9000)
    for day, kwh in (("31.10.2026", 5000), ("31.12.2026", 5600)):
        from_operator(site, day, kwh, "1ABC0070010011")
    closing.close_through(site.portal, DECEMBER, by="admin")
    # It comes too late to change the close.
    for day, kwh in (("30.11.2026", 100), ("31.12.2026", 400)):
        from_operator(site, day, kwh, "1ABC0070020022")

    page = site.staff().get(f"{HOME}/2026-12")
    stated = section(page, "Geliefert, aber noch nicht abgerechnet")["Summe"]
    items = site.staff().get(page.soup.select("a[href*=abgrenzung]")[-1]["href"])
    rows = [line.split(";") for line in items.submit("Als Tabelle").response.text.splitlines()[1:]]
    by_number = {row[1]: (row[5], int(row[6])) for row in rows}
    assert by_number["70010011"] == ("Zählerstände", 600)
    assert by_number["700101"] == ("Viertelstundenwerte", round(wh / 1000))
    assert by_number["70020022"][0] == "Erwarteter Jahresverbrauch"
    kwh, net = (int("".join(filter(str.isdigit, each))) for each in stated.split("|"))
    assert (kwh, net) == (sum(int(row[6]) for row in rows), sum(int(row[7].replace(",", "")) for row in rows))
    assert "70010011" in items.text


def test_an_instalment_that_comes_back_after_its_bill_is_written_off_and_paid(open_site):
    site, customer = from_new_year(open_site)
    site.go_to(date(2027, 12, 12))
    *_others, last = debits = collect(site)
    site.go_to(last.day)
    upload(site, *debits)
    bill = billed(customer, date(2027, 12, 31), 12000).statement
    assert len(refunded(site)) == 1
    upload(site, replace(last, euros="-78.00", day=site.today, reason="MD06", original="75.00"))

    def write_off():
        page = customer.office("/buchen")
        claim = page.soup.select_one("input[name=claim]")["value"]
        assert not page.submit("Ausbuchen", claim=claim, claim_reason="Uneinbringlich").errors

    def vat():
        return of_month(site, date(2028, 1, 1)).end(kinds.VAT).vat

    write_off()
    assert vat() == bill.gross - bill.net - 1197
    assert "Zahlung nach Ausbuchung" not in customer.office().text
    pay(customer, "500")
    assert "Zahlung nach Ausbuchung" in customer.office().text

    # The new bill deducts what was paid, and a write-off is no payment.
    correct(customer, customer.bills[0], has_reading=True, reading_total="11900")
    assert of_month(site, date(2028, 1, 1)).end({"write_off": 1}).gross == 0
    assert "Zahlung nach Ausbuchung" not in customer.office().text
    assert not list(auditing.findings(site.portal))
