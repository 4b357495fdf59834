"""Households whom the portal reaches on paper."""

from contextlib import suppress
from functools import partial

from sqlmodel import col, select

from app.customers.parties import Address, Party
from app.demo.stage import CLERK, Scene, Story
from app.ordering import without_order
from app.ordering.application import SupplyPoint
from app.platform.context import Context
from app.platform.errors import Refused
from app.platform.models import Job
from app.platform.post import letters


def without_email() -> Story:
    def move_in(ctx: Context) -> None:
        postcode, city = next(iter(ctx.supplier.area.places.items()))
        point = SupplyPoint(Address(street="Kirchplatz", house_number="2", postcode=postcode, city=city), "31140584")
        party = Party(salutation="mr", first_name="Otto", last_name="Weiß")
        for tariff_id in list(without_order.basic_tariffs(ctx.supplier))[:1]:
            without_order.record(
                ctx,
                party=party,
                email=None,
                point=point,
                tariff_id=tariff_id,
                kwh=1200,
                start=ctx.today,
                substitute=False,
            )

    return Story([], [Scene(0, CLERK, move_in)])


def in_the_post() -> Story:
    def move_in(name: str, house_number: str, ctx: Context) -> None:
        postcode, city = next(iter(ctx.supplier.area.places.items()))
        address = Address(street="Schulstraße", house_number=house_number, postcode=postcode, city=city)
        first_name, last_name = name.split()
        for tariff_id in list(without_order.basic_tariffs(ctx.supplier))[:1]:
            without_order.record(
                ctx,
                party=Party(first_name=first_name, last_name=last_name),
                email=None,
                point=SupplyPoint(address, f"3114070{house_number}"),
                tariff_id=tariff_id,
                kwh=1600,
                start=ctx.today,
                substitute=False,
            )

    def come_back(ctx: Context) -> None:
        posted = select(Job).where(Job.lane == "letter", Job.state == "done").order_by(col(Job.id))
        for job in [each for each in ctx.db.exec(posted) if each.payload["to"] == "Hilde Krause"][:1]:
            letters.came_back(ctx, job)

    def print_batch(ctx: Context) -> None:
        with suppress(Refused):  # without basic supply, no letter may be waiting
            letters.collect(ctx)

    return Story(
        [],
        [
            Scene(12, CLERK, partial(move_in, "Hilde Krause", "4")),
            Scene(12, CLERK, letters.print_and_post),
            Scene(2, CLERK, come_back),
            Scene(1, CLERK, partial(move_in, "Emil Sander", "6")),
            Scene(1, CLERK, print_batch),
        ],
    )
