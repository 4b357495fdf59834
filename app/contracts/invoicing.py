"""What a business wants named on its bills."""

from pydantic import BaseModel, ConfigDict

from app.i18n import _
from app.rules import typed
from app.rules.decoding import composed
from app.rules.identifiers import compact
from app.rules.typed import Unreadable

REFERENCE_LENGTH = 100


class Invoicing(BaseModel):
    """A public body has a `leitweg_id`, and with it gets XRechnung."""

    model_config = ConfigDict(frozen=True)

    vat_id: str = ""
    buyer_reference: str = ""
    leitweg_id: str = ""


def given(**values: str | None) -> Invoicing | None:
    filled = {name: value for name, value in values.items() if value}
    return Invoicing(**filled) if filled else None


def vat_id(text: str) -> str:
    """One of the EU, by its form and check digit. No register is asked."""
    from stdnum.eu import vat

    value = compact(text).removeprefix("USTIDNR").removeprefix("USTID")
    # EU and IM begin the numbers of the one-stop shop, which are no country's.
    if not (value.isascii() and value[:2] not in ("EU", "IM") and vat.is_valid(value)):
        raise Unreadable(_("Diese USt-IdNr. stimmt nicht. Eine deutsche beginnt mit DE, dann folgen neun Ziffern."))
    return str(vat.compact(value))


def leitweg_id(text: str) -> str:
    from stdnum.de import leitweg

    value = composed(typed.line(text), "NFKC").upper().replace(" ", "").translate(dict.fromkeys(map(ord, "‐–—−"), "-"))
    value = value.removeprefix("LEITWEG-ID").removeprefix(":").removeprefix("0204:")
    if not leitweg.is_valid(value):
        raise Unreadable(_("Diese Leitweg-ID stimmt nicht. Sie sieht zum Beispiel so aus: 04011000-1234512345-06."))
    return value


def buyer_reference(text: str) -> str:
    if len(value := typed.line(text)) > REFERENCE_LENGTH:
        raise Unreadable(_("Bitte kürzen Sie Ihre Eingabe auf höchstens {count} Zeichen.", count=REFERENCE_LENGTH))
    return value


READERS = {"vat_id": vat_id, "buyer_reference": buyer_reference, "leitweg_id": leitweg_id}
