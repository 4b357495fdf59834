"""Stored terms as they would be had the supplier file been right, and how the two differ."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from app.contracts import revisions
from app.contracts.terms import ContractTerms, PriceChange
from app.i18n import N_, _
from app.platform.rendering import formatting
from app.platform.rendering.labels import FEES, Labels
from app.rules.periods import Span

NAMES = Labels(
    "TERM_NAMES",
    ct_per_kwh=N_("Arbeitspreis in ct/kWh"),
    ct_per_kwh_nt=N_("Arbeitspreis NT in ct/kWh"),
    eur_per_month=N_("Grundpreis in € je Monat"),
    eur_per_year=N_("Grundpreis in € je Jahr"),
    from_kwh=N_("Ab Jahresverbrauch in kWh"),
    stated=N_("Netto oder brutto"),
    minimum_term=N_("Mindestlaufzeit"),
    price_guarantee_until=N_("Preisgarantie bis"),
    price_guarantee_months=N_("Preisgarantie in Monaten"),
    basic_supply=N_("Grundversorgung"),
    name=N_("Name"),
    description=N_("Beschreibung"),
)


@dataclass(frozen=True)
class Difference:
    """`key` is the place in the supplier file. A value that is not there is a dash."""

    label: str
    key: str
    old: str
    new: str


def corrected(old: ContractTerms, in_file: ContractTerms, announced: Sequence[PriceChange]) -> ContractTerms:
    """What was announced stays as each contract has it.

    The file may already state an announced price or clause. Taken from there, it would reach a contract that was
    spared it, or hold before its day.
    """
    days = {change.effective_date for change in announced if change.sheet}
    own = {sheet.valid_from: sheet for sheet in in_file.tariff.prices}
    # What a guarantee kept off stays off. Where it came from the file, it is corrected while it waits.
    spared = tuple(
        each.model_copy(update={"sheet": own[day]}) if (day := each.sheet.valid_from) in own.keys() - days else each
        for each in old.spared
    )
    days |= {each.sheet.valid_from for each in spared}
    clauses = {path: old.clauses[path] for change in announced for path in change.clauses or {}}
    sheets = {sheet.valid_from: sheet for sheet in in_file.tariff.prices if sheet.valid_from not in days}
    sheets |= {sheet.valid_from: sheet for sheet in old.tariff.prices if sheet.valid_from in days}
    ordered = [sheets[day] for day in sorted(sheets)]
    return in_file.with_clauses(clauses).rebuilt(ordered or old.tariff.prices, old.revisions).replacing(spared=spared)


def differences(old: ContractTerms, new: ContractTerms) -> list[Difference]:
    then, now = ({key: (label, value) for key, label, value in _values(terms)} for terms in (old, new))
    found = [
        Difference(label, key, _shown(before), _shown(after))
        for key, (label, _value) in (now | then).items()
        if (before := then.get(key, ("", None))[1]) != (after := now.get(key, ("", None))[1])
    ]
    if set(old.documents) != set(new.documents):
        found.append(Difference(_("Dokumente"), "documents", _("bisherige Fassung"), _("Fassung der Datei")))
    return found


def _values(terms: ContractTerms) -> Iterator[tuple[str, str, object]]:
    """Key, label and value. Price sheets are matched by their day."""
    for sheet in (*terms.tariff.prices, *(each.sheet for each in terms.waiting)):
        key, since = f"prices[{sheet.valid_from}]", _("ab {day}", day=formatting.short_day(sheet.valid_from))
        for path, value in _leaves(key, sheet.model_dump(exclude={"valid_from", "components"})):
            yield path, f"{NAMES.get(path.rpartition('.')[2], _('Preisblatt'))}, {since}", value or None
        for number, part in enumerate(sheet.components, 1):
            for path, value in _leaves(f"{key}.components[{number}]", part.model_dump()):
                yield path, f"{part.name}, {since}", value or None
    rest = terms.model_dump(exclude={"tariff": {"prices"}, "documents": True, "revisions": True, "spared": True})
    for path, value in _leaves("", rest):
        table, name = path.split(".")[0], path.rpartition(".")[2]
        label = FEES.get(path.split(".")[1]) if table == "fees" else revisions.PERIODS.get(path) or NAMES.get(name)
        yield path.removeprefix("tariff."), label or _("Einstellung"), value


def _leaves(key: str, value: Any) -> Iterator[tuple[str, object]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _leaves(f"{key}.{name}".lstrip("."), inner)
    elif isinstance(value, tuple | list):
        for number, inner in enumerate(value, 1):
            yield from _leaves(f"{key}[{number}]", inner)
    else:
        yield key, value


def _shown(value: object) -> str:
    match value:
        case None:
            return "–"
        case bool():
            return _("Ja") if value else _("Nein")
        case Decimal():
            return formatting.number(value, 2, 6)
        case date():
            return formatting.short_day(value)
        case str() if value[:1].isdigit():
            try:
                return formatting.span(Span.parse(value))
            except ValueError:
                return value
    return str(value)
