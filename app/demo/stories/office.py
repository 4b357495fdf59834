"""What staff bring in or find waiting."""

from datetime import timedelta
from io import BytesIO

from sqlmodel import col, select, update

from app.contracts.models import Contract
from app.demo.stage import CLERK, Scene, Story
from app.exchange import imports
from app.exchange.report import Report
from app.leaving import declarations
from app.leaving.models import DeclarationText
from app.platform import tasks
from app.platform.context import GUEST, Context
from app.platform.models import Task
from app.rules import identifiers

MONTH = timedelta(days=30)


def _table(ctx: Context, *rows: tuple[str, str, str, str, str]) -> BytesIO:
    """Contracts as an old billing system exports them."""
    postcode, city = next(iter(ctx.supplier.area.places.items()))
    tariff = next(key for key, tariff in ctx.supplier.tariffs.items() if tariff.is_for_all)
    lines = [
        "Vertragskonto;Vorname;Nachname;Straße;Hausnummer;PLZ;Ort;Tarif;Vertragsschluss;Lieferbeginn;Zähler;"
        "Jahresverbrauch;Abschlag",
        *(
            f"{account};{name};Rosenweg;{house};{postcode};{city};{tariff};4.5.2016;1.6.2016;{meter};{use}"
            for account, name, house, meter, use in rows
        ),
    ]
    return BytesIO("\n".join(lines).encode())


def taken_over() -> Story:
    def import_two(ctx: Context) -> None:
        albers = ("00310021", "Ingrid;Albers", "3", "00771204", "1800;62,00")
        nowak = ("00310022", "Peter;Nowak", "5", "00771305", "2900;91,00")
        imports.upload(ctx, "contracts", "Bestand.csv", _table(ctx, albers, nowak))

    def import_a_successor(ctx: Context) -> None:
        for name in ("Gerda;Thiel", "Milan;Petrov"):
            report, file = Report(), _table(ctx, ("00310020", name, "1", "00771103", "2100;70,00"))
            with imports.reading_file(
                "contracts", file, report, supplier=ctx.supplier, today=ctx.today, progress=lambda share: None
            ) as store:
                store(ctx, lambda share: None)

    return Story([], [Scene(0, CLERK, import_a_successor), Scene(0, CLERK, import_two)])


def back_office() -> Story:
    def tick_off_chores(ctx: Context) -> None:
        open_chores = (col(Task.kind) == tasks.CHORE) & col(Task.done_at).is_(None)
        ctx.db.exec(update(Task).where(open_chores).values(done_at=ctx.now))

    def note_market_locations(ctx: Context) -> None:
        lacking = select(Contract).where(Contract.market_location_id == "", Contract.supply_from < ctx.today - MONTH)
        for contract in ctx.db.exec(lacking):
            candidates = (f"{5_100_000_000 + contract.id}{digit}" for digit in range(10))
            contract.market_location_id = next(filter(identifiers.is_market_location_id, candidates))

    statement = DeclarationText(
        name="K. Neumann", contract="Strom für die Wohnung im 2. Stock", email="neumann@example.org"
    )
    return Story(
        [],
        [
            Scene(5, CLERK, tick_off_chores),
            Scene(5, CLERK, note_market_locations),
            Scene(1, GUEST, lambda ctx: declarations.receive(ctx, "withdrawal", statement, sender=None)),
        ],
    )
