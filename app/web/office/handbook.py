"""Help for clerks, by task. It is German, like the letters and the law that it speaks of."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

from starlette.responses import Response

from app.supplier.schema import Supplier
from app.web.kit.routing import Access, Pages
from app.web.kit.visit import OFFICE, Visit

pages = Pages(Access.STAFF, OFFICE)


@dataclass(frozen=True)
class Section:
    """Its text is templates/office/handbook/<template>.html. `explains` has patterns of the paths that link to it."""

    anchor: str
    title: str
    template: str
    explains: tuple[str, ...]
    needs_own_billing: bool = False


# fmt: off
SECTIONS = (
    Section("morgens", "Jeden Morgen", "morning",
            ("", "/aufgabe*", "/bestellungen*", "/bank*", "/briefe*", "/postausgang*", "/netzbetreiber*",
             "/boersenpreise*", "/auftraege/*")),
    Section("anruf", "Jemand ruft an", "call", ("/suche", "/vertraege*", "/kunden/*")),
    Section("papier", "Post von Kunden", "paper",
            ("/papierbestellung*", "/ablesekarten*", "/einzug", "/vertraege/*/erklaerung", "/aufgaben/declaration/*")),
    Section("monat", "Jeden Monat", "month",
            ("/uebersicht", "/zahllaeufe*", "/rueckstaende*", "/vertraege/*/mahnstand", "/aufgaben/unsent/*",
             "/aufgaben/audit/*", "/austausch*", "/abschluss*")),
    Section("jahr", "Jedes Jahr", "year",
            ("/ablesungen*", "/abrechnung*", "/preise*", "/aufgaben/bill/*", "/aufgaben/reading/*")),
    Section("ruecklastschrift", "Eine Lastschrift kommt zurück", "returned_debit",
            ("/zahllaeufe/posten/*", "/aufgaben/payment/*", "/vertraege/*/kontoauszug", "/vertraege/*/zahlung"),
            needs_own_billing=True),
    Section("falsche-rechnung", "Eine Rechnung ist falsch", "wrong_bill", ("/vertraege/*/rechnungen*",),
            needs_own_billing=True),
    Section("betrieb", "Für die Administration", "administration",
            ("/einrichtung*", "/konditionen*", "/probe*", "/team*", "/schnittstelle*", "/sicherheit*")),
)
# fmt: on


def sections_for(supplier: Supplier) -> list[Section]:
    return [section for section in SECTIONS if not (section.needs_own_billing and supplier.bills_elsewhere)]


def address_for(visit: Visit) -> str:
    """The section that explains the page. The longest pattern that fits is the most exact."""
    fitting = (
        (len(pattern), f"#{section.anchor}")
        for section in sections_for(visit.ctx.supplier)
        for pattern in section.explains
        if fnmatchcase(visit.path, OFFICE + pattern)
    )
    return f"{OFFICE}/hilfe{max(fitting, default=(0, ''))[1]}"


@pages.get("/hilfe")
def handbook(visit: Visit) -> Response:
    return visit.render("office/handbook.html", sections=sections_for(visit.ctx.supplier))
