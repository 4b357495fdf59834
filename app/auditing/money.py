"""A contract's balance, entries, clearings, debits and refunds agree."""

from collections import defaultdict

from app.auditing import rows
from app.auditing.books import Books
from app.auditing.finding import Flaws
from app.i18n import _
from app.platform.rendering.formatting import eur, short_day


def check(books: Books) -> Flaws:
    yield from _balance(books)
    yield from _clearings(books)
    for entry in books.entries:
        if entry.reverses_id or entry.kind == "reversal":
            original = books.entry.get(entry.reverses_id or 0)
            if original is None or original.cents != -entry.cents:
                yield "reversal", _("„{entry}“ hebt die stornierte Buchung nicht genau auf.", entry=entry.text)
    for each in books.instructions:
        if not (_debit_fits if each.mandate_id else _refund_fits)(books, each):
            facts = {"amount": eur(each.cents), "day": short_day(each.day)}
            yield "bank", _("Der Auftrag an die Bank über {amount} zum {day} ist anders gebucht.", **facts)


def _balance(books: Books) -> Flaws:
    balance, left = books.contract.balance_cents, books.left
    booked = sum(each.cents for each in books.entries)
    claims = sum(left[each.id] for each in books.unsettled if each.cents > 0 and left[each.id] > 0)
    free = -sum(left[each.id] for each in books.unsettled if each.cents < 0 and left[each.id] < 0)
    if balance != booked:
        amounts = {"balance": eur(balance), "amount": eur(booked)}
        yield "balance", _("Der Saldo ist {balance}, die Buchungen ergeben {amount}.", **amounts)
    elif balance != claims - free:
        amounts = {"balance": eur(balance), "amount": eur(claims - free)}
        yield "balance", _("Der Saldo ist {balance}, die offenen Posten ergeben {amount}.", **amounts)
    if books.promised_cents > free:
        yield (
            "refund",
            _("Zugesagt sind {amount}, doch so viel Guthaben ist nicht da.", amount=eur(books.promised_cents)),
        )
    for payout in (each for each in books.payouts if each.state == "paid"):
        refund = books.entry.get(payout.refund_entry_id or 0)
        promised = sum(each.cents for each in books.payouts if each.refund_entry_id == payout.refund_entry_id)
        if refund is None or refund.id in books.reversed_ids or refund.cents < promised:
            yield "refund", _("{amount} gelten als erstattet, sind aber nicht so gebucht.", amount=eur(payout.cents))


def _clearings(books: Books) -> Flaws:
    entries, left = books.entry, books.left
    pairs = defaultdict[tuple[int, int], int](int)
    for each in books.clearings:
        pairs[each.credit_id, each.claim_id] += each.cents
    for entry in books.unsettled:
        if not min(entry.cents, 0) <= left[entry.id] <= max(entry.cents, 0):
            yield "clearing", _("Mit „{entry}“ ist mehr verrechnet, als gebucht ist.", entry=entry.text)
    for (credit_id, claim_id), cents in pairs.items():
        credit, claim = entries.get(credit_id), entries.get(claim_id)
        if credit is None or claim is None or cents < 0 or not credit.cents < 0 < claim.cents:
            yield "clearing", _("Eine Verrechnung verbindet kein Guthaben und keine Forderung dieses Vertrags.")
        elif cents and left[credit_id] < 0 and _stops_short(books, credit, claim):
            names = {"entry": claim.text, "other": credit.text}
            yield "clearing", _("„{entry}“ ist noch offen, obwohl von „{other}“ Geld dafür übrig ist.", **names)


def _stops_short(books: Books, credit: rows.Entry, claim: rows.Entry) -> bool:
    """Money goes to a claim until one is used up, unless the rest waits for a debit, a refund or an instalment."""
    spare = -sum(cents for cents in books.left.values() if cents < 0) - books.promised_cents
    if spare <= 0 or books.left[claim.id] <= books.at_bank.get(claim.id, 0):
        return False
    instalments = {books.contract.instalment_cents, *(e.cents for e in books.entries if e.kind == "instalment")}
    if books.promised_cents and spare in instalments:
        return False
    may_wait = credit.kind == "payment" and claim.kind != "instalment"
    return not (may_wait and -books.left[credit.id] in instalments)


def _debit_fits(books: Books, debit: rows.Instruction) -> bool:
    claim, payment = books.entry.get(debit.entry_id), books.entry.get(debit.payment_id or 0)
    if claim is None or not 0 < debit.cents <= claim.cents:
        return False
    if payment is None:
        return debit.state != "done"
    stands = payment.id not in books.reversed_ids
    # Release 0.1.0 kept no line, so staff put its debits right by reversing the payment alone.
    as_stated = stands == (debit.state == "done") or not (stands or debit.line_id)
    return (payment.kind, payment.cents) == ("payment", -debit.cents) and as_stated


def _refund_fits(books: Books, transfer: rows.Instruction) -> bool:
    entry = books.entry.get(transfer.entry_id)
    if entry is None or (entry.kind, entry.cents) != ("refund", transfer.cents):
        return False
    return (entry.id in books.reversed_ids) == (transfer.state in ("void", "returned"))
