"""Imprint, privacy, accessibility, disputes, and the supplier's own documents."""

from markupsafe import Markup
from starlette.responses import Response

from app.contracts import wordings
from app.platform.post import documents
from app.platform.rendering import pdf
from app.platform.storage.database import found
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import Visit

pages = Pages(Access.OPEN)


@pages.get("/impressum")
def imprint(visit: Visit) -> Response:
    return visit.render("public/imprint.html")


@pages.get("/datenschutz")
def privacy(visit: Visit) -> Response:
    return visit.render("public/privacy.html")


@pages.get("/barrierefreiheit")
def accessibility(visit: Visit) -> Response:
    return visit.render("public/accessibility.html")


@pages.get("/streitbeilegung")
def disputes(visit: Visit) -> Response:
    return visit.render("public/disputes.html")


@pages.get("/widerrufsbelehrung")
def withdrawal_instruction(visit: Visit) -> Response:
    return visit.render("public/withdrawal_instruction.html")


@pages.get("/bedingungen")
def papers(visit: Visit) -> Response:
    return visit.render("public/papers.html", wordings=wordings.by_key(visit.ctx))


@pages.get("/bedingungen/{key}")
def paper(visit: Visit, key: str) -> Response:
    legal = found(wordings.by_key(visit.ctx).get(key))
    letter = legal.body(visit.ctx).letter
    if letter is None:
        return visit.redirect(f"/bedingungen/{key}/pdf")
    return visit.render("public/paper.html", key=key, paper=legal, html=Markup(letter["html"]))


@pages.get("/bedingungen/{key}/pdf")
def paper_as_pdf(visit: Visit, key: str) -> Response:
    ctx = visit.ctx
    legal = found(wordings.by_key(ctx).get(key))
    body = legal.body(ctx)
    content = body.content or pdf.render(body.letter or {}, logo=documents.logo(ctx.supplier), issued_at=ctx.now)
    return visit.file(content, "application/pdf", f"{documents.file_stem(legal.title)}.pdf")
