"""No price that a guarantee in months covers rises while it lasts."""

import json
from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import Any

from sqlalchemy import Connection, Select, bindparam, func, select

from app.auditing.finding import Finding
from app.auditing.rows import ROWS_AT_ONCE, columns
from app.i18n import _
from app.platform.rendering.formatting import short_day

# Gross sheets from before this day had another rate, and are left out.
_VAT_SINCE, _WITH_VAT = "2021-01-01", Fraction(119, 100)


def kept(db: Connection) -> Iterator[Finding]:
    """An imported contract counts only if its guarantee lasted beyond the import."""
    promising, agreed = _queries()
    for digest, content in db.execute(promising).all():
        try:
            tariff = json.loads(content)["tariff"]
            months, rises = tariff["terms"]["price_guarantee_months"], list(_rises(tariff))
        except (ValueError, LookupError, TypeError, ArithmeticError):
            continue  # `prices` reports unreadable terms
        rows = db.execute(agreed, {"digest": digest}) if rises else ()
        for contract_id, number, imported, start, term_start in rows:
            early = (each for each in rises if start < each and _lasts(months, term_start, each))
            if _lasts(months, term_start, imported or start) and (day := next(early, None)):
                text = _("Am {day} steigt ein Preis, den die Preisgarantie noch schützt.", day=short_day(day))
                yield Finding(number, "price", text, contract_id)


@cache
def _queries() -> tuple[Select[Any], Select[Any]]:
    terms, agreement, contract = columns("keptterms"), columns("agreement"), columns("contract")
    promising = select(terms.digest, terms.content).where(
        terms.content.contains('"price_guarantee_months":'), ~terms.content.contains('"price_guarantee_months":null')
    )
    since = func.coalesce(agreement.term_start_date, agreement.start_date)
    agreed = select(contract.id, contract.number, contract.imported_date, agreement.start_date, since).where(
        agreement.contract_id == contract.id,
        agreement.state == "concluded",
        agreement.terms_digest == bindparam("digest"),
    )
    return promising, agreed.execution_options(yield_per=ROWS_AT_ONCE)


def _lasts(months: int, since: date, day: date) -> bool:
    return (12 * (day.year - since.year) + day.month - since.month, day.day) < (months, since.day)


def _rises(tariff: dict[str, Any]) -> Iterator[date]:
    """Of the bands that two sheets share. Best-of rates have no counterpart to compare with."""
    whole = tariff["terms"]["price_guarantee_covers"] == "all"
    for old, new in pairwise(sorted(tariff["prices"], key=lambda sheet: sheet["from"])):
        then, now = _covered(old, whole=whole), _covered(new, whole=whole)
        if not (old["best_of"] or new["best_of"]) and any(now[key] > then[key] for key in then.keys() & now.keys()):
            yield date.fromisoformat(new["from"])


def _covered(sheet: dict[str, Any], *, whole: bool) -> dict[tuple[int, str], Fraction]:
    if sheet["stated"] == "gross" and sheet["from"] < _VAT_SINCE:
        return {}
    factor, net = _WITH_VAT if sheet["stated"] == "gross" else 1, {}
    for rate in sheet["rates"]:
        yearly = Fraction(rate["eur_per_year"] or 12 * Fraction(rate["eur_per_month"] or 0))
        for name, stated in (("ct_per_kwh", Fraction(rate["ct_per_kwh"])), ("eur_per_year", yearly)):
            passed_on = 0 if whole else sum(Fraction(part[name]) for part in sheet["components"])
            net[rate["from_kwh"], name] = stated / factor - passed_on
    return net
