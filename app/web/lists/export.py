"""All the rows that a list's filters leave, as a spreadsheet."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from starlette.responses import Response, StreamingResponse

from app.formats import csv_out
from app.i18n import N_, language, speaking, translate
from app.platform import audit
from app.platform.context import NOBODY, Actor, Portal
from app.platform.storage.paging import rows_after
from app.web.kit.visit import Visit
from app.web.lists.state import State

ROWS_AT_ONCE = 500


def download(visit: Visit, state: State) -> Response:
    portal: Portal = visit.request.app.state.portal
    with portal.transaction(visit.ctx.actor) as ctx:
        audit.record(ctx, NOBODY, "export.downloaded", N_("Tabelle heruntergeladen"), state.table.name)
    return StreamingResponse(
        _parts(portal, visit.ctx.actor, state, language()),
        media_type=csv_out.MEDIA_TYPE,
        headers={"Content-Disposition": f'attachment; filename="{state.table.name}-{visit.ctx.today}.csv"'},
    )


def _parts(portal: Portal, actor: Actor, state: State, spoken: str) -> Iterator[bytes]:
    """Each part is read in a transaction of its own, so that a slow download holds no connection."""
    columns = [column for column in state.table.columns if column.only != "page"]
    place: Sequence[Any] = ()
    while True:
        with speaking(spoken), portal.reading(actor) as ctx:
            found = rows_after(ctx.db, state.query(ctx), state.ordering, place, ROWS_AT_ONCE)
            rows = ([column.exported(row) for column in columns] for row in state.table.rows(ctx, found).values())
            lines = csv_out.lines([translate(column.label) for column in columns], rows)
            part = b"".join(islice(lines, 1 if place else 0, None))
        yield part
        if len(found) < ROWS_AT_ONCE:
            return
        place = found[-1].place
