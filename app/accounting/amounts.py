"""What an entry amounts to in the books: its kind, and its parts by VAT rate and tariff."""

from collections import Counter
from datetime import date
from typing import NamedTuple

from sqlmodel import col, select

from app.accounting.history import Booked, History
from app.accounting.kinds import RECEIVABLES, Kind
from app.billing.bill_figures import BillFigures
from app.billing.models import Bill
from app.contracts.models import Contract
from app.i18n import speaking
from app.platform.context import Context
from app.platform.rendering import labels
from app.rules.money import divide, vat_percent

# A fee's text is always the portal's own.
_FEES = {"Mahnkosten": "reminder", "Bankentgelt für die Rücklastschrift": "returned_debit"}
_PLAIN: dict[str, Kind] = {"payment": "payment", "refund": "refund", "opening": "opening", "deposit": "interest"}


class Part(NamedTuple):
    kind: Kind
    gross: int
    percent: int = 0
    vat: int = 0
    tariff: str = ""
    kwh: int = 0
    components: dict[str, int] | None = None

    def undone(self) -> "Part":
        components = self.components and {name: -cents for name, cents in self.components.items()}
        return self._replace(gross=-self.gross, vat=-self.vat, kwh=-self.kwh, components=components)


def vat_in(gross: int, percent: int) -> int:
    return gross - divide(gross * 100, 100 + percent)


def _taxed(kind: Kind, gross: int, percent: int) -> Part:
    return Part(kind, gross, percent, vat_in(gross, percent))


def statement_of(ctx: Context, history: History, entry: Booked) -> BillFigures:
    return ctx.db.exec(select(col(Bill.statement)).where(Bill.id == history.bills[entry.id].id)).one()


def parts_of(ctx: Context, history: History, entry: Booked) -> list[Part]:
    """Of any entry but a bill, an instalment, a deposit, and what takes those back."""
    if entry.is_return:
        return [Part("return", entry.cents)]
    if entry.reverses_id:
        return [part.undone() for part in parts_of(ctx, history, history.original(entry))]
    match entry.kind:
        case "fee":
            return [_taxed("fee", entry.cents, _fee_percent(ctx, history, entry))]
        case "goodwill" | "bonus":
            kind: Kind = "bonus" if entry.kind == "bonus" else "goodwill"
            return [_taxed(kind, -entry.cents, vat_percent(entry.booked_date))]
        case "write_off":
            return _written_off(ctx, history, entry)
    kind = "opening" if history.is_old_payment(entry) else _PLAIN.get(entry.kind, "correction")
    return [Part(kind, RECEIVABLES[kind] * entry.cents)]


def parts_of_bill(statement: BillFigures) -> list[Part]:
    """Its whole amount, and the bonus that was paid ahead and is in its lines again."""
    last = statement.tariffs[-1] if statement.tariffs else ""
    parts = [Part("bill", each.net + each.vat, each.percent, each.vat, last) for each in statement.vat]
    if len(set(statement.tariffs)) > 1:
        parts = _by_tariff(statement)
    *others, final = parts or [Part("bill", 0, tariff=last)]
    final = final._replace(
        kwh=sum(statement.kwh) - sum(each.kwh for each in others),
        components={each.name: each.cents for each in statement.components},
    )
    advances = (each.advance for each in statement.bonuses if each.advance)
    return [*others, final, *(Part("bonus", -each.net - each.vat, each.percent, -each.vat) for each in advances)]


def _by_tariff(statement: BillFigures) -> list[Part]:
    """A line's label names its tariff. Fees, bonuses and corrections go with the last one."""
    nets, grosses, kwh = Counter[tuple[str, int]](), Counter[tuple[str, int]](), Counter[tuple[str, int]]()
    for line, net, gross in statement.columns:
        named = (name for name in statement.tariffs if f", {name}, " in f"{line.label}, ")
        key = max(named, key=len, default=statement.tariffs[-1]), line.vat_percent
        nets[key] += net
        grosses[key] += gross
        kwh[key] += line.quantity if line.kind == "energy" else line.kwh
    return [Part("bill", gross, key[1], gross - nets[key], key[0], kwh[key]) for key, gross in grosses.items()]


def _fee_percent(ctx: Context, history: History, fee: Booked) -> int:
    """Damages and penalties carry no VAT."""
    with speaking("de"):
        name = ({labels.FEES[name]: name for name in labels.FEES} | _FEES).get(fee.text)
    if name is None:
        return 0
    fees = ctx.db.get_one(Contract, history.contract_id).terms_on(fee.booked_date).fees
    return vat_percent(fee.booked_date) if getattr(fees, name).vat else 0


def _written_off(ctx: Context, history: History, entry: Booked) -> list[Part]:
    """The claim's VAT is corrected with it (§ 17(2) UStG), in the proportion of its rates."""
    claim = history.original(history.entries[entry.settles_id or entry.id])
    shares = _rates_of(ctx, history, claim, entry.booked_date)
    parts, left, whole = [], -entry.cents, sum(shares.values())
    for percent, share in shares.items():
        cents = divide(left * share, whole)
        parts.append(_taxed("write_off", cents, percent))
        left, whole = left - cents, whole - share
    return parts


def _rates_of(ctx: Context, history: History, claim: Booked, day: date) -> dict[int, int]:
    if claim.kind == "bill":
        sums = statement_of(ctx, history, claim).vat
        return {each.percent: each.net + each.vat for each in sums if each.net > 0} or {vat_percent(day): 1}
    if claim.kind == "fee" and not claim.is_return:
        return {_fee_percent(ctx, history, claim): 1}
    # Money that was paid out in error was never taxed. All else was owed for power.
    return {0 if claim.kind == "refund" else vat_percent(claim.booked_date): 1}
