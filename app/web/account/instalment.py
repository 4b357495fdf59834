"""The forecast, and changing the instalment."""

from starlette.responses import Response

from app.billing import forecast, instalments
from app.contracts.models import Contract
from app.i18n import _
from app.platform.rendering import formatting
from app.rules import typed
from app.rules.money import euros
from app.service.instalment_effect import Effect, effect_of
from app.web.kit.forms import Form
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit

pages = ContractPages()
DUE_DAYS = [str(day) for day in range(1, 29)]


@pages.get("/abschlag")
def instalment(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    visit.form.preset(
        amount=str(euros(contract.instalment_cents)).replace(".", ",").removesuffix(",00"), due_day=contract.due_day
    )
    outlook = forecast.forecast(ctx, contract)
    return visit.render(
        "account/instalment.html",
        contract=contract,
        forecast=outlook,
        effect=_effect(visit, contract, outlook, visit.form) if visit.form["preview"] else None,
        plan=[(each.due_date, each.cents) for each in instalments.coming_year(ctx, contract)],
        wishes=forecast.open_wishes(ctx, contract),
        due_days=DUE_DAYS,
    )


@pages.get("/abschlag/wirkung")
def preview(visit: Visit, contract: Contract) -> Response:
    """What the form shows while an amount is typed."""
    typed_so_far = Form({name: visit.query(name) for name in ("amount", "due_day")})
    outlook = forecast.forecast(visit.ctx, contract)
    effect = _effect(visit, contract, outlook, typed_so_far)
    return visit.render("account/_effect.html", forecast=outlook, effect=effect)


def _effect(visit: Visit, contract: Contract, outlook: forecast.Forecast | None, form: Form) -> Effect | None:
    cents, due_day = form.need("amount", typed.cents), form.choice("due_day", DUE_DAYS)
    if outlook is None or form.errors:
        return None
    return effect_of(visit.ctx, contract, outlook, cents=cents, due_day=int(due_day))


@pages.post("/abschlag", once=True)
def change_instalment(visit: Visit, contract: Contract) -> Response:
    form = visit.form
    if form["preview"]:
        return instalment(visit, contract)
    cents = form.need("suggested" if form["suggested"] else "amount", typed.cents)
    due_day, reason = form.choice("due_day", DUE_DAYS), form.long_text("reason", optional=True)
    form.check()
    changed = forecast.change_instalment(visit.ctx, contract, cents=cents, due_day=int(due_day), reason=reason)
    notice = (
        _("Ihr Abschlag ist geändert: {amount} im Monat.", amount=formatting.eur(cents))
        if changed
        else _("Wir prüfen Ihren Wunsch und melden uns innerhalb einer Woche.")
    )
    return visit.redirect(visit.contract_url(contract) if form["from_home"] else visit.path, notice)
