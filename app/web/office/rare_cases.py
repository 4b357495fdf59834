"""Fees, penalties, prepayment, deposits, and termination without notice."""

from starlette.responses import Response

from app.collection import charges, securities
from app.contracts.models import Contract
from app.i18n import _
from app.leaving import without_notice
from app.platform.errors import Refused
from app.platform.storage.database import found
from app.rules import typed
from app.rules.periods import Period
from app.web.kit import fields
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit
from app.web.shared import options

pages = ContractPages("/sonderfaelle", staff_only=True, billing="internal")


@pages.get()
def show(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    deposit = securities.security_of(ctx, contract, "deposit")
    visit.form.preset(penalty="use")
    return visit.render(
        "office/rare_cases.html",
        contract=contract,
        fee_options=options.fees(contract, charges.BY_HAND, ctx.today),
        prepayment=securities.security_of(ctx, contract, "prepayment"),
        deposit=deposit,
        periods=securities.interest_periods(ctx, contract, deposit) if deposit else [],
    )


@pages.post("/entgelt", page=show, once=True)
def charge_fee(visit: Visit, contract: Contract) -> Response:
    form = visit.form
    name, cost = form.choice("fee", charges.BY_HAND), form.maybe("cost", typed.cents)
    charges.charge_fee(visit.ctx, contract, name, cost_cents=cost, reason=_reason(visit, "fee"))
    return _done(visit, contract)


@pages.post("/strafe", page=show, once=True)
def charge_penalty(visit: Visit, contract: Contract) -> Response:
    ctx, form = visit.ctx, visit.form
    first, last = form.need("first", typed.day), fields.near_day(visit, "last")
    for_use = form.choice("penalty", ("use", "silence")) == "use"
    if for_use:
        kilowatts, hours = form.need("kilowatts", typed.price), form.need("hours", typed.price)
    else:
        evaded = form.need("evaded", typed.cents)
    reason = _reason(visit, "penalty")
    if not contract.supply_from <= first <= last:
        raise Refused(_("Der Zeitraum muss in der Lieferzeit liegen."), "first")
    if for_use:
        charges.penalty_for_use(ctx, contract, Period(first, last), kilowatts=kilowatts, hours=hours, reason=reason)
    else:
        charges.penalty_for_silence(ctx, contract, Period(first, last), evaded_cents=evaded, reason=reason)
    return _done(visit, contract)


@pages.post("/vorauszahlung", page=show, once=True)
def demand_prepayment(visit: Visit, contract: Contract) -> Response:
    securities.demand_prepayment(visit.ctx, contract, reason=_reason(visit, "prepayment"))
    return _done(visit, contract)


@pages.post("/sicherheit", page=show, once=True)
def demand_deposit(visit: Visit, contract: Contract) -> Response:
    securities.demand_deposit(visit.ctx, contract, reason=_reason(visit, "deposit"))
    return _done(visit, contract)


@pages.post("/rueckgabe", page=show, once=True)
def return_deposit(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    periods = securities.interest_periods(ctx, contract, found(securities.security_of(ctx, contract, "deposit")))
    percents = {period: visit.form.need(f"percent_{index}", typed.signed_price) for index, period in enumerate(periods)}
    visit.form.check()
    securities.return_deposit(ctx, contract, percents)
    return _done(visit, contract)


@pages.post("/fristlos", page=show, once=True)
def terminate(visit: Visit, contract: Contract) -> Response:
    if visit.form.ticked("warn"):
        without_notice.warn(visit.ctx, contract)
    else:
        reason = _reason(visit, "termination")
        without_notice.terminate(visit.ctx, contract, reason=reason, repeated_tampering=visit.form.ticked("tampering"))
    return _done(visit, contract)


def _reason(visit: Visit, case: str) -> str:
    """The last field of each form."""
    reason = visit.form.long_text(f"{case}_reason")
    visit.form.check()
    return reason


def _done(visit: Visit, contract: Contract) -> Response:
    return visit.redirect(visit.contract_url(contract), _("Entschieden. Die Nachricht an den Kunden ist unterwegs."))
