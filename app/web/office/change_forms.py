"""Reading a new price sheet, or new terms and fees, from the admin's form."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from app.contracts import revisions
from app.contracts.revisions import Clauses
from app.i18n import N_, _
from app.platform.rendering.labels import FEES, Labels
from app.rules import typed
from app.rules.periods import Span
from app.supplier.tariffs import Fee, PriceSheet, Spot
from app.web.kit.forms import Form

MOST_ROWS, SPARE_ROWS = 30, 2
COMPONENT_KINDS = Labels(
    "COMPONENT_KINDS",
    levy=N_("Umlage"),
    tax=N_("Steuer"),
    concession=N_("Konzessionsabgabe"),
    grid=N_("Netzentgelt"),
    metering=N_("Messstellenbetrieb"),
)
USUAL_SPANS = (*(Span(count, "week") for count in (1, 2, 3, 4, 6, 8)), *(Span(count, "month") for count in (1, 2, 3)))
OPTIONAL_PERIODS = (revisions.MOVING_NOTICE, "tariff.terms.price_objection_within", "readings.closing_due")


@dataclass(frozen=True)
class Row:
    """A band or component, whose fields are `<prefix>_<key>`. `old` is empty in a row for a new one."""

    prefix: str
    figures: tuple[str, ...]
    old: dict[str, Any]

    def is_used(self, form: Form) -> bool:
        if self.old:
            return not form.ticked(f"{self.prefix}_remove")
        return any(form[f"{self.prefix}_{key}"].strip() for key in ("name", "from_kwh", *self.figures))


def rows(form: Form, sheet: PriceSheet, kind: str) -> list[Row]:
    """The sheet's `rates` or `components`, those added since, and room for more."""
    parts = sheet.model_dump()[kind]
    per_kwh = ("ct_per_kwh", "ct_per_kwh_nt")[: len(sheet.exact.rates[0].cents_per_kwh)]
    found = []
    for index in range(max(MOST_ROWS, len(parts))):
        old = parts[index] if index < len(parts) else {}
        monthly = kind == "rates" and (old or parts[0])["eur_per_year"] is None
        found.append(Row(f"{kind}{index}", (*per_kwh, "eur_per_month" if monthly else "eur_per_year"), old))
    used = max((number for number, row in enumerate(found, 1) if row.old or row.is_used(form)), default=0)
    return found[: used + SPARE_ROWS]


def show_sheet(form: Form, sheet: PriceSheet) -> None:
    """Also fills in what a request left out, so that it stays as it is."""
    for row in (*rows(form, sheet, "rates"), *rows(form, sheet, "components")):
        for key, value in row.old.items():
            form.values.setdefault(f"{row.prefix}_{key}", _typed(value))
    for name, value in _beside_rates(sheet).items():
        form.values.setdefault(name, _typed(value))


def _beside_rates(sheet: PriceSheet) -> dict[str, Decimal]:
    """The figures of `metering` and `spot`, by their fields."""
    figures = {f"spot_{key}": value for key, value in sheet.spot.model_dump().items()} if sheet.spot else {}
    if sheet.metering:
        figures |= {f"metering_{key}": value for key, value in sheet.metering.model_dump(exclude={"smart"}).items()}
        figures |= {f"metering_smart{band.up_to_kwh}": band.eur_per_year for band in sheet.metering.smart}
    return figures


def _read_beside_rates(form: Form, old: PriceSheet) -> dict[str, Any]:
    read = {name: form.need(name, typed.price) for name in _beside_rates(old)}
    parts: dict[str, Any] = {"spot": {key: read[f"spot_{key}"] for key in Spot.model_fields}} if old.spot else {}
    if old.metering:
        limits = [band.up_to_kwh for band in old.metering.smart]
        parts["metering"] = {key: read[f"metering_{key}"] for key in ("conventional", "modern", "controllable")} | {
            "smart": [{"up_to_kwh": most, "eur_per_year": read[f"metering_smart{most}"]} for most in limits]
        }
    return parts


def read_sheet(form: Form, old: PriceSheet, day: date) -> PriceSheet:
    show_sheet(form, old)
    rates = {row.prefix: _rate(form, row, old) for row in rows(form, old, "rates") if row.is_used(form)}
    parts = {row.prefix: _component(form, row) for row in rows(form, old, "components") if row.is_used(form)}
    if not rates:
        form.fail("rates0_remove", _("Mindestens ein Preis muss bleiben."))
    elif not old.best_of and all(rate["from_kwh"] for rate in rates.values()):
        form.fail(f"{next(iter(rates))}_from_kwh", _("Eine Stufe muss bei 0 kWh beginnen."))
    _require_distinct(form, rates, "name" if old.best_of else "from_kwh")
    _require_distinct(form, parts, "name")
    beside = _read_beside_rates(form, old)
    for prefix in (prefix for prefix, part in parts.items() if part["kind"] == "metering" and old.metering):
        form.fail(f"{prefix}_kind", _("Der Messstellenbetrieb ist in diesem Tarif schon eine eigene Zeile."))
    form.check()
    ordered = sorted(rates.values(), key=lambda rate: rate["from_kwh"])
    return PriceSheet.model_validate(
        old.model_dump() | beside | {"rates": ordered, "components": [*parts.values()], "from": day}
    )


def read_share(form: Form) -> tuple[Decimal, Decimal] | None:
    per_kwh, euros = (form.maybe(f"share_{key}", typed.signed_price) for key in ("ct_per_kwh", "eur_per_year"))
    return None if per_kwh is None and euros is None else (per_kwh or Decimal(0), 100 * (euros or Decimal(0)))


def field_of(path: str) -> str:
    return path.rpartition(".")[2]


def spans(*clauses: Clauses) -> list[Span]:
    own = {Span.parse(each[path]) for each in clauses for path in revisions.PERIODS if each[path]}
    return sorted({*USUAL_SPANS, *own}, key=lambda span: (span.nominal_days, span.unit))


def show_clauses(form: Form, clauses: Clauses) -> None:
    form.preset(**{field_of(path): clauses[path] for path in (*revisions.PERIODS, *revisions.ENDS.values())})
    for name in FEES:
        fee = Fee.model_validate(clauses[f"fees.{name}"])
        form.preset(**{name: _typed(fee.gross if fee.net is None else fee.net), f"{name}_at_cost": fee.at_cost or None})


def read_clauses(form: Form, shown: Clauses) -> Clauses:
    """What was left alone stays exactly as `shown`."""
    clauses, lengths = dict(shown), [str(span) for span in spans(shown)]
    for path in revisions.PERIODS:
        clauses[path] = form.choice(field_of(path), [*lengths, ""] if path in OPTIONAL_PERIODS else lengths) or None
    for path in revisions.ENDS.values():
        clauses[path] = form.choice(field_of(path), ("any_day", "month_end"))
    for name in FEES:
        old = Fee.model_validate(shown[f"fees.{name}"])
        amount, at_cost = form.maybe(name, typed.price), form.ticked(f"{name}_at_cost")
        if amount and at_cost:
            form.fail(name, _("Bitte nennen Sie einen Betrag, oder wählen Sie „nach Aufwand“, nicht beides."))
        stated = {"gross" if old.net is None else "net": None if at_cost else amount, "at_cost": at_cost}
        if (new := Fee.model_validate(old.model_dump() | stated)) != old:
            clauses[f"fees.{name}"] = new.model_dump(mode="json")
    form.check()
    return clauses


def _typed(value: object) -> str:
    return "" if value is None else f"{value:f}".replace(".", ",") if isinstance(value, Decimal) else str(value)


def _rate(form: Form, row: Row, sheet: PriceSheet) -> dict[str, Any]:
    prefix, (*per_kwh, base) = row.prefix, row.figures
    return {
        "name": form.text(f"{prefix}_name", optional=bool(row.old) or not sheet.best_of),
        "from_kwh": 0 if sheet.best_of else form.need(f"{prefix}_from_kwh", _lower_limit),
        base: form.maybe(f"{prefix}_{base}", typed.price),
        **{key: form.need(f"{prefix}_{key}", typed.price) for key in per_kwh},
    }


def _lower_limit(text: str) -> int:
    return 0 if text.strip() == "0" else typed.kwh(text)


def _component(form: Form, row: Row) -> dict[str, Any]:
    figures = {key: form.maybe(f"{row.prefix}_{key}", typed.signed_price) for key in row.figures}
    if all(value is None for value in figures.values()):
        form.fail(f"{row.prefix}_ct_per_kwh", _("Bitte geben Sie einen Preis wie 29,66 ein."))
    return {
        "name": form.text(f"{row.prefix}_name", most=500),
        "kind": form.choice(f"{row.prefix}_kind", COMPONENT_KINDS),
        **{key: value for key, value in figures.items() if value is not None},
    }


def _require_distinct(form: Form, parts: dict[str, dict[str, Any]], key: str) -> None:
    seen = set()
    for prefix, part in parts.items():
        if part[key] in seen and part[key] != "":
            form.fail(f"{prefix}_{key}", _("Das steht schon in einer anderen Zeile."))
        seen.add(part[key])
