"""Choosing how often to be billed, on one page that shows what each choice means."""

from datetime import date
from typing import Any, cast
from urllib.parse import urlencode

from starlette.responses import Response

from app.billing import cycles, payment_chart
from app.billing.projection import project
from app.billing.queries import cycle_choices, cycle_on
from app.contracts.models import Contract
from app.i18n import _
from app.metering import meters
from app.metering.queries import current_meter
from app.platform.rendering import formatting, labels
from app.rules import typed
from app.supplier.terms import Cycle
from app.web.kit.forms import Form, Invalid
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit

pages = ContractPages("/rhythmus")

FIELDS = ("cycle", "start", "end", "operator", "operator_code")


@pages.get()
def choose(visit: Visit, contract: Contract) -> Response:
    ctx, form = visit.ctx, visit.form
    form.preset(**{name: visit.query(name) for name in FIELDS})
    starts = cycles.allowed_starts(ctx, contract) if contract.is_open(ctx.today) else []
    choices, every_cycle = cycle_choices(ctx, contract), cast(list[Cycle], list(labels.CYCLES))
    # The button asks for both answers. A list that is changed first does not.
    is_asked = form["cycle"] or visit.query("ansehen")
    wish = _comparison(visit, contract) if starts and is_asked else None
    latest = cycles.open_request(ctx, contract)
    return visit.render(
        "account/_cycle_answer.html" if visit.by_htmx else "account/cycle.html",
        contract=contract,
        cycle=cycle_on(choices, ctx.today),
        dynamic=any(choice.is_dynamic for choice in choices[-1:]),
        coming=[choice for choice in choices if choice.start_date > ctx.today],
        latest=latest,
        without_latest=latest and cycles.outlook_before(ctx, contract, latest.start_date),
        starts=starts,
        outlooks=[cycles.outlook_for(ctx, contract, cycle, starts[0]) for cycle in every_cycle] if starts else [],
        wish=wish,
        present=project(ctx, contract, choices, wish["start"] if wish else starts[0]) if starts else None,
        chart=payment_chart.draw,
    )


@pages.post()
def preview(visit: Visit, contract: Contract) -> Response:
    _wish(visit, contract, visit.form)
    return _to_page(visit, contract, {name: visit.form[name][:300] for name in FIELDS})


@pages.get("/pruefen")
def review(visit: Visit, contract: Contract) -> Response:
    return _to_page(visit, contract, {name: visit.query(name) for name in FIELDS})


@pages.post("/pruefen", page=choose, once=True)
def agree(visit: Visit, contract: Contract) -> Response:
    form = visit.form
    end, operator = form.maybe("end", typed.day), form.text("operator", optional=True)
    code = form.maybe("operator_code", meters.operator_code) or ""
    cycle, start = _wish(visit, contract, form)
    cycles.request(visit.ctx, contract, cycle=cycle, start=start, end=end, meter_operator=operator, operator_code=code)
    notice = _(
        "Ab {day} rechnen wir {cycle} ab. Die Bestätigung finden Sie bei Ihren Dokumenten.",
        day=formatting.day(start),
        cycle=labels.CYCLES[cycle],
    )
    return visit.redirect(visit.contract_url(contract), notice)


@pages.post("/zuruecknehmen", page=choose, once=True)
def take_back(visit: Visit, contract: Contract) -> Response:
    start = visit.form.need("begins", typed.day)
    visit.form.check()
    cycles.take_back(visit.ctx, contract, start=start)
    notice = _("Ihr Auftrag ist zurückgenommen. Die Bestätigung finden Sie bei Ihren Dokumenten.")
    return visit.redirect(visit.contract_url(contract, "/rhythmus"), notice)


def _to_page(visit: Visit, contract: Contract, values: dict[str, str]) -> Response:
    query = urlencode({name: value for name, value in values.items() if value})
    return visit.redirect(visit.contract_url(contract, f"/rhythmus?{query}#vorschau"))


def _comparison(visit: Visit, contract: Contract) -> dict[str, Any] | None:
    """What the chosen cycle would bring. None if it cannot be had, and the form then says why."""
    ctx, wished = visit.ctx, Form(visit.form.values)
    try:
        with wished.noting():
            cycle, start = _wish(visit, contract, wished)
        wished.check()
    except Invalid:
        visit.form.errors |= wished.errors
        return None
    ends = cycles.allowed_ends(ctx, contract, cycle, start) if cycle != "yearly" else []
    end = next((each for each in ends if each.isoformat() == wished["end"]), None)
    return {
        "start": start,
        "end": end,
        "ends": ends,
        "outlook": cycles.outlook_for(ctx, contract, cycle, start),
        "plan": project(ctx, contract, cycles.choices_after(ctx, contract, cycle, start, end), start),
        "meter": current_meter(ctx, contract),
    }


def _wish(visit: Visit, contract: Contract, form: Form) -> tuple[Cycle, date]:
    cycle, start = cast(Cycle, form.choice("cycle", labels.CYCLES)), form.need("start", typed.day)
    form.check()
    cycles.check_request(visit.ctx, contract, cycle=cycle, start=start)
    return cycle, start
