"""The back office's navigation: its pages in groups, and how much waits on each."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from sqlalchemy import Select, func, select, true
from sqlmodel import col
from starlette.applications import Starlette
from starlette.routing import Route

from app.billing import run_figures
from app.collection.models import Dunning
from app.exchange.market import batches
from app.i18n import N_
from app.platform.context import Context
from app.platform.models import Job, Task
from app.platform.post import letter_tasks
from app.service import task_care
from app.web.kit.routing import Access
from app.web.kit.visit import OFFICE, Visit
from app.web.office import handbook

MOST_COUNTED = 99


@dataclass(frozen=True)
class Entry:
    """Shown to whoever may open its route, which also knows the role and the way of billing.

    `waiting` selects the rows to count, by an index and by nothing of the context but its day.
    `below` names other paths that belong to the entry.
    """

    path: str
    icon: str
    label: str
    hint: str
    waiting: Callable[[Context], Select[Any]] | None = None
    below: tuple[str, ...] = ()
    applies: Callable[[Context], bool] = lambda _ctx: True

    @property
    def href(self) -> str:
        return OFFICE + self.path

    def fit(self, path: str) -> int:
        """How much of `path` leads to this entry; 0 if it lies elsewhere."""
        starts = (OFFICE + start for start in (self.path, *self.below) if start or path == OFFICE)
        return max((len(start) for start in starts if f"{path}/".startswith(f"{start}/")), default=0)


def _inbox(ctx: Context) -> Select[Any]:
    return select(col(Task.id)).where(task_care.waiting(ctx))


def _tasks(*kinds: str) -> Callable[[Context], Select[Any]]:
    return lambda _ctx: select(col(Task.id)).where(col(Task.done_at).is_(None), col(Task.kind).in_(kinds))


def _held_bills(_ctx: Context) -> Select[Any]:
    return run_figures.held_ids()


def _grid_messages(_ctx: Context) -> Select[Any]:
    return batches.waiting()


def _letters(_ctx: Context) -> Select[Any]:
    return letter_tasks.waiting()


def _dunnings(_ctx: Context) -> Select[Any]:
    return select(col(Dunning.id)).where(col(Dunning.closed_date).is_(None))


def _unsent_mail(_ctx: Context) -> Select[Any]:
    return select(col(Job.id)).where(
        col(Job.state).in_(("waiting", "failed")), col(Job.lane) == "mail", col(Job.kind) == "mail"
    )


# fmt: off
GROUPS: dict[str, tuple[Entry, ...]] = {
    "": (
        Entry("/uebersicht", "chart", N_("Übersicht"), N_("Die wichtigsten Zahlen")),
        Entry("", "inbox", N_("Eingang"), N_("Alle offenen Aufgaben"), _inbox, below=("/aufgaben", "/aufgabe")),
    ),
    N_("Kunden"): (
        Entry("/vertraege", "person", N_("Verträge"), N_("Suchen, filtern, exportieren"), below=("/kunden",)),
        Entry("/bestellungen", "check", N_("Bestellungen"), N_("Annehmen oder ablehnen"), _tasks("order")),
        Entry("/papierbestellung", "pen", N_("Papierbestellung"), N_("Einen Auftrag abtippen")),
        Entry("/einzug", "home", N_("Einzug"), N_("Grund- und Ersatzversorgung")),
        Entry("/netzbetreiber", "bolt", N_("Netzbetreiber"), N_("Meldungen und Antworten"), _grid_messages,
              below=("/aufgaben/grid", "/aufgaben/grid_batch")),
    ),
    N_("Zähler und Rechnungen"): (
        Entry("/ablesungen", "meter", N_("Ablesungen"), N_("Wer schon geantwortet hat")),
        Entry("/ablesekarten", "pen", N_("Ablesekarten"), N_("Einen Stapel abtippen")),
        Entry("/abrechnung", "document", N_("Abrechnung"), N_("Prüfen und freigeben"), _held_bills),
        Entry("/preise", "euro", N_("Preisänderungen"), N_("Neue Preise ankündigen")),
        Entry("/boersenpreise", "chart", N_("Börsenpreise"), N_("Für den dynamischen Tarif"), _tasks("spot_gap"),
              below=("/aufgaben/spot_gap",)),
    ),
    N_("Zahlungen"): (
        Entry("/zahllaeufe", "card", N_("Lastschriften"), N_("Und Erstattungen: Dateien für die Bank"),
              _tasks("run", "refunds", "unsent", "unanswered")),
        Entry("/bank", "bank", N_("Bankauszüge"), N_("Einlesen und zuordnen"), _tasks("payment", "outgoing")),
        Entry("/rueckstaende", "calendar", N_("Rückstände"), N_("Von der Mahnung bis zur Sperre"), _dunnings),
        Entry("/abschluss", "list", N_("Monatsabschluss"), N_("Zahlen für die Buchhaltung")),
    ),
    N_("Post und Daten"): (
        Entry("/briefe", "letter", N_("Briefe"), N_("Drucken und versenden"), _letters),
        Entry("/postausgang", "message", N_("Postausgang"), N_("E-Mails, die noch nicht versandt sind"), _unsent_mail),
        Entry("/austausch", "swap", N_("Import und Export"), N_("Verträge, Zählerstände, Zugangsbriefe")),
    ),
    N_("Betrieb"): (
        Entry("/probe", "clock", N_("Probebetrieb"), N_("Postfach, Uhr und Vergleich"),
              applies=lambda ctx: ctx.settings.rehearsal),
        Entry("/einrichtung", "list", N_("Einrichtung"), N_("Was vor dem Start noch fehlt")),
        Entry("/konditionen", "sliders", N_("Konditionen"), N_("Tippfehler im Tarif berichtigen")),
        Entry("/team", "people", N_("Team"), N_("Zugänge und Rollen")),
        Entry("/schnittstelle", "key", N_("Schnittstelle"), N_("Tokens und Webhooks")),
    ),
}
# fmt: on


class Link(NamedTuple):
    """`waiting` is a count, and empty where nothing waits."""

    entry: Entry
    waiting: str
    current: bool


class Navigation:
    def __init__(self, app: Starlette) -> None:
        self._app = app
        self._counting: tuple[date, Select[Any]] | None = None

    @cached_property
    def _access(self) -> dict[str, Access | None]:
        routes = (route for route in self._app.routes if isinstance(route, Route) and "GET" in (route.methods or ()))
        return {route.path: getattr(route.endpoint, "access", None) for route in routes}

    def _leads_to(self, visit: Visit, path: str) -> bool:
        """Whether this portal has the page, and the member of staff may open it."""
        return path in self._access and (self._access[path] is not Access.ADMIN or visit.staff.role == "admin")

    def groups(self, visit: Visit) -> dict[str, list[Link]]:
        shown = {
            title: [entry for entry in entries if self._leads_to(visit, entry.href) and entry.applies(visit.ctx)]
            for title, entries in GROUPS.items()
        }
        fitting = (entry for entries in shown.values() for entry in entries if entry.fit(visit.path))
        current = max(fitting, key=lambda entry: entry.fit(visit.path), default=None)
        counts = self._counts(visit.ctx)
        return {
            title: [Link(entry, _shown(counts.get(entry.href, 0)), entry is current) for entry in entries]
            for title, entries in shown.items()
            if entries
        }

    def help_for(self, visit: Visit) -> str:
        return handbook.address_for(visit)

    def _counts(self, ctx: Context) -> dict[str, int]:
        """The query is built once a day, since building it costs more than running it."""
        counting = self._counting
        if counting is None or counting[0] != ctx.today:
            counting = self._counting = ctx.today, _counting(ctx)
        return ctx.db.connection().execute(counting[1]).one()._asdict()


def _shown(count: int) -> str:
    return f"{MOST_COUNTED}+" if count > MOST_COUNTED else str(count or "")


def _counting(ctx: Context) -> Select[Any]:
    """Every page asks this, so each count stops early."""
    counts = []
    for entry in (entry for entries in GROUPS.values() for entry in entries):
        if entry.waiting:
            rows = entry.waiting(ctx).with_only_columns(true(), maintain_column_froms=True)
            first = rows.order_by(None).limit(MOST_COUNTED + 1).subquery()
            counts.append(select(func.count()).select_from(first).scalar_subquery().label(entry.href))
    return select(*counts)
