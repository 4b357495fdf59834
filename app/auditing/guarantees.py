"""No price that a guarantee in months covers rises while it lasts."""

import json
from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import Any

from sqlalchemy import Connection, func, select

from app.auditing.finding import Finding
from app.auditing.rows import columns
from app.i18n import _
from app.platform.formatting import short_day
from app.rules.money import vat_percent
from app.rules.periods import Span


def kept(db: Connection) -> Iterator[Finding]:
    """An imported contract counts only if its guarantee lasted beyond the import."""
    terms, agreement, contract = columns("keptterms"), columns("agreement"), columns("contract")
    promising = select(terms.digest, terms.content).where(
        terms.content.contains('"price_guarantee_months":'), ~terms.content.contains('"price_guarantee_months":null')
    )
    since = func.coalesce(agreement.term_start_date, agreement.start_date)
    agreed = select(contract.id, contract.number, contract.imported_date, agreement.start_date, since).where(
        agreement.contract_id == contract.id, agreement.state == "concluded"
    )
    for digest, content in db.execute(promising).all():
        try:
            tariff = json.loads(content)["tariff"]
            length, rises = Span(tariff["terms"]["price_guarantee_months"], "month"), list(_rises(tariff))
        except (ValueError, LookupError, TypeError, ArithmeticError):
            continue  # `prices` reports unreadable terms
        rows = db.execute(agreed.where(agreement.terms_digest == digest)).all() if rises else []
        for contract_id, number, imported, start, term_start in rows:
            until = length.last_day_from(term_start)
            if until >= (imported or start) and (day := next((each for each in rises if start < each <= until), None)):
                text = _("Am {day} steigt ein Preis, den die Preisgarantie noch schützt.", day=short_day(day))
                yield Finding(number, "price", text, contract_id)


def _rises(tariff: dict[str, Any]) -> Iterator[date]:
    """Of the bands that two sheets share. Best-of rates have no counterpart to compare with."""
    whole = tariff["terms"]["price_guarantee_covers"] == "all"
    for old, new in pairwise(sorted(tariff["prices"], key=lambda sheet: sheet["from"])):
        then, now = _covered(old, whole=whole), _covered(new, whole=whole)
        if not (old["best_of"] or new["best_of"]) and any(now[key] > then[key] for key in then.keys() & now.keys()):
            yield date.fromisoformat(new["from"])


def _covered(sheet: dict[str, Any], *, whole: bool) -> dict[tuple[int, str], Fraction]:
    factor = Fraction(100 + vat_percent(date.fromisoformat(sheet["from"])) * (sheet["stated"] == "gross"), 100)
    net = {}
    for rate in sheet["rates"]:
        yearly = Fraction(rate["eur_per_year"] or 12 * Fraction(rate["eur_per_month"] or 0))
        for name, stated in (("ct_per_kwh", Fraction(rate["ct_per_kwh"])), ("eur_per_year", yearly)):
            passed_on = 0 if whole else sum(Fraction(part[name]) for part in sheet["components"])
            net[rate["from_kwh"], name] = stated / factor - passed_on
    return net
