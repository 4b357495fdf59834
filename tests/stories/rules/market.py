"""The grid operator answers, soon or after many bills."""

from datetime import timedelta

from hypothesis import strategies as st

from app.contracts import grid_messages
from app.contracts.grid_models import Answer
from app.exchange.market import answering, batches, settling
from tests.stories.rules import event


def _answered(world, ctx, contract, kind, answer_for):
    """The message, if the answer has left a task."""
    message = grid_messages.standing(ctx, contract, kind)
    if message is None or message.answers:
        return None
    answering.take(ctx, contract, message, answer_for(message))
    world.witness.plan_changed(contract.id)
    world.witness.money_came(contract.id, "grid")
    world.witness.told[contract.id].untidy = "the grid operator's answer"
    return message if settling.is_open(ctx, message) else None


def _follow(world, ctx, contract, message):
    choices = settling.choices(ctx, contract, message)
    if choices.follow:
        remedy = choices.obstacle.remedy if choices.obstacle else ""
        settling.follow(ctx, contract, message, remedy=remedy)
        if remedy == "reverse":
            world.witness.money_went(contract.id, "correction")


def _hand_over(world):
    with world.acting() as ctx:
        batches.mark_sent(ctx, batches.create(ctx))


@event(days=st.sampled_from((14, -3, 1, 45, -12)))
def the_grid_operator_confirms_another_start(world, tenant, days):
    _hand_over(world)
    installed = tenant.place.devices[0].installed

    def another_day(message):
        return Answer(confirmed=True, day=max(message.day + timedelta(days), installed + timedelta(1)))

    # The model knows of no meter that is exchanged unreported while the start moves across that day.
    if len(tenant.place.devices) == 1:
        with world.acting_on(tenant) as (ctx, contract):
            if message := _answered(world, ctx, contract, "start", another_day):
                _follow(world, ctx, contract, message)


@event(gives_up=st.booleans())
def the_grid_operator_refuses(world, tenant, gives_up):
    _hand_over(world)
    if len(tenant.place.devices) == 1:
        with world.acting_on(tenant) as (ctx, contract):
            if message := _answered(world, ctx, contract, "start", lambda _message: Answer(confirmed=False)):
                _follow(world, ctx, contract, message)
            if contract.awaits_registration and (gives_up or contract.end_date):
                settling.give_up(ctx, contract, message, "Der Zähler ist dem Netzbetreiber unbekannt.")
            elif contract.awaits_registration:
                settling.register_anew(ctx, contract, message, settling.earliest_start(ctx, contract))


@event(days=st.sampled_from((10, -3)))
def the_grid_operator_confirms_another_end(world, tenant, days):
    _hand_over(world)
    with world.acting_on(tenant) as (ctx, contract):
        if message := _answered(
            world, ctx, contract, "end", lambda it: Answer(confirmed=True, day=it.day + timedelta(days))
        ):
            _follow(world, ctx, contract, message)
