"""A month's booking batch for DATEV."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import IO

from starlette.responses import Response, StreamingResponse

from app.accounting import history, months, posting
from app.accounting.datev import saving
from app.formats import datev
from app.i18n import N_, _
from app.platform import audit
from app.platform.context import NOBODY, Portal
from app.platform.storage.database import found
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.STAFF, f"{OFFICE}/abschluss/{{month}}/datev.csv", billing="internal")


@pages.get()
def download(visit: Visit, month: str) -> Response:
    """Written whole before it is sent, so that a slow download holds no connection and a failure leaves no half."""
    portal: Portal = visit.request.app.state.portal
    first: date = found({f"{each:%Y-%m}": each for each in months.all_months(visit.ctx)}.get(month))
    if not months.is_closed(visit.ctx, first):
        posting.catch_up(portal)
    with history.snapshot(portal) as ctx:
        batch = saving.as_one_file(ctx, first)
    if batch is None:
        return visit.redirect(f"{OFFICE}/abschluss/{month}", _("In diesem Monat gibt es nichts zu buchen."))
    name, file = batch
    with portal.transaction(visit.ctx.actor) as ctx:
        audit.record(ctx, NOBODY, "export.downloaded", N_("Tabelle heruntergeladen"), name)
    return StreamingResponse(
        _chunks(file),
        media_type="application/zip" if name.endswith(".zip") else datev.MEDIA_TYPE,
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
    )


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        yield from iter(partial(file.read, 1 << 18), b"")
