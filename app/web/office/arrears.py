"""Arrears: which conditions hold, and the steps that a person decides."""

from starlette.responses import Response

from app.collection import arrears, cut_offs, dunning
from app.collection.dunning_letters import REMINDER, THREAT
from app.collection.queries import disputes_of, dunning_of, plan_of
from app.contracts.models import Contract
from app.contracts.queries import contract_by_id
from app.i18n import _
from app.rules import typed
from app.web import lists
from app.web.kit.routing import Access, ContractPages, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office.money_lists import ARREARS

pages = Pages(Access.STAFF, OFFICE, billing="internal")
contract_pages = ContractPages("/mahnstand", staff_only=True, billing="internal")

NOTES = {
    "welfare": dunning.note_welfare_office,
    "hardship": dunning.lift_hardship,
    "disputes": arrears.settle_disputes,
    "plan": arrears.end_broken_plan,
    "called_off": dunning.note_called_off,
    "carried_out": dunning.note_carried_out,
}


@pages.get("/rueckstaende")
def show_all(visit: Visit) -> Response:
    return visit.render("office/list.html", view=lists.view(visit, ARREARS))


lists.add_routes(pages, "/rueckstaende", ARREARS, page=show_all)


@pages.get("/aufgaben/arrears/{contract_id:int}")
def from_inbox(visit: Visit, contract_id: int) -> Response:
    return visit.redirect(visit.contract_url(contract_by_id(visit.ctx, contract_id), "/mahnstand"))


@pages.get("/aufgaben/call_off/{contract_id:int}")
def to_call_off(visit: Visit, contract_id: int) -> Response:
    return from_inbox(visit, contract_id)


@contract_pages.get()
def show(visit: Visit, contract: Contract) -> Response:
    ctx = visit.ctx
    case = dunning_of(ctx, contract)
    step = dunning.next_step(case)
    return visit.render(
        "office/arrears.html",
        contract=contract,
        behind=arrears.arrears_of(ctx, contract),
        dunning=case,
        reminder_sent=case and not REMINDER.is_awaited(ctx, case.id),
        threat_sent=case and not THREAT.is_awaited(ctx, case.id),
        plan=plan_of(ctx, contract),
        step=step,
        calling_off=cut_offs.CALL_OFF.is_open(ctx, contract.id),
        is_disputed=bool(disputes_of(ctx, contract)),
        conditions=dunning.conditions(ctx, contract),
        at_cost=dunning.fees_at_cost(ctx, contract, step),
    )


@contract_pages.post(once=True)
def take_step(visit: Visit, contract: Contract) -> Response:
    ctx, form = visit.ctx, visit.form
    step = form.choice("step", dunning.STEPS)
    costs = {name: form.need(name, typed.cents) for name in dunning.fees_at_cost(ctx, contract, step)}
    form.check()
    dunning.take_step(ctx, contract, step, costs=costs)
    return visit.redirect(visit.path, _("Entschieden. Die Nachricht an den Kunden ist unterwegs."))


@contract_pages.post("/vermerk", page=show, once=True)
def note(visit: Visit, contract: Contract) -> Response:
    kind = visit.form.choice("note", NOTES)
    visit.form.check()
    NOTES[kind](visit.ctx, contract)
    return visit.redirect(visit.contract_url(contract, "/mahnstand"), _("Gespeichert."))
