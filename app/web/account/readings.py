"""Sending and correcting a reading, and what the readings show."""

from typing import Any

from starlette.responses import Response

from app.contracts.models import Contract
from app.formats import csv_out
from app.i18n import _
from app.metering import insight, links, reading_requests, readings
from app.metering.history import History, history_of
from app.metering.models import READING_STATES, SOURCES
from app.platform.rendering import drawings, formatting, labels
from app.platform.storage.database import found
from app.platform.storage.paging import slice_of
from app.rules import pricing
from app.rules.profile import COMPARISON_KWH
from app.web.kit.routing import ContractPages
from app.web.kit.visit import Visit
from app.web.shared import reading_form

pages = ContractPages()


@pages.get("/zaehlerstand")
def show(visit: Visit, contract: Contract, query: readings.Query | None = None) -> Response:
    history = history_of(visit.ctx, contract)
    for reading in history.readings:
        if str(reading.id) == visit.query("korrigieren"):
            figures = {
                f"reading_{name}": value
                for name, value in zip(pricing.registers(len(reading.kwh)), reading.kwh, strict=True)
            }
            visit.form.preset(corrects=reading.id, read_date=reading.read_date, **figures)
    link = "" if visit.in_office else links.path_on_device(visit.ctx, contract, visit.browser)
    facts = reading_form.facts(visit, history, query) | {"link": link}
    facts["last"] = None if visit.form["corrects"] else history.around(visit.ctx.today)[0]
    return visit.render("account/reading.html", contract=contract, readings=history.readings[:-4:-1], **facts)


@pages.post("/zaehlerstand", max_bytes=reading_form.WITH_PHOTO, prepare=reading_form.shrink_photo)
def send(visit: Visit, contract: Contract) -> Response:
    return reading_form.take(
        visit,
        history_of(visit.ctx, contract),
        ask=lambda query: show(visit, contract, query),
        done=lambda reading: visit.redirect(visit.contract_url(contract, f"/zaehlerstand/{reading.id}")),
    )


@pages.get("/zaehlerstand/{reading_id:int}")
def receipt(visit: Visit, contract: Contract, reading_id: int) -> Response:
    history = history_of(visit.ctx, contract)
    reading = found(next((each for each in history.readings if each.id == reading_id), None))
    return visit.render(
        "account/reading_receipt.html",
        contract=contract,
        reading=reading,
        photo=reading_form.photo_of(visit, reading),
        correctable=readings.is_correctable(reading),
        insight=insight.insight(history, reading),
        **_chart(visit, history),
    )


@pages.get("/verbrauch")
def consumption(visit: Visit, contract: Contract) -> Response:
    history = history_of(visit.ctx, contract)
    visit.form.preset(monthly=contract.reminder_date and "yes")
    page = slice_of(history.readings[::-1], visit.page_number)
    return visit.render(
        "account/consumption.html", contract=contract, history=history, page=page, **_chart(visit, history)
    )


@pages.post("/verbrauch")
def set_reminder(visit: Visit, contract: Contract) -> Response:
    reading_requests.set_monthly_reminder(visit.ctx, contract, wanted=visit.form.ticked("monthly"))
    return visit.redirect(visit.path, _("Gespeichert."))


@pages.get("/verbrauch.csv")
def as_csv(visit: Visit, contract: Contract) -> Response:
    history = history_of(visit.ctx, contract)
    numbers = {meter.id: meter.number for meter in history.meters}
    registers = (f"{labels.REGISTERS[name]} kWh" for name in pricing.registers(len(contract.yearly_kwh)))
    header = [_("Abgelesen am"), _("Zählernummer"), *registers, _("Herkunft"), _("Status"), _("Bemerkung")]
    rows = (
        [
            each.read_date,
            numbers[each.meter_id],
            *each.kwh,
            SOURCES[each.source],
            READING_STATES[each.state],
            each.remark or each.basis,
        ]
        for each in history.readings
    )
    return visit.file(
        csv_out.content(header, rows), csv_out.MEDIA_TYPE, f"Zaehlerstaende-{contract.number_key}.csv", download=True
    )


def _chart(visit: Visit, history: History) -> dict[str, Any]:
    households = {f"{home}-{people}": (home, people) for home in COMPARISON_KWH for people in range(1, 6)}
    home, people = households.get(visit.query("vergleich")) or insight.nearest_household(sum(history.yearly_kwh))
    visit.form.preset(vergleich=f"{home}-{people}")
    months = insight.months(history, COMPARISON_KWH[home][people - 1])
    chart = months and drawings.columns(
        [formatting.month_name(month.first.month)[:3] for month in months],
        [month.kwh for month in months],
        [month.year_before_kwh for month in months],
        [month.comparison_kwh for month in months],
    )
    return {"months": months, "chart": chart, "households": households, "household": (home, people)}
