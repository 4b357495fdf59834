"""The demo's customers, each at another stage."""

from collections.abc import Callable

from app.demo.stage import Story
from app.demo.stories.billing import held_bill
from app.demo.stories.bonus import with_bonus
from app.demo.stories.business import with_e_invoice
from app.demo.stories.desk import ordered_on_paper
from app.demo.stories.dynamic import dynamic_tariff
from app.demo.stories.heat_pump import heat_pump
from app.demo.stories.load_curves import curves_without_contract
from app.demo.stories.market import grid_answers
from app.demo.stories.mending import mistyped_price
from app.demo.stories.money import debit_run, in_arrears, paid_by_another, rejected_debit
from app.demo.stories.office import back_office, taken_over
from app.demo.stories.other_area import other_area
from app.demo.stories.post import in_the_post, without_email
from app.demo.stories.shared_inbox import shared_inbox
from app.demo.stories.smart_fixed import smart_meter_on_a_fixed_tariff
from app.demo.stories.supply import (
    just_concluded,
    just_ordered,
    leaving,
    long_standing,
    queried_reading,
    second_thoughts,
)

STORIES: list[Callable[[], Story]] = [
    long_standing,
    just_concluded,
    paid_by_another,
    just_ordered,
    queried_reading,
    leaving,
    held_bill,
    without_email,
    in_the_post,
    in_arrears,
    debit_run,
    rejected_debit,
    taken_over,
    mistyped_price,
    ordered_on_paper,
    grid_answers,
    second_thoughts,
    heat_pump,
    dynamic_tariff,
    curves_without_contract,
    smart_meter_on_a_fixed_tariff,
    with_bonus,
    other_area,
    with_e_invoice,
    back_office,
    shared_inbox,
]
