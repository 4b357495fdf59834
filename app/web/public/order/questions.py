"""Showing and saving the order's steps."""

from typing import Any
from urllib.parse import urlencode

from starlette.responses import Response

from app.contracts import eligibility
from app.customers import consents
from app.ordering import calculator, conditions, drafts
from app.ordering.models import Draft
from app.ordering.offer import outlook_of
from app.payments import mandates
from app.platform.rendering import labels
from app.platform.storage.database import found
from app.rules import identifiers
from app.supplier.grid_areas import HOME
from app.supplier.schema import Supplier
from app.web.kit import fields
from app.web.kit.forms import Form
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import Visit
from app.web.public.order.review import after_questions
from app.web.public.order.steps import (
    CHOICE_FIELDS,
    CUSTOMER,
    SECTIONS,
    STEPS,
    SUPPLY,
    TARIFF,
    Answers,
    Step,
    read_draft,
)

pages = Pages(Access.OPEN, "/bestellen")

FROM_CALCULATOR = ("kwh", "postcode", "street", "paid")


@pages.get()
def begin(visit: Visit) -> Response:
    return visit.redirect(_with_query(visit, TARIFF.url))


@pages.get("/{slug}")
def show(visit: Visit, slug: str) -> Response:
    step = _step(slug)
    # A form that was refused before it could be saved is shown as it was sent.
    refused = visit.form.submitted
    if slug in SECTIONS and not refused:
        return visit.redirect(f"{_with_query(visit, step.url)}#{slug}")
    sent = {name: visit.form[name] for name in CHOICE_FIELDS if visit.form[name]}
    linked = sent if refused else _linked(visit) if step is not CUSTOMER else {}
    stored = drafts.draft_of(visit.ctx, visit.browser)
    draft = _with_choice(stored, linked) if linked else stored
    if step is TARIFF and not refused and "kwh" in linked and TARIFF.read(Form(TARIFF.typed(draft)), Answers(visit)):
        return visit.redirect(_with_query(visit, SUPPLY.url))
    answers, missing = read_draft(visit, draft, before=step)
    if missing:
        return visit.redirect(missing.url + (f"?{urlencode(linked)}" if linked else ""))
    if step.is_answered(stored) and not refused:
        visit.form = Form(step.typed(draft))
        step.read(visit.form, answers)
    elif not refused:
        visit.form = Form(_defaults(visit, step) | step.typed(draft))
        visit.form.values |= fields.split_street(visit.form, "")
        visit.form.values |= fields.follow_postcode(visit.form, "", visit.ctx.supplier.area.places)
        if step is TARIFF and "kwh" in linked:
            # The calculator's choice does not hold, and the page says why.
            step.read(visit.form, answers)
    return visit.render(f"order/{step.name}.html", step=step, answers=answers, **_facts(visit, step, answers))


@pages.post("/preis", reads_only=True)
def price(visit: Visit) -> Response:
    """The price in sight follows a change of tariff or use before the page is sent."""
    answers = Answers(visit)
    if not TARIFF.read(visit.form, answers):
        return Response(status_code=204)
    supplier, draft = visit.ctx.supplier, drafts.draft_of(visit.ctx, visit.browser)
    if supplier.grid_areas:
        SUPPLY.readers["choice"](Form(SUPPLY.typed(draft) | visit.form.values), answers)
    if answers.tariff.depends_on_meter:
        typed = SUPPLY.typed(draft)
        form = visit.form.copy() if visit.form["meter_kind"] else Form(typed)
        if form["meter_kind"]:
            answers.declared = SUPPLY.readers["declared"](form, answers)
    return visit.render("order/_price.html", summary=answers.summary())


@pages.post("/{slug}")
def save(visit: Visit, slug: str) -> Response:
    """Wrong answers are saved too, and shown after a redirect, so that Back and reload never ask to resend."""
    step, draft = _step(slug), drafts.draft_of(visit.ctx, visit.browser)
    if not draft.answers:
        drafts.make_room(visit.ctx, visit.client)
    for part, values in _by_part(visit.form, step, draft).items():
        drafts.save_step(visit.ctx, draft, part, values)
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
    return found(next((step for step in STEPS if step.slug == slug), SECTIONS.get(slug)))


def _with_query(visit: Visit, path: str) -> str:
    query = visit.request.url.query
    return f"{path}?{query}" if query else path


def _linked(visit: Visit) -> dict[str, str]:
    """What a link from the calculator or a price sheet says."""
    names = ("tariff", *FROM_CALCULATOR) if visit.query("tariff") else ()
    return {name: visit.query(name) for name in names if visit.query(name)}


def _with_choice(draft: Draft, chosen: dict[str, str]) -> Draft:
    """A copy that is not stored, since no link changes anything."""
    choice = draft.answers.get("choice", {}) | chosen
    return Draft(key=draft.key, answers=draft.answers | {"choice": choice}, changed_at=draft.changed_at)


def _by_part(form: Form, step: Step, draft: Draft) -> dict[str, dict[str, str]]:
    # A page shows only some of the choice, and consents that are all refused send nothing.
    parts = {"choice": {name: value for name, value in TARIFF.typed(draft).items() if name in CHOICE_FIELDS}}
    if "consents" in step.parts:
        parts["consents"] = {}
    for name, value in form.values.items():
        if name != "_token":
            parts.setdefault(step.part_of(name), {})[name] = value
    return parts


def _defaults(visit: Visit, step: Step) -> dict[str, str]:
    form = Form()
    if step is SUPPLY:
        form.preset(use="household", meter_kind="modern", module="none", read_date=visit.ctx.today)
    if step is CUSTOMER:
        if customer := visit.signed_in_customer:
            form.preset(**dict(customer.party), email=customer.email, phone=customer.phone)
        form.preset(kind="person", salutation="none", cycle="yearly", account="new")
    return form.values


def _area(supplier: Supplier, form: Form, answers: Answers) -> str:
    """Whose tariffs a page offers: the address's if the chosen one does not exist there, and else the chosen one's."""
    if "tariff" in form.errors or not form["tariff"]:
        found = supplier.locate(identifiers.compact(form["postcode"]), form["street"][:100], form["house_number"][:20])
        return found if isinstance(found, str) else HOME
    tariff = supplier.tariffs.get(answers.basket.tariff_id if hasattr(answers, "basket") else form["tariff"])
    return tariff.area if tariff else HOME


def _facts(visit: Visit, step: Step, answers: Answers) -> dict[str, Any]:
    """What the step's page shows beside its fields."""
    ctx, supplier, form = visit.ctx, visit.ctx.supplier, visit.form
    known = urlencode({name: form[name] for name in FROM_CALCULATOR if form[name]})
    area = _area(supplier, form, answers)
    offered = conditions.orderable_tariffs(supplier, ctx.today, area)
    if answers.chosen:
        # Its box keeps the value that was chosen, so that the review can still say what has changed.
        offered = {form["tariff"] if key == answers.basket.tariff_id else key: each for key, each in offered.items()}
    facts: dict[str, Any] = {
        "tariffs": offered,
        "as_chosen": answers.summary_as_chosen(),
        "previous_url": SUPPLY.url if step is CUSTOMER else f"/?{known}" if known else "/",
        "action": step.url + ("?aendern=1" if visit.query("aendern") else ""),
        "audience": eligibility.audience,
        "declaration": eligibility.wording,
        "wording": lambda kind: consents.wording(supplier, kind),
    }
    if step is TARIFF:
        return facts
    summary = facts["summary"] = answers.summary()
    if step is SUPPLY:
        facts["savings"] = calculator.module_savings(ctx, summary)
    if step is CUSTOMER:
        cycles: Any = labels.CYCLES
        facts["mandate_wording"] = mandates.wording(supplier.company.name)
        facts["outlooks"] = {cycle: outlook_of(summary, cycle) for cycle in cycles}
    return facts
