"""The fields that a withdrawal's forms share."""

from app.formats import photos
from app.leaving import paper_forms
from app.leaving.models import PARTS
from app.web.kit.forms import Form
from app.web.kit.routing import FORM_BYTES

# Well above a photo's own limit, so that the declaration is still read where its photo is too large.
WITH_SCAN = 2 * photos.PHOTO_BYTES + FORM_BYTES


def read_scan(form: Form) -> None:
    sent = form.files.get("photo")
    form.prepared["scan"] = paper_forms.read(sent[0].file if sent else None)


def part(form: Form) -> str:
    """Anything else is no answer, and no reason to refuse a declaration."""
    return form["part"] if form["part"] in list(PARTS) else ""
