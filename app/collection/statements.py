"""Importing a bank statement. Nothing is booked twice, and two equal payments both count."""

from collections import Counter
from contextlib import nullcontext
from dataclasses import dataclass

from sqlmodel import col, select

from app.collection import booking_steps, duplicates, half_booked, statement_plan
from app.collection.booking_steps import Step, Tally
from app.collection.models import BankLine
from app.formats.statements.model import BankStatement
from app.i18n import _
from app.platform import long_jobs, progress
from app.platform.context import Context, Portal
from app.platform.errors import Refused
from app.platform.storage.database import exists
from app.platform.storage.scratch import scratch_copy
from app.rules.identifiers import compact
from app.supplier.schema import Supplier

OUTCOMES = ("matched", "waiting", "other", "known", "rejected")
SHOWN_LINES = 10
FEW_STORED_LINES = 2000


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

    A rejection counts as "rejected", "waiting" or "known". All of it is done in this transaction, however long.
    """
    require_importable(ctx.supplier, statements, confirmed=confirmed)
    return Counter(begin(ctx, statements, all_of_them=True)[0].outcome)


def require_importable(supplier: Supplier, statements: list[BankStatement], *, confirmed: bool) -> Figures:
    summary = figures(statements, supplier.company.iban)
    if refused := refusal(supplier, summary, confirmed=confirmed):
        raise refused
    return summary


def is_small(ctx: Context, statements: list[BankStatement]) -> bool:
    """Whether its steps are quickly planned: it has few lines, and so has what is stored of its days."""
    entries = [entry for statement in statements for entry in statement.entries]
    count = sum(len(entry.payments) for entry in entries) + sum(len(each.rejections) for each in statements)
    if count > booking_steps.ROOM or not entries:
        return count <= booking_steps.ROOM
    days = [entry.day for entry in entries]
    near = col(BankLine.day).between(min(days) - duplicates.VALUE_DAYS, max(days) + duplicates.VALUE_DAYS)
    return not exists(ctx.db, select(BankLine.id).where(near).offset(FEW_STORED_LINES // len(statements)))


def begin(ctx: Context, statements: list[BankStatement], *, all_of_them: bool = False) -> tuple[Tally, list[Step]]:
    """Takes the steps that have room in this transaction, and gives the others."""
    half_booked.take_turn(ctx)
    tally = Tally(after_id=statement_plan.last_line_id(ctx))
    steps = statement_plan.plan(lambda: nullcontext(ctx), statements)
    return tally, booking_steps.take(ctx, steps, tally, all_of_them=all_of_them)


def rehearse(portal: Portal, statements: list[BankStatement]) -> Counter[str]:
    """What a confirmed import would do. Each line's fate depends on those before it, so all is booked and undone.

    What is too much for one short transaction is booked into a copy of the database.
    """
    require_importable(portal.supplier, statements, confirmed=True)
    with portal.transaction() as ctx:
        begun = begin(ctx, statements) if is_small(ctx, statements) and not half_booked.statement(ctx) else None
        ctx.db.rollback()
    if begun and not begun[1]:
        return Counter(begun[0].outcome)
    with progress.stage("Trying it on a copy"), scratch_copy(portal.engine) as engine:
        copy = Portal(portal.settings, portal.supplier, engine, portal.clock)
        long_jobs.finish_accepted(copy)
        with copy.transaction() as ctx:
            return book(ctx, statements, confirmed=True)


def _is_own(account: str, iban: str) -> bool:
    """MT940 names a German account by bank code and number, and some CSV exports by its number alone."""
    bank, _slash, number = account.removesuffix("EUR").strip().rpartition("/")
    return iban in compact(account) or iban[4:] == (bank or iban[4:12]) + number.lstrip("0").zfill(10)
