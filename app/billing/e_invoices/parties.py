"""Seller, buyer and supply point as an e-invoice names them."""

from dataclasses import replace

from app.contracts.invoicing import Invoicing
from app.contracts.models import Contract
from app.customers.parties import Address
from app.formats import cii, pain
from app.rules.identifiers import compact
from app.supplier.schema import Company


def seller(company: Company) -> cii.Party:
    return cii.Party(
        company.name,
        (company.street,),
        company.postcode,
        company.city,
        register_entry=company.register_number,
        vat_id=compact(company.vat_id),
        email=company.email,
        phone=company.phone,
    )


def buyer(contract: Contract, given: Invoicing) -> cii.Party:
    """The standard needs a country's code. Where the typed name gives none, the supply point is the address."""
    customer = contract.customer
    address = contract.billing_address or customer.address
    country = cii.country(pain.country_code(address.country))
    return replace(
        _at(contract, address if country else contract.supply_address),
        country=country or "DE",
        number=customer.number,
        vat_id=given.vat_id,
        email=customer.email or "",
        leitweg_id=given.leitweg_id,
    )


def supplied(contract: Contract) -> cii.Party:
    return _at(contract, contract.supply_address)


def _at(contract: Contract, address: Address) -> cii.Party:
    lines = (f"{address.street} {address.house_number}", address.addressee)
    return cii.Party(contract.party.name, lines, address.postcode, address.city)
