"""Receiving a legal declaration. None is refused or lost, and the receipt tells a stranger nothing."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from app.contracts.guards import require_in_its_life
from app.contracts.models import Contract
from app.contracts.queries import contract_by_id
from app.customers.models import Customer
from app.customers.queries import customer_by_email
from app.i18n import N_, _, language
from app.leaving import cancellation, floods, matching, paper_forms, parts, withdrawal
from app.leaving.models import Declaration, DeclarationKind, DeclarationText
from app.platform import audit
from app.platform.clock import local_instant
from app.platform.context import NOBODY, Context
from app.platform.errors import Refused
from app.platform.models import Document
from app.platform.post import documents, messages
from app.platform.post.recipients import Recipient
from app.platform.rendering import pdf
from app.platform.storage.database import exists, found, lock
from app.platform.tasks import TaskKind
from app.platform.tokens import fingerprint, new_token, readable_code
from app.rules.names import is_named_in

SETTLE_WITHIN = timedelta(days=7)  # § 41b(1) EnWG


@dataclass(frozen=True)
class Kind:
    prefix: str
    received: str
    task: TaskKind
    is_clear: Callable[[Context, Declaration, Contract], bool]
    apply: Callable[[Context, Declaration, Contract, date | None], None]


KINDS = {
    "withdrawal": Kind(
        "W",
        N_("Widerruf eingegangen"),
        TaskKind("declaration", N_("Widerruf prüfen")),
        withdrawal.is_clear,
        withdrawal.apply,
    ),
    "cancellation": Kind(
        "K",
        N_("Kündigung eingegangen"),
        TaskKind("declaration", N_("Kündigung prüfen")),
        cancellation.is_clear,
        cancellation.apply,
    ),
}


def receive(
    ctx: Context,
    kind: DeclarationKind,
    statement: DeclarationText,
    *,
    sender: Customer | None,
    client: str = "",
    scan: paper_forms.Scan | None = None,
) -> Declaration:
    """From the public form. Unless `sender` is signed in, the address on file must confirm, or staff decide."""
    declaration = _keep(ctx, kind, statement, ctx.now)
    if scan:
        paper_forms.attach(ctx, declaration, scan, client=client)
    claimed = sender or customer_by_email(ctx, statement.email)
    own = matching.own_contract(ctx, statement, claimed) if claimed else None
    contract = own or matching.named_contract(ctx, statement)
    fits = (
        contract is not None
        and own is None
        and is_named_in(contract.party.compared, statement.name)
        and floods.may_mail_fitting(ctx, statement.email, client=client, contract_id=contract.id)
    )
    mailed = fits or floods.may_mail(
        ctx,
        statement.email,
        client=client,
        sender_id=sender.id if sender else None,
        is_plausible=own is not None,
        contract_id=own.id if own else None,
    )
    if mailed:
        _acknowledge(ctx, declaration, own)
    known = own is not None or fits
    fold = floods.fold_for(declaration, contract.id if contract else None, known=known)
    if not (known or ((mailed or contract) and floods.has_room(ctx, fold))):
        floods.set_aside(ctx, declaration)
        return declaration
    is_repeat, declaration.fold = exists(ctx.db, floods.folded(fold)), fold
    if own and sender and mailed:
        _from_its_customer(ctx, declaration, own)
        if parts.to_ask(declaration, own):
            _mail_link(ctx, declaration, own)
        return declaration
    _hand_to_staff(ctx, declaration, contract, quietly=is_repeat and not mailed)
    if own and mailed and (KINDS[kind].is_clear(ctx, declaration, own) or parts.to_ask(declaration, own)):
        _mail_link(ctx, declaration, own)
    return declaration


def record(
    ctx: Context,
    kind: DeclarationKind,
    statement: DeclarationText,
    contract: Contract,
    received: date,
    sent: date | None = None,
) -> Declaration:
    """One that came by post or phone. Its deadlines run from `received`, but `sent` keeps a withdrawal's period."""
    require_in_its_life(ctx, contract, received, "received")
    declaration = _keep(ctx, kind, statement, local_instant(received, 12))
    declaration.recorded_by_staff = True
    note_posting(ctx, declaration, contract, sent)
    return _from_its_customer(ctx, declaration, contract)


def note_posting(ctx: Context, declaration: Declaration, contract: Contract, sent: date | None) -> None:
    if sent:
        require_in_its_life(ctx, contract, sent, "sent")
        if sent > declaration.received_date:
            raise Refused(_("Ein Brief wird abgeschickt, bevor er eingeht. Bitte prüfen Sie beide Tage."), "sent")
    declaration.sent_date = sent


def send_file_again(ctx: Context, declaration: Declaration, scan: paper_forms.Scan, *, client: str) -> None:
    """Only in place of one that was refused."""
    lock(ctx.db, declaration)
    if declaration.file_refusal:
        paper_forms.attach(ctx, declaration, scan, client=client)
        if declaration.state == "effective":
            _file_scan(ctx, declaration, contract_by_id(ctx, declaration.contract_id))


def confirm(ctx: Context, declaration: Declaration, *, part: str = "") -> None:
    """The owner of the address on file says that it was theirs. The day of receipt counts, not today."""
    if declaration.state == "open":
        carry_out(ctx, declaration, contract_by_id(ctx, declaration.contract_id), part=part)


def carry_out(
    ctx: Context, declaration: Declaration, contract: Contract, last_day: date | None = None, *, part: str = ""
) -> None:
    """`part` says what a withdrawal means, where the declaration itself leaves that open."""
    lock(ctx.db, contract)
    _settle(ctx, declaration)
    declaration.answer = part
    KINDS[declaration.kind].apply(ctx, declaration, contract, last_day)
    declaration.state, declaration.contract_id = "effective", contract.id
    if declaration.receipt_id is None and not declaration.recorded_by_staff:
        _acknowledge(ctx, declaration, contract)
    _file_receipt(ctx, declaration, contract)
    _file_scan(ctx, declaration, contract)
    # The same words again add nothing. An earlier copy still needs a look, since its day would count.
    for repeat in ctx.db.exec(floods.folded(declaration.fold)).all():
        if repeat.statement == declaration.statement and repeat.received_date >= declaration.received_date:
            _settle(ctx, repeat)
            repeat.state, repeat.contract_id, repeat.answer = "effective", contract.id, part
    _call_staff(ctx, declaration)


def reassign(ctx: Context, declaration: Declaration, contract: Contract) -> None:
    """Staff have found its contract. It leaves the flood or its fold, and is a task of its own."""
    fold, declaration.fold, declaration.in_flood = declaration.fold, "", False
    KINDS[declaration.kind].task.close(ctx, declaration.id)
    match(declaration, contract)
    for each in (declaration, *ctx.db.exec(floods.folded(fold).limit(1))):
        _call_staff(ctx, each)


def discard_fold(ctx: Context, declaration: Declaration, *, up_to_id: int) -> None:
    """Staff have looked through it and its repeats, up to this one. Nobody is written to.

    What the customer sent signed in is never junk, so it stays and is answered by itself.
    """
    listed = ctx.db.exec(floods.folded(declaration.fold).where(Declaration.id <= up_to_id)).all()
    seen = [each for each in listed if each.id == declaration.id or not _was_signed_in(ctx, each)]
    for each in seen:
        _settle(ctx, each)
        each.state = "dismissed"
    paper_forms.erase(ctx, seen)
    about = contract_by_id(ctx, declaration.contract_id).about if declaration.contract_id else NOBODY
    audit.record(ctx, about, "declarations.discarded", N_("Erklärung zurückgewiesen"), str(len(seen)))
    _call_staff(ctx, declaration)


def receipt_as_pdf(ctx: Context, declaration: Declaration) -> tuple[str, bytes]:
    """Its file name and content. A receipt past the limits takes no disk, and is set whenever it is asked for."""
    if receipt := ctx.db.get(Document, declaration.receipt_id) if declaration.receipt_id else None:
        return receipt.filename, documents.content_of(ctx, receipt)
    then = replace(ctx, now=found(None if declaration.recorded_by_staff else declaration.received_at))
    letter = documents.compose(then, "declaration_receipt", Recipient(None), declaration=declaration)
    content = pdf.render(letter, logo=documents.logo(ctx.supplier), issued_at=then.now)
    return f"{documents.file_stem(letter['title'])}.pdf", content


def match(declaration: Declaration, contract: Contract) -> None:
    """Staff correct the portal's guess. A link that was mailed for another contract stops working."""
    declaration.contract_id, declaration.confirm_key = contract.id, None


def dismiss(ctx: Context, declaration: Declaration, *, reason: str) -> None:
    _settle(ctx, declaration)
    declaration.state, declaration.decision = "dismissed", reason
    contract = contract_by_id(ctx, declaration.contract_id) if declaration.contract_id else None
    about, detail = contract.about if contract else NOBODY, f"{declaration.reference}: {reason}"
    audit.record(ctx, about, f"{declaration.kind}.dismissed", N_("Erklärung zurückgewiesen"), detail)
    own = contract if contract and _is_from_its_customer(ctx, declaration, contract) else None
    to = own.recipient if own and declaration.recorded_by_staff else _reply_to(declaration, own)
    messages.send(ctx, to, "declaration_dismissed", declaration=declaration)
    _call_staff(ctx, declaration)


def _keep(ctx: Context, kind: DeclarationKind, statement: DeclarationText, received_at: datetime) -> Declaration:
    # Random, so that it does not tell how many others there are.
    reference = f"{KINDS[kind].prefix}-{readable_code(10)}"
    return ctx.add(
        Declaration(reference=reference, kind=kind, statement=statement, received_at=received_at, token=new_token())
    )


def _acknowledge(ctx: Context, declaration: Declaration, own: Contract | None) -> None:
    """Content, date and time, at once and on a durable medium (§ 312k(3), (4) and § 356a(4) BGB)."""
    receipt = documents.issue(ctx, Recipient(None), "declaration_receipt", declaration=declaration)
    declaration.receipt_id = receipt.id
    to = replace(_reply_to(declaration, own), language=language())
    messages.send(ctx, to, "declaration_receipt", attach=[receipt], declaration=declaration)


def _mail_link(ctx: Context, declaration: Declaration, own: Contract) -> None:
    token = new_token()
    declaration.confirm_key = fingerprint(token)
    name = "withdrawal_question" if parts.to_ask(declaration, own) else "declaration_confirm"
    messages.send(ctx, own.recipient, name, secret=True, declaration=declaration, token=token)


def _reply_to(declaration: Declaration, own: Contract | None) -> Recipient:
    """The typed address, which is told nothing that is on file. Only the customer's own can fall back on paper."""
    email = declaration.statement.email
    return replace(own.recipient, email=email, name="") if own else Recipient(email)


def _is_from_its_customer(ctx: Context, declaration: Declaration, contract: Contract) -> bool:
    on_file = declaration.statement.email == contract.customer.email
    return declaration.recorded_by_staff or on_file or _was_signed_in(ctx, declaration)


def _was_signed_in(ctx: Context, declaration: Declaration) -> bool:
    """Only then is its receipt filed with its contract before anybody has decided."""
    receipt = ctx.db.get(Document, declaration.receipt_id) if declaration.receipt_id else None
    return bool(receipt and receipt.contract_id and receipt.contract_id == declaration.contract_id)


def _from_its_customer(ctx: Context, declaration: Declaration, contract: Contract) -> Declaration:
    lock(ctx.db, contract)
    _hand_to_staff(ctx, declaration, contract)
    _file_receipt(ctx, declaration, contract)
    if KINDS[declaration.kind].is_clear(ctx, declaration, contract):
        carry_out(ctx, declaration, contract)
    return declaration


def _hand_to_staff(ctx: Context, declaration: Declaration, contract: Contract | None, *, quietly: bool = False) -> None:
    kind, about = KINDS[declaration.kind], contract.about if contract else NOBODY
    declaration.contract_id = about.contract_id
    if not quietly:
        audit.record(
            ctx,
            about,
            f"{declaration.kind}.received",
            kind.received,
            declaration.reference,
            reference=declaration.reference,
            **dict(declaration.statement),
        )
    _call_staff(ctx, declaration)


def _call_staff(ctx: Context, declaration: Declaration) -> None:
    """The oldest open one of its fold has the task, since its deadline comes first."""
    first = ctx.db.exec(floods.folded(declaration.fold).limit(1)).first() or declaration
    if first.state == "open" and not first.in_flood:
        about = contract_by_id(ctx, first.contract_id).about if first.contract_id else NOBODY
        due = first.received_date + SETTLE_WITHIN
        KINDS[first.kind].task.open(ctx, about, first.id, due=due, detail=first.statement.name)
    if not declaration.fold:
        floods.close_if_empty(ctx)


def _file_receipt(ctx: Context, declaration: Declaration, contract: Contract) -> None:
    if declaration.receipt_id and (receipt := ctx.db.get(Document, declaration.receipt_id)):
        receipt.customer_id, receipt.contract_id = contract.customer_id, contract.id
        to, name = contract.recipient, "declaration_receipt"
        messages.learn_recipient(ctx, to, name, attached=receipt, sent_at=receipt.issued_at, declaration=declaration)


def _file_scan(ctx: Context, declaration: Declaration, contract: Contract) -> None:
    if declaration.file_id and (scan := ctx.db.get(Document, declaration.file_id)):
        scan.customer_id, scan.contract_id = contract.customer_id, contract.id


def _settle(ctx: Context, declaration: Declaration) -> None:
    lock(ctx.db, declaration)
    if declaration.state != "open":
        raise Refused(_("Diese Erklärung ist schon erledigt."))
    KINDS[declaration.kind].task.close(ctx, declaration.id)
