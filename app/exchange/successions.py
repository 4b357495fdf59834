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
_PERSONAL = (
    ("customer_number",),
    ("email",),
    ("phone",),
    ("end_date",),
    ("balance",),
    ("read_date", "reading", "reading_nt"),
    ("billing_street", "billing_house_number", "billing_postcode", "billing_city", "billing_country"),
)
_MANDATE = ("iban", "holder", "mandate_reference", "mandate_date", "mandate_used")


def row_of(succession: Succession) -> ContractRow:
    return ContractRow(0, revived({name: value for name, value in succession.values.items() if value is not None}))


def of_contract(ctx: Context, contract: Contract) -> list[Succession]:
    query = select(Succession).where(Succession.contract_id == contract.id)
    return list(ctx.db.exec(query.order_by(col(Succession.id))))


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


def without_predecessor(
    ctx: Context, row: ContractRow, old: Contract, *, account: str, concluded: date, start: date
) -> ContractRow:
    """The row as the next person's: what the other system merely left standing is not handed on."""
    before = revived(ctx.db.get_one(ImportedRow, old.id).values)
    left_out = {"billed_until", "paid_instalments", *([] if ctx.supplier.bills_elsewhere else ["balance"])}
    left_out |= {name for group in _PERSONAL if row[group[0]] == before.get(group[0]) for name in group}
    for name, value in (("email", old.customer.email), ("customer_number", old.customer.number)):
        left_out |= {name} if row[name] == value else set()
    if row["mandate_reference"] in [each.reference for each in mandates_of(ctx, old)]:
        left_out.update(_MANDATE)
    if row["end_date"] and row["end_date"] < start:
        left_out.add("end_date")
    if row["read_date"] and row["read_date"] < start - DAY:
        left_out.update(("read_date", "reading", "reading_nt"))
    own = {name: value for name, value in row.values.items() if name not in left_out}
    return ContractRow(row.number, own | {"account": account, "concluded": concluded, "supply_from": start})
