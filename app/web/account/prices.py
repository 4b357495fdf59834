"""The price by the quarter-hour, use and cost, the comparison with the dynamic tariff, and the price feed."""

from typing import Any

from starlette.responses import Response

from app.billing.insight import comparison, feeds, measured, prices, usage
from app.billing.spot.needs import OVERDUE_AT
from app.contracts.models import Contract
from app.i18n import _
from app.metering.history import history_of
from app.ordering import tariff_change
from app.platform.clock import BERLIN
from app.platform.errors import Refused
from app.rules.periods import Period
from app.web.account import price_charts
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit
from app.web.public.price_feed import feed_url

pages = ContractPages()


@pages.get("/strompreis")
def today_and_tomorrow(visit: Visit, contract: Contract) -> Response:
    ctx, history = visit.ctx, history_of(visit.ctx, contract)
    outlook = prices.outlook(ctx, contract, history)
    return visit.render(
        "account/prices/outlook.html",
        contract=contract,
        charts=price_charts,
        outlook=outlook,
        registers=prices.register_prices(contract, ctx.today) if outlook.today.lack == "two_registers" else [],
        overdue=ctx.now.astimezone(BERLIN).time() >= OVERDUE_AT,
        sources=outlook.sources,
        smart=history.last_meter.kind == "smart",
        compares=comparison.is_offered(ctx, history),
    )


@pages.get("/kosten")
def use_and_cost(visit: Visit, contract: Contract) -> Response:
    own = measured.last_months(visit.ctx, contract)
    months, wanted = usage.months(own), visit.query("tag") or visit.query("monat")
    if not months:
        smart = own.circumstances.history.last_meter.kind == "smart"
        return visit.render("account/prices/no_values.html", contract=contract, smart=smart)
    month = next((each for each in months if wanted.startswith(f"{each.first:%Y-%m}")), months[-1])
    shown: dict[str, Any] = {"contract": contract, "charts": price_charts, "month": month}
    shown["sources"] = prices.sources(visit.ctx, Period(months[0].period.first, months[-1].period.last))
    if day := next((day for day in own.days if day.isoformat() == wanted), None):
        return visit.render("account/prices/day.html", day=usage.day_of(own, month, day), known=list(own.days), **shown)
    return visit.render(
        "account/prices/costs.html",
        months=months,
        days=[usage.day_of(own, month, day) for day in month.period],
        billed=usage.billed(own, month),
        costs=month.cents is not None and visit.query("in") != "kwh",
        **shown,
    )


@pages.get("/dynamisch")
def on_the_dynamic_tariff(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    if contract.terms_on(ctx.today).tariff.dynamic:
        return visit.redirect(visit.contract_url(contract, "/kosten"))
    own = measured.last_months(ctx, contract)
    offered = comparison.is_offered(ctx, own.circumstances.history)
    options = tariff_change.options(ctx, contract) if offered else []
    option = next((each for each in options if each.terms.tariff.dynamic), None)
    compared = comparison.compare(own, option.terms.tariff.sheets) if option else None
    return visit.render(
        "account/prices/comparison.html",
        contract=contract,
        charts=price_charts,
        smart=own.circumstances.history.last_meter.kind == "smart",
        option=option,
        compared=compared,
        obstacle=tariff_change.obstacle(ctx, contract),
        sources=prices.sources(ctx, compared.period) if compared else set(),
    )


@pages.get("/preis-adresse")
def feed(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    two_registers = len(contract.yearly_kwh) > 1 and contract.is_open(ctx.today)
    return visit.render(
        "account/prices/feed.html",
        contract=contract,
        feed=feeds.live_feed(ctx, contract),
        obstacle=feeds.obstacle(ctx, contract),
        registers=prices.register_prices(contract, max(ctx.today, contract.supply_from)) if two_registers else [],
    )


@pages.post("/preis-adresse")
def make_feed(visit: Visit, contract: Contract) -> Response:
    """It answers without a redirect, which would have to carry the secret."""
    if visit.in_office:
        raise Refused(_("Die Adresse ist geheim. Erstellen kann sie nur, wer im Kundenkonto angemeldet ist."))
    secret = feeds.make(visit.ctx, contract, visit.form["_token"])
    return visit.render("account/prices/feed_made.html", contract=contract, address=feed_url(visit.ctx, secret))


@pages.post("/preis-adresse/abschalten", page=feed, once=True)
def revoke_feed(visit: Visit, contract: Contract) -> Response:
    feeds.revoke(visit.ctx, contract)
    return visit.redirect(visit.contract_url(contract, "/preis-adresse"), _("Die Preis-Adresse ist abgeschaltet."))
