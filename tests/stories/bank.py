"""A bank that carries out the portal's files, and keeps its own count of each contract's money."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from lxml import etree

from app.formats.statements.model import BankStatement, BookedEntry, Payment

PAYER = "DE89370400440532013000"


@dataclass(frozen=True)
class Item:
    """Money that moves on the supplier's account; in is positive. Only an item of a file has a `reference`."""

    account: str
    cents: int
    day: date
    reference: str = ""
    mandate: str = ""


def items_of(content):
    root = etree.fromstring(content)
    return [
        Item(
            account=re.search(r"Vertragskonto (\S+)", each.findtext(".//{*}Ustrd"))[1],
            cents=sign * int(Decimal(each.findtext(".//{*}InstdAmt")) * 100),
            day=date.fromisoformat("".join(each.getparent().find(day_tag).itertext()).strip()),
            reference=each.findtext(".//{*}EndToEndId"),
            mandate=each.findtext(".//{*}MndtId") or "",
        )
        for tag, day_tag, sign in (("{*}DrctDbtTxInf", "{*}ReqdColltnDt", 1), ("{*}CdtTrfTxInf", "{*}ReqdExctnDt", -1))
        for each in root.iter(tag)
    ]


class Bank:
    def __init__(self, iban):
        self.iban, self.kept = iban, Counter()
        self.waiting, self.carried_out, self.unreported = [], [], []
        # By the bank's reference: what a clerk finds out by asking.
        self.owners = {}

    def carry_out(self, today):
        for item in [each for each in self.waiting if each.day <= today]:
            self.waiting.remove(item)
            self.carried_out.append(item)
            self._book(item, item.day, item.cents)

    def transfer(self, account, cents, day, *, named=True):
        self._book(Item(account, cents, day), day, cents, text=None if named else "Strom")

    def send_back(self, item, day, reason, charge):
        """The bank's `charge` is its own money, not the contract's."""
        self.carried_out.remove(item)
        self._book(item, day, -item.cents, charge=charge, return_reason=reason, original_cents=abs(item.cents))

    def statement(self):
        entries, self.unreported = self.unreported, []
        return BankStatement(entries, {self.iban}) if entries else None

    def _book(self, item, day, cents, *, charge=0, text=None, **more):
        self.kept[item.account] += cents
        reference = f"B{len(self.owners)}"
        self.owners[reference] = item.account
        text = text or f"Vertragskonto {item.account}"
        payment = Payment(cents - charge, "Kundin", PAYER, text, item.reference, item.mandate, **more)
        self.unreported.append(BookedEntry(day, (payment,), reference))
