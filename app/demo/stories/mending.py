"""A contract whose terms wait to be mended."""

from dataclasses import replace
from io import BytesIO

from app.demo.stage import CLERK, Scene, Story
from app.exchange import imports
from app.exchange.report import Report
from app.platform.context import Context
from app.supplier.schema import Supplier
from app.supplier.tariffs import PriceSheet, Tariff


def mistyped(supplier: Supplier, tariff_id: str) -> Supplier:
    """The same supplier, with the tariff's newest unit prices ten cents too high."""
    tariff = supplier.tariffs[tariff_id]
    sheets = [sheet.model_dump(by_alias=True) for sheet in tariff.prices]
    for rate in max(sheets, key=lambda sheet: sheet["from"])["rates"]:
        rate["ct_per_kwh"] += 10
    prices = tuple(map(PriceSheet.model_validate, sheets))
    wrong = Tariff(**{name: getattr(tariff, name) for name in Tariff.model_fields} | {"prices": prices})
    return supplier.model_copy(update={"tariffs": supplier.tariffs | {tariff_id: wrong}})


def mistyped_price() -> Story:
    def take_over(ctx: Context) -> None:
        # In basic supply the portal would keep the new contract on everyone's price.
        own = (key for key, each in ctx.supplier.tariffs.items() if each.is_for_all and not each.basic_supply)
        if (tariff_id := next(own, None)) is None:
            return
        postcode, city = next(iter(ctx.supplier.area.places.items()))
        table = (
            "Vertragskonto;Vorname;Nachname;Straße;PLZ;Ort;Tarif;Vertragsschluss;Lieferbeginn;Zähler;Jahresverbrauch;"
            f"Abschlag\n00310030;Uwe;Lenz;Rosenweg 9;{postcode};{city};{tariff_id};4.5.2016;1.6.2016;00771406;2400;78\n"
        )
        ctx = replace(ctx, supplier=mistyped(ctx.supplier, tariff_id), cache={})
        with imports.reading_file(
            "contracts",
            BytesIO(table.encode()),
            Report(),
            supplier=ctx.supplier,
            today=ctx.today,
            progress=lambda share: None,
        ) as store:
            store(ctx, lambda share: None)

    return Story([], [Scene(0, CLERK, take_over)])
