"""Why a contract cannot simply follow an answer. Each says what staff can do about it."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from sqlmodel import col, select

from app.contracts.models import Contract
from app.i18n import _
from app.metering import claims
from app.metering.history import history_of
from app.metering.queries import contracts_at_meter, current_meter
from app.platform.context import Context
from app.platform.rendering import formatting
from app.rules.periods import DAY


@dataclass(frozen=True)
class Obstacle:
    """`remedy` is what lets the contract follow after all: reversing its bills, or the customer's request."""

    says: str
    remedy: Literal["reverse", "early_start", ""] = ""


def to_start(ctx: Context, contract: Contract, start: date) -> Obstacle | None:
    agreement = contract.agreements[0]
    if text := _gone(contract) or _outside_the_contract(ctx, contract, start):
        return Obstacle(text)
    if other := _holder_of_meter(ctx, contract, start, contract.supply_from - DAY):
        text = _(
            "An diesem Tag beliefern wir den Zähler noch mit Vertrag {number}. "
            "Beenden Sie jenen zum Vortag und übernehmen Sie dann die Antwort, oder melden Sie neu an.",
            number=other.number,
        )
        return Obstacle(text)
    # § 357a(2) BGB
    last_day = agreement.withdraw_until
    if last_day and not agreement.early_start and start < contract.supply_from and max(start, ctx.today) <= last_day:
        text = _(
            "Der Tag liegt in der Widerrufsfrist (bis {day}), und ein früher Beginn ist nicht verlangt. "
            "Fragen Sie den Kunden, oder melden Sie neu an.",
            day=formatting.day(last_day),
        )
        return Obstacle(text, "early_start")
    return _billed(contract)


def to_suspending(contract: Contract) -> Obstacle | None:
    return Obstacle(text) if (text := _gone(contract)) else _billed(contract)


def to_end(ctx: Context, contract: Contract, last_day: date) -> Obstacle | None:
    end = contract.end_date
    if contract.state != "concluded" or end is None or last_day < contract.supply_from:
        return Obstacle(_("Dieser Vertrag kann nicht an diesem Tag enden. Klären Sie das mit dem Netzbetreiber."))
    if last_day > end and end <= (contract.billed_until or date.min):
        return Obstacle(
            _("Die Schlussrechnung ist gestellt. Erfassen Sie die Tage danach als Lieferung ohne Bestellung.")
        )
    if other := _holder_of_meter(ctx, contract, end + DAY, last_day):
        text = _("Der Zähler gehört dann schon zum Vertrag {number}. Klären Sie dessen Beginn.", number=other.number)
        return Obstacle(text)
    return None


def holder_of_location(ctx: Context, contract: Contract, location: str, start: date) -> Contract | None:
    """Another contract that has this market location on some of the same days."""
    query = select(Contract).where(Contract.market_location_id == location, col(Contract.id) != contract.id)
    others = (each for each in ctx.db.exec(query) if _supplies(each, start, contract.end_date or date.max))
    # Two contracts at one meter rightly have one location. Their days are a matter of their own.
    at_meter = contracts_at_meter(ctx, current_meter(ctx, contract).number)
    return next((each for each in others if all(each is not same for same in at_meter)), None)


def _gone(contract: Contract) -> str:
    if contract.state in ("withdrawn", "refused"):
        return _("Der Vertrag besteht nicht mehr. Klären Sie mit dem Netzbetreiber, wem die Tage zugeordnet sind.")
    return ""


def _billed(contract: Contract) -> Obstacle | None:
    if (contract.billed_until or date.min) < contract.supply_from:
        return None
    if contract.billed_from != contract.supply_from:
        return Obstacle(_("Ein anderes System hat diese Zeit abgerechnet. Berichtigen Sie den Vertrag dort."))
    text = _(
        "Der Vertrag ist schon abgerechnet. Stornieren Sie die Rechnungen, oder lassen Sie die Antwort berichtigen."
    )
    return Obstacle(text, "reverse")


def _outside_the_contract(ctx: Context, contract: Contract, start: date) -> str:
    first, *changes = contract.agreements
    priced_from = min(sheet.valid_from for sheet in first.terms.tariff.sheets)
    if start < min(contract.supply_from, max(first.concluded_date or date.min, priced_from)):
        return _("An diesem Tag galten der Vertrag oder seine Preise noch nicht. Melden Sie neu an.")
    if start > (contract.end_date or start):
        return _("Der Vertrag endet vor diesem Tag. Klären Sie mit dem Kunden, ob er noch beliefert werden will.")
    days = [each.start_date for each in changes if each.state in ("ordered", "concluded")]
    days += [each.removed_date + DAY for each in history_of(ctx, contract).meters if each.removed_date]
    if any(day <= start for day in days) and start > contract.supply_from:
        return _("Vor diesem Tag liegt ein Tarif- oder Zählerwechsel. Lassen Sie die Antwort berichtigen.")
    return ""


def _holder_of_meter(ctx: Context, contract: Contract, first: date, last: date) -> Contract | None:
    """One that the contract would come to overlap by gaining these days."""
    meters = history_of(ctx, contract).meters
    others = (each for meter in meters for each in contracts_at_meter(ctx, meter.number) if each is not contract)
    return next((each for each in others if _supplies(each, first, last) and not claims.overlap(each, contract)), None)


def _supplies(contract: Contract, first: date, last: date) -> bool:
    live = contract.state in ("ordered", "concluded") or contract.end_date is not None
    return live and max(first, contract.supply_from) <= min(last, contract.end_date or date.max)
