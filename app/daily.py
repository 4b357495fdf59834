"""What falls due today.

Each step asks what is due by now and not yet done. So running twice does nothing twice, and one run catches up
on the days that were missed.
"""

from app.access import housekeeping
from app.auditing import reporting
from app.billing import information, instalments, issuing, particulars, price_changes, releasing, schedule, smart_meter
from app.billing import runs as billing_runs
from app.billing.bonuses import paying
from app.billing.changes import (
    announcing,
    differences,
    mending_job,  # noqa: F401 (it declares a long job)
    one_price,
)
from app.billing.connection import late_figures, upkeep
from app.billing.metered import revoked, waiting
from app.collection import advance_notices, dunning, mandate_care, refunds, rejects, returns, runs, securities
from app.exchange import imports, tokens
from app.exchange.market import batches, uploads
from app.leaving import suppliers_notice, without_notice
from app.metering import load_claims, photos, reading_requests
from app.ordering import deciding, drafts, without_order
from app.payments import mandate_requests
from app.platform import long_jobs
from app.platform.context import Portal
from app.platform.post import periods
from app.platform.steps import Each, Many, Outcome, Step, Sweep, Whole, take_all
from app.service import retention, visits

__all__ = [
    "BILLING_RUN",
    "HOUSEKEEPING",
    "NOTICES",
    "OWN_BILLING",
    "PERIODS",
    "STEPS",
    "Each",
    "Outcome",
    "Step",
    "Sweep",
    "Whole",
    "run",
]

# A kind of period is known once its module is imported. The steps below import the others.
PERIODS = (returns.RETURN, suppliers_notice.NOTICE, visits.VISIT, without_notice.WARNING)

STEPS: dict[str, Step] = {
    "long jobs finished": Whole(long_jobs.finish_accepted, due=long_jobs.open_jobs),
    # Before any step that could find a period run out whose letter has not left.
    "periods of unsent messages moved": Each(periods.unsent_messages, periods.follow_unsent),
    "orders accepted by silence": Each(deciding.unanswered_orders, deciding.accept_by_silence),
    "ends of substitute supply announced": Each(
        without_order.substitute_supplies_ending, without_order.announce_substitute_end
    ),
    "exchange prices announced": Each(smart_meter.contracts_to_follow, smart_meter.follow),
    "billing periods scheduled": Many(schedule.unscheduled_contracts, schedule.schedule),
    "start readings asked for": Many(schedule.start_readings_due, schedule.ask_for_start_reading),
    "readings for bills asked for": Many(schedule.end_readings_near, schedule.ask_for_end_reading),
    "readings reminded of": Many(reading_requests.reminders_due, reading_requests.remind),
    "monthly reminders sent": Many(reading_requests.monthly_reminders_due, reading_requests.remind_monthly),
    "missing readings estimated": Many(
        reading_requests.missed_requests, reading_requests.estimate_missed, needs_all_data=True
    ),
    "changes without public notice dropped": Sweep(announcing.drop_unpublished),
    "basic supply kept on one price": Sweep(one_price.level_all),
    "differences in basic supply reported": Sweep(differences.report),
    "price changes told": Many(price_changes.agreements_to_tell, price_changes.tell),
    "modules reviewed": Each(upkeep.contracts_to_review, upkeep.review),
    "missing grid fees reported": Sweep(upkeep.report_missing_figures),
    "bills held against the grid fees": Each(late_figures.contracts_to_compare, late_figures.compare),
    "instalments booked": Many(instalments.contracts_with_instalments_near, instalments.book_due),
    "waiting mandates followed up": Each(mandate_requests.unanswered, mandate_requests.follow_up),
    "unanswered grid messages followed up": Each(batches.unanswered, batches.ask_after),
}

BILLING_RUN: dict[str, Step] = {
    "billing run begun": Sweep(billing_runs.begin),
    "earlier billing runs summed up": Whole(billing_runs.sum_up_past_days, due=billing_runs.days_to_sum_up),
    "released bills issued": Each(releasing.items_to_issue, releasing.issue_as_seen),
    "bills issued": Each(issuing.contracts_to_bill, issuing.bill_if_due, needs_all_data=True),
    "final bills corrected for quarter-hours": Each(
        issuing.final_bills_to_correct, issuing.correct_final_bill, needs_all_data=True
    ),
    "needless tasks about gaps closed": Each(waiting.contracts_with_task, issuing.review_gaps),
    "tasks about revoked quarter-hours closed": Each(revoked.contracts_with_task, revoked.close_if_settled),
    "waiting bills noted": Many(billing_runs.contracts_to_note, billing_runs.note_waiting, needs_all_data=True),
    "billing run finished": Sweep(billing_runs.finish),
}

# Left out where another system bills.
OWN_BILLING: dict[str, Step] = {
    "a bill's missing particulars asked for": Many(particulars.contracts_to_review, particulars.review),
    "particulars that many bills lack asked for": Sweep(particulars.review_shared),
    **BILLING_RUN,
    "bonuses paid": Each(paying.contracts_to_pay, paying.pay),
    "spent mandates ended": Each(mandate_care.contracts_with_spent_mandates, mandate_care.end_spent_mandate),
    "mandates abroad checked": Each(mandate_care.new_mandates_outside_eea, mandate_care.report_if_incomplete),
    "unanswered runs followed up": Each(rejects.runs_to_review, rejects.review),
    "debit runs called for": Each(runs.first_to_collect, runs.remind_staff),
    "refunds arranged": Each(refunds.contracts_in_credit, refunds.arrange),
    "needless calls for runs dropped": Sweep(runs.drop_needless_calls),
    "arrears followed up": Each(dunning.contracts_to_watch, dunning.watch),
    "deposits called back": Each(securities.contracts_with_needless_deposits, securities.call_for_return),
    "prepayments ended": Each(securities.contracts_prepaying, securities.review_prepayment),
    "billing information sent": Many(information.contracts_to_inform, information.inform),
}
# After all that may announce an amount.
NOTICES: dict[str, Step] = {
    "account holders told": Many(advance_notices.contracts_paid_by_others, advance_notices.send_if_news),
}
HOUSEKEEPING: dict[str, Step] = {
    "advertising consents run out": Each(retention.customers_past_advertising, retention.end_advertising),
    "old documents erased": Sweep(retention.erase_old_documents),
    "old consents erased": Sweep(retention.erase_old_consents),
    "old contracts erased": Sweep(retention.erase_old_contracts),
    "abandoned orders erased": Sweep(drafts.erase_abandoned),
    "unclaimed photos erased": Sweep(photos.erase_unclaimed),
    "unclaimed quarter-hours erased": Whole(load_claims.erase_unclaimed),
    "uploaded imports erased": Sweep(imports.erase_old_uploads),
    "uploaded grid answers erased": Sweep(uploads.erase_old),
    "old long jobs erased": Sweep(long_jobs.erase_old),
    "answers to API requests erased": Sweep(tokens.erase_old_answers),
    "expired codes and sessions erased": Sweep(housekeeping.erase_expired),
    "audit findings": Whole(reporting.audit_and_report),
}


def run(portal: Portal, *, housekeeping: bool = True) -> dict[str, Outcome]:
    steps = STEPS | ({} if portal.supplier.bills_elsewhere else OWN_BILLING) | NOTICES
    steps |= HOUSEKEEPING if housekeeping else {}
    return take_all(portal, steps)
