"""Terms that the law overrides, and things that are allowed but probably not meant."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from app.rules import notice
from app.rules.periods import Span
from app.supplier.area_checks import area_warnings
from app.supplier.findings import Finding
from app.supplier.grid_checks import fee_warnings, metering_warnings
from app.supplier.schema import Supplier
from app.supplier.tariffs import PriceSheet, Tariff
from app.supplier.terms import least_price_notice

# Postage, paper and printing; anything above would cover staff or overhead.
HIGHEST_REMINDER_CENTS = 150
HIGHEST_LIKELY_CT = 100


def findings(supplier: Supplier, today: date) -> list[Finding]:
    found = [*_payment(supplier), *_fees(supplier, today), *_fuel_mix(supplier, today), *_origins(supplier)]
    found += fee_warnings("grid_fees", supplier.grid_fees, today)
    for tariff_id, tariff in supplier.tariffs.items():
        inherited = {name for name, value in tariff.terms if value == getattr(supplier.terms, name)}
        for finding in _terms(tariff, today):
            table = "terms" if finding.key in inherited else f"tariffs.{tariff_id}.terms"
            found.append(replace(finding, key=f"{table}.{finding.key}"))
        found += _prices(f"tariffs.{tariff_id}", tariff, today)
    return supplier.as_written([*found, *area_warnings(supplier, today)])


def _override(key: str, printed: str, applied: str) -> Finding:
    return Finding("override", key, f"Printed: {printed}.", f"The portal applies: {applied}.")


def _said(period: notice.Notice) -> str:
    return f"{period.length} to {'the end of a month' if period.to_month_end else 'any day'}"


def _terms(tariff: Tariff, today: date) -> Iterator[Finding]:
    terms, printed = tariff.terms, tariff.terms.duration(basic_supply=tariff.basic_supply)
    lawful = notice.lawful(printed, max(today, notice.FAIR_CONTRACTS_FROM))
    law = "§ 20 StromGVV" if tariff.basic_supply else "§ 309 Nr. 9 BGB, for contracts from 2022-03-01"
    if lawful.notice != printed.notice:
        yield _override("notice", _said(printed.notice), f"{_said(lawful.notice)} ({law})")
    if lawful.renewal != printed.renewal:
        yield _override("renewal", f"renews by {printed.renewal}", f"open-ended after the term ({law})")
    if lawful.minimum_term != printed.minimum_term:
        yield _override("minimum_term", str(printed.minimum_term), f"no minimum term ({law})")
    elif isinstance(term := printed.minimum_term, Span):
        longest = notice.LONGEST_TERM.nominal_days
        if term.nominal_days > longest or (term.nominal_days == longest and not printed.term_from_conclusion):
            yield _override("minimum_term", str(term), "at most 2 years from conclusion (§ 309 Nr. 9 BGB)")
    if moving := printed.moving_notice:
        floor = lawful.notice if tariff.basic_supply else notice.MOVING_NOTICE
        if moving.length.nominal_days + 30 * moving.to_month_end > floor.length.nominal_days:
            section = "§ 20 StromGVV" if tariff.basic_supply else "§ 41b(5) EnWG"
            yield _override("moving_notice", _said(moving), f"{_said(floor)} where that ends sooner ({section})")
    least = least_price_notice(basic_supply=tariff.basic_supply)
    if terms.price_change_notice.nominal_days < least.nominal_days:
        section = "§ 5(2) StromGVV" if tariff.basic_supply else "§ 41(5) EnWG"
        yield _override("price_change_notice", str(terms.price_change_notice), f"{least} ({section})")
    if terms.price_guarantee_until and terms.price_guarantee_until < today:
        yield Finding(
            "warning", "price_guarantee_until", "It has run out.", "It is no longer shown; renew or remove it."
        )


def _prices(key: str, tariff: Tariff, today: date) -> Iterator[Finding]:
    if all(sheet.valid_from > today for sheet in tariff.prices):
        yield Finding("warning", f"{key}.prices", "No sheet is in force yet.", "The tariff is hidden until one is.")
    # A yearly bill looks back that far.
    billed = tariff.prices_from(Span(-1, "year").after(today))
    yield from _levies_not_passed_on(key, tariff)
    for number, sheet in enumerate(tariff.prices, 1):
        at = f"{key}.prices[{number}]"
        if any(not 1 <= rate.ct_per_kwh <= HIGHEST_LIKELY_CT for rate in sheet.rates):
            yield Finding("warning", at, "The unit price is unusual.", "State it in cents, such as 29.66.")
        if any(min(sheet.supplier_share(rate).cents_per_kwh) < 0 for rate in sheet.rates):
            yield Finding("warning", at, "The components exceed the net price.", "State them net, in cents.")
        if sheet in billed:
            yield from metering_warnings(at, sheet)
        if sheet in billed and (missing := sheet.missing_components):
            message = f"No component of kind {', '.join(missing)}." if sheet.components else "No components."
            yield Finding("warning", at, message, "List them: a bill must name each (§ 40(3) EnWG).")


def _levies_not_passed_on(key: str, tariff: Tariff) -> Iterator[Finding]:
    def levies(sheet: PriceSheet) -> Decimal:
        return sum(
            (part.ct_per_kwh for part in sheet.components if part.kind in ("tax", "concession", "levy")), Decimal()
        )

    def price(sheet: PriceSheet) -> Fraction:
        return sheet.exact.net(sheet.exact.rates[0].cents_per_kwh[0])

    for before, after in list(pairwise(tariff.prices_from(date.min)))[-1:] if tariff.basic_supply else []:
        if after.components and levies(after) < levies(before) and price(after) >= price(before):
            message = (
                f"On {after.valid_from} levies fell by {levies(before) - levies(after)} ct/kWh, and the price did not."
            )
            yield Finding("warning", f"{key}.prices", message, "A basic supplier must recalculate (§ 5a StromGVV).")


def _payment(supplier: Supplier) -> Iterator[Finding]:
    payment = supplier.payment
    if set(payment.methods) != set(payment.offered):
        yield _override("payment.methods", ", ".join(payment.methods), "direct debit and transfer (§ 41(2) EnWG)")
    if payment.debit_countries:
        printed = f"accounts in {', '.join(payment.debit_countries)} only"
        yield _override("payment.debit_countries", printed, "any SEPA account (Art. 9(2) Regulation (EU) 260/2012)")


def _fees(supplier: Supplier, today: date) -> Iterator[Finding]:
    fees = supplier.fees
    if fees.reminder.total(today).gross > HIGHEST_REMINDER_CENTS:
        message = "A reminder fee is void where it covers staff or overhead (BGH VIII ZR 95/18)."
        yield Finding("warning", "fees.reminder", message, "Charge postage and paper at most, or remove it.")
    if fees.instalment_agreement.total(today).gross:
        applied = "plans free of fees and interest (§ 41g EnWG, § 506 BGB)"
        yield _override("fees.instalment_agreement", "a fee for an instalment agreement", applied)


def _fuel_mix(supplier: Supplier, today: date) -> Iterator[Finding]:
    due = today.year - (1 if today.month >= 7 else 2)
    if supplier.fuel_mix.year < due:
        yield Finding("warning", "fuel_mix.year", "The fuel mix is outdated.", f"Publish that of {due} (§ 42(1) EnWG).")


def _origins(supplier: Supplier) -> Iterator[Finding]:
    mix = supplier.fuel_mix
    # Another column may be Germany's average, which needs no origins.
    own = {next(iter(mix.columns)), *(tariff.fuel_mix for tariff in supplier.tariffs.values() if tariff.fuel_mix)}
    mend = "Name each state that your guarantees of origin come from, with its share (§ 42(1) Nr. 3 EnWG)."
    if not mix.origins and any(mix.columns[key].other_renewables for key in own):
        yield Finding("warning", "fuel_mix.origins", "The green power has no states of origin.", mend)
    total = sum(mix.origins.values(), Decimal())
    if mix.origins and abs(total - 100) * 2 > 1:
        yield Finding("warning", "fuel_mix.origins", f"The shares add up to {total}, not 100.", mend)
