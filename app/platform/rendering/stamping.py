"""What a rehearsal does to a file before anybody gets it, so that it cannot pass for a real one."""

import io
import re
from functools import cache

from app.platform.rendering import pdf, zugferd

PREFIX = "PROBE-"
# On each stamped page, so that one which comes by again in a batch is not stamped twice.
_STAMPED = "/StromportalRehearsal"
_NOT_FOR_THE_BANK = b"PROBEBETRIEB: keine Datei fuer die Bank. Die Pruefziffern aller IBANs sind entfernt.\n\n"
_NO_INVOICE = b"PROBEBETRIEB: keine Rechnung. Diese Datei zeigt nur, was die XRechnung enthielte.\n\n"


@cache
def blank_stamp() -> bytes:
    return pdf.render_plain("stamp.typ")


def stamped(content: bytes) -> bytes:
    """A PDF that cannot be opened is withheld: the stamp alone takes its place."""
    from pypdf import PdfReader, PdfWriter, Transformation
    from pypdf.generic import BooleanObject, NameObject

    stamp = PdfReader(io.BytesIO(blank_stamp())).pages[0]
    try:
        reader = PdfReader(io.BytesIO(content))
        if all(_STAMPED in page for page in reader.pages):
            return content
        writer, output = PdfWriter(clone_from=reader), io.BytesIO()
        for page in (page for page in writer.pages if _STAMPED not in page):
            box = page.cropbox
            fitted = Transformation().scale(box.width / stamp.mediabox.width, box.height / stamp.mediabox.height)
            page.merge_transformed_page(stamp, fitted.translate(box.left, box.bottom))
            page[NameObject(_STAMPED)] = BooleanObject(True)
            page.compress_content_streams()
        zugferd.remove_from(writer)
        writer.write(output)
    except Exception:  # pypdf lets errors of every kind through
        return blank_stamp()
    return output.getvalue()


def file_name(name: str, *, rehearsal: bool) -> str:
    """So that it neither replaces a live file, nor is picked up as one."""
    return PREFIX + name.removeprefix(PREFIX) if rehearsal else name


def voided(e_invoice: bytes) -> bytes:
    """Readable for a person. For a program it is no XML, and if that is mended it follows no standard."""
    return _NO_INVOICE + e_invoice.replace(b"urn:cen.eu:en16931:2017", b"PROBEBETRIEB")


def defused(bank_file: bytes) -> bytes:
    """Readable for a person. For a bank it is no XML, and if that is mended it has no valid account."""
    return _NOT_FOR_THE_BANK + re.sub(rb"(<IBAN>[A-Z]{2})[0-9]{2}", rb"\1XX", bank_file)
