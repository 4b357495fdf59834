"""Adding a note, a call or a scan to a contract, and removing one."""

from starlette.responses import Response

from app.contracts.models import Contract
from app.i18n import _
from app.platform.post.uploads import ATTACHMENT_BYTES, MOST_ATTACHMENTS
from app.service import notes
from app.service.models import NoteKind
from app.web.kit.routing import FORM_BYTES, ContractPages
from app.web.kit.visit import Visit

pages = ContractPages(staff_only=True)

# Above the files' own limits, so that one too large is named and what was typed stays.
WITH_SCANS = 2 * MOST_ATTACHMENTS * ATTACHMENT_BYTES + FORM_BYTES
KINDS: tuple[NoteKind, ...] = ("note", "call")


@pages.post(once=True, max_bytes=WITH_SCANS)
def add(visit: Visit, contract: Contract) -> Response:
    form = visit.form
    kind, text = form.choice("kind", KINDS), form.long_text("text", optional=True)
    form.check()
    notes.add(visit.ctx, contract, kind, text, form.uploads("files"))
    return visit.redirect(visit.contract_url(contract), _("Gespeichert."))


@pages.get("/notizen/{note_id:int}")
def ask_to_remove(visit: Visit, contract: Contract, note_id: int) -> Response:
    return visit.render("office/note.html", contract=contract, filed=notes.note_of(visit.ctx, contract, note_id))


@pages.post("/notizen/{note_id:int}", once=True)
def remove(visit: Visit, contract: Contract, note_id: int) -> Response:
    notes.remove(visit.ctx, contract, notes.note_of(visit.ctx, contract, note_id))
    return visit.redirect(visit.contract_url(contract), _("Gelöscht."))
