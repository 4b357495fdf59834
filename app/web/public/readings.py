"""A reading without signing in. These pages show nothing personal, so a phone may keep them for use offline."""

import json
from contextlib import suppress

from starlette.responses import Response

from app.contracts.queries import contracts_of
from app.i18n import _
from app.metering import links, readings
from app.metering.history import history_of
from app.metering.models import Reading
from app.platform.context import GUEST
from app.platform.errors import TooOften
from app.platform.storage.database import found, lock
from app.platform.tokens import same, seal
from app.rules import typed
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import Visit
from app.web.shared import reading_form

pages = Pages(Access.OPEN)


@pages.get("/zaehlerstand")
def which_meter(visit: Visit) -> Response:
    ctx, customer = visit.ctx, visit.signed_in_customer
    contracts = [each for each in contracts_of(ctx, customer.id) if readings.takes_readings(each)] if customer else []
    contracts = [each for each in contracts if each.period_end != each.NEVER]
    if len(contracts) == 1:
        return visit.redirect(visit.contract_url(contracts[0], "/zaehlerstand"))
    if contracts:
        return visit.render("account/contracts.html", contracts=contracts, page="/zaehlerstand")
    return visit.render("public/which_meter.html")


@pages.post("/zaehlerstand")
def identify(visit: Visit) -> Response:
    account, meter = visit.form.text("account", most=40), visit.form.text("meter", most=40)
    visit.form.check()
    return visit.redirect(
        links.path_for(visit.ctx, links.identify(visit.ctx, account=account, meter=meter, client=visit.client))
    )


@pages.get("/ablesen/{token}")
def show(visit: Visit, token: str, query: readings.Query | None = None) -> Response:
    visit.forget_who()
    contract = links.contract_for(visit.ctx, token)
    if contract is None:
        return visit.render("public/which_meter.html", status=410, expired=True)
    # A guest corrects a reading by sending another for its day.
    with suppress(typed.Unreadable):
        visit.form.preset(read_date=typed.day(visit.query("tag")))
    facts = reading_form.facts(visit, history_of(visit.ctx, contract), query)
    # The same link, since a new one would outlive it.
    return visit.render("public/reading.html", **facts | {"link": f"/ablesen/{token}"})


# The link is the authority, so a form that was kept offline needs no cookie.
@pages.post("/ablesen/{token}", tokenless=True, max_bytes=reading_form.WITH_PHOTO, prepare=reading_form.shrink_photo)
def send(visit: Visit, token: str) -> Response:
    ctx, customer = visit.ctx, visit.signed_in_customer
    contract = links.contract_for(ctx, token)
    if contract is None:
        return show(visit, token)
    lock(ctx.db, contract)
    own = customer is not None and customer.id == contract.customer_id
    if not own:
        ctx.actor = GUEST
        if not links.GUEST_READINGS.allows(ctx, str(contract.id)):
            raise TooOften(_("Das waren zu viele Versuche. Bitte melden Sie sich an oder versuchen Sie es morgen."))

    def done(reading: Reading) -> Response:
        if own:
            return visit.redirect(visit.contract_url(contract, f"/zaehlerstand/{reading.id}"))
        return visit.redirect(f"/ablesen/{token}/{reading.id}/{_proof(visit, reading.id)}")

    return reading_form.take(visit, history_of(ctx, contract), ask=lambda query: show(visit, token, query), done=done)


@pages.get("/ablesen/{token}/{reading_id:int}/{proof}")
def receipt(visit: Visit, token: str, reading_id: int, proof: str) -> Response:
    contract = found(links.contract_for(visit.ctx, token))
    reading = found(visit.ctx.db.get(Reading, reading_id) if same(proof, _proof(visit, reading_id)) else None)
    return visit.render("public/reading_receipt.html", contract=contract, reading=reading, link=f"/ablesen/{token}")


def _proof(visit: Visit, reading_id: int) -> str:
    """A link's holder sees the reading that they sent, and no other."""
    return seal(visit.ctx.settings, "reading receipt", str(reading_id))[:20]


@pages.get("/manifest.webmanifest")
def manifest(visit: Visit) -> Response:
    supplier = visit.ctx.supplier
    content = {
        "name": f"{_('Zählerstand')} · {supplier.short_name}",
        "short_name": _("Zählerstand"),
        "start_url": "/zaehlerstand",
        "scope": "/",
        "display": "standalone",
        "theme_color": supplier.branding.colour,
        "icons": [{"src": visit.request.app.state.assets.url("icon.svg"), "sizes": "any", "type": "image/svg+xml"}],
    }
    return Response(json.dumps(content), media_type="application/manifest+json")
