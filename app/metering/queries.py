from sqlmodel import col, select

from app.contracts.models import Contract
from app.metering.models import Meter, Reading
from app.platform.context import Context
from app.platform.database import found
from app.rules.identifiers import number_key


def current_meter(ctx: Context, contract: Contract) -> Meter:
    query = select(Meter).where(Meter.contract_id == contract.id).order_by(col(Meter.id).desc())
    return found(ctx.db.exec(query.limit(1)).first())


def last_reading(ctx: Context, contract: Contract) -> Reading | None:
    query = select(Reading).where(
        Reading.contract_id == contract.id, Reading.state == "counts", Reading.source != "estimate"
    )
    return ctx.db.exec(query.order_by(col(Reading.read_date).desc(), col(Reading.id).desc()).limit(1)).first()


def contracts_at_meter(ctx: Context, number: str) -> list[Contract]:
    query = select(Contract).where(Meter.contract_id == Contract.id, Meter.number_key == number_key(number))
    return list(ctx.db.exec(query)) if number else []


def open_contracts_at_meter(ctx: Context, number: str) -> list[Contract]:
    return [contract for contract in contracts_at_meter(ctx, number) if contract.is_open(ctx.today)]
