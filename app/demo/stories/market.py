"""A table to the market service, and its answers."""

from datetime import timedelta

from app.contracts import grid_messages
from app.contracts.grid_models import Answer
from app.demo.stage import CLERK, CUSTOMER, Household, Scene, Story
from app.exchange.market import answering, batches
from app.platform.context import Context
from app.platform.storage.database import found


def grid_answers() -> Story:
    moved = Household(
        "Greta", "Lindqvist", "Am Wehr 6", 2400, "Der Netzbetreiber hat einen späteren Lieferbeginn bestätigt."
    )
    refused = Household("Henrik", "Adler", "Torgasse 11", 3100, "Der Netzbetreiber hat die Anmeldung abgelehnt.")

    def hand_over(ctx: Context) -> None:
        batches.mark_sent(ctx, batches.create(ctx))

    def take_answers(ctx: Context) -> None:
        later = moved.contract(ctx).supply_from + timedelta(days=14)
        for household, answer in (
            (moved, Answer(confirmed=True, day=later, location="51238696781")),
            (refused, Answer(confirmed=False, reason="Marktlokation nicht identifizierbar")),
        ):
            contract = household.contract(ctx)
            answering.take(ctx, contract, found(grid_messages.standing(ctx, contract, "start")), answer)

    orders = [Scene(2, CUSTOMER, each.conclude) for each in (moved, refused)]
    return Story([moved, refused], [*orders, Scene(2, CLERK, hand_over), Scene(0, CLERK, take_answers)])
