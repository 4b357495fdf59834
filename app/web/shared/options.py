"""What a form's radio buttons and lists offer: a value, its label, and perhaps a hint."""

from collections.abc import Iterable
from datetime import date

from app.contracts.models import Contract
from app.i18n import _, translate
from app.payments.account import OpenItem
from app.platform.rendering import labels
from app.platform.rendering.formatting import eur, fee
from app.rules.arrears import plan_months
from app.service.objections import Subject
from app.service.request_kinds import KINDS

Option = tuple[str | int | None, str]
HintedOption = tuple[str | int | None, str, str]


def contracts(own: Iterable[Contract], today: date) -> list[HintedOption]:
    return [
        (each.number, str(each.supply_address), f"{each.terms_on(today).tariff.name} · {each.number}") for each in own
    ]


def request_kinds(contract: Contract, today: date) -> list[HintedOption]:
    """A kind that may lead to a fee says so."""
    prices = contract.terms_on(today).fees
    options: list[HintedOption] = []
    for key, kind in KINDS.items():
        hint = translate(kind.hint)
        if kind.fee and (cents := getattr(prices, kind.fee).total(today).gross):
            hint += " " + _("Mögliche Kosten: {amount}.", amount=eur(cents))
        options.append((key, translate(kind.name), hint))
    return options


def bills(subjects: Iterable[Subject]) -> list[Option]:
    return [(each.key, f"{eur(each.cents)}: {each.name}") for each in subjects]


def rises(subjects: Iterable[Subject]) -> list[Option]:
    return [(each.key, _("{amount} mehr im Monat", amount=eur(each.cents)) + f": {each.name}") for each in subjects]


def plan_lengths(cents: int) -> list[Option]:
    return [
        (count, _("{count} Monate zu etwa {amount}", count=count, amount=eur(cents // count)))
        for count in plan_months(cents)
    ]


def claims(items: Iterable[OpenItem]) -> list[HintedOption]:
    return [(item.entry.id, item.entry.text, eur(item.cents)) for item in items]


def fees(contract: Contract, names: Iterable[str], today: date) -> list[HintedOption]:
    """Those of `names` that the contract's terms charge."""
    charged = contract.terms_on(today).fees.charged(today)
    return [(name, labels.FEES[name], fee(charged[name], today)) for name in names if name in charged]
