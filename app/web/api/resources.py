"""The API's operations."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, Literal, TypeVar

from fastapi import Body, Path, Query
from sqlalchemy import Row
from sqlmodel import col, select
from starlette.responses import Response

from app.billing.connection import modules
from app.billing.models import Bill
from app.contracts.models import Agreement, Contract
from app.contracts.queries import contract_by_id, contract_by_number
from app.customers.models import Customer
from app.exchange import (
    contract_import,
    contract_rows,
    events,
    external,
    import_steps,
    imports,
    shapes,
    successions,
    views,
)
from app.exchange.models import ExternalBill
from app.exchange.report import Progress, Report
from app.metering import readings
from app.metering.history import history_of
from app.metering.models import Meter, Reading
from app.ordering import deciding
from app.ordering.models import Order
from app.platform.clock import local_date
from app.platform.context import Actor, Context, Portal
from app.platform.errors import Refused
from app.platform.models import Document, LongJob
from app.platform.post import documents
from app.platform.storage.database import found, lock
from app.rules import typed
from app.rules.money import euros
from app.supplier.schema import Supplier
from app.web.api.dispatch import Invalid, operation

T = TypeVar("T")
Cursor = Annotated[str, Query(pattern="^[0-9]{1,9}$", description="The `nextCursor` of the page before")]
Limit = Annotated[int, Query(ge=1, le=500)]
Id = Annotated[int, Path(ge=1, lt=2**31)]
Predecessor = Annotated[bool, Query(description="It is for the earlier person, where another has followed")]
Number = Annotated[str | None, Query(max_length=40, pattern=r"^[^\x00]*$")]


def _listing(
    ctx: Context, query: Any, table: Any, cursor: str, limit: int, show: Callable[..., T]
) -> shapes.Listing[T]:
    rows = [
        row if isinstance(row, Row) else (row,)
        for row in ctx.db.exec(query.where(table.id > int(cursor)).order_by(table.id).limit(limit + 1))
    ]
    return shapes.Listing(
        items=[show(*row) for row in rows[:limit]],
        next_cursor=str(rows[:limit][-1][0].id) if rows else cursor,
        has_more=len(rows) > limit,
    )


def _contract(ctx: Context, account: str) -> Contract:
    contract = found(contract_by_number(ctx, account))
    if ctx.writes:
        lock(ctx.db, contract)
    return contract


def _holder(ctx: Context, account: str, *, on: date | None = None, predecessor: bool = False) -> Contract:
    """For what is written. The other system may use one number for people who followed one another."""
    contract = _contract(ctx, account)
    latest = successions.holders(ctx, contract)[-1]
    if latest is contract or predecessor or (on and on <= (contract.end_date or date.max)):
        return contract
    raise Refused(
        f"Another person has followed under this number, with the contract {latest.number}. "
        "Use that one, or add `predecessor=true` for the earlier person."
    )


def _cents(amount: Decimal) -> int:
    return int(amount * 100)


@operation("GET", "/contracts", "contracts:read")
def list_contracts(
    ctx: Context, cursor: Cursor = "0", limit: Limit = 100, customer: Number = None
) -> shapes.Listing[shapes.Contract]:
    """`customer` is a customer's number."""
    query = select(Contract)
    if customer:
        query = query.where(col(Contract.customer_id).in_(select(Customer.id).where(Customer.number == customer)))
    return _listing(ctx, query, Contract, cursor, limit, lambda row: views.contract(ctx, row))


@operation("GET", "/contracts/{account}", "contracts:read")
def get_contract(ctx: Context, account: str) -> shapes.Contract:
    return views.contract(ctx, _contract(ctx, account))


def _import_in_steps(portal: Portal, actor: Actor, body: list[shapes.ContractIn]) -> shapes.Imported | None:
    if len(body) <= contract_import.ROWS_AT_ONCE:
        return None

    def store(rows: list[contract_rows.ContractRow], report: Report) -> None:
        def steps(portal: Portal, job: LongJob, progress: Progress) -> Iterator[import_steps.Step]:
            return import_steps.of_contracts(portal, job, rows, report, progress)

        imports.store_in_steps(portal, actor, steps, report, title=f"API: {actor.name}")

    return _imported(body, portal.supplier, local_date(portal.clock()), store)


@operation("POST", "/contracts", "contracts:write", in_steps=_import_in_steps)
def import_contracts(
    ctx: Context, body: Annotated[list[shapes.ContractIn], Body(min_length=1, max_length=1000)]
) -> shapes.Imported:
    """Creates and updates contracts as the file import does: all or nothing, and without mail."""
    return _imported(body, ctx.supplier, ctx.today, partial(contract_import.store, ctx))


def _imported(
    body: list[shapes.ContractIn],
    supplier: Supplier,
    today: date,
    store: Callable[[list[contract_rows.ContractRow], Report], None],
) -> shapes.Imported:
    report = Report(most_rows=0, headings={name: shapes.json_name(name) for name in contract_rows.COLUMNS})
    source = [(index, _cells(each)) for index, each in enumerate(body)]
    rows = list(contract_rows.read(source, report, supplier=supplier, today=today))
    try:
        store(rows, report)
    except Refused:
        raise Invalid(
            [{"pointer": f"body/{each.row}/{each.column}", "detail": each.message} for each in report.errors]
        ) from None
    warnings = [f"{each.row}/{each.column}: {each.message}" for each in report.warnings]
    return shapes.Imported(**{name: report.outcome[name] for name in contract_import.OUTCOMES}, warnings=warnings)


def _cells(contract: shapes.ContractIn) -> dict[str, str]:
    values = {name: getattr(contract, name) for name in contract.model_fields_set}
    for name, prefix in (("supply_address", ""), ("billing_address", "billing_")):
        if name in values:
            address = values.pop(name)
            values |= {prefix + part: getattr(address, part, None) for part in shapes.Address.model_fields}
    return {
        name: "" if value is None else f"{value:.2f}" if isinstance(value, Decimal) else typed.line(str(value))
        for name, value in values.items()
        if name in contract_rows.COLUMNS
    }


@operation("PUT", "/contracts/{account}/module", "contracts:write")
def set_module(ctx: Context, account: str, body: shapes.ModuleFrom) -> shapes.ModuleFrom:
    """The grid operator's word on § 14a EnWG. The customer is told; bills and the instalment follow."""
    modules.grant(ctx, _holder(ctx, account, on=body.first_date), body.module, body.first_date)
    return body


@operation("GET", "/readings", "readings:read")
def list_readings(
    ctx: Context, cursor: Cursor = "0", limit: Limit = 100, account: Number = None
) -> shapes.Listing[shapes.Reading]:
    """Only a reading whose status is `counts` may be billed."""
    query = select(Reading, Contract.number, Meter).where(
        Reading.contract_id == Contract.id, Reading.meter_id == Meter.id
    )
    if account:
        query = query.where(Contract.id == _contract(ctx, account).id)
    return _listing(ctx, query, Reading, cursor, limit, views.reading)


@operation("POST", "/contracts/{account}/readings", "readings:write", status=201)
def add_reading(ctx: Context, account: str, body: shapes.ReadingIn) -> shapes.Reading:
    """An implausible value is kept as `queried`, for staff to decide."""
    history = history_of(ctx, _holder(ctx, account, on=body.read_date))
    meter, given = history.meter_on(body.read_date), {str(each.code): int(each.value) for each in body.registers}
    if not given.keys() >= set(meter.register_codes):
        raise Invalid([{"pointer": "body/zaehlwerke", "detail": f"The meter has {', '.join(meter.register_codes)}."}])
    kwh = tuple(given[code] for code in meter.register_codes)
    entered = readings.Entered(body.read_date, kwh, source="operator" if body.quality == "ABGELESEN" else "estimate")
    reading = readings.is_known(history, entered) or readings.submit(ctx, history.contract, entered, history)
    return views.reading(reading, history.contract.number, meter)


_ORDERS = select(Order, Contract.number, Agreement).where(
    Order.contract_id == Contract.id, Order.agreement_id == Agreement.id
)


@operation("GET", "/orders", "orders:read")
def list_orders(
    ctx: Context,
    cursor: Cursor = "0",
    limit: Limit = 100,
    status: Literal["ordered", "concluded", "refused", "withdrawn"] | None = None,
) -> shapes.Listing[shapes.Order]:
    query = _ORDERS.where(Agreement.state == status) if status else _ORDERS
    return _listing(ctx, query, Order, cursor, limit, views.order)


@operation("POST", "/orders/{order_id}/confirmation", "orders:write")
def confirm_order(ctx: Context, order_id: Id, body: shapes.Confirmation | None = None) -> shapes.Order:
    """Concludes the contract and sends its confirmation."""
    deciding.accept(ctx, found(ctx.db.get(Order, order_id)), start=body.supply_from if body else None)
    return views.order(*ctx.db.exec(_ORDERS.where(Order.id == order_id)).one())


@operation("POST", "/orders/{order_id}/refusal", "orders:write")
def refuse_order(ctx: Context, order_id: Id, body: shapes.Refusal) -> shapes.Order:
    """The customer is told the reason. In basic supply it is also the record of why supply is unreasonable."""
    deciding.refuse(ctx, found(ctx.db.get(Order, order_id)), reason=body.reason, unreasonable=body.reason)
    return views.order(*ctx.db.exec(_ORDERS.where(Order.id == order_id)).one())


@operation("GET", "/contracts/{account}/documents", "documents:read")
def list_documents(
    ctx: Context, account: str, cursor: Cursor = "0", limit: Limit = 100
) -> shapes.Listing[shapes.Document]:
    query = select(Document).where(Document.contract_id == _contract(ctx, account).id)
    return _listing(ctx, query, Document, cursor, limit, views.document)


@operation("GET", "/documents/{document_id}/content", "documents:read")
def get_document_content(ctx: Context, document_id: Id) -> Response:
    """The file itself."""
    document = found(ctx.db.get(Document, document_id))
    contract_by_id(ctx, document.contract_id)
    headers = {"Content-Disposition": f'attachment; filename="{document.filename}"'}
    return Response(documents.content_of(ctx, document), headers=headers, media_type=document.media_type)


@operation("POST", "/contracts/{account}/documents", "documents:write", status=201)
def add_document(
    ctx: Context, account: str, body: shapes.DocumentIn, predecessor: Predecessor = False
) -> shapes.Document:
    """With `rechnung` it is a bill, which needs `billing = "external"`."""
    last_day = body.bill.period.last_date if body.bill else None
    contract, bill = _holder(ctx, account, on=last_day, predecessor=predecessor), None
    if body.bill:
        period = body.bill.period
        if period.last_date < period.first_date:
            raise Invalid([{"pointer": "body/rechnung/rechnungsperiode", "detail": "It ends before it begins."}])
        bill = ExternalBill(
            contract_id=contract.id,
            number=body.bill.number,
            **dict(period),
            cents=_cents(body.bill.to_pay),
            due_date=body.bill.due_date,
            document_token="",
        )
    return views.document(
        external.add_document(ctx, contract, title=body.title, content=body.content, bill=bill, notify=body.notify)
    )


@operation("GET", "/contracts/{account}/bills", "documents:read")
def list_bills(
    ctx: Context, account: str, cursor: Cursor = "0", limit: Limit = 100
) -> shapes.Listing[shapes.IssuedBill]:
    """The bills that the portal issued, each with its settlement."""
    query = select(Bill).where(Bill.contract_id == _contract(ctx, account).id, col(Bill.reverses_id).is_(None))
    return _listing(ctx, query, Bill, cursor, limit, lambda row: _with_documents(ctx, row))


def _with_documents(ctx: Context, bill: Bill) -> shapes.IssuedBill:
    def ids(row: Bill | None) -> list[int]:
        return [each.id for each in documents.by_tokens(ctx, row.document_tokens)] if row else []

    reversal = ctx.db.exec(select(Bill).where(Bill.reverses_id == bill.id)).first() if bill.reversed else None
    return views.bill(bill, ids(bill), ids(reversal))


@operation("GET", "/contracts/{account}/balance", "balances:read")
def get_balance(ctx: Context, account: str) -> shapes.Balance:
    return views.balance(ctx, _contract(ctx, account))


@operation("PUT", "/contracts/{account}/balance", "balances:write")
def set_balance(ctx: Context, account: str, body: shapes.Balance, predecessor: Predecessor = False) -> shapes.Balance:
    """Needs `billing = "external"`. An older `stichtag` than the stored one is refused."""
    items = [(each.text, each.due_date, _cents(each.amount)) for each in body.open_items]
    contract = _holder(ctx, account, predecessor=predecessor)
    external.set_balance(ctx, contract, _cents(body.balance), as_of=body.as_of, items=items)
    return views.balance(ctx, contract)


@operation("PUT", "/contracts/{account}/instalment", "balances:write")
def set_instalment(ctx: Context, account: str, body: shapes.Instalment) -> shapes.Instalment:
    """Needs `billing = "external"`. It holds from the next due day; the portal sends no notice."""
    contract = _holder(ctx, account)
    external.set_instalment(ctx, contract, _cents(body.amount), due_day=body.due_day)
    return shapes.Instalment(amount=euros(contract.instalment_cents), due_day=contract.due_day)


@operation("GET", "/events", "events:read", before=events.publish_all)
def list_events(ctx: Context, cursor: Cursor = "0", limit: Limit = 100) -> shapes.Listing[shapes.Event]:
    """Everything that happened to customers and contracts. Following `nextCursor` misses nothing."""
    found_events = events.after(ctx, int(cursor), limit + 1)
    page = found_events[:limit]
    return shapes.Listing(
        items=page, next_cursor=str(page[-1].id) if page else cursor, has_more=len(found_events) > limit
    )
