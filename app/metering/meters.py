"""A contract's meter."""

from app.contracts import search
from app.contracts.models import Contract
from app.metering.models import Meter
from app.platform.context import Context
from app.rules.identifiers import number_key


def install(ctx: Context, contract: Contract, *, number: str, register_count: int) -> Meter:
    meter = Meter(contract_id=contract.id, number=number, number_key=number_key(number), register_count=register_count)
    search.add_words(ctx, contract.id, f"meter {ctx.add(meter).id}", [number])
    return meter
