"""Holding the grid operator's figures against the rules of § 14a EnWG, and metering charges against the MsbG."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from app.rules import money
from app.rules.grid_fees import Window
from app.supplier.findings import Finding, mistake
from app.supplier.grid_fees import MINUTES_A_DAY, GridFee, TimeOfDay
from app.supplier.tariffs import PriceSheet

# Gross EUR a year that the default meter operator may ask of the customer (§§ 30, 32 MsbG).
MODERN_CAP, CONTROLLABLE_CAP = 25, 50
SMART_CAPS = ((6_000, 30), (10_000, 40), (20_000, 50), (50_000, 110), (100_000, 140))
# Operators round their figures, and work them out from an unrounded price.
_A_HUNDREDTH, _FIVE_CENTS = Decimal("0.01"), Decimal("0.05")
_COMPARE = "Compare it with the grid operator's price sheet; all figures are net."


def missing_years(fees: Sequence[GridFee], today: date) -> list[int]:
    """Operators publish the coming year's by 15 October (§ 20(1) EnWG)."""
    years = [today.year, today.year + 1] if today > date(today.year, 10, 15) else [today.year]
    return [year for year in years if all(fee.valid_from.year != year for fee in fees)]


def fee_mistakes(key: str, fees: Sequence[GridFee]) -> Iterator[Finding]:
    days = [fee.valid_from for fee in fees]
    for number, fee in enumerate(fees, 1):
        if fee.valid_from in days[: number - 1]:
            yield mistake(f"{key}[{number}].from", "Two grid fees begin on this day.", "Remove or redate one.")
        if (times := fee.module_3) and (both := _minutes(times.high_times) & _minutes(times.low_times)):
            message = f"{min(both) // 60:02d}:{min(both) % 60:02d} is both a high and a low time."
            yield mistake(f"{key}[{number}].module_3", message, "Let the windows not overlap.")


def fee_warnings(key: str, fees: Sequence[GridFee], today: date) -> Iterator[Finding]:
    for year in missing_years(fees, today) if fees else ():
        mend = "Add them as the grid operator has published them. Until then, bills use the last ones."
        yield Finding("warning", key, f"The figures for {year} are missing.", mend)
    for number, fee in enumerate(fees, 1):
        for name, message in _oddities(fee):
            yield Finding("warning", f"{key}[{number}].{name}", message, _COMPARE)


def metering_warnings(key: str, sheet: PriceSheet) -> Iterator[Finding]:
    if (metering := sheet.metering) is None:
        return
    if any(part.kind == "metering" for part in sheet.components):
        message = "Metering is both a component of the price and a line of its own, so it is charged twice."
        yield Finding("warning", f"{key}.metering", message, "Take the component out of the base price.")
    listed = [("modern", metering.modern, MODERN_CAP), ("controllable", metering.controllable, CONTROLLABLE_CAP)]
    for number, band in enumerate(metering.smart, 1):
        # A band must keep the cap of the lowest use that it covers.
        above = max((each.up_to_kwh for each in metering.smart if each.up_to_kwh < band.up_to_kwh), default=0)
        listed += [(f"smart[{number}]", band.eur_per_year, cap) for most, cap in SMART_CAPS if above < most][:1]
    for name, euros, cap in listed:
        gross = money.round_half_up(sheet.exact.gross(Fraction(euros) * 100, sheet.valid_from))
        if gross > cap * 100:
            message = f"{money.euros(gross)} EUR gross a year is above the cap of {cap} EUR (§§ 30, 32 MsbG)."
            yield Finding("warning", f"{key}.metering.{name}", message, "Pass on no more than the meter operator asks.")


def _oddities(fee: GridFee) -> Iterator[tuple[str, str]]:
    usual = fee.ct_per_kwh
    credit, reduced = 80 / Decimal("1.19") + 3750 * usual / 100 * Decimal("0.2"), usual * Decimal("0.4")
    if abs(fee.module_1_eur_per_year - credit) > _FIVE_CENTS:
        yield "module_1_eur_per_year", f"80 EUR gross and a fifth of the fee for 3,750 kWh give {credit:.2f}."
    if abs(fee.module_2_ct_per_kwh - reduced) > _A_HUNDREDTH:
        yield "module_2_ct_per_kwh", f"40 % of {usual} is {reduced:.2f}."
    if fee.module_3:
        yield from ((f"module_3.{name}", message) for name, message in _odd_times(fee.module_3, usual))


def _odd_times(times: TimeOfDay, usual: Decimal) -> Iterator[tuple[str, str]]:
    if not usual < times.high_ct_per_kwh <= 2 * usual + _A_HUNDREDTH:
        yield "high_ct_per_kwh", f"It must lie above {usual}, and be at most twice that."
    if not usual / 10 - _A_HUNDREDTH <= times.low_ct_per_kwh <= usual * Decimal("0.4") + _A_HUNDREDTH:
        yield "low_ct_per_kwh", f"It must be 10 to 40 % of {usual}."
    if len(_minutes(times.high_times)) * 15 < 120:
        yield "high_times", "They must cover at least two hours a day."
    if len(set(times.quarters)) < 2:
        yield "quarters", "The windows must apply in at least two quarters."


def _minutes(windows: Sequence[Window]) -> set[int]:
    """The starts of the quarter-hours that they cover."""
    return {minute for minute in range(0, MINUTES_A_DAY, 15) if any(minute in window for window in windows)}
