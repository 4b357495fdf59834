"""Shows text that was stored in German, such as a ledger entry's, in the reader's language.

The text is matched against the catalogue: "Abschlag Mai 2027" fits "Abschlag {month}". Any text there whose
placeholders are all in `_VALUES` is understood, the titles of letters among them. The rest is marked as German.
"""

import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import cache

from babel import Locale
from markupsafe import Markup

from app.i18n import N_, catalogue, language, speaking
from app.platform.rendering import formatting
from app.rules.periods import Period

# What is stored in German. Old rows keep their wording, so none may be taken out.
WORDINGS = (
    # The ledger
    N_("Abschlag {month}"),
    N_("Abschläge vor der Übernahme"),
    N_("Ausgebucht: {stored}"),
    N_("Auszahlung"),
    N_("Bankentgelt für die Rücklastschrift"),
    N_("Buchung storniert"),
    N_("Erstattung auf {iban}"),
    N_("Gutschrift aus Kulanz"),
    N_("Lastschrift"),
    N_("Rückgabe der Sicherheit"),
    N_("Saldo bei Übernahme"),
    N_("Sicherheitsleistung"),
    N_("Storno der Bank"),
    N_("Storno {number} zu {reference}"),
    N_("Storno: {stored}"),
    N_("Vertragsstrafe nach § 10 StromGVV für {period}"),
    N_("Zinsen auf die Sicherheit"),
    N_("{stored}: entfällt mit {number}"),
    # Bills
    N_("Die Angaben zu Ihrem Zähler wurden berichtigt."),
    N_("Ihr Netzentgelt nach § 14a EnWG hat sich zum {day} geändert."),
    N_("Jahresrechnung"),
    N_("Halbjahresrechnung"),
    N_("Quartalsrechnung"),
    N_("Monatsrechnung"),
    N_("Schlussrechnung"),
    N_("Stromrechnung"),
    N_("Stornorechnung"),
    N_("Arbeitspreis HT"),
    N_("Arbeitspreis NT"),
    N_("Jahresausgleich"),
    N_("Die früheren Rechnungen zu dem Preis, der für {use} im ganzen Abrechnungsjahr gilt"),
    N_("Der Zählerstand zu Lieferbeginn war ein anderer."),
    N_("Ihr Zähler wurde schon am {day} gewechselt."),
    N_("Sie haben den Vertrag widerrufen."),
    # Readings and estimates
    N_("Endstand des vorherigen Vertrags"),
    N_("Zum Anfang des Zeitraums ({day}) lag uns kein abgelesener Zählerstand vor. Grundlage: {stored}."),
    N_("Zum Ende des Zeitraums ({day}) lag uns kein abgelesener Zählerstand vor. Grundlage: {stored}."),
    N_("Ablesung vom {day}"),
    N_("Jahresverbrauch von {use} nach Ihren bisherigen Zählerständen"),
    N_("Jahresverbrauch von {use} nach den Angaben im Vertrag"),
    N_("jahreszeitlich gewichtet (BDEW-Profil H25)"),
    # Documents
    N_("Antwortformular zur Androhung der Stromsperre"),
    N_("Bestätigung: jährliche Abrechnung"),
    N_("Bestätigung: halbjährliche Abrechnung"),
    N_("Bestätigung: vierteljährliche Abrechnung"),
    N_("Bestätigung: monatliche Abrechnung"),
    N_("Eingangsbestätigung Ihrer Bestellung"),
    N_("Eingangsbestätigung Ihrer Kündigung"),
    N_("Eingangsbestätigung Ihres Widerrufs"),
    N_("Ihr Zugang zu unserem Kundenportal"),
    N_("SEPA-Lastschriftmandat {reference}"),
    N_("SEPA-Lastschriftmandat {reference} zum Unterschreiben"),
    N_("Vertragsbestätigung {tariff}"),
    N_("Zählerfoto"),
    # The usual parts of a price in a supplier file
    N_("Aufschlag für besondere Netznutzung"),
    N_("Konzessionsabgabe"),
    N_("KWKG-Umlage"),
    N_("Messstellenbetrieb"),
    N_("Netzentgelt"),
    N_("Änderung des Netzentgelts nach § 14a EnWG"),
    N_("Offshore-Netzumlage"),
    N_("Stromsteuer"),
)

_LONGEST = 500
# A text of the catalogue with fewer characters of its own, such as "{value} am {day}", would fit too much.
_FEWEST_FIXED = 7
_PLACEHOLDER = re.compile(r"{(\w+)}")
_NUMBER = r"[A-Z-]*\d[A-Z\d/-]*"
_SHORT_DAY = r"\d\d\.\d\d\.\d{4}"


def _german(text: str) -> Markup:
    return Markup('<span lang="de">{}</span>').format(text)


def _month_number(name: str) -> int:
    with speaking("de"):
        return [formatting.month_name(month) for month in range(1, 13)].index(name) + 1


def _date(text: str) -> date:
    day, month, year = re.split(r"[. ]+", text)
    return date(int(year), int(month) if month.isdigit() else _month_number(month), int(day))


def _month(text: str) -> str:
    name, year = text.split()
    return f"{formatting.month_name(_month_number(name))} {year}"


def _figure(text: str) -> Decimal:
    return Decimal(text.split()[0].replace(".", "").replace(",", "."))


def stored(text: str | None) -> Markup:
    if not text or language() == "de":
        return Markup.escape(text or "")
    known = _translated(text.replace(formatting.NBSP, " ")) if len(text) <= _LONGEST else None
    return known or _german(text)


def filled(sentence: str, **values: object) -> Markup:
    """A sentence whose values keep their markup, such as their language."""
    return Markup.escape(sentence).format(**values)


def country(german: str) -> Markup:
    codes = (code for code, name in Locale("de").territories.items() if name == german)
    return Markup.escape(Locale(language()).territories.get(next(codes, ""), "")) or stored(german)


# What each placeholder looks like in German, and how it is shown.
_VALUES: dict[str, tuple[str, Callable[[str], str]]] = {
    "day": (rf"{_SHORT_DAY}|\d\d?\. \w+ \d{{4}}", lambda text: formatting.day(_date(text))),
    "month": (r"\w+ \d{4}", _month),
    "period": (
        f"{_SHORT_DAY} – {_SHORT_DAY}",
        lambda text: formatting.shown_period(Period(*map(_date, text.split(" – ")))),
    ),
    "amount": (r"\d[\d.]{0,14},\d\d €", lambda text: formatting.eur(_figure(text) * 100)),
    "use": (r"\d[\d.]{0,14} kWh", lambda text: formatting.kwh(int(_figure(text)))),
    "number": (_NUMBER, str),
    "reference": (_NUMBER, str),
    "iban": (r"[A-Z]{2}[^a-z]+", str),
    "company": (".+", str),
    "tariff": (".+", _german),
    "stored": (".+", stored),
}


@cache
def _patterns(code: str) -> list[tuple[re.Pattern[str], str]]:
    """The most exact first."""
    found = []
    for german, translation in catalogue(code).items():
        parts = _PLACEHOLDER.split(german)
        fixed, names = sum(map(len, parts[::2])), parts[1::2]
        if names and fixed >= _FEWEST_FIXED and len(_VALUES.keys() & names) == len(names):
            pieces = (f"(?P<{part}>{_VALUES[part][0]})" if at % 2 else re.escape(part) for at, part in enumerate(parts))
            found.append((fixed, re.compile("".join(pieces)), translation))
    return [(pattern, translation) for _fixed, pattern, translation in sorted(found, key=lambda each: -each[0])]


def _translated(text: str) -> Markup | None:
    known = catalogue(language())
    if text in known:
        return Markup.escape(known[text])
    for pattern, translation in _patterns(language()):
        if match := pattern.fullmatch(text):
            try:
                values = {name: _VALUES[name][1](value) for name, value in match.groupdict().items()}
            except ValueError:
                continue
            return Markup.escape(translation).format(**values)
    name, _, number = text.rpartition(" ")
    if name in known and re.fullmatch(_NUMBER, number):
        return Markup.escape(f"{known[name]} {number}")
    # A list, such as a price and its tariff. A person's sentence is never taken apart.
    parts = text.split(", ")
    translated = list(map(_translated, parts)) if len(parts) > 1 and not text.endswith((".", "!", "?")) else []
    if translated and translated[0]:
        return Markup(", ").join(each or _german(part) for each, part in zip(translated, parts, strict=True))
    return None
