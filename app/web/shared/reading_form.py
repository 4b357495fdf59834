"""The reading form, which customers, guests and staff share."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from starlette.responses import Response

from app.formats import photos
from app.i18n import _
from app.metering import readings
from app.metering.history import History
from app.metering.models import Reading, Source
from app.metering.photos import keep as keep_photo
from app.platform.models import Document
from app.platform.post import documents
from app.rules import pricing, typed
from app.web.kit import fields
from app.web.kit.forms import Form
from app.web.kit.routing import FORM_BYTES
from app.web.kit.visit import Visit

# Well above the photo's own limit, so that one too large is named beside the value that was typed.
WITH_PHOTO = 2 * photos.PHOTO_BYTES + FORM_BYTES
STAFF_SOURCES: tuple[Source, ...] = ("staff", "operator")


def shrink_photo(form: Form) -> None:
    """Runs before the transaction, so that nobody waits for the database while a photo is shrunk."""
    for upload in form.files.get("photo", [])[:1]:
        try:
            form.prepared["photo"] = photos.as_kept(upload.file)
        except typed.Unreadable as error:
            form.fail("photo", str(error))


def photo_of(visit: Visit, reading: Reading) -> Document | None:
    return next(iter(documents.by_tokens(visit.ctx, (reading.photo_token,))), None) if reading.photo_token else None


def facts(visit: Visit, history: History, query: readings.Query | None) -> dict[str, Any]:
    ctx, contract = visit.ctx, history.contract
    visit.form.preset(read_date=ctx.today, received=ctx.today, source="staff")
    return {
        "meter": history.meters[-1],
        "window": contract.terms_on(ctx.today).readings.window,
        "query": query,
    }


def take(
    visit: Visit, history: History, *, ask: Callable[[readings.Query], Response], done: Callable[[Reading], Response]
) -> Response:
    """An odd value is shown again with a question. Insisting holds for those very figures, with a reason or photo."""
    ctx, form, contract = visit.ctx, visit.form, history.contract
    entered = _entered(visit, history)
    if twin := readings.twin_of(history, entered):
        return done(twin)
    if photo := form.prepared.get("photo"):
        stored = keep_photo(
            ctx, contract, photo.content, media_type=photo.media_type, suffix=photo.suffix, client=visit.client
        )
        entered = replace(entered, photo_token=stored.token)
        form.values["photo_token"] = stored.token
    figures = f"{entered.read_date}:{entered.kwh}"
    if query := readings.query_about(history, entered):
        insists = form["insist"] == figures
        if insists and not (entered.remark or entered.photo_token):
            form.fail("remark", _("Bitte nennen Sie kurz den Grund oder fügen Sie ein Foto an."))
        if form.errors or not insists:
            form.values["insist"] = figures
            return ask(query)
    return done(readings.submit(ctx, contract, entered, history, odd=query is not None))


def _entered(visit: Visit, history: History) -> readings.Entered:
    ctx, form, count = visit.ctx, visit.form, history.meters[-1].register_count
    for register, value in zip(pricing.registers(count), form["mend"].split(), strict=False):
        form.values[f"reading_{register}"] = value
    entered = readings.Entered(
        kwh=fields.reading(form, count),
        read_date=fields.near_day(visit, "read_date") if visit.in_office else form.need("read_date", typed.day),
        source=form.choice("source", STAFF_SOURCES) if visit.in_office else "customer",
        sent_date=fields.received(visit),
        remark=form.text("remark", optional=True, most=300),
        photo_token="".join(
            each.token
            for each in documents.by_tokens(ctx, (form["photo_token"],))
            if each.contract_id == history.contract.id
        )
        if form["photo_token"]
        else "",
        corrects=typed.whole_number(form["corrects"]) if ctx.actor.kind != "guest" else None,
    )
    form.check()
    readings.check_date(ctx, entered.read_date)
    return entered
