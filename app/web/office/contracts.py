"""Finding a contract, and recording one that nobody ordered."""

from starlette.responses import Response

from app.contracts import search
from app.i18n import _
from app.ordering import without_order
from app.ordering.application import SupplyPoint
from app.rules import identifiers, typed
from app.service import activation
from app.web import lists
from app.web.kit import fields
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office.contract_list import CONTRACTS

pages = Pages(Access.STAFF, OFFICE)


@pages.get("/vertraege")
def contracts(visit: Visit) -> Response:
    text = visit.query("q").strip()
    visit.form.preset(q=text)
    page = search.search(visit.ctx, text, visit.page_number) if text else None
    view = None if text else lists.view(visit, CONTRACTS)
    return visit.render("office/_contracts.html" if visit.by_htmx else "office/contracts.html", page=page, view=view)


lists.add_routes(pages, "/vertraege", CONTRACTS, page=contracts)


@pages.get("/einzug")
def ask_move_in(visit: Visit) -> Response:
    visit.form.preset(kind="person", supply="basic", kwh=2400)
    return visit.render("office/move_in.html", tariffs=without_order.basic_tariffs(visit.ctx.supplier))


@pages.post("/einzug", once=True)
def record_move_in(visit: Visit) -> Response:
    ctx, form = visit.ctx, visit.form
    tariffs = without_order.basic_tariffs(ctx.supplier)
    tariff_id, supply = form.choice("tariff", tariffs), form.choice("supply", ("basic", "substitute"))
    has_reading = form.ticked("has_reading") and tariff_id in tariffs
    point = SupplyPoint(
        fields.address(form),
        form.need("meter_number", identifiers.meter_number),
        form.maybe("market_location_id", identifiers.market_location_id) or "",
        reading_kwh=tuple(
            form.need(name, typed.kwh) for name in ("first_kwh", "night_kwh")[: tariffs[tariff_id].register_count]
        )
        if has_reading
        else (),
    )
    party, email = fields.party(form, today=ctx.today), form.maybe("email", typed.email, most=254)
    kwh, start = form.need("kwh", typed.kwh), fields.near_day(visit, "start")
    form.check()
    contract = without_order.record(
        ctx,
        party=party,
        email=email,
        point=point,
        tariff_id=tariff_id,
        kwh=kwh,
        start=start,
        substitute=supply == "substitute",
        early_start=form.ticked("early_start"),
        email_proved=form.ticked("email_proved"),
    )
    said = [_("Erfasst. Die Bestätigung ist unterwegs.")]
    if email and not contract.customer.email:
        activation.invite(ctx, contract.customer)
        said.append(
            _("Ein Zugangsbrief geht mit. Bis der Kunde damit seine E-Mail-Adresse bestätigt, bekommt er Briefe.")
        )
    return visit.redirect(visit.contract_url(contract), " ".join(said))
