"""The start page with its calculator, and what there is to know about the tariffs."""

from urllib.parse import urlencode

from starlette.requests import Request
from starlette.responses import Response

from app.billing.changes import comparing
from app.contracts import eligibility
from app.contracts.summary import Summary
from app.contracts.terms import are_at_hand, binding_changes
from app.ordering import calculator, conditions
from app.platform.clock import local_date
from app.platform.context import Portal
from app.platform.database import found
from app.rules import typed
from app.rules.profile import COMPARISON_KWH
from app.web.forms import Form
from app.web.routing import Access, Pages
from app.web.visit import Visit, cookie_name

pages = Pages(Access.OPEN)

USUAL_HOUSEHOLD = 2
CALCULATOR_FIELDS = ("postcode", "kwh", "people", "home", "paid")


def _is_all_in_memory(portal: Portal, request: Request) -> bool:
    signed_in = cookie_name("customer", https=portal.settings.https) in request.cookies
    return not signed_in and are_at_hand(
        portal.cache, conditions.orderable_tariffs(portal.supplier, local_date(portal.clock()))
    )


@pages.get("/", needs_no_query=_is_all_in_memory)
def start(visit: Visit) -> Response:
    supplier = visit.ctx.supplier
    form = visit.form = Form({name: visit.query(name) for name in CALCULATOR_FIELDS})
    form.values["home"] = form["home"] if form["home"] in COMPARISON_KWH else "flat"
    people = int(form["people"]) if form["people"] in ("1", "2", "3", "4", "5") else USUAL_HOUSEHOLD
    form.values["people"] = str(people)
    if visit.by_htmx and form["postcode"].isdecimal() and len(form["postcode"]) < 5:
        form.values["postcode"] = ""  # still being typed
    paid = form.maybe("paid", typed.cents)
    postcode, own_kwh = form.maybe("postcode", typed.postcode), form.maybe("kwh", typed.kwh)
    kwh = COMPARISON_KWH[form["home"]][people - 1] if own_kwh is None else own_kwh
    with form.noting():
        if postcode:
            conditions.check_area(supplier, postcode)
    with form.noting():
        conditions.check_quantity(supplier, kwh)
    offers: list[Summary] = [] if form.errors else calculator.compare(visit.ctx, kwh)
    template = "public/_offers.html" if visit.by_htmx else "public/start.html"
    for_all = sum(len(each.yearly_kwh) == 1 and each.terms.tariff.is_for_all for each in offers)
    known = f"kwh={kwh}&postcode={postcode or ''}" + (f"&paid={paid // 100},{paid % 100:02}" if paid else "")
    return visit.render(
        template,
        offers=offers,
        kwh=kwh,
        estimated=own_kwh is None,
        postcode=postcode or "",
        paid=paid,
        known=known,
        for_all=for_all,
        audience=eligibility.audience,
    )


@pages.get("/tarife/{tariff_id}")
def price_sheet(visit: Visit, tariff_id: str) -> Response:
    ctx = visit.ctx
    summary = calculator.summary_for(ctx, found(tariff_id if tariff_id in ctx.supplier.tariffs else None), kwh=0)
    orderable = tariff_id in conditions.orderable_tariffs(ctx.supplier, ctx.today)
    coming = [
        (change, comparing.clauses(ctx, summary.terms, change, concluded=ctx.today))
        for change in binding_changes(ctx, tariff_id)
        if change.effective_date > ctx.today
    ]
    known = urlencode({name: visit.query(name) for name in CALCULATOR_FIELDS if visit.query(name)})
    audience = eligibility.audience(summary.terms.tariff)
    return visit.render(
        "public/tariff.html", summary=summary, orderable=orderable, known=known, coming=coming, audience=audience
    )


@pages.get("/stromkennzeichnung")
def fuel_mix(visit: Visit) -> Response:
    return visit.render("public/fuel_mix.html")
