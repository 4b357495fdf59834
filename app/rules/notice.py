"""When a contract can end: its printed terms, with the law as their floor."""

from dataclasses import dataclass, replace
from datetime import date
from itertools import count
from typing import Literal

from app.rules.periods import DAY, Span, month_end

# Art. 229 § 60 EGBGB: earlier contracts stay under the former § 309 Nr. 9 BGB.
FAIR_CONTRACTS_FROM = date(2022, 3, 1)
LONGEST_TERM = Span(2, "year")


@dataclass(frozen=True)
class Notice:
    length: Span
    to_month_end: bool = False

    def end(self, received: date) -> date:
        """Notice periods do not move past weekends or holidays."""
        last = self.length.after(received)
        return month_end(last) if self.to_month_end else last


BASIC_SUPPLY_NOTICE = Notice(Span(2, "week"))  # § 20(1) StromGVV
MOVING_NOTICE = Notice(Span(6, "week"))  # § 41b(5) EnWG


@dataclass(frozen=True)
class Duration:
    """How long a contract binds. Without `renewal` it is open-ended after its minimum term."""

    notice: Notice
    minimum_term: Span | Literal["end of year"] | None = None
    term_from_conclusion: bool = False
    renewal: Span | None = None
    moving_notice: Notice | None = None
    basic_supply: bool = False
    ends_on_moving_out: bool = False


def _at_most(span: Span, limit: Span) -> Span:
    return span if span.nominal_days <= limit.nominal_days else limit


def lawful(printed: Duration, concluded: date) -> Duration:
    """What binds a customer who concluded on `printed` terms that day."""
    notice = printed.notice
    if printed.basic_supply:
        kinder = not notice.to_month_end and notice.length.nominal_days < BASIC_SUPPLY_NOTICE.length.nominal_days
        return replace(printed, notice=notice if kinder else BASIC_SUPPLY_NOTICE, minimum_term=None, renewal=None)
    if concluded < FAIR_CONTRACTS_FROM:
        return replace(
            printed,
            notice=replace(notice, length=_at_most(notice.length, Span(3, "month"))),
            renewal=printed.renewal and _at_most(printed.renewal, Span(1, "year")),
        )
    # § 309 Nr. 9 b BGB: once a term has run out, notice can be given "at any time".
    to_month_end = notice.to_month_end and printed.minimum_term is None
    return replace(printed, notice=Notice(_at_most(notice.length, Span(1, "month")), to_month_end), renewal=None)


def term_end(printed: Duration, *, concluded: date, supply_from: date) -> date | None:
    """The last day of the minimum term, at most two years from conclusion (§ 309 Nr. 9 a BGB)."""
    term = lawful(printed, concluded).minimum_term
    if term is None:
        return None
    if term == "end of year":
        return date((concluded if printed.term_from_conclusion else supply_from).year, 12, 31)
    last = term.after(concluded) if printed.term_from_conclusion else term.last_day_from(supply_from)
    return min(last, LONGEST_TERM.after(concluded))


def earliest_end(
    printed: Duration, *, concluded: date, supply_from: date, received: date, not_before: date | None = None
) -> date:
    """The last day of the contract after ordinary notice; `not_before` is a later end that was wished."""
    duration = lawful(printed, concluded)
    after_notice = duration.notice.end(received)
    if not_before and not_before > after_notice:
        after_notice = month_end(not_before) if duration.notice.to_month_end else not_before
    first_term_end = term_end(printed, concluded=concluded, supply_from=supply_from)
    if first_term_end is None:
        return after_notice
    renewal = duration.renewal
    if renewal is None or after_notice <= first_term_end:
        return max(first_term_end, after_notice)
    renewed_ends = ((renewal * times).last_day_from(first_term_end + DAY) for times in count(1))
    return next(end for end in renewed_ends if end >= after_notice)


def earliest_end_on_moving(printed: Duration, *, concluded: date, supply_from: date, received: date) -> date:
    """The earliest of the contract's moving clause, the statutory six weeks and ordinary notice."""
    if printed.ends_on_moving_out:
        return received
    ends = [notice.end(received) for notice in (printed.moving_notice, MOVING_NOTICE) if notice]
    return min(*ends, earliest_end(printed, concluded=concluded, supply_from=supply_from, received=received))


def notices_on_moving(duration: Duration) -> list[Notice]:
    """What to tell a customer with this lawful duration: their own clause, and the law's where that can end sooner."""
    own, by_law = duration.moving_notice, duration.notice if duration.basic_supply else MOVING_NOTICE
    if own is None or own.length.nominal_days >= by_law.length.nominal_days:
        return [by_law]
    return [own, by_law] if own.length.nominal_days + 30 * own.to_month_end > by_law.length.nominal_days else [own]
