"""What to tell someone who left a field empty. A field that is not named here is asked for by its label."""

from collections.abc import Callable

from app.i18n import N_, _
from app.rules import identifiers, typed

# By the end of the field's name, so that `billing_street` is a street.
_TO_TYPE = {
    "partner_first_name": N_("Bitte geben Sie den Vornamen der zweiten Person ein."),
    "partner_last_name": N_("Bitte geben Sie den Nachnamen der zweiten Person ein."),
    "first_name": N_("Bitte geben Sie den Vornamen ein."),
    "last_name": N_("Bitte geben Sie den Nachnamen ein."),
    "company": N_("Bitte geben Sie den Namen der Firma ein."),
    "street": N_("Bitte geben Sie die Straße ein."),
    "house_number": N_("Bitte geben Sie die Hausnummer ein."),
    "postcode": N_("Bitte geben Sie die Postleitzahl ein."),
    "city": N_("Bitte geben Sie den Ort ein."),
    "holder": N_("Bitte geben Sie ein, wem das Konto gehört."),
    "previous_supplier": N_("Bitte geben Sie ein, von wem Sie bisher Strom beziehen."),
    "letter_code": N_("Bitte geben Sie den Zugangscode aus unserem Brief ein."),
    "meter": N_("Bitte geben Sie die Zählernummer ein. Sie steht auf dem Zähler."),
    "reading_total": N_("Bitte geben Sie den Zählerstand ein, nur die Ziffern vor dem Komma."),
}
_BY_READER: dict[Callable[[str], object], str] = {
    typed.day: N_("Bitte geben Sie ein Datum ein, zum Beispiel 1.2.2027."),
    typed.kwh: N_("Bitte geben Sie die Kilowattstunden in Ziffern ein."),
    typed.cents: N_("Bitte geben Sie einen Betrag wie 75 oder 75,50 ein."),
    typed.email: N_("Bitte geben Sie eine E-Mail-Adresse wie name@example.org ein."),
    identifiers.bank_account: N_("Bitte geben Sie die IBAN ein. Sie steht auf der Bankkarte."),
    identifiers.meter_number: _TO_TYPE["meter"],
}
_TO_CHOOSE = {
    "tariff": N_("Bitte wählen Sie einen Tarif."),
    "method": N_("Bitte wählen Sie, wie Sie zahlen möchten."),
    "cycle": N_("Bitte wählen Sie, wie oft Sie eine Rechnung möchten."),
    "contract": N_("Bitte wählen Sie den Vertrag."),
    "notice_kind": N_("Bitte wählen Sie die Art der Kündigung."),
}


def _by_name(name: str) -> str | None:
    return next((text for end, text in _TO_TYPE.items() if f"_{name}".endswith(f"_{end}")), None)


def names_the_field(name: str) -> bool:
    return bool(_by_name(name)) or name in _TO_CHOOSE


def to_type(name: str, read: Callable[[str], object], label: str = "") -> str:
    if known := _by_name(name) or _BY_READER.get(read):
        return _(known)
    if label:
        return _("Bitte füllen Sie das Feld „{label}“ aus.", label=label)
    return _("Bitte füllen Sie alle nötigen Felder aus.")


def to_choose(name: str, label: str = "") -> str:
    if name in _TO_CHOOSE:
        return _(_TO_CHOOSE[name])
    if label:
        return _("Bitte wählen Sie bei „{label}“ eine Antwort.", label=label)
    return _("Bitte wählen Sie eine der angebotenen Antworten.")
