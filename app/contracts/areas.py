"""The grid area of an address or a contract, and the tariff that belongs to it."""

from app.contracts.models import Contract
from app.customers.parties import Address
from app.i18n import _
from app.platform.errors import Refused
from app.supplier.grid_areas import Unplaced, plain_id, variant_id
from app.supplier.schema import GridArea, Supplier


def area_at(supplier: Supplier, address: Address) -> str:
    """Raises `Refused` with what must be asked."""
    found = supplier.locate(address.postcode, address.street, address.house_number)
    if isinstance(found, str):
        return found
    like = [_("Meinten Sie {streets}?", streets=", ".join(found.like))] if found.like else []
    field = "house_number" if found.lack in ("number", "known_number") else "street"
    raise Refused(" ".join([question(supplier, address.postcode, found), *like]), field)


def question(supplier: Supplier, postcode: str, unplaced: Unplaced) -> str:
    if unplaced.lack == "street":
        return _("In {postcode} hängt der Preis von der Straße ab. Bitte nennen Sie sie.", postcode=postcode)
    if unplaced.lack == "number":
        return _("In dieser Straße hängt der Preis von der Hausnummer ab. Bitte nennen Sie sie.")
    unknown = (
        _("Diese Straße finden wir in {postcode} nicht.", postcode=postcode)
        if unplaced.lack == "known_street"
        else _("Diese Hausnummer können wir keinem Netzgebiet zuordnen.")
    )
    advice = _("Stimmt sie, klären wir das gern am Telefon: {phone}.", phone=supplier.company.phone)
    return unknown if unplaced.like else f"{unknown} {advice}"


def tariff_at(supplier: Supplier, tariff_id: str, address: Address) -> str:
    """The same tariff with the prices of that address."""
    area = area_at(supplier, address)
    if (own := variant_id(tariff_id, area)) not in supplier.tariffs:
        message = _(
            "Diese Anschrift liegt im Netzgebiet {area}. Dort gibt es den Tarif {tariff} nicht.",
            area=supplier.areas[area].name,
            tariff=name_of(supplier, tariff_id),
        )
        raise Refused(message, "tariff")
    return own


def name_of(supplier: Supplier, tariff_id: str) -> str:
    names = (each.name for key, each in supplier.tariffs.items() if plain_id(key) == plain_id(tariff_id))
    return next(names, plain_id(tariff_id))


def key_of(supplier: Supplier, contract: Contract) -> str:
    """By its address, since an area may be newer than the contract. Where that does not say, by its tariff."""
    address = contract.supply_address
    found = supplier.locate(address.postcode, address.street, address.house_number)
    if isinstance(found, str) and (address.postcode in supplier.area.places or not supplier.grid_areas):
        return found
    agreed = contract.agreements[0].terms.tariff.area
    return agreed if agreed in supplier.grid_areas else ""


def area_of(supplier: Supplier, contract: Contract) -> GridArea:
    return supplier.areas[key_of(supplier, contract)]
