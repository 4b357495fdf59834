"""Accounts that DATEV would refuse, or on which it would work out the wrong VAT."""

from collections.abc import Iterator
from difflib import get_close_matches

from app.supplier.accounting import PRESETS, Accounting, vat_percent_of
from app.supplier.findings import Finding, mistake


def accounting_mistakes(accounting: Accounting) -> Iterator[Finding]:
    for name, number in accounting.accounts.items():
        key = f"accounting.accounts.{name}"
        if name not in PRESETS:
            close = get_close_matches(name, PRESETS, n=1)
            yield mistake(
                key, "Unknown key.", f"Did you mean `{close[0]}`?" if close else f"Known: {', '.join(PRESETS)}."
            )
        elif len(str(number)) > accounting.account_length and not _is_collective_debtor(accounting, name):
            message = f"{number} has more than {accounting.account_length} digits."
            yield mistake(key, message, "Correct it, or `accounting.account_length`.")
        elif clash := _clash(accounting, name):
            yield mistake(key, *clash)
    for number in accounting.with_tax_key:
        if number not in accounting.numbers.values():
            yield mistake("accounting.with_tax_key", f"Nothing is booked to {number}.", "Correct or remove it.")
        elif _preset_rate(accounting, number):
            yield mistake("accounting.with_tax_key", f"{number} works out VAT itself.", "Remove it.")


def accounting_notes(missing: list[str]) -> Iterator[Finding]:
    if missing:
        mend = 'Ask your tax adviser. If you do not use DATEV, list "accounting" under `confirmed`.'
        yield Finding("note", ", ".join(missing), "Missing, so DATEV files carry a stand-in.", mend)


def _is_collective_debtor(accounting: Accounting, name: str) -> bool:
    """Debtors have one digit more, and begin with 1 to 6."""
    unit: int = 10**accounting.account_length
    return name == "receivables" and unit <= accounting.numbers[name] < 7 * unit


def _preset_rate(accounting: Accounting, number: int) -> int:
    """Zero unless the chart is known to work out VAT on this account."""
    names = (name for name, each in accounting.presets.items() if each == number)
    rates = set(map(vat_percent_of, names))
    return rates.pop() if len(rates) == 1 else 0


def _clash(accounting: Accounting, name: str) -> tuple[str, str] | None:
    number, percent = accounting.numbers[name], vat_percent_of(name)
    if (automatic := _preset_rate(accounting, number)) and automatic != percent:
        return f"In {accounting.chart}, {number} takes {automatic} % VAT out of each booking.", "Name another account."
    for other in (each for each in PRESETS if each != name and accounting.numbers[each] == number):
        message = f"{number} is also the account for `{other}`."
        if {"receivables", "bank"} & {name, other} or other.startswith("vat_") != name.startswith("vat_"):
            return message, "Give each its own."
        if vat_percent_of(other) != percent and number not in accounting.keyed:
            return message, "The VAT differs: give each its own, or list it in `accounting.with_tax_key`."
    return None
