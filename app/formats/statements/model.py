"""What a statement says."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from app.i18n import _
from app.rules.typed import Unreadable

# In one upload, pending ones included
MOST_PAYMENTS = 250_000
# Of an MT940 field or a CSV cell; the formats allow well under a thousand characters.
FIELD_LENGTH = 10_000
# Of what is left out of one file; the rest is counted together.
MOST_REASONS = 20


@dataclass(frozen=True, slots=True)
class Payment:
    """One party's share of an entry. Money in is positive; `original_cents` is a returned debit without charges.

    Whatever undoes an earlier payment has a `return_reason`. It is a `reversal` if the bank cancels its own booking.
    """

    cents: int
    name: str = ""
    iban: str = ""
    text: str = ""
    end_to_end_id: str = ""
    mandate_reference: str = ""
    batch: str = ""
    return_reason: str = ""
    original_cents: int = 0
    reversal: bool = False


@dataclass(frozen=True, slots=True)
class BookedEntry:
    """An entry as the bank booked it. A batch has several payments, which add up to it.

    `balances` are the account's before and after what its report has for that day.
    """

    day: date
    payments: tuple[Payment, ...]
    bank_reference: str = ""
    balances: tuple[int, int] | None = None
    by_value_day: bool = False

    @property
    def cents(self) -> int:
        return sum(payment.cents for payment in self.payments)


@dataclass(frozen=True)
class Rejection:
    """The bank does not carry out an item; without `end_to_end_id` a batch; without `batch` the whole file `message`.

    It is `unclear` where the bank does not say which of them it means.
    """

    message: str = ""
    batch: str = ""
    end_to_end_id: str = ""
    reason: str = ""
    unclear: bool = False


@dataclass
class BankStatement:
    """`left_out` has the lines that are no payment, by reason; 0 stands for one without a number."""

    entries: list[BookedEntry] = field(default_factory=list)
    accounts: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)
    pending: int = 0
    format: str = ""
    rejections: list[Rejection] = field(default_factory=list)
    left_out: dict[str, list[int]] = field(default_factory=dict)

    def warn(self, warning: str) -> None:
        """The import then has to be confirmed."""
        if warning not in self.warnings:
            self.warnings.append(warning)

    def leave_out(self, reason: str, line: int = 0) -> None:
        if reason not in self.left_out and len(self.left_out) >= MOST_REASONS:
            reason = _("Weiteres")
        self.left_out.setdefault(reason, []).append(line)

    def check_balances(self, opening: int, closing: int, entries: list[BookedEntry]) -> None:
        if opening + sum(entry.cents for entry in entries) != closing:
            self.warn(_("Anfangssaldo und Umsätze ergeben nicht den Endsaldo."))


def with_balances(opening: int, entries: list[BookedEntry]) -> list[BookedEntry]:
    turnover: Counter[date] = Counter()
    for entry in entries:
        turnover[entry.day] += entry.cents
    balances = {}
    for day in sorted(turnover):
        balances[day] = (opening, opening := opening + turnover[day])
    return [replace(entry, balances=balances[entry.day]) for entry in entries]


def require_few(payments: int) -> None:
    if payments > MOST_PAYMENTS:
        raise Unreadable(_("Der Auszug hat mehr als {count} Umsätze. Bitte teilen Sie ihn auf.", count=MOST_PAYMENTS))


def require_short(text: str) -> str:
    if len(text) > FIELD_LENGTH:
        raise Unreadable(_("Ein Feld des Auszugs hat mehr als {count} Zeichen.", count=FIELD_LENGTH))
    return text


def cents_of(text: str) -> int:
    """From a figure with a decimal point."""
    exact = Decimal(text) * 100 if re.fullmatch(r"[+-]?[0-9]{1,12}(\.[0-9]{0,8})?|\.[0-9]{1,8}", text) else None
    if exact is None or exact != int(exact):
        raise Unreadable(_("„{value}“ ist kein Betrag in Euro und Cent.", value=text[:40]))
    return int(exact)


def require_euros(currency: str) -> None:
    if currency.upper() not in ("EUR", "€", ""):
        raise Unreadable(_("Der Auszug ist in {currency}. Möglich ist nur EUR.", currency=currency[:10]))


def no_direction() -> Unreadable:
    return Unreadable(_("Es ist nicht eindeutig, ob das Geld eingeht oder abgeht (Soll oder Haben)."))


def unknown_status(status: str) -> Unreadable:
    return Unreadable(_("Der Status „{value}“ heißt weder gebucht noch vorgemerkt.", value=status[:40]))


def tagged(text: str, tag: str) -> str:
    """A reference that a bank has written into the free text, as in "EREF+123"."""
    match = re.search(rf"{tag}[+:] ?(.+?)(?= ?[A-Z]{{3,4}}[+:]|$)", text)
    return match[1].strip() if match else ""
