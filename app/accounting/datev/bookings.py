"""From a movement to its bookings."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from app.accounting.kinds import Kind
from app.accounting.models import Movement
from app.formats.datev import Booking
from app.rules.money import divide
from app.supplier.accounting import Accounting

_TAX_KEYS = {19: "3", 16: "5"}
# "Aufhebung der Automatik": the account takes no VAT out of this booking.
_WITHOUT_VAT = "40"


class Rule(NamedTuple):
    """With `sign` 1, `account` is debited. `contra` may have a place for the rate of VAT."""

    account: str
    sign: int
    contra: str
    text: str


RULES: dict[Kind, Rule] = {
    "bill": Rule("receivables", 1, "revenue_{}", "Rechnung"),
    "fee": Rule("receivables", 1, "fees_{}", "Entgelt"),
    "payment": Rule("receivables", -1, "bank", "Zahlung"),
    "refund": Rule("receivables", 1, "bank", "Erstattung"),
    "return": Rule("receivables", 1, "bank", "Rücklastschrift"),
    "write_off": Rule("receivables", -1, "bad_debts_{}", "Ausbuchung"),
    "goodwill": Rule("receivables", -1, "goodwill_{}", "Kulanz"),
    "bonus": Rule("receivables", -1, "bonuses_{}", "Bonus vorab"),
    "opening": Rule("receivables", 1, "opening", "Übernahme"),
    "correction": Rule("receivables", 1, "opening", "Berichtigter Abschlag"),
    "instalment": Rule("receivables", 1, "instalments_{}", "Abschlag"),
    "old_instalment": Rule("receivables", 1, "instalments_{}", "Abschläge Altsystem"),
    "deducted": Rule("receivables", -1, "instalments_{}", "Abzug Abschläge"),
    "deposit": Rule("receivables", 1, "deposits", "Sicherheit"),
    "deposit_back": Rule("receivables", -1, "deposits", "Rückgabe Sicherheit"),
    "interest": Rule("receivables", -1, "deposit_interest", "Zinsen Sicherheit"),
    "unmatched": Rule("bank", 1, "unmatched", "Nicht zugeordnetes Geld"),
    "bank_charge": Rule("bank", -1, "bank_charges", "Bankentgelt"),
}
# Negative for other reasons than being undone.
_EITHER_WAY = ("bill", "bonus", "opening", "correction", "unmatched")


def of_movement(books: Accounting, movement: Movement) -> list[Booking]:
    """The account with VAT is always the contra account, which is the one that a tax key applies to."""
    rule, percent = RULES[movement.kind], movement.percent
    account, contra = books.numbers[rule.account], books.numbers[rule.contra.format(percent)]
    taxed, keyed = "{}" in rule.contra and percent > 0, contra in books.keyed
    with_vat, without_vat = (_TAX_KEYS[percent], "") if taxed and keyed else ("", _WITHOUT_VAT if taxed else "")
    day, document, text = movement.day, movement.document, _text(rule, movement)
    if movement.kind == "old_instalment":
        # The old system has declared this VAT.
        found = [
            Booking(movement.net, account, contra, day, document, text, without_vat),
            Booking(movement.vat, account, books.numbers["opening"], day, document, text),
        ]
    else:
        found = [
            Booking(rule.sign * cents, account, contra, day, number, text, with_vat)
            for number, cents in _by_document(movement)
        ]
        # DATEV rounds the VAT in each booking by itself.
        excess = sum(divide(each.cents * percent, 100 + percent) for each in found) - rule.sign * movement.vat
        if taxed and excess:
            vat = books.numbers[f"vat_{percent}"]
            found.append(replace(found[0], cents=excess, account=vat, text=f"USt-Rundung {text}", tax_key=without_vat))
    return [each for each in found if each.cents]


def _by_document(movement: Movement) -> Iterator[tuple[str, int]]:
    """Money bears the number of what it settles, and the rest its own."""
    sign, left = -1 if movement.gross < 0 else 1, abs(movement.gross)
    for document, cents in sorted((movement.settles or {}).items()):
        share = min(cents, left)
        left -= share
        yield document, sign * share
    yield movement.document, sign * left


def _text(rule: Rule, movement: Movement) -> str:
    undone = "Storno" if movement.gross < 0 and movement.kind not in _EITHER_WAY else ""
    late = f"vom {movement.moved_date:%d.%m.%Y}" if movement.moved_date != movement.day else ""
    return " ".join(filter(None, (undone, rule.text, movement.account, late, movement.tariff)))
