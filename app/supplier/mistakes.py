"""Mistakes that only show when several keys are read together."""

from collections.abc import Iterator

from app.rules import identifiers, typed
from app.supplier.accounting_checks import accounting_mistakes
from app.supplier.area_checks import area_mistakes
from app.supplier.bonus_checks import bonus_mistakes
from app.supplier.findings import Finding, mistake
from app.supplier.grid_areas import plain_id
from app.supplier.grid_checks import fee_mistakes
from app.supplier.offer_checks import contradictions
from app.supplier.schema import Supplier
from app.supplier.tariffs import Fee, PriceSheet, Tariff

_SHARES = ("nuclear", "coal", "gas", "other_fossil", "eeg_renewables", "other_renewables", "tenant_power")


def mistakes(supplier: Supplier) -> list[Finding]:
    found = [*_company(supplier), *_fees(supplier), *_fuel_mix(supplier), *_documents(supplier)]
    found += fee_mistakes("grid_fees", supplier.grid_fees)
    found += accounting_mistakes(supplier.accounting)
    for tariff_id, tariff in supplier.tariffs.items():
        found += _tariff(f"tariffs.{tariff_id}", tariff, supplier)
    return supplier.as_written([*found, *area_mistakes(supplier)])


def _company(supplier: Supplier) -> Iterator[Finding]:
    company = supplier.company
    for key, read in (("iban", identifiers.bank_account), ("email", typed.email)):
        try:
            read(getattr(company, key))
        except typed.Unreadable:
            yield mistake(f"company.{key}", f"{getattr(company, key)!r} is not valid.", "Look for a typing error.")
    if not identifiers.is_creditor_id(company.creditor_id):
        yield mistake("company.creditor_id", "The check digits are wrong.", "Copy it from the Bundesbank's letter.")


def _fees(supplier: Supplier) -> Iterator[Finding]:
    for name, fee in supplier.fees:
        if isinstance(fee, Fee) and sum((fee.net is not None, fee.gross is not None, fee.at_cost)) > 1:
            yield mistake(f"fees.{name}", "It is stated twice.", "Keep one of `net`, `gross` and `at_cost`.")


def _fuel_mix(supplier: Supplier) -> Iterator[Finding]:
    for key, column in supplier.fuel_mix.columns.items():
        total = sum(getattr(column, share) or 0 for share in _SHARES)
        if abs(total - 100) * 2 > 1:
            yield mistake(f"fuel_mix.columns.{key}", f"The shares add up to {total}.", "They must make 100.")


def _documents(supplier: Supplier) -> Iterator[Finding]:
    for key, paper in supplier.documents.items():
        if (paper.text is None) == (paper.file is None):
            yield mistake(f"documents.{key}", "It needs one source.", "Give either `text` or `file`.")
        yield from _unknown_tariffs(f"documents.{key}.tariffs", paper.tariffs, supplier)


def _unknown_tariffs(key: str, named: tuple[str, ...], supplier: Supplier) -> Iterator[Finding]:
    known = dict.fromkeys(map(plain_id, supplier.tariffs))
    for tariff_id in named:
        if tariff_id not in known:
            yield mistake(key, f"There is no tariff {tariff_id!r}.", f"Known: {', '.join(known)}.")


def _tariff(key: str, tariff: Tariff, supplier: Supplier) -> Iterator[Finding]:
    yield from _unknown_tariffs(f"{key}.requires", tariff.requires, supplier)
    yield from contradictions(key, tariff, supplier)
    yield from bonus_mistakes(key, tariff)
    if tariff.fuel_mix and tariff.fuel_mix not in supplier.fuel_mix.columns:
        known = ", ".join(supplier.fuel_mix.columns)
        yield mistake(f"{key}.fuel_mix", f"There is no column {tariff.fuel_mix!r}.", f"Known: {known}.")
    if tariff.terms.renewal and not (tariff.terms.renewal.count and tariff.terms.minimum_term):
        yield mistake(f"{key}.terms.renewal", "There is nothing to renew.", "Give a `minimum_term`, or remove it.")
    days = [sheet.valid_from for sheet in tariff.prices]
    for number, sheet in enumerate(tariff.prices, 1):
        if sheet.valid_from in days[: number - 1]:
            yield mistake(f"{key}.prices[{number}].from", "Two sheets begin on this day.", "Remove or redate one.")
        yield from sheet_mistakes(f"{key}.prices[{number}]", sheet, tariff.register_count)
        if (sheet.spot is not None) != tariff.dynamic:
            mend = "Give `spot` in every sheet of the tariff or in none."
            yield mistake(f"{key}.prices[{number}].spot", "The tariff is dynamic only in part.", mend)
    if tariff.basic_supply and tariff.terms.price_guarantee_months:
        message = "Basic supply has one price for all, whenever they began (§ 36(1) EnWG)."
        yield mistake(f"{key}.terms.price_guarantee_months", message, 'Set it to "none" for this tariff.')
    if tariff.dynamic and tariff.basic_supply:
        yield mistake(f"{key}.basic_supply", "Basic supply cannot be dynamic.", "Make it a tariff of its own.")


def sheet_mistakes(key: str, sheet: PriceSheet, register_count: int) -> Iterator[Finding]:
    limits = [rate.from_kwh for rate in sheet.rates]
    if sheet.spot and (len(sheet.rates) > 1 or register_count > 1):
        yield mistake(
            f"{key}.rates", "A dynamic tariff has one rate and one register.", "Remove the others, or `spot`."
        )
    if sheet.best_of and any(limits):
        yield mistake(f"{key}.rates", "Best-of rates have no bands.", "Remove `from_kwh`, or `best_of`.")
    if not sheet.best_of and (0 not in limits or len(set(limits)) < len(limits)):
        mend = "Let one rate begin at 0 and give each other its own `from_kwh`, or set `best_of = true`."
        yield mistake(f"{key}.rates", f"The bands begin at {limits} kWh.", mend)
    for number, rate in enumerate(sheet.rates, 1):
        if rate.eur_per_month is not None and rate.eur_per_year is not None:
            mend = "Keep `eur_per_month` or `eur_per_year`."
            yield mistake(f"{key}.rates[{number}]", "The base price is stated twice.", mend)
        if len(rate.exact.cents_per_kwh) != register_count:
            mend = "Give `ct_per_kwh_nt` in every rate of the tariff or in none."
            yield mistake(f"{key}.rates[{number}]", "The number of registers differs.", mend)
