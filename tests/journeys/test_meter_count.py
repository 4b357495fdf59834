"""A bill starts on the figure that the last one ended on, whatever arrives later."""

from datetime import date

import pytest

from tests.support.lives import BY_TRANSFER, billed, correct, estimated, figures, from_new_year, from_operator, standing
from tests.support.ordering import Ordered


@pytest.mark.parametrize(("true", "task"), [(13600, False), (12400, True)])
def test_a_value_for_a_billed_day_flows_into_the_next_bill(open_site, true, task):
    site, customer = from_new_year(open_site)
    estimated(customer, 2027)
    site.go_to(date(2028, 2, 10))
    from_operator(site, "31.12.2027", true)
    assert ("Rechnung berichtigen" in customer.office().text) == task
    billed(customer, date(2028, 12, 31), 17200)
    assert figures(customer) == [((10000, 13000), 3000), ((13000, 17200), 4200)]


def test_a_value_that_cannot_flow_calls_for_a_correction(open_site):
    site, customer = from_new_year(open_site, start=())
    first = billed(customer, date(2027, 12, 31), 13000)
    from_operator(site, "31.12.2026", 9500)
    assert "Rechnung berichtigen" in customer.office().text
    correct(customer, first)
    assert figures(customer) == [((9500, 13000), 3500)]


def test_a_meter_that_was_never_read_catches_up(open_site):
    site, customer = from_new_year(open_site, start=())
    assert estimated(customer, 2027).statement.kwh == (3000,)
    from_operator(site, "31.12.2026", 10000)
    assert billed(customer, date(2028, 12, 31), 17200).statement.kwh == (4200,)


@pytest.mark.parametrize("later", [3030, 103030])
def test_an_estimate_does_not_pass_what_the_meter_may_be_able_to_show(open_site, later):
    site, customer = from_new_year(open_site, start=(97020,))
    customer.read(date(2027, 12, 24), 99980)
    site.go_to(date(2028, 1, 1))
    billed(customer, date(2028, 12, 31), later)
    assert figures(customer) == [((97020, 99999), 2979), ((99999, later), 3031)]


def handed_over(open_site, *, closing, opening=None, start="1.4.2027"):
    site, tenant = from_new_year(open_site, "musterstadt", choice={"tariff": "grundversorgung"}, paying=BY_TRANSFER)
    site.go_to(date(2027, 3, 1))
    tenant.office("/erklaerung").submit("Erfassen", end_date="31.3.2027")
    if closing:
        billed(tenant, date(2027, 3, 31), closing)
    else:
        site.go_to(date(2027, 3, 30))
        site.go_to(date(2027, 5, 1))
    home = {"street": "Lindenweg", "house_number": "12 A", "postcode": "12345", "city": "Musterstadt"}
    person = {"first_name": "Nora", "last_name": "Neu", "email": "nora@example.org", "email_proved": True}
    reading = {"has_reading": True, "first_kwh": opening} if opening else {}
    page = site.staff().get("/verwaltung/einzug")
    page = page.submit("Erfassen", start=start, meter_number="1EBZ0100000024", **home | person | reading)
    return tenant, Ordered(site, None, "nora@example.org", page.path.rpartition("/")[2])


def test_the_count_goes_on_with_the_next_tenant_and_a_correction_reaches_both(open_site):
    tenant, successor = handed_over(open_site, closing=10800)
    billed(successor, date(2028, 3, 31), 12000)
    assert figures(successor) == [((10800, 12000), 1200)]
    correct(tenant, standing(tenant)[0], has_reading=True, reading_total=10900)
    assert figures(tenant) + figures(successor) == [((10000, 10900), 900), ((10900, 12000), 1100)]


def test_after_an_empty_month_the_next_tenant_starts_no_lower_than_the_last_one_ended(open_site):
    _tenant, successor = handed_over(open_site, closing=10800, start="1.6.2027")
    start, end = (
        billed(successor, date(2028, 5, 31), 12000).statement.meters[0].model_dump(include={"start", "end"}).values()
    )
    assert (10800,) < start < (11000,) < end


def test_the_next_tenants_own_start_corrects_the_last_ones_estimate(open_site):
    tenant, successor = handed_over(open_site, closing=None, opening=11000)
    assert "Rechnung berichtigen" in tenant.office().text
    successor.read(date(2028, 3, 31), 13000)
    successor.site.go_to(date(2028, 4, 1))
    assert (standing(successor), "vorherige Vertrag" in successor.office().text) == ([], True)
    correct(tenant, standing(tenant)[0])
    successor.site.go_to(date(2028, 4, 2))
    assert figures(tenant) + figures(successor) == [((10000, 11000), 1000), ((11000, 13000), 2000)]


def test_an_exchange_that_is_reported_after_its_bill_corrects_that_bill(open_site):
    _site, customer = from_new_year(open_site)
    estimated(customer, 2027)
    customer.read(date(2028, 1, 31), 1000)
    exchange = {"day": "31.10.2027", "number": "NEU1", "closing_total": "12300", "opening_total": "0"}
    assert not customer.office("/zaehler/wechsel").submit("Speichern", **exchange).errors
    billed(customer, date(2028, 12, 31), 3700)
    (old, (opening, year_end), first), ((start, end), second) = figures(customer)
    assert (old, opening, year_end, end, first + second) == ((10000, 12300), 0, start, 3700, 6000)
    assert "prüfen" not in customer.office().text


@pytest.mark.parametrize(
    ("supplier", "tariff", "quarters", "cents"),
    [
        ("bad-lauterberg", "natur", (560, 340, 280, 460), 45582),  # 1,640 x 21.94 ct + 96.00
        ("karlstein", "eco", (2400, 1200, 1100, 2000), 163525),  # 6,700 x 22.51 ct + 127.08
    ],
)
def test_the_cycle_changes_nothing_but_the_fees(open_site, supplier, tariff, quarters, cents):
    choice = {"tariff": tariff, "kwh": sum(quarters)}
    _site, customer = from_new_year(open_site, supplier, choice=choice, paying=BY_TRANSFER | {"cycle": "quarterly"})
    for number, day in enumerate((date(2027, 3, 31), date(2027, 6, 30), date(2027, 9, 30), date(2027, 12, 31)), 1):
        last = billed(customer, day, 10000 + sum(quarters[:number]))
    lines = [line for bill in customer.bills for line in bill.statement.lines if line.kind != "fee"]
    assert sum(line.cents for line in lines) == cents
    assert "Jahresausgleich" in customer.again().page(f"/rechnungen/{last.number}").text
