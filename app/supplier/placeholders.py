"""What `init` invents, and must be replaced before a customer sees it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any
from urllib.parse import urlsplit

from anyascii import anyascii

from app.i18n import N_, translate
from app.settings import Settings
from app.supplier.grid_areas import key_in_file
from app.supplier.loading import example_names, load
from app.supplier.schema import Supplier
from app.supplier.tariffs import Fees, PriceSheet

# RFC 2606
_RESERVED_DOMAIN = re.compile(
    r"(?i)(?<![\w-])example\s*\.\s*(org|com|net)\b|[@/][\w.-]+\.(example|invalid|test)(?![\w.-])"
)
_INVENTED_NAME = re.compile(r"(?i)muster[\s-]*(stadt|dorf|mann|frau)")
_SAMPLE_NOTE = re.compile(r"(?i)muster[\s-]*text|platzhalter")
# The Bundesbank's test ID, with any business code.
_TEST_CREDITOR = re.compile(r"de98...09999999999")
# The Bundesnetzagentur keeps these numbers for films.
_FILM_PHONE = re.compile(r"(0049|49)?0?3023125\d{3}")
_TEXTBOOK_IBANS = ("de89370400440532013000", "de02120300000000202051")

_IDENTIFIERS = {
    "company.iban": N_("Tragen Sie Ihr eigenes Konto ein. Dorthin überweisen Ihre Kunden."),
    "company.creditor_id": N_("Tragen Sie Ihre Gläubiger-ID von der Bundesbank ein. Ohne sie gibt es keine Bankdatei."),
    "company.vat_id": N_("Tragen Sie Ihre Umsatzsteuer-ID ein. Sie steht auf jeder Rechnung."),
    "company.phone": N_("Tragen Sie die Telefonnummer Ihres Kundenservice ein."),
}
_PARTICULARS = {
    "name": N_("Tragen Sie den Namen ein, wie er im Handelsregister steht."),
    "short_name": N_("Tragen Sie den Namen ein, unter dem Ihre Kunden Sie kennen."),
    "street": N_("Tragen Sie die richtige Anschrift ein."),
    "postcode": N_("Tragen Sie die richtige Anschrift ein."),
    "city": N_("Tragen Sie die richtige Anschrift ein."),
    "managers": N_("Nennen Sie, wer das Unternehmen vertritt."),
    "register_court": N_("Tragen Sie Gericht und Nummer aus dem Handelsregister ein."),
    "register_number": N_("Tragen Sie Gericht und Nummer aus dem Handelsregister ein."),
    "code": N_("Tragen Sie die BDEW-Codenummer des Betreibers ein."),
}
_FIRMS = ("company", "branding", "grid_operator", "meter_operator")
_FROM_EXAMPLE = N_("„{value}“ stammt aus dem Beispiel.")
_REPLACE = N_("Ersetzen Sie es durch Ihre eigene Angabe.")
_OWN_TEXT = N_("Ersetzen Sie ihn durch Ihren eigenen, rechtlich geprüften Text.")


@dataclass(frozen=True)
class Placeholder:
    """With `may_be_right`, a real supplier could have the same value, and can list the key under `confirmed`."""

    key: str
    problem: str
    remedy: str
    value: str = ""
    may_be_right: bool = False

    @property
    def message(self) -> str:
        return translate(self.problem).format(value=self.value)

    @property
    def mend(self) -> str:
        return translate(self.remedy)


def in_file(supplier: Supplier) -> list[Placeholder]:
    """One for each key, table by table as in the file."""
    texts, found = dict(_texts(supplier)), dict[str, Placeholder]()
    for each in (*_identifiers(texts), *_invented(texts), *_copied(texts), *_logo(supplier), *_figures(supplier)):
        key = key_in_file(each.key, supplier.sheet_numbers)
        found.setdefault(key, replace(each, key=key))
    left = (each for each in found.values() if not (each.may_be_right and each.key in supplier.confirmed))
    return sorted(left, key=lambda each: list(Supplier.model_fields).index(each.key.partition(".")[0]))


def in_settings(settings: Settings) -> list[Placeholder]:
    """A rehearsal reaches nobody, so any address will do there."""
    found = []
    if urlsplit(settings.base_url).hostname in ("localhost", "127.0.0.1", "::1") or _RESERVED_DOMAIN.search(
        settings.base_url
    ):
        problem = N_("Unter „{value}“ erreicht kein Kunde das Portal.")
        remedy = N_("Tragen Sie in settings.env die Adresse ein, die in E-Mails und Verträgen stehen soll.")
        found.append(Placeholder("STROMPORTAL_BASE_URL", problem, remedy, settings.base_url))
    if _RESERVED_DOMAIN.search(settings.mail_from):
        found.append(Placeholder("STROMPORTAL_MAIL_FROM", _FROM_EXAMPLE, _REPLACE, settings.mail_from))
    return [] if settings.rehearsal else found


def _plain(text: str) -> str:
    """Without case, spacing, punctuation or umlauts."""
    spelt = text.casefold().replace("ä", "ae").replace("ö", "oe").replace("ü", "ue")
    return re.sub(r"[^a-z0-9]", "", anyascii(spelt).lower()).replace("strasse", "str")


def _texts(supplier: Supplier) -> Iterator[tuple[str, str]]:
    """Every text by its key. A list, a document and the table of places each count as one."""

    def walk(key: str, value: Any) -> Iterator[tuple[str, str]]:
        if isinstance(value, dict) and key != "area.places" and not key.startswith("documents."):
            for name, inner in value.items():
                yield from walk(f"{key}.{name}".lstrip("."), inner)
        elif text := "\n".join(_strings(value)):
            yield key, text

    return walk("", supplier.model_dump(exclude={"confirmed": True, "branding": {"logo"}}))


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | tuple | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _strings(inner)


@cache
def _examples() -> list[Supplier]:
    return [load(name) for name in example_names()]


@cache
def _example_texts() -> list[tuple[str, str]]:
    return [pair for example in _examples() for pair in _texts(example)]


def _without_area(key: str) -> str:
    return re.sub(r"^grid_areas\.[^.]+\.", "", key)


def _examples_have(name: str, text: str) -> bool:
    """In that field of any firm."""
    keys = {f"{firm}.{name}" for firm in _FIRMS}
    return any(_without_area(key) in keys and _plain(value) == _plain(text) for key, value in _example_texts())


def _identifiers(texts: dict[str, str]) -> Iterator[Placeholder]:
    for key, remedy in _IDENTIFIERS.items():
        plain = _plain(texts[key])
        made_up = plain in _TEXTBOOK_IBANS or _TEST_CREDITOR.fullmatch(plain) or _FILM_PHONE.fullmatch(plain)
        if made_up or _examples_have(key.partition(".")[2], texts[key]):
            yield Placeholder(key, _FROM_EXAMPLE, remedy, texts[key])


def _invented(texts: dict[str, str]) -> Iterator[Placeholder]:
    for key, text in texts.items():
        if _is_legal_text(key) and _SAMPLE_NOTE.search(text):
            yield Placeholder(key, N_("Das ist noch der Mustertext."), _OWN_TEXT)
        elif match := _RESERVED_DOMAIN.search(text) or _INVENTED_NAME.search(text):
            value = text if len(text) <= 60 and "\n" not in text else match[0]
            remedy = _PARTICULARS.get(key.partition(".")[2], _REPLACE)
            yield Placeholder(key, _FROM_EXAMPLE, remedy, value)


def _copied(texts: dict[str, str]) -> Iterator[Placeholder]:
    for key, text in texts.items():
        table, _, name = _without_area(key).partition(".")
        # Most examples lie in real towns. Only Musterstadt's postcode is invented.
        invented = text == "12345" if name == "postcode" else name != "city"
        if table in _FIRMS and name in _PARTICULARS and invented and _examples_have(name, text):
            yield Placeholder(key, _FROM_EXAMPLE, _PARTICULARS[name], text, may_be_right=True)
        elif _is_legal_text(key) and _is_mostly_a_sample(text):
            yield Placeholder(key, N_("Der Text ist fast ganz der Mustertext."), _OWN_TEXT, may_be_right=True)


def _is_legal_text(key: str) -> bool:
    return key.startswith(("documents.", "pages."))


def _is_mostly_a_sample(text: str) -> bool:
    plain = _plain(text)
    return any(2 * sum(sentence in plain for sentence in sample) > len(sample) for sample in _sample_sentences())


@cache
def _sample_sentences() -> list[list[str]]:
    samples = {text for key, text in _example_texts() if _is_legal_text(key)}
    return [[_plain(each) for each in re.split(r"\.\W|\n\n", text) if len(each) > 40] for text in samples]


def _logo(supplier: Supplier) -> Iterator[Placeholder]:
    def drawing(own: Supplier) -> bytes:
        return b"".join(own.files.get(own.branding.logo or "", b"").split())

    if drawing(supplier) and drawing(supplier) in map(drawing, _examples()):
        remedy = N_("Legen Sie Ihr Logo als SVG oder PNG daneben, oder streichen Sie die Zeile.")
        yield Placeholder("branding.logo", N_("Das ist das Logo des Beispiels."), remedy)


def _prices(sheet: PriceSheet) -> object:
    return [(rate.cents_per_kwh, rate.cents_per_year) for rate in sheet.exact.rates]


def _grid_charges(sheet: PriceSheet) -> object:
    """Taxes and levies are the same for every supplier."""
    return [(part.ct_per_kwh, part.eur_per_year) for part in sheet.components if part.kind == "grid"]


def _metering(sheet: PriceSheet) -> object:
    return sheet.exact.metering


def _spot(sheet: PriceSheet) -> object:
    return sheet.exact.spot


def _figures(supplier: Supplier) -> Iterator[Placeholder]:
    sheets = [sheet for example in _examples() for tariff in example.tariffs.values() for sheet in tariff.prices]
    for part, name, problem, remedy in (
        (
            _prices,
            "prices",
            N_("Die Preise ab {value} stammen aus dem Beispiel."),
            N_("Tragen Sie Ihre Preise ein, bevor Sie Verträge übernehmen, oder streichen Sie den Tarif."),
        ),
        (
            _grid_charges,
            "prices.components",
            N_("Die Netzentgelte ab {value} stammen aus dem Beispiel."),
            N_("Übernehmen Sie sie aus dem Preisblatt Ihres Netzbetreibers."),
        ),
        (
            _metering,
            "prices.metering",
            N_("Die Entgelte für den Zähler ab {value} stammen aus dem Beispiel."),
            N_("Übernehmen Sie sie aus dem Preisblatt Ihres Messstellenbetreibers."),
        ),
        (
            _spot,
            "prices.spot",
            N_("Der angenommene Börsenpreis und der Übergangspreis ab {value} stammen aus dem Beispiel."),
            N_("Tragen Sie Ihre eigene Schätzung und Ihren Preis bis zum Einbau des Smart Meters ein."),
        ),
    ):
        samples = [part(sheet) for sheet in sheets if part(sheet)]
        for tariff_id, tariff in supplier.tariffs.items():
            if days := [str(sheet.valid_from) for sheet in tariff.prices if part(sheet) in samples]:
                yield Placeholder(f"tariffs.{tariff_id}.{name}", problem, remedy, ", ".join(days), may_be_right=True)
    invented = [fee for example in _examples() for area in example.areas.values() for fee in area.grid_fees]
    for key, area in supplier.areas.items():
        if days := [str(fee.valid_from) for fee in area.grid_fees if fee in invented]:
            at = f"grid_areas.{key}.grid_fees" if key else "grid_fees"
            problem = N_("Die Netzentgelte ab {value} stammen aus dem Beispiel.")
            remedy = N_("Übernehmen Sie sie aus dem Preisblatt Ihres Netzbetreibers.")
            yield Placeholder(at, problem, remedy, ", ".join(days), may_be_right=True)
    if supplier.fees != Fees() and any(supplier.fees == example.fees for example in _examples()):
        problem, remedy = N_("Die Entgelte stammen aus dem Beispiel."), N_("Übernehmen Sie sie aus Ihrem Preisblatt.")
        yield Placeholder("fees", problem, remedy, may_be_right=True)
    if _own_mix(supplier) in map(_own_mix, _examples()):
        problem = N_("Der Strommix stammt aus dem Beispiel.")
        yield Placeholder("fuel_mix", problem, N_("Tragen Sie Ihre Stromkennzeichnung ein."), may_be_right=True)


def _own_mix(supplier: Supplier) -> object:
    return next(iter(supplier.fuel_mix.columns.values())).model_dump(exclude={"name"})
