"""Builds the demo in an empty folder."""

import secrets
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from pydantic import SecretStr
from sqlmodel import select

from app import daily
from app.access.models import WebSession
from app.access.staff import add_staff
from app.accounting import closing
from app.billing.spot.invented import store_invented
from app.demo.clock import DemoClock
from app.demo.mailbox import Mailbox
from app.demo.stage import ADMIN, CLERK, CUSTOMER, Household
from app.demo.stories import STORIES
from app.main import open_portal
from app.platform.clock import local_date
from app.platform.context import Portal
from app.rules.periods import DAY, Period, add_months
from app.settings import InventedSettings
from app.supplier.schema import Supplier
from app.worker import Worker

STRIDE = timedelta(days=21)


@dataclass
class Demo:
    portal: Portal
    clock: DemoClock
    mailbox: Mailbox
    worker: Worker
    households: list[Household]

    def go_to(self, day: date) -> None:
        """Set the clock, with a daily run every few weeks on the way."""
        while (today := local_date(self.clock())) + STRIDE < day:
            self._live(today + STRIDE)
        self._live(day)

    def _live(self, day: date) -> None:
        """Whoever is signed in stays so."""
        with self.portal.transaction() as ctx:
            jump = self.clock.set_day(day)
            if any(tariff.dynamic for tariff in ctx.supplier.tariffs.values()):
                store_invented(ctx, Period(min(ctx.today, day), day + DAY))
            for session in ctx.db.exec(select(WebSession)):
                session.signed_in_at += jump
                session.seen_at += jump
        with self.portal.transaction() as ctx:
            for household in self.households:
                household.transmit(ctx)
        daily.run(self.portal, housekeeping=False)
        with self.portal.transaction(CUSTOMER) as ctx:
            answered = [household.answer_requests(ctx) for household in self.households if household.contract_id]
        if any(answered):
            daily.run(self.portal, housekeeping=False)
        with self.portal.transaction() as ctx:
            for household in self.households:
                household.pay(ctx)


def _priced_from(supplier: Supplier) -> date:
    """No story can begin before the ordinary tariffs have prices. One about a special tariff minds that itself."""
    tariffs = list(supplier.tariffs.values())
    ordinary = [each for each in tariffs if not (each.area or each.dynamic or each.prices[0].metering)]
    return max(min(sheet.valid_from for sheet in tariff.prices) for tariff in ordinary or tariffs)


def build_demo(folder: Path, *, supplier: str, port: int, today: date | None = None) -> Demo:
    # Every setting is given, so that no variable of a real installation can lead the demo to its data.
    settings = InventedSettings.model_construct(
        data=folder, supplier=supplier, secret=SecretStr(secrets.token_hex(32)), base_url=f"http://localhost:{port}"
    )
    clock, mailbox = DemoClock(), Mailbox()
    portal = open_portal(settings, clock)
    stories = [tell() for tell in STORIES]
    households = [household for story in stories for household in story.households]
    demo = Demo(portal, clock, mailbox, Worker(portal, mailbox), households)
    today = today or local_date(clock())
    with portal.transaction() as ctx:
        add_staff(ctx, CLERK.name, "clerk")
        add_staff(ctx, ADMIN.name, "admin")
    priced_from = _priced_from(portal.supplier)
    if today < priced_from:
        raise ValueError(f"the supplier has no prices before {priced_from}; choose a later day")
    clock.set_day(
        max(today - timedelta(days=max(scene.days_ago for story in stories for scene in story.scenes)), priced_from)
    )
    for scene in sorted((scene for story in stories for scene in story.scenes), key=lambda scene: -scene.days_ago):
        demo.go_to(max(today - timedelta(days=scene.days_ago), priced_from))
        with portal.transaction(scene.actor) as ctx:
            scene.play(ctx)
    demo.go_to(today)
    if not portal.supplier.bills_elsewhere:
        # The last month is left for the visitor to close.
        with suppress(closing.AuditRefuses):
            closing.close_through(portal, add_months(today.replace(day=1), -2), by=ADMIN.name)
    for household in households:
        household.reads_when_asked = False
    return demo
