"""Showing and saving the order's steps."""

from typing import Any

from starlette.responses import Response

from app.billing.outlook import outlook
from app.customers import consents
from app.ordering import calculator, conditions, drafts
from app.ordering.start import planned_start
from app.payments import mandates
from app.platform import labels
from app.platform.database import found
from app.web.forms import Form
from app.web.public.order.review import after_questions
from app.web.public.order.steps import STEPS, Answers, Step, read_draft
from app.web.routing import Access, Pages
from app.web.visit import Visit

pages = Pages(Access.OPEN, "/bestellen")


@pages.get()
def begin(visit: Visit) -> Response:
    query = visit.request.url.query
    return visit.redirect(f"{STEPS[0].url}?{query}" if query else STEPS[0].url)


@pages.get("/{slug}")
def show(visit: Visit, slug: str) -> Response:
    step, draft = _step(slug), drafts.draft_of(visit.ctx, visit.browser)
    answers, missing = read_draft(visit, draft, before=step)
    if missing:
        return visit.redirect(missing.url)
    if step.name in draft.answers:
        visit.form = Form(draft.answers[step.name])
        step.read(visit.form, answers)
    else:
        visit.form.preset(**_defaults(visit, step, answers))
    if step is STEPS[0] and (chosen := {name: visit.query(name) for name in ("tariff", "postcode", "kwh")})["tariff"]:
        visit.form = Form(visit.form.values | {name: value for name, value in chosen.items() if value})
    return visit.render(
        f"order/{step.name}.html", step=step, steps=STEPS, answers=answers, **_facts(visit, step, answers)
    )


@pages.post("/{slug}")
def save(visit: Visit, slug: str) -> Response:
    """Wrong answers are saved too, and shown after a redirect, so that Back and reload never ask to resend."""
    step, draft = _step(slug), drafts.draft_of(visit.ctx, visit.browser)
    if not draft.answers:
        drafts.make_room(visit.ctx, visit.client)
    typed = {name: value for name, value in visit.form.values.items() if name != "_token"}
    drafts.save_step(visit.ctx, draft, step.name, typed)
    answers, missing = read_draft(visit, draft)
    position = STEPS.index(step)
    if missing and STEPS.index(missing) <= position:
        return visit.redirect(missing.url)
    if missing:
        return visit.redirect(missing.url if visit.query("aendern") else STEPS[position + 1].url)
    if step is STEPS[-1] or visit.query("aendern"):
        return after_questions(visit, answers)
    return visit.redirect(STEPS[position + 1].url)


def _step(slug: str) -> Step:
    return found(next((step for step in STEPS if step.slug == slug), None))


def _defaults(visit: Visit, step: Step, answers: Answers) -> dict[str, object]:
    customer = visit.signed_in_customer
    match step.name:
        case "choice":
            return {"use": "household"}
        case "point":
            return {"city": visit.ctx.supplier.area.places[answers.choice.postcode], "read_date": visit.ctx.today}
        case "applicant" if customer:
            return {**dict(customer.party), "email": customer.email, "phone": customer.phone}
        case "applicant":
            return {"kind": "person", "salutation": "none"}
        case "paying":
            return {"cycle": "yearly", "account": "new"}
    return {}


def _facts(visit: Visit, step: Step, answers: Answers) -> dict[str, Any]:
    """What the step's page shows beside its fields."""
    ctx, supplier = visit.ctx, visit.ctx.supplier
    if step.name == "choice":
        return {"tariffs": conditions.orderable_tariffs(supplier, ctx.today), "summary": None}
    choice = answers.choice
    wish = None if step.name == "occasion" else answers.occasion.wish_date
    summary = calculator.summary_for(ctx, choice.tariff_id, kwh=choice.yearly_kwh, wish=wish)
    facts: dict[str, Any] = {"summary": summary, "wording": lambda kind: consents.wording(supplier, kind)}
    if step.name == "paying":
        cycles: Any = labels.CYCLES
        facts["mandate_wording"] = mandates.wording(supplier.company.name)
        facts["outlooks"] = [
            outlook(summary.terms, cycle, start=summary.start, yearly_kwh=choice.yearly_kwh, smart=False)
            for cycle in cycles
        ]
    if step.name == "consents":
        facts["early_start"] = planned_start(ctx, wish=wish, concluded=summary.concluded, may_start_early=True)
    return facts
