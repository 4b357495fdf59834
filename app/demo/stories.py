"""The demo's customers, each at another stage."""

from collections.abc import Callable
from functools import partial

from sqlmodel import col, update

from app.billing import cycles
from app.demo.stage import CLERK, CUSTOMER, Household, Scene, Story
from app.i18n import N_
from app.leaving import declarations
from app.leaving.models import Statement
from app.payments import mandates
from app.platform import tasks
from app.platform.context import GUEST, Context
from app.platform.models import Task
from app.rules import identifiers


def long_standing() -> Story:
    anna = Household("Anna", "Becker", "Lindenweg 12", 2400, N_("Seit Jahren dabei, mit Mandat und Zählerständen"))

    def change_bank(ctx: Context) -> None:
        contract = anna.contract(ctx)
        account = identifiers.bank_account("DE02120300000000202051")
        mandates.give(ctx, contract, mandates.MandateDetails(contract.party.name, contract.supply_address, account))

    return Story(
        [anna],
        [
            Scene(1130, CUSTOMER, anna.conclude),
            *(Scene(days, CUSTOMER, anna.read) for days in range(1110, 30, -91)),
            Scene(200, CUSTOMER, change_bank),
            Scene(12, CUSTOMER, partial(anna.read, days_ago=20)),
        ],
    )


def just_concluded() -> Story:
    jonas = Household(
        "Jonas", "Yılmaz", "Am Markt 3", 1900, N_("Gerade bestätigt, kann noch widerrufen"), by_debit=False
    )
    return Story([jonas], [Scene(3, CUSTOMER, jonas.conclude)])


def just_ordered() -> Story:
    marta = Household(
        "Marta",
        "Wiśniewska",
        "Gartenstraße 8a",
        4200,
        N_("Hat gestern bestellt"),
        prefers=lambda tariff: tariff.terms.acceptance != "immediate",
    )
    return Story([marta], [Scene(1, CUSTOMER, marta.order)])


def queried_reading() -> Story:
    paul = Household(
        "Paul",
        "Schröder",
        "Mühlgasse 27",
        3500,
        N_("Rechnet vierteljährlich ab; ein Zählerstand ist in Prüfung"),
        prefers=lambda tariff: tariff.register_count == 2,
    )

    def go_quarterly(ctx: Context) -> None:
        contract = paul.contract(ctx)
        cycles.request(ctx, contract, cycle="quarterly", start=cycles.allowed_starts(ctx, contract)[0])

    return Story(
        [paul],
        [
            Scene(300, CUSTOMER, paul.conclude),
            *(Scene(days, CUSTOMER, paul.read) for days in (284, 190, 100)),
            Scene(240, CUSTOMER, go_quarterly),
            Scene(2, CUSTOMER, partial(paul.read, extra_kwh=1400, remark="Seit dem Herbst läuft eine Wärmepumpe.")),
        ],
    )


def back_office() -> Story:
    def tick_off_chores(ctx: Context) -> None:
        open_chores = (col(Task.kind) == tasks.CHORE) & col(Task.done_at).is_(None)
        ctx.db.exec(update(Task).where(open_chores).values(done_at=ctx.now))

    statement = Statement(name="K. Neumann", contract="Strom für die Wohnung im 2. Stock", email="neumann@example.org")
    return Story(
        [],
        [
            Scene(5, CLERK, tick_off_chores),
            Scene(1, GUEST, lambda ctx: declarations.receive(ctx, statement, sender=None)),
        ],
    )


STORIES: list[Callable[[], Story]] = [long_standing, just_concluded, just_ordered, queried_reading, back_office]
