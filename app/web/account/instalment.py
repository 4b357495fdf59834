"""The forecast, and changing the instalment."""

from starlette.responses import Response

from app.billing import forecast, instalments
from app.contracts.models import Contract
from app.i18n import _
from app.rules import typed
from app.rules.money import euros
from app.web.routing import ContractPages
from app.web.visit import Visit

pages = ContractPages()
DUE_DAYS = [str(day) for day in range(1, 29)]


@pages.get("/abschlag")
def instalment(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    visit.form.preset(
        amount=str(euros(contract.instalment_cents)).replace(".", ",").removesuffix(",00"), due_day=contract.due_day
    )
    return visit.render(
        "account/instalment.html",
        contract=contract,
        forecast=forecast.forecast(ctx, contract),
        plan=[(each.due_date, each.cents) for each in instalments.coming_year(ctx, contract)],
        wishes=forecast.open_wishes(ctx, contract),
        due_days=DUE_DAYS,
    )


@pages.post("/abschlag", once=True)
def change_instalment(visit: Visit, contract: Contract) -> Response:
    form = visit.form
    cents = form.need("suggested" if form["suggested"] else "amount", typed.cents)
    due_day, reason = form.choice("due_day", DUE_DAYS), form.long_text("reason", optional=True)
    form.check()
    changed = forecast.change_instalment(visit.ctx, contract, cents=cents, due_day=int(due_day), reason=reason)
    notice = (
        _("Ihr Abschlag ist geändert.")
        if changed
        else _("Wir prüfen Ihren Wunsch und melden uns innerhalb einer Woche.")
    )
    return visit.redirect(visit.path, notice)
