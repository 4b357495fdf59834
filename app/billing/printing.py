"""What a bill's page and PDF show beside its figures."""

from datetime import date
from typing import Any

from app.billing.connection.charges import connection_of
from app.billing.models import Bill
from app.contracts import notice
from app.contracts.areas import area_of
from app.contracts.models import Contract
from app.contracts.summary import summary_of
from app.i18n import _, speaking
from app.metering.insight import nearest_household
from app.metering.queries import current_meter
from app.payments.transfer import transfer_code
from app.platform.context import Context
from app.platform.rendering import drawings
from app.platform.rendering.drawings import Bar
from app.rules.profile import COMPARISON_KWH


def comparisons(ctx: Context, bill: Bill) -> dict[str, Any]:
    """The two graphics of § 40(2) Nr. 7 and 8 EnWG, each with its figures."""
    statement, colour = bill.statement, ctx.supplier.branding.colour
    periods = [Bar(_("Dieser Zeitraum"), sum(statement.kwh), own=True)]
    if statement.year_before_kwh is not None:
        periods.append(Bar(_("Vorjahr"), statement.year_before_kwh))
    home = nearest_household(statement.yearly_kwh)[0]
    households = [Bar(_("Sie, im Jahr"), statement.yearly_kwh, own=True)] + [
        Bar(_("1 Person") if people == 1 else _("{count} Personen", count=people), kwh)
        for people, kwh in enumerate(COMPARISON_KWH[home], 1)
    ]
    return {"home": home, "graphics": [(rows, drawings.bars(rows, colour)) for rows in (periods, households)]}


def _price_changes(contract: Contract, bill: Bill) -> list[date]:
    """The days of the bill's period on which a new price sheet took over."""
    days = {
        sheet.valid_from
        for agreement in contract.agreements
        for sheet in agreement.terms.tariff.prices
        if sheet.valid_from > agreement.start_date and contract.agreement_on(sheet.valid_from) is agreement
    }
    return sorted(day for day in days if bill.first_date <= day <= bill.last_date)


def bill_facts(ctx: Context, contract: Contract, bill: Bill) -> dict[str, Any]:
    outcome = bill.statement.outcome
    by_transfer = outcome and outcome.to_pay and not outcome.mandate_reference
    connection = connection_of(ctx, contract, ctx.today)
    with speaking("de"):
        graphics = comparisons(ctx, bill)
    return {
        "contract": contract,
        "bill": bill,
        "summary": summary_of(contract, contract.agreement_on(ctx.today), priced_on=ctx.today, connection=connection),
        "earliest_end": contract.end_date or notice.ordinary_end(ctx, contract, ctx.today),
        "qr": transfer_code(ctx, contract, outcome.to_pay) if outcome and by_transfer else None,
        "mix_bar": drawings.fuel_bar,
        "swatch": drawings.fuel_swatch,
        "grid_area": area_of(ctx.supplier, contract),
        "meter_operator": current_meter(ctx, contract).own_operator,
        "price_changes": _price_changes(contract, bill),
        **graphics,
    }
