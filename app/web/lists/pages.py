"""One page of a list, and the routes behind its buttons."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from starlette.responses import Response

from app.i18n import _
from app.platform.context import Context
from app.platform.storage.database import found
from app.platform.storage.paging import PAGE_SIZE, Ordering, count_up_to, rows_after
from app.web.kit.routing import Handler, Pages
from app.web.kit.visit import Visit
from app.web.lists import bulk, export
from app.web.lists.columns import Cell, Column
from app.web.lists.filters import Choice, Filter
from app.web.lists.state import AFTER, BEFORE, LONG_PAGE, ORDER, SIZE, State, written
from app.web.lists.table import Table

EXPORT, BULK = "/liste.csv", "/auswahl"
MOST_COUNTED = 999


class Line(NamedTuple):
    key: int
    cells: list[Cell]
    tickable: bool
    stamp: str


@dataclass(frozen=True)
class View:
    """What the macro draws. `earlier` and `later` are the addresses of the pages beside this one, if there are any."""

    table: Table[Any]
    state: State
    path: str
    columns: list[Column[Any]]
    lines: list[Line]
    earlier: str
    later: str
    counts: dict[tuple[str, str], str]

    def url(self, **changes: str) -> str:
        return self.path + self.state.address(**changes)

    @property
    def export_url(self) -> str:
        return self.path + EXPORT + self.state.address()

    @property
    def bulk_url(self) -> str:
        return self.path + BULK + self.state.address()

    @property
    def tabs(self) -> list[Choice]:
        return [each for each in self.table.filters if isinstance(each, Choice) and each.tabs]

    @property
    def fields(self) -> list[Filter]:
        return [each for each in self.table.filters if each not in self.tabs]

    @property
    def kept(self) -> dict[str, str]:
        """What the form of filters has no field for, and must not lose."""
        in_fields = {name for each in self.fields for name in each.parameters}
        return {name: value for name, value in self.state.asked.items() if name not in in_fields}

    @property
    def is_narrowed(self) -> bool:
        return self.kept != self.state.asked

    @property
    def unnarrowed_url(self) -> str:
        return self.url(**{name: "" for name in self.state.asked if name not in self.kept})

    @property
    def other_size(self) -> tuple[int, str]:
        is_long = SIZE in self.state.asked
        return (PAGE_SIZE, self.url(**{SIZE: ""})) if is_long else (LONG_PAGE, self.url(**{SIZE: str(LONG_PAGE)}))

    def direction(self, column: Column[Any]) -> str:
        """As `aria-sort` spells it."""
        return {column.name: "ascending", f"-{column.name}": "descending"}.get(self.state.order, "")

    def sorted_url(self, column: Column[Any]) -> str:
        return self.url(**{ORDER: f"-{column.name}" if self.state.order == column.name else column.name})


def view(visit: Visit, table: Table[Any], path: str = "") -> View:
    """`path` is the one given to `add_routes`, where the page has other addresses too."""
    ctx, state = visit.ctx, State.of(table, visit)
    path = path or visit.path.removesuffix(BULK)
    query, order, size = state.query(ctx), state.ordering, state.size
    after, before = state.place(visit.query(AFTER)), state.place(visit.query(BEFORE))
    rows = rows_after(ctx.db, query, order.reversed() if before else order, before or after, size + 1)
    if before and len(rows) > size:
        rows, has_earlier, has_later = rows[:size][::-1], True, True
    else:
        if before or (after and not rows):
            rows, after = rows_after(ctx.db, query, order, (), size + 1), ()
        rows, has_earlier, has_later = rows[:size], bool(after), len(rows) > size
    loaded = table.rows(ctx, rows)
    columns = [
        column
        for column in table.columns
        if column.only != "export" and (not column.sparse or any(map(column.value, loaded.values())))
    ]
    lines = [
        Line(
            key, [column.cell(row) for column in columns], bool(table.actions) and table.tickable(row), table.stamp(row)
        )
        for key, row in loaded.items()
    ]
    earlier = path + state.address(**{BEFORE: written(rows[0].place)}) if has_earlier else ""
    later = path + state.address(**{AFTER: written(rows[-1].place)}) if has_later else ""
    return View(table, state, path, columns, lines, earlier, later, dict(_counts(ctx, state)))


def _counts(ctx: Context, state: State) -> Iterator[tuple[tuple[str, str], str]]:
    for choice in (each for each in state.table.filters if isinstance(each, Choice) and each.counted):
        for value in choice.options:
            query = replace(state, asked={**state.asked, choice.name: value}).query(ctx)
            count = count_up_to(ctx.db, query, MOST_COUNTED + 1)
            yield (choice.name, value), f"{MOST_COUNTED}+" if count > MOST_COUNTED else str(count)


def add_routes(pages: Pages, path: str, table: Table[Any], *, page: Handler) -> None:
    """The export and the bulk actions of the list that `page` shows at `path`."""

    @pages.post(path + EXPORT, reads_only=True)
    def download(visit: Visit, **_parameters: Any) -> Response:
        return export.download(visit, State.of(table, visit))

    def act(visit: Visit, **_parameters: Any) -> Response:
        ctx, state = visit.ctx, State.of(table, visit)
        action = found(next((each for each in table.actions if each.name == visit.form["action"]), None))
        ticked = bulk.ticked_rows(visit.form)
        chosen = state.unfiltered(ctx).where(table.key.in_([row.key for row in ticked]))
        rows = table.rows(ctx, rows_after(ctx.db, chosen, Ordering((table.key,)), (), len(ticked)))
        names = {key: table.columns[0].cell(row) for key, row in rows.items()}
        outcomes = bulk.carry_out(visit.request.app.state.portal, ctx.actor, action, ticked, token=visit.form["_token"])
        # So that the navigation counts what is left.
        ctx.db.rollback()
        report = [(names.get(key) or Cell(_("Eintrag {number}", number=key)), each) for key, each in outcomes.items()]
        return visit.render(
            "office/bulk_report.html",
            action=action,
            table=table,
            report=sorted(report, key=lambda line: line[1].done),
            done=sum(outcome.done for outcome in outcomes.values()),
            list_url=visit.path.removesuffix(BULK) + state.address(),
        )

    if table.actions:
        pages.post(path + BULK, reads_only=True, page=page)(act)
