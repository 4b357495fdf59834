"""The navigation as a page, for screens too narrow to show it at the side."""

from starlette.responses import Response

from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE)


@pages.get("/mehr")
def more(visit: Visit) -> Response:
    return visit.render("office/more.html")
