"""Announcing a change of prices, or of terms and fees. For admins; any staff may record its public notice."""

from datetime import date
from typing import Any, TypeVar

from markupsafe import Markup
from sqlmodel import col, func, select
from starlette.responses import Response

from app.billing.changes import announcing, comparing, differences, reach
from app.billing.changes.late_letters import NOTICE
from app.billing.changes.preview import preview
from app.billing.models import PriceNotice
from app.contracts import revisions
from app.contracts.revisions import Clauses
from app.contracts.terms import ContractTerms, PriceChange, offered_terms, terms_in_file
from app.i18n import _
from app.platform.storage.database import found
from app.platform.storage.paging import page_of
from app.platform.tokens import fingerprint
from app.rules import typed
from app.supplier.tariffs import Component, PriceSheet, Rate
from app.web.kit.forms import Form
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Unlocked, Visit
from app.web.office import change_forms

pages = Pages(Access.ADMIN, f"{OFFICE}/preise")
task_pages = Pages(Access.STAFF, f"{OFFICE}/aufgaben/public_notice/{{change_id:int}}")

# Released names
FIGURES = ("ct_per_kwh", "ct_per_kwh_nt", "eur_per_month", "eur_per_year")
Part = TypeVar("Part", Rate, Component)


@pages.get()
def changes(visit: Visit) -> Response:
    db = visit.ctx.db
    page = page_of(db, select(PriceChange).order_by(col(PriceChange.id).desc()), visit.page_number)
    told = select(PriceNotice.change_id, func.count(col(PriceNotice.told_date))).group_by(col(PriceNotice.change_id))
    return visit.render(
        "office/prices.html",
        page=page,
        told=dict(db.exec(told.where(~NOTICE.awaited(PriceNotice.id))).all()),
        unsent=dict(db.exec(told.where(NOTICE.awaited(PriceNotice.id))).all()),
        differences=list(differences.find(visit.ctx)),
    )


@pages.get("/{tariff_id}")
def ask(visit: Visit, tariff_id: str, new: PriceSheet | None = None, seen: dict[str, Any] | None = None) -> Response:
    """With the preview `seen`, or that of the sheet `new`."""
    form, sheet = visit.form, _newest_sheet(visit, tariff_id)
    if new:
        change = announcing.of_prices(visit.ctx, tariff_id, new, reason=form["reason"])
        seen = _preview(visit, change, None) if _is_unseen(visit, change, None) else None
    form.preset(day=max(sheet.valid_from, reach.earliest_for_all(visit.ctx, tariff_id)))
    change_forms.show_sheet(form, sheet)
    return _render(
        visit,
        "office/price_change.html",
        tariff_id,
        sheet=sheet,
        rates=change_forms.rows(form, sheet, "rates"),
        components=change_forms.rows(form, sheet, "components"),
        asks_share=not comparing.shows_share(sheet) or bool(change_forms.read_share(form)),
        **seen or {"preview": None},
    )


@pages.post("/{tariff_id}", once=True)
def announce(visit: Visit, tariff_id: str) -> Response:
    form = visit.form
    reason, published, share = form.long_text("reason"), _public_notice(form), change_forms.read_share(form)
    sheet = change_forms.read_sheet(form, _newest_sheet(visit, tariff_id), form.need("day", typed.day))
    change = announcing.of_prices(visit.ctx, tariff_id, sheet, reason=reason)
    change.share = share
    if _is_unseen(visit, change, published):
        return Unlocked(lambda: ask(visit, tariff_id, seen=_preview(visit, change, published)))
    return _make_known(visit, change, published)


@pages.get("/{tariff_id}/bedingungen")
def ask_terms(visit: Visit, tariff_id: str, seen: dict[str, Any] | None = None) -> Response:
    clauses = _proposed_clauses(visit, tariff_id)
    visit.form.preset(day=reach.earliest_for_all(visit.ctx, tariff_id))
    change_forms.show_clauses(visit.form, clauses)
    return _render(
        visit,
        "office/terms_change.html",
        tariff_id,
        clauses=clauses,
        spans=change_forms.spans(clauses),
        optional=change_forms.OPTIONAL_PERIODS,
        ends=revisions.ENDS,
        **seen or {"preview": None},
    )


@pages.post("/{tariff_id}/bedingungen", once=True)
def announce_terms(visit: Visit, tariff_id: str) -> Response:
    form, proposed = visit.form, _proposed_clauses(visit, tariff_id)
    reason, published, day = form.long_text("reason"), _public_notice(form), form.need("day", typed.day)
    clauses = change_forms.read_clauses(form, proposed)
    if not (form.ticked("align") or _offered(visit, tariff_id).tariff.basic_supply):
        clauses = {path: value for path, value in clauses.items() if value != proposed[path]}
    change = announcing.of_terms(visit.ctx, tariff_id, day, clauses, reason=reason)
    if _is_unseen(visit, change, published):
        return Unlocked(lambda: ask_terms(visit, tariff_id, _preview(visit, change, published)))
    return _make_known(visit, change, published)


@task_pages.get()
def public_notice(visit: Visit, change_id: int) -> Response:
    ctx, change = visit.ctx, found(visit.ctx.db.get(PriceChange, change_id))
    terms = _offered(visit, change.tariff_id)
    return visit.render(
        "office/public_notice.html",
        contract=None,
        change=change,
        tariff=terms.tariff,
        compared=comparing.clauses(ctx, terms, change, concluded=ctx.today),
        last_day=reach.last_day_to_publish(ctx, change),
    )


@task_pages.post(once=True)
def record_public_notice(visit: Visit, change_id: int) -> Response:
    form = visit.form
    published = announcing.PublicNotice(form.need("published", typed.day), form.text("published_in", most=200))
    form.check()
    announcing.record_public_notice(visit.ctx, found(visit.ctx.db.get(PriceChange, change_id)), published)
    return visit.redirect(OFFICE, _("Erfasst. Bitte geben Sie die Briefe noch heute zur Post."))


@pages.post("/verwerfen/{change_id:int}", page=changes, once=True)
def drop(visit: Visit, change_id: int) -> Response:
    announcing.drop(visit.ctx, found(visit.ctx.db.get(PriceChange, change_id)))
    return visit.redirect(pages.prefix, _("Die Änderung ist verworfen."))


def _render(visit: Visit, template: str, tariff_id: str, **data: Any) -> Response:
    tariff, earliest = _offered(visit, tariff_id).tariff, reach.earliest_for_all(visit.ctx, tariff_id)
    return visit.render(template, tariff=tariff, earliest=earliest, **data)


def _is_unseen(visit: Visit, change: PriceChange, published: announcing.PublicNotice | None) -> bool:
    """Nobody sends a town letters that they have not read. The form notes that this preview is about to be shown."""
    announcing.check_years(visit.ctx, change, published)
    key, seen = fingerprint(change.model_dump_json(exclude={"announced_at"}) + str(published)), visit.form["seen"]
    visit.form.values["seen"] = key
    return seen != key


def _preview(visit: Visit, change: PriceChange, published: announcing.PublicNotice | None) -> dict[str, Any]:
    shown = preview(visit.ctx, change, published.day if published else None)
    return {"preview": shown, "letter": Markup(shown.letter), "change": change}


def _make_known(visit: Visit, change: PriceChange, published: announcing.PublicNotice | None) -> Response:
    if announcing.make_known(visit.ctx, change, published).state == "waiting":
        message = _("Vorgemerkt. Die Änderung gilt erst, wenn Sie ihre öffentliche Bekanntgabe erfassen.")
        return visit.redirect(f"{OFFICE}/aufgaben/public_notice/{change.id}", message)
    return visit.redirect(pages.prefix, _("Angekündigt. Die Mitteilungen gehen in den nächsten Minuten hinaus."))


def _public_notice(form: Form) -> announcing.PublicNotice | None:
    if not (form["published"].strip() or form["published_in"].strip()):
        return None
    return announcing.PublicNotice(form.need("published", typed.day), form.text("published_in", most=200))


def _offered(visit: Visit, tariff_id: str) -> ContractTerms:
    found(visit.ctx.supplier.tariffs.get(tariff_id))
    return offered_terms(visit.ctx, tariff_id)


def _newest_sheet(visit: Visit, tariff_id: str) -> PriceSheet:
    """A sheet in the supplier file that basic supply ignores is there to be announced."""
    offered, in_file = _offered(visit, tariff_id).tariff.prices, visit.ctx.supplier.tariffs[tariff_id].prices
    return max((*offered, *in_file), key=lambda sheet: sheet.valid_from)


def _proposed_clauses(visit: Visit, tariff_id: str) -> Clauses:
    """The newest that were announced, with what the supplier file has changed since."""
    offered, in_file = _offered(visit, tariff_id), terms_in_file(visit.ctx.supplier, tariff_id)
    return offered.on(date.max).clauses | differences.unannounced(in_file, offered)
