"""The confirmation of a contract (§ 312f(2) BGB, § 41(1) and (4) EnWG, § 2(3) StromGVV)."""

from datetime import date
from typing import Any

from app.billing import instalments
from app.billing.changes import following, late_letters
from app.billing.connection.charges import connection_of
from app.billing.connection.modules import fitted
from app.billing.queries import cycle_choices, cycle_on
from app.contracts import eligibility, guarantees
from app.contracts.areas import area_of
from app.contracts.models import Agreement, Contract
from app.contracts.summary import Summary, summary_of
from app.i18n import speaking
from app.metering.queries import current_meter
from app.ordering.offer import outlook_of
from app.payments import ledger
from app.payments.queries import live_mandate
from app.platform.context import Context
from app.platform.post import documents, messages
from app.rules.notice import Notice, notices_on_moving
from app.rules.periods import DAY, add_months, first_of_month_from
from app.supplier.terms import least_price_notice


def summary_at_meter(ctx: Context, contract: Contract, agreement: Agreement, priced_on: date = date.min) -> Summary:
    """With the contract's own meter and module."""
    day = max(agreement.start_date, priced_on, ctx.today + DAY)
    connection = connection_of(ctx, contract, day)
    return fitted(summary_of(contract, agreement, priced_on=priced_on, connection=connection))


def send(ctx: Context, contract: Contract, agreement: Agreement, *, start_moved: bool = False) -> None:
    """It also starts the instalments that it announces."""
    guarantees.honour(ctx, agreement)
    summary = summary_at_meter(ctx, contract, agreement)
    meter = current_meter(ctx, contract)
    cycle = cycle_on(cycle_choices(ctx, contract), summary.start)
    with speaking("de"):
        declared = eligibility.recorded(ctx, contract)
    facts = {
        "contract": contract,
        "agreement": agreement,
        "summary": summary,
        "grid_area": area_of(ctx.supplier, contract),
        "meter": meter,
        "start_moved": start_moved,
        "mandate": live_mandate(ctx, contract),
        "outlook": outlook_of(summary, cycle),
        "declared": declared,
        "papers": documents.by_tokens(ctx, summary.terms.documents),
        **_start_instalments(ctx, contract, agreement, summary, start_moved=start_moved),
        **_periods(summary),
    }
    attachments = [documents.issue(ctx, contract.recipient, "confirmation", **facts)]
    if not start_moved:
        attachments += documents.by_tokens(ctx, summary.terms.documents)
    messages.send(ctx, contract.recipient, "confirmation", attach=attachments, facts=facts, start_moved=start_moved)


def _start_instalments(
    ctx: Context, contract: Contract, agreement: Agreement, summary: Summary, *, start_moved: bool
) -> dict[str, Any]:
    """After a moved start, no month gets a second instalment, and a price change raises none before its day."""
    cents = contract.instalment_cents if agreement is contract.agreements[0] else summary.instalment_cents
    later, owed = dict[date, int](), list[date]()
    if start_moved:
        after = max(summary.start, ctx.today)
        cents, later = following.still_to_come(ctx, contract, late_letters.NOTICE.name, agreement.id, after)
        owed = [each.due_date for each in ledger.account_of(ctx, contract).standing if each.kind == "instalment"]
    not_before = max([summary.start, *(first_of_month_from(day + DAY) for day in owed)])
    first_due = instalments.set_plan(ctx, contract, cents, not_before=not_before)
    for day, changed in later.items():
        instalments.set_plan(ctx, contract, changed, not_before=max(day, not_before))
    planned = (each.due_date for each in instalments.planned(ctx, contract, add_months(first_due, 2)))
    first_due = next((day for day in planned if day >= first_due), first_due)
    return {
        "instalment_cents": next((later[day] for day in reversed(later) if day <= first_due), cents),
        "first_due": first_due,
        "later_cents": {day: changed for day, changed in later.items() if day > first_due},
        "instalments_owed": bool(owed),
    }


def _periods(summary: Summary) -> dict[str, Any]:
    """The contract's own, unless the law's are kinder to the customer (§ 41(1) Nr. 5 EnWG)."""
    tariff, terms = summary.terms.tariff, summary.terms.tariff.terms
    least = least_price_notice(basic_supply=tariff.basic_supply)
    suppliers = None if tariff.basic_supply else terms.supplier_notice
    return {
        "price_notice": max(terms.price_change_notice, least, key=lambda span: span.nominal_days),
        "moving_notices": notices_on_moving(summary.duration),
        "suppliers_notice": Notice(suppliers, terms.supplier_notice_to == "month_end") if suppliers else None,
    }
