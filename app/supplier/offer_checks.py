"""Conditions that contradict each other, and what is missing from the range of tariffs."""

from collections.abc import Iterator
from datetime import date

from app.supplier.area_checks import area_notes
from app.supplier.bonus_checks import bonus_notes
from app.supplier.conditions import Conditions
from app.supplier.findings import Finding, mistake
from app.supplier.schema import Supplier
from app.supplier.tariffs import Tariff


def contradictions(key: str, tariff: Tariff, supplier: Supplier) -> Iterator[Finding]:
    at, conditions = f"{key}.conditions", tariff.conditions
    least, most = (
        conditions.min_kwh or 1,
        min(conditions.max_kwh or supplier.ordering.max_kwh, supplier.ordering.max_kwh),
    )
    if least > most:
        mend = "Lower it, or raise `max_kwh` here or in `[ordering]`."
        yield mistake(f"{at}.min_kwh", f"No use is at least {least} and at most {most} kWh.", mend)
    first = max(conditions.offered_from or date.min, min(sheet.valid_from for sheet in tariff.prices))
    if conditions.offered_until and conditions.offered_until < first:
        message = f"The offer ends before it begins, on {first}."
        yield mistake(f"{at}.offered_until", message, "Correct it, `offered_from`, or the first sheet's `from`.")
    if tariff.basic_supply and conditions != Conditions():
        yield mistake(at, "Basic supply is open to every household (§ 36(1) EnWG).", "Make it a tariff of its own.")
    for number, sheet in enumerate(tariff.prices, 1):
        if sheet.without or sheet.left_out:
            mend = "Remove `without` and `left_out`."
            yield mistake(f"{key}.prices[{number}]", "The portal derives the variant without grid or metering.", mend)


def notes(supplier: Supplier, today: date) -> Iterator[Finding]:
    yield from supplier.as_written([*_range_of_tariffs(supplier, today), *area_notes(supplier)])


def _range_of_tariffs(supplier: Supplier, today: date) -> Iterator[Finding]:
    yield from bonus_notes(supplier)
    on_offer = []
    for tariff_id, tariff in supplier.tariffs.items():
        key, until = f"tariffs.{tariff_id}", tariff.conditions.offered_until
        if tariff.orderable and until and until < today:
            yield Finding("note", f"{key}.conditions.offered_until", "The offer has ended.", "Its contracts run on.")
        elif tariff.orderable and tariff.dynamic:
            on_offer.append(tariff)
            if missing := {"grid", "metering"} - set(tariff.separable(today)):
                message = f"It cannot be ordered without {' and '.join(sorted(missing))} (§ 41a(3) EnWG)."
                yield Finding("note", f"{key}.prices", message, "Name their share in every sheet.")
    served = {tariff.area for tariff in on_offer if not (tariff.requires or tariff.conditions.devices)}
    for area in (area for area in supplier.areas if area not in served):
        message = "No dynamic tariff is open to everyone with a smart meter."
        yield Finding(
            "note",
            f"grid_areas.{area}" if area else "tariffs",
            message,
            "Every supplier must offer one (§ 41a(2) EnWG); see `spot`.",
        )
