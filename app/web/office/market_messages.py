"""One message to the grid operator, and deciding what its answer has left open."""

from starlette.responses import Response

from app.contracts import grid_messages
from app.contracts.grid_models import GridMessage
from app.contracts.queries import contract_by_id
from app.exchange.market import batches, settling
from app.i18n import _
from app.metering.queries import current_meter
from app.platform.storage.database import found
from app.rules.periods import DAY
from app.web.kit import fields
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office.market import TONES

pages = Pages(Access.STAFF, f"{OFFICE}/aufgaben/grid/{{message_id:int}}")


@pages.get()
def show(visit: Visit, message_id: int) -> Response:
    ctx = visit.ctx
    message = found(ctx.db.get(GridMessage, message_id))
    contract = contract_by_id(ctx, message.contract_id)
    choices = settling.choices(ctx, contract, message) if settling.is_open(ctx, message) else None
    earliest = settling.earliest_start(ctx, contract)
    wanted = message.market_day + DAY if message.kind == "previous" else contract.supply_from
    visit.form.preset(start=max(earliest, wanted))
    return visit.render(
        "office/market_message.html",
        message=message,
        contract=contract,
        meter=current_meter(ctx, contract),
        others=[each for each in grid_messages.of_contract(ctx, contract) if each is not message],
        choices=choices,
        earliest=earliest,
        tones=TONES,
    )


@pages.post("/uebernehmen", page=show, once=True)
def follow(visit: Visit, message_id: int) -> Response:
    remedy = visit.form["remedy"]
    if remedy:
        visit.form.must_tick("agreed", _("Bitte bestätigen Sie das mit dem Haken."))
    visit.form.check()
    contract, message = batches.locked(visit.ctx, message_id)
    settling.follow(visit.ctx, contract, message, remedy=remedy)
    if settling.is_open(visit.ctx, message):
        return visit.redirect(f"{OFFICE}/aufgaben/grid/{message_id}", _("Gespeichert."))
    return visit.redirect(OFFICE, _("Der Vertrag folgt der Antwort. Die Nachricht an den Kunden ist unterwegs."))


@pages.post("/anmelden", page=show, once=True)
def register_anew(visit: Visit, message_id: int) -> Response:
    start = fields.near_day(visit, "start")
    visit.form.check()
    settling.register_anew(visit.ctx, *batches.locked(visit.ctx, message_id), start)
    return visit.redirect(OFFICE, _("Die neue Meldung geht mit der nächsten Tabelle hinaus."))


@pages.post("/wiederholen", page=show, once=True)
def repeat(visit: Visit, message_id: int) -> Response:
    settling.repeat(visit.ctx, *batches.locked(visit.ctx, message_id))
    return visit.redirect(OFFICE, _("Die neue Meldung geht mit der nächsten Tabelle hinaus."))


@pages.post("/aufheben", page=show, once=True)
def give_up(visit: Visit, message_id: int) -> Response:
    reason = visit.form.long_text("reason")
    visit.form.check()
    settling.give_up(visit.ctx, *batches.locked(visit.ctx, message_id), reason)
    return visit.redirect(OFFICE, _("Der Vertrag ist aufgehoben. Die Nachricht an den Kunden ist unterwegs."))


@pages.post("/geklaert", page=show, once=True)
def leave(visit: Visit, message_id: int) -> Response:
    note = visit.form.text("note")
    visit.form.check()
    settling.leave(visit.ctx, *batches.locked(visit.ctx, message_id), note)
    return visit.redirect(OFFICE, _("Erledigt."))
