"""Contracts as the lines of a list. Loading a page of whole contracts costs several times as much."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Executable, bindparam, select
from sqlmodel import col

from app.contracts.models import Contract, stage_of
from app.platform.context import Context
from app.platform.storage.paging import PAGE_SIZE, Page

_SHOWN = (Contract.id, Contract.number, Contract.number_key, Contract.party, Contract.supply_address)
_FOR_STAGE = (Contract.state, Contract.supply_from, Contract.end_date, Contract.substitute)

LINES = select(*map(col, _SHOWN + _FOR_STAGE)).offset(bindparam("skipped")).limit(PAGE_SIZE + 1)
NEWEST = LINES.order_by(col(Contract.id).desc())
_BY_ID: Executable = select(*map(col, _SHOWN + _FOR_STAGE)).where(
    col(Contract.id).in_(bindparam("ids", expanding=True))
)


class Listed(NamedTuple):
    id: int
    number: str
    number_key: str
    name: str
    address: str
    stage: str


def page_of_lines(ctx: Context, query: Executable, page_number: int, **given: object) -> Page[Listed]:
    """`query` narrows or orders `LINES`."""
    rows = ctx.db.connection().execute(query, given | {"skipped": (page_number - 1) * PAGE_SIZE}).all()
    lines = [
        Listed(id_, number, key, party.name, str(address), stage_of(ctx.today, *for_stage))
        for id_, number, key, party, address, *for_stage in rows[:PAGE_SIZE]
    ]
    return Page(lines, page_number, has_more=len(rows) > PAGE_SIZE)


def lines_by_id(ctx: Context, ids: Iterable[int | None]) -> dict[int, Listed]:
    rows = ctx.db.connection().execute(_BY_ID, {"ids": [each for each in ids if each]})
    return {
        id_: Listed(id_, number, key, party.name, str(address), stage_of(ctx.today, *for_stage))
        for id_, number, key, party, address, *for_stage in rows
    }
