"""An import names another person under a contract account: keeping that row for staff, and what of it is whose."""

from datetime import date, timedelta

from pydantic_core import to_jsonable_python
from sqlmodel import col, select

from app.contracts.models import Contract
from app.exchange.contract_rows import ContractRow, revived
from app.exchange.models import ImportedRow, Succession
from app.i18n import N_
from app.payments.queries import mandates_of
from app.platform import audit
from app.platform.context import Context
from app.platform.tasks import TaskKind
from app.rules.names import likeness
from app.rules.periods import DAY

OTHER_PERSON = TaskKind("succession", N_("Import nennt eine andere Person"))
DECIDE_WITHIN = timedelta(days=7)
# Where the first of a group has not changed, the whole group is still the predecessor's.
_OF_PERSON = (
    ("customer_number",),
    ("email",),
    ("phone",),
    ("vat_id",),
    ("buyer_reference",),
    ("leitweg_id",),
    ("billing_street", "billing_house_number", "billing_postcode", "billing_city", "billing_country"),
)
_OF_CONTRACT = (("end_date",), ("balance",), ("read_date", "reading", "reading_nt"))
_MANDATE = ("iban", "bic", "holder", "mandate_reference", "mandate_date", "mandate_used")


def row_of(succession: Succession) -> ContractRow:
    return ContractRow(0, revived({name: value for name, value in succession.values.items() if value is not None}))


def of_contract(ctx: Context, contract: Contract) -> list[Succession]:
    query = select(Succession).where(Succession.contract_id == contract.id)
    return list(ctx.db.exec(query.order_by(col(Succession.id))))


def holders(ctx: Context, contract: Contract, *, before: Succession | None = None) -> list[Contract]:
    """The contract and all that followed it, by their first day; or only those that files named `before` that row."""
    next_ids = [each.next_contract_id for each in of_contract(ctx, contract) if not before or each.id < before.id]
    later = [each for next_id in next_ids if next_id for each in holders(ctx, ctx.db.get_one(Contract, next_id))]
    return [contract, *sorted(later, key=lambda each: each.supply_from)]


def predecessor(ctx: Context, succession: Succession) -> Contract:
    """The contract of the person whom the files named last before this row."""
    return holders(ctx, ctx.db.get_one(Contract, succession.contract_id), before=succession)[-1]


def naming(known: list[Succession], row: ContractRow) -> Succession | None:
    """The newest that is about this row's person."""
    alike = (each for each in reversed(known) if likeness(row_of(each).party.compared, row.party.compared) != "other")
    return next((each for each in alike if each.state in ("open", "mistake")), None)


def note(ctx: Context, contract: Contract, row: ContractRow, waiting: Succession | None) -> None:
    succession = waiting or Succession(contract_id=contract.id, values={})
    succession.values = to_jsonable_python(row.values)
    if waiting is None:
        due = ctx.today + DECIDE_WITHIN
        OTHER_PERSON.open(ctx, contract.about, ctx.add(succession).id, due=due, detail=row.party.name)
        audit.record(ctx, contract.about, "contract.imported_other", OTHER_PERSON.title)


def for_holder(ctx: Context, row: ContractRow, holder: Contract) -> ContractRow:
    """A row under an earlier number, for a contract that staff opened from such a row."""
    succession = ctx.db.exec(select(Succession).where(Succession.next_contract_id == holder.id)).one()
    concluded = holder.agreements[0].term_days["concluded"]
    return without_predecessors(
        ctx, row, succession, account=holder.number, concluded=concluded, start=holder.supply_from
    )


def without_predecessors(
    ctx: Context, row: ContractRow, succession: Succession, *, account: str, concluded: date, start: date
) -> ContractRow:
    """The row as the next person's: what the other system merely left standing is not handed on."""
    first = ctx.db.get_one(Contract, succession.contract_id)
    left_out = {
        "billed_until",
        "paid_instalments",
        "bonus",
        "bonus_date",
        *([] if ctx.supplier.bills_elsewhere else ["balance"]),
    }
    theirs: list[ContractRow] = []
    for old in (each for each in holders(ctx, first) if each.supply_from < start):
        imported = revived(ctx.db.get_one(ImportedRow, old.id).values)
        on_file = {"email": old.customer.email, "customer_number": old.customer.number}
        theirs += [ContractRow(0, imported), ContractRow(0, imported | on_file)]
        if row["mandate_reference"] in [each.reference for each in mandates_of(ctx, old)]:
            left_out.update(_MANDATE)
    theirs += [row_of(each) for each in of_contract(ctx, first) if each.id < succession.id and each.state != "mistake"]
    for group in (*_OF_PERSON, *_OF_CONTRACT):
        # An empty cell hands nothing on, and must be able to clear the next person's own value.
        owner = next((each for each in theirs if row[group[0]] and each[group[0]] == row[group[0]]), None)
        is_back = owner and likeness(owner.party.compared, row.party.compared) in ("same", "spelling")
        if owner and not (is_back and group in _OF_PERSON):
            left_out.update(group)
    if row["end_date"] and row["end_date"] < start:
        left_out.add("end_date")
    if row["read_date"] and row["read_date"] < start - DAY:
        left_out.update(("read_date", "reading", "reading_nt"))
    own = {name: value for name, value in row.values.items() if name not in left_out}
    return ContractRow(row.number, own | {"account": account, "concluded": concluded, "supply_from": start})


def without_predecessor(
    ctx: Context, row: ContractRow, old: Contract, *, account: str, concluded: date, start: date
) -> ContractRow:
    """As `without_predecessors`, for a row that no other has come before."""
    first = Succession(id=0, contract_id=old.id, values={})
    return without_predecessors(ctx, row, first, account=account, concluded=concluded, start=start)
