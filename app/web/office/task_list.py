"""The inbox as a list."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from markupsafe import Markup
from sqlalchemy import ColumnElement
from sqlmodel import col, select

from app.access.models import Staff
from app.access.staff import staff_by_email
from app.contracts.listing import Listed, lines_by_id
from app.i18n import N_, _, translate
from app.platform.context import Context
from app.platform.models import Task
from app.platform.rendering import formatting
from app.platform.rendering.stored_texts import stored
from app.platform.storage.database import found
from app.platform.storage.paging import in_passing
from app.platform.tasks import CHORE
from app.service import task_care
from app.web.kit.task_guard import url_of
from app.web.lists import Action, Choice, Column, Option, Table, Ticked

KINDS = {
    "order": N_("Bestellungen"),
    "declaration": N_("Kündigungen und Widerrufe"),
    "request": N_("Anliegen"),
    "reading": N_("Zählerstände"),
    "bill": N_("Rechnungen"),
    "gaps": N_("Fehlende Messwerte"),
    "particulars": N_("Fehlende Angaben"),
    "instalment": N_("Abschläge"),
    "payment": N_("Zahlungen"),
    "arrears": N_("Rückstände"),
    "undelivered": N_("Unzustellbares"),
    "grid": N_("Netzbetreiber"),
    "audit": N_("Buchprüfung"),
    CHORE: N_("Zum Abhaken"),
}


class Row(NamedTuple):
    task: Task
    contract: Listed | None
    owner: str
    today: date

    @property
    def details(self) -> Markup:
        about = (self.contract.name, self.contract.number) if self.contract else ()
        detail = () if self.task.detail in ("", *about) else (stored(self.task.detail),)
        return Markup(" · ").join((*about, *detail))

    @property
    def urgency(self) -> str | None:
        if self.task.done_at or self.task.due_date > self.today:
            return None
        return "overdue" if self.task.due_date < self.today else "waiting"

    @property
    def rests_until(self) -> date | None:
        until = self.task.put_off_until
        return until if until and until > self.today and not self.task.done_at else None

    @property
    def due_note(self) -> str:
        if self.urgency == "overdue":
            return _("Überfällig seit {day}", day=formatting.shown_day(self.task.due_date))
        return _("Heute") if self.urgency else _("bis {day}", day=formatting.shown_day(self.task.due_date))


def _rows(ctx: Context, tasks: list[Task]) -> list[Row]:
    contracts = lines_by_id(ctx, (task.contract_id for task in tasks))
    owners = dict(ctx.db.exec(select(Staff.id, Staff.email)).all())
    return [
        Row(task, contracts.get(task.contract_id or 0), task.done_by or owners.get(task.owner_id or 0, ""), ctx.today)
        for task in tasks
    ]


def _me(ctx: Context) -> Staff:
    return found(staff_by_email(ctx, ctx.actor.name))


def take(ctx: Context, row: Ticked) -> str:
    task_care.hand_over(ctx, found(ctx.db.get(Task, row.key)), _me(ctx), seen=row.seen)
    return _("Die Aufgabe liegt bei Ihnen.")


def give_back(ctx: Context, row: Ticked) -> str:
    task_care.hand_over(ctx, found(ctx.db.get(Task, row.key)), None, seen=row.seen)
    return _("Die Aufgabe ist wieder für alle frei.")


def close(ctx: Context, row: Ticked) -> str:
    task_care.close_unseen(ctx, found(ctx.db.get(Task, row.key)), by=_me(ctx))
    return _("Erledigt.")


def _waiting(label: str, narrowed: Callable[[Context], ColumnElement[bool]]) -> Option:
    return Option(label, lambda ctx: task_care.waiting(ctx) & narrowed(ctx), ("faellig",), (col(Task.done_at),))


def _of_kind(kind: str) -> Option:
    return Option(KINDS[kind], lambda _ctx: col(Task.kind) == kind, ("faellig",))


_OPEN = (col(Task.done_at),)
VIEWS = {
    "offen": Option(N_("Offen"), task_care.waiting, nulls=_OPEN),
    "meine": _waiting(N_("Meine"), lambda ctx: col(Task.owner_id) == _me(ctx).id),
    "frei": _waiting(N_("Frei"), lambda _ctx: in_passing(col(Task.owner_id).is_(None))),
    "ueberfaellig": Option(
        N_("Überfällig"),
        lambda ctx: col(Task.done_at).is_(None) & (col(Task.due_date) < ctx.today),
        ("faellig",),
        _OPEN,
    ),
    "spaeter": Option(N_("Zurückgestellt"), task_care.resting, ("wieder",), _OPEN),
    "erledigt": Option(N_("Erledigt"), lambda _ctx: col(Task.done_at).is_not(None), ("-erledigt",)),
}
TASKS: Table[Row] = Table(
    name="aufgaben",
    title=N_("Eingang"),
    query=lambda _ctx: select(Task),
    key=col(Task.id),
    load=_rows,
    order="faellig",
    sorts=("eingang",),
    columns=[
        Column(
            "aufgabe",
            N_("Aufgabe"),
            lambda row: translate(row.task.title),
            link=lambda row: url_of(row.task),
            note=lambda row: row.details,
        ),
        Column("kunde", N_("Kunde"), lambda row: row.contract and row.contract.name, only="export"),
        Column("konto", N_("Vertragskonto"), lambda row: row.contract and row.contract.number, only="export"),
        Column("angaben", N_("Angaben"), lambda row: row.task.detail, only="export"),
        Column(
            "faellig",
            N_("Fällig"),
            lambda row: row.due_note,
            sort=(col(Task.due_date),),
            tone=lambda row: row.urgency,
            only="page",
        ),
        Column("faellig_am", N_("Fällig"), lambda row: row.task.due_date, "day", only="export"),
        Column("wer", N_("Zuständig"), lambda row: row.owner),
        Column("eingang", N_("Eingegangen"), lambda row: row.task.opened_at, "instant", sort=(col(Task.id),)),
        Column(
            "wieder",
            N_("Wiedervorlage"),
            lambda row: row.rests_until,
            "day",
            sort=(col(Task.put_off_until),),
            sparse=True,
        ),
        Column(
            "erledigt",
            N_("Erledigt am"),
            lambda row: row.task.done_at,
            "instant",
            sort=(col(Task.done_at), col(Task.due_date)),
            sparse=True,
        ),
    ],
    filters=[
        Choice("ansicht", N_("Ansicht"), VIEWS, tabs=True),
        Choice("art", N_("Art"), {"alle": Option(N_("Alle")), **{kind: _of_kind(kind) for kind in KINDS}}),
    ],
    actions=[
        Action("take", N_("Mir zuweisen"), take),
        Action("give_back", N_("Für alle freigeben"), give_back),
        Action("close", N_("Abhaken"), close),
    ],
    tickable=lambda row: not row.task.done_at,
    stamp=lambda row: task_care.owner_stamp(row.task),
    empty=N_("Alles erledigt. Im Moment wartet nichts auf Sie."),
)
