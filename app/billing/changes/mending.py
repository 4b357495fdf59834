"""Mending terms that were mistyped in the supplier file, for the contracts of a tariff that were never shown them.

This is no change of price: the customers agreed the right terms with the supplier, and so nobody is written to.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, Select, and_, case, func, insert, literal, or_, select, true, update
from sqlalchemy.orm import aliased
from sqlmodel import SQLModel, col, delete

from app.billing.changes import reach
from app.billing.instalments import PLAN
from app.billing.models import Bill, PriceNotice
from app.contracts.corrected_terms import Difference, corrected, differences
from app.contracts.models import Agreement, Contract
from app.contracts.terms import (
    ContractTerms,
    GeneralTerms,
    PriceChange,
    forget_offered,
    keep,
    kept_terms,
    terms_in_file,
)
from app.i18n import N_, _, speaking
from app.platform import audit, tasks
from app.platform.context import NOBODY, Context
from app.platform.errors import Refused
from app.platform.models import AuditEntry, Document, PeriodStart, Task
from app.platform.post import documents
from app.platform.rendering.labels import Labels
from app.platform.storage.database import bulk_work, writes_alone
from app.platform.tokens import fingerprint
from app.rules import pricing
from app.rules.caching import cached_property
from app.rules.periods import DAY, year_from

VERDICTS = Labels(
    "MENDING",
    mend=N_("Wird berichtigt"),
    review=N_("Wird berichtigt und bekommt eine Aufgabe: Abschlag oder Preismitteilung beruhen auf den alten Werten"),
    billed=N_("Bleibt: Eine Rechnung nennt die bisherigen Konditionen"),
    confirmed=N_("Bleibt: Eine Bestätigung nennt die bisherigen Konditionen"),
    ordered=N_("Bleibt: Wurde zu den bisherigen Konditionen bestellt"),
    registers=N_("Bleibt: Die Zahl der Zählwerke passt nicht zum Zähler"),
    unpriced=N_("Bleibt: Die Datei hat für den Anfang des offenen Zeitraums keinen Preis"),
)
MENDED = ("mend", "review")
REVIEW = N_("Konditionen berichtigt: Bitte Abschlag und mitgeteilte Preisänderung prüfen und den Kunden informieren")
SUMMARY = N_("Konditionen berichtigt")
SAMPLE_KWH = {1: (2500,), 2: (1750, 750)}
LONGEST_DETAIL = 400

_CONTRACT, _AGREEMENT = col(Contract.id), col(Agreement.id)


@dataclass
class Group:
    """The agreements that share the stored terms `old`, counted by verdict."""

    old: ContractTerms
    new: ContractTerms
    differences: list[Difference]
    counts: Counter[str] = field(default_factory=Counter)
    among: ColumnElement[bool] = field(default_factory=true)

    @property
    def mended(self) -> int:
        return sum(self.counts[verdict] for verdict in MENDED)

    @property
    def changes_prices(self) -> bool:
        return set(self.old.tariff.sheets) != set(self.new.tariff.sheets)

    def yearly_cents(self, today: date) -> tuple[int, ...]:
        """What the coming year costs a sample household, before and after."""
        return tuple(
            pricing.quote(
                tariff.sheets,
                SAMPLE_KWH[tariff.register_count],
                year_from(max(today, min(sheet.valid_from for sheet in tariff.sheets))),
            ).total.gross
            for tariff in (self.old.tariff, self.new.tariff)
        )

    @cached_property
    def rows(self) -> ColumnElement[bool]:
        return and_(_concerned(self.old.tariff_id), col(Agreement.terms_digest) == self.old.digest, self.among)

    @cached_property
    def verdict(self) -> ColumnElement[str]:
        """A key of `VERDICTS` for each of the `rows`."""
        earlier, old, new = aliased(Agreement), self.old.tariff, self.new.tariff
        is_later = _any(col(earlier.contract_id) == _CONTRACT, col(earlier.id) < _AGREEMENT)
        cases = [
            (_any(col(Bill.contract_id) == _CONTRACT), "billed"),
            (_any(col(Document.contract_id) == _CONTRACT, col(Document.kind) == "confirmation"), "confirmed"),
            (or_(col(Contract.imported_date).is_(None), is_later), "ordered"),
        ]
        if old.register_count != new.register_count:
            cases.append((true(), "registers"))
        if (first := min(each.valid_from for each in new.prices)) > min(each.valid_from for each in old.prices):
            billed_until = col(Contract.billed_until)
            from_the_start = and_(billed_until.is_(None), col(Contract.supply_from) < first)
            cases.append((or_(from_the_start, billed_until < first - DAY), "unpriced"))
        if self.changes_prices or self.old.bills.instalments != self.new.bills.instalments:
            told = _any(col(PriceNotice.agreement_id) == _AGREEMENT, col(PriceNotice.told_date).is_not(None))
            # As an expression, or SQLite would search by the kind and read all plans for each contract.
            is_plan = col(PeriodStart.kind).concat("") == PLAN.name
            planned_here = _any(col(PeriodStart.contract_id) == _CONTRACT, is_plan)
            cases.append((or_(told, planned_here), "review"))
        return case(*cases, else_="mend")


@dataclass(frozen=True)
class Plan:
    """`splits` is how many running contracts would be left on other terms than the rest of a basic supply."""

    tariff_id: str
    groups: list[Group]
    splits: int

    @property
    def mended(self) -> int:
        return sum(group.mended for group in self.groups)

    @property
    def kept(self) -> int:
        return sum(group.counts.total() for group in self.groups) - self.mended

    @property
    def seal(self) -> str:
        """What the admin saw. Once the file or a verdict has changed, it no longer fits."""
        return fingerprint(
            repr([(each.old.digest, each.new.digest, sorted(each.counts.items())) for each in self.groups])
        )


def plan(ctx: Context, tariff_id: str) -> Plan:
    db, correct = ctx.db.connection(), _Corrector(ctx, tariff_id)
    in_use = select(col(Agreement.terms_digest)).where(col(Agreement.tariff_id) == tariff_id).distinct()
    groups, splits = [], 0
    for digest in sorted(db.scalars(in_use)):
        old = kept_terms(ctx.db, digest)
        new = correct(old)
        group = Group(old, new, differences(old, new))
        if not group.differences:
            continue
        _count(ctx, group)
        if group.counts:
            groups.append(group)
        if group.counts.total() > group.mended and must_be_one(group):
            running = reach.running(tariff_id, ctx.today).where(group.rows, group.verdict.not_in(MENDED))
            splits += db.scalar(running.with_only_columns(func.count(_AGREEMENT))) or 0
    return Plan(tariff_id, groups, splits)


def _count(ctx: Context, group: Group) -> None:
    verdicts = select(group.verdict.label("verdict")).where(group.rows).subquery().c.verdict
    group.counts.update(dict(ctx.db.connection().execute(select(verdicts, func.count()).group_by(verdicts)).all()))


def contracts(
    ctx: Context, group: Group, verdict: str | None = None, most: int | None = None
) -> Iterator[tuple[str, str]]:
    """The number and the verdict of each."""
    query = select(col(Contract.number), group.verdict).where(
        group.rows, group.verdict == verdict if verdict else true()
    )
    return iter(ctx.db.connection().execute(query.order_by(_AGREEMENT).limit(most)))


def mend(ctx: Context, tariff_id: str, seal: str, *, planned: Plan | None = None) -> int:
    """All at once, so that no bill can come between the contracts of a basic supply. Returns how many.

    It takes a few statements for each group and none for each contract, which keeps the lock short.
    What was `planned` in this transaction still holds where nobody else can have written since.
    """
    _lock(ctx, _concerned(tariff_id))
    current = planned if planned and writes_alone(ctx.db) else plan(ctx, tariff_id)
    if not current.mended:
        return 0
    require_as_seen(current, seal)
    correct = _Corrector(ctx, tariff_id)
    with bulk_work(ctx.db):
        for group in (each for each in current.groups if each.mended):
            _mend_group(ctx, group, correct)
    mend_offer(ctx, tariff_id)
    note_mended(ctx, tariff_id, current.mended)
    return current.mended


def mend_some(ctx: Context, old: ContractTerms, new: ContractTerms, first_id: int, last_id: int) -> int:
    """The agreements on `old` between these keys, as far as they may be mended by now. Returns how many."""
    group = Group(old, new, differences(old, new), among=_AGREEMENT.between(first_id, last_id))
    _lock(ctx, group.rows)
    _count(ctx, group)
    _mend_group(ctx, group, _Corrector(ctx, old.tariff_id))
    return group.mended


def require_as_seen(current: Plan, seal: str) -> None:
    if current.seal != seal:
        raise Refused(
            _("Seit der Vorschau hat sich etwas geändert. Nichts wurde berichtigt. Bitte prüfen Sie sie neu.")
        )
    if current.splits:
        raise Refused(_("In der Grundversorgung gelten für alle dieselben Konditionen. Nichts wurde berichtigt."))


def mend_offer(ctx: Context, tariff_id: str) -> None:
    """What the tariff's contracts share: its papers, and the terms that new customers get."""
    for paper in ctx.supplier.documents_for(tariff_id).values():
        documents.keep_legal(ctx, paper)
    _mend_general_terms(ctx, tariff_id, _Corrector(ctx, tariff_id))
    forget_offered(ctx, tariff_id)


def note_mended(ctx: Context, tariff_id: str, count: int) -> None:
    audit.record(ctx, NOBODY, "tariff.mended", SUMMARY, f"{tariff_id} ({count})")


def _lock(ctx: Context, rows: ColumnElement[bool]) -> None:
    if not writes_alone(ctx.db):
        locked = select(_CONTRACT).where(rows).order_by(_CONTRACT).with_for_update(of=Contract)
        ctx.db.connection().execute(select(func.count()).select_from(locked.subquery()))


class _Corrector:
    def __init__(self, ctx: Context, tariff_id: str) -> None:
        announced = select(PriceChange).where(
            col(PriceChange.tariff_id) == tariff_id, col(PriceChange.state) != "dropped"
        )
        self.in_file, self.announced = terms_in_file(ctx.supplier, tariff_id), ctx.db.scalars(announced).all()

    def __call__(self, old: ContractTerms) -> ContractTerms:
        return corrected(old, self.in_file, self.announced)


def _concerned(tariff_id: str) -> ColumnElement[bool]:
    return and_(
        col(Agreement.contract_id) == _CONTRACT,
        col(Agreement.tariff_id) == tariff_id,
        col(Agreement.state).in_(("ordered", "concluded")),
    )


def _any(*conditions: ColumnElement[bool]) -> ColumnElement[bool]:
    return select(literal(1)).where(*conditions).correlate(Contract, Agreement).exists()


def must_be_one(group: Group) -> bool:
    """§ 36(1) EnWG. A name, or what is inside a price, may differ."""
    old, new = group.old, group.new
    basic = (old.tariff.basic_supply, new.tariff.basic_supply)
    return any(basic) and (group.changes_prices or old.clauses != new.clauses or not all(basic))


def _mend_group(ctx: Context, group: Group, correct: _Corrector) -> None:
    """The agreements come last, since the other updates find their rows by the old terms."""
    db, mended = ctx.db.connection(), group.rows
    # Judging each contract again is a third of the work. On PostgreSQL an order may have come since the count.
    if group.counts.total() > group.mended or not writes_alone(ctx.db):
        mended = and_(mended, group.verdict.in_(MENDED))
    with speaking("de"):
        detail = "; ".join(f"{each.key}: {each.old} → {each.new}" for each in differences(group.old, group.new))
    detail = detail if len(detail) <= LONGEST_DETAIL else f"{detail[:LONGEST_DETAIL]} …"
    trail = {"at": ctx.now, "actor_kind": ctx.actor.kind, "actor_name": ctx.actor.name, "action": "terms.mended"}
    _add_for_each(ctx, AuditEntry, mended, **trail, summary=SUMMARY, detail=detail)
    if group.counts["review"]:
        chore = {"kind": tasks.CHORE, "subject_id": 0, "opened_at": ctx.now, "due_date": ctx.today}
        _add_for_each(ctx, Task, and_(group.rows, group.verdict == "review"), **chore, title=REVIEW, detail=detail)
        unnamed = update(Task).where(col(Task.kind) == tasks.CHORE, col(Task.subject_id) == 0)
        db.execute(unnamed.values(subject_id=col(Task.id)))
    agreements: Select[Any] = select(_AGREEMENT).where(mended).correlate(None)
    # An objection or a late letter leads back to these.
    previous = col(PriceNotice.previous_terms_digest)
    of_tariff = col(PriceNotice.change_id).in_([change.id for change in correct.announced])
    for digest in db.scalars(select(previous).where(of_tariff).distinct()).all():
        notices = update(PriceNotice).where(previous == digest, col(PriceNotice.agreement_id).in_(agreements))
        db.execute(notices.values(previous_terms_digest=keep(ctx, correct(kept_terms(ctx.db, digest))).digest))
    if (group.old.bills, group.old.readings) != (group.new.bills, group.new.readings):
        own = select(_CONTRACT).where(mended).correlate(None)
        db.execute(update(Contract).where(_CONTRACT.in_(own)).values(period_end=None))
    digest = keep(ctx, group.new).digest
    db.execute(update(Agreement).where(_AGREEMENT.in_(agreements)).values(terms_digest=digest))


def _add_for_each(ctx: Context, table: type[SQLModel], rows: ColumnElement[bool], **values: object) -> None:
    constants = (literal(value, getattr(table, name).type) for name, value in values.items())
    source = select(col(Contract.customer_id), _CONTRACT, *constants).where(rows)
    statement = insert(table).from_select(["customer_id", "contract_id", *values], source, include_defaults=False)
    ctx.db.connection().execute(statement)


def _mend_general_terms(ctx: Context, tariff_id: str, correct: _Corrector) -> None:
    """New customers of a basic supply get what the old ones have."""
    general = ctx.db.get(GeneralTerms, tariff_id)
    if not correct.in_file.tariff.basic_supply:
        ctx.db.exec(delete(GeneralTerms).where(col(GeneralTerms.tariff_id) == tariff_id))
    elif general:
        general.terms_digest = keep(ctx, correct(kept_terms(ctx.db, general.terms_digest))).digest
    else:
        ctx.add(GeneralTerms(tariff_id=tariff_id, terms_digest=keep(ctx, correct.in_file).digest))
