"""The way to the back office's less frequent pages."""

from starlette.responses import Response

from app.web.routing import Access, Pages
from app.web.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE)


@pages.get("/mehr")
def more(visit: Visit) -> Response:
    return visit.render("office/more.html")
