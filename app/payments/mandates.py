"""Giving, replacing and ending a SEPA mandate."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from sqlalchemy import Executable
from sqlmodel import col, or_, select

from app.contracts.guards import require_open
from app.contracts.models import Contract
from app.customers.parties import Address
from app.formats import pain
from app.i18n import N_, _
from app.payments import holder_mail, holders, mandate_requests
from app.payments.models import Instruction, Mandate, MandateRequest, PaymentRun
from app.payments.queries import live_mandate, mandates_of, pending_debits
from app.platform import audit
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.post import documents, messages
from app.platform.storage.database import exists
from app.platform.storage.prepared import prepared
from app.rules.identifiers import BankAccount, compact, masked_iban


@dataclass(frozen=True)
class MandateDetails:
    """`for_another`: the customer says that the account is not theirs, even if its holder has the same name."""

    holder: str
    address: Address
    account: BankAccount
    holder_email: str = ""
    for_another: bool = False

    @classmethod
    def like(cls, mandate: Mandate | MandateRequest) -> "MandateDetails":
        account = BankAccount(mandate.iban, mandate.bic, mandate.bank)
        for_another = isinstance(mandate, MandateRequest) or mandate.is_anothers
        return cls(mandate.holder, mandate.holder_address, account, mandate.holder_email, for_another)

    @property
    def columns(self) -> dict[str, Any]:
        holder = {"holder": self.holder, "holder_address": self.address, "holder_email": self.holder_email}
        return holder | {"iban": self.account.iban, "bic": self.account.bic, "bank": self.account.bank}

    @property
    def debtor(self) -> pain.Party:
        home = self.address
        address = (home.street, home.house_number, home.postcode, home.city, home.country)
        return pain.Party(self.holder, self.account.iban, self.account.bic, address)


def wording(creditor: str) -> str:
    """Prescribed by the SEPA Core scheme (EPC rulebook, DS-01) in the Deutsche Kreditwirtschaft's German text."""
    return (
        f"Ich ermächtige (Wir ermächtigen) {creditor}, Zahlungen von meinem (unserem) Konto mittels Lastschrift "
        f"einzuziehen. Zugleich weise ich mein (weisen wir unser) Kreditinstitut an, die von {creditor} auf mein "
        "(unser) Konto gezogenen Lastschriften einzulösen.\n"
        "Hinweis: Ich kann (Wir können) innerhalb von acht Wochen, beginnend mit dem Belastungsdatum, die Erstattung "
        "des belasteten Betrages verlangen. Es gelten dabei die mit meinem (unserem) Kreditinstitut vereinbarten "
        "Bedingungen."
    )


def give(
    ctx: Context, contract: Contract, details: MandateDetails, *, paper_date: date | None = None
) -> Mandate | MandateRequest:
    """A new mandate with its own reference, in place of the live one.

    For another person's account it is only a request, whoever enters it, and the live mandate goes on meanwhile.
    `paper_date` is the day on which the holder that `details` name signed a form, so they need not be asked.
    """
    require_open(ctx, contract)
    anothers = _as_anothers(ctx, contract, details)
    values = (anothers or details).columns | {
        "contract_id": contract.id,
        "reference": _new_reference(ctx, contract),
        "wording": wording(ctx.supplier.company.name),
    }
    if anothers and not (paper_date and details.for_another):
        last_date = ctx.today + mandate_requests.LIFETIME
        request = MandateRequest(**values, asked_at=ctx.now, by_staff=ctx.by_staff, last_date=last_date)
        return mandate_requests.send(ctx, contract, request)
    mandate_requests.close_waiting(ctx, contract)
    mandate = Mandate(**values, signed_at=ctx.now, given_by="paper" if anothers else "customer", paper_date=paper_date)
    # A signature proves no e-mail address.
    mandate.holder_email = ""
    return _begin(ctx, contract, mandate)


def confirm(ctx: Context, contract: Contract, request: MandateRequest, *, paper_date: date | None) -> Mandate:
    """A signature on paper proves no e-mail address, so that holder gets letters."""
    mandate_requests.close(ctx, contract, request, "confirmed")
    details = MandateDetails.like(request)
    mandate = Mandate(
        **(replace(details, holder_email="") if paper_date else details).columns,
        contract_id=contract.id,
        reference=request.reference,
        wording=request.wording,
        signed_at=ctx.now,
        given_by="paper" if paper_date else "link",
        paper_date=paper_date,
    )
    return _begin(ctx, contract, mandate)


def needs_holder(ctx: Context, contract: Contract, details: MandateDetails) -> bool:
    return _as_anothers(ctx, contract, details) is not None


def _as_anothers(ctx: Context, contract: Contract, details: MandateDetails) -> MandateDetails | None:
    """None for the customer's own account. One that is known as another's stays so, under whatever name it comes."""
    if details.for_another or details.holder_email:
        return details
    known = holders.last_known(ctx, contract, details.account.iban)
    known_as_own = known is not None and holders.was_customers(ctx, contract, known)
    if known and known_as_own and known.holder == details.holder:
        return None
    if not holders.is_customer(ctx, contract, details.holder):
        return details
    return replace(MandateDetails.like(known), account=details.account) if known and not known_as_own else None


def _begin(ctx: Context, contract: Contract, mandate: Mandate) -> Mandate:
    replaced = end(ctx, contract, "replaced")
    ctx.add(mandate)
    document = documents.issue(ctx, contract.recipient, "mandate", contract=contract, mandate=mandate, to_sign=False)
    mandate.document_id = document.id
    detail = f"{mandate.reference}, {masked_iban(mandate.iban)}"
    audit.record(ctx, contract.about, "mandate.given", N_("SEPA-Mandat erteilt"), detail)
    messages.send(
        ctx,
        contract.recipient,
        "mandate_given",
        attach=[document],
        contract=contract,
        mandate=mandate,
        replaced=replaced,
    )
    if mandate.is_anothers:
        holder_mail.confirm(ctx, contract, mandate)
    return mandate


def revoke(ctx: Context, contract: Contract) -> None:
    mandate = end(ctx, contract, "revoked")
    if mandate is None:
        raise Refused(_("Für diesen Vertrag besteht kein Mandat."))
    messages.send(ctx, contract.recipient, "mandate_revoked", contract=contract, mandate=mandate)


def end(ctx: Context, contract: Contract, reason: str) -> Mandate | None:
    """End the live mandate, if there is one. `reason` is a key of `END_REASONS`."""
    if reason == "contract_ended":
        mandate_requests.close_waiting(ctx, contract)
    mandate = live_mandate(ctx, contract)
    if mandate:
        mandate.ended_at, mandate.end_reason = ctx.now, reason
        ctx.db.flush()
        audit.record(ctx, contract.about, f"mandate.{reason}", N_("SEPA-Mandat beendet"), mandate.reference)
        if mandate.is_anothers:
            at_bank = [each for each in pending_debits(ctx, contract).values() if each.mandate_id == mandate.id]
            holder_mail.tell(ctx, contract, mandate, "mandate_ended", at_bank=at_bank)
    return mandate


@prepared
def _other_accounts(contract_id: int, reference: str, iban: str) -> Executable:
    return select(Mandate.id).where(
        Mandate.contract_id == contract_id, Mandate.reference == reference, Mandate.iban != iban
    )


def needs_amendment(ctx: Context, mandate: Mandate) -> bool:
    """Its reference was another account's before, and no debit has reached the new one yet."""
    if not _other_accounts(ctx.db, mandate.contract_id, mandate.reference, mandate.iban).all():
        return False
    presented = select(Instruction.id).where(
        Instruction.mandate_id == mandate.id,
        Instruction.run_id == PaymentRun.id,
        or_(
            col(Instruction.state) == "done",
            (col(Instruction.state) == "pending")
            & (col(PaymentRun.state) == "sent")
            & (col(Instruction.day) < ctx.today),
        ),
    )
    return not exists(ctx.db, presented)


def _new_reference(ctx: Context, contract: Contract) -> str:
    number = len(mandates_of(ctx, contract))
    while True:
        number += 1
        reference = f"M-{compact(contract.number)}-{number}"
        tables = (Mandate, MandateRequest)
        if not any(exists(ctx.db, select(each.id).where(each.reference == reference)) for each in tables):
            return reference
