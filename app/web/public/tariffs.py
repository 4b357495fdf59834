"""The start page with its calculator, and what there is to know about the tariffs."""

from urllib.parse import urlencode

from starlette.requests import Request
from starlette.responses import Response

from app.billing.changes import comparing
from app.contracts import areas, eligibility
from app.contracts.summary import Summary
from app.contracts.terms import are_at_hand, binding_changes
from app.ordering import calculator, conditions
from app.platform.clock import local_date
from app.platform.context import Portal
from app.platform.storage.database import found
from app.rules import streets, typed
from app.rules.profile import COMPARISON_KWH
from app.supplier.grid_areas import HOME, Unplaced
from app.supplier.schema import Supplier
from app.web.kit.forms import Form
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import Visit, cookie_name
from app.web.public import offer_cards

pages = Pages(Access.OPEN)

USUAL_HOUSEHOLD = 2
LONGEST_STREET = 100
CALCULATOR_FIELDS = ("postcode", "street", "kwh", "people", "home", "paid")


def _is_all_in_memory(portal: Portal, request: Request) -> bool:
    signed_in = cookie_name("customer", https=portal.settings.https) in request.cookies
    area = _area(portal.supplier, request.query_params.get("postcode", ""), request.query_params.get("street", ""))
    today = local_date(portal.clock())
    shown = calculator.on_offer(portal.cache, portal.supplier, today, area) if isinstance(area, str) else {}
    return not signed_in and are_at_hand(portal.cache, shown)


def _area(supplier: Supplier, postcode: str, street: str) -> str | Unplaced:
    if not (postcode and (supplier.grid_areas or supplier.directories)):
        return HOME
    try:
        return supplier.locate(typed.postcode(postcode[:LONGEST_STREET]), street[:LONGEST_STREET])
    except typed.Unreadable:
        return HOME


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
    asks_street = postcode in supplier.directories
    street = form.text("street", optional=True, most=LONGEST_STREET) if asks_street else ""
    area = _area(supplier, form["postcode"], street)
    offers: list[Summary] = [] if form.errors or not isinstance(area, str) else calculator.compare(visit.ctx, kwh, area)
    template = "public/_offers.html" if visit.by_htmx else "public/start.html"
    for_all = sum(len(each.yearly_kwh) == 1 and each.terms.tariff.is_for_all for each in offers)
    known = f"kwh={kwh}&postcode={postcode or ''}" + (f"&paid={paid // 100},{paid % 100:02}" if paid else "")
    known += f"&{urlencode({'street': street})}" if street else ""
    return visit.render(
        template,
        area=area,
        asks_street=asks_street,
        # The field comes and goes with the postcode, and is left alone while someone types in it.
        swaps_street=visit.by_htmx and asks_street != ("street" in visit.request.query_params),
        question=None if isinstance(area, str) else _question(supplier, form, postcode or "", area),
        offers=offers,
        cards=[offer_cards.card(each, paid, known) for each in offers],
        kwh=kwh,
        estimated=own_kwh is None,
        postcode=postcode or "",
        for_all=for_all,
        with_bonus=any(each.terms.tariff.bonus and each.bonuses for each in offers),
        audience=eligibility.audience,
    )


def _question(supplier: Supplier, form: Form, postcode: str, unplaced: Unplaced) -> tuple[str, dict[str, str]]:
    """With a link for each street that may be meant."""
    number = streets.split(typed.line(form["street"])[:LONGEST_STREET])[1]
    answers = {name: form[name] for name in CALCULATOR_FIELDS if form[name]}
    meant = (f"{each} {number}".strip() for each in unplaced.like)
    links = {each: f"/?{urlencode(answers | {'street': each})}#tarife" for each in meant}
    return areas.question(supplier, postcode, unplaced), links


@pages.get("/tarife/{tariff_id}")
def price_sheet(visit: Visit, tariff_id: str) -> Response:
    ctx = visit.ctx
    summary = calculator.summary_for(ctx, found(tariff_id if tariff_id in ctx.supplier.tariffs else None), kwh=0)
    orderable = tariff_id in conditions.orderable_tariffs(ctx.supplier, ctx.today, summary.terms.tariff.area)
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
