"""Importing a bank statement. Nothing is booked twice, and two equal payments both count."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby

from app.collection import answers, bookings, duplicates, matching, rejects
from app.collection.models import BankLine, Origin
from app.formats.statements.model import BankStatement, BookedEntry, Payment
from app.i18n import N_, _
from app.platform import audit
from app.platform.context import NOBODY, Context, Portal
from app.platform.counters import next_number
from app.platform.errors import Refused
from app.platform.storage.database import lock
from app.platform.tokens import fingerprint
from app.rules.identifiers import compact
from app.supplier.schema import Supplier

OUTCOMES = ("matched", "waiting", "other", "known", "rejected")
SHOWN_LINES = 10


@dataclass(frozen=True)
class Figures:
    """Over the booked entries, as the bank booked them. `note` says why there are none.

    `not_taken` names whatever else the files hold.
    """

    entries: int
    credits: int
    debits: int
    warnings: list[str]
    note: str
    rejections: int = 0
    pending: int = 0
    not_taken: tuple[str, ...] = ()


def figures(statements: list[BankStatement], own_iban: str | None) -> Figures:
    amounts = [entry.cents for statement in statements for entry in statement.entries]
    warnings = list(dict.fromkeys(warning for statement in statements for warning in statement.warnings))
    accounts = sorted({account for statement in statements for account in statement.accounts})
    if own_iban and (unknown := [account for account in accounts if account and not _is_own(account, own_iban)]):
        warnings.append(_("Der Auszug gehört zu einem anderen Konto: {accounts}.", accounts=", ".join(unknown[:5])))
    if own_iban and "" in accounts:
        warnings.append(_("Der Auszug nennt kein Konto. Bitte prüfen Sie, ob er zu {iban} gehört.", iban=own_iban))
    pending = sum(statement.pending for statement in statements)
    note = "" if amounts else _("Die Datei enthält keine gebuchten Umsätze; vorgemerkt sind {count}.", count=pending)
    if any(statement.format == "pain.002" for statement in statements):
        note = ""
    return Figures(
        len(amounts),
        sum(each for each in amounts if each > 0),
        -sum(each for each in amounts if each < 0),
        warnings,
        note,
        sum(len(statement.rejections) for statement in statements),
        pending,
        _not_taken(statements, pending),
    )


def _not_taken(statements: list[BankStatement], pending: int) -> tuple[str, ...]:
    named = [_("Vorgemerkte Umsätze: {count}", count=pending)] if pending else []
    for reason, lines in (each for statement in statements for each in statement.left_out.items()):
        numbers = ", ".join(map(str, lines[:SHOWN_LINES])) + (f" … ({len(lines)})" if lines[SHOWN_LINES:] else "")
        named.append(_("Zeile {line}: {problem}", line=numbers, problem=reason) if any(lines) else reason)
    return tuple(dict.fromkeys(named))


def refusal(supplier: Supplier | None, summary: Figures, *, confirmed: bool) -> Refused | None:
    """What stands against an import, as far as that needs no database."""
    if supplier and supplier.bills_elsewhere:
        return Refused(_("Abrechnung und Zahlungen laufen in einem anderen System."))
    if summary.note:
        return Refused(summary.note, "file")
    return Refused(" ".join(summary.warnings), "confirmed") if summary.warnings and not confirmed else None


def book(ctx: Context, statements: list[BankStatement], *, confirmed: bool) -> Counter[str]:
    """Returns how many payments were "matched", left "waiting", "other" or "known" already.

    A rejection counts as "rejected", "waiting" or "known".
    """
    if refused := refusal(ctx.supplier, figures(statements, ctx.supplier.company.iban), confirmed=confirmed):
        raise refused
    # The counter makes a second import wait for this one.
    next_number(ctx, "statement import")
    outcome: Counter[str] = Counter()
    # Rejections first, since a batch may be credited net of them.
    outcome.update(rejects.take(ctx, each) for statement in statements for each in statement.rejections)
    for statement in statements:
        entries = sorted(statement.entries, key=lambda entry: (entry.day, entry.cents < 0))
        for _day, of_day in groupby(entries, lambda entry: entry.day):
            lines = [_line(statement, entry, payment) for entry in of_day for payment in entry.payments]
            outcome.update(_take(ctx, lines))
    matching.match_waiting_batches(ctx)
    rejects.close_answered(ctx)
    audit.record(ctx, NOBODY, "statement.imported", N_("Kontoauszug eingelesen"), str(dict(outcome)))
    return outcome


def rehearse(portal: Portal, statements: list[BankStatement]) -> Counter[str]:
    """What a confirmed import would do. Each line's fate depends on those before it, so all is booked and undone."""
    with portal.transaction() as ctx:
        outcome = book(ctx, statements, confirmed=True)
        ctx.db.rollback()
    return outcome


def _is_own(account: str, iban: str) -> bool:
    """MT940 names a German account by bank code and number, and some CSV exports by its number alone."""
    bank, _slash, number = account.removesuffix("EUR").strip().rpartition("/")
    return iban in compact(account) or iban[4:] == (bank or iban[4:12]) + number.lstrip("0").zfill(10)


def _line(statement: BankStatement, entry: BookedEntry, payment: Payment) -> BankLine:
    whole = entry.cents if len(entry.payments) > 1 else None
    return BankLine(
        fingerprint=fingerprint(f"{entry.day} {payment.cents} {compact(payment.iban)} {compact(payment.text)}"),
        bank_reference=entry.bank_reference,
        day=entry.day,
        payment=payment,
        origin=Origin(statement.format, whole, entry.balances, entry.by_value_day),
        traced=True,
    )


def _take(ctx: Context, lines: list[BankLine]) -> list[str]:
    """One file's lines of one day."""
    new = []
    for line, twin in zip(lines, duplicates.twins(ctx, lines), strict=True):
        if twin and (twin.sure or answers.shown_by(ctx, line, twin.line)):
            continue
        new.append(ctx.add(line))
        if twin:
            line.twin_id = twin.line.id
            bookings.ask_staff(ctx, line, "twin")
        else:
            matching.match(ctx, line)
    for whole, part in duplicates.sums_explained(ctx, new):
        lock(ctx.db, whole)
        if whole.state != "waiting":
            raise Refused(_("Darüber wurde schon entschieden."))
        whole.state, whole.twin_id = "duplicate", part.id
        bookings.UNMATCHED.close(ctx, whole.id)
    return [line.state for line in new] + ["known"] * (len(lines) - len(new))
