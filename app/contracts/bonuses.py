"""The bonus that an order was promised, as its contract keeps it."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import BaseModel, ConfigDict

from app.i18n import N_
from app.platform.rendering.labels import Labels
from app.rules import bonuses
from app.rules.bonuses import When
from app.rules.periods import Span
from app.supplier.bonus import Bonus, Reward
from app.supplier.values import Length

BONUSES = Labels("BONUSES", at_once=N_("Sofortbonus"), after_12_months=N_("Bonus nach 12 Monaten"))

Withheld = Literal["", "not_new", "had_one"]


class Promise(BaseModel):
    """`cents` is gross. Beside a `percent` it is what the order expected, and only a bonus at once stays at that.

    `agreement` is a place in the contract's agreements. `came_from` is the contract at the earlier address.
    `earned_date` is set where another system promised it. `withheld` says why this order gets nothing.
    """

    model_config = ConfigDict(frozen=True)

    when: When
    cents: int
    percent: Decimal | None = None
    most_cents: int | None = None
    paid_within: Length = Span(4, "week")
    new_after: Length | None = None
    withheld: Withheld = ""
    agreement: int = 0
    came_from: int | None = None
    earned_date: date | None = None

    @property
    def follows_cost(self) -> bool:
        return self.percent is not None and self.when == "after_12_months"


def offered(bonus: Bonus | None, yearly_cents: int, withheld: Withheld = "") -> tuple[Promise, ...]:
    if bonus is None:
        return ()

    def promise(when: When, reward: Reward) -> Promise:
        most = int(reward.max_eur * 100) if reward.max_eur else None
        return Promise(
            when=when,
            cents=bonuses.share(yearly_cents, reward.percent, most) if reward.percent else int((reward.eur or 0) * 100),
            percent=reward.percent,
            most_cents=most,
            paid_within=bonus.paid_within,
            new_after=bonus.new_after if bonus.new_customers_only else None,
            withheld=withheld,
        )

    rewards: dict[When, Reward | None] = {"at_once": bonus.at_once, "after_12_months": bonus.after_12_months}
    return tuple(promise(when, reward) for when, reward in rewards.items() if reward)


def taken_over(cents: int | None, earned: date | None, supply_from: date) -> tuple[Promise, ...] | None:
    """What another system still owes. Unless it names a day, twelve months of supply earn it."""
    day = earned or bonuses.TWELVE_MONTHS.last_day_from(supply_from)
    return (Promise(when="after_12_months", cents=cents, earned_date=day),) if cents else None
