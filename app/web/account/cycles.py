"""Choosing how often to be billed."""

from datetime import date
from typing import Any, cast

from starlette.responses import Response

from app.billing import cycles
from app.billing.queries import cycle_choices, cycle_on
from app.contracts.models import Contract
from app.i18n import _
from app.metering.queries import current_meter
from app.platform import formatting, labels
from app.platform.errors import Refused
from app.rules import typed
from app.supplier.terms import Cycle
from app.web.forms import Form, Invalid
from app.web.routing import ContractPages
from app.web.visit import Visit

pages = ContractPages("/rhythmus")


@pages.get()
def choose(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    starts, choices = cycles.allowed_starts(ctx, contract), cycle_choices(ctx, contract)
    every_cycle: Any = labels.CYCLES
    visit.form.preset(cycle=visit.query("cycle"), start=visit.query("start"))
    return visit.render(
        "account/cycle.html",
        contract=contract,
        cycle=cycle_on(choices, ctx.today),
        coming=[choice for choice in choices if choice.start_date > ctx.today],
        starts=starts,
        outlooks=[cycles.outlook_for(ctx, contract, cycle, starts[0]) for cycle in every_cycle] if starts else [],
    )


@pages.post()
def preview(visit: Visit, contract: Contract) -> Response:
    cycle, start = _wish(visit, contract, visit.form)
    return visit.redirect(visit.contract_url(contract, f"/rhythmus/pruefen?cycle={cycle}&start={start}"))


@pages.get("/pruefen")
def review(visit: Visit, contract: Contract) -> Response:
    ctx, wish = visit.ctx, Form({name: visit.query(name) for name in ("cycle", "start")})
    try:
        cycle, start = _wish(visit, contract, wish)
    except (Invalid, Refused):
        return visit.redirect(visit.contract_url(contract, "/rhythmus"))
    return visit.render(
        "account/cycle_review.html",
        contract=contract,
        meter=current_meter(ctx, contract),
        start=start,
        outlook=cycles.outlook_for(ctx, contract, cycle, start),
        ends=cycles.allowed_ends(ctx, contract, cycle, start),
    )


@pages.post("/pruefen", once=True)
def agree(visit: Visit, contract: Contract) -> Response:
    form = visit.form
    end, operator = form.maybe("end", typed.day), form.text("operator", optional=True)
    cycle, start = _wish(visit, contract, form)
    cycles.request(visit.ctx, contract, cycle=cycle, start=start, end=end, meter_operator=operator)
    notice = _(
        "Ab {day} rechnen wir {cycle} ab. Die Bestätigung finden Sie bei Ihren Dokumenten.",
        day=formatting.day(start),
        cycle=labels.CYCLES[cycle],
    )
    return visit.redirect(visit.contract_url(contract), notice)


def _wish(visit: Visit, contract: Contract, form: Form) -> tuple[Cycle, date]:
    cycle, start = cast(Cycle, form.choice("cycle", labels.CYCLES)), form.need("start", typed.day)
    form.check()
    cycles.check_request(visit.ctx, contract, cycle=cycle, start=start)
    return cycle, start
