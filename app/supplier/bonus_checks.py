"""A bonus that cannot be worked out, or that the supplier will regret."""

from collections.abc import Iterator
from datetime import date, timedelta

from app.supplier.findings import Finding, mistake
from app.supplier.schema import Supplier
from app.supplier.tariffs import Tariff

SHORTEST_TO_PAY, LONGEST_TO_PAY = timedelta(days=7), timedelta(days=92)


def bonus_mistakes(key: str, tariff: Tariff) -> Iterator[Finding]:
    bonus, at = tariff.bonus, f"{key}.bonus"
    if bonus is None:
        return
    if tariff.basic_supply:
        yield mistake(at, "Basic supply has one price for all (§ 36(1) EnWG).", "Make it a tariff of its own.")
    if not (bonus.at_once or bonus.after_12_months):
        yield mistake(at, "It gives nothing.", "Add `at_once` or `after_12_months`, or remove it.")
    for name, reward in (("at_once", bonus.at_once), ("after_12_months", bonus.after_12_months)):
        if reward and (reward.eur is None) == (reward.percent is None):
            yield mistake(f"{at}.{name}", "It needs one amount.", "Give either `eur` or `percent`.")
        elif reward and reward.eur and reward.max_eur:
            yield mistake(f"{at}.{name}.max_eur", "Only a percentage has a limit.", "Remove it.")
    if bonus.at_once and bonus.at_once.percent and not bonus.at_once.max_eur:
        message = "It is a share of the use that customers state themselves."
        yield mistake(f"{at}.at_once", message, "Limit it with `max_eur`.")
    day = date(2026, 1, 1)
    if not SHORTEST_TO_PAY <= bonus.paid_within.after(day) - day <= LONGEST_TO_PAY:
        message = "A transfer needs some days, and „Sofortbonus“ promises it soon."
        yield mistake(f"{at}.paid_within", message, "Choose from 1 week to 3 months.")
    if "new_after" in bonus.model_fields_set and not bonus.new_customers_only:
        yield mistake(f"{at}.new_after", "The bonus is for everyone.", "Set `new_customers_only = true`, or remove it.")


def bonus_notes(supplier: Supplier) -> Iterator[Finding]:
    for tariff_id, tariff in supplier.tariffs.items():
        key = f"tariffs.{tariff_id}.bonus"
        if tariff.bonus and supplier.bills_elsewhere:
            yield Finding("note", key, "The portal promises it, but pays none.", "Your system reads it from the API.")
        if tariff.bonus and tariff.bonus.at_once and not tariff.terms.minimum_term:
            message = "A customer who leaves after a month keeps it."
            yield Finding("note", f"{key}.at_once", message, "A `minimum_term` would prevent that.")
