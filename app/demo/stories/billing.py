"""A bill that the run holds back."""

from datetime import timedelta

from app.demo.stage import CLERK, CUSTOMER, Household, Scene, Story
from app.i18n import N_
from app.leaving.ending import end_on
from app.metering import readings
from app.metering.history import history_of
from app.platform.context import Context


def held_bill() -> Story:
    """Her use has more than doubled, which holds a bill whatever the supplier's limit."""
    greta = Household(
        "Greta", "Lindner", "Am Wehr 3", 1400, N_("Ihre Schlussrechnung wartet auf die Freigabe"), by_debit=False
    )

    def end_supply(ctx: Context) -> None:
        end_on(ctx, greta.contract(ctx), ctx.today + timedelta(days=18), ground="agreed")
        greta.reads_when_asked = False

    def read_for_the_last_time(ctx: Context) -> None:
        greta.read(ctx, extra_kwh=900, remark="Nach einem Wasserschaden liefen wochenlang Bautrockner.")
        for reading in history_of(ctx, greta.contract(ctx)).readings:
            if reading.state == "queried":
                readings.decide(ctx, reading, accept=True, reason="")

    scenes = [
        Scene(95, CUSTOMER, greta.conclude),
        Scene(30, CLERK, end_supply),
        Scene(12, CLERK, read_for_the_last_time),
    ]
    return Story([greta], scenes)
