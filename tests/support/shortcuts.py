"""Many tests begin with the same order. The first walks it through the pages; the others get a copy of what it left."""

import copy
from dataclasses import dataclass, replace
from datetime import datetime
from functools import wraps

from tests.support import databases


@dataclass(frozen=True)
class _Outcome:
    rows: databases.Rows
    now: datetime
    mails: list
    senders: list
    cookies: list
    customer: object


_outcomes = {}


def walked_once(steps):
    """For `steps(site, …)` that give a customer, and whose arguments are plain values.

    Only a site that nothing has happened to takes the shortcut, since only there the outcome is known.
    """

    @wraps(steps)
    def walk(site, *arguments, **options):
        asked = repr((arguments, options))
        if " at 0x" in asked or not site.is_untouched():
            return steps(site, *arguments, **options)
        key = (steps, asked, site.url, site.now, site.audited, site.portal.engine.name, _supplier(site))
        if key in _outcomes:
            return _arrive(site, _outcomes[key])
        customer = steps(site, *arguments, **options)
        _outcomes[key] = _Outcome(
            databases.rows_of(site.portal.engine),
            site.now,
            [*site.smtp.mails],
            [*site.smtp.senders],
            copy.deepcopy([*customer.visitor.http.cookies.jar]),
            replace(customer, site=None, visitor=None),
        )
        return customer

    return walk


def _supplier(site):
    """An example is loaded once and stays. Any other is known by all that it says."""
    supplier, name = site.portal.supplier, site.settings.supplier
    return name if supplier is site.example else repr(supplier)


def _arrive(site, outcome):
    databases.fill(site.portal.engine, outcome.rows)
    site.now = outcome.now
    site.smtp.mails += outcome.mails
    site.smtp.senders += outcome.senders
    visitor = site.visitor()
    for cookie in outcome.cookies:
        visitor.http.cookies.jar.set_cookie(copy.copy(cookie))
    return replace(outcome.customer, site=site, visitor=visitor)
