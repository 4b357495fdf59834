"""The search that every page of the back office offers."""

from starlette.responses import Response

from app.i18n import _
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit
from app.web.office.finding import find

pages = Pages(Access.STAFF, f"{OFFICE}/suche")
MOST_SUGGESTED = 7


@pages.get()
def results(visit: Visit) -> Response:
    text = visit.query("q").strip()
    page = find(visit.ctx, text, visit.page_number)
    if len(page.rows) == 1 and page.number == 1:
        (hit,) = page.rows
        unseen = ", ".join(str(match) for match in hit.matches if match.value)
        notice = unseen and _("Gefunden über: {match}", match=unseen)
        return visit.redirect(visit.contract_url(hit.contract, hit.page), notice)
    return visit.render("office/search.html", page=page, searched=text)


@pages.get("/vorschlaege")
def suggestions(visit: Visit) -> Response:
    text = visit.query("q").strip()
    hits = find(visit.ctx, text, most=MOST_SUGGESTED + 1).rows
    more = len(hits) > MOST_SUGGESTED
    return visit.render("office/frame/suggestions.html", hits=hits[:MOST_SUGGESTED], more=more, searched=text)
