"""What a customer should do. To add a kind, write a finder and give it its place in `FINDERS`."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Executable
from sqlmodel import col, select

from app.collection import refunds
from app.collection.queries import dunning_of, plan_of
from app.collection.transfers import Transfer, open_transfers
from app.contracts.models import Contract
from app.exchange.models import ExternalAccount
from app.i18n import _
from app.metering.history import history_of
from app.metering.models import ReadingRequest
from app.metering.reading_requests import is_wanted
from app.payments.queries import live_mandate, waiting_mandate
from app.platform.context import Context
from app.platform.rendering.formatting import day, eur
from app.platform.storage.prepared import prepared
from app.rules.caching import cached_property
from app.service.models import ServiceRequest


@dataclass(frozen=True)
class ToDo:
    """`page` is below the contract's address. `due` may be past."""

    title: str
    page: str
    due: date | None = None
    note: str = ""


@dataclass
class Case:
    """What finders share."""

    ctx: Context
    contract: Contract

    @cached_property
    def transfers(self) -> list[Transfer]:
        return [] if self.ctx.supplier.bills_elsewhere else open_transfers(self.ctx, self.contract)

    @property
    def is_behind(self) -> bool:
        return any(each.day < self.ctx.today or each.after_return for each in self.transfers[:1])


def plan_offer(case: Case) -> ToDo | None:
    plan = plan_of(case.ctx, case.contract) if case.is_behind else None
    if plan is None or plan.state != "offered":
        return None
    note = _("Sie können {amount} ohne Zinsen in Raten zahlen.", amount=eur(plan.cents))
    return ToDo(_("Ratenangebot ansehen"), "/zahlungshilfe", note=_disconnection(case) or note)


def late_payment(case: Case) -> ToDo | None:
    if not case.is_behind:
        return None
    first = case.transfers[0]
    note = _disconnection(case) or (_("Eine Lastschrift kam zurück.") if first.after_return else "")
    return ToDo(_pay(case, first.cents), "/ueberweisen", first.day, note)


def reading(case: Case) -> ToDo | None:
    ctx, contract = case.ctx, case.contract
    asked = (each for each in _open_reading_requests(ctx.db, contract.id, ctx.today) if is_wanted(contract, each))
    request = next(asked, None) if contract.state == "concluded" or contract.end_date else None
    if request is None or contract.read_by_supplier:
        return None
    history = history_of(ctx, contract)
    sent = any(each.state == "queried" and each.read_date >= request.earliest_date for each in history.readings)
    if sent or history.meters[-1].smart:
        return None
    early = request.earliest_date > ctx.today
    note = _("Bitte lesen Sie frühestens am {day} ab.", day=day(request.earliest_date)) if early else ""
    return ToDo(_("Zählerstand melden"), "/zaehlerstand", request.due_date, note)


def mandate_to_confirm(case: Case) -> ToDo | None:
    request = waiting_mandate(case.ctx, case.contract)
    if request is None:
        return None
    note = _("{holder} muss noch zustimmen", holder=request.holder)
    return ToDo(_("Mandat bestätigen lassen"), "/zahlung", request.last_date, note)


def coming_payment(case: Case) -> ToDo | None:
    if case.is_behind or not case.transfers:
        return None
    return ToDo(_pay(case, case.transfers[0].cents), "/ueberweisen", case.transfers[0].day)


def payment_in_the_other_system(case: Case) -> ToDo | None:
    ctx, contract = case.ctx, case.contract
    if not ctx.supplier.bills_elsewhere or contract.balance_cents <= 0 or live_mandate(ctx, contract):
        return None
    sent = ctx.db.get(ExternalAccount, contract.id)
    as_of = sent.as_of if sent else contract.imported_date
    days = [due for _text, due, cents in (sent.open_items if sent else []) if cents > 0]
    note = _("Stand vom {day}. Spätere Zahlungen fehlen noch.", day=day(as_of)) if as_of else ""
    # The whole balance is due only once its last part is.
    return ToDo(_pay(case, contract.balance_cents), "/kontoauszug", max(days, default=None), note)


def refund_account(case: Case) -> ToDo | None:
    ctx, contract = case.ctx, case.contract
    if contract.refund_due_date is None or ctx.supplier.bills_elsewhere or refunds.payee(ctx, contract):
        return None
    cents = refunds.due_cents(ctx, contract)
    note = _("Wir möchten Ihnen {amount} auszahlen.", amount=eur(cents))
    return ToDo(_("Bankkonto nennen"), "/erstattung", note=note) if cents else None


def question(case: Case) -> ToDo | None:
    reference = _asked_back(case.ctx.db, case.contract.id).first()
    if reference is None:
        return None
    note = _("Zu Ihrem Anliegen {reference}", reference=reference)
    return ToDo(_("Rückfrage beantworten"), f"/anliegen/{reference}", note=note)


# The most pressing first.
FINDERS: list[Callable[[Case], ToDo | None]] = [
    plan_offer,
    late_payment,
    reading,
    coming_payment,
    mandate_to_confirm,
    payment_in_the_other_system,
    refund_account,
    question,
]


def to_dos(case: Case) -> list[ToDo]:
    return [found for finder in FINDERS if (found := finder(case))]


def _pay(case: Case, cents: int) -> str:
    cash = case.contract.payment_method == "cash"
    return _("{amount} zahlen", amount=eur(cents)) if cash else _("{amount} überweisen", amount=eur(cents))


def _disconnection(case: Case) -> str:
    dunning = dunning_of(case.ctx, case.contract)
    if dunning and dunning.stage == "announced" and dunning.disconnection_date:
        return _("Ankündigung: Stromsperre ab {day}", day=day(dunning.disconnection_date))
    return ""


@prepared
def _open_reading_requests(contract_id: int, today: date) -> Executable:
    waiting = (ReadingRequest.state == "open", ReadingRequest.due_date >= today)
    query = select(ReadingRequest).where(ReadingRequest.contract_id == contract_id, *waiting)
    return query.order_by(col(ReadingRequest.due_date))


@prepared
def _asked_back(contract_id: int) -> Executable:
    query = select(ServiceRequest.reference).where(
        ServiceRequest.contract_id == contract_id, ServiceRequest.state == "asked"
    )
    return query.order_by(col(ServiceRequest.id)).limit(1)
