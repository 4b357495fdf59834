"""Bringing the books up to date: worked out without a lock, and stored in short steps."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from sqlalchemy import Select, select
from sqlmodel import col, func

from app.accounting import history, months
from app.accounting.amounts import Part
from app.accounting.kinds import Kind
from app.accounting.models import Movement, PostingMark
from app.accounting.replay import Replay
from app.collection.models import UNMATCHED_LINE, BankLine
from app.contracts.models import Contract
from app.payments.models import Clearing, Entry
from app.platform import progress
from app.platform.context import Context, Portal
from app.platform.counters import next_number
from app.platform.storage.database import insert_many, upsert

CONTRACTS_AT_ONCE = 40
_SETTLING = ("payment", "refund", "return", "write_off", "goodwill")
Values = dict[str, Any]


def hold_the_books(ctx: Context) -> date:
    """Posting and closing take turns. Returns the first day that is open."""
    next_number(ctx, "books")
    return months.open_from(ctx)


def catch_up(portal: Portal) -> None:
    """Post all that was committed before this call. It may run twice at once, and be interrupted."""
    with portal.reading() as ctx:
        ids = list(ctx.db.scalars(_contracts_with_news()))
    with progress.stage("Posting contracts", len(ids)) as stage:
        for start in range(0, len(ids), CONTRACTS_AT_ONCE):
            some = ids[start : start + CONTRACTS_AT_ONCE]
            while not _post_contracts(portal, some):
                pass
            stage.done += len(some)
            portal.let_others_write()
    with portal.reading() as ctx:
        lines = _lines_to_look_at(ctx)
        changed = sorted({each["line_id"] for each in _of_lines(ctx, lines)})
    for start in range(0, len(changed), CONTRACTS_AT_ONCE):
        with portal.transaction() as ctx:
            open_from = hold_the_books(ctx)
            _store(ctx, _of_lines(ctx, changed[start : start + CONTRACTS_AT_ONCE]), open_from)


def _contracts_with_news() -> Select[Any]:
    def has_more(table: type[Entry] | type[Clearing], mark: int) -> Any:
        newer = (col(table.contract_id) == Contract.id, col(table.id) > func.coalesce(mark, 0))
        return select(col(table.id)).where(*newer).correlate(Contract, PostingMark).exists()

    marked = select(col(Contract.id)).outerjoin(PostingMark, col(PostingMark.contract_id) == Contract.id)
    news = has_more(Entry, PostingMark.last_entry) | has_more(Clearing, PostingMark.last_clearing)
    return marked.where(news).order_by(col(Contract.id))


def _posted_up_to(ctx: Context, ids: Sequence[int]) -> dict[int, tuple[int, int]]:
    query = select(col(PostingMark.contract_id), col(PostingMark.last_entry), col(PostingMark.last_clearing))
    rows = ctx.db.connection().execute(query.where(col(PostingMark.contract_id).in_(ids)))
    return {key: (entry, clearing) for key, entry, clearing in rows}


def _post_contracts(portal: Portal, ids: Sequence[int]) -> bool:
    """False if another process has posted one of them meanwhile."""
    rows, new_positions = list[Values](), list[Values]()
    with history.snapshot(portal) as ctx:
        posted_up_to = _posted_up_to(ctx, ids)
        for own in history.load(ctx, ids):
            rows += (
                _values(each.day, each.part, each.document, own.number, own.contract_id, entry_id=each.entry_id)
                | {
                    "settles": own.settled_by(own.entries[each.entry_id]) or None
                    if each.part.kind in _SETTLING
                    else None
                }
                for each in Replay(ctx, own).after(*posted_up_to.get(own.contract_id, (0, 0)))
            )
            entry, clearing = max(own.entries, default=0), own.clearings[-1].id if own.clearings else 0
            new_positions.append({"contract_id": own.contract_id, "last_entry": entry, "last_clearing": clearing})
    with portal.transaction() as ctx:
        open_from = hold_the_books(ctx)
        if _posted_up_to(ctx, ids) != posted_up_to:
            return False
        _store(ctx, rows, open_from)
        insert = upsert(ctx.db, PostingMark)
        moved_on = {name: insert.excluded[name] for name in ("last_entry", "last_clearing")}
        if new_positions:
            ctx.db.connection().execute(
                insert.on_conflict_do_update(index_elements=["contract_id"], set_=moved_on), new_positions
            )
    return True


def _lines_to_look_at(ctx: Context) -> list[int]:
    waiting = select(col(BankLine.id)).where(UNMATCHED_LINE, col(BankLine.state) == "waiting")
    charged = select(col(BankLine.id)).where(col(BankLine.bank_charge_cents) != 0)
    posted = select(col(Movement.line_id)).where(col(Movement.line_id) > 0).group_by(col(Movement.line_id))
    queries: tuple[Select[Any], ...] = (waiting, charged, posted.having(func.sum(Movement.gross) != 0))
    return sorted({key for query in queries for key in ctx.db.scalars(query)})


def _of_lines(ctx: Context, ids: Sequence[int]) -> Iterable[Values]:
    """What waits, and what the bank kept, less what the books already say of each."""
    for start in range(0, len(ids), 500):
        some, by = ids[start : start + 500], (col(Movement.line_id), col(Movement.kind))
        sums = select(*by, func.sum(Movement.gross)).where(by[0].in_(some)).group_by(*by)
        posted = {(key, kind): int(cents) for key, kind, cents in ctx.db.connection().execute(sums)}
        for line in ctx.db.scalars(select(BankLine).where(col(BankLine.id).in_(some)).order_by(col(BankLine.id))):
            # Money out that concerns no customer is for the general ledger.
            waits = line.state == "waiting" and line.doubt != "outgoing"
            wanted: dict[Kind, int] = {"unmatched": waits * line.payment.cents, "bank_charge": line.bank_charge_cents}
            for kind, cents in wanted.items():
                if change := cents - posted.get((line.id, kind), 0):
                    yield _values(min(line.day, ctx.today), Part(kind, change), f"U{line.id}", line_id=line.id)


def _values(
    day: date, part: Part, document: str, account: str = "", account_id: int | None = None, **of: int
) -> Values:
    references = {"account_id": account_id, "entry_id": None, "line_id": None, "settles": None, **of}
    return {"moved_date": day, "document": document, "account": account, **part._asdict(), **references}


def _store(ctx: Context, rows: Iterable[Values], open_from: date) -> None:
    insert_many(ctx.db, Movement, [{**row, "day": max(row["moved_date"], open_from)} for row in rows])
