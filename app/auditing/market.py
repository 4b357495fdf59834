"""A contract begins on the grid operator's day, and owes nothing while it is refused. Or staff have a task."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from sqlalchemy import Connection, Select, select

from app.auditing.finding import Finding
from app.auditing.rows import ROWS_AT_ONCE, columns
from app.i18n import _
from app.platform.rendering.formatting import short_day


def starts(db: Connection, contract_id: int | None) -> Iterator[Finding]:
    query, contract = _starts(), columns("contract")
    for row in db.execute(query.where(contract.id == contract_id) if contract_id else query):
        day = row.answers[-1].day if row.answers else row.day
        if row.state == "ordered" and _owes_instalments(db, row.id):
            yield Finding(row.number, "grid", _("Trotz abgelehnter Anmeldung ist ein Abschlag gebucht."), row.id)
        if row.in_hand:
            continue
        if day is None or row.state == "ordered":
            yield Finding(row.number, "grid", _("Die abgelehnte Anmeldung hat keine Aufgabe."), row.id)
        elif day != row.supply_from:
            text = _("Der Netzbetreiber hat den {day} als Lieferbeginn, der Vertrag nicht.", day=short_day(day))
            yield Finding(row.number, "grid", text, row.id)


@cache
def _starts() -> Select[Any]:
    message, contract, task = columns("gridmessage"), columns("contract"), columns("task")
    in_hand = select(task.id).where(task.kind == "grid", task.subject_id == message.id, task.done_at.is_(None))
    return (
        select(
            contract.id,
            contract.number,
            contract.state,
            contract.supply_from,
            message.day,
            message.answers,
            in_hand.exists().label("in_hand"),
        )
        .where(
            message.contract_id == contract.id,
            message.kind == "start",
            message.state != "overtaken",
            ~message.settled,
            contract.state.in_(("ordered", "concluded")),
            # An import may move the start of the other system's contracts.
            contract.imported_date.is_(None),
        )
        .execution_options(yield_per=ROWS_AT_ONCE)
    )


def _owes_instalments(db: Connection, contract_id: int) -> bool:
    entry = columns("entry")
    rows = db.execute(select(entry.id, entry.kind, entry.reverses_id).where(entry.contract_id == contract_id)).all()
    return bool({row.id for row in rows if row.kind == "instalment"} - {row.reverses_id for row in rows})
