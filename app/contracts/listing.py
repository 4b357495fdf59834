"""Contracts as the lines of a list. Loading a page of whole contracts costs several times as much."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Executable, select
from sqlmodel import col

from app.contracts.models import Contract, stage_of
from app.platform.context import Context
from app.platform.prepared import prepared


class Listed(NamedTuple):
    number: str
    number_key: str
    name: str
    address: str
    stage: str


@prepared
def _columns(ids: Any) -> Executable:
    shown = (Contract.id, Contract.number, Contract.number_key, Contract.party, Contract.supply_address)
    for_stage = (Contract.state, Contract.supply_from, Contract.end_date, Contract.substitute)
    return select(*map(col, shown + for_stage)).where(col(Contract.id).in_(ids))


def listed(ctx: Context, ids: Sequence[int]) -> list[Listed]:
    """In the order of `ids`."""
    lines = {
        id_: Listed(number, key, party.name, str(address), stage_of(ctx.today, *for_stage))
        for id_, number, key, party, address, *for_stage in _columns(ctx.db, ids).all()
    }
    return [lines[each] for each in ids]
