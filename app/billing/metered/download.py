"""A bill's quarter-hours as a table from which a spreadsheet arrives at the same cent."""

from collections.abc import Iterator
from decimal import Decimal

from app.billing.metered import billed
from app.billing.metered.values import ESTIMATED
from app.billing.models import Bill, BilledDay
from app.formats import csv_out
from app.metering.load_days import SUBSTITUTE, TRUE
from app.platform.context import Context
from app.platform.rendering import formatting
from app.platform.storage.database import found
from app.rules import quarter_hours

HEADER = (
    "Abschnitt",
    "Beginn",
    "Zeitzone",
    "Verbrauch in kWh",
    "Börsenpreis netto in EUR/MWh",
    "Börsenkosten netto in EUR",
    "Netzentgelt (Modul 3)",
    "Messwert",
    "Preis",
)
_STATES = {TRUE: "gemessen", SUBSTITUTE: "Ersatzwert", ESTIMATED: "geschätzt"}
_LEVELS = {"h": "hoch", "s": "normal", "l": "niedrig"}


def filename(bill: Bill) -> str:
    return f"Viertelstunden-{bill.number}.csv"


def content(ctx: Context, bill: Bill) -> bytes:
    """Each section adds up to the lines of its period. A correction has two: as it is, and as it was billed."""
    days = found(billed.of_bill(ctx, bill) or None)
    periods = [*(line.period for line in bill.statement.lines if line.kind == "energy"), *bill.statement.corrected]

    def section(row: BilledDay) -> str:
        name = formatting.period(next(period for period in periods if row.day in period))
        return name if row.day in bill.period else f"Korrektur {name}, {'bisher' if row.taken_back else 'neu'}"

    days.sort(key=lambda row: (row.day not in bill.period, row.taken_back, row.day))
    return csv_out.content(HEADER, (values for row in days for values in _rows(section(row), row)))


def _rows(section: str, row: BilledDay) -> Iterator[tuple[object, ...]]:
    for place, start in enumerate(quarter_hours.starts(row.day)):
        wh, price = row.wh[place], row.prices[place] if row.prices else None
        yield (
            section,
            start,
            "MESZ" if start.astimezone(quarter_hours.BERLIN).dst() else "MEZ",
            Decimal(wh).scaleb(-3),
            None if price is None else Decimal(price).scaleb(-2),
            None if price is None else _Plain(Decimal(wh * price).scaleb(-8)),
            _LEVELS[row.levels[place]] if row.levels else None,
            _STATES[row.states[place]],
            None if price is None else "geschätzt" if row.price_estimated else "Börse",
        )


class _Plain(Decimal):
    """Written without an exponent, however small."""

    def __str__(self) -> str:
        return f"{self:f}"
