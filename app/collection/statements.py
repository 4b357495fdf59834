"""Importing a bank statement. Nothing is booked twice, and two equal payments both count."""

from collections import Counter
from dataclasses import dataclass

from sqlmodel import select

from app.collection import matching
from app.collection.models import BankLine
from app.formats.statements.model import BookedEntry, Payment, Statement
from app.i18n import N_, _
from app.payments.ledger import require_own_billing
from app.platform import audit
from app.platform.context import NOBODY, Context
from app.platform.counters import next_number
from app.platform.errors import Refused
from app.platform.tokens import fingerprint
from app.rules.identifiers import compact

OUTCOMES = ("matched", "waiting", "other", "known")


@dataclass(frozen=True)
class Figures:
    """Over the booked entries, as the bank booked them. `note` says why there are none."""

    entries: int
    credits: int
    debits: int
    warnings: list[str]
    note: str


def figures(statements: list[Statement], own_iban: str | None) -> Figures:
    amounts = [entry.cents for statement in statements for entry in statement.entries]
    warnings = list(dict.fromkeys(warning for statement in statements for warning in statement.warnings))
    accounts = sorted({account for statement in statements for account in statement.accounts})
    if own_iban and (unknown := [account or "?" for account in accounts if not _is_own(account, own_iban)]):
        warnings.append(_("Der Auszug gehört zu einem anderen Konto: {accounts}.", accounts=", ".join(unknown[:5])))
    pending = sum(statement.pending for statement in statements)
    note = "" if amounts else _("Die Datei enthält keine gebuchten Umsätze; vorgemerkt sind {count}.", count=pending)
    return Figures(
        len(amounts),
        sum(each for each in amounts if each > 0),
        -sum(each for each in amounts if each < 0),
        warnings,
        note,
    )


def book(ctx: Context, statements: list[Statement], *, confirmed: bool) -> Counter[str]:
    """Returns how many payments were "matched", left "waiting", "other" or "known" already."""
    require_own_billing(ctx)
    summary = figures(statements, ctx.supplier.company.iban)
    if summary.note:
        raise Refused(summary.note, "file")
    if summary.warnings and not confirmed:
        raise Refused(" ".join(summary.warnings), "confirmed")
    # The counter makes a second import wait for this one.
    next_number(ctx, "statement import")
    outcome: Counter[str] = Counter()
    for statement in statements:
        seen: set[int] = set()
        for entry in sorted(statement.entries, key=lambda entry: (entry.day, entry.cents < 0)):
            for payment in entry.payments:
                outcome[_take(ctx, entry, payment, seen)] += 1
    audit.record(ctx, NOBODY, "statement.imported", N_("Kontoauszug eingelesen"), str(dict(outcome)))
    return outcome


def _is_own(account: str, iban: str) -> bool:
    """MT940 names a German account by bank code and number."""
    bank, _slash, number = account.removesuffix("EUR").partition("/")
    return iban in compact(account) or iban[4:] == bank + number.zfill(10)


def _take(ctx: Context, entry: BookedEntry, payment: Payment, seen: set[int]) -> str:
    """A stored line stands for one payment of this file; `seen` are those that already do."""
    mark = fingerprint(f"{entry.day} {payment.cents} {compact(payment.iban)} {compact(payment.text)}")
    for line in ctx.db.exec(select(BankLine).where(BankLine.fingerprint == mark)):
        same_booking = line.bank_reference == entry.bank_reference or not (line.bank_reference and entry.bank_reference)
        if line.id not in seen and same_booking:
            seen.add(line.id)
            return "known"
    line = ctx.add(BankLine(fingerprint=mark, bank_reference=entry.bank_reference, day=entry.day, payment=payment))
    seen.add(line.id)
    matching.match(ctx, line)
    return line.state
