"""What a withdrawal undoes: the contract, or only a later change of tariff (§ 356a(2) Nr. 2 BGB)."""

from datetime import date

from app.contracts.models import Agreement, Contract
from app.leaving.models import Declaration
from app.platform.clock import local_date


def standing(contract: Contract, day: date) -> dict[str, Agreement]:
    """What a withdrawal sent on `day` could mean, in time or not, by the keys of `PARTS`."""
    first, *changes = contract.agreements
    if not _is_live(first):
        return {}
    changes = [each for each in changes if _is_live(each) and local_date(each.ordered_at) <= day]
    return {"contract": first} | ({"tariff_change": changes[-1]} if changes else {})


def in_time(contract: Contract, day: date) -> dict[str, Agreement]:
    return {
        part: agreement
        for part, agreement in standing(contract, day).items()
        if contract.is_consumer and (agreement.state == "ordered" or day <= (agreement.withdraw_until or date.min))
    }


def meant(declaration: Declaration, contract: Contract) -> str | None:
    """The part that was named, or else the only one that it can be. Between two, nobody guesses."""
    day = declaration.declared_date
    if declaration.part:
        return declaration.part if declaration.part in standing(contract, day) else None
    possible = list(in_time(contract, day) or standing(contract, day))
    return possible[0] if len(possible) == 1 else None


def to_ask(declaration: Declaration, contract: Contract) -> dict[str, Agreement]:
    """The parts between which the customer has still to choose; empty if there is no such question."""
    if declaration.kind != "withdrawal" or declaration.state != "open" or declaration.part:
        return {}
    possible = in_time(contract, declaration.declared_date)
    return possible if len(possible) > 1 else {}


def _is_live(agreement: Agreement) -> bool:
    return agreement.state in ("ordered", "concluded")
