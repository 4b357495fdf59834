"""Sending a meter reading, and the readings so far."""

from starlette.responses import Response

from app.contracts.models import Contract
from app.contracts.queries import contracts_of
from app.metering import readings
from app.metering.queries import current_meter, readings_of
from app.platform.database import found
from app.rules import deadlines, typed
from app.web import fields
from app.web.routing import Access, ContractPages, Pages
from app.web.visit import Visit

pages = Pages(Access.CUSTOMER)
contract_pages = ContractPages("/zaehlerstand")


@pages.get("/zaehlerstand")
def choose_meter(visit: Visit) -> Response:
    contracts = [each for each in contracts_of(visit.ctx, visit.customer.id) if each.is_open(visit.ctx.today)]
    if len(contracts) == 1:
        return visit.redirect(visit.contract_url(contracts[0], "/zaehlerstand"))
    return visit.render("account/contracts.html", contracts=contracts, page="/zaehlerstand")


@contract_pages.get()
def show(visit: Visit, contract: Contract, query: readings.Query | None = None) -> Response:
    ctx = visit.ctx
    visit.form.preset(read_date=ctx.today)
    return visit.render(
        "account/reading.html",
        contract=contract,
        meter=current_meter(ctx, contract),
        readings=readings_of(ctx, contract),
        oldest=deadlines.oldest_reading(ctx.today, contract.terms_on(ctx.today).readings.window_days),
        query=query,
    )


@contract_pages.post(once=True)
def send(visit: Visit, contract: Contract) -> Response:
    ctx, form = visit.ctx, visit.form
    kwh = fields.reading(form, current_meter(ctx, contract).register_count)
    read_date, remark = form.need("read_date", typed.day), form.text("remark", optional=True, most=300)
    form.check()
    readings.check_date(ctx, read_date)
    # Insisting holds for the figures that were queried, not for others typed since.
    figures = f"{read_date}:{kwh}"
    if form["insist"] != figures and (query := readings.query_about(ctx, contract, read_date, kwh)):
        form.values["insist"] = figures
        return show(visit, contract, query)
    reading = readings.submit(ctx, contract, read_date=read_date, kwh=kwh, remark=remark)
    return visit.redirect(visit.contract_url(contract, f"/zaehlerstand/{reading.id}"))


@contract_pages.get("/{reading_id:int}")
def receipt(visit: Visit, contract: Contract, reading_id: int) -> Response:
    reading = found(next((each for each in readings_of(visit.ctx, contract) if each.id == reading_id), None))
    return visit.render("account/reading_receipt.html", contract=contract, reading=reading)
