"""A customer with a smart meter, and what its operator sends."""

from datetime import date

from app.billing.spot.days import SpotDay
from app.billing.spot.invented import store_invented
from app.contracts.queries import locked_contract
from app.metering import meters
from app.metering.load_days import store_curves
from app.metering.queries import current_meter
from app.rules.invented_use import household_curve
from app.rules.load_curves import Curve
from app.rules.periods import DAY, Period
from app.rules.quarter_hours import starts
from tests.support.files import take_over
from tests.support.ordering import Ordered

LOCATION, METER = "51238696012", "1EBZ0100000024"
# The clocks went back. Its Wh are invented; its prices, in cents per MWh, are from Bundesnetzagentur | SMARD.de.
SAMPLE_DAY = date(2025, 10, 26)
_WH = """
40 77 114 61 98 45 82 119 66 103 50 87 124 71 108 55 92 129 76 113 60 97 44 81 118 65 102 49 86 123 70 107 54 91 128
75 112 59 96 43 80 117 64 101 48 85 122 69 106 53 90 127 2824 2861 2808 2845 2792 2829 2866 2813 100 47 84 121 68
105 52 89 126 73 110 57 94 41 78 115 262 299 246 283 320 267 304 251 288 325 272 309 56 93 40 77 114 61 98 45 82 119
66 103
"""
_PRICES = """
717 657 429 426 401 376 375 327 399 333 304 240 289 250 212 55 123 4 10 0 20 10 10 1 12 10 10 10 0 3 30 10 32 10 0
-1 1 0 -1 -4 -4 -7 -9 -105 -7 -7 -6 -6 -9 -8 -7 -8 -8 -7 -5 -6 -6 -7 -100 -105 -32 -103 -104 -54 -102 -7 0 105 -4 10
0 1209 383 2751 4219 4648 4782 4386 4934 2707 4140 3970 3000 2782 4349 1791 257 260 388 266 317 255 1406 1143 2263
1151 256 913 539 316
"""
SAMPLE_WH, SAMPLE_PRICES = (tuple(map(int, each.split())) for each in (_WH, _PRICES))


def taken_over(site, first, tariff="dynamisch", *, smart=True):
    """Billed from `first` on, when the meter showed 10,000 kWh."""
    row = {
        "Vertragskonto": "700101",
        "Nachname": "Muster",
        "Straße": "Weg",
        "Hausnummer": "1",
        "PLZ": "12345",
        "Ort": "Musterstadt",
        "E-Mail": "erika@example.org",
        "Tarif": tariff,
        "Vertragsschluss": "2025-09-01",
        "Lieferbeginn": "2025-10-01",
        "Marktlokation": LOCATION,
        "Zählernummer": METER,
        "Zählerstand": 10000,
        "Ablesedatum": first - DAY,
        "Abgerechnet bis": first - DAY,
        "Jahresverbrauch": 3000,
        "Abschlag": 95,
    }
    take_over(site, f"{';'.join(row)}\n{';'.join(map(str, row.values()))}\n")
    customer = Ordered(site, None, row["E-Mail"], row["Vertragskonto"])
    with site.portal.transaction() as ctx:
        contract = locked_contract(ctx, customer.contract.id)
        meters.describe(ctx, contract, current_meter(ctx, contract), meters.Description(METER, 6, smart=smart))
    return customer


def send(site, first, last, yearly_kwh=3000, state="T", *, prices=True):
    """Returns the Wh. Each message is later than the one before."""
    site.wait(seconds=1)
    curve = household_curve(LOCATION, Period(first, last), site.now, yearly_kwh, state)
    with site.portal.transaction() as ctx:
        store_curves(ctx, [curve])
        if prices:
            store_invented(ctx, Period(first, last))
    return sum(curve.wh)


def send_day(site, day, wh=None, prices=None):
    site.wait(seconds=1)
    with site.portal.transaction() as ctx:
        if wh:
            store_curves(ctx, [Curve(LOCATION, starts(day)[0], wh, "T" * len(wh), site.now)])
        if prices:
            ctx.db.merge(SpotDay(day=day, prices=prices, source="invented", received_at=ctx.now))
