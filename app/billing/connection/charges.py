"""A contract's metering charge, and the yearly use that picks a smart meter's band (§ 30(4) MsbG)."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from app.billing.circumstances import Circumstances
from app.contracts.models import Contract
from app.metering.history import History, history_of
from app.platform.context import Context
from app.platform.post import messages
from app.rules import money, pricing
from app.rules.connections import Connection, connection_on
from app.rules.periods import DAY, Period, add_months

BAND_YEARS = 3


def connections_of(ctx: Context, contract: Contract) -> list[Connection]:
    return Circumstances(ctx, history_of(ctx, contract)).connections


def connection_of(ctx: Context, contract: Contract, day: date) -> Connection:
    return connection_on(connections_of(ctx, contract), day)


def sheet_of(contract: Contract, day: date) -> pricing.Sheet:
    return contract.terms_on(day).tariff.prices_from(day)[0].exact


def yearly_charge(contract: Contract, connections: Sequence[Connection], day: date) -> int:
    """Gross cents, and 0 where metering is inside the price."""
    sheet = sheet_of(contract, day)
    listed = sheet.metering.of(connection_on(connections, day), sum(contract.yearly_kwh)) if sheet.metering else None
    return money.round_half_up(sheet.gross(listed, day)) if listed else 0


def review_band(ctx: Context, history: History, latest_kwh: int) -> None:
    """After a bill, and before the contract's yearly use follows it.

    The figure is set anew once a year and only for days that no bill has reached, so a correction finds the old one.
    """
    contract, last = history.contract, history.contract.billed_until
    charged = any(sheet.metering for each in contract.agreements for sheet in each.terms.tariff.sheets)
    if not (charged and last):
        return
    contract.bands = contract.bands or ((contract.billed_from or contract.supply_from, sum(contract.yearly_kwh)),)
    day = last + DAY
    if day < add_months(contract.bands[-1][0], 12) or day > (contract.end_date or day):
        return
    old = yearly_charge(contract, Circumstances(ctx, history).connections, day)
    contract.bands = (*contract.bands, (day, _mean_until(history, last) or latest_kwh))
    connections = Circumstances(ctx, history).connections
    if (new := yearly_charge(contract, connections, day)) != old:
        facts: dict[str, Any] = {"connection": connection_on(connections, day), "instalment": None, "rebilled": False}
        messages.send(ctx, contract.recipient, "metering_charge", contract=contract, day=day, old=old, new=new, **facts)


def _mean_until(history: History, last: date) -> int | None:
    """None until three years are on record. The latest year stands in for the grid operator's forecast until then."""
    years = Period(add_months(last + DAY, -12 * BAND_YEARS), last)
    if not any(each.state == "counts" and each.read_date <= years.first for each in history.readings):
        return None
    return money.divide(sum(history.curve.used(years)), BAND_YEARS)
