"""All contracts of a tariff of basic supply have one price on a day (§ 36(1) EnWG)."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from sqlalchemy import Connection, Select, Text, bindparam, cast, func, or_, select

from app.auditing.finding import Finding
from app.auditing.rows import columns, table
from app.i18n import _
from app.platform.rendering.formatting import short_day

# The title of the chore that reports the same.
_CONTRACTS_DIFFER = "Grundversorgung: Verträge haben verschiedene Preise"


@dataclass(frozen=True)
class _Group:
    """Contracts on the same stored terms. `contract_id` is the first of them."""

    contract_id: int
    size: int
    sheets: dict[date, object]

    def price_on(self, day: date) -> object:
        return self.sheets.get(max((first for first in self.sheets if first <= day), default=day))


def one_for_all(db: Connection, today: date) -> Iterator[Finding]:
    """From today on, or from the last announced prices on, since those unite what differed before."""
    tariffs: dict[str, list[_Group]] = defaultdict(list)
    for tariff_id, contract_id, size, content in db.execute(_groups(), {"today": today}):
        try:
            tariff = json.loads(content)["tariff"]
            if tariff["basic_supply"]:
                tariffs[tariff_id].append(_Group(contract_id, size, dict(map(_sheet, tariff["prices"]))))
        except (ValueError, LookupError, TypeError, ArithmeticError):
            yield _finding(db, contract_id, _("Die Preise des Vertrags sind nicht lesbar gespeichert."))
    for tariff_id, groups in tariffs.items():
        if len(groups) > 1 and not _has_task(db, tariff_id):
            yield from _apart(db, groups, max(today, _last_announced(db, tariff_id) or today))


def _apart(db: Connection, groups: list[_Group], since: date) -> Iterator[Finding]:
    first_day_apart: dict[int, tuple[date, int]] = {}
    for day in sorted({max(since, first) for group in groups for first in group.sheets}):
        priced, sizes = [group for group in groups if group.price_on(day)], Counter[object]()
        for group in priced:
            sizes[group.price_on(day)] += group.size
        for group in priced:
            if group.price_on(day) != sizes.most_common(1)[0][0]:
                first_day_apart.setdefault(group.contract_id, (day, group.size))
    for contract_id, (day, size) in first_day_apart.items():
        text = _(
            "Am {day} gilt ein anderer Preis als sonst in dieser Grundversorgung. Betroffene Verträge: {count}.",
            day=short_day(day),
            count=size,
        )
        yield _finding(db, contract_id, text)


def _sheet(sheet: dict[str, Any]) -> tuple[date, object]:
    def figures(rate: dict[str, Any]) -> tuple[Decimal, ...]:
        yearly = rate["eur_per_year"] or 12 * Decimal(rate["eur_per_month"] or 0)
        return tuple(
            Decimal(each or 0) for each in (rate["from_kwh"], rate["ct_per_kwh"], rate["ct_per_kwh_nt"], yearly)
        )

    first = date.fromisoformat(sheet.get("valid_from") or sheet["from"])
    beside = (_numbers(sheet.get(key)) for key in ("metering", "spot"))
    return first, (sheet["stated"], sheet["best_of"], frozenset(map(figures, sheet["rates"])), *beside)


def _numbers(value: Any) -> object:
    """Comparable, however many places a figure was written with."""
    if isinstance(value, dict):
        return frozenset((key, _numbers(each)) for key, each in value.items())
    return frozenset(map(_numbers, value)) if isinstance(value, list) else Decimal(value or 0)


def _finding(db: Connection, contract_id: int, text: str) -> Finding:
    contract = columns("contract")
    return Finding(
        db.scalar(select(contract.number).where(contract.id == contract_id)) or "", "price", text, contract_id
    )


def _has_task(db: Connection, tariff_id: str) -> bool:
    task = columns("task")
    details = select(task.detail).where(task.done_at.is_(None), task.title.startswith(_CONTRACTS_DIFFER))
    return any(detail.split(" ")[0] == tariff_id for detail in db.scalars(details))


def _last_announced(db: Connection, tariff_id: str) -> date | None:
    change = columns("pricechange")
    of_prices = (change.tariff_id == tariff_id, change.state == "binding", cast(change.sheet, Text) != "null")
    day: date | None = db.scalar(select(func.max(change.effective_date)).where(*of_prices))
    return day


@cache
def _groups() -> Select[Any]:
    """Release 0.1.0 fixed no general terms, so its tariffs count once they have been fixed."""
    agreement, later, contract = columns("agreement"), table("agreement").alias().c, columns("contract")
    kept, today = columns("keptterms"), bindparam("today", type_=contract.end_date.type)
    superseded = select(later.id).where(
        later.contract_id == agreement.contract_id,
        later.id > agreement.id,
        later.state == "concluded",
        later.start_date <= today,
    )
    groups = (
        select(agreement.tariff_id, agreement.terms_digest, func.min(contract.id).label("first"))
        .add_columns(func.count().label("size"))
        .where(
            agreement.contract_id == contract.id,
            agreement.tariff_id.in_(select(columns("generalterms").tariff_id)),
            agreement.state.in_(("ordered", "concluded")),
            or_(contract.end_date.is_(None), contract.end_date >= today),
            # § 5(3) StromGVV
            contract.id.not_in(select(columns("switchproof").contract_id)),
            ~superseded.exists(),
        )
        .group_by(agreement.tariff_id, agreement.terms_digest)
        .subquery()
        .c
    )
    query = select(groups.tariff_id, groups.first, groups.size, kept.content)
    return query.where(kept.digest == groups.terms_digest).order_by(groups.first)
