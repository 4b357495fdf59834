"""What a price guarantee covers, and sparing a contract the prices that its own would not allow yet."""

from datetime import date
from fractions import Fraction

from app.contracts.models import Agreement
from app.contracts.terms import ContractTerms, Spared, keep
from app.platform.context import Context
from app.rules.connections import Connection
from app.rules.periods import DAY
from app.supplier.tariffs import PriceSheet


def last_day(agreement: Agreement) -> date | None:
    return agreement.terms.tariff.terms.guaranteed_until(agreement.term_days["supply_from"])


def must_wait(terms: ContractTerms, new: PriceSheet, term_start: date) -> bool:
    """After the guarantee, new prices still queue behind those that wait, so that the notices come in order."""
    promise = terms.tariff.terms
    until = promise.guaranteed_until(term_start)
    if until is None or not promise.price_guarantee_months:
        return False
    if new.valid_from <= until:
        return raises(terms, new)
    return any(each.sheet.valid_from < new.valid_from for each in terms.waiting)


def honoured(terms: ContractTerms, start: date, term_start: date | None = None) -> ContractTerms:
    """The prices on `start` are the guaranteed ones, also where the tariff already has later sheets."""
    for sheet in terms.tariff.prices_from(start)[1:] if terms.tariff.terms.price_guarantee_months else ():
        if must_wait(terms, sheet, term_start or start):
            terms = terms.sparing(Spared(sheet=sheet))
        elif terms.waiting:
            terms = terms.overtaken_on(sheet.valid_from)
    return terms


def honour(ctx: Context, agreement: Agreement) -> None:
    """Whenever its start is fixed."""
    terms = honoured(agreement.terms, agreement.start_date, agreement.term_start_date)
    if terms is not agreement.terms:
        agreement.terms_digest = keep(ctx, terms).digest


def raises(terms: ContractTerms, new: PriceSheet) -> bool:
    """Whether anything rises that the guarantee covers."""
    promise = terms.tariff.terms
    old, new = terms.tariff.prices_from(new.valid_from - DAY)[0], terms.tariff.adapted(new)

    def guaranteed(sheet: PriceSheet, kwh: int) -> list[list[Fraction]]:
        """The prices of each rate that is open to a customer who uses so much."""
        band = max(rate.from_kwh for rate in sheet.rates if rate.from_kwh <= kwh)
        rates = [rate for rate in sheet.rates if rate.from_kwh == band]
        if promise.price_guarantee_covers == "all":
            stated = [(*rate.exact.cents_per_kwh, rate.exact.cents_per_year) for rate in rates]
            return [[sheet.exact.net(price) for price in prices] for prices in stated]
        return [[*share.cents_per_kwh, share.cents_per_year] for share in map(sheet.supplier_share, rates)]

    kept = all(
        any(all(now <= then for then, now in zip(before, after, strict=True)) for after in guaranteed(new, kwh))
        for kwh in {rate.from_kwh for rate in (*old.rates, *new.rates)}
        for before in guaranteed(old, kwh)
    )
    return not kept or _rises_beside_rates(old, new, promise.price_guarantee_covers)


def _rises_beside_rates(old: PriceSheet, new: PriceSheet, covers: str) -> bool:
    """The price until a smart meter comes is the supplier's own. Metering is passed on, so only "all" covers it."""
    if old.spot and new.spot and new.spot.interim_ct_per_kwh > old.spot.interim_ct_per_kwh:
        return True

    def charge(sheet: PriceSheet, connection: Connection) -> Fraction:
        return sheet.exact.net(sheet.exact.metering.of(connection, 0)) if sheet.exact.metering else Fraction()

    limits = {band.up_to_kwh for sheet in (old, new) if sheet.metering for band in sheet.metering.smart}
    meters = [Connection(meter="conventional"), Connection(meter="modern")]
    meters += [Connection(meter="smart", band_kwh=kwh, module=module) for kwh in limits for module in (None, 1)]
    return covers == "all" and any(charge(new, each) > charge(old, each) for each in meters)
