"""The columns of a contract import, each with the headings that it goes by."""

from app.formats.tables import Column


def _column(*headings: str, required: bool = False, kind: str = "text") -> Column:
    return Column(headings, required, kind)


_WITH_NUMBER = (
    *(
        f"{street} {joint} {number}"
        for street in ("Straße", "Str.")
        for joint in ("", "und")
        for number in ("Hausnummer", "Hausnr.", "Nr.")
    ),
    "Street and number",
    "Street and house number",
    "Street address",
)
COLUMNS = {
    "account": _column(
        "Vertragskonto", "Account", "Contract account", "Account number", "Vertragsnummer", required=True
    ),
    "customer_number": _column("Kundennummer", "Customer number", "Kundennr", "Customer"),
    "first_name": _column("Vorname", "First name"),
    "last_name": _column("Nachname", "Last name", "Name", "Surname"),
    "company": _column("Firma", "Company"),
    "street": _column("Straße", "Street", "Str.", *_WITH_NUMBER, required=True),
    "house_number": _column("Hausnummer", "House number", "Hausnr"),
    "postcode": _column("PLZ", "Postcode", "Postleitzahl", "Postal code", "ZIP", required=True),
    "city": _column("Ort", "City", "Town", "Stadt", required=True),
    "email": _column("E-Mail", "Email", "E-Mail-Adresse", "Email address"),
    "phone": _column("Telefon", "Phone"),
    "tariff": _column("Tarif", "Tariff", required=True),
    "concluded": _column(
        "Vertragsschluss", "Concluded", "Concluded on", "Date of conclusion", required=True, kind="day"
    ),
    "supply_from": _column("Lieferbeginn", "Supply from", "Supply start", "Start of supply", required=True, kind="day"),
    "end_date": _column("Lieferende", "End date", "Supply until", kind="day"),
    "market_location": _column("Marktlokation", "Market location", "MaLo", "MaLo-ID", "Marktlokations-ID"),
    "meter": _column("Zählernummer", "Meter number", "Meter", "Zähler", required=True),
    "reading": _column(
        "Zählerstand", "Reading", "Meter reading", "Last reading", "Zählerstand HT", "Reading HT", kind="number"
    ),
    "reading_nt": _column("Zählerstand NT", "Reading NT", kind="number"),
    "read_date": _column("Ablesedatum", "Reading date", "Read date", "Read on", kind="day"),
    "yearly_kwh": _column(
        "Jahresverbrauch",
        "Yearly kWh",
        "Annual consumption",
        "Yearly use",
        "Jahresverbrauch HT",
        required=True,
        kind="number",
    ),
    "yearly_kwh_nt": _column("Jahresverbrauch NT", "Yearly kWh NT", kind="number"),
    "instalment": _column("Abschlag", "Instalment", "Installment", required=True, kind="number"),
    "due_day": _column("Fälligkeitstag", "Due day"),
    "iban": _column("IBAN", "IBAN"),
    "bic": _column("BIC", "SWIFT", "SWIFT-Code"),
    "holder": _column("Kontoinhaber", "Account holder", "Holder"),
    "mandate_reference": _column("Mandatsreferenz", "Mandate reference", "Mandate"),
    "mandate_date": _column("Mandatsdatum", "Mandate date", kind="day"),
    "mandate_used": _column("Letzte Lastschrift", "Last debit", kind="day"),
    "balance": _column("Saldo", "Opening balance", "Balance", "Anfangssaldo", "Eröffnungssaldo", kind="number"),
    "billed_until": _column("Abgerechnet bis", "Billed until", kind="day"),
    "paid_instalments": _column("Gezahlte Abschläge", "Instalments paid", kind="number"),
    "bonus": _column("Offener Bonus", "Bonus owed", kind="number"),
    "bonus_date": _column("Bonus verdient am", "Bonus earned on", kind="day"),
    "meter_kind": _column("Zählerart", "Meter kind", "Meter type", "Zählertyp"),
    "meter_operator": _column("Eigener Messstellenbetreiber", "Own meter operator"),
    "module": _column("Modul 14a", "Module 14a", "14a-Modul", "Modul", "Module"),
    "module_from": _column("Modul ab", "Module from", kind="day"),
    "vat_id": _column("USt-IdNr.", "VAT ID", "USt-ID", "Umsatzsteuer-ID", "VAT number"),
    "buyer_reference": _column("Käuferreferenz", "Buyer reference", "Rechnungsreferenz"),
    "leitweg_id": _column("Leitweg-ID", "Routing ID"),
    "billing_street": _column("Rechnung Straße", "Billing street"),
    "billing_house_number": _column("Rechnung Hausnummer", "Billing house number"),
    "billing_postcode": _column("Rechnung PLZ", "Billing postcode"),
    "billing_city": _column("Rechnung Ort", "Billing city"),
    "billing_country": _column("Rechnung Land", "Billing country"),
}
