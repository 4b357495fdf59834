from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from app.contracts.models import Contract
from app.metering.models import Meter, Reading
from app.platform.context import Context
from app.platform.storage.prepared import prepared
from app.rules.identifiers import number_key


@prepared
def _newest_meter(contract_id: int) -> SelectOfScalar[Meter]:
    return select(Meter).where(Meter.contract_id == contract_id).order_by(col(Meter.id).desc()).limit(1)


def current_meter(ctx: Context, contract: Contract) -> Meter:
    meter: Meter = _newest_meter(ctx.db, contract.id).one()
    return meter


@prepared
def _last_true(contract_id: int) -> SelectOfScalar[Reading]:
    query = select(Reading).where(
        Reading.contract_id == contract_id, Reading.state == "counts", Reading.source != "estimate"
    )
    return query.order_by(col(Reading.read_date).desc(), col(Reading.id).desc()).limit(1)


def last_reading(ctx: Context, contract: Contract) -> Reading | None:
    return next(iter(_last_true(ctx.db, contract.id).all()), None)


def contracts_at_meter(ctx: Context, number: str) -> list[Contract]:
    having = select(Meter.contract_id).where(Meter.number_key == number_key(number))
    query = select(Contract).where(col(Contract.id).in_(having)).order_by(col(Contract.id))
    return list(ctx.db.exec(query)) if number else []


def open_contracts_at_meter(ctx: Context, number: str) -> list[Contract]:
    return [contract for contract in contracts_at_meter(ctx, number) if contract.is_open(ctx.today)]
