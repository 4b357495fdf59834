"""Bills that need quarter-hours. `site.go_to` audits them each day."""

from collections import Counter
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from sqlmodel import select, update

from app import auditing
from app.billing.holding import WAITING_FOR
from app.billing.models import BilledDay, RunItem
from app.billing.spot.invented import invented_prices
from app.contracts.queries import locked_contract
from app.exchange import tokens
from app.leaving.ending import end_on
from app.metering import meters
from app.metering.models import ReadingRequest
from app.ordering import tariff_change
from app.payments.models import Entry
from app.rules.invented_use import household_day
from tests.stories.people import accept_order
from tests.support.billing_system import BillingSystem
from tests.support.files import rows_of
from tests.support.lives import correct, from_operator, standing
from tests.support.smart import LOCATION, SAMPLE_DAY, SAMPLE_PRICES, SAMPLE_WH, send, send_day, taken_over


def number(text):
    return Decimal(text.replace(",", "."))


def cents(euros):
    return int((euros * 100).to_integral_value(ROUND_HALF_UP))


def table(customer, bill):
    page = customer.again().page(f"/rechnungen/{bill.number}").click("Viertelstunden als Tabelle")
    return rows_of(page.response.content)


def spot_euros(rows):
    """By section, as a spreadsheet would."""
    sums = Counter()
    for row in rows:
        sums[row["Abschnitt"]] += number(row["Verbrauch in kWh"]) * number(row["Börsenpreis netto in EUR/MWh"]) / 1000
    return list(sums.values())


def line(bill, kind):
    (found,) = (each for each in bill.statement.lines if each.kind == kind)
    return found


def paid_for(customer, kind, month):
    lines = (each for bill in standing(customer) for each in bill.statement.lines if each.wh or each.corrects)
    return sum(each.cents for each in lines if kind in (each.kind, each.corrects) and each.period.first.month == month)


def waits_for(site):
    """As the day's billing run says."""
    (item,) = site.rows(select(RunItem).where(RunItem.until_date == RunItem.OPEN))
    rows = site.staff().get(f"/verwaltung/abrechnung/laeufe/{site.today}").soup("tr")
    assert any(WAITING_FOR[item.reason] in row.get_text() for row in rows)
    return WAITING_FOR[item.reason]


def end(customer, day):
    with customer.site.portal.transaction() as ctx:
        end_on(ctx, locked_contract(ctx, customer.contract.id), day, ground="agreed")


def with_module_3(customer, day):
    """At the figures of Netze BW."""
    portal = customer.site.portal
    old = portal.supplier.grid_fees[0]
    times = {"high_times": ["17:00-22:00"], "low_times": ["10:00-14:00"]}
    figures = {"from": date(2025, 1, 1), "eur_per_year": 84, "ct_per_kwh": "7.57", "module_1_eur_per_year": 124}
    modules = {
        "module_2_ct_per_kwh": "3.03",
        "module_3": {"high_ct_per_kwh": "11.06", "low_ct_per_kwh": "3.03"} | times,
    }
    portal.supplier = portal.supplier.model_copy(update={"grid_fees": (old.model_validate(figures | modules),)})
    with portal.transaction() as ctx:
        locked_contract(ctx, customer.contract.id).modules = ((day, 3),)


def test_the_sample_day_is_billed_to_the_cent_and_can_be_recomputed(open_site):
    site = open_site(today=SAMPLE_DAY)
    customer = taken_over(site, SAMPLE_DAY)
    with_module_3(customer, SAMPLE_DAY)
    end(customer, SAMPLE_DAY)
    send_day(site, SAMPLE_DAY, SAMPLE_WH, SAMPLE_PRICES)
    site.go_to(date(2025, 11, 4))

    (bill,) = standing(customer)
    rows = table(customer, bill)
    assert (len(rows), spot_euros(rows), line(bill, "spot").cents) == (100, [Decimal("0.12135458")], 12)
    assert sum(number(row["Börsenkosten netto in EUR"]) for row in rows) == Decimal("0.12135458")
    assert [row["Zeitzone"] for row in rows if row["Beginn"] == "26.10.2025 02:00:00"] == ["MESZ", "MEZ"]
    split = Counter()
    for row in rows:
        split[row["Netzentgelt (Modul 3)"]] += number(row["Verbrauch in kWh"]) * 1000
    assert split == {"niedrig": 23338, "normal": 5452, "hoch": 4020}
    assert [line(bill, kind).wh for kind in ("energy", "module_3_low", "module_3_high")] == [32810, 23338, 4020]
    assert "32,810 kWh zum Preis ihrer Viertelstunde, im Durchschnitt 0,3699 ct" in (
        customer.page(f"/rechnungen/{bill.number}").click("Als PDF").pdf
    )
    with site.portal.transaction() as ctx:
        api = BillingSystem(site.url, tokens.issue(ctx, "erp", tokens.SCOPES))
    with api.http:
        assert rows_of(api.http.get(f"/contracts/700101/bills/{bill.number}/quarter-hours").content) == rows

    # After the final bill: prices so far below zero that the customer is paid.
    send_day(site, SAMPLE_DAY, prices=(-50000,) * 100)
    for day in (5, 6):
        site.go_to(date(2025, 11, day))
    (again,) = standing(customer)
    assert (len(customer.bills), line(again, "spot").cents) == (3, -1641)
    assert again.statement.gross < 0
    assert table(customer, bill) == rows

    with site.portal.transaction() as ctx:
        ctx.db.exec(update(BilledDay).values(prices=(-49900,) * 100))
    assert "nicht die Summe ihrer Viertelstunden" in next(auditing.findings(site.portal)).message


def test_a_bill_waits_for_values_and_prices_until_staff_decide(open_site):
    site = open_site(today=date(2027, 2, 25))
    customer = taken_over(site, date(2027, 2, 25))
    send(site, date(2027, 2, 25), date(2027, 2, 26))
    send(site, date(2027, 2, 27), date(2027, 2, 27), 90000, "P")
    site.go_to(date(2027, 3, 8))
    assert "Wartet auf die endgültigen Messwerte" in waits_for(site)
    site.go_to(date(2027, 3, 13))
    assert "Wartet auf fehlende oder vorläufige" in waits_for(site)
    assert "Der Rechnung fehlen Werte" not in site.staff().get("/verwaltung").text

    site.go_to(date(2027, 3, 14))
    page = site.staff().get("/verwaltung").click("Der Rechnung fehlen Werte").submit("Weiter warten")
    assert "am 17. März 2027 zurück" in page.text
    site.go_to(date(2027, 3, 17))
    page = site.staff().get("/verwaltung").click("Der Rechnung fehlen Werte")
    send(site, date(2027, 2, 28), date(2027, 2, 28), prices=False)
    page = page.submit("Mit Schätzung abrechnen")
    assert "inzwischen geändert" in page.errors
    assert not customer.bills
    page = site.staff().get(page.path).submit("Mit Schätzung abrechnen")
    assert "Für 96 Viertelstunden (27.02.2027) lag kein endgültiger Messwert vor" in page.text
    assert "Für 28.02.2027 fehlten die Börsenpreise" in page.text
    assert sum(standing(customer)[0].statement.kwh) < 45

    wh = send(site, date(2027, 2, 25), date(2027, 2, 28)) + send(
        site, date(2027, 3, 1), date(2027, 3, 31), prices=False
    )
    site.go_to(date(2027, 4, 9))
    assert "Wartet auf Börsenpreise" in waits_for(site)
    send(site, date(2027, 3, 1), date(2027, 3, 31))
    site.go_to(date(2027, 4, 10))
    assert paid_for(customer, "spot", 2) == right_spot(2, range(25, 29))
    assert sum(bill.statement.kwh[0] for bill in standing(customer)) == (wh + 500) // 1000
    assert "Der Rechnung fehlen Werte" not in site.staff().get("/verwaltung").text


def right_spot(month, days, yearly_kwh=3000):
    days = [date(2027, month, each) for each in days]
    pairs = (zip(household_day(LOCATION, day, yearly_kwh), invented_prices(day), strict=True) for day in days)
    return cents(Decimal(sum(wh * price for each in pairs for wh, price in each)).scaleb(-8))


def test_a_smart_meter_comes_and_each_correction_and_kwh_is_billed_once(open_site):
    site = open_site(today=date(2027, 1, 20))
    customer, january = taken_over(site, date(2027, 1, 1), smart=False), (date(2027, 1, 21), date(2027, 1, 31))
    with site.portal.transaction() as ctx:
        contract, new = locked_contract(ctx, customer.contract.id), meters.Description("1SMT01", 6, smart=True)
        meters.exchange(ctx, contract, new, day=ctx.today, closing=(10180,), opening=(0,))
    site.go_to(date(2027, 1, 21))
    assert [(line(bill, "interim").quantity, bill.last_date.day) for bill in standing(customer)] == [(180, 20)]
    wh = send(site, *january) + send(site, date(2027, 2, 1), date(2027, 5, 10))
    site.go_to(date(2027, 2, 9))
    first = standing(customer)[-1]
    as_billed = table(customer, first)
    assert {each.kind for each in first.statement.lines} == {"energy", "spot", "base", "metering"}

    send(site, *january, 5000)
    send(site, *january, 4000)
    site.go_to(date(2027, 3, 9))
    assert paid_for(customer, "spot", 1) == right_spot(1, range(21, 32), 4000)
    february = standing(customer)[-1]
    own, new, old = map(cents, spot_euros(table(customer, february)))
    assert (own, new - old) == (line(february, "spot").cents, paid_for(customer, "spot", 1) - line(first, "spot").cents)
    correct(customer, february)
    assert paid_for(customer, "spot", 1) == right_spot(1, range(21, 32), 4000)

    send(site, *january)
    site.go_to(date(2027, 4, 9))
    for kind in ("energy", "spot"):
        assert paid_for(customer, kind, 1) == line(first, kind).cents
    assert table(customer, first) == as_billed

    # The register shows 20 kWh more than the quarter-hours, which the operator then finds in January.
    shown = (wh - send(site, date(2027, 5, 1), date(2027, 5, 10)) + 500) // 1000 + 20
    site.go_to(date(2027, 5, 1))
    from_operator(site, date(2027, 4, 30), shown, "1SMT01")
    site.go_to(date(2027, 5, 9))
    assert line(standing(customer)[-1], "difference").kwh == 20
    day_wh = household_day(LOCATION, january[0])
    send_day(site, january[0], (day_wh[0] + 20000, *day_wh[1:]))
    end(customer, date(2027, 5, 10))
    site.go_to(date(2027, 5, 19))
    bills = standing(customer)
    assert (line(bills[-1], "difference").kwh, bills[-1].statement.final) == (-20, True)
    assert sum(bill.statement.kwh[0] for bill in bills[1:]) == (wh + 500) // 1000 + 20
    assert not site.rows(select(Entry).where(Entry.kind == "instalment"))
    assert not site.rows(select(ReadingRequest).where(ReadingRequest.state != "answered"))


def change_tariff(customer, key, start):
    with customer.site.portal.transaction() as ctx:
        contract = locked_contract(ctx, customer.contract.id)
        (new,) = (each for each in tariff_change.options(ctx, contract) if each.terms.tariff_id == key)
        tariff_change.order(ctx, contract, new)
        accept_order(ctx, contract)
        contract.agreements[-1].start_date = start


def test_a_change_of_tariff_closes_the_period_and_the_count_runs_on(open_site):
    site = open_site(today=date(2027, 1, 4))
    customer, february = taken_over(site, date(2027, 1, 1), "grundversorgung"), (date(2027, 2, 10), date(2027, 2, 20))
    change_tariff(customer, "dynamisch", february[0])
    site.go_to(february[0])
    from_operator(site, date(2027, 2, 9), 10400)
    site.go_to(date(2027, 2, 11))
    change_tariff(customer, "natur", date(2027, 2, 21))
    before = (send(site, *february) + 500) // 1000
    site.go_to(date(2027, 3, 1))
    after = (send(site, *february, 6000) + 500) // 1000
    site.go_to(date(2027, 4, 30))
    end(customer, site.today)
    from_operator(site, site.today, 11200)
    site.go_to(date(2027, 5, 1))

    bills = [bill.statement for bill in standing(customer)]
    assert [(each.period.last.day, each.kwh[0]) for each in bills] == [(9, 400), (20, before), (30, 800 - before)]
    assert line(standing(customer)[-1], "energy").quantity == 800 - after
    assert paid_for(customer, "spot", 2) == right_spot(2, range(10, 21), 6000)
    due = [each.due_date for each in site.rows(select(Entry).where(Entry.kind == "instalment"))]
    assert max(due).month == 4
    assert not [day for day in due if february[0] <= day <= february[1]]


def test_module_3_on_a_fixed_tariff_waits_for_quarter_hours_and_corrects_them(open_site):
    site = open_site(today=SAMPLE_DAY)
    customer = taken_over(site, SAMPLE_DAY, "natur")
    with_module_3(customer, SAMPLE_DAY)
    end(customer, SAMPLE_DAY)
    site.go_to(date(2025, 11, 4))
    assert "Wartet auf fehlende oder vorläufige" in waits_for(site)
    for day, wh, expected in ((5, SAMPLE_WH, (33, 23338, 4020)), (6, (1000,) * 100, (100, 16000, 20000))):
        send_day(site, SAMPLE_DAY, wh)
        site.go_to(date(2025, 11, day))
        (bill,) = standing(customer)
        assert (
            line(bill, "energy").quantity,
            line(bill, "module_3_low").wh,
            line(bill, "module_3_high").wh,
        ) == expected
