"""Issuing the documents of a bill or a reversal: a PDF, for a business with its XML inside, and an XRechnung."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from app.billing.e_invoices import figures, parties
from app.billing.models import Bill
from app.contracts.invoicing import Invoicing
from app.contracts.models import Contract
from app.formats import cii
from app.i18n import N_, speaking
from app.payments.queries import live_mandate
from app.platform import tasks
from app.platform.context import Context
from app.platform.models import Document
from app.platform.post import documents
from app.platform.rendering import formatting, markup, templates

UNDELIVERED = N_("E-Rechnung zustellen: Dieser Geschäftskunde hat keine E-Mail-Adresse")
LOST = N_("E-Rechnung zustellen: Die E-Mail kam nicht an, und der Brief ist nur eine Kopie")
# Up to this gross amount paper is enough (§ 33 UStDV).
SMALL_CENTS = 250_00


def issue(
    ctx: Context,
    contract: Contract,
    row: Bill,
    kind: str,
    /,
    *,
    earlier: Bill | None,
    why: str,
    taken_back: int | None = None,
    **facts: Any,
) -> list[Document]:
    """`row` is a bill or a reversal, and `kind` its template. `earlier` is the bill that it undoes, and `why`.

    `taken_back` is a reversal's amount due.
    """
    # What was booked from an e-invoice is taken back by one.
    if not (contract.gets_e_invoices or (earlier and earlier.e_invoice)):
        papers = [_pdf(ctx, contract, documents.compose(ctx, kind, contract.recipient, **facts))]
    else:
        papers = _electronic(ctx, contract, row, kind, earlier, why, taken_back, facts)
    row.document_token = papers[0].token
    return papers


def chores_if_lost(rows: Iterable[Bill]) -> list[tuple[str, str]]:
    """For staff, should the mail with these bills and reversals fail for good."""
    return [(LOST, row.number) for row in rows if _needs_its_file(row)]


def _needs_its_file(row: Bill) -> bool:
    return row.e_invoice and abs(row.statement.gross) > SMALL_CENTS


def _pdf(ctx: Context, contract: Contract, letter: dict[str, Any]) -> Document:
    return documents.issue_letter(ctx, contract.about, documents.INVOICE, letter)


def _electronic(
    ctx: Context,
    contract: Contract,
    row: Bill,
    kind: str,
    earlier: Bill | None,
    why: str,
    taken_back: int | None,
    facts: dict[str, Any],
) -> list[Document]:
    given = contract.invoicing or Invoicing()
    if row.reverses_id and earlier and earlier.invoicing:
        # A credit note must reach the office and the cost centre that booked the bill.
        given = earlier.invoicing.model_copy(update={"vat_id": given.vat_id or earlier.invoicing.vat_id})
    with speaking("de"):
        heading = figures.Heading(
            number=row.number,
            issued_date=row.issued_date,
            seller=parties.seller(ctx.supplier.company),
            buyer=parties.buyer(contract, given),
            supplied=parties.supplied(contract),
            contract_number=contract.number,
            payment=_payment(ctx, contract, row) if taken_back is None else _taking_back(taken_back),
            notes=_notes(ctx, contract, row, earlier, why),
            buyer_reference=given.buyer_reference,
            preceding=(earlier.number, earlier.issued_date) if earlier else None,
            reverses=row.reverses_id is not None,
        )
        invoice = figures.invoice(row.statement, heading, taken_back)
    letter = documents.compose(ctx, kind, contract.recipient, invoicing=given, terms=heading.payment.terms, **facts)
    papers = [_pdf(ctx, contract, letter | {"e_invoice": cii.write(invoice).decode()})]
    row.e_invoice, row.invoicing = True, given
    if given.leitweg_id:
        papers.append(_xrechnung(ctx, contract, invoice))
        row.xrechnung_token = papers[-1].token
    if not contract.customer.email and _needs_its_file(row):
        tasks.add_chore(ctx, contract.about, UNDELIVERED, due=ctx.today, detail=row.number)
    return papers


def _xrechnung(ctx: Context, contract: Contract, invoice: cii.Invoice) -> Document:
    # Only XRechnung demands the debited account in full (BR-DE-31).
    if invoice.payment.means == "debit" and (mandate := live_mandate(ctx, contract)):
        invoice = replace(invoice, payment=replace(invoice.payment, iban=mandate.iban))
    title, content = f"XRechnung {invoice.number}", cii.write(invoice, cii.XRECHNUNG)
    return documents.store(
        ctx, contract.about, documents.INVOICE, title=title, content=content, media_type=cii.MEDIA_TYPE, suffix="xml"
    )


def _taking_back(cents: int) -> cii.Payment:
    what = "Die noch offene Forderung" if cents > 0 else "Das noch offene Guthaben"
    dropped = f"{what} von {formatting.eur(abs(cents))} entfällt. " if cents else ""
    return cii.Payment(
        "clearing", f"{dropped}Was Sie auf die stornierte Rechnung gezahlt haben, bleibt Ihnen gutgeschrieben."
    )


def _payment(ctx: Context, contract: Contract, row: Bill) -> cii.Payment:
    company, outcome = ctx.supplier.company, row.statement.outcome
    assert outcome, "a bill is settled before its papers are issued"
    html = templates.render(ctx, "shared/payment_terms.html", statement=row.statement)
    terms = " ".join(markup.plain_text(html).split())
    if not outcome.to_pay:
        is_refund = outcome.credit and not outcome.set_off
        return cii.Payment("open", terms, outcome.due_date) if is_refund else cii.Payment("clearing", terms)
    demand = cii.Payment("transfer", terms, outcome.due_date, f"Vertragskonto {contract.number}", company.iban)
    if not outcome.mandate_reference:
        return demand
    return replace(
        demand,
        means="debit",
        iban="",
        mandate_reference=outcome.mandate_reference,
        creditor_id=company.creditor_id,
    )


def _notes(ctx: Context, contract: Contract, row: Bill, earlier: Bill | None, why: str) -> tuple[str, ...]:
    company, title = ctx.supplier.company, row.statement.title
    if earlier and row.reverses_id:
        title = f"Stornorechnung zur {title} {earlier.number}. Der Grund: {why}"
    elif earlier:
        title = f"{title}. Sie ersetzt die stornierte Rechnung {earlier.number}. Der Grund: {why}"
    return (
        title,
        f"Marktlokations-ID: {contract.market_location_id}" if contract.market_location_id else "",
        f"{company.name}, {company.managers}, {company.register_court} {company.register_number}",
    )
