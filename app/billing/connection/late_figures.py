"""A grid operator's figures may reach the supplier file, or be mended there, after bills have used others."""

from datetime import date
from fractions import Fraction

from sqlalchemy import Executable
from sqlmodel import col, select

from app.billing.bill_figures import Line
from app.billing.connection.charges import connections_of
from app.billing.issuing import CORRECTIONS_REACH_BACK
from app.billing.queries import standing_bills
from app.contracts.models import Contract
from app.contracts.queries import locked_contract
from app.i18n import N_
from app.platform import checkpoints, tasks
from app.platform.context import Context
from app.platform.due import due_query
from app.platform.rendering import formatting
from app.platform.tokens import fingerprint
from app.rules.connections import Connection, connection_on
from app.rules.grid_fees import GridFee

OTHER_FIGURES = N_("Preise des Netzbetreibers für § 14a nachträglich geändert: Rechnung berichtigen")
# A bill keeps a price to four places.
_A_PLACE = Fraction(1, 10_000)


def _since(ctx: Context) -> date:
    return CORRECTIONS_REACH_BACK.after(ctx.today)


def _mark(ctx: Context) -> str:
    fees = [fee.exact for area in ctx.supplier.areas.values() for fee in area.grid_fees if fee.valid_from <= ctx.today]
    return f"grid_fees_compared {fingerprint(repr(fees))[:16]}"


@due_query(since=_since, mark=_mark)
def contracts_to_compare(since: date, mark: str) -> Executable:
    """Each once for each state of the figures."""
    billed = select(Contract.id).where(col(Contract.modules).is_not(None), col(Contract.billed_until) >= since)
    return billed.where(checkpoints.not_passed(mark, Contract.id))


def compare(ctx: Context, contract_id: int) -> bool:
    contract = locked_contract(ctx, contract_id)
    if not checkpoints.first_time(ctx, _mark(ctx), contract_id):
        return False
    connections = connections_of(ctx, contract)
    bills = (bill for bill in standing_bills(ctx, contract) if bill.last_date >= _since(ctx))
    days = [line.period.first for bill in bills for line in bill.statement.lines if _is_outdated(line, connections)]
    if days:
        tasks.drop_chores(ctx, contract.about, OTHER_FIGURES)
        tasks.add_chore(ctx, contract.about, OTHER_FIGURES, due=ctx.today, detail=formatting.short_day(min(days)))
    return bool(days)


def _is_outdated(line: Line, connections: list[Connection]) -> bool:
    """A line that runs across New Year was billed without the new year's figures."""
    days = (line.period.first, line.period.last)
    prices = (_prices(fee).get(line.kind) for day in days if (fee := connection_on(connections, day).grid_fee))
    return any(price is not None and abs(price - Fraction(line.price)) > _A_PLACE for price in prices)


def _prices(fee: GridFee) -> dict[str, Fraction]:
    return {
        "module_1": -fee.module_1,
        "module_2": fee.module_2 - fee.cents_per_kwh,
        "module_2_base": -fee.cents_per_year,
        "module_3_high": fee.surcharge("high"),
        "module_3_low": fee.surcharge("low"),
    }
