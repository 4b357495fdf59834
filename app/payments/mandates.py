"""Giving, replacing and ending a SEPA mandate."""

from dataclasses import dataclass

from sqlalchemy import Executable
from sqlmodel import col, or_, select

from app.contracts.guards import require_open
from app.contracts.models import Contract
from app.customers.parties import Address
from app.formats import pain
from app.i18n import N_, _
from app.payments.models import Instruction, Mandate, PaymentRun
from app.payments.queries import live_mandate, mandates_of
from app.platform import audit, documents, messages
from app.platform.context import Context
from app.platform.database import exists
from app.platform.errors import Refused
from app.platform.prepared import prepared
from app.rules.identifiers import BankAccount, compact, masked_iban


@dataclass(frozen=True)
class MandateDetails:
    holder: str
    address: Address
    account: BankAccount

    @classmethod
    def like(cls, mandate: Mandate) -> "MandateDetails":
        return cls(mandate.holder, mandate.holder_address, BankAccount(mandate.iban, mandate.bic, mandate.bank))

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


def give(ctx: Context, contract: Contract, details: MandateDetails) -> Mandate:
    """A new mandate with its own reference, in place of the live one."""
    require_open(ctx, contract)
    replaced = end(ctx, contract, "replaced")
    account = details.account
    mandate = ctx.add(
        Mandate(
            contract_id=contract.id,
            reference=_new_reference(ctx, contract),
            holder=details.holder,
            holder_address=details.address,
            iban=account.iban,
            bic=account.bic,
            bank=account.bank,
            wording=wording(ctx.supplier.company.name),
            signed_at=ctx.now,
        )
    )
    document = documents.issue(ctx, contract.recipient, "mandate", contract=contract, mandate=mandate)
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
    return mandate


def revoke(ctx: Context, contract: Contract) -> None:
    mandate = end(ctx, contract, "revoked")
    if mandate is None:
        raise Refused(_("Für diesen Vertrag besteht kein Mandat."))
    messages.send(ctx, contract.recipient, "mandate_revoked", contract=contract, mandate=mandate)


def end(ctx: Context, contract: Contract, reason: str) -> Mandate | None:
    """End the live mandate, if there is one. `reason` is a key of `END_REASONS`."""
    mandate = live_mandate(ctx, contract)
    if mandate:
        mandate.ended_at, mandate.end_reason = ctx.now, reason
        ctx.db.flush()
        audit.record(ctx, contract.about, f"mandate.{reason}", N_("SEPA-Mandat beendet"), mandate.reference)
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
        if not exists(ctx.db, select(Mandate.id).where(Mandate.reference == reference)):
            return reference
