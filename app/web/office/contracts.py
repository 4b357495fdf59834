"""The list of contracts."""

from sqlmodel import col, select
from starlette.responses import Response

from app.contracts.models import Contract
from app.platform.paging import page_of
from app.web.routing import Access, Pages
from app.web.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE)


@pages.get("/vertraege")
def contracts(visit: Visit) -> Response:
    query = select(Contract).order_by(col(Contract.id).desc())
    return visit.render("office/contracts.html", page=page_of(visit.ctx.db, query, visit.page_number))
