"""A dynamic tariff and its smart meter: asking for one, and telling the customer when the exchange price begins."""

from datetime import date

from sqlalchemy import Executable
from sqlmodel import col, select

from app.contracts import eligibility
from app.contracts.eligibility import Declared
from app.contracts.models import Agreement, Contract
from app.contracts.queries import locked_contract
from app.i18n import N_
from app.metering.history import history_of
from app.metering.models import Meter
from app.metering.queries import current_meter
from app.platform import audit, checkpoints, tasks
from app.platform.context import Context
from app.platform.due import due_query
from app.platform.post import messages
from app.platform.rendering import formatting
from app.rules.periods import DAY, Span
from app.supplier.tariffs import Tariff

FITTING = N_("Intelligentes Messsystem beim Messstellenbetreiber anfragen und dem Kunden die Kosten nennen")
VALUES = N_("Dynamischer Tarif: Zählerart und Marktlokation prüfen, Viertelstundenwerte bestellen")
ASK_WITHIN = Span(1, "week")
_WAITS = "interim_price"


def note_kind(meter: Meter, tariff: Tariff, declared: Declared) -> None:
    """Where the customer was asked. A smart meter that is known from an earlier contract stays one."""
    if tariff.depends_on_meter and not meter.smart:
        meter.smart, meter.conventional = declared.meter == "smart", declared.meter == "conventional"


def arrange(ctx: Context, contract: Contract) -> None:
    """Once the contract's newest agreement is concluded."""
    if not contract.agreements[-1].terms.tariff.dynamic:
        return
    meter = current_meter(ctx, contract)
    if meter.smart:
        checkpoints.forget(ctx, _WAITS, contract.id)
        _ask_staff(ctx, contract, VALUES, meter)
        return
    checkpoints.first_time(ctx, _WAITS, contract.id)
    if "smart_meter" in eligibility.recorded(ctx, contract):
        _ask_staff(ctx, contract, FITTING, meter)


def contracts_to_follow(ctx: Context) -> list[int]:
    """Those that wait and have no more reason to, and those that began to wait without an order."""
    return (
        sorted(set(_without_smart_meter(ctx)) ^ set(checkpoints.subjects(ctx, _WAITS))) if _dynamic_tariffs(ctx) else []
    )


def _dynamic_tariffs(ctx: Context) -> list[str]:
    return [key for key, tariff in ctx.supplier.tariffs.items() if tariff.dynamic]


@due_query(dynamic=_dynamic_tariffs)
def _without_smart_meter(dynamic: list[str], today: date) -> Executable:
    concluded = (col(Agreement.tariff_id).in_(dynamic), Agreement.state == "concluded")
    return select(Contract.id).where(
        col(Contract.id).in_(select(Agreement.contract_id).where(*concluded)),
        col(Contract.end_date).is_(None) | (col(Contract.end_date) >= today),
        Meter.contract_id == Contract.id,
        col(Meter.removed_date).is_(None),
        ~col(Meter.smart),
    )


def follow(ctx: Context, contract_id: int) -> bool:
    contract = ctx.db.get(Contract, contract_id) and locked_contract(ctx, contract_id)
    if contract is None:
        checkpoints.forget(ctx, _WAITS, contract_id)
        return False
    meter, first = current_meter(ctx, contract), _first_dynamic_day(ctx, contract)
    if contract.is_open(ctx.today) and not meter.smart and any(_is_dynamic(each) for each in contract.agreements):
        return checkpoints.first_time(ctx, _WAITS, contract.id)
    if not checkpoints.is_passed(ctx, _WAITS, contract.id):
        return False
    checkpoints.forget(ctx, _WAITS, contract.id)
    tasks.drop_chores(ctx, contract.about, FITTING)
    if first and meter.smart and contract.is_open(ctx.today) and first <= (contract.end_date or first):
        _ask_staff(ctx, contract, VALUES, meter)
        audit.record(ctx, contract.about, "tariff.spot_begins", N_("Börsenpreis beginnt"), formatting.short_day(first))
        messages.send(ctx, contract.recipient, "exchange_price_begins", contract=contract, meter=meter, first=first)
    return True


def drop_requests(ctx: Context, contract: Contract) -> None:
    """After a withdrawal, unless a dynamic tariff stands."""
    if not any(_is_dynamic(each) for each in contract.agreements):
        for title in (FITTING, VALUES):
            tasks.drop_chores(ctx, contract.about, title)


def _is_dynamic(agreement: Agreement) -> bool:
    return agreement.state == "concluded" and agreement.terms.tariff.dynamic


def _first_dynamic_day(ctx: Context, contract: Contract) -> date | None:
    """Of today's or a coming dynamic tariff, with the present meter."""
    standing = contract.agreements[contract.agreements.index(contract.agreement_on(ctx.today)) :]
    agreement = next(filter(_is_dynamic, standing), None)
    ends = [each.removed_date for each in history_of(ctx, contract).meters if each.removed_date]
    return max([agreement.start_date, *(day + DAY for day in ends)]) if agreement else None


def _ask_staff(ctx: Context, contract: Contract, title: str, meter: Meter) -> None:
    tasks.drop_chores(ctx, contract.about, title)
    tasks.add_chore(ctx, contract.about, title, due=ASK_WITHIN.after(ctx.today), detail=meter.number)
